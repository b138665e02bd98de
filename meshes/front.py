"""A crack front: a chain of quadratic edges in a plane, with a frame at each of its points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array

STEP = 5  # per cent of a front's length between the points at which results are given


def unit(vectors: Array) -> Array:
    """Written without `abs`, so that a complex step passes through."""
    return vectors / np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))


def upright(normal: Array) -> Array:
    """The same normal or its opposite, whichever points along the axis nearest to it. A tie goes to y."""
    return unit(normal) * np.sign(normal[np.argmax(abs(normal) * [1, 1.5, 1.2])])


@dataclass(frozen=True, eq=False)
class Front:
    """`nodes` alternate between corners and midside nodes, and a closed front repeats its first.

    Axis 2 is the normal of the three nodes in `plane`, axis 3 runs along `nodes`, and axis 1 is ahead.
    Integration domains use at most `rings` rings of elements. `stride` edges make up each stretch that is
    integrated. A `symmetric` front lies on the symmetry plane of a half model. `marks` name places along it,
    as shares of its length.
    """

    name: str
    nodes: Array
    plane: tuple[int, int, int]
    rings: int
    symmetric: bool = False
    marks: tuple[tuple[str, float], ...] = ()
    stride: float = 1

    @property
    def closed(self) -> bool:
        return bool(self.nodes[0] == self.nodes[-1])

    @cached_property
    def points(self) -> dict[str, float]:
        """The named places at which results are given. They do not depend on the mesh."""
        return dict(self.marks) | {f"at_{k}": k / 100 for k in range(0, 101 - self.closed, STEP)}

    @property
    def stations(self) -> Array:
        """The corners, counted in edges, between which the stretches that are integrated lie."""
        edges = len(self.nodes) // 2
        return np.unique(np.linspace(0, edges, max(2, round(edges / self.stride)) + 1).round())

    def normal(self, positions: Array) -> Array:
        a, b, c = positions[list(self.plane)]
        return unit(np.cross(b - a, c - a))

    def tangents(self, positions: Array) -> Array:
        """At each of `nodes`. Where two edges meet, it is the mean of theirs."""
        line = positions[self.nodes]
        start, middle, end = line[:-1:2], line[1::2], line[2::2]
        tangents = np.zeros_like(line)
        tangents[1::2] = end - start
        tangents[:-1:2] += unit(4 * middle - 3 * start - end)
        tangents[2::2] += unit(3 * end + start - 4 * middle)
        if self.closed:
            tangents[[0, -1]] = tangents[0] + tangents[-1]
        return unit(tangents)

    def quadrature(self, positions: Array) -> tuple[Array, Array]:
        """Places along the front, counted in edges, and the length that each stands for."""
        points, weights = np.polynomial.legendre.leggauss(3)
        line, t = positions[self.nodes], (points + 1) / 2
        slopes = np.einsum("ap,aei->epi", [4 * t - 3, 4 - 8 * t, 4 * t - 1], [line[:-1:2], line[1::2], line[2::2]])
        lengths = np.sqrt((slopes * slopes).sum(axis=2)) * weights / 2
        return (np.arange(len(slopes))[:, None] + t).ravel(), lengths.ravel()

    def shares(self, positions: Array) -> Array:
        """The share of the length that lies before each corner."""
        lengths = np.append(0, np.cumsum(self.quadrature(positions)[1].reshape(-1, 3).sum(axis=1)))
        return np.asarray(lengths / lengths[-1])

    def at(self, values: Array, places: Array) -> Array:
        """Values given at `nodes`, one row each, at places counted in edges."""
        edge = np.minimum(places.astype(int), len(self.nodes) // 2 - 1)
        t = (places - edge)[:, None]
        start, middle, end = (values[2 * edge + k] for k in range(3))
        return np.asarray(start * (1 - t) * (1 - 2 * t) + middle * 4 * t * (1 - t) + end * t * (2 * t - 1))

    def feet(self, positions: Array, points: Array) -> Array:
        """The place on the front that is nearest to each point, counted in edges."""
        from scipy.spatial import KDTree

        line, tangents, count = positions[self.nodes], self.tangents(positions), len(self.nodes) // 2
        fine = np.linspace(0, count, 32 * count + 1)
        places = fine[KDTree(self.at(line, fine)).query(points)[1]]
        lengths = np.linalg.norm(np.diff(line[::2], axis=0), axis=1)
        for _ in range(3):
            along = ((points - self.at(line, places)) * self.at(tangents, places)).sum(axis=1)
            step = along / lengths[np.minimum(places.astype(int), count - 1)]
            places = np.clip(places + step.clip(-1 / 64, 1 / 64), 0, count)
        return places


def oriented(positions: Array, chain: Array, behind: int, normal: Array) -> tuple[Array, tuple[int, int, int]]:
    """A front's `nodes` and `plane`, from its chain in either direction and a node of the crack beside its start."""
    start, after = positions[chain[[0, 2]]]
    plane = (int(chain[0]), int(chain[2]), behind)
    # Ahead is the normal crossed with the tangent.
    if np.cross(after - start, positions[behind] - start) @ normal > 0:
        return chain[::-1], plane
    return chain, (plane[0], plane[2], plane[1])
