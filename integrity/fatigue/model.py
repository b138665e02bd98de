"""What every fatigue model shares: from a crack's track to `life`, and its gradient."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy

import numpy as np

from ...common.arrays import Array
from ...common.fingerprints import digest
from ...formulas import apply, symbol
from ...stochastic import Model, Outcome
from ...stochastic.model import Continuation
from .law import Paris, Rates
from .life import CLOSED, Track, grow

SIZE, LENGTH = "crack size", "crack length"  # inputs of the model inside; no user's name has a space
UNFINISHED = (
    "the crack reaches a boundary or a hole before its final size or toughness, and life is counted up to there"
)
_SPAN, _PACE = symbol("life_span"), symbol("life_pace")
# A crack that is already too large has failed, whether or not it would grow.
_GATE = apply("min", symbol("threshold_margin"), _SPAN)


class Fatigue(Model):
    """Adds `life` to a model's K. A subclass gives the `track`, from what its `solve` found.

    `differentiate` returns that vector, and then its derivative by each input. `at_start` is the part as it is given.
    """

    has_gradients = True
    parts = 1  # into which the growth is cut, for `with_history`

    def __init__(self, at_start: Model, law: Paris, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self.at_start, self.law, self.memory, self.hidden = at_start, law, at_start.memory, at_start.hidden
        self.inputs = tuple(sorted({*inputs, *law.inputs()} - {SIZE, LENGTH}))
        gate = () if law.threshold is None else ("threshold_margin",)
        self.outputs = ("life", "initial_size", "last_size", "life_span", "life_pace", *gate, *outputs)
        why = "A fatigue model gives only the K and J of the worst tip of the initial crack."
        self.absent = dict.fromkeys(at_start.outputs, why)
        self.continuation = Continuation("life", _SPAN * apply("exp", _PACE), _GATE if gate else None)

    @abstractmethod
    def track(self, values: dict[str, Array], solved: Array, rates: Rates) -> Track: ...

    def fingerprint(self) -> str:
        return digest(type(self).__name__, self.at_start.fingerprint(), self.identity())

    def identity(self) -> object:
        """What else a solve depends on."""
        return None

    def with_history(self, parts: int) -> "Fatigue":
        """The same, with the share of the life that is spent after each equal part of the span: `spent 0`..."""
        model = copy(self)
        model.parts, model.outputs = parts, (*self.outputs, *(f"spent {k}" for k in range(parts)))
        return model

    def solve(self, key: Array) -> Array:
        return np.zeros(0)

    @np.errstate(all="ignore")
    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        values = dict(zip(self.inputs, x.T))
        rates = self.law.rates(values, len(x))
        track = self.track(values, solved, rates)
        growth = grow(track, rates, self.parts)
        largest = growth.lowest * rates.ranges.max(axis=1)
        stopped = (largest < rates.threshold) | (growth.lowest < np.exp(CLOSED + 1))
        life = np.where(growth.span <= 0, 0, np.where(stopped, np.inf, growth.span * np.exp(growth.pace)))
        margin = np.log(np.maximum(rates.threshold, 1e-300) / np.maximum(largest, 1e-300))
        found = track.outputs | {f"spent {k}": column for k, column in enumerate(growth.cycles.T)}
        found |= {"life": life, "life_span": growth.span, "life_pace": growth.pace, "threshold_margin": margin}
        found |= {"initial_size": track.initial, "last_size": track.initial * np.exp(np.maximum(growth.span, 0))}
        faults = {"fatigue: the initial crack's size must be greater than zero": ~(track.initial > 0)}
        cautions = track.cautions | {UNFINISHED: (growth.unfinished > 0) & ~stopped}
        return Outcome({name: found[name] for name in self.outputs}, cautions, faults | rates.faults | track.faults)

    def finish_gradient(self, x: Array, solved: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        """The solver's derivatives are exact. The cheap rest is differenced, over a millionth of each input."""
        table = solved.reshape(1 + len(by), -1) if self.dear else np.zeros((1 + len(by), 0))
        columns = [self.inputs.index(name) for name in by]
        steps = 1e-6 * np.where(x, abs(x), 1)[columns]
        moves = np.vstack([np.zeros(len(by)), np.diag(steps), -np.diag(steps)])
        found = self.finish(x + moves @ np.eye(len(x))[columns], table[0] + moves @ table[1:], ())
        ahead, behind = np.hsplit(np.array(list(found.outputs.values()))[:, 1:], 2)
        with np.errstate(invalid="ignore"):
            slopes = np.nan_to_num((ahead - behind) / (2 * steps), posinf=0, neginf=0)
        outputs, cautions, faults = (
            {k: v[:1] for k, v in part.items()} for part in (found.outputs, found.cautions, found.faults)
        )
        return Outcome(outputs, cautions, faults), slopes
