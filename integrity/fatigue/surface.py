"""A surface crack that stays half an ellipse while its depth and its length each grow by their own K."""

from collections.abc import Callable, Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ...formulas import Expr, symbol, symbols_in, value_of
from ..handbook.model import Handbook
from ..part_model import PartModel
from .law import Paris, Rates
from .life import Track, causal_slopes, logarithm
from .model import LENGTH, SIZE, Fatigue

_POINTS = ("K_I_deepest", "K_I_surface")
# Given a step's number and the logarithms of depth and length: those of K at both points, indexed
# [point, value or slope by depth or by length, sample].
Oracle = Callable[[int, Array, Array], Array]


def _advance(oracle: Oracle, depths: Array, length: Array, m: Array) -> tuple[Array, Array]:
    """The length and both K at each depth, by the trapezoidal rule, solved on K's tangent from one analysis a step."""
    lengths, found, rate = [length], [], np.zeros(0)
    for k, depth in enumerate(depths.T):
        step = depth - depths[:, k - 1] if k else 0 * depth
        guess = lengths[-1] + (step * np.minimum(rate, 2) if k else 0)
        K, length, before = oracle(k, depth, guess), guess, rate if k else 0
        turning = m * (K[1, 2] - K[0, 2]) - 1
        for _ in range(6):
            rate = np.exp(np.minimum(m * (K[1, 0] - K[0, 0]) + depth - guess + turning * (length - guess), 30))
            length = length - (length - lengths[-1] - step * (before + rate) / 2) / (1 - step * rate * turning / 2)
        lengths.append(length)
        found.append(K[:, 0] + K[:, 2] * (length - guess))
    return np.array(lengths[1:]).T, np.moveaxis(np.array(found), 0, 2)


class Surface(Fatigue):
    """`model` has the inputs `SIZE` and `LENGTH`. A numerical one is analysed once a step."""

    def __init__(self, at_start: PartModel | Handbook, law: Paris, initial: Sequence[Expr]) -> None:
        if law.final_size is None:
            raise InputError("final_size: is missing. A surface crack needs the depth at which it has failed.")
        self._model, self._initial = at_start.with_parameters(a=symbol(SIZE), c=symbol(LENGTH)), initial
        super().__init__(at_start, law, [*self._model.inputs, *symbols_in(*initial)], (*_POINTS, "last_length"))
        self.dear = at_start.dear
        # The shape changes fastest at first.
        self._shares = np.linspace(0, 1, 7 if self.dear else 33) ** 1.5
        self._shaping = sorted(
            {*self._model.inputs, *symbols_in(*initial), *law.inputs("m", "final_size")} - {SIZE, LENGTH}
        )

    def identity(self) -> object:
        return self._initial, self.law.m, self.law.final_size

    def keys(self, x: Array) -> Array:
        return x[:, [self.inputs.index(name) for name in self._shaping]]

    def _walk(self, values: dict[str, Array], rates: Rates, oracle: Oracle) -> tuple[Array, Array, Array]:
        depth, length = np.log(value_of(self._initial, values, len(rates.m)))
        depths = depth[:, None] + np.maximum(np.log(rates.final_size) - depth, 0.01)[:, None] * self._shares
        return depths, *_advance(oracle, depths, length, rates.m)

    def _analyse(self, values: dict[str, Array], depth: Array, length: Array, by: Sequence[str]) -> tuple[Array, Array]:
        """As an oracle's answer, with further slopes; and the cautions. A crack that cuts the part has a huge K."""
        model, known = self._model, values | {SIZE: np.exp(depth), LENGTH: np.exp(length)}
        outcome, slopes = model.with_slopes(
            np.column_stack([known[name] for name in model.inputs]), (SIZE, LENGTH, *by)
        )
        K = np.array([outcome.outputs[name] for name in _POINTS])[:, None]
        slopes = slopes[[model.outputs.index(name) for name in _POINTS]] * np.vstack(
            [known[SIZE], known[LENGTH], np.ones((len(by), len(depth)))]
        )
        found = np.concatenate([logarithm(np.nan_to_num(K, nan=1e12)), np.where(K > 0, slopes / K, 0)], axis=1)
        return found, np.array(list(outcome.cautions.values()))

    @np.errstate(all="ignore")
    def _table(self, values: dict[str, Array], by: Sequence[str]) -> Array:
        solved, rows = [name for name in by if name in self._model.inputs], []

        def oracle(k: int, depth: Array, length: Array) -> Array:
            K, cautions = self._analyse(values, depth, length, solved)
            rows.append(np.zeros((1 + len(by), 8 + len(cautions))))
            rows[-1][0] = *K[:, :3].ravel(), *depth, *length, *cautions[:, 0]
            rows[-1][np.ix_([1 + by.index(name) for name in solved], [0, 3])] = K[:, 3:, 0].T
            return K

        if not (value_of(self._initial, values) > 0).all():
            raise AnalysisError("fatigue: the initial crack's size must be greater than zero")
        self._walk(values, self.law.rates(dict.fromkeys(self.inputs, np.ones(1)) | values, 1), oracle)
        return np.hstack(rows)

    def solve(self, key: Array) -> Array:
        return self._table(dict(zip(self._shaping, key[:, None])), ())[0]

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        return self._table(dict(zip(self.inputs, x[:, None])), by).ravel()

    def track(self, values: dict[str, Array], solved: Array, rates: Rates) -> Track:
        flags = []

        def oracle(k: int, depth: Array, length: Array) -> Array:
            if self.dear:
                row = solved.reshape(len(solved), len(self._shares), -1)[:, k].T
                K, cautions = row[:6].reshape(2, 3, -1).copy(), row[8:] > 0.5
                K[:, 0] += K[:, 1] * (depth - row[6]) + K[:, 2] * (length - row[7])
            else:
                K, cautions = self._analyse(values, depth, length, ())
            flags.append(cautions)
            return K

        depths, lengths, (deepest, surface) = self._walk(values, rates, oracle)
        outputs = dict(zip(_POINTS, np.exp([deepest[:, 0], surface[:, 0]]))) | {"last_length": np.exp(lengths[:, -1])}
        cautions = dict(zip(self._model.cautions, np.any(flags, axis=0)))
        cautions = {message: where for message, where in cautions.items() if "free surface" not in message}
        counts, excess = np.full(len(depths), len(self._shares)), np.maximum(surface - deepest, 0)
        return Track(
            np.exp(depths[:, 0]), depths, deepest, causal_slopes(depths, deepest), counts, excess, outputs, cautions
        )
