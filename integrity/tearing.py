"""The loads at which a crack starts to tear, and at which tearing becomes unstable, under load control.

For each extension there is one load at which J equals the resistance. Initiation is that load at no extension.
The largest such load is where the two curves are also tangent (Rahman and Chen 2000, eqs. 8 and 9).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError, InputError, Severed, unknown
from ..common.fingerprints import digest
from ..formulas import ZERO, gradient, parse, symbol, symbols_in, value_of
from ..stochastic import Model, Outcome
from .handbook.model import Handbook
from .part_model import PartModel
from .resistance import GROWTH, Resistance

OUTPUTS = ("initiation_load", "maximum_load", "stable_growth", "J_initiation", "J_instability")
_UNSOLVED = "no load was found at which J meets the resistance curve. Check the curve, and that J rises with the load"
_ENDLESS = (
    "the load that the crack can carry still rises after it has grown to five times its size, so it has no maximum"
)


@dataclass
class _Balance:
    """At given extensions and loads: the logarithm of J over the resistance, and its derivatives."""

    outcome: Outcome
    excess: Array
    by_growth: Array
    by_load: Array
    by_input: Array  # [input, sample]
    J_slopes: Array  # by growth, load, then each input


class Tearing(Model):
    """Wraps a model that gives J. `crack` and `load` name two of its inputs, and `start` guesses the load.

    The load is solved for, so it is not an input here: failure is `initiation_load - P` or `maximum_load - P`.
    A resistance that uses Q takes it from the model at each extension and load.
    """

    has_gradients = True

    def __init__(
        self, model: PartModel | Handbook, resistance: Resistance, crack: str, load: str, start: float
    ) -> None:
        for key, name in (("crack", crack), ("load", load)):
            if name not in model.inputs:
                raise InputError(f"{key}: {unknown('input of the model,', name, model.inputs)}")
        self.model, self.crack, self.load, self.start = model, crack, load, start
        self._curve, self._rises = resistance.curve(), parse(resistance.C) is not ZERO
        used = [name for name in symbols_in(self._curve) if name != GROWTH]
        for name in ("J", *({"Q"} & set(used))):
            if name not in model.outputs:
                raise InputError(f"tearing needs {name}, which this model does not give. {model.absent.get(name, '')}")
        if load in used or crack == load or not start > 0:
            raise InputError(
                "load: it must be above zero at the means, and may be neither the crack nor in the resistance."
            )
        self.inputs = tuple(sorted({*model.inputs, *used} - {load, "Q"}))
        self.outputs, self.dear, self.memory = OUTPUTS, model.dear, model.memory
        self.absent = dict.fromkeys(model.outputs, f"A tearing model gives loads: {', '.join(OUTPUTS)}.")
        self._resistance = resistance

    def fingerprint(self) -> str:
        return digest(self.model.fingerprint(), self._resistance, self.crack, self.load, self.start)

    def _balance(self, values: Mapping[str, Array], growth: Array, load: Array, by: Sequence[str] = ()) -> _Balance:
        model, count = self.model, len(growth)
        grown = {**values, self.crack: values[self.crack] + growth, self.load: load}
        wanted = list(dict.fromkeys([self.crack, self.load, *(name for name in by if name in model.inputs)]))
        outcome, slopes = model.with_slopes(np.column_stack([grown[name] for name in model.inputs]), wanted)

        def output(name: str) -> tuple[Array, Array]:
            if name not in outcome.outputs:
                return np.zeros(count), np.zeros((2 + len(by), count))
            rows = dict(zip(wanted, slopes[model.outputs.index(name)]))
            return outcome.outputs[name], np.array(
                [rows.get(key, np.zeros(count)) for key in (self.crack, self.load, *by)]
            )

        (J, J_slopes), (Q, Q_slopes) = output("J"), output("Q")
        leaves = [symbol(name) for name in ("Q", GROWTH, *by)]
        R, by_Q, by_growth, *own = value_of(
            [self._curve, *gradient(self._curve, leaves)], {**values, "Q": Q, GROWTH: growth}, count
        )
        R_slopes = np.where(by_Q == 0, 0, by_Q * Q_slopes) + np.array([by_growth, np.zeros(count), *own])
        slope = J_slopes / J - R_slopes / R
        return _Balance(outcome, np.log(J / R), slope[0], slope[1], slope[2:], J_slopes)

    def _load_at(self, values: Mapping[str, Array], growth: Array, load: Array) -> tuple[Array, _Balance]:
        """Newton's method in the logarithms, in which J is nearly a straight line; bisection keeps it safe."""
        low, high = np.zeros_like(load), np.full_like(load, np.inf)
        for _ in range(60):
            found = self._balance(values, growth, load)
            done = ~(abs(found.excess) > 1e-9)
            if done.all():
                break
            low, high = np.where(found.excess < 0, load, low), np.where(found.excess > 0, load, high)
            step = np.clip(-found.excess / np.maximum(found.by_load * load, 0.5), -2, 0.3 if self.dear else 2)
            trial = load * np.exp(step)
            load = np.where(done, load, np.where((trial > low) & (trial < high), trial, np.sqrt(low * high)))
        return np.where(abs(found.excess) <= 1e-9, load, np.nan), found

    def _peak(self, values: Mapping[str, Array], first: Array, at_start: _Balance) -> tuple[Array, Array, _Balance]:
        """The extension at which the load is largest, and that load. The excess falls with growth until there."""
        size = values[self.crack]
        growth, load, found = np.zeros_like(first), first, at_start
        low, high = np.zeros_like(first), np.where(at_start.by_growth < 0, np.inf, 0)
        last = (growth, found.by_growth)
        trial = np.where(high > 0, 0.02 * size, 0)
        active = (high > 0) & np.isfinite(first)
        for _ in range(60):
            if not active.any():
                break
            # Along the tangent, unless that is the infinite one at the foot of a power law.
            guess = load * np.exp(
                np.clip(np.nan_to_num(-found.by_growth * (trial - growth) / (found.by_load * load)), -0.2, 0.1)
            )
            growth = np.where(active, trial, growth)
            load, found = self._load_at(
                values, growth, np.where(active, np.where(np.isfinite(guess), guess, first), load)
            )
            rising = found.by_growth < 0
            low, high = np.where(active & rising, growth, low), np.where(active & ~rising, growth, high)
            trial = growth - found.by_growth * (growth - last[0]) / (found.by_growth - last[1])
            inside = (trial > low) & (trial < np.minimum(high, 3 * growth)) & np.isfinite(last[1])
            trial = np.where(inside, trial, np.where(np.isfinite(high), (low + high) / 2, 3 * growth))
            last = (growth, found.by_growth)
            active &= (abs(trial - growth) > 1e-6 * size) & (low < 4 * size) | (
                np.isnan(load) & (high - low > 1e-6 * size)
            )
        return growth, np.where(low < 4 * size, load, np.inf), found

    @np.errstate(all="ignore")
    def _assess(self, x: Array, by: Sequence[str] = ()) -> tuple[Outcome, Array]:
        values, none = dict(zip(self.inputs, x.T)), np.zeros(len(x))
        first, at_start = self._load_at(values, none, none + self.start)
        growth, most, at_peak = self._peak(values, first, at_start) if self._rises else (none, first, at_start)
        start, peak = at_start.outcome, at_peak.outcome
        outputs = dict(zip(OUTPUTS, (first, most, growth, start.outputs["J"], peak.outputs["J"])))
        severed = np.zeros(len(x), dtype=bool) if start.severed is None else start.severed
        faults = {message: where | peak.faults.get(message, False) for message, where in start.faults.items()}
        gaps = {
            m: where | peak.gaps.get(n, (m, False))[1]
            for n, (m, where) in start.gaps.items()
            if n in symbols_in(self._curve)
        }
        faults = {**faults, **gaps, _ENDLESS: np.isinf(most), _UNSOLVED: np.isnan(first + most)}
        cautions = {message: where | peak.cautions[message] for message, where in start.cautions.items()}
        outcome = Outcome(outputs, cautions, {m: where & ~severed for m, where in faults.items()}, severed=severed)
        return outcome, self._slopes(values, first, growth, most, by) if by else np.zeros((len(OUTPUTS), 0, len(x)))

    def _slopes(
        self, values: Mapping[str, Array], first: Array, growth: Array, most: Array, by: Sequence[str]
    ) -> Array:
        """By implicit differentiation. At the peak the load is stationary in the growth, so its change drops out."""
        start, peak = self._balance(values, 0 * first, first, by), self._balance(values, growth, most, by)
        d_first, d_most = -start.by_input / start.by_load, -peak.by_input / peak.by_load
        # Where the peak lies would take second derivatives of J, so it is found from a neighbouring balance.
        h = 1e-4 * growth
        near = self._balance(values, growth + h, most, by)
        heavier = self._balance(values, growth, most * (1 + 1e-5), by)
        turning = (near.by_input - peak.by_input) / h + (heavier.by_growth - peak.by_growth) / (1e-5 * most) * d_most
        d_growth = np.where(growth > 0, -turning * h / (near.by_growth - peak.by_growth), 0)
        J_first = start.J_slopes[2:] + start.J_slopes[1] * d_first
        J_most = peak.J_slopes[2:] + peak.J_slopes[1] * d_most + peak.J_slopes[0] * d_growth
        return np.array([d_first, d_most, d_growth, J_first, J_most])

    @np.errstate(all="ignore")
    def curve(self, values: Mapping[str, float], reach: float, count: int = 13) -> dict[str, list[float]]:
        """The load that the crack carries, and J, at extensions from zero to `reach`."""
        rows, load = [], np.array([self.start])
        for growth in reach * np.linspace(0, 1, count) ** 2:
            load, found = self._load_at(
                {name: np.array([values[name]]) for name in self.inputs}, np.array([growth]), load
            )
            if np.isnan(load[0]):
                break
            rows.append((growth, load[0], found.outcome.outputs["J"][0]))
        return dict(zip(("extension", "load", "J"), np.transpose(rows).tolist()))

    def solve(self, key: Array) -> Array:
        return self.differentiate(key, ())

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        outcome, slopes = self._assess(x[None], by)
        if outcome.severed is not None and outcome.severed[0]:
            raise Severed("the crack leaves no ligament.")
        for message, where in outcome.faults.items():
            if where[0]:
                raise AnalysisError(message)
        return np.concatenate([*outcome.outputs.values(), *outcome.cautions.values(), slopes.ravel()])

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        if not self.dear:
            return self._assess(x)[0]
        return Outcome(dict(zip(OUTPUTS, solved.T)), dict(zip(self.model.cautions, solved.T[len(OUTPUTS) :] > 0)))

    def finish_gradient(self, x: Array, solved: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        if not self.dear:
            outcome, slopes = self._assess(x[None], by)
            return outcome, slopes[:, :, 0]
        return self.finish(x[None], solved[None], ()), solved[len(solved) - len(OUTPUTS) * len(by) :].reshape(
            len(OUTPUTS), -1
        )
