"""Where the meshless nodes lie: evenly in every direction, closer near the tip and small features.

Each is a fixed blend of the mesh's nodes, so it moves with the dimensions as they do.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ....common.arrays import Array
from ....meshes import Mesh
from ....meshes.elements import ELEMENTS
from ..outline import on_elements

_NEIGHBOURS = 22  # that a node reaches


@dataclass(frozen=True)
class Scatter:
    """`blend` times the mesh's nodes gives the positions. A node reaches as far as its `farthest` neighbour.

    `faces` is the row of the outline that it lies on, or -1, and `places` how far along. `angles` are those about the
    tip of its cell, and `cell_angles` and `orders` (of quadrature) belong to every cell.
    """

    blend: Any
    angles: Array
    farthest: Array
    faces: Array
    places: Array
    cell_angles: Array
    orders: Array


def _candidates(mesh: Mesh) -> tuple[Any, Array, Array, Array]:
    """Their blends, cells, faces and places. Those on the outline come first, and the ends of its faces before them."""
    t, outline = np.array([0, 4, 2, 6, 1, 3, 5, 7]) / 8, mesh.outline
    groups = [(outline[:, [0, 2, 1]], on_elements(np.eye(3), t)[0], outline[:, 3])]
    inside = np.stack(np.meshgrid(*[np.linspace(0.05, 0.95, 7)] * 2), axis=2).reshape(-1, 2)
    for kind, numbers, cells in mesh.blocks():
        groups.append((cells, ELEMENTS[kind].shapes(inside[(inside.sum(axis=1) < 1) | (kind == "quad8")])[0], numbers))
    blends = [
        sparse.csr_array(
            (np.tile(row, len(nodes)), nodes.ravel(), np.arange(0, nodes.size + 1, len(row))),
            (len(nodes), len(mesh.nodes)),
        )
        for nodes, shapes, _ in groups
        for row in shapes
    ]
    hosts = np.concatenate([np.tile(numbers, len(shapes)) for _, shapes, numbers in groups])
    rest = (0, len(hosts) - len(t) * len(outline))
    faces = np.pad(np.tile(np.arange(len(outline)), len(t)), rest, constant_values=-1)
    return sparse.vstack(blends, "csr"), hosts, faces, np.pad(np.repeat(t, len(outline)), rest)


def scatter(mesh: Mesh, nodes: Array, reach: float, refinement: float) -> Scatter:
    """`reach` is the tip's distance from the outline."""
    (tip,) = mesh.tips
    local = (nodes - nodes[tip.node]) @ [1, 1j] / (tip.direction(nodes) @ [1, 1j])
    centres = np.concatenate([local[cells].mean(axis=1) for cells in mesh.cells.values()])
    blend, hosts, faces, places = _candidates(mesh)
    points, (start, end, middle) = blend @ local, local[mesh.outline[:, :3].T]
    near = np.angle(centres[hosts])
    angles = near + np.angle(points * np.exp(-1j * near))
    bent = abs(middle - (start + end) / 2) > 0.01 * abs(end - start)

    def spacing(at: Array) -> Array:
        sizes = (
            np.minimum(0.04 * reach + 0.2 * abs(at), np.sqrt(np.ptp(local.real) * np.ptp(local.imag)) / 17) / refinement
        )
        return np.minimum(
            sizes, (abs(end - start)[bent] / 2 + 0.3 * abs(at[:, None] - middle[bent])).min(axis=1, initial=np.inf)
        )

    def distances(k: int, others: Any) -> Array:
        hidden = abs(angles[others] - angles[k]) > np.pi
        return np.where(hidden, abs(points[others]) + abs(points[k]), abs(points[others] - points[k]))

    # The tip and the outline's corners are chosen first.
    arriving = np.zeros(len(local), dtype=complex)
    arriving[mesh.outline[:, 1]] = end - start
    corner = abs(np.angle((end - start) / arriving[mesh.outline[:, 0]])) > 0.6
    open_, sizes, chosen = np.ones(len(points), dtype=bool), spacing(points), []
    for k in (*np.flatnonzero(corner), *range(len(points))):
        if open_[k]:
            chosen.append(k)
            open_ &= distances(k, slice(None)) > 0.8 * sizes[k]
    farthest = np.array([np.argsort(distances(k, chosen))[min(_NEIGHBOURS, len(chosen) - 1)] for k in chosen])
    spans = np.concatenate(
        [abs(local[cells] - local[cells].mean(axis=1, keepdims=True)).max(axis=1) for cells in mesh.cells.values()]
    )
    orders = np.clip(np.ceil(4 * spans / spacing(centres)) + 1, 3, 14).astype(int)
    return Scatter(blend[chosen], near[chosen], farthest, faces[chosen], places[chosen], np.angle(centres), orders)
