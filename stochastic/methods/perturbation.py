"""Moments by second-order perturbation (Belytschko and Liu 1992, sections 3 to 5), and by quadrature as its check."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ...formulas import symbols_in, value_of
from ..model import STEP
from ..problem import Problem
from ..result import Result
from ..running.evaluator import Evaluator, evaluating
from ..running.scheduler import Scheduler
from .settings import require

_NORMAL = (
    "pf takes g to be normal, with the mean and deviation found. That can be far out in a tail; confirm with auto."
)


@dataclass(frozen=True, kw_only=True)
class MomentsResult(Result):
    """`covariance` is that of the first outputs, those in g, and g. `fields` has the deviations at a part's nodes."""

    covariance: dict[str, dict[str, float]] = field(default_factory=dict)
    directions: int | None = None
    fields: dict[str, Array] = field(default_factory=dict, repr=False)


def perturbation(
    problem: Problem, variance: float = 1.0, fields: bool = True, scheduler: Scheduler | None = None
) -> MomentsResult:
    """Means to second order and covariances to first, about the variables' means.

    Correlated variables are reduced to the leading eigenvectors that keep the share `variance`. A finite-element model
    takes one factorisation, and with `fields` gives the deviations of its displacements and stresses too.
    """
    require("variance", variance, 0.01, 1)
    with evaluating(problem, scheduler, "perturbation") as evaluate:
        problem.check_smooth()
        # Separate analyses may each be a little rough, so they are set farther apart.
        step = STEP if not evaluate.model or evaluate.model.expands else 0.3
        laws, steps = problem.space.laws, step * _directions(problem, variance)
        points = np.array([law.mean for law in laws.values()]) + np.vstack([0 * steps[0], steps, -steps])
        values = evaluate.complete(dict(zip(laws, points.T)), len(points))
        outputs, at_nodes = _outputs(evaluate, values, len(steps), fields)
        outputs["g"] = problem.combined(value_of(problem.limit_states, outputs | values, len(points)).T)
        table = np.array(list(outputs.values()))
        with np.errstate(invalid="ignore"):
            mean = table[:, 0] + (table[:, 1:] - table[:, :1]).sum(axis=1) / (2 * step**2)
            slopes = _slopes(table.T, step).T
        found = _described(evaluate, list(outputs), mean, slopes)
        bent = abs(mean - table[:, 0]) > 0.3 * np.linalg.norm(slopes, axis=1) + 1e-6 * abs(mean)
        for name in [
            name for name, far in zip(outputs, bent) if far and name in ("g", *symbols_in(*problem.limit_states))
        ][:1]:
            evaluate.warnings.append(f"{name} is far from linear over the scatter, so its moments are in doubt.")
        deviations = {name: np.linalg.norm(_slopes(rows, step), axis=0) for name, rows in at_nodes.items()}
        return MomentsResult(**found, directions=len(steps), fields=deviations, **evaluate.cost())


def _slopes(rows: Array, step: float) -> Array:
    ahead, behind = np.split(rows[1:], 2)
    return np.asarray((ahead - behind) / (2 * step))


def _directions(problem: Problem, variance: float) -> Array:
    """Rows whose outer products add up to the covariance of the variables."""
    laws, names = problem.space.laws, problem.space.names
    deviations, correlation = np.array([law.std for law in laws.values()]), np.eye(len(laws))
    for name in (name for name, std in zip(names, deviations) if not np.isfinite(std)):
        raise InputError(f"variables.{name}: has no finite deviation, so there are no moments to find.")
    for pair, rho in problem.correlations.items():
        if set(pair) <= laws.keys():
            i, j = map(names.index, pair)
            correlation[[i, j], [j, i]] = rho
    directions, linked = np.eye(len(laws)), np.flatnonzero((correlation != 0).sum(axis=1) > 1)
    sizes, vectors = np.linalg.eigh(correlation[np.ix_(linked, linked)])
    directions[np.ix_(linked, linked)] = (vectors * np.sqrt(np.maximum(sizes, 0))).T
    return np.asarray(
        np.delete(directions, linked[np.cumsum(sizes) < (1 - variance) * len(linked)], axis=0) * deviations
    )


def _outputs(
    evaluate: Evaluator, values: dict[str, Array], count: int, fields: bool
) -> tuple[dict[str, Array], dict[str, Array]]:
    if not (model := evaluate.model):
        return {}, {}
    x = np.array([values[name] for name in model.inputs]).reshape(-1, 1 + 2 * count).T
    # A direction that does not reach the model costs it nothing.
    reaching = np.flatnonzero((x[1 : 1 + count] != x[0]).any(axis=1) | (x[1 + count :] != x[0]).any(axis=1))
    rows = np.concatenate([[0], 1 + reaching, 1 + count + reaching])
    if not (model.expands and len(reaching)):
        points = [
            evaluate.problem.space.point({name: column[k] for name, column in values.items()}) for k in range(len(x))
        ]
        return dict(evaluate(np.array(points)).outputs), {}
    expansion, evaluate.evaluations, evaluate.solves = model.expand(x[rows]), 1, 1
    evaluate.warnings += [f"{message}." for message, where in expansion.outcome.cautions.items() if where[0]]
    source = np.zeros(len(x), dtype=int)
    source[rows] = np.arange(len(rows))
    return {
        name: column[source] for name, column in expansion.outcome.outputs.items()
    }, expansion.fields() if fields else {}


def _described(evaluate: Evaluator, names: list[str], mean: Array, spread: Array) -> dict[str, Any]:
    """The covariance is `spread` times its transpose. g comes last."""
    std = np.linalg.norm(spread, axis=1)
    if not (np.isfinite(mean[-1]) and std[-1] > 0):
        raise AnalysisError("g is not finite, or does not vary, near the means. Use a sampling method.")
    evaluate.warnings.append(_NORMAL)
    known = np.flatnonzero(np.isfinite(mean + std))
    used = ("g", *symbols_in(*evaluate.problem.limit_states))
    shown = [k for k in known if k < 6 or names[k] in used]
    return {
        "pf": float(ndtr(-mean[-1] / std[-1])),
        "beta": float(mean[-1] / std[-1]),
        "statistics": {names[k]: {"mean": float(mean[k]), "std": float(std[k])} for k in known},
        "covariance": {names[i]: {names[j]: float(spread[i] @ spread[j]) for j in shown} for i in shown},
    }


def quadrature(problem: Problem, points: int = 5, scheduler: Scheduler | None = None) -> MomentsResult:
    """Moments by Gauss-Hermite quadrature, on a full grid of `points` values of each standard normal variable."""
    require("points", points, 2, 40)
    with evaluating(problem, scheduler, "quadrature") as evaluate:
        problem.check_smooth()
        if points**evaluate.size > 200_000:
            raise InputError(f"points: {points} in each of {evaluate.size} variables are too many. Use fewer, or pdd.")
        nodes, weights = np.polynomial.hermite_e.hermegauss(points)
        grid, evaluate.planned = np.array(list(product(range(points), repeat=evaluate.size))), points**evaluate.size
        batch, weights = evaluate(nodes[grid]), (weights / weights.sum())[grid].prod(axis=1)
        outputs = batch.outputs | {"g": batch.g}
        table = np.array(list(outputs.values()))
        with np.errstate(invalid="ignore"):
            spread = (table - (table @ weights)[:, None]) * np.sqrt(weights)
            return MomentsResult(**_described(evaluate, list(outputs), table @ weights, spread), **evaluate.cost())
