"""The search for one design point: the nearest point to the origin at which a limit state is zero.

It is sequential quadratic programming with a line search. The first step is that of Hasofer, Lind, Rackwitz
and Fiessler; later ones use curvature learnt by damped BFGS updates, so that curved surfaces converge too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from .slopes import Slopes

FARTHEST = 37.0  # beyond this reliability index a probability is zero in double precision


class NoDesignPoint(AnalysisError):
    status = "no_design_point"


class NotConverged(AnalysisError):
    status = "not_converged"


class OutOfIterations(NotConverged):
    pass


@dataclass(frozen=True)
class Found:
    """A design point of limit state number `component`. `alpha` is the unit vector into the failure domain."""

    u: Array
    gradient: Array
    beta: float
    component: int

    @property
    def alpha(self) -> Array:
        return -self.gradient / np.linalg.norm(self.gradient)

    def is_near(self, u: Array, within: float = 0.25) -> bool:
        return bool(np.linalg.norm(u - self.u) < within)


def search(slopes: Slopes, component: int, start: Array, iterations: int, known: Sequence[Found] = ()) -> Found:
    """Search from `start`. On reaching one of the `known` points, return that very one."""
    u, hessian = start, np.eye(len(start))
    previous: tuple[Array, Array, float] | None = None
    for _ in range(iterations + 1):
        for point in known:
            if point.component == component and point.is_near(u):
                return point
        g = slopes.values(u)[component]
        gradient = slopes.gradients(u)[component] if np.isfinite(g) else np.zeros_like(u)
        size = np.linalg.norm(gradient)
        if not np.isfinite(size) or size <= 1e-9 * abs(g) or size == 0:
            raise NoDesignPoint("no design point was found: the limit state has no usable slope where the search led.")
        alpha = -gradient / size
        found = Found(u, gradient, float(alpha @ u + g / size), component)
        off_surface, off_axis = abs(g) / size, np.linalg.norm(u - (alpha @ u) * alpha)
        if off_surface < (2e-2 if slopes.noisy else 1e-5) and off_axis < (0.1 if slopes.noisy else 2e-3):
            return found

        if previous and not slopes.noisy:
            hessian = _updated(hessian, u - previous[0], u - previous[0] + previous[2] * (gradient - previous[1]))
        toward_origin, along_slope = np.linalg.solve(hessian, np.column_stack([u, gradient])).T
        multiplier = (g - gradient @ toward_origin) / (gradient @ along_slope)
        penalty = 1.5 * max(abs(multiplier), np.linalg.norm(u) / size) + 0.1 / size
        moved = _line_search(slopes, component, u, -toward_origin - multiplier * along_slope, penalty)
        if moved is None:
            if previous:
                hessian, previous = np.eye(len(u)), None
                continue
            if off_surface < 1e-3 and off_axis < 0.03:
                return found
            if slopes.coarsen():
                continue
            if off_surface > 1:
                raise NoDesignPoint("no design point was found: the limit state does not seem to reach zero.")
            raise NotConverged(
                "the search has not converged: it stalled, perhaps at a corner or a jump of the limit state. Use auto."
            )
        u, previous = moved, (u, gradient, multiplier)
        if np.linalg.norm(u) > FARTHEST:
            raise NoDesignPoint(f"no design point was found within beta = {FARTHEST:g}; g keeps its sign that far.")
    raise OutOfIterations(f"the search has not converged in {iterations} iteration(s). Raise max_iterations.")


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """Powell's damped BFGS update, which stays positive definite and so slides off a saddle."""
    image = hessian @ step
    bend = step @ image
    if step @ change < 0.2 * bend:
        share = 0.8 * bend / (bend - step @ change)
        change = share * change + (1 - share) * image
    updated = hessian - np.outer(image, image) / bend + np.outer(change, change) / (step @ change)
    return updated if np.isfinite(updated).all() and np.trace(updated) < 1e6 else np.eye(len(step))


def _line_search(slopes: Slopes, component: int, u: Array, step: Array, penalty: float) -> Array | None:
    """A point along the step that lowers distance plus penalised |g|. A step into NaN is shortened."""
    g, gradient = slopes.values(u)[component], slopes.gradients(u)[component]
    merit, descent = u @ u / 2 + penalty * abs(g), min(u @ step - penalty * abs(g), 0)
    length = min(1.0, max(5.0, math.hypot(*u)) / max(math.hypot(*step), 1e-300))
    for attempt in range(12):
        trial = u + length * step
        value = slopes.values(trial)[component]
        if trial @ trial / 2 + penalty * abs(value) < merit + 1e-4 * length * descent:
            return trial
        back = value / (gradient @ gradient) * gradient if attempt == 0 and np.isfinite(value) else step
        if np.linalg.norm(back) < 0.5 * length * np.linalg.norm(step):
            # A good step along a curved surface leaves it a little. Step back onto it before giving up.
            trial = trial - back
            if trial @ trial / 2 + penalty * abs(slopes.values(trial)[component]) < merit:
                return trial
        length /= 2
    return None
