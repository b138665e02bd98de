"""Penetrable discs or spheres of one size, centred on a thinned Poisson field (Rahman and Chakraborty 2011, eq. 6)."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numba import njit

from ...common.arrays import Array
from ...common.errors import AnalysisError

_FULLEST = 0.9999  # a fraction of one would take endless particles
_TILE, _MOST_TILES = 8, 20_000  # a tile's side is in radii


class Particles:
    """Those that reach into the box from `low` to `high`. `fraction` is called with points indexed [point, axis].

    Space is tiled, and each tile has random numbers of its own. One seed therefore gives the same particles in
    any box, and a higher fraction only adds to them.
    """

    def __init__(self, fraction: Callable[[Array], Array], radius: float, low: Array, high: Array, seed: float) -> None:
        self.radius, self._low, self._high, dim = radius, low - radius, high + radius, len(low)
        side, volume = _TILE * radius, math.pi * radius**dim * (1 if dim == 2 else 4 / 3)
        tiles = [range(math.floor(a / side), math.floor(b / side) + 1) for a, b in zip(self._low, self._high)]
        if math.prod(map(len, tiles)) > _MOST_TILES:
            raise AnalysisError("there would be millions of particles. Make the window smaller, or them larger.")
        most, drawn = -math.log1p(-_FULLEST), []
        for tile in product(*tiles):
            rng = np.random.default_rng([int(np.float64(seed + 0.0).view(np.uint64)), *(k % 2**32 for k in tile)])
            drawn.append(rng.random((rng.poisson(most * side**dim / volume), dim + 1)) + np.append(tile, 0))
        places, lots = np.hsplit(np.vstack(drawn) * [*[side] * dim, most], [dim])
        inside = ((places > self._low) & (places < self._high)).all(axis=1)
        self.centres = places[inside][-np.expm1(-lots[inside, 0]) < fraction(places[inside])]

    def cover(self, points: Array) -> Array:
        """Whether each point of the box lies in a particle."""
        solid = [
            np.pad(part, [(0, 0)] * (part.ndim - 1) + [(0, 3 - len(self._low))])
            for part in (points, self.centres, self._low, self._high)
        ]
        return _cover(solid[0], solid[1], solid[2], solid[3], self.radius)


@njit(cache=True)
def _cover(points: Array, centres: Array, low: Array, high: Array, radius: float) -> Array:
    """Centres are chained into cells one diameter wide, of which only two along each axis can reach a point."""
    shape = ((high - low) / (2 * radius)).astype(np.int64) + 1
    first, following = np.full((shape[0], shape[1], shape[2]), -1), np.empty(len(centres), dtype=np.int64)
    for n in range(len(centres)):
        i, j, k = ((centres[n] - low) / (2 * radius)).astype(np.int64)
        following[n], first[i, j, k] = first[i, j, k], n
    covered, start = np.zeros(len(points), dtype=np.bool_), np.zeros(3, dtype=np.int64)
    for p in range(len(points)):
        for axis in range(3):
            start[axis] = max(0, int((points[p, axis] - low[axis]) / (2 * radius) - 0.5))
        for i in range(start[0], min(start[0] + 2, shape[0])):
            for j in range(start[1], min(start[1] + 2, shape[1])):
                for k in range(start[2], min(start[2] + 2, shape[2])):
                    n = first[i, j, k]
                    while n >= 0 and not covered[p]:
                        x, y, z = (
                            points[p, 0] - centres[n, 0],
                            points[p, 1] - centres[n, 1],
                            points[p, 2] - centres[n, 2],
                        )
                        covered[p], n = x * x + y * y + z * z < radius * radius, following[n]
    return covered
