"""Rings of elements round a crack tip.

The rings are evenly spaced in the square root of the radius, and so are their midside nodes. Every ring
can then represent the square-root displacement field exactly; the innermost has quarter points.
"""

import numpy as np

from ..common.arrays import Array


def ring_radii(rings: int) -> Array:
    """The radius of each ring, from the innermost out, as a fraction of the rosette's."""
    return (np.arange(1, rings + 1) / rings) ** 2


def rosette_cells(tip: int, rings: Array) -> tuple[Array, Array]:
    """Triangles and quadrilaterals between rings of corner nodes, one row each, anticlockwise."""
    first, inner, outer = rings[0], rings[:-1], rings[1:]
    triangles = np.column_stack([np.full(len(first) - 1, tip), first[:-1], first[1:]])
    quads = np.stack([inner[:, :-1], outer[:, :-1], outer[:, 1:], inner[:, 1:]], axis=2)
    return triangles, quads.reshape(-1, 4)


def midside_fractions(ends: Array, ring_of: Array) -> Array:
    """How far from its first end each midside node lies.

    `ring_of` gives each corner's ring: 0 for a tip, and -1 outside the rosettes.
    """
    first, second = ring_of[ends].T
    radial = (first >= 0) & (second >= 0) & (first != second)
    fractions = np.full(len(ends), 0.5)
    a, b = first[radial], second[radial]
    fractions[radial] = (((a + b) / 2) ** 2 - a**2) / (b**2 - a**2)
    return fractions
