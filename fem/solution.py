"""The result of one analysis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..meshes import Mesh, Placement
from .equations import Equations
from .numerics.forms import placed, read_gauges
from .numerics.points import PointProgram, State
from .physics.crack_integrals import PLASTIC_QUANTITIES

STRESSES = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1)}
NO_K = (
    "K and T describe an elastic tip, and this material is plastic. Judge it by J, or convert with "
    "sqrt(J * E / (1 - nu**2)); or remove sigma0, alpha and n for an elastic analysis."
)


def spreads(integrals: Array, noise: Array | float) -> Array:
    """The range over the domains of integrals indexed [..., quantity, domain].

    K's is a share of the length of (K_I, K_II), and J's a share of J. T's is a stress, since T may well be zero.
    """
    mean = integrals.mean(axis=-1)
    if integrals.shape[-2] == len(PLASTIC_QUANTITIES):
        return np.ptp(integrals, axis=-1) / np.maximum(abs(mean), 1e-300)
    size = np.hypot(mean[..., 0], mean[..., 1])
    scale = np.stack([size, size, np.ones_like(size), abs(mean[..., 3])], axis=-1)
    return np.ptp(integrals, axis=-1) / np.maximum(scale, 1e-300) * (size > noise)[..., None]


@dataclass(frozen=True)
class TipResult:
    """Each value is the mean over the integration domains. `gradients[quantity][input]` is exact.

    An elastic tip has K_I, K_II, T and J. A plastic one has J, and the `opening_stress` at r = 2 J / sigma0.
    """

    values: dict[str, float]
    domains: dict[str, Array]
    spread: dict[str, float]
    gradients: dict[str, dict[str, float]]

    def __getattr__(self, name: str) -> float:
        if name in self.__dict__.get("values", ()):
            return self.values[name]
        raise AttributeError(f"this tip has no {name}. {NO_K if name in ('K_I', 'K_II', 'T') else ''}")


@dataclass(frozen=True, repr=False)
class Solution:
    placement: Placement
    equations: Equations
    state: State
    integrals: Array  # [tip, quantity, domain]
    noise: float  # a K that is too small to tell from rounding
    by: tuple[str, ...]
    slopes: Array  # [tip, quantity, input]
    constants: Array  # [tip, constant]
    constant_slopes: Array

    def __repr__(self) -> str:
        rows = (", ".join(f"{q}={value:.6g}" for q, value in tip.values.items()) for tip in self.tips.values())
        return "Solution(" + "; ".join(f"{name}: {row}" for name, row in zip(self.tips, rows)) + ")"

    @cached_property
    def tips(self) -> dict[str, TipResult]:
        return {
            name: TipResult(
                dict(zip(self.equations.quantities, integrals.mean(axis=1).tolist())),
                domains=dict(zip(self.equations.quantities, integrals)),
                spread=dict(zip(self.equations.quantities, spreads(integrals, self.noise).tolist())),
                gradients={q: dict(zip(self.by, row.tolist())) for q, row in zip(self.equations.quantities, slopes)},
            )
            for name, integrals, slopes in zip(self.equations.tips, self.integrals, self.slopes)
        }

    @property
    def tip(self) -> TipResult:
        """The result of a part that has one tip."""
        if len(self.tips) > 1:
            raise InputError(f"this part has several tips. Choose one from `tips`: {', '.join(self.tips)}.")
        return next(iter(self.tips.values()))

    @cached_property
    def mesh(self) -> Mesh:
        return self.placement.moved_mesh

    @property
    def displacement(self) -> Array:
        """Indexed [node, component]."""
        return self.state.fields["u"].T

    @cached_property
    def stress(self) -> dict[str, Array]:
        """Nodal stresses for pictures: a plane fitted in each cell, averaged over the cells at a node."""
        count = len(self.placement.nodes)
        sums, shares = np.zeros((len(STRESSES), count)), np.zeros(count)
        regions = self.equations.regions
        for name, zone in self.equations.zones.items():
            program = PointProgram(placed([zone.stress[index] for index in STRESSES.values()]))
            for patch in regions[name]:
                values = program.run(patch, self.state, read_gauges(program.gauges, regions, self.state))[0]
                at_nodes = patch.to_nodes @ values.reshape(len(values), -1, patch.nodes.shape[1])
                np.add.at(sums.T, patch.nodes, np.moveaxis(at_nodes, 0, 2))
                np.add.at(shares, patch.nodes, 1)
        xx, yy, zz, xy = stress = sums / shares
        mises = np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * xy**2)
        return dict(zip(STRESSES, stress)) | {"von_mises": mises}
