"""A surrogate for one limit state that can follow ridges and corners: a trend plus cubic radial functions.

Its job is only to say on which side of zero g lies, so it is judged by its errors near zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numba import njit

from ...common.arrays import Array
from ..inputs.distribution import Normal
from ..inputs.space import Space


class Features:
    """Coordinates and trend terms for points of standard normal space.

    Each row of `planes` is g's tangent at a design point: its value at the origin, then its slopes.
    """

    def __init__(self, space: Space, planes: Array, pairs: bool) -> None:
        self.space, self.planes, self.pairs = space, planes, pairs
        laws = space.laws
        self.skewed = [name for name, law in laws.items() if not isinstance(law, Normal) and np.isfinite(law.std)]
        ends = {name: laws[name].from_normal(np.array([-6.0, 6.0])) for name in self.skewed}
        self.bounded = [name for name in self.skewed if np.ptp(ends[name]) < 9 * laws[name].std]

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """A bounded variable is its own coordinate, since normal space would bend its straight ridges."""
        laws = self.space.laws
        own = {name: (x - laws[name].mean) / laws[name].std for name, x in self.space.values(u, self.skewed).items()}
        coordinates = u.copy()
        for name in self.bounded:
            coordinates[:, self.space.names.index(name)] = own[name]
        columns = [np.ones(len(u)), u, coordinates**2 / 3, *own.values()]
        if len(self.planes) > 1:
            columns.append((self.planes[:, 0] + u @ self.planes[:, 1:].T).min(axis=1))
        if self.pairs:
            i, j = np.triu_indices(u.shape[1], 1)
            columns.append(coordinates[:, i] * coordinates[:, j] / 3)
        return coordinates, np.column_stack(columns)


@dataclass(frozen=True)
class Radial:
    """Distances are measured after multiplying by `stretch`. `misses` are the leave-one-out errors."""

    features: Features
    stretch: Array
    centres: Array
    weights: Array
    misses: Array

    def __call__(self, u: Array) -> Array:
        coordinates, trend = self.features(u)
        points, count = coordinates @ self.stretch, len(self.centres)
        values, sizes = trend @ self.weights[count:], (self.centres**2).sum(axis=1)
        for start in range(0, len(u), 64):
            some = points[start : start + 64]
            values[start : start + 64] += _sum_cubes(some @ self.centres.T, some, sizes, self.weights)
        return values

    def bending(self, chosen: Array) -> Array:
        """The covariance, over some centres, of the radial part's gradient: where the trend is not enough."""
        distances = _distances(self.centres[chosen], self.centres) * self.weights[: len(self.centres)]
        gradients = (
            distances.sum(axis=1, keepdims=True) * self.centres[chosen] - distances @ self.centres
        ) @ self.stretch.T
        return np.atleast_2d(np.cov(gradients.T))


@njit(cache=True, fastmath=True)
def _sum_cubes(products: Array, points: Array, sizes: Array, weights: Array) -> Array:
    sums = np.zeros(len(points))
    for i in range(len(points)):
        own, total = 0.0, 0.0
        for coordinate in points[i]:
            own += coordinate * coordinate
        for j in range(len(sizes)):
            square = max(own + sizes[j] - 2 * products[i, j], 0.0)
            total += weights[j] * square * np.sqrt(square)
        sums[i] = total
    return sums


def _distances(a: Array, b: Array) -> Array:
    return np.sqrt(np.maximum((a * a).sum(axis=1)[:, None] - 2 * a @ b.T + (b * b).sum(axis=1), 0))


def _fit(features: Features, u: Array, scaled: list[Array], error: Callable[[Radial], float], stretch: Array) -> Radial:
    coordinates, trend = features(u)
    centres = coordinates @ stretch
    # A little smoothing keeps near-duplicate points, and a trend with more terms than points, harmless.
    cubes = _distances(centres, centres) ** 3 + 1e-6 * np.eye(len(u))
    inverse = np.linalg.inv(np.block([[cubes, trend], [trend.T, -1e-7 * np.eye(trend.shape[1])]]))[:, : len(u)]
    # Rippa's (1999) formula gives the leave-one-out errors.
    fits = (Radial(features, stretch, centres, w, w[: len(u)] / np.diag(inverse)) for w in np.array(scaled) @ inverse.T)
    return min(fits, key=error)


def fit_radial(
    space: Space, u: Array, g: Array, close: Array, planes: Array, previous: Radial | None
) -> tuple[Radial, float]:
    """The best of a few fits, and its typical error at the points marked `close` to the limit state.

    The fits differ in the scale on which g is taken. Each round then stretches the directions in which
    the last fit bent most, so that a ridge in many variables is learnt as a function of few.
    """
    size, typical = u.shape[1], float(np.median(abs(g))) or 1.0
    # All have the sign of g and slope one at zero. The logarithms suit a capacity less a product, and the reverse.
    scaled = [g, typical * np.arcsinh(g / typical)]
    scaled += [-limit * np.log1p(-g / limit) for limit in (1.001 * g.max(), 1.2 * g.min()) if g.min() < 0 < g.max()]

    def error(fit: Radial) -> float:
        return float(np.mean(abs(fit.misses[close]) ** 1.5) ** (1 / 1.5))

    features = Features(space, planes / typical, size * (size + 3) <= len(u) and size <= 25)
    fit = partial(_fit, features, u, scaled, error)
    best = latest = fit(previous.stretch if previous else np.eye(size) / np.sqrt(size))
    for _ in range(0 if size == 1 or error(best) < 1e-3 * typical else 2 if previous else 4):
        sizes, axes = np.linalg.eigh(latest.bending(close | (np.arange(len(u)) % 3 == 0)))
        lengths = (np.maximum(sizes, 0) / (sizes.max() + 1e-300)) ** 0.4 + 0.02
        latest = fit(axes * lengths / np.linalg.norm(lengths))
        best = min(best, latest, key=error)
    return best, max(error(best), 1e-4 * typical)
