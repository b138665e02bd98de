"""Importance sampling on a mixture of normal densities at the design points (Au, Papadimitriou and Beck 1999)."""

import numpy as np
from scipy.special import ndtr

from ...common.arrays import Array
from ..estimates import WeightedSums
from ..inputs.mixture import Mixture
from ..problem import Problem
from ..result import Result
from ..running.evaluator import Batch, Evaluator, evaluating
from ..running.scheduler import Scheduler
from ..searching.search import Found, NoDesignPoint
from ..searching.slopes import Slopes
from .form import locate
from .sampling import batch_size, sample_plainly
from .settings import budget, generator, missed_target


def importance_sampling(
    problem: Problem,
    samples: int | None = None,
    cov: float | None = None,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> Result:
    """5,000 samples, or until the estimate's `cov` is reached or `samples` are spent. The search costs extra."""
    limit, rng = budget(samples, cov, 5_000, 200_000), generator(seed, 2)
    problem = problem.smoothed
    with evaluating(problem, scheduler, "importance_sampling") as evaluate:
        try:
            points = locate(Slopes(evaluate), thoroughness=2)
            reason = "the median inputs already fail" if max(point.beta for point in points) <= 0 else ""
        except NoDesignPoint as error:
            reason = str(error).rstrip(".")
        if reason:
            evaluate.warnings.append(f"this is plain Monte Carlo, because {reason}.")
            return Result(**sample_plainly(evaluate, rng, limit, cov), **evaluate.cost())

        evaluate.planned = None if cov else evaluate.evaluations + limit
        mixture, sums = mixture_at(points), WeightedSums()
        while sums.count < limit and not (cov and sums.effective > 50 and sums.estimate()["cov"] <= cov):
            size = min(batch_size(evaluate), limit - sums.count, max(200, sums.count // 5) if cov else limit)
            u, weights = mixture.draw(rng, size)
            sums.add(weights * failures(evaluate, evaluate(u, trial=True), weights, size * ndtr(-points[0].beta)))
        estimate = sums.estimate()
        if sums.effective < 30:
            evaluate.warnings.append(
                f"the estimate rests on about {sums.effective:.0f} samples, so its interval is itself uncertain. "
                "Use more samples, or the method auto."
            )
        evaluate.warnings += missed_target(cov, estimate["cov"], evaluate.evaluations)
        return Result(**estimate, **evaluate.cost())


def mixture_at(points: list[Found]) -> Mixture:
    centres = np.array([point.u * (point.beta > 0) for point in points])
    shares = np.sqrt(ndtr(-np.linalg.norm(centres, axis=1))) + 1e-300
    mixture = Mixture.at(centres, shares)
    # A wider part keeps the weights bounded where the failure domain wraps round the origin.
    return mixture.blend(mixture.widened(), 0.2)


def failures(evaluate: Evaluator, batch: Batch, weights: Array, total: float) -> Array:
    """Which weighted samples failed. `total` is about what the weights of those add up to.

    Sampling in the tails reaches inputs so remote that they cannot matter. If one of those cannot be
    analysed it counts as a failure, with a warning; any that could matter stops the run as usual.
    """
    unknown = np.isnan(batch.g)
    if unknown.any():
        if weights[unknown].sum() > 1e-3 * total:
            raise evaluate.sample_error(batch, int(np.argmax(weights * unknown)))
        evaluate.warnings.append("samples that could not be analysed count as failures; they add under 0.1% to pf.")
    evaluate.heed(batch, weights * ~(batch.g >= 0) > 1e-3 * total / len(weights))
    return ~(batch.g >= 0)
