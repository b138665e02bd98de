"""Regions of integration: cells, faces or single nodes, with shape functions tabulated at their points."""

from collections.abc import Mapping

import numpy as np

from ...common.arrays import Array
from ...meshes import Mesh
from ...meshes.elements import ELEMENTS, REDUCED_RULES, RULES, Rule, face_rule, tip_rule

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


def _patches(kind: str, rule: Rule, numbers: Array, cells: Array, data: Mapping[str, Array]) -> Region:
    shapes, step = ELEMENTS[kind].shapes(rule[0]), _PATCH_POINTS // len(rule[1])
    parts = [slice(start, start + step) for start in range(0, len(cells), step)]
    return [Patch(kind, cells[part], shapes, rule[1], {k: v[numbers[part]] for k, v in data.items()}) for part in parts]


def cell_region(mesh: Mesh, chosen: Array, data: Mapping[str, Array] | None = None, reduced: bool = False) -> Region:
    """The chosen cells. `data` has one value for every cell of the mesh."""
    region: Region = []
    for kind, numbers, cells in mesh.blocks(chosen):
        at_tip = np.isin(cells, [tip.node for tip in mesh.tips])
        singular = at_tip.any(axis=1) & (kind == "triangle6")
        region += _patches(
            kind, (REDUCED_RULES if reduced else RULES)[kind], numbers[~singular], cells[~singular], data or {}
        )
        tip_first = ELEMENTS[kind].turned(cells[singular], at_tip[singular].argmax(axis=1))
        region += _patches(kind, tip_rule(), numbers[singular], tip_first, data or {})
    return region


def face_region(mesh: Mesh, faces: Array, data: Mapping[str, Array] | None = None) -> Region:
    """Rows of `mesh.faces`. Each keeps its whole cell, so that strains can be had on it."""
    region: Region = []
    faces = faces[np.argsort(faces[:, 3], kind="stable")]
    for kind, numbers, cells in mesh.blocks(faces[:, 3]):
        face_first = ELEMENTS[kind].turned(cells, faces[np.isin(faces[:, 3], numbers), 4])
        region += _patches(kind, face_rule(), numbers, face_first, data or {})
    return region


def node_region(nodes: Array, data: Mapping[str, Array] | None = None) -> Region:
    """Single nodes of weight one. `data` has one value for each of them."""
    return [Patch("node", nodes.reshape(-1, 1), np.ones((1, 1, 1)), np.ones(1), data or {})] if len(nodes) else []
