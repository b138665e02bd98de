"""A mixture of normal densities to sample from, and the weights that undo the choice."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ...common.arrays import Array


@dataclass(frozen=True)
class Mixture:
    """One row of `centres` and of `deviations` for each component; its variables are independent."""

    shares: Array
    centres: Array
    deviations: Array

    @staticmethod
    def at(centres: Array, shares: Array | None = None, deviation: float = 1.0) -> "Mixture":
        shares = np.ones(len(centres)) if shares is None else shares
        return Mixture(shares / shares.sum(), centres, np.full(centres.shape, deviation))

    def blend(self, other: "Mixture", share: float) -> "Mixture":
        return Mixture(
            np.concatenate([(1 - share) * self.shares, share * other.shares]),
            np.vstack([self.centres, other.centres]),
            np.vstack([self.deviations, other.deviations]),
        )

    def widened(self) -> "Mixture":
        """As wide as can be without the weights falling apart, which is less the more variables there are."""
        return Mixture(self.shares, self.centres, self.deviations * (1 + 1 / np.sqrt(self.centres.shape[1])))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and for each the standard normal density over the mixture's."""
        which = rng.choice(len(self.shares), count, p=self.shares)
        u = self.centres[which] + self.deviations[which] * rng.standard_normal((count, self.centres.shape[1]))
        precision, squares = self.deviations**-2, u * u
        constant = np.log(self.shares + 1e-300) - (np.log(self.deviations) + precision * self.centres**2 / 2).sum(
            axis=1
        )
        logarithms = constant + u @ (precision * self.centres).T - squares @ precision.T / 2
        return u, np.exp(-squares.sum(axis=1) / 2 - logsumexp(logarithms, axis=1))


def fit_mixture(u: Array, weights: Array, seeds: Array, rng: np.random.Generator) -> Mixture:
    """A mixture that covers weighted points, by k-means from `seeds` and more. It errs wide, which is the safe way."""
    weights = weights / weights.sum()
    effective = 1 / (weights @ weights)
    count = int(np.clip(effective / (10 * u.shape[1] + 20), 1, 12))
    points = u[rng.choice(len(u), 3000, p=weights)]
    centres = seeds if len(seeds) else points[:1]
    for _ in range(count - len(centres)):
        gaps = _distances(points, centres).min(axis=1) ** 2 + 1e-12
        centres = np.vstack([centres, points[rng.choice(len(points), p=gaps / gaps.sum())]])
    for _ in range(6):
        nearest = _distances(points, centres).argmin(axis=1)
        centres = np.array([points[nearest == k].mean(axis=0) for k in np.unique(nearest)])
    clusters = [points[nearest == k] for k in np.unique(nearest)]
    shares = np.array([len(cluster) for cluster in clusters]) / len(points)
    # A small cluster's spread is mostly noise, so it is drawn toward one.
    trust = (shares * effective / (shares * effective + 10))[:, None]
    variances = trust * np.array([cluster.var(axis=0) for cluster in clusters]) + 1 - trust
    shares = shares + 0.02
    return Mixture(shares / shares.sum(), centres, np.sqrt(np.maximum(variances, 0.6)))


def _distances(points: Array, centres: Array) -> Array:
    """Squared."""
    return np.maximum((points**2).sum(axis=1)[:, None] - 2 * points @ centres.T + (centres**2).sum(axis=1), 0)
