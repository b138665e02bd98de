"""Regions of integration: cells, faces or single nodes, with shape functions tabulated at their points."""

from collections.abc import Mapping

import numpy as np

from ...common.arrays import Array
from ...meshes import Mesh
from ...meshes.elements import ELEMENTS, REDUCED_RULES, RULES, SINGULAR_RULES, face_rule

_PATCH_POINTS = 20_000  # large regions are cut up, so that working arrays stay small


class Patch:
    """Cells of one kind under one rule. Points are numbered with the cell running fastest."""

    def __init__(self, kind: str, cells: Array, shapes: Array, weights: Array, data: Mapping[str, Array]) -> None:
        self.kind = kind
        self.nodes = np.ascontiguousarray(cells.T)
        self.shapes = shapes  # [slot, point, node]
        self.size = len(weights) * len(cells)
        self.data = {name: np.tile(values, len(weights)) for name, values in data.items()}
        self.data["weight"] = np.repeat(weights, len(cells))

    def table(self, slots: range) -> Array:
        return self.shapes[slots.start : slots.stop].reshape(-1, len(self.nodes))

    @property
    def to_nodes(self) -> Array:
        """The matrix that fits a plane to values at the points and reads it at the nodes."""
        plane = np.column_stack([np.ones(len(self.nodes)), ELEMENTS[self.kind].nodes])
        return plane @ np.linalg.pinv(self.shapes[0] @ plane)


Region = list[Patch]


def _patches(
    kind: str, shapes: Array, weights: Array, cells: Array, data: Mapping[str, Array] | None, rows: Array
) -> Region:
    """`rows` says where in `data` each cell's values are."""
    step = _PATCH_POINTS // len(weights)
    parts = [slice(start, start + step) for start in range(0, len(cells), step)]
    return [Patch(kind, cells[p], shapes, weights, {k: v[rows[p]] for k, v in (data or {}).items()}) for p in parts]


def cell_region(mesh: Mesh, chosen: Array, data: Mapping[str, Array] | None = None, reduced: bool = False) -> Region:
    """The chosen cells. `data` has one value for every cell of the mesh."""
    region: Region = []
    sharp = [tip.node for tip in mesh.tips] + [node for front in mesh.fronts for node in front.nodes.tolist()]
    for kind, numbers, cells in mesh.blocks(chosen):
        element, at_tip = ELEMENTS[kind], np.isin(cells, sharp)
        if kind == "triangle6":
            cells = element.turned(cells, at_tip.argmax(axis=1))
        singular = np.isin(cells[:, 0], sharp) & (kind in SINGULAR_RULES)
        for rules, mine in ((REDUCED_RULES if reduced else RULES, ~singular), (SINGULAR_RULES, singular)):
            if mine.any():
                points, weights = rules[kind]
                region += _patches(kind, element.shapes(points), weights, cells[mine], data, numbers[mine])
    return region


def face_region(mesh: Mesh, faces: Array, data: Mapping[str, Array] | None = None) -> Region:
    """Rows of `mesh.faces`, with one value of `data` for each. Each keeps its whole cell, so that it has strains."""
    region: Region = []
    for kind, numbers, cells in mesh.blocks(faces[:, 3]):
        element, rows = ELEMENTS[kind], np.flatnonzero(np.isin(faces[:, 3], numbers))
        places = faces[rows, 4]
        if mesh.dim == 2:
            points, weights = face_rule()
            region += _patches(kind, element.shapes(points), weights, element.turned(cells, places), data, rows)
        else:
            for k in np.unique(places):
                region += _patches(kind, *element.face_shapes(k), cells[places == k], data, rows[places == k])
    return region


def node_region(nodes: Array, data: Mapping[str, Array] | None = None) -> Region:
    """Single nodes of weight one. `data` has one value for each of them."""
    return [Patch("node", nodes.reshape(-1, 1), np.ones((1, 1, 1)), np.ones(1), data or {})] if len(nodes) else []
