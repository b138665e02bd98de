"""A random field by the Karhunen-Loeve expansion, or by nodal values reduced to their leading eigenvectors.

The first is as in Rahman and Chakraborty 2011, eqs. 3 and 4; the second as in Belytschko and Liu 1992, section 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError, located
from ...common.fingerprints import digest
from ...common.threads import one_thread
from ...formulas import Expr, Formula, apply, check_name, parse, symbol, symbols_in, value_of
from ...formulas.graph import call
from ..inputs.distribution import Distribution
from ..inputs.families import normal
from ..methods.settings import choose, require
from .correlation import Correlation
from .grid import Grid
from .translation import BetaMap, image_correlation, lognormal_series

MAX_NODES, MAX_TERMS = 5000, 900
_USUAL_NODES = (401, 1000, 1400)
Span = Sequence[float] | None


class RandomField:
    """It varies along those of `x`, `y` and `z` that are given a span. `mean`, `std` and `cov` may depend on position.

    Use `formula` in a material or a load, and add `variables` to the problem's. The expansion has `terms` terms, or
    as many as keep the share `variance`. `eigenvalues` are shares of the variance of the Gaussian image.
    """

    def __init__(
        self,
        name: str,
        dist: str,
        mean: Formula,
        std: Formula | None = None,
        cov: Formula | None = None,
        x: Span = None,
        y: Span = None,
        z: Span = None,
        length: float | Sequence[float] | None = None,
        correlation: Formula = "exponential",
        terms: int | None = None,
        variance: float = 0.9,
        expansion: str = "karhunen_loeve",
        nodes: int | Sequence[int] | None = None,
        lower: float = 0.0,
        upper: float = 1.0,
    ) -> None:
        check_name(name)
        choose("dist", dist, ("normal", "lognormal", "beta"))
        choose("expansion", expansion, ("karhunen_loeve", "nodal"))
        require("terms", terms, 1, MAX_TERMS)
        require("variance", variance, 0.01, 1)
        spans = {axis: span for axis, span in zip("xyz", (x, y, z)) if span is not None}
        if not spans or not all(np.shape(span) == (2,) and span[0] < span[1] for span in spans.values()):
            raise InputError("give the span of each axis that the field varies along, low end first: x = [-5, 5].")
        if (std is None) == (cov is None):
            raise InputError("give either std or cov.")
        if dist != "beta" and (lower, upper) != (0, 1):
            raise InputError("only a beta field has lower and upper bounds. Remove them.")
        self.name, self.dist, self.axes, self._bounds = name, dist, "".join(spans), (lower, upper)
        with located("mean"):
            self._mean = parse(mean, self.axes)
        with located("cov" if std is None else "std"):
            self._std = parse(cov or 0, self.axes) * apply("abs", self._mean) if std is None else parse(std, self.axes)
        for axis in set(symbols_in(self._mean, self._std)) - set(self.axes):
            raise InputError(f"its mean or deviation uses {axis}, so give it a span along {axis} too.")
        shape = Correlation(correlation, length, self.axes)
        box = np.array(list(spans.values()), dtype=float)
        self.lengths = shape.reach(np.diff(box)[:, 0])
        self.grid = Grid(box, self._counts(box, nodes, expansion == "nodal"), expansion != "nodal")
        with one_thread():
            self._expand(self._image(shape.matrix(self.grid.nodes)), terms, variance)

    def _counts(self, box: Array, nodes: int | Sequence[int] | None, nodal: bool) -> list[int]:
        across = np.diff(box)[:, 0] / self.lengths
        if nodes is None:
            even = np.maximum(across, 1)
            counts = np.maximum(even * (_USUAL_NODES[len(box) - 1] / even.prod()) ** (1 / len(box)), 2.02 * across + 2)
            counts = np.maximum(np.minimum(counts, 6 * across + 2) if nodal else counts, 4).round()
        elif np.size(nodes) not in (1, len(box)) or np.min(nodes) < (2 if nodal else 4):
            raise InputError(f"nodes: give one count, or one for each axis, of at least {2 if nodal else 4}.")
        else:
            counts = np.broadcast_to(np.array(nodes, dtype=float), len(box))
        if counts.prod() > MAX_NODES:
            raise InputError(
                f"the field's mesh would have {counts.prod():,.0f} nodes, and the limit is {MAX_NODES:,}. "
                "Give it fewer, a smaller span or a longer correlation length."
            )
        for axis, count, needed in zip(self.axes, counts, np.ceil(1.98 * across) + 1):
            if count < needed:
                raise InputError(
                    f"nodes: the field's mesh is too coarse for its correlation length. It needs {needed:.0f} along "
                    f"{axis}."
                )
        return [int(count) for count in counts]

    def _image(self, target: Array) -> Array:
        """The correlation of the Gaussian image."""
        nodes, (lower, upper) = self.grid.nodes, self._bounds
        mean, std = value_of([self._mean, self._std], dict(zip(self.axes, nodes)), nodes.shape[1])
        needs = {"the mean must be finite, and the deviation not below zero": np.isfinite(mean + std) & (std >= 0)}
        if self.dist == "lognormal":
            needs["a lognormal field's mean must be greater than zero"] = mean > 0
        if self.dist == "beta":
            room, slack = (mean - lower) * (upper - mean), 1e-12 * (upper - lower) ** 2
            std = np.where(std**2 < slack**2, 0, std)
            limit = f"no Beta law on {lower:g} to {upper:g} has these moments: std^2 >= (mean - lower)(upper - mean)"
            needs[limit] = (lower < upper) & ((std**2 < room) | (std == 0) & (room >= -slack))
        for need, holds in needs.items():
            for k in np.flatnonzero(~holds):
                place = ", ".join(f"{axis} = {at:g}" for axis, at in zip(self.axes, nodes[:, k]))
                raise InputError(f"{need}. At {place}, the mean is {mean[k]:g} and std {std[k]:g}.")
        self._map = BetaMap((mean - lower) / (upper - lower), std / (upper - lower)) if self.dist == "beta" else None
        if self.dist == "normal":
            return target
        series = self._map.series() if self._map else lognormal_series(std / mean)
        return image_correlation(target, series, self.grid.shares * std**2)

    def _expand(self, image: Array, terms: int | None, variance: float) -> None:
        roots = np.sqrt(self.grid.shares if self.grid.smooth else np.full(len(image), 1 / len(image)))
        sizes, vectors = (part[..., ::-1] for part in np.linalg.eigh(image * roots * roots[:, None]))
        if sizes[sizes < 0].sum() < -0.03:
            raise InputError(
                f"correlation: no {self.dist} field has it: its Gaussian image would not be positive definite. "
                "Lower the deviation, or use an exponential correlation."
            )
        self.eigenvalues = sizes[sizes > 1e-12]
        count = terms or int(np.searchsorted(np.cumsum(self.eigenvalues), variance - 1e-9)) + 1
        if count > MAX_TERMS:
            raise InputError(f"variance: it takes {count:,} terms, and the limit is {MAX_TERMS}. Ask for less.")
        count = min(count, len(self.eigenvalues))
        signs = np.sign(np.linspace(2, 1, len(image)) ** 8 @ vectors[:, :count] + 1e-300)
        self._modes = (vectors[:, :count] * signs * np.sqrt(sizes[:count]) / roots[:, None]).T.copy()
        mapped = self._map(np.ones(len(image))).tobytes() if self._map else b""
        self._digest = digest(
            self.name,
            self.axes,
            self.grid.smooth,
            self.grid.counts,
            self.grid.spans.tobytes(),
            self._modes.tobytes(),
            mapped,
        )
        self._tables: dict[tuple[int, ...], tuple[bytes, Array]] = {}

    @cached_property
    def variables(self) -> dict[str, Distribution]:
        return {f"{self.name}_{k + 1}": normal(mean=0, std=1) for k in range(len(self._modes))}

    @cached_property
    def variance_kept(self) -> float:
        """The share of the Gaussian image's variance that is left, on average over the span, once interpolated."""
        low, high = self.grid.spans.T
        points = (low + (high - low) * (np.arange(4000)[:, None] * np.sqrt([2, 3, 5])[: len(low)] % 1)).T
        modes = [self.grid.read(self.grid.table(mode), points, [0] * len(low)) for mode in self._modes]
        return min(float(np.square(modes).sum(axis=0).mean()), 1.0)

    @property
    def formula(self) -> Expr:
        shape = call(Shape(self, (0,) * len(self.axes)), [*map(symbol, self.axes), *map(symbol, self.variables)])
        if self.dist == "lognormal":
            spread = apply("log", 1 + (self._std / self._mean) ** 2)
            return self._mean * apply("exp", apply("sqrt", spread) * shape - 0.5 * spread)
        value = self._mean + self._std * shape
        return apply("min", apply("max", value, self._bounds[0]), self._bounds[1]) if self._map else value

    def sample(self, normals: Array, points: Array) -> Array:
        """The field for given values of its `variables`, at points indexed [point, axis of the field]."""
        known = dict(zip(self.variables, normals)) | dict(zip(self.axes, np.reshape(points, (-1, len(self.axes))).T))
        return value_of([self.formula], known, len(points))[0]

    def table(self, normals: Array, by: tuple[int, ...]) -> Array:
        """Of the standardised field, differentiated by the variables with the numbers `by`."""
        if by not in self._tables or self._tables[by][0] != normals.tobytes():
            values = self._modes[list(by)].prod(axis=0)
            if len(normals):
                image = normals @ self._modes
                values = values * (self._map(image, len(by)) if self._map else image)
            self._tables[by] = normals.tobytes(), self.grid.table(values)
        return self._tables[by][1]

    def __repr__(self) -> str:
        kept = f"{len(self._modes)} terms keep {self.variance_kept:.1%} of the variance"
        return f"{self.dist} field along {', '.join(self.axes)}: {kept}"


