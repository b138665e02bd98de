"""Regions on crack faces whose points also see the face opposite."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...meshes import Mesh
from .regions import Patch, Region, face_region
from .symbols import JUMP


def _nodes_of(mesh: Mesh, faces: Array) -> Array:
    """A triangle repeats its first node in place of those that it lacks."""
    nodes = faces[:, :3] if mesh.dim == 2 else faces[:, 5:]
    return np.where(nodes < 0, nodes[:, :1], nodes)


@lru_cache(maxsize=4)
def _opposites(mesh: Mesh) -> dict[int, dict[int, int]]:
    """For each crack face by number, the node opposite each of its own. In a half model there are none."""
    from scipy.spatial import KDTree

    faces = mesh.faces_of(mesh.boundaries["crack"])
    nodes = _nodes_of(mesh, faces)
    low, high = mesh.nodes[nodes].min(axis=1), mesh.nodes[nodes].max(axis=1)
    boxes, found = np.hstack([low, high]), {}
    gaps, nearest = KDTree(boxes).query(boxes, 2)
    half = any(tip.symmetric for tip in mesh.tips) or any(front.symmetric for front in mesh.fronts)
    for k, number in enumerate(faces[:, 2].tolist()):
        if gaps[k, 1] < 1e-3 * np.linalg.norm(high[k] - low[k]):
            other = nodes[nearest[k].sum() - k]
            apart = np.linalg.norm(mesh.nodes[nodes[k], None] - mesh.nodes[other], axis=2)
            found[number] = dict(zip(nodes[k].tolist(), other[apart.argmin(axis=1)].tolist()))
        elif not half:
            raise InputError(
                "contact: the two faces of a crack must have their nodes in the same places. Mend the mesh."
            )
    return found


def across_crack(mesh: Mesh, faces: Array, data: Mapping[str, Array]) -> Region:
    """As `face_region`, with the slot `JUMP`, and a `taper` that falls from one to zero in the cells at a tip."""
    opposites, blunt = _opposites(mesh), np.ones(len(mesh.nodes))
    blunt[[node for tip in mesh.tips for node in tip.nodes]] = 0
    for front in mesh.fronts:
        blunt[front.nodes] = 0
    region = []
    for patch in face_region(mesh, faces, {**data, "face": faces[:, 2]}):
        cells, values = patch.nodes.T, patch.shapes[0]
        count, numbers = len(cells), patch.data["face"][: len(cells)].tolist()
        others = np.array(
            [[opposites.get(n, {}).get(node, node) for node in row] for n, row in zip(numbers, cells.tolist())]
        )
        # A node at a tip is its own opposite, and may not be listed twice.
        kinds, kind_of = np.unique(others != cells, axis=0, return_inverse=True)
        for k, apart in enumerate(kinds):
            mine, extra = kind_of == k, ((0, JUMP + 1 - len(patch.shapes)), (0, 0), (0, int(apart.sum())))
            shapes = np.pad(patch.shapes, extra)
            shapes[JUMP] = np.hstack([values * apart, -values[:, apart]]) if apart.any() else 2 * values
            own = {name: column[:count][mine] for name, column in patch.data.items() if name != "weight"}
            joined = np.hstack([cells[mine], others[mine][:, apart]])
            region.append(Patch(patch.kind, joined, shapes, patch.data["weight"][::count], own))
            region[-1].data["taper"] = (values @ blunt[cells[mine].T]).ravel()
    return region
