"""A beam with no crack, for deflections and vibration."""

from functools import lru_cache
from types import MappingProxyType

import numpy as np

from ...common.errors import AnalysisError
from ..geometry import Dimensions, Geometry, Placement, check_refinement
from ..mesh import Mesh, add_midside_nodes


class Beam(Geometry):
    """It runs from x = 0 to `length`, and is centred on y = 0."""

    parameters = MappingProxyType({"length": None, "height": None})

    def __init__(self, refinement: float = 1.0, focused: bool = False) -> None:
        self.refinement = check_refinement(refinement)

    def identity(self) -> str:
        return f"Beam {self.refinement!r}"

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return Beam(refinement)

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        if not min(values.values()) > 0:
            raise AnalysisError("length and height must be greater than zero.")
        mesh = _unit_beam(round(24 * self.refinement), round(4 * self.refinement))
        sizes = [values["length"], values["height"]]
        return Placement(mesh, mesh.nodes * sizes, lambda name: mesh.nodes * [name == "length", name == "height"])


@lru_cache(maxsize=8)
def _unit_beam(columns: int, rows: int) -> Mesh:
    corners = np.stack(np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(-0.5, 0.5, rows + 1)), axis=2).reshape(
        -1, 2
    )
    first = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1)
    cells, ends = add_midside_nodes({"quad8": first + np.array([0, 1, columns + 2, columns + 1])}, len(corners))
    mesh = Mesh(np.vstack([corners, corners[ends].mean(axis=1)]), cells, (), {"crack": np.zeros((0, 2), dtype=int)})
    for name, axis, line in (("left", 0, 0), ("right", 0, 1), ("bottom", 1, -0.5), ("top", 1, 0.5)):
        mesh.boundaries[name] = mesh.outline[mesh.nodes[mesh.outline[:, 2], axis] == line, :2]
    return mesh
