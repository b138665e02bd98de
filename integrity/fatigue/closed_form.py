"""A straight crack on a handbook solution."""

import numpy as np

from ...common.arrays import Array
from ...formulas import Expr, symbol, symbols_in, value_of
from ...stochastic import Outcome
from ..handbook.model import Handbook
from .law import Paris, Rates
from .life import Track, logarithm
from .model import SIZE, Fatigue

# Closer together toward the end, where K may rise without limit.
_NODES = 1 - np.linspace(1, 0, 17) ** 2


class ClosedForm(Fatigue):
    dear = False

    def __init__(self, at_start: Handbook, law: Paris, initial: Expr) -> None:
        self._model, self._initial = at_start.with_parameters(a=symbol(SIZE)), initial
        super().__init__(at_start, law, [*self._model.inputs, *symbols_in(initial)], at_start.outputs)

    def _at(self, values: dict[str, Array], sizes: Array, by: tuple[str, ...] = ()) -> tuple[Outcome, Array]:
        known = values | {SIZE: sizes}
        return self._model.with_slopes(np.column_stack([known[name] for name in self._model.inputs]), by)

    def _last(self, values: dict[str, Array], first: Array, rates: Rates) -> Array:
        """The logarithm of the final size, or of one a little past fracture, or just short of cutting the part."""
        low, high = first, np.clip(np.log(rates.final_size), first + 0.1, first + 25)

        def holds(size: Array) -> Array:
            return np.asarray(self._at(values, np.exp(size))[0].outputs["K_eff"] < 1.2 * rates.critical)

        if (whole := holds(high)).all():
            return np.asarray(high)
        low = np.where(whole, high, low)
        for _ in range(16):
            middle = (low + high) / 2
            low, high = np.where(holds(middle), [middle, high], [low, middle])
        return np.asarray(np.maximum(low, first + 1e-4))

    def track(self, values: dict[str, Array], solved: Array, rates: Rates) -> Track:
        initial = value_of([self._initial], values, len(rates.C))[0]
        first, row = np.log(initial), self._model.outputs.index("K_eff")
        sizes = first[:, None] + (self._last(values, first, rates) - first)[:, None] * _NODES
        found = [self._at(values, np.exp(size), (SIZE,)) for size in sizes.T]
        K, slopes = np.transpose([(outcome.outputs["K_eff"], slope[row, 0]) for outcome, slope in found], (1, 2, 0))
        start = found[0][0]
        # A crack that has already cut the part has no track, and so no life.
        cut = np.isnan(K).any(axis=1, keepdims=True)
        sizes, K = np.where(cut, sizes - sizes[:, -1:] + first[:, None] - 0.1, sizes), np.where(cut, 1e10, K)
        slopes = np.nan_to_num(np.where(cut, 0, slopes * np.exp(sizes) / K), posinf=0, neginf=0)
        cautions = {message: where | found[-3][0].cautions[message] for message, where in start.cautions.items()}
        counts = np.full(len(K), len(_NODES))
        return Track(initial, sizes, logarithm(K), slopes, counts, None, start.outputs, cautions, start.faults)
