"""The method that chooses for itself, and checks itself.

It finds the design points, trains a surrogate near the limit state, and draws many cheap points from a
mixture over the surrogate's failure domain. The model then analyses a random few of them, each with a known
chance, and every disagreement is weighted up by one over that chance. The estimate is therefore unbiased
whether the surrogate is right or not; a poor surrogate only makes the interval wide, and the run longer.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..estimates import WeightedSums
from ..inputs.mixture import Mixture
from ..problem import Problem
from ..result import Result
from ..running.evaluator import Evaluator, evaluating
from ..running.scheduler import Scheduler
from ..searching.chains import descend
from ..searching.design_points import design_points, joint_design_point
from ..searching.search import Found, NoDesignPoint, NotConverged
from ..searching.slopes import Slopes
from ..surrogates.guide import Guide, chance, cover, fit_guide
from .form import is_parallel
from .importance_sampling import failures
from .sampling import sample_plainly
from .settings import generator, missed_target, require
from .subset import simulate_subsets

_POOL = 20_000  # cheap points drawn at a time


@dataclass(frozen=True, kw_only=True)
class AutoResult(Result):
    """`steps` says what was done. `misclassified` is the share of the last analyses that the surrogate got wrong."""

    steps: tuple[str, ...]
    misclassified: float | None = None


def auto(
    problem: Problem, cov: float = 0.05, samples: int = 100_000, seed: int = 0, scheduler: Scheduler | None = None
) -> AutoResult:
    """Estimate pf to a coefficient of variation `cov`, in about `samples` evaluations at most."""
    require("cov", cov, 1e-3, 1)
    require("samples", samples, 1000, 1e9)
    problem = problem.smoothed
    with evaluating(problem, scheduler, "auto") as evaluate:
        run = _Run(evaluate, generator(seed, 6), cov, int(samples))
        fields = run.estimate()
        return AutoResult(**fields, steps=tuple(run.steps), **evaluate.cost())


class _Run:
    def __init__(self, evaluate: Evaluator, rng: np.random.Generator, cov: float, limit: int) -> None:
        self.evaluate, self.rng, self.cov, self.limit = evaluate, rng, cov, limit
        self.problem, self.size = evaluate.problem, evaluate.size
        self.history = evaluate.history = []
        self.steps: list[str] = []
        self.points: list[Found] = []
        self._told = 0

    @property
    def left(self) -> int:
        return self.limit - self.evaluate.evaluations

    def say(self, step: str) -> None:
        self.steps.append(f"{step} ({self.evaluate.evaluations - self._told:,} evaluations)")
        self._told = self.evaluate.evaluations

    def estimate(self) -> dict[str, Any]:
        share = float((self.evaluate(self.rng.standard_normal((min(60 + 3 * self.size, 500), self.size))).g < 0).mean())
        self.say(f"Drew random samples, of which {share:.0%} failed")
        if share > 0.35:
            self.evaluate.history = None
            fields = sample_plainly(self.evaluate, self.rng, self.left, self.cov)
            self.say("Failure is common, so used plain Monte Carlo")
            return fields
        self.explore()
        guide, mixture = self.learn()
        if guide and mixture and (corrected := self.correct(guide, mixture)):
            return corrected
        self.evaluate.history = None
        fields = simulate_subsets(self.evaluate, self.rng, max(self.left, 1000), self.cov)
        self.say(
            f"Fell back on subset simulation, as {'the surrogate was no help' if guide else 'no failure was found'}"
        )
        return fields

    def explore(self) -> None:
        """Find every region of failure that can be found."""
        points = []
        with suppress(NoDesignPoint, NotConverged, InputError):
            slopes = Slopes(self.evaluate)
            if is_parallel(self.problem):
                points = joint_design_point(slopes, 30)[:1]
            else:
                budget = self.evaluate.evaluations + min(self.limit / 4, 600 + 12 * self.size)
                points = design_points(slopes, 25, 2, self.rng, budget=budget)
        points = self.points = [point for point in points if point.beta > 0]
        if points:
            centres = np.array([point.u for point in points])
            self.evaluate(Mixture.at(centres).draw(self.rng, 20 + 2 * self.size + 6 * len(points))[0], trial=True)
            betas = ", ".join(f"{np.linalg.norm(centre):.3f}" for centre in centres)
            self.say(f"Found {len(points)} design point(s), at beta {betas}")
            return
        count = 100 * math.ceil(1 + self.size / 100)
        descend(self._trial_g, self.size, count, self.rng, min(self.limit / 4, 12 * count))
        for spread in (2.0, 3.0):
            self.evaluate(spread * self.rng.standard_normal((60, self.size)), trial=True)
        self.say("Found no design point, so looked for failures with short Markov chains and wide samples")

    def _trial_g(self, u: Array) -> Array:
        return np.nan_to_num(self.evaluate(u, trial=True).g, nan=np.inf, posinf=np.inf, neginf=-np.inf)

    def learn(self) -> tuple[Guide | None, Mixture | None]:
        """Analyse where the surrogate is in doubt, until little probability is."""
        guide, mixture, before = None, None, 0.0
        for _ in range(8):
            if not (guide := fit_guide(self.problem, self.history, self.points, guide)):
                return None, None
            mixture = cover(guide, self.history, mixture, self.rng)
            u, weights = mixture.draw(self.rng, 5000)
            margin = guide.margin(u)
            doubt, pf = weights * _doubt(chance(margin)), float(np.mean(weights * chance(margin)))
            if (doubt.mean() < 0.12 * pf and abs(pf - before) < 0.1 * pf) or self.left < self.limit / 2:
                break
            before, score = pf, np.sqrt(weights) * _doubt(chance(margin / 2)) + 1e-300
            count = 30 + 2 * min(self.size, 30)
            chosen = self._draw(score, count)
            self.evaluate(np.vstack([u[chosen], self._scouts(guide, mixture, pf, count // 2)]), trial=True)
        self.say("Trained a surrogate near the limit state")
        return guide, mixture

    def _scouts(self, guide: Guide, mixture: Mixture, pf: float, count: int) -> Array:
        """Points round about that the surrogate calls safe, and that are remote enough to fail unnoticed."""
        u, weights = mixture.widened().widened().draw(self.rng, 40 * count)
        share = weights / max(pf, 1e-300) + 1e-300
        score = np.minimum(np.sqrt(share), 3 / np.sqrt(share)) * (guide.margin(u) > 0) + 1e-300
        return u[self._draw(score, count)]

    def _draw(self, score: Array, count: int) -> Array:
        """Gumbel's trick: the largest noisy logarithms are a weighted draw without replacement."""
        return np.argsort(np.log(score) + self.rng.gumbel(size=len(score)))[-count:]

    def correct(self, guide: Guide, mixture: Mixture) -> dict[str, Any] | None:
        """Sample until the target is met. If that looks far off, retrain on all that is known and start afresh."""
        analyses = max(150.0, 20 / self.cov)
        for attempt in range(5):
            stage = _Stage(self.evaluate, guide, mixture, self.rng, analyses, self.cov)
            stage.extend(min(analyses, self.left))
            # An interval that is wide because of a few disagreements is worth a new surrogate, not more samples.
            patience = 3 * analyses if attempt < 4 else self.left
            while self.cov < stage.cov() and stage.needed() < min(patience, self.left) + stage.analysed:
                stage.extend(min(self.left, max(0.2 * stage.analysed, 0.5 * (stage.needed() - stage.analysed))))
            last = attempt == 4 or self.left < 3 * analyses
            if last and self.cov < stage.cov() < 0.3:
                # Subset simulation would need some 50 / cov^2 evaluations, so only a very poor stage yields to it.
                while self.cov < stage.cov() and self.left > 0 and stage.needed() < 60 / self.cov**2:
                    stage.extend(min(self.left, 0.3 * stage.analysed))
            if stage.cov() <= self.cov or (last and self.left < 3 * analyses and math.isfinite(stage.cov())):
                self.say(
                    f"Sampled {stage.sums.count:,} points on the surrogate and corrected it on the model, "
                    f"which disagreed at {stage.wrong:,}"
                )
                self.evaluate.warnings += missed_target(self.cov, stage.estimate()["cov"], self.evaluate.evaluations)
                return stage.estimate() | {"misclassified": stage.wrong / max(stage.analysed, 1)}
            self.say(
                f"Set a round aside as too uncertain; the model disagreed with the surrogate at {stage.wrong:,} points"
            )
            if last or not (better := fit_guide(self.problem, self.history, self.points, guide)):
                break
            guide, mixture, analyses = better, cover(better, self.history, mixture, self.rng), 1.4 * analyses
        return None


