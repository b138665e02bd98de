"""From samples to a probability with its interval, and to moments."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from ..common.arrays import Array

KEPT_SAMPLES = 50_000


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


class WeightedSums:
    """The mean of independent terms, and its variance."""

    def __init__(self) -> None:
        self.count, self.total, self.squares, self.fourths = 0, 0.0, 0.0, 0.0
        self._unit = 0.0

    def add(self, terms: Array) -> None:
        # In units of the first terms, so that powers of tiny weights do not underflow.
        self._unit = self._unit or float(abs(terms).max())
        terms = terms / (self._unit or 1)
        self.count += len(terms)
        self.total += float(terms.sum())
        self.squares += float(terms @ terms)
        self.fourths += float((terms**4).sum())

    @property
    def mean(self) -> float:
        return self._unit * self.total / max(self.count, 1)

    @property
    def effective(self) -> float:
        return self.total**2 / self.squares if self.squares else 0.0

    def estimate(self, extra_cov: float = 0.0) -> dict[str, Any]:
        if self.total <= 0:
            return probability(0) | {"interval": (0.0, 1.0), "cov": np.inf}
        relative = max(self.squares / self.total**2 - 1 / self.count, 0)
        # Satterthwaite's degrees of freedom: a variance that rests on a few large terms widens the interval.
        freedom = 2 * (relative + extra_cov**2) ** 2 / (self.fourths / self.total**4)
        return estimated(self.mean, np.sqrt(relative + extra_cov**2), freedom)
