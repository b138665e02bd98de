"""The named distributions, from their moments or from their own parameters."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...common.errors import InputError, unknown
from .distribution import Distribution, FromScipy, Lognormal, Normal, Piecewise, Truncated, Uniform

_POSITIVE = ("log_std", "scale", "shape", "rate", "alpha", "beta")
_ALIASES = {"loc": "location", "mu": "log_mean", "sigma": "log_std", "a": "alpha", "b": "beta"}
_BOUNDED = ("uniform", "beta", "triangular", "piecewise")


def _scipy(name: str, *shapes: float, **placing: float) -> Distribution:
    # Imported late: scipy.stats takes longer to load than a whole analysis takes to run.
    from scipy import stats

    return FromScipy(getattr(stats, name)(*shapes, **placing))


def _cov(mean: float, std: float, location: float = 0.0) -> float:
    if mean <= location:
        raise InputError(f"mean must be greater than {location:g} for this distribution, and it is {mean:g}.")
    return std / (mean - location)


def _lognormal(mean: float, std: float) -> Distribution:
    variance = math.log1p(_cov(mean, std) ** 2)
    law = Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))
    law.mean, law.std = mean, std
    return law


def _gumbel(mean: float, std: float) -> Distribution:
    scale = std * math.sqrt(6) / math.pi
    return _scipy("gumbel_r", loc=mean - np.euler_gamma * scale, scale=scale)


def _weibull(mean: float, std: float, location: float = 0.0) -> Distribution:
    from scipy.optimize import brentq

    target = math.log1p(_cov(mean, std, location) ** 2)
    if not 1e-10 < target < 20:
        raise InputError("a Weibull law needs a cov between 0.00001 and 20,000.")
    shape = brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - target, 0.02, 1e6, xtol=1e-13)
    return _scipy("weibull_min", shape, loc=location, scale=(mean - location) / math.gamma(1 + 1 / shape))


def _beta(mean: float, std: float, lower: float = 0.0, upper: float = 1.0) -> Distribution:
    room = (mean - lower) * (upper - mean)
    if room <= std**2:
        raise InputError(
            f"no beta law on [{lower:g}, {upper:g}] has mean {mean:g} and deviation {std:g}. The mean must lie "
            f"inside, and the deviation must be below {math.sqrt(max(room, 0)):g}."
        )
    size = (room / std**2 - 1) / (upper - lower)
    return _scipy("beta", (mean - lower) * size, (upper - mean) * size, loc=lower, scale=upper - lower)


def _triangular(lower: float, mode: float, upper: float) -> Distribution:
    if not lower <= mode <= upper:
        raise InputError(f"mode ({mode:g}) must lie between lower and upper.")
    return _scipy("triang", (mode - lower) / (upper - lower), loc=lower, scale=upper - lower)


# For each family, the ways to give it. Wherever `std` appears, `cov` may stand in for it.
FAMILIES: dict[str, tuple[Callable[..., Distribution], ...]] = {
    "normal": (Normal,),
    "lognormal": (_lognormal, Lognormal),
    "gumbel": (_gumbel, lambda location, scale: _scipy("gumbel_r", loc=location, scale=scale)),
    "weibull": (_weibull, lambda shape, scale, location=0.0: _scipy("weibull_min", shape, loc=location, scale=scale)),
    "gamma": (
        lambda mean, std: _scipy("gamma", _cov(mean, std) ** -2, scale=std**2 / mean),
        lambda shape, scale: _scipy("gamma", shape, scale=scale),
        lambda shape, rate: _scipy("gamma", shape, scale=1 / rate),
    ),
    "uniform": (Uniform, lambda mean, std: Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)),
    "exponential": (
        lambda rate, location=0.0: _scipy("expon", loc=location, scale=1 / rate),
        lambda mean: _scipy("expon", scale=1 / _cov(mean, 1)),
        lambda mean, std: _scipy("expon", loc=mean - std, scale=std),
    ),
    "beta": (
        _beta,
        lambda alpha, beta, lower=0.0, upper=1.0: _scipy("beta", alpha, beta, loc=lower, scale=upper - lower),
    ),
    "triangular": (_triangular,),
    "piecewise": (Piecewise,),
    "hidden": (lambda: distribution("uniform", lower=0.0, upper=1.0),),
}


def distribution(family: str, /, **given: Any) -> Distribution:
    """A distribution by name: one of `FAMILIES`, or "scipy.NAME" with that distribution's own keywords.

    `mean`, `std` and `cov` are those of the variable itself, before any truncation. `lower` and `upper`
    truncate a family that has no bounds of its own. A deviation of zero gives a constant.
    """
    for key, value in given.items():
        if not np.isfinite(np.asarray(value, dtype=float)).all():
            raise InputError(f"{key} must be a finite number.")
        if key in ("lower", "upper") and np.ndim(value):
            raise InputError(f"{key} must be one number, not a list.")
    if given.get("lower", -math.inf) >= given.get("upper", math.inf):
        raise InputError(f"lower ({given['lower']:g}) must be less than upper ({given['upper']:g}).")
    values = dict(given)
    limits = {} if family in _BOUNDED else {key: values.pop(key) for key in ("lower", "upper") if key in values}
    try:
        law = _any_scipy(family, values) if family.startswith("scipy.") else _named(family, values)
    except OverflowError:
        raise InputError("these parameters give numbers too large to hold. Check them, or change units.") from None
    if limits and law.std != 0:
        law = Truncated(law, limits.get("lower", -math.inf), limits.get("upper", math.inf))
    law.family, law.given = family, given
    return law


def _any_scipy(family: str, values: dict[str, Any]) -> Distribution:
    from scipy import stats

    names = [name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous | stats.rv_discrete)]
    name = family.removeprefix("scipy.")
    if name not in names:
        raise unknown("scipy distribution", name, names)
    try:
        return _scipy(name, **values)
    except TypeError:
        shapes = getattr(stats, name).shapes
        raise InputError(f"{family} takes {shapes + ', ' if shapes else ''}loc and scale.") from None


def _named(family: str, values: dict[str, Any]) -> Distribution:
    if family not in FAMILIES:
        raise unknown("distribution", family, [*FAMILIES, "scipy.NAME"])
    signatures = [inspect.signature(way) for way in FAMILIES[family]]
    keys = list(dict.fromkeys(key for signature in signatures for key in signature.parameters))
    values = {_ALIASES[k] if _ALIASES.get(k) in keys else k: v for k, v in values.items()}
    for key, value in values.items():
        if key not in keys and not (key == "cov" and "std" in keys):
            raise unknown("key", key, keys + ["cov"] * ("std" in keys))
        if np.ndim(value) != (family == "piecewise"):
            raise InputError(f"{key} must be {'a list of numbers' if family == 'piecewise' else 'one number'}.")
        if key in ("std", "cov") and value < 0:
            raise InputError(f"{key} cannot be negative, and it is {value:g}.")
        if key in _POSITIVE and value <= 0:
            raise InputError(f"{key} must be greater than zero, and it is {value:g}.")
    if "cov" in values and "mean" in values:
        if "std" in values:
            raise InputError("give std or cov, not both.")
        values["std"] = abs(values["mean"]) * values.pop("cov")
    for way, signature in zip(FAMILIES[family], signatures):
        needed = {key for key, parameter in signature.parameters.items() if parameter.default is parameter.empty}
        if needed <= set(values) <= set(signature.parameters):
            return Normal(values["mean"], 0.0) if values.get("std") == 0 else way(**values)
    ways = "; or ".join(", ".join(signature.parameters) for signature in signatures)
    raise InputError(f"a {family} distribution takes: {ways.replace(' std', ' std (or cov)')}.")


def with_moments(law: Distribution, mean: float, std: float | None = None) -> Distribution:
    """The same kind of law with another mean. Unless `std` is given, it keeps the std or cov that it was given."""
    given = dict(law.given)
    if "mean" in given:
        if std is not None:
            given = {key: value for key, value in given.items() if key != "cov"} | {"std": std}
        return distribution(law.family, **given | {"mean": mean})
    std = law.std if std is None else std
    if law.family in ("lognormal", "gumbel", "weibull", "gamma", "uniform") and not isinstance(law, Truncated):
        kept = {"location": given["location"]} if law.family == "weibull" and "location" in given else {}
        return distribution(law.family, mean=mean, std=std, **kept)
    return _Moved(law, mean, std)


def moments_given(law: Distribution) -> tuple[float, float]:
    """The mean and deviation that `with_moments` replaces: those before truncation, where they were given."""
    source = law.base if isinstance(law, Truncated) and "mean" in law.given else law
    return source.mean, source.std


class _Moved(Distribution):
    """A law shifted and stretched to a mean and a deviation."""

    def __init__(self, base: Distribution, mean: float, std: float) -> None:
        self.base, self.mean, self.std, self.continuous = base, mean, std, base.continuous
        self.stretch = std / base.std if math.isfinite(base.std) else 1.0
        self.family, self.given = f"moved {base.family}", {"to": mean}

    def from_normal(self, z: Any) -> Any:
        return self.mean + self.stretch * (self.base.from_normal(z) - self.base.mean)

    def to_normal(self, x: Any) -> Any:
        return self.base.to_normal(self.base.mean + (x - self.mean) / self.stretch)

    def pdf(self, x: Any) -> Any:
        return self.base.pdf(self.base.mean + (x - self.mean) / self.stretch) / self.stretch


normal = partial(distribution, "normal")
lognormal = partial(distribution, "lognormal")
uniform = partial(distribution, "uniform")
