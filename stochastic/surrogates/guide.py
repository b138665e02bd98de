"""What `auto` has learnt about where failure lies: a surrogate, and a mixture that covers its failure domain."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...common.arrays import Array
from ..inputs.mixture import Mixture, fit_mixture
from ..problem import Problem
from ..running.evaluator import Batch
from ..searching.chains import descend
from ..searching.search import Found
from .radial import Radial, fit_radial

_MOST_POINTS = 900  # the fit costs the cube of this


@dataclass(frozen=True)
class Guide:
    problem: Problem
    surrogates: list[tuple[Radial, float]]
    design_points: Array

    def margin(self, u: Array) -> Array:
        """The surrogate's g in units of its own error."""
        return self.problem.combined(np.column_stack([surrogate(u) / error for surrogate, error in self.surrogates]))


def chance(margin: Array) -> Array:
    """The probability that a point fails, by the surrogate."""
    return expit(-1.8 * margin)


def gathered(history: list[Batch]) -> tuple[Array, Array]:
    """The points with a known result, newest first, and their limit states."""
    u, g = (np.vstack([getattr(batch, name) for batch in reversed(history)]) for name in ("u", "components"))
    known = ~np.isnan(g).any(axis=1)
    return u[known], g[known]


def fit_guide(problem: Problem, history: list[Batch], points: list[Found], previous: Guide | None) -> Guide | None:
    u, components = gathered(history)
    # The points of a finite difference are one point to a surrogate.
    distinct = np.sort(np.unique(np.round(u * 40), axis=0, return_index=True)[1])
    u, components = u[distinct], components[distinct]
    failed, most = problem.combined(components) < 0, _MOST_POINTS + 2 * u.shape[1]
    if not failed.any() or failed.all() or not np.isfinite(components).any(axis=0).all():
        return None
    if len(u) > most:
        # Keep what the last surrogate got wrong, the oldest points, which map the whole space, and the newest.
        wrong = (previous.margin(u) < 0) != failed if previous else failed
        age = np.arange(len(u))
        kept = np.sort(np.argsort(np.minimum(age, 2 * age[::-1]) - len(u) * wrong, kind="stable")[:most])
        u, components, failed = u[kept], components[kept], failed[kept]
    radius = np.linalg.norm(u, axis=1)
    surrogates = []
    for k, g in enumerate(components.T):
        planes = np.array([[-p.gradient @ p.u, *p.gradient] for p in points if p.component == k])
        reach = np.quantile(abs(g[np.isfinite(g)]), 0.9) or 1.0
        g = np.nan_to_num(g, neginf=-reach, posinf=reach)
        # What matters is the error where g is small at points that are probable, and newer points are more so.
        rank = np.argsort(np.argsort(abs(g))) / len(g) + 0.5 * np.arange(len(g)) / len(g)
        rank += (radius > np.sqrt(radius[failed].min(initial=np.inf) ** 2 + 12 + 1.5 * u.shape[1])) * 0.5
        surrogates.append(
            fit_radial(
                problem.space,
                u,
                g,
                rank <= np.quantile(rank, 0.2),
                planes,
                previous.surrogates[k][0] if previous else None,
            )
        )
    return Guide(problem, surrogates, np.array([point.u for point in points]))


def cover(guide: Guide, history: list[Batch], previous: Mixture | None, rng: np.random.Generator) -> Mixture:
    """A mixture over the surrogate's failure domain, by cross-entropy steps from every lead there is."""
    u, components = gathered(history)
    failed = u[guide.problem.combined(components) < 0]
    mixture, seeds = Mixture.at(_spread_out(failed, 24)), guide.design_points
    last = descend(lambda points: guide.margin(points) - 1, u.shape[1], 500, rng, 8_000)
    if (last.g < 0).any():
        mixture = mixture.blend(fit_mixture(last.u, 1.0 * (last.g < 0), seeds, rng), 0.5)
    if len(seeds):
        mixture = mixture.blend(Mixture.at(seeds), 0.6)
    leads = mixture
    if previous:
        mixture = mixture.blend(previous, 0.5)
    for _ in range(2 if previous else 4):
        points, weights = mixture.draw(rng, 4000 + 60 * u.shape[1])
        weights = weights * np.sqrt(chance(guide.margin(points))) + 1e-300
        # A few huge weights would collapse the fit onto themselves.
        fitted = fit_mixture(points, np.minimum(weights, np.sort(weights)[-20]), seeds, rng)
        mixture = fitted.blend(leads, 0.2)
    return fitted.blend(fitted.widened(), 0.2).blend(leads, 0.2)


def _spread_out(points: Array, count: int) -> Array:
    """The most probable of the points, skipping those next to one already taken."""
    points = points[np.argsort(np.linalg.norm(points, axis=1))]
    taken: list[Array] = []
    while len(points) and len(taken) < count:
        taken.append(points[0])
        points = points[np.linalg.norm(points - points[0], axis=1) > 1.2]
    return np.array(taken)
