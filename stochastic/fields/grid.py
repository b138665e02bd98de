"""A field's own mesh: a regular grid, with smooth or linear interpolation between its nodes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numba import njit

from ...common.arrays import Array


class Grid:
    """`spans` is indexed [axis, end]. A `smooth` grid interpolates by cubic splines, so that slopes have no jumps."""

    def __init__(self, spans: Array, counts: Sequence[int], smooth: bool) -> None:
        self.spans, self.counts, self.smooth = spans, tuple(counts), smooth
        self.steps = np.diff(spans)[:, 0] / (np.array(counts) - 1)
        self.lines = [np.linspace(low, high, count) for (low, high), count in zip(spans, counts)]

    @property
    def nodes(self) -> Array:
        """Indexed [axis, node]."""
        return np.array(np.meshgrid(*self.lines, indexing="ij")).reshape(len(self.lines), -1)

    @property
    def shares(self) -> Array:
        """Of the whole box, for each node."""
        ends = (self.nodes.T[:, :, None] == self.spans).any(axis=2).sum(axis=1)
        return np.asarray(0.5**ends / np.prod(np.array(self.counts) - 1))

    @cached_property
    def _filters(self) -> list[Array]:
        """From values to B-spline coefficients. The third derivative has no jump next to either end."""
        filters = []
        for count in self.counts:
            system = np.zeros((count + 2, count + 2))
            system[:count] = sum(w * np.eye(count, count + 2, k) for k, w in enumerate((1 / 6, 2 / 3, 1 / 6)))
            system[-2, :5] = system[-1, -5:] = 1, -4, 6, -4, 1
            filters.append(np.linalg.inv(system)[:, :count].copy())
        return filters

    def table(self, values: Array) -> Array:
        table = values.reshape(self.counts)
        for axis, matrix in enumerate(self._filters if self.smooth else ()):
            table = np.moveaxis(np.tensordot(matrix, table, (1, axis)), 0, axis)
        return np.ascontiguousarray(table.reshape(*table.shape, *[1] * (3 - table.ndim)))

    def read(self, table: Array, points: Array, orders: Sequence[int]) -> Array:
        """At points indexed [axis, point], differentiated `orders` times along each axis."""
        places = (points - self.spans[:, :1]) / self.steps[:, None]
        pieces = np.zeros((len(orders), 4, 4))
        for piece, order in zip(pieces, orders):
            slopes = np.polynomial.polynomial.polyder(_CUBIC if self.smooth else _LINEAR, order, axis=1)
            piece[: len(slopes), : slopes.shape[1]] = slopes
        return _read(table, places, pieces, 4 if self.smooth else 2) / np.prod(self.steps ** np.array(orders))


# The weight of each coefficient, as a polynomial in the place between two nodes.
_CUBIC = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_LINEAR = np.array([[1.0, -1], [0, 1]])


@njit(cache=True)
def _read(table: Array, places: Array, pieces: Array, width: int) -> Array:
    found, weights, first = np.zeros(places.shape[1]), np.ones((3, 4)), np.zeros(3, dtype=np.int64)
    for point in range(len(found)):
        for axis in range(len(places)):
            first[axis] = min(max(int(places[axis, point]), 0), table.shape[axis] - width)
            t = places[axis, point] - first[axis]
            for k in range(width):
                a, b, c, d = pieces[axis, k, 0], pieces[axis, k, 1], pieces[axis, k, 2], pieces[axis, k, 3]
                weights[axis, k] = a + t * (b + t * (c + t * d))
        for i in range(width):
            for j in range(min(width, table.shape[1])):
                for k in range(min(width, table.shape[2])):
                    weight = weights[0, i] * weights[1, j] * weights[2, k]
                    found[point] += weight * table[first[0] + i, first[1] + j, first[2] + k]
    return found
