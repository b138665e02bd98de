"""Moment-modified polynomial dimensional decomposition (Rahman and Chakraborty 2011, eqs. 30 to 34).

The expansion is in the variables that are not hidden. It lacks the scatter that the hidden ones cause, so it is
stretched to have the mean and deviation of the analyses.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError, located, unknown
from ...formulas import symbols_in, value_of
from ..estimates import Tally, counted, estimated
from ..problem import Problem
from ..result import Result
from ..running.evaluator import Batch, evaluating
from ..running.scheduler import Scheduler
from ..surrogates.polynomials import Basis, Expansion, all_terms
from ..surrogates.sampling import Target
from .decomposition import check_terms
from .pdd import FITS, coefficients
from .settings import choose, generator, require

_BATCH, _RESAMPLES, _MOST_BRANCHES = 100_000, 30, 8


@dataclass(frozen=True, kw_only=True)
class MomentResult(Result):
    """`interval` covers the sampling of the analyses, but not the method's guess at the shape of the tails.

    `branches` has each one's value, analyses, and the share of each output's variance that its polynomial explains.
    `counted` is plain Monte Carlo on the same analyses.
    """

    branches: list[dict[str, Any]] = field(default_factory=list)
    counted: dict[str, Any] = field(default_factory=dict)


def moment_pdd(
    problem: Problem,
    order: int = 1,
    degree: int = 3,
    analyses: int = 2000,
    branch: str | None = None,
    fit: str = "least_squares",
    samples: int = 1_000_000,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> MomentResult:
    """For a model with hidden randomness. The polynomials are Legendre's, in each variable's probability.

    `branch` names an output that takes a few values, each of which gets its own expansion. The default is `phase`,
    if the model has it; "none" gives one expansion.
    """
    require("order", order, 1, 10)
    require("degree", degree, 1, 20)
    choose("fit", fit, FITS[:2])
    require("samples", samples, 1000, 1e10)
    with evaluating(problem, scheduler, "moment_pdd") as evaluate:
        axes = [i for i in Target(evaluate).axes.tolist() if problem.space.names[i] not in problem.hidden]
        if not evaluate.model or not axes or set(problem.hidden) & set(symbols_in(*problem.limit_states)):
            raise InputError(
                "it needs a model with a random input that is not hidden, and no hidden one in g. Use monte_carlo."
            )
        order = min(order, len(axes))
        terms = check_terms(len(axes), order, degree, 5000)
        require("analyses", analyses, 2 * terms, 2e8 / terms)
        _check_branch(branch, evaluate.model.outputs)
        evaluate.planned = analyses
        # Monte Carlo's own samples, so that running both costs nothing more.
        batch = evaluate(generator(seed).standard_normal((analyses, evaluate.size)))
        if not np.isfinite(batch.g).all():
            raise AnalysisError(
                "some samples are severed or have no result, which no polynomial shows. Use monte_carlo."
            )
        _check_branch(branch, tuple(batch.outputs))
        labels = batch.outputs.get(branch or "phase", np.zeros(analyses))
        surrogate = _Surrogate(problem, batch, axes, labels, (order, degree, fit), generator(seed, 7))
        fields = surrogate.sample(int(samples))
        fields["counted"] = own = counted(int((batch.g < 0).sum()), analyses)
        if own["interval"][0] > fields["interval"][1] or own["interval"][1] < fields["interval"][0]:
            evaluate.warnings.append(
                "its own analyses put pf between {:.2g} and {:.2g}, so the stretched expansion has the wrong shape. "
                "Use monte_carlo.".format(*own["interval"])
            )
        elif fields["pf"] * analyses < 10:
            evaluate.warnings.append(
                f"below about {10 / analyses:.1g} the analyses cannot check the shape of the tail, which this method "
                "guesses. Confirm with auto or subset."
            )
        return MomentResult(**fields, **evaluate.cost())


def _check_branch(branch: str | None, outputs: tuple[str, ...]) -> None:
    if outputs and branch not in (None, "none", *outputs):
        with located("branch"):
            raise unknown("output", str(branch), outputs)


class _Surrogate:
    def __init__(
        self,
        problem: Problem,
        batch: Batch,
        axes: list[int],
        labels: Array,
        shape: tuple[int, int, str],
        rng: np.random.Generator,
    ) -> None:
        self.problem, self.axes, self.rng, (order, degree, fit) = problem, axes, rng, shape
        self.names = [name for name, column in batch.outputs.items() if np.isfinite(column).all()]
        self.values, z = np.column_stack([batch.outputs[name] for name in self.names]), batch.u[:, axes]
        kinds, self.kind = np.unique(labels, return_inverse=True)
        if len(kinds) > _MOST_BRANCHES:
            raise AnalysisError(f"branch: that output takes {len(kinds):,} values, and may take {_MOST_BRANCHES}.")
        bases = [Basis.legendre(degree)] * len(axes)
        self.expansions, self.branches = [], []
        for k, label in enumerate(kinds.tolist()):
            expansion, mine = Expansion(bases, all_terms(len(axes), order, degree)), self.kind == k
            count, terms = int(mine.sum()), len(expansion.terms)
            if count < 1.5 * terms:
                raise AnalysisError(
                    f"only {count:,} analyses fell in the branch {label:g}, too few for {terms:,} terms. "
                    f"Use about {2 * terms * len(z) // count:,} analyses, or lower the order."
                )
            expansion.coefficients = coefficients(design := expansion.design(z[mine]), self.values[mine], fit)
            left = ((self.values[mine] - design @ expansion.coefficients) ** 2).sum(axis=0) / (count - terms)
            explained = np.clip(1 - left / np.maximum(self.values[mine].var(axis=0, ddof=1), 1e-300), 0, 1)
            self.expansions.append(expansion)
            self.branches.append(
                {"value": label, "analyses": count, "explained": dict(zip(self.names, explained.tolist()))}
            )
        # Each branch's chance follows the variables to first order, as a tip's phase follows the volume fraction.
        self.chances = Expansion(bases, all_terms(len(axes), 1, 1))
        self.chances.coefficients = coefficients(self.chances.design(z), np.eye(len(kinds))[self.kind], FITS[0])

    def _draw(self, count: int, wanted: list[int]) -> tuple[Array, Array, Array]:
        """Points, their branches, and the expansions' outputs indexed [output, point]."""
        u, rows = self.rng.standard_normal((count, self.problem.space.size)), np.zeros((len(wanted), count))
        chances = np.cumsum(np.maximum(self.chances(u[:, self.axes], range(len(self.expansions))), 0), axis=0)
        kind = (chances < self.rng.random(count) * chances[-1]).sum(axis=0)
        for k, expansion in enumerate(self.expansions):
            rows[:, kind == k] = expansion(u[kind == k][:, self.axes], wanted)
        return u, kind, rows

    def _moments(self, values: Array, kind: Array) -> Array:
        """Indexed [mean or deviation, output, branch]."""
        found = [(values[kind == k].mean(axis=0), values[kind == k].std(axis=0)) for k in range(len(self.expansions))]
        return np.moveaxis(np.array(found), 0, 2)

    def _g(self, u: Array, names: list[str], rows: Array) -> Array:
        problem = self.problem
        known = problem.sorted.constants | problem.space.values(u, symbols_in(*problem.limit_states))
        return problem.combined(value_of(problem.limit_states, known | dict(zip(names, rows)), len(u)).T)

    def sample(self, samples: int) -> dict[str, Any]:
        size = min(_BATCH, 5_000_000 // max(self.problem.space.size, len(self.names)))
        everything, used = list(range(len(self.names))), symbols_in(*self.problem.limit_states)
        u, kind, rows = self._draw(size, everything)
        own, true = self._moments(rows.T, kind), self._moments(self.values, self.kind)

        def stretched(rows: Array, kind: Array, wanted: list[int], moments: Array) -> Array:
            (mean, std), (own_mean, own_std) = moments[:, wanted][..., kind], own[:, wanted][..., kind]
            return np.asarray(mean + std * (rows - own_mean) / np.maximum(own_std, 1e-300))

        tally, rows = Tally(), stretched(rows, kind, everything, true)
        tally.add({"g": self._g(u, self.names, rows)} | dict(zip(self.names, rows)))
        # The moments and the branches' shares are resampled from the analyses, for the interval.
        picks = self.rng.integers(len(self.kind), size=(_RESAMPLES, len(self.kind)))
        trials = [
            (self._moments(self.values[p], self.kind[p]), np.bincount(self.kind[p]) / np.bincount(self.kind))
            for p in picks
        ]
        wanted = [k for k in everything if self.names[k] in used]
        names, failures, counts = [self.names[k] for k in wanted], 0, np.zeros(_RESAMPLES)
        for start in range(0, samples, size):
            u, kind, rows = self._draw(min(size, samples - start), wanted)
            failures += int((~(self._g(u, names, stretched(rows, kind, wanted, true)) >= 0)).sum())
            for k, (moments, weights) in enumerate(trials if counts.min() < 100 else ()):
                counts[k] += weights[kind] @ (self._g(u, names, stretched(rows, kind, wanted, moments)) < 0)
        if not failures:
            return counted(0, samples) | tally.fields() | {"branches": self.branches}
        cov = np.sqrt(counts.var(ddof=1) / max(counts.mean(), 1e-300) ** 2 + 1 / failures)
        return estimated(failures / samples, cov, _RESAMPLES - 1) | tally.fields() | {"branches": self.branches}
