import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from scipy import stats

from fractura import stochastic
from fractura.common import InputError
from fractura.stochastic import Problem, distribution, fit, form, lognormal, normal, read_column

Z = np.linspace(-7, 7, 29)


@pytest.mark.parametrize(
    ("family", "given", "frozen"),
    [
        ("normal", {"mean": -1, "cov": 0.1}, stats.norm(-1, 0.1)),
        ("lognormal", {"log_mean": 1, "log_std": 0.5}, stats.lognorm(0.5, scale=math.e)),
        ("gumbel", {"loc": 10, "scale": 2}, stats.gumbel_r(10, 2)),
        ("weibull", {"shape": 4, "scale": 80, "location": 20}, stats.weibull_min(4, 20, 80)),
        ("gamma", {"shape": 3, "rate": 2}, stats.gamma(3, scale=0.5)),
        ("uniform", {"lower": 1, "upper": 3}, stats.uniform(1, 2)),
        ("exponential", {"rate": 4}, stats.expon(scale=0.25)),
        ("beta", {"alpha": 2, "beta": 5, "lower": 1, "upper": 3}, stats.beta(2, 5, 1, 2)),
        ("triangular", {"lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, 0, 4)),
        ("piecewise", {"points": [0, 1, 4], "density": [0, 7, 0]}, stats.triang(0.25, 0, 4)),
        ("normal", {"mean": 1, "std": 2, "lower": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("normal", {"mean": 0, "std": 1, "lower": 9, "upper": 10}, stats.truncnorm(9, 10)),
        ("scipy.fisk", {"c": 5, "scale": 2}, stats.fisk(5, scale=2)),
    ],
)
def test_distributions_match_scipy(family, given, frozen):
    law, z = distribution(family, **given), Z[4:-4]
    x = law.from_normal(z)
    assert x == approx(frozen.ppf(stats.norm.cdf(z)), rel=1e-7, abs=1e-9)
    assert (law.mean, law.std) == approx((frozen.mean(), frozen.std()), rel=1e-6)
    assert law.to_normal(x) == approx(z, abs=1e-6)
    assert law.slope(z) == approx((law.from_normal(z + 1e-4) - law.from_normal(z - 1e-4)) / 2e-4, rel=1e-3)


@given(
    st.sampled_from(["normal", "lognormal", "gumbel", "weibull", "gamma", "uniform"]),
    st.floats(1e-6, 1e9),
    st.floats(0.01, 1.5),
)
def test_moments_are_the_variables_own(family, mean, cov):
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    x, weights = distribution(family, mean=mean, cov=cov).from_normal(z), weights / weights.sum()
    assert (weights @ x, math.sqrt(weights @ (x - mean) ** 2)) == approx((mean, cov * mean), rel=1e-6)


def test_published_conversions():
    law = lognormal(mean=500, std=270)
    assert (law.log_mean, law.log_std) == approx((6.086667, 0.505848), abs=1e-6)
    law = distribution("gumbel", location=10, scale=2)
    assert (law.mean, law.std) == approx((11.15443, 2.56510), abs=1e-5)
    law = distribution("piecewise", points=[0, 0.0075, 0.015], density=[1, 1, 0])
    assert (law.mean, law.std) == approx((5.833e-3, 3.584e-3), rel=2e-4)  # Belytschko and Liu 1992, Table 7-4


@pytest.mark.parametrize(
    ("family", "given", "advice"),
    [
        ("normal", {"mean": 1, "std": -1}, "std cannot be negative"),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, "not both"),
        ("normal", {"mean": 1, "sdt": 1}, "Did you mean 'std'"),
        ("normal", {"mean": 1}, "takes: mean, std"),
        ("normal", {"mean": math.nan, "std": 1}, "finite"),
        ("lognorml", {}, "Did you mean 'lognormal'"),
        ("lognormal", {"mean": -1, "cov": 0.1}, "greater than 0"),
        ("lognormal", {"log_mean": 900, "log_std": 1}, "too large"),
        ("uniform", {"lower": 2, "upper": 1}, "less than upper"),
        ("beta", {"mean": 0.5, "std": 0.6}, "below 0.5"),
        ("normal", {"mean": 0, "std": 1, "lower": 50}, "no probability"),
        ("piecewise", {"points": [1, 0], "density": [1, 1]}, "must rise"),
        ("scipy.fisk", {"c": -1}, "valid parameters"),
        ("scipy.test", {}, "unknown scipy distribution"),
    ],
)
def test_bad_distributions(family, given, advice):
    with pytest.raises(InputError, match=advice):
        distribution(family, **given)


def test_nataf_between_lognormals():
    laws = {name: lognormal(mean=1, cov=1) for name in "ab"}
    assert Problem(laws, "a", correlations={("a", "b"): 0.999}).space.normal_correlation[0, 1] == approx(
        0.999278, abs=1e-6
    )
    with pytest.raises(InputError, match=r"between -0\.5 and 1"):
        Problem(laws, "a", correlations={("a", "b"): -0.6})


def test_samples_have_the_correlation_that_was_asked_for():
    laws = {"a": distribution("gumbel", mean=5, std=2), "b": stats.uniform(), "c": distribution("exponential", rate=1)}
    space = Problem(laws, "a", correlations={("a", "b"): 0.6, ("c", "b"): -0.3}).space
    x = space.values(np.random.default_rng(0).standard_normal((400_000, 3)))
    assert np.corrcoef(list(x.values()))[[0, 1, 0], [1, 2, 2]] == approx([0.6, -0.3, 0], abs=0.005)


def test_form_with_correlation_is_exact_for_normals():
    result = form(
        Problem({"R": normal(mean=10, std=2), "S": normal(mean=4, std=1)}, "R - S", correlations={("R", "S"): 0.5})
    )
    assert result.beta == approx(6 / math.sqrt(3))
    assert result.importance == approx({"R": 0.8, "S": 0.2})
    assert result.sensitivities["R"] == approx({"mean": 3**-0.5, "std": -6 * 1.5 / 3**1.5}, rel=1e-5)


@pytest.mark.parametrize(
    ("pairs", "advice"),
    [
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "among a, b, c are impossible together"),
        ({("a", "b"): 1.0}, "strictly between"),
        ({("a", "a"): 0.5}, "two different"),
        ({("a", "d"): 0.5}, "unknown random variable 'd'"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "twice"),
    ],
)
def test_bad_correlations(pairs, advice):
    with pytest.raises(InputError, match=advice):
        Problem({name: normal(mean=0, std=1) for name in "abc"}, "a", correlations=pairs)


def test_a_discrete_variable_can_be_sampled_but_not_searched():
    problem = Problem({"n": stats.poisson(3)}, "5.5 - n")
    assert stochastic.auto(problem).pf == approx(stats.poisson(3).sf(5), rel=0.15)
    with pytest.raises(InputError, match="discrete"):
        form(problem)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull", "gamma"])
def test_a_fit_recovers_the_law(family):
    true = distribution(family, mean=3e7, cov=0.2)
    found = fit(family, true.from_normal(np.random.default_rng(1).standard_normal(20_000)))
    assert (found.mean, found.std) == approx((true.mean, true.std), rel=0.015)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("id,K\na,85.5\nb,1090.25\nc,70\n", "utf-8"),
        ("id;K\r\na;85,5\r\nb;1090,25\r\nc;70\r\n", "utf-8-sig"),
        ("Pr\u00fcfung 3;\n;\nid;K\na;85,5\n\n;\nb;1.090,25\nd;\nc;70\n", "cp1252"),
        ('id\t k \na\t 85.5\nb\t"1,090.25"\nc\t7.0E+01\n', "utf-16"),
        ('id,K,\na,"85,5",\nb,"1\u00a0090,25",\nc,70,\n', "utf-8"),
        ("K\n85,5\n1090,25\n70\n", "utf-8"),
        ("sep=;\nK\nid;K\na;85.5\nb;1090.25\nc;70", "utf-8"),
    ],
)
def test_spreadsheets_read_the_same(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert read_column(tmp_path / "a.csv", "K").tolist() == [85.5, 1090.25, 70]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("id;K\na;1,234\nb;2,500\n", 'line 2.*decimal = ","'),
        ("id;K\na;1.234\nb;900\n", "line 2.*thousands"),
        ("id,K\na,85,5\n", "line 2 has 3 cells"),
        ("id;K\na;85,5\nb;70.25\n", "line 3: '70.25'"),
        ("id,K\na,85\nb,n/a\n", "line 3: 'n/a'"),
        ("id,K\na,85\nMean,85\n", "line 3 looks like a summary"),
        ("id,Kc\na,85\n", "Did you mean 'Kc'"),
        ("K,K\n1,2\n", "two columns"),
    ],
)
def test_doubtful_data_are_named(tmp_path, text, advice):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=rf"a\.csv.*{advice}"):
        read_column(tmp_path / "a.csv", "K")


def test_the_decimal_mark_can_be_given(tmp_path):
    (tmp_path / "a.csv").write_text("id;K\na;1,234\n")
    assert [read_column(tmp_path / "a.csv", "K", mark)[0] for mark in ",."] == [1.234, 1234]
