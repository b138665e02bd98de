"""Rings of elements round a crack tip.

The rings are evenly spaced in the square root of the radius, and so are their midside nodes. Every ring
can then represent the square-root displacement field exactly; the innermost has quarter points.
"""

import numpy as np

from ..common.arrays import Array


def ring_radii(rings: int, focused: bool = False) -> Array:
    """The radius of each ring, from the innermost out, as a fraction of the rosette's.

    A plastic field is alike at every scale, so a `focused` rosette has more rings, in a constant ratio.
    """
    if focused:
        return np.geomspace(1 / 300, 1, 2 * rings + 2)
    return (np.arange(1, rings + 1) / rings) ** 2


def rosette_cells(tip: int, rings: Array) -> tuple[Array, Array]:
    """Triangles and quadrilaterals between rings of corner nodes, one row each, anticlockwise."""
    first, inner, outer = rings[0], rings[:-1], rings[1:]
    triangles = np.column_stack([np.full(len(first) - 1, tip), first[:-1], first[1:]])
    quads = np.stack([inner[:, :-1], outer[:, :-1], outer[:, 1:], inner[:, 1:]], axis=2)
    return triangles, quads.reshape(-1, 4)


def radii_by_node(tip: int, rings: Array, radii: Array) -> dict[int, float]:
    return {tip: 0.0} | {int(node): float(radius) for ring, radius in zip(rings, radii) for node in ring}


def midside_fractions(ends: Array, radius_of: dict[int, float]) -> Array:
    """How far from its first end each midside node lies, given the relative radii of the rosettes' corners."""
    roots = np.full(max(int(ends.max()), max(radius_of, default=0)) + 1, -1.0)
    roots[list(radius_of)] = np.sqrt(list(radius_of.values()))
    a, b = roots[ends].T
    radial = (a >= 0) & (b >= 0) & (a != b)
    return np.divide(3 * a + b, 4 * (a + b), out=np.full(len(ends), 0.5), where=radial)