@dataclass(frozen=True)
class Shape:
    """The standardised field as a function in a formula. `orders` and `by` say how it has been differentiated."""

    field: RandomField
    orders: tuple[int, ...]
    by: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.field._digest} {self.orders} {self.by}"

    @property
    def varies_over(self) -> tuple[str, dict[str, float]]:
        """Its name and correlation lengths, for a solver to hold its own mesh against."""
        return self.field.name, dict(zip(self.field.axes, self.field.lengths.tolist()))

    def __call__(self, args: Sequence[Array], context: Any) -> Array:
        field, count = self.field, len(self.orders)
        points = np.array(np.broadcast_arrays(*args[:count]))
        for axis, at, (low, high) in zip(field.axes, points, field.grid.spans):
            if not low - 1e-3 * (high - low) <= at.min() <= at.max() <= high + 1e-3 * (high - low):
                raise AnalysisError(
                    f"the field {field.name} spans {axis} = {low:g} to {high:g}, but is needed from {at.min():g} to "
                    f"{at.max():g}. Widen its span."
                )
        if any(np.ptp(normal) for normal in args[count:] if len(normal) > 1):
            columns = np.array(np.broadcast_arrays(*args)).T
            return np.concatenate([self(list(column[:, None]), context) for column in columns])
        normals = np.array([normal[0] for normal in args[count:]])
        return field.grid.read(field.table(normals, self.by), points, self.orders)

    def slope(self, i: int, args: Sequence[Expr]) -> Expr:
        count = len(self.orders)
        if i < count:
            return call(replace(self, orders=tuple(order + (k == i) for k, order in enumerate(self.orders))), args)
        # A Gaussian field is linear in its variables, so its slope by one is a fixed mode.
        by = tuple(sorted((*self.by, i - count)))
        return call(replace(self, by=by), args if self.field.dist == "beta" else args[:count])
