"""All the design points that matter. One search from the origin can end on a saddle or on the wrong branch."""

from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from .search import FARTHEST, Found, NoDesignPoint, NotConverged, OutOfIterations, search
from .slopes import Slopes

_MATTERS = 1.5  # a point this much farther than the nearest adds under a percent or so


@dataclass
class _Survey:
    """Looks for the design points of one limit state."""

    slopes: Slopes
    component: int
    iterations: int
    rng: np.random.Generator
    budget: float
    found: list[Found] = field(default_factory=list)
    errors: list[AnalysisError] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.origin = np.zeros(self.slopes.evaluate.size)
        # Where the origin has already failed, the nearest safe points are what is wanted.
        self.side = -1 if self.slopes.values(self.origin)[self.component] < 0 else 1

    def start_from(self, u: Array) -> bool:
        """Whether that gave a new point."""
        if self.slopes.evaluate.evaluations > self.budget:
            return False
        for _ in range(12):
            if np.isfinite(self.slopes.values(u)[self.component]):
                break
            u = 0.85 * u
        try:
            point = search(self.slopes, self.component, u, self.iterations, self.found)
        except (NoDesignPoint, NotConverged) as error:
            self.errors.append(error)
            return False
        # A point whose slope faces the origin is the far side of a region, not its nearest edge.
        if self.side * point.beta < -1e-6 or any(other.is_near(point.u) for other in self.found):
            return False
        self.found.append(point)
        return True

    def directions(self, extra: int) -> Array:
        size = len(self.origin)
        random = self.rng.standard_normal((extra // 2 if size > 1 else 0, size))
        half = np.vstack([np.eye(size), random / np.linalg.norm(random, axis=1, keepdims=True)])
        return np.vstack([half, -half])

    def probe(self, radius: float, extra: int, patience: int, curious: bool) -> None:
        """Search from points on a sphere whose g the known design points do not explain.

        `curious` also follows up points that are merely lower than expected, as in many dimensions a second
        failure region is rarely hit outright.
        """
        points = radius * np.vstack([self.directions(extra), *(-self.side * p.alpha for p in self.found)])
        g = self.side * self.slopes.evaluate(points, trial=True).components[:, self.component]
        open_ = ~np.isnan(g)
        while patience > 0 and len(self.found) < 12:
            surprise, explained = -np.clip(g, -1e100, 1e100), np.zeros(len(g), dtype=bool)
            if self.found:
                expected = np.min([self.side * (points - p.u) @ p.gradient for p in self.found], axis=0)
                scale = np.linalg.norm(self.found[0].gradient)
                surprise, explained = (expected + surprise) / scale, expected < 0.3 * scale
            crossed = open_ & (g < 0) & ~explained
            chosen = crossed if crossed.any() or not curious else open_ & ~explained & (surprise > 0.3)
            if not chosen.any():
                return
            start = points[np.flatnonzero(chosen)[surprise[chosen].argmax()]]
            open_ &= points @ start < 0.9 * radius**2
            patience -= not self.start_from(start)

    def leave_saddles(self) -> None:
        """Search again from both sides of the nearest point, and drop it if that leads nearer."""
        point = self.nearest()
        aside = self.rng.standard_normal(len(self.origin))
        aside -= (aside @ point.alpha) * point.alpha
        if len(aside) > 1:
            aside *= 0.6 / np.linalg.norm(aside)
            if self.start_from(point.u + aside) and abs(self.found[-1].beta) < abs(point.beta) - 1e-3:
                self.found = [other for other in self.found if other is not point]
                self.start_from(point.u - aside)

    def nearest(self) -> Found:
        return min(self.found, key=lambda point: abs(point.beta))

    def run(self, thoroughness: int) -> None:
        size = len(self.origin)
        self.start_from(self.origin)
        if not thoroughness:
            return
        for radius in (1.0, 3.0, 6.0, 12.0):
            # Running out of iterations is the user's limit at work, and no reason to try elsewhere.
            if self.found or (thoroughness < 2 and any(isinstance(error, OutOfIterations) for error in self.errors)):
                break
            if radius == 1:
                self.start_from(self.directions(2)[min(size, 2 * size - 1)])
            else:
                self.probe(radius, 4 * min(size, 8), 3, curious=False)
        if self.found:
            self.leave_saddles()
            for reach, extra in [(1.0, 2 * min(size, 8) + 4)] + [(2.5, 24 * min(size, 6))] * (thoroughness > 1):
                radius = min(abs(self.nearest().beta) + reach, FARTHEST)
                self.probe(radius, extra, 2, curious=reach > 1)


def design_points(
    slopes: Slopes,
    iterations: int = 100,
    thoroughness: int = 1,
    rng: np.random.Generator | None = None,
    budget: float = np.inf,
) -> list[Found]:
    """The design points of a single limit state or of a series system, nearest first.

    `thoroughness` is 0 for one search, 1 to look for other points as well, and 2 to look harder.
    """
    evaluate, rng = slopes.evaluate, rng or np.random.default_rng(0)
    origin = np.zeros(evaluate.size)
    if not np.isfinite(slopes.values(origin)).all():
        evaluate(origin[None])
        raise NoDesignPoint("no design point can be sought: the part has no finite limit state at the median inputs.")
    points: list[Found] = []
    surveys = [_Survey(slopes, k, iterations, rng, budget) for k in range(len(evaluate.problem.limit_states))]
    for survey in surveys:
        survey.run(thoroughness)
        if survey.found:
            points += [p for p in survey.found if abs(p.beta) < abs(survey.nearest().beta) + _MATTERS]
    for survey, name in zip(surveys, evaluate.problem.written):
        if not survey.found:
            error = survey.errors[0] if survey.errors else NoDesignPoint("no design point was found.")
            if not points or isinstance(error, NotConverged) or survey.side < 0:
                raise type(error)(f"for the limit state {name}, {error}") if len(surveys) > 1 else error
            evaluate.warnings.append(f"the limit state {name} is left out: {error}")
    return sorted(points, key=lambda point: abs(point.beta) if len(surveys) == 1 else point.beta)


def joint_design_point(slopes: Slopes, iterations: int) -> list[Found]:
    """The nearest point at which every limit state has failed, with each one linearised there."""
    from scipy.optimize import minimize

    origin = np.zeros(slopes.evaluate.size)
    scale = np.linalg.norm(slopes.gradients(origin), axis=1) + 1e-3 * abs(slopes.values(origin))
    failed = {
        "type": "ineq",
        "fun": lambda u: -np.nan_to_num(slopes.values(u) / scale, nan=1e3, posinf=1e3, neginf=-1e3),
        "jac": lambda u: -np.nan_to_num(slopes.gradients(u) / scale[:, None]),
    }
    options = {"maxiter": iterations, "ftol": 1e-3 if slopes.noisy else 1e-8}
    best = minimize(lambda u: (u @ u / 2, u), origin, jac=True, method="SLSQP", constraints=failed, options=options)
    sizes = np.linalg.norm(slopes.gradients(best.x), axis=1) if best.success else np.zeros(1)
    if not (sizes > 0).all():
        raise NotConverged(f"the search for a point where all limit states fail has not converged ({best.message}).")
    return [
        Found(best.x, gradient, float((g - gradient @ best.x) / size), k)
        for k, (g, gradient, size) in enumerate(zip(slopes.values(best.x), slopes.gradients(best.x), sizes))
    ]
