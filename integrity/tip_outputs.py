"""From the kernel's integrals at each tip to a model's outputs and warnings, for elastic and for plastic parts."""

from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Array
from ..fem.solution import spreads
from .constraint import LOWEST_N, reference_stress
from .criteria import mixed_mode_with_slopes
from .messages import OVERLAP

SPREAD = "K or J differs by over 1% between the integration domains; raise the refinement"
MISMATCH = "J and (K_I^2 + K_II^2)/E' differ by over 2%: the material or the mesh changes too fast near the tip"
CLOSED = "the stress ahead of the tip is compressive: the crack faces overlap, and contact between them is not modelled"
BLUNT = "J/sigma0 is over a quarter of the crack or the ligament, so small-strain theory and J itself are in doubt"
NO_Q = (
    "Q is read at r = 2J/sigma0, which here is outside the radii that the mesh resolves (about 1/500 to 1/10 of the "
    f"crack or ligament); it also needs n >= {LOWEST_N:g}, nu >= 0 and alpha > 0. "
    "Use Q only near the load at which J reaches the toughness"
)


@dataclass(frozen=True)
class AtTips:
    """`values` is indexed [sample, tip, output], and `slopes` further by the integrals and then the constants.

    `severity` picks the worst tip. Each caution and gap is indexed [sample, tip].
    """

    values: Array
    slopes: Array
    severity: Array
    cautions: dict[str, Array]
    gaps: dict[str, tuple[str, Array]] = field(default_factory=dict)


@dataclass(frozen=True)
class ElasticOutputs:
    criterion: str
    names = ("K_I", "K_II", "K_III", "K_eff", "kink_angle", "J", "T")
    cautions = (OVERLAP, SPREAD, MISMATCH)

    def __call__(self, integrals: Array, constants: Array, noise: Array, moving: Array | None) -> AtTips:
        K_I, K_II, T, J = np.moveaxis(integrals.mean(axis=3), 2, 0)
        K_eff, angle, chain = mixed_mode_with_slopes(K_I, K_II, self.criterion, constants[..., 1])
        slopes = np.zeros((*K_I.shape, len(self.names), 6 if moving is not None else 0))
        if moving is not None:
            slopes[..., [0, 1, 5, 6], [0, 1, 3, 2]] = 1
            slopes[..., 3:5, [0, 1, 5]] = chain.transpose(2, 3, 0, 1)
        # A tip that carries next to nothing cannot be known to a share of itself, and does not matter.
        size = np.hypot(K_I, K_II)
        loaded = size > np.maximum(noise[:, None], 0.05 * size.max(axis=1, keepdims=True))
        cautions = (
            -2e-3 * size - noise[:, None] > K_I,
            loaded & (spreads(integrals, noise[:, None])[..., [0, 1, 3]].max(axis=2) > 0.01),
            loaded & (abs(J * constants[..., 0] - size**2) > 0.02 * size**2),
        )
        values = np.stack([K_I, K_II, 0 * K_I + 0.0, K_eff, angle, J, T], axis=2)
        return AtTips(values, slopes, K_eff, dict(zip(self.cautions, cautions)))


@dataclass(frozen=True)
class PlasticOutputs:
    with_Q: bool
    cautions = (SPREAD, CLOSED, BLUNT)

    @property
    def names(self) -> tuple[str, ...]:
        return ("J", "Q") if self.with_Q else ("J",)

    def __call__(self, integrals: Array, constants: Array, noise: Array, moving: Array | None) -> AtTips:
        """`moving` marks the constants whose derivatives are wanted; None asks for no derivatives at all."""
        stress, J = np.moveaxis(integrals.mean(axis=3), 2, 0)
        E, _, sigma0, _, _, inner, outer = np.moveaxis(constants, 2, 0)
        slopes = np.zeros((*J.shape, len(self.names), 9))
        slopes[..., 0, 1] = 1
        loaded = np.maximum(noise[:, None] ** 2 / E, 0.0025 * J.max(axis=1, keepdims=True)) < J
        # The rosette's radius is about a fifth of the distance to the nearest boundary.
        cautions = (loaded & (spreads(integrals, 0)[..., 1] > 0.01), loaded & (stress < 0), J / sigma0 > 1.25 * outer)
        if not self.with_Q:
            return AtTips(J[..., None], slopes, J, dict(zip(self.cautions, cautions)))

        resolved = (2 * J / sigma0 > 2 * inner) & (2 * J / sigma0 < 0.55 * outer)
        Q, wanted = np.full(J.shape, np.nan), (False, False) if moving is None else (bool(moving[4]), bool(moving[1]))
        reference, by_constant = reference_stress(constants[resolved], wanted)
        Q[resolved] = stress[resolved] / sigma0[resolved] - reference
        slopes[resolved, 1, 2:7] = -by_constant
        slopes[..., 1, 0] = 1 / sigma0
        slopes[..., 1, 4] -= stress / sigma0**2
        return AtTips(
            np.stack([J, Q], axis=2), slopes, J, dict(zip(self.cautions, cautions)), {"Q": (NO_Q, np.isnan(Q))}
        )
