"""The first-order reliability method (Hasofer and Lind 1974)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...common.arrays import Array
from ...common.errors import InputError
from ..estimates import probability
from ..inputs.families import moments_given, with_moments
from ..inputs.space import Space
from ..problem import Problem
from ..result import Result
from ..running.evaluator import Evaluator, evaluating
from ..running.scheduler import Scheduler
from ..searching.design_points import design_points, joint_design_point
from ..searching.half_spaces import intersection, union
from ..searching.search import Found
from ..searching.slopes import Slopes
from .settings import require


@dataclass(frozen=True)
class DesignPoint:
    limit_state: str
    beta: float
    variables: dict[str, float]
    u: Array


@dataclass(frozen=True, kw_only=True)
class FormResult(Result):
    """`beta`, `design_point`, `importance` and `sensitivities` are those of the nearest design point.

    `pf` takes in all the `design_points`. The importance factors sum to one. `sensitivities[name]` holds
    the derivatives of beta by that variable's mean and by its deviation.
    """

    design_point: dict[str, float]
    design_points: tuple[DesignPoint, ...]
    importance: dict[str, float]
    sensitivities: dict[str, dict[str, float]]


def form(
    problem: Problem, max_iterations: int = 100, explore: bool = True, scheduler: Scheduler | None = None
) -> FormResult:
    """FORM. `explore` looks for other design points after the first, at some tens of evaluations.

    Raises `NoDesignPoint` or `NotConverged` rather than return a doubtful number.
    """
    require("max_iterations", max_iterations, 1, 10_000)
    given, problem = problem, problem.smoothed
    with evaluating(problem, scheduler, "form") as evaluate:
        if is_parallel(problem) and not is_parallel(given):
            evaluate.warnings.append("a threshold gives failure corners, of which FORM sees one. Confirm with auto.")
        points = locate(Slopes(evaluate), max_iterations, int(explore))
        if explore and not is_parallel(problem):
            _check_flatness(evaluate, points[0])
        return FormResult(**first_order(evaluate, points), **evaluate.cost())


def _check_flatness(evaluate: Evaluator, point: Found) -> None:
    """FORM takes the limit state for a plane. See how far it is from one where the probability lies."""
    if evaluate.size == 1:
        return
    offsets = np.random.default_rng(1).standard_normal((6, evaluate.size))
    offsets -= np.outer(offsets @ point.alpha, point.alpha)
    g = evaluate(point.u + np.vstack([offsets, -offsets]), trial=True).components[:, point.component]
    gaps = g[np.isfinite(g)] / np.linalg.norm(point.gradient)
    if len(gaps) and not 0.6 < ndtr(-point.beta - gaps).mean() / max(ndtr(-point.beta), 1e-300) < 1 / 0.6:
        evaluate.warnings.append(
            "the limit state is far from flat at the design point, so pf may be well off. Confirm with auto."
        )


def is_parallel(problem: Problem) -> bool:
    return problem.system == "parallel" and len(problem.limit_states) > 1


def locate(slopes: Slopes, iterations: int = 100, thoroughness: int = 1) -> list[Found]:
    evaluate = slopes.evaluate
    if is_parallel(evaluate.problem):
        points = joint_design_point(slopes, iterations)
    else:
        points = design_points(slopes, iterations, thoroughness)
    # Once more, and not as a trial, so that the model's warnings at the answer are heard.
    if evaluate.model and evaluate.model.has_gradients and slopes.exact:
        evaluate.with_gradient(points[0].u, trial=False)
    if slopes.noisy:
        evaluate.warnings.append(
            "the limit state is not smooth on a small scale (does the model print few digits?), so gradients "
            "were taken over wide steps and beta is good to about 0.02."
        )
    return points


def first_order_probability(problem: Problem, points: list[Found]) -> float:
    alphas, betas = np.array([p.alpha for p in points]), np.array([p.beta for p in points])
    if is_parallel(problem):
        return intersection(alphas, betas)
    if betas[0] < 0 and len(problem.limit_states) == 1:
        # The origin has failed, and the design points are the edges of the safe regions.
        return float(ndtr(-betas[0])) if len(points) == 1 else 1 - union(-alphas, -betas)
    return union(alphas, betas)


def first_order(evaluate: Evaluator, points: list[Found]) -> dict[str, Any]:
    problem, space = evaluate.problem, evaluate.problem.space
    estimate = probability(first_order_probability(problem, points))
    u, alpha = points[0].u, points[0].alpha
    if is_parallel(problem):
        alpha = u / np.linalg.norm(u) if u.any() else alpha
    else:
        estimate["beta"] = points[0].beta
        if len(points) > 1 and len(problem.limit_states) == 1:
            betas = ", ".join(f"{point.beta:.3f}" for point in points)
            evaluate.warnings.append(
                f"there are {len(points)} design points (beta {betas}). beta is the nearest one's; pf takes in all."
            )
    # With correlation, these are Der Kiureghian's (2005) gamma factors, which do not depend on the order.
    weights = np.linalg.solve(space.factor.T, alpha) ** 2
    names = list(problem.written)
    described = tuple(DesignPoint(names[p.component], p.beta, _variables(space, p.u), p.u) for p in points)
    return estimate | {
        "design_point": described[0].variables,
        "design_points": described,
        "importance": dict(zip(space.names, (weights / weights.sum()).tolist())),
        "sensitivities": _sensitivities(problem, u, alpha),
    }


def _variables(space: Space, u: Array) -> dict[str, float]:
    return {name: values.item() for name, values in space.values(u[None]).items()}


def _sensitivities(problem: Problem, u: Array, alpha: Array) -> dict[str, dict[str, float]]:
    """A change of distribution moves the design point's image in normal space, and beta by alpha times that."""
    space = problem.space
    x, z = _variables(space, u), space.factor @ u
    pairs = {pair: rho for pair, rho in problem.correlations.items() if set(pair) <= set(space.names)}

    def beta_with(name: str, mean: float, std: float) -> float:
        law = with_moments(space.laws[name], mean, std)
        moved, tied = z.copy(), any(name in pair for pair in pairs)
        moved[space.names.index(name)] = law.to_normal(np.array([x[name]]))[0]
        if not np.isfinite(moved).all():
            return np.nan
        factor = Space(space.laws | {name: law}, pairs).factor if tied else space.factor
        return float(alpha @ (np.linalg.solve(factor, moved) if space.correlated else moved))

    result = {}
    for name, law in space.laws.items():
        mean, std = moments_given(law)
        if np.isfinite(std):
            # A bounded law's step must be smaller than the design point's distance from the bound.
            h = 1e-4 * min(std, max(float(law.slope(z[[space.names.index(name)]])[0]), 1e-4 * std))
            try:
                result[name] = {
                    "mean": (beta_with(name, mean + h, std) - beta_with(name, mean - h, std)) / (2 * h),
                    "std": (beta_with(name, mean, std + h) - beta_with(name, mean, std - h)) / (2 * h),
                }
            except InputError:
                result[name] = {"mean": np.nan, "std": np.nan}
    return result
