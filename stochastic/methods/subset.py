"""Subset simulation (Au and Beck 2001), with the adaptive conditional sampler of Papaioannou and others (2015)."""

import math
from typing import Any

import numpy as np

from ...common.errors import AnalysisError
from ..estimates import WeightedSums, counted, probability
from ..problem import Problem
from ..result import Result
from ..running.evaluator import Evaluator, evaluating
from ..running.scheduler import Scheduler
from ..searching.chains import CHAIN, SMALLEST, descend
from .sampling import sample_plainly
from .settings import budget, generator, missed_target, require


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
    problem = problem.smoothed
    with evaluating(problem, scheduler, "subset") as evaluate:
        return Result(**simulate_subsets(evaluate, rng, limit, cov, per_level), **evaluate.cost())


def simulate_subsets(
    evaluate: Evaluator, rng: np.random.Generator, limit: int, cov: float | None, per_level: int = 2000
) -> dict[str, Any]:
    """The variance comes from grouping the failures by their first-level ancestor (Chan and Lai 2013).

    Unlike the usual formula, that takes in the correlation between levels.
    """
    count = max(100, min(per_level, limit // 8)) // CHAIN * CHAIN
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
            if last.reached > SMALLEST and evaluate.evaluations + count > end:
                raise AnalysisError(
                    f"the budget ran out before any failure; pf is below about {bound:.1g}. Raise samples."
                )
            evaluate.warnings.append(f"no sample failed, so all that is known is that pf is below about {bound:.1g}.")
            return probability(0) | {"interval": (0.0, bound), "cov": math.inf}
        sums.add(last.reached * np.bincount(last.ancestors[failed], minlength=count))
        cost = max(cost, evaluate.evaluations - before)
    evaluate.warnings += missed_target(cov, sums.estimate()["cov"], evaluate.evaluations)
    return sums.estimate()
