"""A handbook solution as a model: vectorised, with exact gradients, and aware of its range."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, located, unknown
from ...common.fingerprints import digest, source_digest
from ...fem import Elastic, RambergOsgood
from ...fem.numerics.symbols import COORDINATES
from ...fem.solution import NO_K
from ...formulas import Expr, Formula, degree, gradient, symbol, symbols_in, value_of
from ...formulas.parser import parse
from ...stochastic import Model, Outcome
from ..messages import OVERLAP
from . import elastic, epri, rahman_chen
from .entry import Entry, Terms


@dataclass(frozen=True)
class Solution:
    """`parameters` lists those that must be given; `defaults` the rest, as numbers or formulas."""

    parameters: str
    elastic: Callable[[Terms, Entry], None]
    plastic: Callable[[Terms, Entry, str], Expr] | None = None
    defaults: Mapping[str, Formula] = field(default_factory=dict)


_BEAM: dict[str, Formula] = {"span": "4 * width", "thickness": 1}
_LOADS = {"stress": 0, "bending": 0}
SOLUTIONS = {
    "edge_crack": Solution("a width", elastic.edge_crack, epri.edge_crack, _LOADS),
    "centre_crack": Solution("a width stress", elastic.centre_crack, epri.centre_crack),
    "double_edge_crack": Solution("a width stress", elastic.double_edge_crack),
    "inclined_crack": Solution("a angle stress", elastic.inclined_crack),
    "three_point_bend": Solution("a width force", elastic.three_point_bend, epri.three_point_bend, _BEAM),
    "rahman_chen_bend": Solution("a width force", elastic.three_point_bend, rahman_chen.plastic_part, _BEAM),
    "compact_tension": Solution("a width force", elastic.compact_tension, None, {"thickness": 1}),
    "pipe": Solution("radius thickness angle moment", elastic.pipe, epri.pipe),
    "surface_crack": Solution("a c thickness width", elastic.surface_crack, None, _LOADS),
}
_SIGNED = ("stress", "bending", "force", "moment", "angle")


class Handbook(Model):
    """One of `SOLUTIONS`. Parameters, loads among them, are numbers or formulas of the model's inputs.

    With no material it gives K. An elastic one adds J. A Ramberg-Osgood one gives J alone: the elastic part,
    with no correction for the plastic zone, plus the fully plastic estimate.
    """

    has_gradients, dear = True, False

    def __init__(
        self, name: str, parameters: Mapping[str, Formula], material: Elastic | None = None, state: str = "plane_strain"
    ) -> None:
        if name not in SOLUTIONS:
            raise unknown("handbook solution", name, SOLUTIONS)
        if state not in ("plane_strain", "plane_stress") or (name == "rahman_chen_bend" and state != "plane_strain"):
            raise InputError(f"state: the solution {name} does not hold for {state}.")
        solution, self.entry = SOLUTIONS[name], Entry()
        self.name, self.parameters, self._rest = name, parameters, (material, state)
        terms = _terms(solution, parameters)
        for key in terms.keys() - set(_SIGNED):
            self.entry.faults[f"{key} must be greater than zero"] = terms(f"{key} <= 0")
        solution.elastic(terms, self.entry)
        self.entry.severed = terms("ratio >= 1")
        self.entry.cautions[OVERLAP] = terms("K_I < 0")
        self.entry.outputs = elastic.mixed_outputs(terms) | self.entry.outputs
        if material:
            # A pipe's wall is thin, and its formula is written for plane stress.
            self._add_J(name, terms, material, "plane_stress" if name == "pipe" else state)
        self.outputs, self.cautions = tuple(self.entry.outputs), tuple(self.entry.cautions)
        self._roots = [
            *self.entry.outputs.values(),
            *self.entry.cautions.values(),
            *self.entry.faults.values(),
            self.entry.severed,
        ]
        self.inputs = tuple(symbols_in(*self._roots))
        if degree(self._roots, COORDINATES):
            raise InputError("a handbook solution has no coordinates, so nothing in it can depend on x, y or z.")
        self._fingerprint = digest(source_digest("formulas", "integrity"), name, parameters, material, state)
        self._slopes: dict[tuple[str, ...], list[Expr]] = {}

    def with_parameters(self, **changes: Formula) -> "Handbook":
        return Handbook(self.name, {**self.parameters, **changes}, *self._rest)

    def _add_J(self, name: str, terms: Terms, material: Elastic, state: str) -> None:
        with located("material"):
            terms.update(material.constants)
        self.entry.faults |= {f"material: {need}": 1 - holds for need, holds in material.requirements().items()}
        terms.let(elastic="(K_I**2 + K_II**2) / E" + " * (1 - nu**2)" * (state == "plane_strain"))
        if not isinstance(material, RambergOsgood):
            self.entry.outputs["J"] = terms["elastic"]
            return
        if not (plastic := SOLUTIONS[name].plastic):
            having = ", ".join(key for key, solution in SOLUTIONS.items() if solution.plastic)
            raise InputError(
                f"material: there is no plastic estimate for {name}. Use finite elements, or one of: {having}."
            )
        self.absent = dict.fromkeys(self.entry.outputs, NO_K)
        self.entry.outputs = {}
        part = plastic(terms, self.entry, state)
        self.entry.outputs = {
            "J": terms["elastic"] + part,
            "J_elastic": terms["elastic"],
            "J_plastic": part,
        } | self.entry.outputs

    def fingerprint(self) -> str:
        return self._fingerprint

    def solve(self, key: Array) -> Array:
        return np.zeros(0)

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        rows, entry = iter(value_of(self._roots, dict(zip(self.inputs, x.T)), len(x))), self.entry
        outputs, cautions, faults = (dict(zip(keys, rows)) for keys in (entry.outputs, entry.cautions, entry.faults))
        severed = next(rows) > 0
        return Outcome(
            {name: np.where(severed, np.nan, column) for name, column in outputs.items()},
            {message: (where > 0) & ~severed for message, where in cautions.items()},
            {message: (where > 0) & ~severed for message, where in faults.items()},
            severed=severed,
        )

    def with_slopes(self, x: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        """For many samples at once. The derivatives are indexed [output, input, sample]."""
        if tuple(by) not in self._slopes:
            leaves = [symbol(name) for name in by]
            self._slopes[tuple(by)] = [
                slope for root in self.entry.outputs.values() for slope in gradient(root, leaves)
            ]
        slopes = value_of(self._slopes[tuple(by)], dict(zip(self.inputs, x.T)), len(x))
        return self.finish(x, x, ()), slopes.reshape(len(self.outputs), len(by), len(x))

    def finish_gradient(self, x: Array, solved: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        outcome, slopes = self.with_slopes(x[None], by)
        return outcome, slopes[:, :, 0]


def _terms(solution: Solution, parameters: Mapping[str, Formula]) -> Terms:
    known, terms = [*solution.parameters.split(), *solution.defaults], Terms()
    for key, formula in parameters.items():
        with located(f"parameters.{key}"):
            if key not in known:
                raise unknown("parameter", key, known)
            terms[key] = parse(formula)
    for key in known:
        if key not in terms and key not in solution.defaults:
            raise InputError(f"parameters: '{key}' is missing. This solution has {', '.join(known)}.")
        if key not in terms:
            terms[key] = terms(solution.defaults[key])
    if parameters.keys().isdisjoint(_SIGNED[:4]):
        raise InputError("parameters: there is no load. Give stress, bending or both.")
    return terms
