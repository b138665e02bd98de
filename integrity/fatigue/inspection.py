"""Failure against cycles, with and without inspection.

Each sample's growth is known, so its chance of being missed at every inspection is worked out, not drawn. A repair puts
that sample's initial crack back, and leaves the rest of it as it was.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...common.arrays import Array
from ...common.display import html_table
from ...common.errors import AnalysisError, InputError, located, unknown
from ...formulas import Formula, parse, value_of
from ...stochastic import Problem, Scheduler
from ...stochastic.estimates import counted
from ...stochastic.methods.sampling import batch_size
from ...stochastic.methods.settings import generator, require
from ...stochastic.result import plain
from ...stochastic.running.evaluator import evaluating
from .model import Fatigue

_PARTS, _MOST_INSPECTIONS, _KEPT = 24, 200, 4000


@dataclass(frozen=True)
class Inspection:
    """`pod` is the probability of detection, as a formula of `size` and the problem's variables.

    Inspections come at the cycles in `schedule`, or at every `interval`. A crack that is found leads to the `action`
    "retire" or "repair". With `target`, the longest interval that keeps pf below it is searched for.
    """

    pod: Formula
    schedule: Sequence[float] = ()
    interval: float | None = None
    action: str = "retire"
    target: float | None = None

    def __post_init__(self) -> None:
        if self.action not in ("retire", "repair"):
            with located("action"):
                raise unknown("action", self.action, ("retire", "repair"))
        if (self.schedule and self.interval) or not (self.schedule or self.interval or self.target):
            raise InputError("give a schedule or an interval, or only a target.")
        require("target", self.target, 1e-12, 1)
        if min([*self.schedule, 1 if self.interval is None else self.interval]) <= 0:
            raise InputError("inspections must come after more than zero cycles.")

    def times(self, cycles: float) -> Array:
        if (cycles / self.interval if self.interval else len(self.schedule)) > _MOST_INSPECTIONS + 1:
            raise InputError(f"there may be at most {_MOST_INSPECTIONS} inspections. Make the interval longer.")
        times = np.arange(self.interval, cycles, self.interval) if self.interval else np.unique(self.schedule)
        return np.asarray(times[times < cycles * (1 - 1e-12)], dtype=float)


@dataclass(frozen=True)
class LifeCurves:
    """Against `cycles`: pf with its 95% `interval`, beta, and the 5%, 50% and 95% crack `sizes`.

    `inspected` is pf under the inspections, with its own interval. `paths` is indexed [sample, axis, point].
    """

    cycles: Array
    pf: Array
    interval: Array
    beta: Array
    sizes: Array
    samples: int
    solves: int
    warnings: tuple[str, ...]
    paths: Array | None = None
    inspected: Array | None = None
    inspected_interval: Array | None = None
    longest_interval: float | None = None

    def _repr_html_(self) -> str:
        columns = {"cycles": self.cycles, "pf": self.pf, "beta": self.beta, "pf with inspection": self.inspected}
        shown = {name: column[9::10].tolist() for name, column in columns.items() if column is not None}
        return html_table(list(shown), zip(*shown.values()), self.warnings)

    def as_dict(self) -> dict[str, Any]:
        """As the pictures in `study.life_plots` take it."""
        return dict(plain(self))


@dataclass(frozen=True)
class _Histories:
    """Of the samples that fail in time; no other can, since a repair only puts the initial crack back."""

    columns: dict[str, Array] = field(default_factory=dict)

    def size(self, age: float) -> Array:
        """It stays at its last value once the part has failed."""
        columns = self.columns
        spent = np.column_stack([0 * columns["life"], *(columns[f"spent {k}"] for k in range(_PARTS))])
        with np.errstate(all="ignore"):
            share, rows = np.nan_to_num(np.minimum(age / columns["life"], 1), nan=1), np.arange(len(spent))
            k = np.clip((spent <= share[:, None]).sum(axis=1) - 1, 0, _PARTS - 1)
            # Within a part the pace is taken to change in the same ratio as from its neighbour to it.
            widths, other = np.diff(spent), np.where(k, k - 1, 1)
            ratio = (widths[rows, k] / widths[rows, other]) ** np.where(k, 1, -1)
            within = (share - spent[rows, k]) / widths[rows, k]
            within = np.where(abs(ratio - 1) > 1e-6, np.log1p(within * (ratio - 1)) / np.log(ratio), within)
        return np.asarray(
            columns["initial_size"]
            * np.exp(np.maximum(columns["life_span"], 0) * (k + np.nan_to_num(within).clip(0, 1)) / _PARTS)
        )

    def failing(self, plan: Inspection, times: Array, cycles: Array) -> Array:
        """Each sample's chance of having failed by each of `cycles`."""
        life, pod, missed = self.columns["life"], parse(plan.pod), {}
        starts = np.append(0, times)
        renewed, failed = np.zeros((len(starts), len(life))), np.zeros((len(cycles), len(life)))
        renewed[0] = 1
        for j, start in enumerate(starts[: None if plan.action == "repair" else 1]):
            unseen = renewed[j]
            for k, age in enumerate((times[j:] - start).round(6).tolist(), j + 1):
                if age not in missed:
                    found = value_of([pod], self.columns | {"size": self.size(age)}, len(life))[0]
                    if not ((found >= 0) & (found <= 1)).all():
                        raise InputError("pod: it must lie between 0 and 1 at every size.")
                    missed[age] = np.where(age <= life, 1 - found, 1)
                renewed[k] += unseen * (1 - missed[age])
                unseen = unseen * missed[age]
            failed += unseen * (start + life < cycles[:, None])
        return failed


