"""What the polynomial methods share: choosing what to approximate, sampling the result, and checking it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ...formulas import symbols_in, value_of
from ..estimates import KEPT_SAMPLES, Tally, WeightedSums, counted
from ..inputs.mixture import Mixture
from ..result import Result
from ..running.evaluator import Batch, Evaluator
from .polynomials import Expansion


@dataclass(frozen=True)
class Check:
    """The surrogate against the model at new points, half of them random and half close to g = 0.

    `errors` gives each output's root-mean-square error over its deviation. `pf_range` is pf with g moved
    up and down by its rms error close to g = 0. The check's cost is not part of the method's.
    """

    errors: dict[str, float]
    pf_range: tuple[float, float]
    evaluations: int
    solves: int


@dataclass(frozen=True, kw_only=True)
class SurrogateResult(Result):
    """`interval` covers only the sampling of the surrogate; `check` measures the surrogate's own error."""

    check: Check | None = None
    sobol_indices: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)


class Target:
    """What a surrogate stands for: the model's outputs, in the variables that reach the model.

    The limit states are then applied exactly, so a random toughness costs no analyses.
    With no model, it stands for the limit states themselves.
    """

    def __init__(self, evaluate: Evaluator) -> None:
        self.evaluate, self.problem, self.space = evaluate, evaluate.problem, evaluate.problem.space
        reaching = symbols_in(*self.problem.model_inputs) if evaluate.model else self.space.names
        rows = [i for i, name in enumerate(self.space.names) if name in reaching]
        self.axes = np.flatnonzero(self.space.factor[rows].any(axis=0)) if rows else np.zeros(1, dtype=int)
        self.names: list[str] = []
        self.rule = evaluate.model.continuation if evaluate.model else None

    def columns(self, batch: Batch) -> dict[str, Array]:
        return batch.outputs if self.evaluate.model else dict(zip(self.problem.written, batch.components.T))

    def values(self, z: Array) -> Array:
        """The true values, indexed [point, name], at points given along `axes`."""
        u = np.zeros((len(z), self.space.size))
        u[:, self.axes] = z
        self.evaluate.planned = self.evaluate.evaluations + len(u)
        batch = self.evaluate(u)
        columns = {name: column for name, column in self.columns(batch).items() if np.isfinite(column).all()}
        if self.rule:
            columns.pop(self.rule.output, None)
        needed = set(symbols_in(*self.problem.limit_states)) - set(self.problem.variables)
        if not columns or not needed <= columns.keys() or not np.isfinite(batch.g).all():
            where = self.evaluate.describe(batch, int(np.isfinite(batch.g).argmin()))
            raise AnalysisError(
                f"a polynomial cannot be fitted, because the part is severed or has no finite result at {where}. "
                'Use a sampling method, or for a decomposition try spacing = "uniform", which stays nearer the middle.'
            )
        self.names = list(columns)
        return np.column_stack(list(columns.values()))

    def predict(self, expansion: Expansion, u: Array, everything: bool = False) -> tuple[Array, dict[str, Array]]:
        """g by the surrogate, and the outputs that it needs, or all of them."""
        used = symbols_in(*self.problem.limit_states)
        wanted = [k for k, name in enumerate(self.names) if everything or name in used or not self.evaluate.model]
        rows = expansion(u[:, self.axes], wanted)
        outputs = {self.names[k]: row for k, row in zip(wanted, rows)}
        if self.rule and everything:
            shut = value_of([self.rule.gate], outputs, len(u))[0] >= 0 if self.rule.gate else False
            outputs[self.rule.output] = np.where(
                shut, np.inf, np.maximum(value_of([self.rule.formula], outputs, len(u))[0], 0)
            )
        if self.evaluate.model:
            values = outputs | self.problem.sorted.constants | self.space.values(u, used)
            rows = value_of(self.problem.limit_states, values, len(u))
        return self.problem.combined(rows.T), outputs


