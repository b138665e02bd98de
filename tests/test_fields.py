import pickle

import numpy as np
import pytest
from helpers import CLAMPED, STEEL, check_gradients, close_to, rewritten
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy import stats

from fractura import fem, integrity, meshes, stochastic, study
from fractura.common import AnalysisError, InputError
from fractura.stochastic import RandomField

# Of exp(-5|s|) on a unit length: the roots of Ghanem and Spanos's (1991) transcendental equations.
EIGENVALUES = np.array([0.33092, 0.20978, 0.12391, 0.07597, 0.04962, 0.03439, 0.02502, 0.01894, 0.01479])
PLATE = {"a": "a", "width": 10, "height": 20}


def draws(field, points, count=4000):
    normals = np.random.default_rng(1).standard_normal((count, len(field.variables)))
    return np.array([field.sample(row, np.array(points)) for row in normals])


def test_eigenvalues_along_a_line():
    field = RandomField("f", "normal", 0, 1, x=(3, 19), length=3.2, terms=8)
    assert field.eigenvalues[:9] == approx(EIGENVALUES, abs=1.5e-5)
    assert field.variance_kept == approx(EIGENVALUES[:8].sum(), abs=1e-3)


@pytest.mark.parametrize(("axes", "tolerance"), [("xy", 0.01), ("xyz", 0.1)])
def test_a_separable_field_has_the_products_of_those(axes, tolerance):
    formula = f"exp(-5 * ({' + '.join(f'd{axis}' for axis in axes)}))"
    field = RandomField("f", "normal", 0, 1, correlation=formula, terms=4, **dict.fromkeys(axes, (0, 1)))
    first, second = EIGENVALUES[:2]
    expected = [first ** len(axes), *[first ** (len(axes) - 1) * second] * len(axes)]
    assert field.eigenvalues[: len(expected)] == approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("dist", "law"),
    [
        ("normal", stats.norm(0.2, 0.18)),
        ("lognormal", stats.lognorm(0.7703, 0, 0.14866)),
        ("beta", stats.beta(0.78765, 3.1506)),
    ],
)
def test_marginals_and_covariance_are_those_asked_for(dist, law):
    field = RandomField("f", dist, 0.2, 0.18, x=(0, 2), length=1, correlation="gaussian", variance=0.9999, nodes=41)
    z, weights = np.polynomial.hermite_e.hermegauss(30)
    assert stats.kstest(draws(field, [0.31], 2000)[:, 0], law.cdf).pvalue > 0.01
    # The image's correlation is read off its modes, and mapped back by quadrature.
    modes = stats.norm.ppf(law.cdf([field.sample(row, np.array([0.31, 1.2])) for row in np.eye(len(field.variables))]))
    rho = modes[:, 0] @ modes[:, 1]
    first, second = (
        law.ppf(stats.norm.cdf(at).clip(0, 1 - 1e-15)) - 0.2 for at in (z, rho * z[:, None] + np.sqrt(1 - rho**2) * z)
    )
    assert (weights * first) @ second @ weights / weights.sum() ** 2 / 0.18**2 == approx(np.exp(-(0.89**2)), abs=1e-3)


def test_the_lognormal_correction_matches_its_closed_form():
    lognormal = RandomField("f", "lognormal", 1, 1.2, x=(0, 1), length=0.4, terms=5)
    image = RandomField("f", "normal", 0, 1, x=(0, 1), correlation="log(1 + 1.44 * exp(-r / 0.4)) / log(2.44)", terms=5)
    assert lognormal.eigenvalues[:5] == approx(image.eigenvalues[:5], rel=1e-8)


def test_the_nodal_method_is_exact_at_its_nodes_and_linear_between():
    field = RandomField("f", "normal", 0, 2, y=(0, 4), length=2, expansion="nodal", nodes=5, variance=1)
    modes = np.array([field.sample(row, np.array([0, 1, 3, 0.25])) for row in np.eye(5)])
    assert (modes.T @ modes)[0, :3] == approx(4 * np.exp([0, -0.5, -1.5]))
    assert modes[:, 3] == approx(0.75 * modes[:, 0] + 0.25 * modes[:, 1])
    assert field.variance_kept == approx((2 + np.exp(-0.5)) / 3, abs=1e-3)


@settings(max_examples=15)
@given(st.floats(0.05, 0.95), st.floats(0.05, 0.8), st.floats(0.1, 3))
def test_a_beta_field_stays_in_its_bounds(mean, share, length):
    std = 3 * share * np.sqrt(mean * (1 - mean))
    field = RandomField("f", "beta", 2 + 3 * mean, std, x=(0, 1), length=length, nodes=41, lower=2, upper=5)
    values = draws(field, np.linspace(0, 1, 97), 5)
    assert 2 <= values.min() < values.max() <= 5


@pytest.mark.parametrize("dist", ["normal", "lognormal", "beta"])
def test_gradients_by_every_variable_and_by_the_crack(dist):
    E = RandomField("E", dist, "0.5 + x / 50", cov=0.1, x=(-5, 5), y=(-10, 10), length=6, terms=4, nodes=9)
    load = RandomField("p", "normal", 1, 0.3, x=(-5, 5), length=4, terms=2)
    part = fem.Part(
        meshes.specimen("edge_crack"),
        PLATE,
        fem.Elastic(E.formula, 0.3),
        [fem.Traction("top", [0.2, load.formula])],
        CLAMPED,
    )
    values = {"a": 4} | dict(zip([*E.variables, *load.variables], [0.5, -1, 0.3, 1.2, -0.7, 0.9]))
    analysis = pickle.loads(pickle.dumps(fem.Analysis(part, values)))
    check_gradients(analysis)
    tip = analysis.solve().tip
    at_tip = E.sample([values[name] for name in E.variables], np.array([[-1, 0]]))
    assert approx((tip.K_I**2 + tip.K_II**2) * 0.91 / at_tip[0], rel=2e-3) == tip.J


