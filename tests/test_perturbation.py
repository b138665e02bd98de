import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import CLAMPED, EXAMPLES, MEANS, graded_plate, rewritten
from hypothesis import given, settings, strategies as st
from pytest import approx

from fractura import fem, integrity, meshes, stochastic, study
from fractura.common import InputError
from fractura.integrity import Matrices, Probe, Structure, Timing, Vibrating
from fractura.stochastic import Problem, lognormal, normal, perturbation, quadrature

HELD = [fem.Support("left", 0, 0)]


def errors(problem, name, points=4):
    ours, true = (result.statistics[name] for result in (perturbation(problem), quadrature(problem, points)))
    return np.array([abs(ours[moment] / true[moment] - 1) for moment in ("mean", "std")])


@settings(max_examples=25)
@given(st.floats(-0.9, 0.9), st.floats(0.1, 3))
def test_the_mean_of_a_quadratic_is_exact(rho, std):
    variables = {"a": normal(mean=1, std=std), "b": normal(mean=-2, std=0.5), "c": "a * b"}
    result = perturbation(Problem(variables, "9 + c + a**2", correlations={("a", "b"): rho}))
    assert result.statistics["g"] == approx({"mean": 8 + 0.5 * rho * std + std**2, "std": 0.5})


def test_moments_of_K_agree_with_quadrature_and_the_errors_fall_in_order():
    model = integrity.CrackModel(graded_plate(), MEANS)

    def at(cov):
        random = {"a": normal(mean=3.5, cov=cov), "E2": lognormal(mean=3, cov=cov), "tau": normal(mean=1, cov=cov)}
        return errors(Problem(MEANS | random | {"beta": 0.5}, "90 - K_eff", model), "K_eff")

    wide, narrow = at(0.05), at(0.025)
    assert wide.max() < 0.02
    # The mean is second order, so its error is of the fourth; the deviation's is of the second.
    assert wide[0] > 7 * narrow[0] and wide[1] == approx(4 * narrow[1], rel=0.2)


def test_one_factorisation_and_q_plus_two_substitutions(monkeypatch):
    model, solved = integrity.CrackModel(graded_plate(), MEANS), []
    system, solve = model.analysis.system, model.analysis.system.solver.solve
    monkeypatch.setattr(system.solver, "solve", lambda forces, *_: solved.append(len(forces)) or solve(forces))
    random = {name: normal(mean=MEANS[name], cov=0.03) for name in ("a", "E1", "E2", "sigma")} | {
        "K_Ic": normal(mean=90, std=5)
    }
    problem = Problem(MEANS | random, "K_Ic - K_eff", model, {("E1", "E2"): 0.99})
    whole = perturbation(problem)
    assert (sum(solved), system.factorisations, whole.solves) == (4 + 2, 1, 1)
    reduced = perturbation(problem, variance=0.99)
    assert reduced.directions == whole.directions - 1 and sum(solved) == 6 + 5
    assert reduced.statistics["J"] == approx(whole.statistics["J"], rel=2e-3)


def test_fields_of_deviation_with_an_imposed_displacement_and_a_plastic_material():
    held = [*CLAMPED, fem.Support("top", uy="d")]
    ductile = fem.RambergOsgood(200e3, 0.3, sigma0="s", alpha=1, n=4)
    part = fem.Part(meshes.specimen("edge_crack", 0.5), {"a": 4, "width": 10, "height": 20}, ductile, [], held)
    model = integrity.CrackModel(part, {"d": 0.03, "s": 300})
    problem = Problem({"d": normal(mean=0.03, cov=0.05), "s": normal(mean=300, cov=0.05)}, "9 - J", model)
    assert errors(problem, "J", 3).max() < 0.01
    corners = [
        model.analysis.solve({"d": 0.03 * (1 + i), "s": 300 * (1 + j)}) for i in (-0.05, 0.05) for j in (-0.05, 0.05)
    ]
    fields = perturbation(problem).fields
    for name, values in (
        ("ux", [each.displacement[:, 0] for each in corners]),
        ("yy", [each.stress["yy"] for each in corners]),
    ):
        assert fields[name] == approx(np.std(values, axis=0), rel=0.02, abs=0.003 * fields[name].max())


def cantilever(load, large=True):
    part = fem.Part(
        meshes.specimen("beam"),
        {"length": 100, "height": 1},
        fem.Elastic(12e4, 0),
        [fem.Force("right", [0, load])],
        HELD,
        large_deflection=large,
    )
    return Structure(part, {}, {name: Probe("right", name) for name in ("ux", "uy")} | {"root": Probe("bottom", "xx")})