def _doubt(chances: Array) -> Array:
    return np.sqrt(chances * (1 - chances))


class _Stage:
    """Independent, unbiased terms from one surrogate and one mixture."""

    def __init__(
        self, evaluate: Evaluator, guide: Guide, mixture: Mixture, rng: np.random.Generator, analyses: float, cov: float
    ) -> None:
        self.evaluate, self.guide, self.mixture, self.rng, self.target = evaluate, guide, mixture, rng, cov
        self.sums, self.analysed, self.wrong = WeightedSums(), 0, 0
        u, weights = mixture.draw(rng, 8000)
        margin = guide.margin(u)
        terms = weights * (margin < 0)
        self.pf = float(terms.mean()) or 1e-300
        self._means = self._priorities(weights, margin).mean(axis=1) + 1e-300
        # Enough cheap points that their own scatter takes a small part of the allowed error.
        points = np.var(terms / self.pf) / (0.35 * cov) ** 2
        self.rate = float(np.clip(analyses / max(points, 1), 0.002, 0.2))

    def _priorities(self, weights: Array, margin: Array) -> Array:
        """Where to check: in doubt; well inside failure; just outside it, generously; and anywhere at all."""
        anywhere = np.sqrt(np.minimum(weights, 30 * self.pf)) * (margin >= 0)
        return np.array(
            [weights * _doubt(chance(margin)), weights * (margin < 0), weights * _doubt(chance(margin / 3)), anywhere]
        )

    def extend(self, analyses: float) -> None:
        count = max(1, math.ceil(analyses / self.rate))
        rounds = math.ceil(count / _POOL)
        end = self.analysed + analyses
        for _ in range(rounds):
            if self.analysed >= end:
                break
            u, weights = self.mixture.draw(self.rng, math.ceil(count / rounds))
            margin = self.guide.margin(u)
            shares = np.array([0.25, 0.25, 0.2, 0.3]) / self._means
            odds = np.clip(self.rate * shares @ self._priorities(weights, margin), 1e-12, 1)
            guess, chosen = margin < 0, self.rng.random(len(u)) < odds
            terms = weights * guess
            if chosen.any():
                gain = weights[chosen] / odds[chosen]
                failed = failures(self.evaluate, self.evaluate(u[chosen], trial=True), gain, self.pf * len(u))
                terms[chosen] += gain * (1.0 * failed - guess[chosen])
                self.analysed += int(chosen.sum())
                self.wrong += int((failed != guess[chosen]).sum())
            self.sums.add(terms)

    def estimate(self) -> dict[str, Any]:
        # Seeing no disagreement in n checks shows only that they are rarer than about 3 in n.
        # A surrogate that errs often where it was checked probably also errs where it was not.
        return self.sums.estimate(extra_cov=(5 + 1.5 * math.sqrt(self.wrong)) / max(self.analysed, 1))

    def cov(self) -> float:
        """With a margin, since stopping at the first estimate under the target would favour lucky ones."""
        estimate = self.estimate()
        if not estimate["pf"]:
            return math.inf
        return 1.2 * max(estimate["cov"], math.log(estimate["pf"] / estimate["interval"][0]) / 1.96)

    def needed(self) -> float:
        return self.analysed * (self.cov() / self.target) ** 2 if self.analysed else math.inf
