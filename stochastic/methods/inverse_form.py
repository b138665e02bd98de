"""Inverse FORM: the value of a constant, or the mean of a variable, that gives a target probability."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...common.errors import AnalysisError, InputError, located
from ..problem import Problem
from ..running.evaluator import Evaluator, evaluating
from ..running.scheduler import Scheduler
from ..searching.search import Found, NotConverged
from ..searching.slopes import Slopes
from .form import FormResult, first_order, first_order_probability, locate
from .settings import require


@dataclass(frozen=True, kw_only=True)
class InverseResult(FormResult):
    """FORM's result with `variable` at `value`."""

    variable: str
    value: float


def inverse_form(
    problem: Problem, variable: str, pf: float, max_iterations: int = 100, scheduler: Scheduler | None = None
) -> InverseResult:
    """Find the load, crack size or other `variable` at which FORM gives `pf`, starting from its present value."""
    require("pf", pf, 1e-200, 1 - 1e-9)
    require("max_iterations", max_iterations, 1, 10_000)
    with located("variable"):
        problem.at(variable, start := problem.sorted.means().get(variable, 0.0))
    with evaluating(problem, scheduler, "inverse_form") as account:

        def attempt(value: float) -> tuple[float, Evaluator, list[Found]]:
            evaluate = Evaluator(problem.at(variable, value).smoothed, account.scheduler, account.method)
            try:
                points = locate(Slopes(evaluate), max_iterations)
            finally:
                account.evaluations += evaluate.evaluations
                account.solves += evaluate.solves
            reached = first_order_probability(evaluate.problem, points)
            beta = -ndtri(reached) if 0 < reached < 1 else points[0].beta
            return float(beta + ndtri(pf)), evaluate, points

        tried = [(start, attempt(start)[0])]
        value = start + 0.05 * (abs(start) or 1)
        for _ in range(40):
            try:
                miss, evaluate, points = attempt(value)
            except (AnalysisError, InputError):
                # Too far: the crack is through, say, or a mean has changed sign.
                value = (value + tried[-1][0]) / 2
                continue
            if abs(miss) < 1e-4:
                fields = first_order(evaluate, points)
                account.warnings += evaluate.cost()["warnings"]
                return InverseResult(**fields, variable=variable, value=value, **account.cost())
            tried.append((value, miss))
            value = _next_value(tried, variable)
        raise NotConverged(f"no value of {variable} was found that gives pf = {pf:g}; the search has not converged.")


def _next_value(tried: list[tuple[float, float]], variable: str) -> float:
    """A secant step, kept inside the bracket once there is one."""
    (before, miss_before), (last, miss) = tried[-2:]
    if miss == miss_before:
        raise NotConverged(f"the probability does not change with {variable}.")
    reach = 10 * max(abs(last - before), abs(last))
    value = last - float(np.clip(miss * (last - before) / (miss - miss_before), -reach, reach))
    across = [other for other, other_miss in tried if other_miss * miss < 0]
    if across:
        bound = min(across, key=lambda other: abs(other - last))
        return value if (value - last) * (value - bound) < 0 else (last + bound) / 2
    return value