def sample_surrogate(
    target: Target,
    expansion: Expansion,
    samples: int,
    check: int,
    rng: np.random.Generator,
    near: Mixture | None = None,
) -> dict[str, Any]:
    """The fields of a `SurrogateResult`. With `near`, sampling is concentrated there and gives no moments."""
    evaluate, size = target.evaluate, target.space.size
    step = max(100, min(KEPT_SAMPLES, 3_000_000 // (size * len(expansion.bases[0].centres))))
    sums, tally, failures, undefined = WeightedSums(), Tally(), 0, 0
    closest, lowest = np.zeros((0, size)), np.zeros((2, 0))
    for start in range(0, samples, step):
        count = min(step, samples - start)
        u, weights = near.draw(rng, count) if near else (rng.standard_normal((count, size)), np.ones(count))
        g, outputs = target.predict(expansion, u, everything=start < KEPT_SAMPLES)
        if near:
            # Nothing nearer than the design point can fail, whatever a polynomial extrapolated so far may say.
            g[np.linalg.norm(u, axis=1) < np.linalg.norm(near.centres[0]) - 0.05] = np.inf
        undefined += int(np.isnan(g).sum())
        failures += int((~(g >= 0)).sum())
        sums.add(weights * ~(g >= 0))
        if start < KEPT_SAMPLES:
            tally.add({"g": g} | outputs)
        if start < 1_000_000:
            lowest = np.hstack([lowest, [g, weights]])
            closest = np.vstack([closest, u[np.argsort(abs(g))[: check // 2]]])
    if undefined:
        if target.problem.on_error == "stop":
            raise AnalysisError(f"the limit state is not a number (NaN) at {undefined:,} samples of the surrogate.")
        evaluate.warnings.append(f"the limit state was NaN at {undefined:,} samples, which count as failures.")
    if failures < 10:
        evaluate.warnings.append(f"only {failures} of {samples:,} samples of the surrogate failed. Raise samples.")

    fields = sums.estimate() if near else counted(failures, samples) | tally.fields()
    if not near:
        moments = zip(target.names, expansion.mean.tolist(), expansion.std.tolist())
        fields["statistics"] |= {name: {"mean": mean, "std": std} for name, mean, std in moments}
        fields["sobol_indices"] = _sobol_indices(target, expansion)
    if check:
        closest = closest[np.argsort(abs(target.predict(expansion, closest)[0]))[: check // 2]]
        anywhere = (
            near.draw(rng, check - len(closest))[0] if near else rng.standard_normal((check - len(closest), size))
        )
        fields["check"] = _check(target, expansion, np.vstack([closest, anywhere]), len(closest), *lowest)
    return fields


def _sobol_indices(target: Target, expansion: Expansion) -> dict[str, dict[str, dict[str, float]]]:
    if target.space.correlated:
        return {}  # they would be those of variables that the user never named
    variables = [target.space.names[i] for i in target.axes]
    first, total = expansion.sobol_indices()
    return {
        name: {"first": dict(zip(variables, first[:, k].tolist())), "total": dict(zip(variables, total[:, k].tolist()))}
        for k, name in enumerate(target.names)
        if expansion.std[k] > 1e-12 * abs(expansion.mean[k])
    }


def _check(target: Target, expansion: Expansion, u: Array, close: int, sampled: Array, weights: Array) -> Check:
    evaluate = target.evaluate
    checker = Evaluator(target.problem, evaluate.scheduler, f"{evaluate.method} check")
    batch = checker(u, trial=True)
    g, outputs = target.predict(expansion, u, everything=True)
    true, known = target.columns(batch), np.isfinite(batch.g)
    scales = np.maximum(expansion.std, 1e-6 * abs(expansion.mean) + 1e-300)
    errors = {
        name: float(np.sqrt(np.mean((outputs[name] - true[name])[known] ** 2)) / scale) if known.any() else np.nan
        for name, scale in zip(target.names, scales)
    }
    misses = (batch.g - g)[:close][known[:close]]
    miss = float(np.sqrt(np.mean(misses**2))) if len(misses) else 0.0
    low, middle, high = (float(np.mean(weights * (sampled < shift))) for shift in (-miss, 0, miss))
    scatter = np.sqrt(np.mean((batch.g - g)[known] ** 2)) if known.any() else 0.0
    if not middle / 1.4 <= low <= high <= 1.4 * middle:
        evaluate.warnings.append(
            f"close to g = 0 the surrogate misses the model by {miss:.2g} (rms), enough to put pf anywhere from "
            f"{low:.2g} to {high:.2g}. Confirm with auto."
        )
    elif scatter > 0.25 * np.std(sampled[np.isfinite(sampled)]) + 1e-9 * abs(g).max():
        evaluate.warnings.append(
            f"the surrogate misses g by {scatter:.3g} (rms) at new points, much of its range. Confirm with auto."
        )
    if not known.all():
        evaluate.warnings.append(
            f"{(~known).sum()} of the check points had no finite result, which no polynomial shows."
        )
    return Check(errors, (low, high), checker.evaluations, checker.solves)
