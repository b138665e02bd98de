"""Half a disc round a tip, for small-scale yielding: the elastic field is imposed far away, on its rim."""

from functools import cached_property
from types import MappingProxyType

import numpy as np

from ...common.errors import AnalysisError
from ..geometry import Dimensions, Geometry, Placement, check_refinement
from ..mesh import Mesh, Tip, add_midside_nodes
from ..rosette import midside_fractions, radii_by_node, rosette_cells

_DECADES = 9


class BoundaryLayer(Geometry):
    """The tip is at the origin and the disc above it. Its boundaries are `rim`, `ligament` and `crack`."""

    parameters = MappingProxyType({"radius": None})

    def __init__(self, refinement: float = 1.0, focused: bool = True) -> None:
        self.refinement = check_refinement(refinement)

    def identity(self) -> str:
        return f"boundary layer {self.refinement!r}"

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return BoundaryLayer(refinement)

    @cached_property
    def _unit(self) -> Mesh:
        radii = np.geomspace(10.0**-_DECADES, 1, round(5 * _DECADES * self.refinement))
        angles = np.linspace(0, np.pi, round(10 * self.refinement) + 1)
        corners = np.append(0, np.outer(radii, np.exp(1j * angles)))
        rings = 1 + np.arange(len(corners) - 1).reshape(len(radii), -1)
        triangles, quads = rosette_cells(0, rings)
        cells, ends = add_midside_nodes({"quad8": quads, "triangle6": triangles}, len(corners))
        first, second = corners[ends].T
        z = np.append(corners, first + midside_fractions(ends, radii_by_node(0, rings, radii)) * (second - first))
        chains = {"rim": rings[-1], "ligament": np.append(0, rings[:, 0]), "crack": np.append(0, rings[:, -1])}
        boundaries = {name: np.column_stack([chain[:-1], chain[1:]]) for name, chain in chains.items()}
        tip = Tip("tip", 0, ((0, -1.0), (int(rings[0, 0]), 1.0)), len(radii) - 1, symmetric=True, straight=True)
        return Mesh(np.column_stack([z.real, z.imag]), cells, (tip,), boundaries)

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        if not values["radius"] > 0:
            raise AnalysisError("radius must be greater than zero.")
        return Placement(self._unit, self._unit.nodes * values["radius"], lambda name: self._unit.nodes)
