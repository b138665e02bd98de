"""The result of one analysis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..common.display import html_table
from ..common.errors import InputError
from ..meshes import Mesh, Placement
from .equations import Equations
from .numerics.forms import placed, read_gauges
from .numerics.points import PointProgram, State

STRESSES = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "yz": (1, 2), "xz": (0, 2)}
NO_K = (
    "K and T describe an elastic tip, and this material is plastic. Judge it by J, or convert with "
    "sqrt(J * E / (1 - nu**2)); or remove sigma0, alpha and n for an elastic analysis."
)


def spreads(integrals: Array, noise: Array | float, quantities: tuple[str, ...]) -> Array:
    """The range over the domains of integrals indexed [..., quantity, domain].

    K's is a share of the length of all the modes' K, and J's a share of J. T's is a stress, since T may well be zero.
    """
    mean = integrals.mean(axis=-1)
    if "K_I" not in quantities:
        return np.ptp(integrals, axis=-1) / np.maximum(abs(mean), 1e-300)
    solid = "K_III" in quantities
    size = np.linalg.norm(mean[..., : 2 + solid], axis=-1)
    scale = np.stack([size, size, size if solid else np.ones_like(size), abs(mean[..., 3])], axis=-1)
    return np.ptp(integrals, axis=-1) / np.maximum(scale, 1e-300) * (size > noise)[..., None]


@dataclass(frozen=True)
class TipResult:
    """Each value is the mean over the integration domains. `gradients[quantity][input]` is exact.

    An elastic tip has K_I, K_II, T and J. A plastic one has J, and the `opening_stress` at r = 2 J / sigma0.
    A point of a front has K_III in place of T, and is `flagged` if it is on a free surface.
    """

    values: dict[str, float]
    domains: dict[str, Array]
    spread: dict[str, float]
    gradients: dict[str, dict[str, float]]
    flagged: bool = False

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

    def _repr_html_(self) -> str:
        rows = [[name + " (free surface)" * tip.flagged, *tip.values.values()] for name, tip in self.tips.items()]
        return html_table(["", *self.equations.quantities], rows)

    @cached_property
    def tips(self) -> dict[str, TipResult]:
        """By the name of each tip, or of each point along a front."""
        equations, quantities = self.equations, self.equations.quantities
        return {
            name: TipResult(
                dict(zip(quantities, integrals.mean(axis=1).tolist())),
                domains=dict(zip(quantities, integrals)),
                spread=dict(zip(quantities, spreads(integrals, self.noise, quantities).tolist())),
                gradients={q: dict(zip(self.by, row.tolist())) for q, row in zip(quantities, slopes)},
                flagged=bool(flag),
            )
            for name, integrals, slopes, flag in zip(equations.sites, self.integrals, self.slopes, equations.flagged)
        }

    @cached_property
    def fronts(self) -> dict[str, dict[str, Array]]:
        """For each front, columns along it: `share` of its length, `position`, `flagged`, and each quantity."""
        tables = {}
        for front in self.mesh.fronts:
            named = zip(self.equations.tips[front.name].sites, front.points.items())
            sites, shares = zip(*((site, share) for site, (point, share) in named if point not in dict(front.marks)))
            corners = front.shares(self.mesh.nodes)
            places = np.interp(shares, corners, np.arange(len(corners)))
            tables[front.name] = {
                "share": np.array(shares),
                "position": front.at(self.mesh.nodes[front.nodes], places),
                "flagged": np.array([self.tips[site].flagged for site in sites]),
            } | {q: np.array([self.tips[site].values[q] for site in sites]) for q in self.equations.quantities}
        return tables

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
        xx, yy, zz, xy, yz, xz = stress = sums / shares
        mises = np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2))
        return dict(zip(STRESSES, stress[: 2 * self.mesh.dim])) | {"von_mises": mises}
