"""What a method returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.display import html_table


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

    def joint_density(self, first: str, second: str, bins: int = 50) -> tuple[Array, Array, Array]:
        """Bin centres for two outputs, and their joint probability density indexed [first, second]."""
        pairs = np.column_stack([self.samples[first], self.samples[second]])
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        low, high = np.quantile(pairs, [0.002, 0.998], axis=0)
        pad = np.maximum(0.05 * (high - low), 1e-9 * abs(high) + 1e-300)
        counts, *edges = np.histogram2d(pairs[:, 0], pairs[:, 1], bins, np.column_stack([low - pad, high + pad]))
        x, y = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
        return x, y, counts / (len(pairs) * np.outer(*map(np.diff, edges)))

    def as_dict(self) -> dict[str, Any]:
        """Plain numbers, lists and text, ready for JSON."""
        return {key: value for key, value in plain(self).items() if value not in (None, {}) or key == "beta"}

    def _repr_html_(self) -> str:
        interval = self.interval and "{:.3g} to {:.3g}".format(*self.interval)
        row = [self.method, self.pf, interval, self.beta, self.evaluations, self.solves]
        return html_table(["method", "pf", "95% interval", "beta", "evaluations", "solves"], [row], self.warnings)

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
