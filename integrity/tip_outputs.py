"""From the kernel's integrals at each tip to a model's outputs and warnings, for elastic and for plastic parts."""

from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Array
from ..fem.solution import spreads
from .constraint import LOWEST_N, reference_stress
from .criteria import mixed_mode_with_slopes
from .messages import OVERLAP

ELASTIC_OUTPUTS = ("K_I", "K_II", "K_III", "K_eff", "kink_angle", "J", "T")
SPREAD = "K or J differs by over 1% between the integration domains; raise the refinement"
MISMATCH = "J and its value from K differ by over 2%: the material or the mesh changes too fast near the tip"
CLOSED = "the crack is pressed shut: its faces overlap, so set `contact`"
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
    """`plane` marks the sites at which the fields are those of a plane crack, so that J follows from K."""

    criterion: str
    quantities: tuple[str, ...]
    plane: Array
    with_phase: bool
    cautions = (OVERLAP, SPREAD, MISMATCH)

    @property
    def names(self) -> tuple[str, ...]:
        return (*(ELASTIC_OUTPUTS if "T" in self.quantities else ELASTIC_OUTPUTS[:-1]), *["phase"] * self.with_phase)

    def __call__(self, integrals: Array, constants: Array, noise: Array, moving: Array | None) -> AtTips:
        K_I, K_II, third, J = np.moveaxis(integrals.mean(axis=3), 2, 0)
        solid, kappa = "K_III" in self.quantities, constants[..., 1]
        K_III = third if solid else 0 * K_I + 0.0
        in_plane, angle, chain = mixed_mode_with_slopes(K_I, K_II, self.criterion, kappa)
        # Tearing counts by the energy that it releases: 4 / (1 + kappa) is 1 / (1 - nu).
        tearing = 4 * K_III / (1 + kappa)
        K_eff = np.sqrt(in_plane**2 + tearing * K_III) if solid else in_plane
        slopes = np.zeros((*K_I.shape, len(self.names), 7 if moving is not None else 0))
        if moving is not None:
            slopes[..., [0, 1, 5, 2 if solid else 6], [0, 1, 3, 2]] = 1
            slopes[..., 3:5, [0, 1, 5]] = chain.transpose(2, 3, 0, 1)
            if solid:
                slopes[..., 3, :] *= in_plane[..., None]
                slopes[..., 3, 2] = tearing
                slopes[..., 3, 5] -= tearing**2 / 8
                slopes[..., 3, :] /= np.maximum(K_eff, 1e-300)[..., None]
        # A tip that carries next to nothing cannot be known to a share of itself, and does not matter.
        size = np.sqrt(K_I**2 + K_II**2 + tearing * K_III)
        loaded = size > np.maximum(noise[:, None], 0.05 * size.max(axis=1, keepdims=True))
        spread = spreads(integrals, noise[:, None], self.quantities)[..., [0, 1, 3, 2][: 3 + solid]].max(axis=2)
        cautions = (
            -2e-3 * size - noise[:, None] > K_I,
            loaded & self.plane & (spread > 0.01),
            loaded & self.plane & (abs(J * constants[..., 0] - size**2) > 0.02 * size**2),
        )
        values = np.stack(
            [K_I, K_II, K_III, K_eff, angle, J, *[third] * (not solid), constants[..., 2]][: len(self.names)], axis=2
        )
        return AtTips(values, slopes, K_eff, dict(zip(self.cautions, cautions)))


@dataclass(frozen=True)
class PlasticOutputs:
    with_Q: bool
    plane: Array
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
        spread = spreads(integrals, 0, ())[..., 1]
        cautions = (loaded & self.plane & (spread > 0.01), loaded & (stress < 0), J / sigma0 > 1.25 * outer)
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
