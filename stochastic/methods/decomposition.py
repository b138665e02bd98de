"""Univariate, bivariate and S-variate dimensional decomposition (Rahman 2006)."""

import numpy as np

from ...common.errors import InputError
from ..problem import Problem
from ..running.evaluator import evaluating
from ..running.scheduler import Scheduler
from ..searching.slopes import Slopes
from ..surrogates.anchored import Cuts
from ..surrogates.polynomials import Basis, term_count
from ..surrogates.sampling import SurrogateResult, Target, sample_surrogate
from .form import locate
from .importance_sampling import mixture_at
from .settings import choose, generator, require

MAX_TERMS = 200_000


def decomposition(
    problem: Problem,
    order: int = 2,
    points: int = 5,
    spacing: str = "gauss_hermite",
    about: str = "mean",
    samples: int = 1_000_000,
    check: int = 20,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> SurrogateResult:
    """Interpolate the model along all cuts in `order` variables, then sample the interpolant.

    Each variable takes `points` values in standard normal space: Gauss-Hermite, or "uniform" at unit steps.
    The cuts pass through that space's origin, or with `about = "design_point"` through FORM's.
    `check` more points measure the error.
    """
    require("order", order, 1, 10)
    require("points", points, 2, 21)
    choose("spacing", spacing, ("gauss_hermite", "uniform"))
    choose("about", about, ("mean", "design_point"))
    require("samples", samples, 100, 1e11)
    require("check", check, 0, 1e5)
    rng = generator(seed, 4)
    problem = problem.smoothed
    with evaluating(problem, scheduler, {1: "univariate", 2: "bivariate"}.get(order, "decomposition")) as evaluate:
        problem.check_smooth()
        target = Target(evaluate)
        order = min(order, len(target.axes))
        check_terms(len(target.axes), order, points - 1, MAX_TERMS)
        centre, near = np.zeros(len(target.axes)), None
        if about == "design_point":
            found = locate(Slopes(evaluate))
            centre, near = found[0].u[target.axes], mixture_at(found[:1])
            if len(found) > 1:
                evaluate.warnings.append(f"there are {len(found)} design points, and only the nearest is used.")
        steps = (
            Basis.hermite(points - 1).gauss_points() if spacing != "uniform" else np.arange(points) - (points - 1) / 2
        )
        cuts = Cuts(centre, [shift + steps for shift in centre], order)
        expansion = cuts.expansion([Basis.hermite(points - 1, shift) for shift in centre], target.values(cuts.points))
        fields = sample_surrogate(target, expansion, int(samples), check, rng, near)
        return SurrogateResult(**fields, **evaluate.cost())


def check_terms(size: int, order: int, degree: int, limit: int) -> int:
    count = term_count(size, order, degree)
    if count > limit:
        raise InputError(
            f"order {order} in {size} variables with degree {degree} makes {count:,} terms, and the limit is "
            f"{limit:,}. Lower the order, or use a sampling method."
        )
    return count


def univariate(
    problem: Problem,
    points: int = 5,
    spacing: str = "gauss_hermite",
    about: str = "mean",
    samples: int = 1_000_000,
    check: int = 20,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> SurrogateResult:
    """`decomposition` of order 1: each variable acts alone."""
    return decomposition(problem, 1, points, spacing, about, samples, check, seed, scheduler)


def bivariate(
    problem: Problem,
    points: int = 5,
    spacing: str = "gauss_hermite",
    about: str = "mean",
    samples: int = 1_000_000,
    check: int = 20,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> SurrogateResult:
    """`decomposition` of order 2: variables also act in pairs."""
    return decomposition(problem, 2, points, spacing, about, samples, check, seed, scheduler)
