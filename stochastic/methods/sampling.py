"""Monte Carlo simulation, and its stratified forms: Latin hypercube and scrambled Sobol sampling."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...common.arrays import Array
from ..estimates import Tally, counted, estimated
from ..problem import Problem
from ..result import Result
from ..running.evaluator import Evaluator, evaluating
from ..running.scheduler import Scheduler
from .settings import budget, generator, missed_target, require

_REPLICATES = 20


def batch_size(evaluate: Evaluator) -> int:
    """As many points as keep memory small. It never depends on the workers, so neither do the results."""
    return max(100, min(5_000 if evaluate.model and evaluate.model.dear else 100_000, 2_000_000 // evaluate.size))


def monte_carlo(
    problem: Problem,
    samples: int | None = None,
    cov: float | None = None,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> Result:
    """Plain Monte Carlo: 10,000 samples, or until the estimate's `cov` is reached or `samples` are spent.

    More samples with the same seed begin with the same ones, so a store already has those.
    """
    limit, rng = budget(samples, cov, 10_000, 1_000_000), generator(seed)
    with evaluating(problem, scheduler, "monte_carlo") as evaluate:
        evaluate.planned = None if cov else limit
        return Result(**sample_plainly(evaluate, rng, limit, cov), **evaluate.cost())


def sample_plainly(evaluate: Evaluator, rng: np.random.Generator, limit: int, cov: float | None) -> dict[str, Any]:
    tally, failures, count = Tally(), 0, 0
    while count < limit and not (cov and count and counted(failures, count)["cov"] <= cov):
        size = min(batch_size(evaluate), limit - count, max(200, count // 4) if cov else limit)
        batch = evaluate(rng.standard_normal((size, evaluate.size)))
        tally.add({"g": batch.g} | batch.outputs)
        failures, count = failures + int((batch.g < 0).sum()), count + size
    return _conclude(evaluate, counted(failures, count), failures, cov) | tally.fields()


def _conclude(evaluate: Evaluator, estimate: dict[str, Any], failures: int, cov: float | None) -> dict[str, Any]:
    if failures < 10:
        evaluate.warnings.append(
            f"{'only ' + str(failures) if failures else 'no'} sample(s) failed, so all that is known is that pf is "
            f"below {estimate['interval'][1]:.2g}. Use more samples, or the method auto."
        )
    evaluate.warnings += missed_target(cov, estimate["cov"], evaluate.evaluations)
    return estimate


def latin_hypercube(
    problem: Problem,
    samples: int | None = None,
    cov: float | None = None,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> Result:
    """Latin hypercube sampling (McKay, Beckman and Conover 1979), in independent replicates for the interval."""
    from scipy.stats.qmc import LatinHypercube

    return _stratified("latin_hypercube", LatinHypercube, int, problem, samples, cov, seed, scheduler)


def sobol(
    problem: Problem,
    samples: int | None = None,
    cov: float | None = None,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> Result:
    """Scrambled Sobol points (Owen 1995), in independent replicates of a power of two each."""
    from scipy.stats.qmc import Sobol

    return _stratified("sobol", Sobol, lambda size: 2 ** int(math.log2(size)), problem, samples, cov, seed, scheduler)


def uniform_to_normal(points: Array) -> Array:
    return ndtri(np.clip(points, 1e-16, 1 - 1e-16))


def _stratified(
    name: str,
    engine: Any,
    rounded: Callable[[float], int],
    problem: Problem,
    samples: int | None,
    cov: float | None,
    seed: int,
    scheduler: Scheduler | None,
) -> Result:
    limit, rng = budget(samples, cov, 10_000, 1_000_000), generator(seed, 1)
    require("samples", limit, _REPLICATES)
    with evaluating(problem, scheduler, name) as evaluate:
        size = rounded(min(limit / _REPLICATES, batch_size(evaluate), 512 if cov else limit))
        evaluate.planned = None if cov else limit // size * size
        tally, counts = Tally(), []
        while evaluate.evaluations + size <= limit:
            batch = evaluate(uniform_to_normal(engine(evaluate.size, rng=rng).random(size)))
            tally.add({"g": batch.g} | batch.outputs)
            counts.append(int((batch.g < 0).sum()))
            if cov and len(counts) >= 10 and _from_replicates(counts, size)["cov"] <= cov:
                break
        estimate = _conclude(evaluate, _from_replicates(counts, size), sum(counts), cov)
        return Result(**estimate, **tally.fields(), **evaluate.cost())


def _from_replicates(counts: list[int], size: int) -> dict[str, Any]:
    failures, total = sum(counts), size * len(counts)
    if min(failures, total - failures) < 50:
        # Too few to show the gain from stratifying, so claim none.
        return counted(failures, total)
    # Replicates can agree exactly by luck, but a count cannot be known to better than its rounding.
    variance = max(float(np.var(counts, ddof=1)), 0.25) / len(counts)
    return estimated(failures / total, math.sqrt(variance) / float(np.mean(counts)), len(counts) - 1)
