"""A straight crack on a numerical kernel: K is tabulated against size, with its slope, and interpolated.

The table is one solve. It holds each load case apart, and its ends lie on a coarse lattice. Samples that differ only in
their loads, their growth law and their sizes therefore share a few tables.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import FracturaError, Severed
from ...formulas import Expr, symbols_in, value_of
from ..criteria import mixed_mode_with_slopes
from ..part_model import PartModel
from .law import Paris, Rates
from .life import Track, logarithm
from .model import SIZE, Fatigue

_MOST_NODES, _TOLERANCE = 32, 3e-3  # of a midpoint before it joins the table, which leaves a sixteenth of that
_FACTORS = ("K_I", "K_II", "K_III")
TURNS = 'the crack would turn by over 10 degrees, but is grown straight. Set path = "curved"'


class Tabulated(Fatigue):
    """`model` has the input `SIZE`. `sites` are the tips that are watched; the worst drives the crack."""

    def __init__(self, at_start: PartModel, model: PartModel, law: Paris, initial: Expr, sites: Sequence[str]) -> None:
        super().__init__(at_start, law, [*model.inputs, *symbols_in(initial)], (*_FACTORS, "K_eff", "kink_angle", "J"))
        self._model, self._initial, self._sites, self._unit = model, initial, tuple(sites), model.reference[SIZE]
        self._scales, self._has_rest = model.load_scales()
        self._others = [name for name in model.inputs if name not in (SIZE, *self._scales)]
        self._shape = (len(self._scales) + self._has_rest, len(sites), 3)
        self._node = lru_cache(maxsize=256)(self._analyse)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_node"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _node=lru_cache(maxsize=256)(self._analyse))

    def identity(self) -> object:
        return self._model.fingerprint(), self._sites, self._scales

    def _units(self, values: dict[str, Array], count: int) -> Array:
        """The load at which each case is solved. A pin bears on one side or the other, so the sign is kept."""
        units = [np.where(values[name] < 0, -1, 1) * (abs(self._model.reference[name]) or 1) for name in self._scales]
        return np.reshape(units, (-1, count)).T

    @np.errstate(all="ignore")
    def keys(self, x: Array) -> Array:
        values, count = dict(zip(self.inputs, x.T)), len(x)
        first = np.log2(np.maximum(value_of([self._initial], values, count)[0] / self._unit, 1e-300))
        last = np.maximum(np.log2(self.law.rates(values, count).final_size / self._unit), first + 0.1)
        # The odd offsets keep round sizes away from a change of table.
        ends = [2 * np.floor(first / 2 + 0.25) - 0.5, np.minimum(np.ceil(2 * last - 0.37) / 2 + 0.19, 30)]
        return np.column_stack([*ends, self._units(values, count), *(values[name] for name in self._others)])

    def _analyse(self, rest: tuple[float, ...], by: tuple[str, ...], size: float) -> tuple[Array, Array]:
        """Each case's K over the root of the size, with its slopes as a last index; and J over K^2, and the
        cautions.
        """
        model, units = self._model, np.array(rest[: len(self._scales)])
        known, rows = dict(zip(self._others, rest[len(units) :])) | {SIZE: math.exp(size)}, []
        picked = [model.outputs.index(f"{name}_{site}") for site in self._sites for name in _FACTORS]
        for loads in [*np.diag(units), *[0 * units] * self._has_rest]:
            values = known | dict(zip(self._scales, loads))
            outcome, slopes = model.with_slopes(np.array([[values[name] for name in model.inputs]]), (SIZE, *by))
            if outcome.severed is not None and outcome.severed[0]:
                raise Severed("the crack leaves no ligament.")
            K = np.array(list(outcome.outputs.values()))[picked]
            slopes = slopes[picked, :, 0] * [math.exp(size), *[1] * len(by)]
            rows.append(np.column_stack([K, slopes[:, :1] - K / 2, slopes[:, 1:]]) / math.exp(size / 2))
            if len(rows) == 1:
                square = sum(outcome.outputs[name] ** 2 for name in _FACTORS)
                extra = np.concatenate([outcome.outputs["J"] / np.maximum(square, 1e-300), *outcome.cautions.values()])
        table = np.array(rows)
        table[: len(units)] -= table[-1] * self._has_rest
        return table.reshape(-1, 2 + len(by)), extra

    def _nodes(self, key: Array, by: tuple[str, ...]) -> tuple[dict[float, tuple[Array, Array]], bool]:
        """The table, and whether it ends early for a reason other than that the part is cut through."""
        at = partial(self._node, tuple(key[2:].tolist()), by)
        low, high = (math.log(self._unit) + math.log(2) * end for end in key[:2].tolist())
        nodes, size, beyond, failed = {low: at(low)}, low, math.inf, False
        while size < high and beyond - size > 0.02:
            trial = min(size + 2 * math.log(2), high, (size + beyond) / 2)
            try:
                nodes[trial], size = at(trial), trial
            except FracturaError as error:
                beyond, failed = trial, not isinstance(error, Severed)
        if len(nodes) < 2:
            nodes[low - 0.1] = at(low - 0.1)
        doubtful, first = list(zip(sorted(nodes), sorted(nodes)[1:])), float(np.linalg.norm(nodes[low][0][:, 0]))
        while doubtful and len(nodes) < _MOST_NODES:
            start, end = doubtful.pop(0)
            middle, (a, b) = (start + end) / 2, (nodes[start][0], nodes[end][0])
            nodes[middle] = at(middle)
            miss = np.linalg.norm(
                (a[:, 0] + b[:, 0]) / 2 + (end - start) * (a[:, 1] - b[:, 1]) / 8 - nodes[middle][0][:, 0]
            )
            # Where K has grown several times over, the crack spends few cycles.
            scale = float(np.linalg.norm(a[:, 0]))
            if miss > _TOLERANCE * scale * max(1, scale / max(first, 1e-300)) ** 2 and end - start > 0.02:
                doubtful += [(start, middle), (middle, end)]
        return dict(sorted(nodes.items())), failed or bool(doubtful)

    def _table(self, key: Array, by: Sequence[str]) -> Array:
        """Indexed [value or input, entry]."""
        from scipy.interpolate import CubicSpline

        solved = tuple(name for name in by if name in self._others)
        nodes, failed = self._nodes(key, solved)
        sizes, (K, extra) = np.array(list(nodes)), map(np.array, zip(*nodes.values()))
        table = np.zeros((1 + len(by), _MOST_NODES, 3 + 2 * K.shape[1] + extra.shape[1]))
        table[0, : len(K)] = np.column_stack([sizes, 1 + 0 * sizes, failed + 0 * sizes, K[:, :, 0], K[:, :, 1], extra])
        for k, name in enumerate(solved):
            changes = [K[:, :, 2 + k], CubicSpline(sizes, K[:, :, 2 + k])(sizes, 1)]
            table[1 + by.index(name), : len(K), 3 : 3 + 2 * K.shape[1]] = np.hstack(changes)
        return table.reshape(len(table), -1)

    def solve(self, key: Array) -> Array:
        return self._table(key, ())[0]

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        return self._table(self.keys(x[None])[0], by).ravel()

    def track(self, values: dict[str, Array], solved: Array, rates: Rates) -> Track:
        count, width = len(solved), math.prod(self._shape)
        table = solved.reshape(count, _MOST_NODES, -1)
        counts = table[:, :, 1].sum(axis=1).round().astype(int)
        table, initial = table[:, : counts.max()], value_of([self._initial], values, count)[0]
        sizes, rows = table[:, :, 0], np.arange(count)
        loads = np.reshape([values[name] for name in self._scales], (-1, count)).T / self._units(values, count)
        factors = np.column_stack([loads, np.ones((count, int(self._has_rest)))])
        Y, slopes = np.einsum(
            "sc,snvcmk->vksnm", factors, table[:, :, 3 : 3 + 2 * width].reshape(count, -1, 2, *self._shape)
        )
        effective, angle, rise = self._combined(Y, slopes)
        k = np.clip(
            ((sizes <= np.log(initial)[:, None]) * table[:, :, 1].round()).sum(axis=1).astype(int) - 1, 0, counts - 2
        )
        step = (sizes[rows, k + 1] - sizes[rows, k])[:, None]
        t = np.minimum((np.log(initial) - sizes[rows, k])[:, None] / step, 1)
        a, b, da, db = Y[:, rows, k], Y[:, rows, k + 1], slopes[:, rows, k] * step, slopes[:, rows, k + 1] * step
        at_start = (a + t * (b - a + (1 - t) * ((da - b + a) * (1 - t) - (db - b + a) * t))) * np.sqrt(initial)[:, None]
        K_eff, kink, _ = self._combined(at_start, at_start)
        own = at_start[:, rows, (at_start**2).sum(axis=0).argmax(axis=1)]
        extra = table[:, :, 3 + 2 * width :]
        compliance = extra[rows, k, 0] + t[:, 0] * (extra[rows, k + 1, 0] - extra[rows, k, 0])
        outputs = dict(zip(_FACTORS, own)) | {
            "K_eff": K_eff,
            "kink_angle": kink,
            "J": compliance * (own**2).sum(axis=0),
        }
        # Only sizes that the crack may pass, before K has tripled, have a say in its life.
        live = (table[:, :, 1] > 0.5) & (effective * np.exp(sizes / 2) < 3 * K_eff[:, None])
        cautions: dict[str, Any] = {
            message: ((extra[:, :, 1 + j] > 0.5) & live).any(axis=1) for j, message in enumerate(self._model.cautions)
        }
        cautions[TURNS] = ((abs(angle) > 10) & live).any(axis=1)
        reached = np.minimum(np.log(rates.final_size), np.where(live, sizes, -np.inf).max(axis=1) + 1e-9)
        short = (table[:, 0, 2] > 0.5) & (reached > sizes[rows, counts - 1])
        short &= effective[rows, counts - 1] * np.exp(sizes[rows, counts - 1] / 2) < rates.critical
        faults = {"fatigue: K could not be found, or interpolated, over all of the crack's growth": short}
        return Track(
            initial,
            sizes,
            logarithm(effective * np.exp(sizes / 2)),
            rise + 0.5,
            counts,
            None,
            outputs,
            cautions,
            faults,
        )

    def _combined(self, K: Array, slopes: Array) -> tuple[Array, Array, Array]:
        """At the worst site, from modes indexed [mode, ..., site]: K_eff, the kink angle, and K_eff's relative
        slope.
        """
        plane, angle, chain = mixed_mode_with_slopes(K[0], K[1], self._model.criterion, self._model.kappa)
        tearing = 4 * K[2] / (1 + self._model.kappa)
        square = plane**2 + tearing * K[2]
        rise = (plane * (chain[0, 0] * slopes[0] + chain[0, 1] * slopes[1]) + tearing * slopes[2]) / np.maximum(
            square, 1e-300
        )
        worst = square.argmax(axis=-1)[..., None]
        effective, angle, rise = (
            np.take_along_axis(part, worst, -1)[..., 0] for part in (np.sqrt(square), angle, rise)
        )
        return effective, angle, rise
