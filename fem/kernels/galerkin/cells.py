"""Integration points on a mesh's cells."""

import numpy as np

from ....common.arrays import Array
from ....meshes import Mesh
from ....meshes.elements import ELEMENTS, square_rule, tip_rule


def points_in(mesh: Mesh, nodes: Array, kind: str, cells: Array, order: int) -> tuple[Array, Array, Array, Array]:
    """The cells' nodes; shape functions [point, node]; their slopes [cell, point, node, axis]; and weights.

    A triangle's points crowd toward its corner at a tip, if it has one.
    """
    element = ELEMENTS[kind]
    if kind == "triangle6":
        cells = element.turned(cells, np.isin(cells, [tip.node for tip in mesh.tips]).argmax(axis=1))
    points, weights = (tip_rule if kind == "triangle6" else square_rule)(order)
    if kind == "triangle6":  # in the root of the radius, the singular terms are polynomials
        radii = points.sum(axis=1)
        points, weights = points * radii[:, None], weights * 2 * radii**2
    shapes = element.shapes(points)
    (a, b), (c, d) = np.moveaxis(shapes[1:, None] @ nodes[cells], -1, 1)
    size = a * d - b * c
    slopes = [(p[..., None] * shapes[1] + q[..., None] * shapes[2]) / size[..., None] for p, q in ((d, -b), (-c, a))]
    return cells, shapes[0], np.stack(slopes, axis=-1), size * weights
