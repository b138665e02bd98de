import math

import numpy as np
import pytest
from helpers import normals
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy.stats import multivariate_normal, norm

from benchmarks.verification.problems import public
from fractura.common import AnalysisError
from fractura.stochastic import (
    NoDesignPoint,
    NotConverged,
    Problem,
    distribution,
    form,
    inverse_form,
    lognormal,
    normal,
    sorm,
)

RP22 = "2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2"


@pytest.fixture(params=["formula", "function"])
def posed(request):
    """Each problem with exact gradients, and again hidden in a Python function."""

    def problem(variables, g):
        if request.param == "formula":
            return Problem(variables, g)
        return Problem(variables, lambda **x: eval(g, vars(math) | x))

    return problem


def test_idle_inputs_have_no_importance(posed):
    result = form(posed(normals(8), "3 - x1"))
    assert result.beta == approx(3)
    assert list(result.importance.values()) == approx([1] + [0] * 7)
    assert not result.warnings


def test_a_failed_mean_has_a_negative_index(posed):
    problem = posed({"R": normal(mean=2, std=1), "S": normal(mean=4, std=1)}, "R - S")
    for result in (form(problem), sorm(problem)):
        assert (result.beta, result.pf) == approx((-1.41421, 0.92135), abs=1e-5)


@pytest.mark.parametrize("g", ["1 + x1**2", "5 + 0*x1", "2 + sin(x1)", "5000 - x1"])
def test_no_design_point_gives_no_number(posed, g):
    with pytest.raises(NoDesignPoint, match="no design point"):
        form(posed(normals(1), g))


def test_the_iteration_limit_gives_no_number():
    with pytest.raises(NotConverged, match="not converged"):
        form(public()["RP8"].problem(), max_iterations=1)


def test_a_step_into_nan_is_shortened(posed):
    assert form(posed({"x": normal(mean=9, std=4)}, "sqrt(x) - 1")).beta == approx(2, abs=1e-5)


@pytest.mark.parametrize(
    ("g", "beta", "count"),
    [("3 - x2 - x1**2/4", 2.8284, 2), ("min(8 - x1**2 - x2, 6 - x1/5 - x2)", 2.7839, 2), ("3 - x1*x2", 6**0.5, 2)],
    ids=["saddle", "RP89", "flat at the mean"],
)
def test_every_design_point_is_found(posed, g, beta, count):
    result = form(posed(normals(2), g))
    assert [point.beta for point in result.design_points] == approx([beta] * count, abs=1e-4)
    assert result.pf == approx(count * norm.sf(beta), rel=0.02)
    assert any("design points" in warning for warning in result.warnings)


def test_a_solver_that_prints_few_digits(posed):
    result = form(posed(normals(2), "3 - round(x1, 2) - x2"))
    assert result.beta == approx(2.12, abs=0.02)
    assert "not smooth" in result.warnings[0]


def test_curvature_survives_rounding(posed):
    result = sorm(posed(normals(2), f"round({RP22}, 6)"))
    assert (result.curvatures[0], result.pf) == approx((0.4, 4.391e-3), rel=0.01)


def test_the_far_tail_does_not_overflow(posed):
    assert form(posed({"x": distribution("gumbel", location=0, scale=1)}, "45 - x")).beta == approx(9.14940, abs=1e-5)


def test_the_three_second_order_formulas(posed):
    # By OpenTURNS 1.28.
    expected = {"form": 6.20967e-3, "breitung": 4.39090e-3, "hohenbichler": 4.25569e-3, "tvedt": 4.19512e-3}
    assert sorm(posed(normals(2), RP22)).estimates == approx(expected, rel=1e-4)
    mirrored = sorm(posed(normals(2), f"-({RP22})"), "tvedt")
    assert 1 - mirrored.pf == approx(expected["tvedt"], rel=1e-4)


# FORM's and Breitung's indices by OpenTURNS 1.28.
OPENTURNS = {
    "RP8": (3.21164, 3.1619),
    "RP22": (2.5, 2.62043),
    "RP38": (2.4134, 2.40758),
    "RP54": (1.59342, 2.69194),
    "RP107": (5.0, 5.0),
    "R-S": (1.41421, 1.41421),
    "axial-stressed-beam": (1.88105, 1.89069),
}


@pytest.mark.parametrize("opaque", [False, True])
@pytest.mark.parametrize("name", OPENTURNS)
def test_smooth_problems_agree_with_openturns(name, opaque):
    problem = public()[name].problem(opaque)
    assert (form(problem).beta, sorm(problem).beta) == approx(OPENTURNS[name], abs=1e-3)


@pytest.mark.parametrize("name", ["RP31", "RP54", "RP63"])
def test_form_warns_when_it_is_far_off(name):
    assert any("far from flat" in warning for warning in form(public()[name].problem()).warnings)


def test_sorm_refuses_a_surface_that_wraps_the_origin():
    with pytest.raises(AnalysisError, match="too sharply"):
        sorm(public()["RP63"].problem())


@settings(max_examples=25)
@given(st.floats(2, 1e6), st.floats(0.05, 0.8), st.floats(0.05, 0.8))
def test_a_ratio_of_lognormals_is_exact(mean, cov_R, cov_S):
    R, S = lognormal(mean=mean, cov=cov_R), lognormal(mean=mean / 3, cov=cov_S)
    result = form(Problem({"R": R, "S": S}, "R - S"))
    assert result.beta == approx((R.log_mean - S.log_mean) / math.hypot(R.log_std, S.log_std), abs=1e-4)
    assert result.design_point["R"] == approx(result.design_point["S"], rel=1e-4)


@pytest.mark.parametrize("family", ["lognormal", "gumbel", "weibull", "uniform"])
def test_sensitivities_match_running_again(family):
    def result(mean, std):
        return form(Problem({"S": distribution(family, mean=mean, std=std), "R": normal(mean=9, std=1)}, "R - S"))

    expected = {
        "mean": (result(5.01, 1).beta - result(4.99, 1).beta) / 0.02,
        "std": (result(5, 1.01).beta - result(5, 0.99).beta) / 0.02,
    }
    assert result(5, 1).sensitivities["S"] == approx(expected, rel=3e-3)


def test_series_and_parallel_systems():
    planes = {"one": "3 - x1", "other": "100 * (2.5 - 0.6*x1 - 0.8*x2)"}
    both = multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf([-3, -2.5])
    assert form(Problem(normals(2), planes, system="parallel")).pf == approx(both, rel=2e-3)
    series = form(Problem(normals(2), planes))
    assert series.pf == approx(norm.sf(3) + norm.sf(2.5) - both, rel=2e-3)
    assert [point.limit_state for point in series.design_points] == ["other", "one"]


@pytest.mark.parametrize("pf", [1e-2, 1e-7])
def test_inverse_form_finds_a_constant_or_a_mean(pf):
    problem = Problem({"R": normal(mean=10, std=1), "S": normal(mean=4, std=1), "k": 0}, "R - S - k")
    margin = np.sqrt(2) * norm.isf(pf)
    assert inverse_form(problem, "k", pf).value == approx(6 - margin, abs=1e-3)
    found = inverse_form(problem, "S", pf)
    assert (found.value, found.pf) == approx((10 - margin, pf), rel=1e-3)
    with pytest.raises(NotConverged, match="does not change"):
        inverse_form(Problem({**normals(1), "k": 1}, "3 - x1"), "k", pf)