@pytest.mark.parametrize(("load", "lift", "back"), [(1, 30.172, 5.643), (5, 71.379, 38.763)])
def test_large_deflection_follows_the_elastica(load, lift, back):
    """Mattiasson 1981, for P L^2 / E I of 1 and 5."""
    found = cantilever(load).at({})
    assert (found["uy"], -found["ux"]) == approx((lift, back), rel=4e-3)


def test_a_small_deflection_follows_beam_theory():
    assert cantilever(0.01, False).at({}) == approx({"ux": 0, "uy": 1 / 3, "root": 3}, rel=1e-3, abs=1e-8)


def test_moments_of_the_cantilever():
    problem = study.Study(EXAMPLES / "cantilever.toml").problem
    ours, true = perturbation(problem).statistics, quadrature(problem, 3).statistics
    assert all(ours[name] == approx(true[name], rel=0.02) for name in ("lift", "reach", "stress"))


def test_newmark_converges_on_a_damped_oscillator():
    def error(steps):
        model = Matrices([[2]], [[50]], [50], Timing(3, steps, 10, mass_damping=1))
        t, damped = model.times, math.sqrt(25 - 0.25)
        exact = 1 - np.exp(-t / 2) * (np.cos(damped * t) + 0.5 / damped * np.sin(damped * t))
        return abs(np.array(list(model.at({}).values()))[1:] - exact).max()

    assert error(400) < 1e-3 and error(200) == approx(4 * error(400), rel=0.02)


def test_a_struck_bar_doubles_its_stretch_when_the_wave_returns():
    part = fem.Part(
        meshes.specimen("beam"), {"length": 10, "height": 1}, fem.Elastic(100, 0), [fem.Traction("right", [1, 0])], HELD
    )
    bar = Vibrating(Structure(part, {}, {"u": Probe("right", "ux"), "s": Probe("left", "xx")}), 4, Timing(8, 800, 8))
    found = bar.at({})
    assert [found[f"u_{k}"] for k in (1, 2, 4, 6)] == approx([0.05, 0.1, 0.2, 0.1], rel=0.02)
    assert (found["s_1"], found["s_4"]) == approx((0, 2), abs=0.15)


def history(result, name, moment, count):
    return np.array([result.statistics[f"{name}_{k + 1}"][moment] for k in range(count)])


def test_transient_moments_are_good_early_and_overshoot_late():
    problem = study.Study(EXAMPLES / "springs.toml").problem
    ours, true = perturbation(problem), quadrature(problem, 5)
    for moment in ("mean", "std"):
        exact = history(true, "u1", moment, 12)
        assert history(ours, "u1", moment, 12) == approx(exact, abs=0.02 * abs(exact).max())
    assert "from about t = 0.0013 on" in ours.warnings[0]
    undamped = replace(
        problem, model=Matrices([[0.372]], [["k1"]], [1e6], Timing(0.02, 1000, 100)), limit_state="1 - u1_peak"
    )
    ours, true = perturbation(undamped), quadrature(undamped.at("k2", 1), 9)
    assert history(ours, "u1", "std", 100).max() > 2 * history(true, "u1", "std", 100).max()
    assert any("overshoot" in warning for warning in ours.warnings)


def test_transient_moments_of_a_part():
    problem = study.Study(EXAMPLES / "struck_beam.toml").problem
    ours, true = perturbation(problem), quadrature(problem, 3)
    for moment in ("mean", "std"):
        exact = history(true, "lift", moment, 25)
        assert history(ours, "lift", moment, 25) == approx(exact, abs=0.02 * abs(exact).max())


def test_any_other_model_is_differenced():
    problem = Problem({"a": lognormal(mean=2, cov=0.05)}, "9 - y", lambda a: {"y": a**3})
    result = stochastic.perturbation(problem)
    assert result.statistics["y"] == approx({"mean": 8.06, "std": 1.2 + 0.1 * 0.03**2}) and result.evaluations == 3


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("springs", ("[0, 0.248]]", "[0.248]]"), "matrices.mass: give 2 rows of 2"),
        ("springs", ("0.372", '"t"'), "only the force can depend"),
        ("springs", ("steps = 1200", "steps = 1000"), "a multiple of records"),
        ("cantilever", ('"uy" }', '"uw" }'), "probes.lift: unknown quantity"),
        ("struck_beam", ('density = "density", ', ""), "transient.density: is missing"),
        ("struck_beam", ("refinement", "large_deflection = true\nrefinement"), "needs a linear"),
        ("shear_plate", ("[model]", "[model]\nlarge_deflection = true"), "K and J need a crack, and small deflections"),
    ],
)
def test_bad_tables_are_explained(tmp_path, name, changes, message):
    with pytest.raises(InputError, match=message):
        study.Study(rewritten(name, *changes, folder=tmp_path))
