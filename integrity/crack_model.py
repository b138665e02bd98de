"""A finite-element part as a model for the probabilistic methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import Severed
from ..common.fingerprints import digest, source_digest
from ..fem import Analysis, Part, Solution
from ..fem.domains import DOMAINS
from ..fem.physics.crack_integrals import ELASTIC_CONSTANTS, PLASTIC_CONSTANTS
from ..fem.solution import NO_K
from ..fem.system import UNBALANCED
from ..formulas import value_of
from ..stochastic import Model, Outcome
from .criteria import mixed_mode
from .tip_outputs import ElasticOutputs, PlasticOutputs

STEPS = (
    "a material or load formula jumps inside a region, where the mesh cannot follow it, so K and its gradients are "
    "rough. Draw the regions in a .geo file, or smooth the jump with tanh."
)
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


class CrackModel(Model):
    """`reference` gives the inputs at which the part is meshed, normally their means.

    A bare output name is that of the tip with the largest K_eff, or J if plastic; `K_I_left` is the tip `left`'s.
    """

    has_gradients = True

    def __init__(self, part: Part, reference: Mapping[str, float], criterion: str = "hoop_stress") -> None:
        mixed_mode(1.0, 0.0, criterion)
        self.analysis = Analysis(part, reference)
        self.inputs, self.tips = self.analysis.inputs, self.analysis.tips
        self._at_tips = PlasticOutputs(part.state != "plane_stress") if part.plastic else ElasticOutputs(criterion)
        self._constants = len(PLASTIC_CONSTANTS if part.plastic else ELASTIC_CONSTANTS)
        self.outputs, self.cautions = self._named(self._at_tips.names), self._at_tips.cautions
        self.absent = dict.fromkeys(self._named(ElasticOutputs.names), NO_K) | dict.fromkeys(
            self._named(["Q"]), _NEEDS_PLASTICITY
        )
        self.memory = 12e3 * len(self.analysis.mesh.nodes)

    def _named(self, names: Sequence[str]) -> tuple[str, ...]:
        return (*names, *(f"{name}_{tip}" for tip in self.tips for name in names))

    def fingerprint(self) -> str:
        analysis, part = self.analysis, self.analysis.part
        described = [getattr(part, field.name) for field in fields(part) if field.name != "geometry"]
        kernel = source_digest("formulas", "meshes", "fem", "integrity")
        return digest(kernel, part.geometry.identity(), described, analysis.reference_dimensions)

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

    def with_slopes(self, x: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        """As a handbook model has it, for one sample: the derivatives are indexed [output, input, sample]."""
        try:
            outcome, slopes = self.finish_gradient(x[0], self.differentiate(x[0], by), by)
        except Severed:
            unknown = {name: np.full(1, np.nan) for name in self.outputs}
            calm = dict.fromkeys(self.cautions, np.zeros(1, dtype=bool))
            return Outcome(unknown, calm, severed=np.ones(1, dtype=bool)), np.zeros((len(unknown), len(by), 1))
        return outcome, slopes[:, :, None]

    def _outcome(
        self, integrals: Array, constants: Array, noise: Array, moving: Array | None = None
    ) -> tuple[Outcome, Array, Array]:
        """From integrals indexed [sample, tip, quantity, domain]. Also the worst tip, and the outputs' slopes."""
        found = self._at_tips(integrals, constants, noise, moving)
        # Tips that are equal but for rounding must not take turns at being the worst.
        rank = found.severity - 1e-7 * abs(found.severity).max(axis=1, keepdims=True) * np.arange(len(self.tips))
        rows, worst = np.arange(len(rank)), rank.argmax(axis=1)
        columns = np.hstack([found.values[rows, worst], found.values.reshape(len(rank), -1)])
        gaps = {
            name: (why, column)
            for output, (why, where) in found.gaps.items()
            for name, column in zip(self._named([output]), (where[rows, worst], *where.T))
        }
        cautions = {message: np.asarray(where.any(axis=1)) for message, where in found.cautions.items()}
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
        warnings = [f"{message}." for message, where in outcome.cautions.items() if where.any()]
        return Assessment(
            outputs,
            {name: value for name, value in spread.items() if name in outputs},
            {name: dict(zip(by, row.tolist())) for name, row in zip(self.outputs, slopes) if by and name in outputs},
            (*warnings, *[STEPS] * self.analysis.has_steps),
            gaps,
            solution,
        )

    def mesh_error(self, values: Mapping[str, float] | None = None) -> float | None:
        """The largest change of a tip's K (or plastic J), over the largest, on a mesh twice as fine.

        None if that mesh would be too large to be worth the wait.
        """
        part = self.analysis.part
        if len(self.analysis.mesh.nodes) > (10_000 if part.plastic else 40_000) or part.geometry.refinement > 16:
            return None
        finer = replace(part, geometry=part.geometry.remade(2 * part.geometry.refinement, False))
        reference = self.analysis.reference | (dict(values or {}) if part.plastic else {})
        coarse, fine = self.analysis.solve(values), Analysis(finer, reference).solve(values)
        before, after = (s.integrals[:, slice(1, 2) if part.plastic else slice(2)].mean(axis=2) for s in (coarse, fine))
        largest = np.linalg.norm(after, axis=1).max()
        noise = fine.noise**2 / fine.constants[:, 0].min() if part.plastic else fine.noise
        return float(abs(after - before).max() / largest) if largest > noise else 0.0
