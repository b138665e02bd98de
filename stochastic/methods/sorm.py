"""The second-order reliability method: Breitung 1984, Hohenbichler and Rackwitz 1988, Tvedt 1983."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ...formulas import value_of
from ..estimates import probability
from ..inputs.distribution import normal_density
from ..problem import Problem
from ..running.evaluator import evaluating
from ..running.scheduler import Scheduler
from ..searching.search import Found
from ..searching.slopes import Slopes
from .form import FormResult, first_order, is_parallel, locate
from .settings import choose, require

FORMULAS = ("breitung", "hohenbichler", "tvedt")


@dataclass(frozen=True, kw_only=True)
class SormResult(FormResult):
    """`beta` is the index that matches `pf`. `estimates` has FORM's pf and each formula's, NaN where it fails.

    `curvatures` are those at the nearest design point; a positive one makes the failure domain smaller.
    """

    curvatures: Array
    estimates: dict[str, float]


def sorm(
    problem: Problem,
    formula: str = "breitung",
    max_iterations: int = 100,
    explore: bool = True,
    scheduler: Scheduler | None = None,
) -> SormResult:
    """FORM, corrected for the curvature of the limit state at each design point."""
    choose("formula", formula, FORMULAS)
    require("max_iterations", max_iterations, 1, 10_000)
    if is_parallel(problem):
        raise InputError("a parallel system fails at a corner, which has no curvature. Use form or auto.")
    problem, gate = problem.smoothed, None
    if is_parallel(problem):  # only by the model's own gate, which is checked afterwards
        *names, _ = problem.written
        gate = problem.limit_states[-1]
        problem = replace(problem, limit_state={name: problem.written[name] for name in names}, system="series")
    with evaluating(problem, scheduler, "sorm") as evaluate:
        slopes = Slopes(evaluate)
        points = locate(slopes, max_iterations, int(explore))
        if gate and any(value_of([gate], evaluate(point.u[None], trial=True).outputs) >= 0 for point in points):
            raise AnalysisError("a threshold decides failure too, which puts it at a corner. Use form or auto.")
        fields = first_order(evaluate, points)
        curvatures = [_curvatures(slopes, point) for point in points]
        # Each formula is for the side away from the origin.
        side = -1 if points[0].beta < 0 and len(problem.limit_states) == 1 else 1
        corrected = np.array([_corrections(side * p.beta, side * k) for p, k in zip(points, curvatures)])
        gain = corrected.sum(axis=0) / sum(ndtr(-side * p.beta) for p in points)
        values = fields["pf"] * gain if side > 0 else 1 - (1 - fields["pf"]) * gain
        values[(values < 0) | (values > 1)] = np.nan
        estimates = {"form": fields["pf"]} | dict(zip(FORMULAS, values.tolist()))
        if np.isnan(estimates[formula]):
            raise AnalysisError(
                f"the limit state bends toward the origin too sharply for the formula of {formula.title()} "
                f"(curvature {min((side * k).min() for k in curvatures):.3g}). Use the method auto."
            )
        if np.isnan(values).any() or values.max() > 1.25 * values.min():
            evaluate.warnings.append("the three second-order formulas disagree, so none is reliable. Check with auto.")
        fields |= probability(estimates[formula])
        return SormResult(**fields, curvatures=curvatures[0], estimates=estimates, **evaluate.cost())


def _curvatures(slopes: Slopes, point: Found) -> Array:
    """The principal curvatures: from differences of exact gradients, or else from second differences of g."""
    tangents = np.linalg.svd(point.alpha[None])[2][1:]
    count = len(tangents)
    if not count:
        return np.zeros(0)
    if slopes.exact:
        step = 1e-3
        ahead, behind = ([slopes.gradients(point.u + s * t)[point.component] for t in tangents] for s in (step, -step))
        hessian = (np.array(ahead) - np.array(behind)) @ tangents.T / (2 * step)
    else:
        # Wide steps, since a second difference magnifies rounding twice over.
        step = 0.4 if slopes.noisy else 0.05
        i, j = np.triu_indices(count, 1)
        offsets = step * np.vstack([tangents, tangents[i] + tangents[j]])
        g = slopes.evaluate(point.u + np.vstack([offsets, -offsets]), trial=True).components[:, point.component]
        g = np.where(np.isfinite(g), g, np.nan)
        second = (g[: len(offsets)] + g[len(offsets) :] - 2 * slopes.values(point.u)[point.component]) / step**2
        hessian = np.diag(second[:count])
        hessian[i, j] = hessian[j, i] = (second[count:] - second[i] - second[j]) / 2
    if not np.isfinite(hessian).all():
        raise AnalysisError("the limit state cannot be evaluated all round the design point. Use the method auto.")
    return np.linalg.eigvalsh((hessian + hessian.T) / 2) / np.linalg.norm(point.gradient)


def _corrections(beta: float, curvatures: Array) -> list[float]:
    tail, density = float(ndtr(-beta)), float(normal_density(beta))

    def product(factor: complex) -> float:
        terms = 1 + factor * curvatures + 0j
        return float(np.prod(terms**-0.5).real) if (terms.real > 0).all() else np.nan

    first, gap = product(beta), beta * tail - density
    tvedt = tail * first + gap * (first - product(beta + 1)) + (beta + 1) * gap * (first - product(beta + 1j))
    return [tail * first, tail * product(density / tail), tvedt]
