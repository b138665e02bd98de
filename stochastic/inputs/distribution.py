"""Probability distributions, each with a map from a standard normal variable that holds in the far tails."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...common.arrays import Array
from ...common.errors import InputError

# A fine grid in the standard normal variable, for integrals that have no closed form.
GRID = np.linspace(-10, 10, 8001)
GRID_WEIGHTS = np.exp(-(GRID**2) / 2) / np.exp(-(GRID**2) / 2).sum()


def normal_density(z: Array | float) -> Array:
    return np.exp(-np.square(z) / 2) / math.sqrt(2 * math.pi)


class Distribution:
    """`family` and `given` record how it was made, so that it can be made again with another mean."""

    family: str = "custom"
    given: Mapping[str, Any] = {}
    continuous = True
    data: Array | None = None  # what it was fitted to

    def from_normal(self, z: Array) -> Array:
        raise NotImplementedError

    def to_normal(self, x: Array) -> Array:
        raise NotImplementedError

    def pdf(self, x: Array) -> Array:
        raise NotImplementedError

    def slope(self, z: Array) -> Array:
        """The derivative of `from_normal`."""
        density = self.pdf(self.from_normal(z))
        return np.divide(normal_density(z), density, out=np.zeros_like(density), where=density > 0)

    @cached_property
    def mean(self) -> float:
        return float(GRID_WEIGHTS @ self.from_normal(GRID))

    @cached_property
    def std(self) -> float:
        return math.sqrt(GRID_WEIGHTS @ (self.from_normal(GRID) - self.mean) ** 2)

    def __repr__(self) -> str:
        shown = (f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in self.given.items())
        return f"{self.family}({', '.join(shown)})"


class Normal(Distribution):
    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std = mean, std

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def pdf(self, x: Array) -> Array:
        return normal_density(self.to_normal(x)) / self.std

    def slope(self, z: Array) -> Array:
        return np.full_like(z, self.std)


class Lognormal(Distribution):
    def __init__(self, log_mean: float, log_std: float) -> None:
        self.log_mean, self.log_std = log_mean, log_std
        self.mean = math.exp(log_mean + log_std**2 / 2)
        self.std = self.mean * math.sqrt(math.expm1(log_std**2))

    def from_normal(self, z: Array) -> Array:
        return np.exp(np.minimum(self.log_mean + self.log_std * z, 700))

    def to_normal(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, 0)) - self.log_mean) / self.log_std

    def pdf(self, x: Array) -> Array:
        return normal_density(self.to_normal(x)) / (self.log_std * np.maximum(x, 1e-300))

    def slope(self, z: Array) -> Array:
        return self.log_std * self.from_normal(z)


class Uniform(Distribution):
    def __init__(self, lower: float, upper: float) -> None:
        self.lower, self.width = lower, upper - lower
        self.mean, self.std = (lower + upper) / 2, self.width / math.sqrt(12)

    def from_normal(self, z: Array) -> Array:
        return self.lower + self.width * ndtr(z)

    def to_normal(self, x: Array) -> Array:
        return ndtri(np.clip((x - self.lower) / self.width, 0, 1))

    def pdf(self, x: Array) -> Array:
        return ((x >= self.lower) & (x <= self.lower + self.width)) / self.width

    def slope(self, z: Array) -> Array:
        return self.width * normal_density(z)


def _by_side(
    z: Array, below: Callable[[Array], Array], above: Callable[[Array], Array], least: float = 1e-300
) -> Array:
    """Invert each tail from its own small probability, since 1 - p would round to 1."""
    z = np.asarray(z, dtype=float)
    x, tail = np.empty(z.shape), np.maximum(ndtr(-abs(z)), least)
    x[z <= 0], x[z > 0] = below(tail[z <= 0]), above(tail[z > 0])
    return x


class FromScipy(Distribution):
    """Any frozen `scipy.stats` distribution."""

    @np.errstate(all="ignore")
    def __init__(self, frozen: Any) -> None:
        self.frozen, self.continuous = frozen, hasattr(frozen, "pdf")
        self.family, self.given = f"scipy.{frozen.dist.name}", dict(zip(_arguments(frozen), frozen.args)) | frozen.kwds
        median = frozen.median()
        if np.ndim(median) or not np.isfinite(median):
            raise InputError(f"{self!r} does not have valid parameters for one variable.")
        # Beyond these tail probabilities scipy's inverses fail, and the value has all but stopped changing.
        self._least = 1e-15 if not self.continuous else 1e-30 if np.isfinite(frozen.support()).all() else 1e-300
        # A law without a mean is analysed at its median.
        self.mean = float(frozen.mean() if np.isfinite(frozen.mean()) else median)
        self.std = float(frozen.std())

    def from_normal(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            return _by_side(z, self.frozen.ppf, self.frozen.isf, self._least)

    def to_normal(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            below, above = self.frozen.cdf(x), self.frozen.sf(x)
        return np.where(below < 0.5, ndtri(below), -ndtri(above))

    def pdf(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.frozen.pdf(x) if self.continuous else np.zeros_like(x)


def _arguments(frozen: Any) -> list[str]:
    return [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]


class Truncated(Distribution):
    """`base` limited to an interval and scaled up to a total probability of one."""

    def __init__(self, base: Distribution, lower: float, upper: float) -> None:
        self.base, self.lower, self.upper, self.continuous = base, lower, upper, base.continuous
        low, high = base.to_normal(np.array([lower, upper]))
        self._below, self._above = ndtr(low), ndtr(-high)
        self._mass = _normal_mass(low, high)
        self._low, self._high = low, high
        if not self._mass > 1e-280:
            raise InputError(f"the distribution has no probability between {lower:g} and {upper:g}. Widen the limits.")

    def from_normal(self, z: Array) -> Array:
        below, above = self._below + self._mass * ndtr(z), self._above + self._mass * ndtr(-z)
        inner = np.where(below < above, 1, -1) * ndtri(np.maximum(np.minimum(below, above), 1e-300))
        return np.clip(self.base.from_normal(inner), self.lower, self.upper)

    def to_normal(self, x: Array) -> Array:
        inner = np.clip(self.base.to_normal(x), self._low, self._high)
        below, above = _normal_mass(self._low, inner), _normal_mass(inner, self._high)
        return np.where(below < above, ndtri(below / self._mass), -ndtri(above / self._mass))

    def pdf(self, x: Array) -> Array:
        return self.base.pdf(x) * ((x >= self.lower) & (x <= self.upper)) / self._mass


def _normal_mass(low: Array, high: Array) -> Array:
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


class Piecewise(Distribution):
    """A density that is linear between points, in any scale."""

    def __init__(self, points: Sequence[float], density: Sequence[float]) -> None:
        x, f = np.array(points, dtype=float), np.array(density, dtype=float)
        if x.ndim != 1 or len(x) < 2 or x.shape != f.shape or not (np.diff(x) > 0).all():
            raise InputError("points must rise, with one density for each and at least two of them.")
        if f.min() < 0 or f.max() == 0:
            raise InputError("density cannot be negative, nor zero everywhere.")
        self.points, self.density = x, f / np.trapezoid(f, x)
        nodes, weights = np.polynomial.legendre.leggauss(2)
        at = (x[:-1] + np.outer(nodes + 1, np.diff(x)) / 2).ravel()
        mass = np.outer(weights, np.diff(x)).ravel() / 2 * self.pdf(at)
        self.mean = float(mass @ at)
        self.std = math.sqrt(mass @ (at - self.mean) ** 2)

    def from_normal(self, z: Array) -> Array:
        x, f = self.points, self.density
        return _by_side(z, lambda p: _quantile(x, f, p), lambda p: -_quantile(-x[::-1], f[::-1], p))

    def to_normal(self, x: Array) -> Array:
        below, above = _area(self.points, self.density, x), _area(-self.points[::-1], self.density[::-1], -x)
        return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))

    def pdf(self, x: Array) -> Array:
        return np.interp(x, self.points, self.density, left=0, right=0)


def _areas(x: Array, f: Array) -> Array:
    return np.concatenate([[0], np.cumsum(np.diff(x) * (f[1:] + f[:-1]) / 2)])


def _area(x: Array, f: Array, at: Array) -> Array:
    at = np.clip(at, x[0], x[-1])
    i = np.searchsorted(x[1:-1], at)
    return _areas(x, f)[i] + (at - x[i]) * (f[i] + np.interp(at, x, f)) / 2


def _quantile(x: Array, f: Array, p: Array) -> Array:
    areas = _areas(x, f)
    i = np.searchsorted(areas[1:-1], p)
    rest, slope = p - areas[i], (np.diff(f) / np.diff(x))[i]
    return x[i] + 2 * rest / (f[i] + np.sqrt(np.maximum(f[i] ** 2 + 2 * slope * rest, 0)))
