"""A finite-element part as a model for the probabilistic methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..common.arrays import Array
from ..common.fingerprints import digest, source_digest
from ..fem import Analysis, Part, Solution
from ..fem.analysis import UNBALANCED
from ..fem.domains import DOMAINS
from ..fem.physics.crack_integrals import QUANTITIES
from ..fem.solution import spreads
from ..formulas import value_of
from ..stochastic import Model, Outcome
from .criteria import mixed_mode, mixed_mode_with_slopes

OUTPUTS = ("K_I", "K_II", "K_III", "K_eff", "kink_angle", "J", "T")

OVERLAP = "K_I is negative: the crack faces overlap, and contact between them is not modelled"
SPREAD = "K or J differs by over 1% between the integration domains; raise the refinement"
MISMATCH = "J and (K_I^2 + K_II^2)/E' differ by over 2%: the material or the mesh changes too fast near the tip"
STEPS = (
    "a material or load formula jumps inside a region, where the mesh cannot follow it, so K and its gradients are "
    "rough. Draw the regions in a .geo file, or smooth the jump with tanh."
)


@dataclass(frozen=True)
class Assessment:
    """One analysis. `spreads` is the range over the integration domains, relative except for T."""

    outputs: dict[str, float]
    spreads: dict[str, float]
    gradients: dict[str, dict[str, float]]
    warnings: tuple[str, ...]
    solution: Solution


class CrackModel(Model):
    """`reference` gives the inputs at which the part is meshed, normally their means.

    A bare output name is that of the tip with the largest K_eff; `K_I_left` is that of the tip `left`.
    """

    has_gradients = True

    def __init__(self, part: Part, reference: Mapping[str, float], criterion: str = "hoop_stress") -> None:
        mixed_mode(1.0, 0.0, criterion)
        self.analysis, self.criterion = Analysis(part, reference), criterion
        self.inputs, self.tips = self.analysis.inputs, self.analysis.tips
        self.outputs = (*OUTPUTS, *(f"{name}_{tip}" for tip in self.tips for name in OUTPUTS))
        self.memory = 12e3 * len(self.analysis.mesh.nodes)

    def fingerprint(self) -> str:
        part = self.analysis.part
        described = [getattr(part, field.name) for field in fields(part) if field.name != "geometry"]
        kernel = source_digest("formulas", "meshes", "fem", "integrity")
        return digest(kernel, part.geometry.identity(), described, self.analysis.reference_dimensions)

    def keys(self, x: Array) -> Array:
        return value_of(list(self.analysis.solver_inputs.values()), dict(zip(self.inputs, x.T)), len(x)).T

    def solve(self, key: Array) -> Array:
        response = self.analysis.respond(dict(zip(self.analysis.solver_inputs, key.tolist())))
        return np.concatenate([response.constants.ravel(), response.integrals.ravel(), response.balance.ravel()])

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        constants, rest = np.hsplit(solved, [2 * len(self.tips)])
        scales = x[:, [self.inputs.index(name) for name in self.analysis.cases.scales]]
        combined = self.analysis.superpose(rest, scales)
        outcome = self._outcome(combined.integrals, constants.reshape(len(x), -1, 2), combined.noise)[0]
        return replace(outcome, faults={UNBALANCED: ~combined.balanced})

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        return self._packed(self.analysis.solve(dict(zip(self.inputs, x.tolist())), by))

    @staticmethod
    def _packed(solution: Solution) -> Array:
        parts = (solution.noise, solution.constants, solution.integrals, solution.slopes, solution.constant_slopes)
        return np.concatenate([np.ravel(part) for part in parts])

    def finish_gradient(self, x: Array, solved: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        tips, count = len(self.tips), len(QUANTITIES)
        sizes = np.cumsum([1, 2 * tips, tips * count * DOMAINS, tips * count * len(by)])
        noise, constants, integrals, slopes, constant_slopes = np.split(solved, sizes)
        outcome, worst, chain = self._outcome(integrals.reshape(1, tips, count, -1), constants.reshape(1, tips, 2), noise)
        K_I, K_II, T, J = slopes.reshape(tips, count, len(by)).transpose(1, 0, 2)
        kappa = constant_slopes.reshape(tips, 2, len(by))[:, 1]
        K_eff, angle = np.einsum("wbt,bti->wti", chain[:, :, 0], [K_I, K_II, kappa])
        by_tip = np.stack([K_I, K_II, 0 * K_I, K_eff, angle, J, T], axis=1)
        return outcome, np.vstack([by_tip[worst[0]], *by_tip])

    def _outcome(self, integrals: Array, constants: Array, noise: Array) -> tuple[Outcome, Array, Array]:
        """From integrals indexed [sample, tip, quantity, domain]. Also the worst tip and the criterion's slopes."""
        K_I, K_II, T, J = np.moveaxis(integrals.mean(axis=3), 2, 0)
        K_eff, angle, chain = mixed_mode_with_slopes(K_I, K_II, self.criterion, constants[..., 1])
        by_tip = np.stack([K_I, K_II, 0 * K_I + 0.0, K_eff, angle, J, T], axis=2)
        # Tips that are equal but for rounding must not take turns at being the worst.
        size = np.hypot(K_I, K_II)
        rank = K_eff - 1e-7 * size.max(axis=1, keepdims=True) * np.arange(len(self.tips))
        worst = rank.argmax(axis=1)
        columns = np.hstack([by_tip[np.arange(len(worst)), worst], by_tip.reshape(len(worst), -1)])

        # A tip that carries next to nothing cannot be known to a share of itself, and does not matter.
        loaded = size > np.maximum(noise[:, None], 0.05 * size.max(axis=1, keepdims=True))
        spread = spreads(integrals, noise[:, None])[..., [0, 1, 3]].max(axis=2)
        cautions = {
            OVERLAP: K_I < -2e-3 * size - noise[:, None],
            SPREAD: loaded & (spread > 0.01),
            MISMATCH: loaded & (abs(J * constants[..., 0] - size**2) > 0.02 * size**2),
        }
        return Outcome(dict(zip(self.outputs, columns.T)), {m: c.any(axis=1) for m, c in cautions.items()}), worst, chain

    def assess(self, values: Mapping[str, float] | None = None, by: Sequence[str] = ()) -> Assessment:
        """One analysis at the reference inputs, or at `values`, with derivatives by the inputs named in `by`."""
        solution = self.analysis.solve(values, by)
        outcome, slopes = self.finish_gradient(np.zeros(0), self._packed(solution), by)
        outputs = {name: column.item() for name, column in outcome.outputs.items()}
        spread = {f"{q}_{name}": tip.spread[q] for name, tip in solution.tips.items() for q in QUANTITIES}
        worst = next(tip for tip in self.tips if outputs[f"K_eff_{tip}"] == outputs["K_eff"])
        warnings = [f"{message}." for message, where in outcome.cautions.items() if where.any()]
        return Assessment(
            outputs,
            {q: spread[f"{q}_{worst}"] for q in QUANTITIES} | spread,
            {name: dict(zip(by, row.tolist())) for name, row in zip(self.outputs, slopes)} if by else {},
            (*warnings, *[STEPS] * self.analysis.has_steps),
            solution,
        )

    def mesh_error(self, values: Mapping[str, float] | None = None) -> float | None:
        """The largest change of a tip's K, over the largest K, on a mesh twice as fine. None if there is none."""
        part = self.analysis.part
        if len(self.analysis.mesh.nodes) > 40_000 or not (finer := part.geometry.refined(2)):
            return None
        coarse = self.analysis.solve(values)
        fine = Analysis(replace(part, geometry=finer), self.analysis.reference).solve(values)
        K, change = fine.integrals[:, :2].mean(axis=2), (fine.integrals - coarse.integrals)[:, :2].mean(axis=2)
        return float(abs(change).max() / np.hypot(*K.T).max()) if np.hypot(*K.T).max() > fine.noise else 0.0
