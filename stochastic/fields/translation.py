"""Non-Gaussian fields as a map of a Gaussian one, whose correlation is chosen to give the one asked for.

See Grigoriu 1995. Each map's Hermite series makes the field's correlation a power series in its image's.
"""

import math

import numpy as np
from scipy.special import betaincinv, betaln, factorial, ndtr, xlog1py, xlogy

from ...common.arrays import Array
from ...common.errors import InputError

_TERMS = 14
_Z, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


class BetaMap:
    """From a standard normal value to a standardised Beta one, at each node. The moments are those on 0 to 1."""

    def __init__(self, mean: Array, std: Array) -> None:
        self._varies = std > 0
        self._mean, self._std = np.where(self._varies, mean, 0.5), np.where(self._varies, std, 1e-3)
        size = self._mean * (1 - self._mean) / self._std**2 - 1
        self._p, self._q = self._mean * size, (1 - self._mean) * size

    @np.errstate(all="ignore")
    def __call__(self, z: Array, order: int = 0) -> Array:
        """Or its first or second derivative."""
        p, q, low = self._p, self._q, z < 0
        tail = betaincinv(np.where(low, p, q), np.where(low, q, p), ndtr(-abs(z)))
        x = np.where(low, tail, 1 - tail)
        if not order:
            return np.asarray((x - self._mean) / self._std)
        slope = np.exp(-z * z / 2 + betaln(p, q) - xlogy(p - 1, x) - xlog1py(q - 1, -x)) / math.sqrt(2 * math.pi)
        found = slope if order == 1 else -slope * (z + slope * ((p - 1) / x - (q - 1) / (1 - x)))
        return np.asarray(np.nan_to_num(found, posinf=0, neginf=0) / self._std)

    def series(self) -> Array:
        """Indexed [degree from one, node]."""
        basis = np.polynomial.hermite_e.hermevander(_Z, _TERMS) / np.sqrt(factorial(np.arange(_TERMS + 1)))
        return np.asarray((basis.T * _WEIGHTS)[1:] @ self(_Z[:, None]))


def lognormal_series(cov: Array) -> Array:
    degrees = np.arange(1, _TERMS + 1)[:, None]
    return np.asarray(np.sqrt(np.log1p(cov**2) ** (degrees - 1) / factorial(degrees)))


def image_correlation(target: Array, series: Array, importance: Array) -> Array:
    """`importance` weighs the nodes, in judging whether the target was reached."""
    series = series / np.maximum(np.linalg.norm(series, axis=0), 1e-300)
    image, missed = np.empty_like(target), 0.0
    for rows in np.array_split(np.arange(len(target)), 1 + target.size // 50_000):
        products, guess = series[:, rows, None] * series[:, None, :], target[rows]
        for _ in range(20):
            value, slope = np.zeros((2, *guess.shape))
            for product in products[::-1]:
                value, slope = (value + product) * guess, slope * guess + value + product
            before, guess = guess, np.clip(guess - (value - target[rows]) / np.maximum(slope, 0.02), -1, 1)
            if abs(guess - before).max() < 1e-10:
                break
        image[rows] = guess
        missed += importance[rows] @ (value - target[rows]) ** 2 @ importance
    if missed > 0.02**2 * (importance @ target**2 @ importance):
        raise InputError(
            "correlation: distributions this skewed cannot have it. Lower the deviation, or use a correlation that "
            "is less negative."
        )
    return image
