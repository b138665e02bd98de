"""Probability curves."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Any

from .problem import Problem
from .result import Result
from .running.scheduler import Scheduler


def sweep(
    method: Callable[..., Result],
    problem: Problem,
    variable: str,
    values: Iterable[float],
    scheduler: Scheduler | None = None,
    **settings: Any,
) -> list[Result]:
    """Run a method with a constant, or the mean of a random variable, at each value.

    The runs share their analyses, so a sweep over toughness, or over the mean of a load on a linear model,
    needs no more solves for sampling or decomposition than one run does.
    """
    problems = [problem.at(variable, value) for value in values]
    with nullcontext(scheduler) if scheduler else Scheduler(workers=1) as shared:
        return [method(each, scheduler=shared, **settings) for each in problems]
