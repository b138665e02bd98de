import math

import numpy as np
import pytest
from helpers import EXAMPLES, close_to, normals
from pytest import approx
from scipy.stats import norm

from benchmarks.verification.problems import public
from fractura import study
from fractura.common import AnalysisError, InputError
from fractura.stochastic import (
    Problem,
    Scheduler,
    bivariate,
    decomposition,
    distribution,
    normal,
    pdd,
    sweep,
    uniform,
    univariate,
)
from fractura.stochastic.surrogates.polynomials import Basis

ISHIGAMI = Problem(
    {name: uniform(lower=-math.pi, upper=math.pi) for name in "abc"}, "sin(a) + 7*sin(b)**2 + 0.1*c**4*sin(a)"
)


def test_the_papers_counts_with_fewer_solves():
    problem = study.Study(EXAMPLES / "graded_plate.toml").problem
    one, two = univariate(problem, samples=1000), bivariate(problem, samples=1000)
    assert (one.evaluations, one.solves, two.evaluations, two.solves) == (33, 25, 481, 265)
    assert {"K_I", "K_II", "K_eff", "J", "T", "kink_angle"} <= two.statistics.keys()


def test_sweeps_over_toughness_and_load_reuse_the_solves():
    problem = study.Study(EXAMPLES / "graded_plate.toml").problem
    with Scheduler(1) as scheduler:
        results = [
            r
            for name in ("K_Ic", "tau")
            for r in sweep(univariate, problem, name, [1.1, 1.3], scheduler, samples=1000, check=0)
        ]
    assert [result.solves for result in results] == [25, 0, 0, 0]


@pytest.mark.parametrize(("spacing", "points"), [("gauss_hermite", 5), ("uniform", 5), ("gauss_hermite", 4)])
@pytest.mark.parametrize(
    ("order", "g", "variance"), [(1, "x1**3 + x2**2", 17), (2, "x1*x2**2 + x3*x4", 4), (3, "x1*x2*x3 + x4", 2)]
)
def test_order_S_is_exact_for_terms_in_S_variables(order, g, variance, spacing, points):
    result = decomposition(Problem(normals(4), g), order, points, spacing, samples=1000)
    assert result.statistics["g"] == approx({"mean": float(order == 1), "std": math.sqrt(variance)}, abs=1e-10)
    assert result.check.errors["g"] < 1e-10


def test_a_surrogate_reports_its_error_on_new_points():
    result = univariate(Problem(normals(2), "4 - x1 - x2 - 0.5*x1*x2"))
    assert result.check.errors["g"] > 0.05
    assert result.check.pf_range[0] < result.pf < result.check.pf_range[1]
    assert "misses" in result.warnings[0]
    assert not bivariate(public()["RP22"].problem()).warnings


def test_a_random_toughness_costs_no_analyses():
    result = univariate(Problem(normals(3), "4 + x3 - K", lambda x1, x2: {"K": x1 + x2}))
    assert result.evaluations == 9
    assert close_to(result, norm.sf(4 / math.sqrt(3)))


def test_about_the_design_point_reaches_the_far_tail():
    problem, exact = Problem(normals(2), "exp(0.2 * 5.5) - exp(0.2 * (x1 + x2)/sqrt(2))"), norm.sf(5.5)
    assert bivariate(problem, about="design_point").pf == approx(exact, rel=0.03)
    assert bivariate(problem).pf == 0


@pytest.mark.parametrize(
    "law",
    [
        distribution("gumbel", mean=3, std=1),
        distribution("beta", alpha=2, beta=5),
        distribution("normal", mean=1, std=1, lower=0),
    ],
    ids=repr,
)
def test_bases_are_orthonormal_to_their_law(law):
    z, weights = np.polynomial.hermite_e.hermegauss(150)
    table = Basis.for_law(law, 5).table(z)
    assert table * weights / weights.sum() @ table.T == approx(np.eye(6), abs=1e-5)


@pytest.mark.parametrize("fit", ["least_squares", "control_variate", "quadrature"])
def test_ishigamis_moments_and_sobol_indices(fit):
    result = pdd(ISHIGAMI, degree=10, fit=fit, analyses=50_000 if fit == "control_variate" else None, samples=1000)
    assert result.statistics["g"] == approx({"mean": 3.5, "std": math.sqrt(13.8446)}, rel=1e-3)
    assert result.sobol_indices["g"]["first"] == approx({"a": 0.3139, "b": 0.4424, "c": 0}, abs=1e-3)
    assert result.sobol_indices["g"]["total"] == approx({"a": 0.5576, "b": 0.4424, "c": 0.2437}, abs=1e-3)


def test_a_narrow_input_loses_no_digits():
    result = pdd(Problem({"x": normal(mean=10, std=0.1)}, "x"), degree=6, samples=1000)
    assert result.statistics["g"] == approx({"mean": 10, "std": 0.1}, rel=1e-9)


def test_the_control_variate_iteration_ends_at_least_squares_or_says_that_it_diverged():
    both = [
        pdd(ISHIGAMI, fit=fit, analyses=900, samples=1000).statistics["g"]
        for fit in ("control_variate", "least_squares")
    ]
    assert both[0] == approx(both[1], rel=1e-8)
    with pytest.raises(AnalysisError, match="too few"):
        pdd(ISHIGAMI, fit="control_variate", analyses=45)


def test_correlated_inputs():
    result = pdd(Problem(normals(2), "x1 + x2", correlations={("x1", "x2"): 0.5}), samples=1000)
    assert result.statistics["g"]["std"] == approx(math.sqrt(3))
    assert not result.sobol_indices


def test_too_many_terms_are_refused():
    with pytest.raises(InputError, match="37 terms, more than 30 samples"):
        pdd(ISHIGAMI, analyses=30)
    with pytest.raises(InputError, match="limit"):
        decomposition(Problem(normals(100), "x1"), order=4)
