"""What a method returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from ..common.arrays import Array

KEPT_SAMPLES = 50_000


@dataclass(frozen=True, kw_only=True)
class Result:
    """`evaluations` counts the points asked for, and `solves` the analyses really run for them.

    `interval` is a 95% interval for the error of sampling, and `cov` that error's relative size.
    `statistics` and `samples` describe the model's outputs and g; only the first samples are kept.
    """

    method: str
    pf: float
    beta: float
    evaluations: int
    solves: int
    seconds: float
    interval: tuple[float, float] | None = None
    cov: float | None = None
    warnings: tuple[str, ...] = ()
    statistics: dict[str, dict[str, float]] = field(default_factory=dict)
    samples: dict[str, Array] = field(default_factory=dict, repr=False)

    def density(self, name: str, bins: int = 60) -> tuple[Array, Array]:
        """Bin centres and the probability density of an output."""
        values = self.samples[name][np.isfinite(self.samples[name])]
        low, high = np.quantile(values, [0.0005, 0.9995])
        pad = max(0.05 * (high - low), 1e-9 * abs(high), 1e-300)
        counts, edges = np.histogram(values, bins, (low - pad, high + pad))
        return (edges[1:] + edges[:-1]) / 2, counts / (len(values) * np.diff(edges))

    def as_dict(self) -> dict[str, Any]:
        """Plain numbers, lists and text, ready for JSON."""
        return {key: value for key, value in plain(self).items() if value not in (None, {}) or key == "beta"}

    def __str__(self) -> str:
        interval = f" (95%: {self.interval[0]:.3g} to {self.interval[1]:.3g})" if self.interval else ""
        cost = f"{self.evaluations:,} evaluations, {self.solves:,} solves, {self.seconds:.3g} s"
        lines = [f"{self.method}: pf = {self.pf:.4g}{interval}, beta = {self.beta:.4f}; {cost}"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so those become null."""
    if is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.repr}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def probability(pf: float) -> dict[str, Any]:
    pf = min(max(float(pf), 0.0), 1.0)
    return {"pf": pf, "beta": float(-ndtri(pf))}


def counted(failures: int, count: int) -> dict[str, Any]:
    """A probability from a count, with Clopper and Pearson's exact interval; one-sided if nothing or all failed."""
    low = betaincinv(failures, count - failures + 1, 0.05 if failures == count else 0.025) if failures else 0.0
    high = betaincinv(failures + 1, count - failures, 0.975 if failures else 0.95) if failures < count else 1.0
    cov = math.sqrt((1 - failures / count) / failures) if failures else math.inf
    return probability(failures / count) | {"interval": (float(low), float(high)), "cov": cov}


def estimated(pf: float, cov: float, freedom: float) -> dict[str, Any]:
    """A probability with a relative error. The interval is even in the logarithm, as such estimates are skewed."""
    reach = math.exp(min(stdtrit(max(freedom, 2), 0.975) * math.sqrt(math.log1p(cov**2)), 50))
    return probability(pf) | {"interval": (min(pf / reach, 1.0), min(pf * reach, 1.0)), "cov": float(cov)}


class Tally:
    """Means and deviations over any number of batches, in fixed memory. Values that are not finite are left out."""

    def __init__(self) -> None:
        self._moments: dict[str, tuple[int, float, float]] = {}
        self._kept: dict[str, Array] = {}

    def add(self, columns: Mapping[str, Array]) -> None:
        for name, values in columns.items():
            kept = self._kept.get(name, np.zeros(0))
            if len(kept) < KEPT_SAMPLES:
                self._kept[name] = np.concatenate([kept, values[: KEPT_SAMPLES - len(kept)]])
            values = values[np.isfinite(values)]
            if len(values):
                count, mean, squares = self._moments.get(name, (0, 0.0, 0.0))
                shift, total = values.mean() - mean, count + len(values)
                with np.errstate(over="ignore"):
                    squares += values.var() * len(values) + shift**2 * count * len(values) / total
                self._moments[name] = (total, mean + shift * len(values) / total, squares)

    def fields(self) -> dict[str, Any]:
        statistics = {
            name: {"mean": float(mean), "std": math.sqrt(squares / max(count - 1, 1))}
            for name, (count, mean, squares) in self._moments.items()
        }
        return {"statistics": statistics, "samples": {name: self._kept[name] for name in statistics}}