def test_the_adjoint_serves_fifty_variables_with_one_substitution(monkeypatch):
    E = RandomField("E", "lognormal", 1, 0.2, x=(-5, 5), length=3, terms=50)
    part = fem.Part(
        meshes.specimen("edge_crack"), PLATE, fem.Elastic(E.formula, 0.3), [fem.Traction("top", [0, 1])], CLAMPED
    )
    analysis, solved = fem.Analysis(part, {"a": 4} | dict.fromkeys(E.variables, 0.1)), []
    solve = analysis.system.solver.solve
    monkeypatch.setattr(analysis.system.solver, "solve", lambda forces, *_: solved.append(len(forces)) or solve(forces))
    slopes = analysis.solve(by=list(E.variables)).tip.gradients["K_I"]
    assert solved == [1, 4]  # the load, and then each of the four outputs
    assert slopes["E_7"] == approx(
        (analysis.solve({"E_7": 0.101}).tip.K_I - analysis.solve({"E_7": 0.099}).tip.K_I) / 0.002, rel=1e-5
    )


def test_a_random_pressure_on_a_crack_has_the_variance_that_its_weight_function_gives():
    pressure = RandomField("p", "normal", 1, 0.3, x=(-1, 1), length=1, correlation="gaussian", variance=0.9999)
    shape = {"a": 1, "width": 100, "height": 100}
    part = fem.Part(meshes.specimen("centre_crack"), shape, STEEL, [fem.Pressure("crack", pressure.formula)])
    with pytest.raises(InputError, match="too coarse for the field p"):
        integrity.CrackModel(
            fem.Part(part.geometry, shape, fem.Elastic(pressure.formula, 0.3)), dict.fromkeys(pressure.variables, 0)
        )
    model = integrity.CrackModel(part, dict.fromkeys(pressure.variables, 0))
    x = np.cos((np.arange(200) + 0.5) * np.pi / 200)
    weights = (1 + x) * np.sqrt(np.pi) / 200
    std = 0.3 * np.sqrt(weights @ np.exp(-((x - x[:, None]) ** 2)) @ weights)
    problem = stochastic.Problem(pressure.variables, "2.5 - K_I_right", model)
    beta = (2.5 - np.sqrt(np.pi)) / std
    assert stochastic.form(problem).beta == approx(beta, rel=3e-3)
    assert stochastic.univariate(problem).statistics["K_I_right"]["std"] == approx(std, rel=2e-3)
    assert close_to(stochastic.monte_carlo(problem, 200), stats.norm.sf(beta))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"correlation": "where(r < 0.3, 1, 0)"}, "not positive definite"),
        ({"correlation": "2 * exp(-r)"}, "must be 1 at no distance"),
        ({"dist": "beta", "std": 0.6}, "no Beta law on 0 to 1.*x = 0"),
        ({"dist": "lognormal", "mean": "x - 0.5"}, "mean must be greater than zero"),
        ({"dist": "lognormal", "std": 2, "correlation": "cos(3 * r)"}, "this skewed"),
        ({"length": 0.01, "nodes": 20}, "too coarse for its correlation length"),
        ({"length": 1e-5}, "limit is 5,000"),
        ({"length": None}, "length: is missing"),
        ({"x": (1, 0)}, "low end first"),
        ({"mean": "y"}, "'y'"),
    ],
)
def test_impossible_fields_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        RandomField("f", **{"dist": "normal", "mean": 0.5, "std": 0.1, "x": (0, 1), "length": 1} | changes)


def test_a_field_is_not_extrapolated():
    with pytest.raises(AnalysisError, match="spans x = 0 to 1"):
        RandomField("f", "normal", 0, 1, x=(0, 1), length=1, terms=1).sample([1], np.array([1.5]))


def test_fields_in_a_study(fractura):
    path = rewritten("random_modulus", "length = 4", "length = 4, terms = 1")
    solved = fractura("solve", path, "--json", "--gradients", "--set", "stress_1=1").json
    assert solved["fields"]["E"]["variance_kept"] > 0.9 and "keeps only" in solved["warnings"][-1]
    uniform = fractura("solve", path, "--json", "--set", "stress=100", "--set", "E=2e5").json
    assert not uniform["fields"] and solved["outputs"]["K_I"] > 1.05 * uniform["outputs"]["K_I"]
    assert solved["gradients"]["K_I"]["stress_1"] == approx(
        solved["outputs"]["K_I"] - uniform["outputs"]["K_I"], rel=1e-3
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("a = 4,", 'a = "stress",'), "parameters.a: stress is a field"),
        (("K_Ic   =", 'G = "E / 2"\nK_Ic ='), "variables.G: it uses the field E"),
        (("K_Ic   =", "E_1 = 3\nK_Ic ="), "E_1 is taken"),
        (("length = 4", "lenght = 4"), "variables.stress: unknown key 'lenght'"),
        (("std = 12", 'std = "K_Ic"'), "std: .*'K_Ic' is random"),
        (
            ("length = 4 }", 'length = "L" }\nL = 4', "[methods.form]", '[[sweeps]]\nvariable = "L"\nvalues = [3]'),
            "made from L",
        ),
    ],
)
def test_misused_fields_are_explained(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        study.Study(rewritten("random_modulus", *changes, folder=tmp_path))