def life_curves(
    problem: Problem,
    cycles: float,
    samples: int = 10_000,
    inspection: Inspection | None = None,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> LifeCurves:
    """Grow `samples` cracks for `cycles` cycles. They are Monte Carlo's own, so their analyses are shared with it."""
    if not isinstance(problem.model, Fatigue):
        raise InputError("it needs a model with a [model.fatigue] table.")
    require("cycles", cycles, 1e-9)
    require("samples", samples, 10, 2e7)
    if inspection:
        with located("pod"):
            parse(inspection.pod, ["size", *problem.variables])
        times = inspection.times(cycles)
    problem = replace(problem, model=problem.model.with_history(_PARTS), limit_state="life", system="series")
    rng, failing, first = generator(seed), [], None
    with evaluating(problem, scheduler, "life") as evaluate:
        evaluate.planned = samples
        while evaluate.evaluations < samples:
            batch = evaluate(
                rng.standard_normal((min(batch_size(evaluate), samples - evaluate.evaluations), evaluate.size))
            )
            if not batch.outputs:
                raise AnalysisError("every sample was severed from the start.")
            # A part that is already severed has no outputs, and no life.
            columns = batch.variables | {name: np.nan_to_num(c, posinf=np.inf) for name, c in batch.outputs.items()}
            columns["life"] = np.maximum(batch.g, 0)
            first = first or {name: column[:_KEPT] for name, column in columns.items()}
            failing.append(
                {
                    name: column[columns["life"] < cycles]
                    for name, column in columns.items()
                    if not name.startswith("path ")
                }
            )
        cost = evaluate.cost()
    assert first
    doomed, axis = (
        _Histories({name: np.concatenate([part[name] for part in failing]) for name in failing[0]}),
        cycles * np.linspace(0, 1, 41)[1:],
    )
    counts = [counted(int((doomed.columns["life"] < at).sum()), samples) for at in axis]
    pf, path = (
        np.array([each["pf"] for each in counts]),
        [c[:60] for name, c in first.items() if name.startswith("path ")],
    )
    sizes = np.quantile([_Histories(first).size(at) for at in axis], [0.05, 0.5, 0.95], axis=1)
    intervals, paths = (
        np.array([each["interval"] for each in counts]),
        np.transpose(path).reshape(len(path[0]), 2, -1) if path else None,
    )
    curves = LifeCurves(axis, pf, intervals, -ndtri(pf), sizes, samples, cost["solves"], cost["warnings"], paths)
    if inspection and (len(times) or not inspection.target):
        mean, interval = _estimate(doomed.failing(inspection, times, axis), samples)
        curves = replace(curves, inspected=mean, inspected_interval=interval)
    return _with_longest(curves, doomed, inspection) if inspection and inspection.target else curves


def _estimate(chances: Array, samples: int) -> tuple[Array, Array]:
    """The upper end allows for failures that no sample showed, as a count of none would."""
    mean = chances.sum(axis=1) / samples
    error = 1.96 * np.sqrt(np.maximum((chances**2).sum(axis=1) / samples - mean**2, 0) / samples)
    return mean, np.column_stack([np.maximum(mean - error, 0), np.minimum(mean + np.hypot(error, 3 / samples), 1)])


def _with_longest(curves: LifeCurves, doomed: _Histories, plan: Inspection) -> LifeCurves:
    """Intervals that divide the service evenly, the longest first. The upper end of pf's interval must meet the
    target.
    """
    assert plan.target
    cycles = curves.cycles[-1:]
    for count in (
        np.unique(np.geomspace(1, _MOST_INSPECTIONS + 1, 120).round().astype(int))
        if curves.samples * plan.target > 3
        else ()
    ):
        times = cycles * np.arange(1, count) / count
        if _estimate(doomed.failing(plan, times, cycles), curves.samples)[1][0, 1] <= plan.target:
            return replace(curves, longest_interval=float(cycles[0] / count))
    reason = "no interval was found that meets the target; some cracks are too small to find or fail too soon"
    if curves.samples * plan.target <= 3:
        reason = f"the target needs about {30 / plan.target:,.0f} samples to be shown"
    return replace(curves, warnings=(*curves.warnings, f"{reason}."))
