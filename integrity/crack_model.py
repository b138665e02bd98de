"""A finite-element part as a model for the probabilistic methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..common.arrays import Array
from ..common.display import outputs_html
from ..common.errors import AnalysisError, InputError
from ..fem import Analysis, Part, Solution
from ..fem.cracks.domains import DOMAINS
from ..fem.perturbation import node_values, perturbed
from ..fem.physics.crack_integrals import ELASTIC_CONSTANTS, PLASTIC_CONSTANTS
from ..fem.solution import NO_K
from ..fem.system import UNBALANCED
from ..formulas import symbols_in, value_of
from ..stochastic import Outcome
from ..stochastic.model import Expansion
from .criteria import mixed_mode
from .messages import OVERLAP
from .part_model import PartModel, at_worst_tip
from .tip_outputs import CLOSED, ELASTIC_OUTPUTS, ElasticOutputs, PlasticOutputs

STEPS = (
    "a material or load formula jumps inside a region, where the mesh cannot follow it, so K and its gradients are "
    "rough. Draw the regions in a .geo file, or smooth the jump with tanh."
)
LOCKING = "fully integrated elements lock in plastic flow, which makes J too low. Remove `integration`."
AT_SURFACE = (
    "the worst point of the front is at a free surface. K and J have no limit there, so its values are the means "
    "over the last element, and depend on the mesh by a few per cent"
)
_CHECKED = {(2, False): 40_000, (2, True): 10_000, (3, False): 25_000, (3, True): 6_000}  # nodes at most
_PLANE_ONLY = "T and Q are found in plane models only."
_NEEDS_PLASTICITY = "Q describes a plastic tip in plane strain or axisymmetry. An elastic tip's constraint is T."


@dataclass(frozen=True)
class Assessment:
    """One analysis. `spreads` is the range over the integration domains, relative except for T.

    `gaps` says why an output that the model has was left out.
    """

    outputs: dict[str, float]
    spreads: dict[str, float]
    gradients: dict[str, dict[str, float]]
    warnings: tuple[str, ...]
    gaps: dict[str, str]
    solution: Solution

    def _repr_html_(self) -> str:
        return outputs_html(self.outputs, self.gradients, self.warnings)


class CrackModel(PartModel):
    """A part on the finite-element kernel. The named points of a front count as tips."""

    expands = True

    def __init__(self, part: Part, reference: Mapping[str, float], criterion: str = "hoop_stress") -> None:
        mixed_mode(1.0, 0.0, criterion)
        self.criterion = criterion
        self._set_up(part, reference)

    def _set_up(self, part: Part, reference: Mapping[str, float]) -> None:
        self.analysis = Analysis(part, reference)
        if not self.analysis.tips:
            raise InputError("K and J need a crack, and small deflections. Name displacements or stresses in `probes`.")
        self.inputs = self.analysis.inputs
        equations = self.analysis.system.equations
        self._flagged, solid = equations.flagged, self.analysis.mesh.dim == 3
        self._means = np.array([solid and tip.rpartition("_")[2] == "mean" for tip in self.tips])
        plane = ~self._means & ~np.concatenate([tip.near_surface for tip in equations.tips.values()])
        self._at_tips = (
            PlasticOutputs(part.state != "plane_stress" and not solid, plane)
            if part.plastic
            else ElasticOutputs(self.criterion, equations.quantities, plane, bool(part.detail))
        )
        self._constants = len(PLASTIC_CONSTANTS if part.plastic else ELASTIC_CONSTANTS)
        self.outputs, self.cautions = self._named(self._at_tips.names), (*self._at_tips.cautions, *[AT_SURFACE] * solid)
        self.absent = dict.fromkeys(self._named(ELASTIC_OUTPUTS), NO_K)
        self.absent |= dict.fromkeys(
            self._named(["T", "Q"] if solid else ["Q"]), _PLANE_ONLY if solid else _NEEDS_PLASTICITY
        )
        self.hidden = tuple(getattr(part.material, "seeds", ()))
        self.memory = 6e3 * len(self.analysis.mesh.nodes) + self.analysis.system.solver.memory

    def load_scales(self) -> tuple[tuple[str, ...], bool]:
        cases, probes = self.analysis.cases, np.array([1e-200, 1e200, -1e-200, -1e200])
        for switch in cases.switches:
            used = symbols_in(switch)
            if not set(used).isdisjoint(cases.scales) and (
                len(used) > 1 or np.diff(value_of([switch], {used[0]: probes}, 4))[0, ::2].any()
            ):
                return (), True
        try:
            for name in cases.scales if cases.count > 1 else ():
                self.analysis.solve(dict.fromkeys(cases.scales, 0.0) | {name: self.reference[name] or 1})
        except AnalysisError:  # they balance only together
            return (), True
        return cases.scales, cases.has_rest

    def keys(self, x: Array) -> Array:
        return value_of(list(self.analysis.solver_inputs.values()), dict(zip(self.inputs, x.T)), len(x)).T

    def solve(self, key: Array) -> Array:
        response = self.analysis.respond(dict(zip(self.analysis.solver_inputs, key.tolist())))
        return np.concatenate([response.constants.ravel(), response.integrals.ravel(), response.balance.ravel()])

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        constants, rest = np.hsplit(solved, [self._constants * len(self.tips)])
        scales = x[:, [self.inputs.index(name) for name in self.analysis.cases.scales]]
        combined = self.analysis.superpose(rest, scales)
        outcome = self._outcome(combined.integrals, constants.reshape(len(x), len(self.tips), -1), combined.noise)[0]
        return replace(outcome, faults={UNBALANCED: ~combined.balanced})

    def expand(self, x: Array) -> Expansion:
        near = [dict(zip(self.inputs, row)) for row in x.tolist()]
        solutions = perturbed(self.analysis, near)
        integrals, constants = (
            np.array([getattr(each, key) for each in solutions]) for key in ("integrals", "constants")
        )
        outcome = self._outcome(integrals, constants, np.full(len(x), solutions[0].noise))[0]
        return Expansion(outcome, partial(node_values, solutions))

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        return self._packed(self.analysis.solve(dict(zip(self.inputs, x.tolist())), by))

    @staticmethod
    def _packed(solution: Solution) -> Array:
        slopes = np.concatenate([solution.slopes, solution.constant_slopes], axis=1)
        return np.concatenate(
            [np.ravel(part) for part in (solution.noise, solution.constants, solution.integrals, slopes)]
        )

    def finish_gradient(self, x: Array, solved: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        tips, count = len(self.tips), len(self.analysis.quantities)
        noise, constants, integrals, slopes = np.split(
            solved, np.cumsum([1, self._constants * tips, tips * count * DOMAINS])
        )
        slopes = slopes.reshape(tips, count + self._constants, len(by))
        moving = np.asarray(slopes[:, count:].any(axis=(0, 2)))
        outcome, worst, chain = self._outcome(
            integrals.reshape(1, tips, count, -1), constants.reshape(1, tips, -1), noise, moving
        )
        by_tip = chain[0] @ slopes
        return outcome, np.vstack([by_tip[worst[0]], *by_tip])

    def _outcome(
        self, integrals: Array, constants: Array, noise: Array, moving: Array | None = None
    ) -> tuple[Outcome, Array, Array]:
        """From integrals indexed [sample, tip, quantity, domain]. Also the worst tip, and the outputs' slopes."""
        found = self._at_tips(integrals, constants, noise, moving)
        columns, worst = at_worst_tip(found.values, found.severity, self._means)
        rows = np.arange(len(worst))
        gaps = {
            name: (why, column)
            for output, (why, where) in found.gaps.items()
            for name, column in zip(self._named([output]), (where[rows, worst], *where.T))
        }
        cautions = {message: np.asarray(where.any(axis=1)) for message, where in found.cautions.items()}
        if self.analysis.part.contact:
            cautions |= {
                message: np.zeros(len(rows), dtype=bool) for message in (OVERLAP, CLOSED) if message in cautions
            }
        if AT_SURFACE in self.cautions:
            cautions[AT_SURFACE] = self._flagged[worst]
        return Outcome(dict(zip(self.outputs, columns.T)), cautions, gaps=gaps), worst, found.slopes

    def assess(self, values: Mapping[str, float] | None = None, by: Sequence[str] = ()) -> Assessment:
        """One analysis at the reference inputs, or at `values`, with derivatives by the inputs named in `by`."""
        solution = self.analysis.solve(values, by)
        outcome, slopes = self.finish_gradient(np.zeros(0), self._packed(solution), by)
        gaps = {name: f"{why}." for name, (why, where) in outcome.gaps.items() if where.any()}
        outputs = {name: column.item() for name, column in outcome.outputs.items() if name not in gaps}
        spread = {f"{q}_{name}": value for name, tip in solution.tips.items() for q, value in tip.spread.items()}
        worst = next(tip for tip in self.tips if outputs[f"J_{tip}"] == outputs["J"])
        spread = {q: spread[f"{q}_{worst}"] for q in self.analysis.quantities} | spread
        part = self.analysis.part
        warnings = [f"{message}." for message, where in outcome.cautions.items() if where.any()]
        return Assessment(
            outputs,
            {name: value for name, value in spread.items() if name in outputs},
            {name: dict(zip(by, row.tolist())) for name, row in zip(self.outputs, slopes) if by and name in outputs},
            (
                *warnings,
                *self.analysis.notes,
                *[STEPS] * self.analysis.has_steps,
                *[LOCKING] * (part.plastic and not part.reduced),
            ),
            gaps,
            solution,
        )

    @property
    def finer(self) -> float:
        """The ratio of refinements by which the mesh is checked."""
        return 2 if self.analysis.mesh.dim == 2 else 1.5

    def mesh_error(self, values: Mapping[str, float] | None = None, coarse: Solution | None = None) -> float | None:
        """The largest change of a tip's K (or plastic J), over the largest, on a `finer` mesh.

        None if that mesh would be too large to be worth the wait. `coarse` is the solution at `values`, if known.
        """
        part, mesh = self.analysis.part, self.analysis.mesh
        if len(mesh.nodes) > _CHECKED[mesh.dim, part.plastic] or part.geometry.refinement > 16:
            return None
        finer = replace(part, geometry=part.geometry.remade(self.finer * part.geometry.refinement, False))
        reference = self.analysis.reference | (dict(values or {}) if part.plastic else {})
        coarse, fine = coarse or self.analysis.solve(values), Analysis(finer, reference).solve(values)
        compared = slice(1, 2) if part.plastic else slice(mesh.dim)
        before, after = (s.integrals[self._at_tips.plane, compared].mean(axis=2) for s in (coarse, fine))
        largest = np.linalg.norm(after, axis=1).max()
        noise = fine.noise**2 / fine.constants[:, 0].min() if part.plastic else fine.noise
        return float(abs(after - before).max() / largest) if largest > noise else 0.0
