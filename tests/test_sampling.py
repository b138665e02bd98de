import math

import numpy as np
import pytest
from helpers import close_to, holds, normals
from pytest import approx
from scipy.stats import norm

from benchmarks.verification.problems import awkward, public
from fractura import stochastic
from fractura.common import AnalysisError, Severed
from fractura.stochastic import Problem, auto, importance_sampling, monte_carlo, normal, subset

SAMPLERS = [
    getattr(stochastic, n) for n in ("monte_carlo", "latin_hypercube", "sobol", "importance_sampling", "subset", "auto")
]
RP22 = public()["RP22"]


@pytest.mark.parametrize("method", SAMPLERS)
def test_certain_failure(method):
    assert method(Problem(normals(1), "x1 - 5000")).pf == 1


@pytest.mark.parametrize("method", SAMPLERS)
def test_no_failure_gives_a_bound_and_a_warning(method):
    result = method(Problem(normals(1), "5000 - x1"), samples=1000 if method not in (subset, auto) else 60_000)
    assert result.pf == result.interval[0] == 0 < result.interval[1] < 3.1e-3
    assert any("below" in warning for warning in result.warnings)
    if method is monte_carlo:
        assert result.interval[1] == approx(3e-3, rel=0.01)


@pytest.mark.parametrize("method", SAMPLERS[:-1])
def test_intervals_hold_the_truth_nineteen_times_in_twenty(method):
    problem, samples = RP22.problem(), 1000 if method is importance_sampling else 20_000
    assert 182 <= sum(holds(method(problem, samples=samples, seed=seed), RP22.pf) for seed in range(200)) <= 199


def test_the_intervals_of_auto_hold_the_truth():
    results = [auto(RP22.problem(), cov=0.1, seed=seed) for seed in range(30)]
    assert sum(holds(result, RP22.pf) for result in results) >= 27


@pytest.mark.parametrize("method", SAMPLERS)
def test_each_stops_at_its_target_or_says_that_it_did_not(method):
    result = method(RP22.problem(), cov=0.05)
    assert result.cov <= 0.05
    assert close_to(result, RP22.pf)
    assert result.evaluations < 120_000
    short = method(RP22.problem(), cov=0.001, samples=8000)
    assert short.evaluations <= 9000
    assert any("budget ran out" in warning for warning in short.warnings)


@pytest.mark.parametrize("method", SAMPLERS)
def test_seed_zero_is_a_seed_like_any_other(method):
    first, again, other = (method(public()["R-S"].problem(), seed=seed).pf for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize("method", SAMPLERS)
def test_nan_is_an_error_or_a_failure_but_never_dropped(method):
    g = "2 - x1 + 0 * sqrt(3 - x1)"
    with pytest.raises(AnalysisError, match=r"NaN.*inputs were x1 = [3-9]"):
        method(Problem(normals(1), g))
    result = method(Problem(normals(1), g, on_error="fail"), cov=0.01)
    assert close_to(result, 0.02275)
    assert any("could not be analysed and count as failures" in warning for warning in result.warnings)


def test_a_models_exception_shows_its_inputs():
    with pytest.raises(AnalysisError, match=r"ValueError: math domain error.*x1 = -"):
        monte_carlo(Problem(normals(1), lambda x1: math.sqrt(x1)))


def test_a_severed_part_counts_as_failed_and_is_reported():
    def model(x1):
        if x1 > 1:
            raise Severed("through")
        return {"K": x1}

    result = monte_carlo(Problem(normals(1), "9 - K", model))
    assert holds(result, norm.sf(1))
    assert result.warnings[0].startswith(f"{round(result.pf * 10_000):,} of 10,000 points had a severed ligament")
    with pytest.raises(AnalysisError, match="severed"):
        stochastic.univariate(Problem(normals(1), "9 - K", model))


def test_moments_and_density_over_many_batches():
    result = monte_carlo(Problem({"x": normal(mean=1e9, std=2)}, "x"), samples=450_000)
    assert result.statistics["g"] == approx({"mean": 1e9, "std": 2}, rel=0, abs=0.01)
    at, density = result.density("g")
    assert density == approx(norm.pdf(at, 1e9, 2), abs=0.012)
    assert len(result.samples["g"]) == 50_000


def test_sobol_points_beat_random_ones():
    problem = public()["R-S"].problem()
    assert stochastic.sobol(problem, 40_960).cov < 0.4 * monte_carlo(problem, 40_960).cov


@pytest.mark.parametrize("name", ["RP89", "four-branch", "RP28", "RP107"])
def test_importance_sampling_covers_every_design_point(name):
    assert close_to(importance_sampling(public()[name].problem(), cov=0.03), public()[name].pf)


@pytest.mark.parametrize("name", ["RP54", "RP63", "RP77"])
def test_subset_simulation_where_form_fails(name):
    assert close_to(subset(public()[name].problem()), public()[name].pf)


@pytest.mark.parametrize("name", [name for name in awkward() if name != "pass or fail only"])
def test_auto_on_awkward_kinds(name):
    known = awkward()[name]
    result = auto(known.problem(opaque=True), cov=0.04)
    assert result.pf == approx(known.pf, rel=0.1)
    assert result.evaluations < 8000


@pytest.mark.parametrize("system", ["series", "parallel"])
def test_auto_on_systems_whose_scales_differ(system):
    expected = norm.sf(3) * norm.sf(2) if system == "parallel" else 1 - norm.cdf(3) * norm.cdf(2)
    assert close_to(auto(Problem(normals(2), ["1e6 * (3 - x1)", "1e-3 * (2 - x2)"], system=system)), expected)


def test_auto_stays_right_when_its_surrogate_is_wrong(monkeypatch):
    from fractura.stochastic.surrogates.guide import Guide

    honest = Guide.margin
    monkeypatch.setattr(Guide, "margin", lambda self, u: honest(self, u - 0.25))
    result = auto(RP22.problem())
    assert close_to(result, RP22.pf)
    assert result.misclassified > 0.1


def test_auto_falls_back_on_subset_simulation(monkeypatch):
    import sys

    monkeypatch.setattr(sys.modules[auto.__module__], "fit_guide", lambda *arguments: None)
    result = auto(RP22.problem())
    assert "subset simulation" in result.steps[-1]
    assert close_to(result, RP22.pf)


def test_a_sweep_over_a_mean_keeps_the_cov():
    results = stochastic.sweep(stochastic.form, Problem({"S": normal(mean=1, cov=0.1)}, "3 - S"), "S", [2, 2.5])
    assert np.array([result.beta for result in results]) == approx([5, 2])


def test_a_vectorised_model_that_fails_is_explained():
    with pytest.raises(AnalysisError, match=r"TypeError.*x1 from"):
        monte_carlo(Problem(normals(1), "value", stochastic.PythonModel(lambda x1: math.exp(x1), vectorised=True)))
