"""Polynomial dimensional decomposition (Rahman and Chakraborty 2011, section 4)."""

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ..problem import Problem
from ..running.evaluator import evaluating
from ..running.scheduler import Scheduler
from ..surrogates.anchored import Cuts
from ..surrogates.polynomials import Basis, Expansion, all_terms
from ..surrogates.sampling import SurrogateResult, Target, sample_surrogate
from .decomposition import MAX_TERMS, check_terms
from .settings import choose, generator, require

FITS = ("least_squares", "control_variate", "quadrature")


def pdd(
    problem: Problem,
    order: int = 2,
    degree: int = 3,
    fit: str = "least_squares",
    analyses: int | None = None,
    samples: int = 1_000_000,
    check: int = 20,
    seed: int = 0,
    scheduler: Scheduler | None = None,
) -> SurrogateResult:
    """Expand the model in products of up to `order` polynomials, each orthonormal to its input's law.

    The coefficients come from `analyses` random samples, by least squares or by the paper's control-variate
    iteration, or from Gauss quadrature on the cuts through the mean. Correlated inputs are expanded in
    Hermite polynomials of standard normal space.
    """
    require("order", order, 1, 10)
    require("degree", degree, 1, 20)
    choose("fit", fit, FITS)
    require("samples", samples, 100, 1e11)
    require("check", check, 0, 1e5)
    if fit == "quadrature" and analyses is not None:
        raise InputError("analyses: quadrature chooses its own points. Remove this key.")
    rng = generator(seed, 5)
    problem = problem.smoothed
    with evaluating(problem, scheduler, "pdd") as evaluate:
        problem.check_smooth()
        target = Target(evaluate)
        size = len(target.axes)
        order = min(order, size)
        terms = check_terms(size, order, degree, MAX_TERMS if fit == "quadrature" else 5_000)
        bases = input_bases(target, degree)
        if fit == "quadrature":
            centre = np.array([basis.to_normal(np.zeros(1))[0] for basis in bases])
            cuts = Cuts(centre, [basis.gauss_points() for basis in bases], order)
            expansion = cuts.expansion(bases, target.values(cuts.points))
        else:
            count = max(100, (4 if fit == "least_squares" else 40) * terms) if analyses is None else int(analyses)
            if count <= terms:
                raise InputError(
                    f"analyses: the expansion has {terms:,} terms, more than {count:,} samples can determine. "
                    f"Use at least {2 * terms:,} analyses, or lower the order or the degree."
                )
            require("analyses", count, 1, 2e8 / terms)
            # Monte Carlo's own samples, so that running both costs nothing more.
            z = generator(seed).standard_normal((count, evaluate.size))[:, target.axes]
            expansion = Expansion(bases, all_terms(size, order, degree))
            expansion.coefficients = coefficients(expansion.design(z), target.values(z), fit)
        return SurrogateResult(**sample_surrogate(target, expansion, int(samples), check, rng), **evaluate.cost())


def input_bases(target: Target, degree: int) -> list[Basis]:
    laws = [target.space.laws[target.space.names[i]] for i in target.axes]
    return [
        Basis.for_law(law, degree)
        if not target.space.correlated and law.continuous and np.isfinite(law.std)
        else Basis.hermite(degree)
        for law in laws
    ]


def coefficients(design: Array, values: Array, fit: str) -> Array:
    """From the terms and the outputs at random samples."""
    if fit == "least_squares":
        return np.linalg.lstsq(design, values)[0]
    # Equations 27 to 29: each pass projects what the last expansion left over.
    gram, projection = design.T @ design / len(design), design.T @ values / len(design)
    current, first = projection, None
    for _ in range(20_000):
        change = projection - gram @ current
        current, size = current + change, np.linalg.norm(change, axis=0)
        first = size if first is None else first
        if (size <= 1e-11 * np.linalg.norm(current, axis=0)).all():
            return current
        if (size > 1e3 * first + 1e-300).any():
            break
    raise AnalysisError(
        f"the control-variate iteration does not converge: {len(design):,} samples are too few for "
        f'{design.shape[1]:,} terms. Raise analyses, or use fit = "least_squares", which is its fixed point.'
    )
