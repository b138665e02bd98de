"""Subset simulation (Au and Beck 2001), with the adaptive conditional sampler of Papaioannou and others (2015)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ..problem import Problem
from ..result import Result, counted, probability
from ..running.evaluator import Evaluator, evaluating
from ..running.scheduler import Scheduler
from .importance_sampling import WeightedSums
from .sampling import sample_plainly
from .settings import budget, generator, missed_target, require

_CHAIN = 10  # each level keeps a tenth of its samples and grows a chain from each
_SMALLEST = 1e-25


@dataclass(frozen=True)
class Levels:
    """The last level's samples. Each stands for `reached` / count of probability and has a first-level ancestor."""

    u: Array
    g: Array
    ancestors: Array
    reached: float


def descend(g_of: Callable[[Array], Array], size: int, count: int, rng: np.random.Generator, most: float) -> Levels:
    """Move `count` samples down to failure, level by level, in at most `most` evaluations."""
    u = rng.standard_normal((count, size))
    g, ancestors, reached, step, spent = g_of(u), np.arange(count), 1.0, 0.6, count
    seeds = count // _CHAIN
    while (g < 0).sum() < seeds and reached > _SMALLEST and spent + count <= most:
        threshold = np.partition(g, seeds - 1)[seeds - 1]
        if threshold == g.max():
            # A plateau: only what lies below it can lead on.
            if threshold == g.min():
                break
            threshold = g[g < threshold].max()
        inside = np.flatnonzero(g <= threshold)
        reached *= len(inside) / count
        chosen = np.resize(rng.permutation(inside), seeds)
        states = [(u[chosen], g[chosen])]
        for k in range(1, _CHAIN):
            here, value = states[-1]
            there = math.sqrt(1 - step**2) * here + step * rng.standard_normal(here.shape)
            new = g_of(there)
            taken = new <= threshold
            states.append((np.where(taken[:, None], there, here), np.where(taken, new, value)))
            step = min(1.0, step * math.exp((taken.mean() - 0.44) / math.sqrt(k)))
        u, g = (np.concatenate(part) for part in zip(*states))
        ancestors, spent = np.tile(ancestors[chosen], _CHAIN), spent + count - seeds
    return Levels(u, g, ancestors, reached)


def subset(
    problem: Problem,
    samples: int | None = None,
    cov: float | None = None,
    per_level: int = 2000,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> Result:
    """Independent runs with `per_level` samples a level, until `cov` is reached or `samples` are spent.

    With neither given, the target is a cov of 0.1. It needs no gradient and no design point.
    """
    cov = cov or (None if samples else 0.1)
    limit, rng = budget(samples, cov, 0, 500_000), generator(seed, 3)
    require("per_level", per_level, 100, 1e6)
    require("samples", limit, 200)
    with evaluating(problem, scheduler, "subset") as evaluate:
        return Result(**simulate_subsets(evaluate, rng, limit, cov, per_level), **evaluate.cost())


def simulate_subsets(
    evaluate: Evaluator, rng: np.random.Generator, limit: int, cov: float | None, per_level: int = 2000
) -> dict[str, Any]:
    """The variance comes from grouping the failures by their first-level ancestor (Chan and Lai 2013).

    Unlike the usual formula, that takes in the correlation between levels.
    """
    count = max(100, min(per_level, limit // 8)) // _CHAIN * _CHAIN
    sums, end, cost = WeightedSums(), evaluate.evaluations + limit, 0
    while evaluate.evaluations + cost <= end and not (cov and sums.effective > 30 and sums.estimate()["cov"] <= cov):
        before = evaluate.evaluations
        # Once a run has shown what one costs, the next is never cut short: that would bias it.
        last = descend(lambda u: evaluate(u).g, evaluate.size, count, rng, math.inf if cost else end - before)
        failed = last.g < 0
        if not sums.count and failed.all() and last.reached == 1:
            return counted(count, count)
        if not sums.count and not failed.any():
            if last.reached == 1:
                evaluate.warnings.append("g is the same at every first sample, so this is plain Monte Carlo.")
                return sample_plainly(evaluate, rng, max(end - evaluate.evaluations, count), cov)
            bound = 10 * last.reached * 3 / count
            if last.reached > _SMALLEST and evaluate.evaluations + count > end:
                raise AnalysisError(
                    f"the budget ran out before any failure; pf is below about {bound:.1g}. Raise samples."
                )
            evaluate.warnings.append(f"no sample failed, so all that is known is that pf is below about {bound:.1g}.")
            return probability(0) | {"interval": (0.0, bound), "cov": math.inf}
        sums.add(last.reached * np.bincount(last.ancestors[failed], minlength=count))
        cost = max(cost, evaluate.evaluations - before)
    evaluate.warnings += missed_target(cov, sums.estimate()["cov"], evaluate.evaluations)
    return sums.estimate()
