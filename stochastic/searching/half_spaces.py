"""The probability of a union or an intersection of half-spaces, to a small relative error however small it is.

Both are integrated on fixed points, so they are repeatable and cost no analyses.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from ...common.arrays import Array

_POINTS = 2**14


def _uniform_points(size: int) -> Array:
    from scipy.stats.qmc import Sobol

    return np.clip(Sobol(size, rng=0).random(_POINTS), 1e-12, 1 - 1e-12)


def _factor(alphas: Array) -> Array:
    return np.linalg.cholesky(alphas @ alphas.T + 1e-10 * np.eye(len(alphas)))


def union(alphas: Array, betas: Array) -> float:
    """P[any alpha . u > beta], by sampling inside each half-space in turn (Owen, Maximov and Chertkov 2019)."""
    if len(betas) == 1:
        return float(ndtr(-betas[0]))
    points = np.log(_uniform_points(len(betas) + 1))
    correlation, free = alphas @ alphas.T, ndtri_exp(points[:, 1:]) @ _factor(alphas).T
    total = 0.0
    for k, beta in enumerate(betas):
        depth = -ndtri_exp(points[:, 0] + log_ndtr(-beta))
        inside = free + np.outer(depth - free[:, k], correlation[k]) > betas
        total += ndtr(-beta) * np.mean(1 / np.maximum(inside.sum(axis=1), 1))
    return min(float(total), 1.0)


def intersection(alphas: Array, betas: Array) -> float:
    """P[every alpha . u > beta], by conditioning on one half-space after another (Genz 1992)."""
    order = np.argsort(-betas)
    factor, points = _factor(alphas[order]), np.log(_uniform_points(len(betas)))
    z, logarithm = np.zeros_like(points), np.zeros(_POINTS)
    for k, beta in enumerate(betas[order]):
        share = log_ndtr(-np.minimum((beta - z @ factor[k]) / factor[k, k], 40))
        z[:, k], logarithm = -ndtri_exp(points[:, k] + share), logarithm + share
    return float(np.exp(logarithm).mean())
