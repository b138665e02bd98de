import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES, STEEL, close_to, needs_gmsh, rewritten
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from fractura import fem, integrity, meshes, stochastic, study
from fractura.common import AnalysisError, InputError
from fractura.integrity import Block, Handbook, Inspection, Paris, life_curves, with_fatigue
from fractura.stochastic import lognormal
from fractura.study.reading.methods import SAMPLING

PULLED = [fem.Traction("top", [0, "S"]), fem.Traction("bottom", [0, "-S"])]
WIDE = Handbook("centre_crack", {"a": "a", "width": 1e9, "stress": "S"})
STRIP = Handbook("edge_crack", {"a": "a", "width": 50, "stress": "S"})
START = {"a": 1.0, "S": 100.0}


def closed_form(a, final, S=100, C=1e-12, m=3):
    return (a ** (1 - m / 2) - final ** (1 - m / 2)) / (C * (S * math.sqrt(math.pi)) ** m * (m / 2 - 1))


def plate(name, width, loads=PULLED, supports=(), **more):
    shape = {"a": "a", "width": width, "height": f"3 * {width}"} | more
    return fem.Part(meshes.specimen(name, 0.6 if more else 1), shape, STEEL, loads, supports)


def check_slopes(model, values, tolerance, step=1e-4):
    x = np.array([values[name] for name in model.inputs], dtype=float)
    slopes = model.finish_gradient(x, model.differentiate(x, model.inputs) if model.dear else x, model.inputs)[1][0]
    life = model.at(values)["life"]
    for name, slope in zip(model.inputs, slopes):
        ahead, behind = (model.at(values | {name: values[name] * (1 + s)})["life"] for s in (step, -step))
        assert slope * values[name] / life == approx(
            (ahead - behind) / (2 * step * life), rel=tolerance, abs=tolerance / 5
        ), name


@settings(max_examples=40)
@given(st.floats(1e-3, 1), st.floats(1.01, 1e3), st.floats(2.1, 7))
def test_life_matches_the_closed_form(a, ratio, m):
    model = with_fatigue(WIDE, Paris(1e-12, m, a * ratio))
    assert model.at(START | {"a": a})["life"] == approx(closed_form(a, a * ratio, m=m), rel=1e-6)


@pytest.mark.parametrize("kernel", ["finite_elements", "boundary_elements"])
def test_a_wide_plate_matches_the_closed_form(kernel):
    part = replace(plate("centre_crack", 4000), geometry=meshes.specimen("centre_crack", 1.5))
    model = (
        integrity.CrackModel(part, START) if kernel == "finite_elements" else integrity.KernelModel(part, START, kernel)
    )
    found = with_fatigue(model, Paris(1e-12, 3, 20)).at({"a": 0.8, "S": 120})
    assert found["life"] == approx(closed_form(0.8, 20, 120), rel=1e-3)
    assert (found["K_I"], found["J"]) == approx(
        (120 * math.sqrt(0.8 * math.pi), 120**2 * 0.8 * math.pi * 0.91 / 2e5), rel=1e-3
    )


def test_ratio_walker_blocks_and_threshold():
    def life(**keys):
        return with_fatigue(WIDE, Paris(1e-12, 3, 20, **keys)).at(START)["life"]

    assert life(ratio=0.4) == approx(closed_form(1, 20, 60))
    assert life(ratio=-1) == approx(closed_form(1, 20))
    assert life(ratio=0.4, walker=0.5) == approx(closed_form(1, 20, 60 / 0.6**0.5))
    blocks, joins = [Block(1), Block(9, 0.5)], (150 / 50) ** 2 / math.pi
    assert life(blocks=blocks) == approx(closed_form(1, 20, C=1e-12 * (0.1 + 0.9 / 8)))
    assert life(blocks=blocks, threshold=150) == approx(
        closed_form(1, joins, C=1e-13) + closed_form(joins, 20, C=1e-12 * (0.1 + 0.9 / 8))
    )
    assert life(threshold=178) == math.inf and life(threshold=177) == approx(closed_form(1, 20))


@pytest.mark.filterwarnings("ignore:the crack reaches")
@pytest.mark.parametrize("law", [Paris(1e-12, 3, toughness=1500), Paris(1e-12, 3, 80), Paris(1e-12, 3, 12, 1e5)])
def test_life_to_fracture_or_to_the_far_side(law):
    def K(a):
        return STRIP.at(START | {"a": a})["K_I"]

    end = min(law.final_size or 99, brentq(lambda a: K(a) - (law.toughness or 1e6), 1, 49.9))
    expected = quad(lambda a: 1e12 / K(a) ** 3, 1, end, limit=200)[0]
    assert with_fatigue(STRIP, law).at(START)["life"] == approx(expected, rel=2e-4)
    assert with_fatigue(integrity.CrackModel(plate("edge_crack", 50), START), law).at(START)["life"] == approx(
        expected, rel=0.025
    )


def test_a_crack_that_is_already_too_large_has_no_life():
    for model in (STRIP, integrity.CrackModel(plate("edge_crack", 50), START)):
        assert with_fatigue(model, Paris(1e-12, 3, 5, threshold=1e6)).at(START | {"a": 6})["life"] == 0
        assert with_fatigue(model, Paris(1e-12, 3, toughness=100)).at(START)["life"] == 0
    assert with_fatigue(STRIP, Paris(1e-12, 3, 5)).at(START | {"a": 60})["life"] == 0


def test_gradients_of_life():
    law, values = (
        Paris("C", "m", "final", "K_c", ratio="R"),
        START | {"C": 1e-12, "m": 3, "final": 20, "K_c": 900, "R": 0.1},
    )
    check_slopes(with_fatigue(STRIP, law), values, 1e-4)
    loads = [fem.Traction("top", ["t", "S"]), fem.Pressure("crack", 5)]
    values |= {"W": 40, "t": 2, "a": 1.1}
    model = integrity.CrackModel(plate("edge_crack", "W", loads, [fem.Support("bottom", 0, 0)]), values)
    check_slopes(with_fatigue(model, law), values, 2e-3)
    assert with_fatigue(model, law).at(values | {"t": -3})["K_II"] == approx(
        model.at(values | {"t": -3})["K_II"], rel=3e-3
    )


def test_a_block_has_nearly_the_plates_life():
    loads = [fem.Traction("top", [0, "S", 0]), fem.Traction("bottom", [0, "-S", 0])]
    held = [fem.Support(side, uz=0) for side in ("front", "back")]
    parts = plate("edge_cracked_block", 20, loads, held, thickness=5), plate("edge_crack", 20)
    solid, plane = (
        with_fatigue(integrity.CrackModel(p, START | {"a": 4}), Paris(1e-12, 3, 5)).at(START | {"a": 4})["life"]
        for p in parts
    )
    assert solid == approx(plane, rel=0.03)


SURFACE = {"a": "a", "c": "c", "thickness": 20, "width": 200}


def test_a_surface_crack_on_newman_and_raju():
    handbook, values = Handbook("surface_crack", SURFACE | {"stress": "S"}), {"a": 1.0, "c": 5.0, "S": 100.0}

    def rates(a, state):
        K = handbook.at(values | {"a": a, "c": state[0]})
        return [(K["K_I_surface"] / K["K_I_deepest"]) ** 3, 1e12 / K["K_I_deepest"] ** 3]

    model = with_fatigue(handbook, Paris(1e-12, "m", 14))
    found = model.at(values | {"m": 3})
    assert (found["last_length"], found["life"]) == approx(
        solve_ivp(rates, (1, 14), [5, 0], rtol=1e-8).y[:, -1], rel=1.5e-3
    )
    check_slopes(model, values | {"m": 3}, 1e-4)


@needs_gmsh
def test_a_surface_crack_on_our_own_K():
    values, law = {"a": 4.0, "c": 8.0, "S": 100.0}, Paris(1e-12, 3, 7)
    part = fem.Part(
        meshes.specimen("surface_crack", 0.6, "xy"),
        SURFACE | {"height": 300},
        STEEL,
        [fem.Traction("top", [0, "S", 0])],
    )
    ours, theirs = (
        (model := with_fatigue(each, law)).finish_gradient(
            x := np.array([100.0, 4, 8]), model.differentiate(x, model.inputs), model.inputs
        )
        for each in (integrity.CrackModel(part, values), Handbook("surface_crack", SURFACE | {"stress": "S"}))
    )
    assert ours[0].outputs["life"] == approx(theirs[0].outputs["life"], rel=0.1)
    assert ours[1][0] == approx(theirs[1][0], rel=0.15)


def test_table_7_3_and_a_million_lives_from_a_few_tables():
    example = study.Study(EXAMPLES / "fatigue_plate.toml")
    assert study.solve(example).outputs["life"] == approx(7.17e6, rel=0.03)
    with stochastic.Scheduler(workers=1) as scheduler:
        found = [
            stochastic.form(example.problem.at("service", cycles), scheduler=scheduler) for cycles in (2e5, 1e6, 4e6)
        ]
        sampled = stochastic.monte_carlo(example.problem, 100_000, scheduler=scheduler)
    assert [result.beta for result in found] == approx([2.981, 2.100, 0.918], abs=0.03)
    handbook = with_fatigue(Handbook("edge_crack", {"a": "a_i", "width": 4, "stress": "stress"}), example.model.law)
    assert sampled.solves < 30
    assert sampled.pf == approx(stochastic.monte_carlo(replace(example.problem, model=handbook), 100_000).pf, rel=0.03)


def troubled(threshold):
    """A tenth of its cracks are too large from the start, and with a threshold most never grow."""
    variables = {"a": lognormal(mean=1, cov=0.7), "S": lognormal(mean=100, cov=0.2), "final": 2}
    return stochastic.Problem(
        variables, "life - 4e4", with_fatigue(WIDE, Paris(1e-12, 3, "final", threshold=threshold))
    )


@pytest.mark.parametrize("threshold", [None, 150, 250])
@pytest.mark.parametrize(
    "name", ["form", "sorm", "univariate", "bivariate", "pdd", "importance_sampling", "subset", "sobol", "auto"]
)
def test_every_method_copes_with_no_life_and_with_endless_life(name, threshold):
    problem = troubled(threshold)
    a, S = problem.space.values(np.random.default_rng(0).standard_normal((400_000, 2))).values()
    pf = np.mean((a > 2) | (closed_form(a, 2, S) < 4e4) & (S * np.sqrt(np.pi * a) > (threshold or 0)))
    if (name, threshold) == ("sorm", 250):
        with pytest.raises(AnalysisError, match="corner"):
            stochastic.sorm(problem)
    else:
        result = getattr(stochastic, name)(
            problem, **{"samples": 50_000} if name in ("univariate", "bivariate", "pdd") else {}
        )
        if (name, threshold) == ("form", 250):  # it misses the cracks that grow, beside those that are too large
            assert pf / 2 < result.pf < pf and "corners" in result.warnings[0]
            return
        assert close_to(result, pf) if name in SAMPLING else result.pf == approx(pf, rel=0.15)


def inspected(pod, cycles=2e5, samples=40_000, **plan):
    variables = {"a": lognormal(mean=1, cov=0.5), "S": lognormal(mean=100, cov=0.15)}
    problem = stochastic.Problem(variables, "life - 2e5", with_fatigue(WIDE, Paris(1e-12, 3, 20)))
    return life_curves(problem, cycles, samples, Inspection(pod, **plan)), problem


@pytest.mark.parametrize("action", ["retire", "repair"])
def test_useless_and_perfect_inspections(action):
    useless, problem = inspected(0, interval=5e4, action=action)
    assert useless.inspected == approx(useless.pf) and close_to(
        stochastic.monte_carlo(problem, 40_000), useless.pf[-1], 0.01
    )
    perfect = inspected(1, schedule=[1e5], action=action)[0]
    assert perfect.inspected[19:] == approx(perfect.pf[19])


@pytest.mark.parametrize("action", ["retire", "repair"])
def test_a_real_inspection_matches_brute_force(action):
    curves, problem = inspected("1 - exp(-size / 6)", 5e5, interval=6e4, action=action)
    rng = np.random.default_rng(5)
    first, S = problem.space.values(rng.standard_normal((400_000, 2))).values()
    a, failed, serving = first.copy(), np.zeros(len(S), dtype=bool), np.ones(len(S), dtype=bool)
    for cycles in [6e4] * 8 + [2e4]:
        a = np.maximum(a**-0.5 - cycles * 0.5e-12 * (S * math.sqrt(math.pi)) ** 3, 1e-3) ** -2.0
        failed |= serving & (a > 20)
        found = rng.random(len(S)) < 1 - np.exp(-a / 6)
        a, serving = np.where(found, first, a), serving & ~failed & ~(found & (action == "retire"))
    assert curves.inspected[-1] == approx(failed.mean(), rel=0.015) and curves.inspected[-1] < 0.5 * curves.pf[-1]


def test_the_longest_interval_just_meets_its_target():
    pod = "1 - exp(-size / 3)"
    longest = inspected(pod, 4e5, 10_000, target=0.01)[0].longest_interval
    count = round(4e5 / longest)
    met, missed = (
        inspected(pod, 4e5, 10_000, interval=4e5 / n)[0].inspected_interval[-1, 1] for n in (count, count - 1)
    )
    assert met <= 0.01 < missed
    assert "needs about" in inspected(pod, samples=1000, target=1e-4)[0].warnings[0]


HOLED = {"a": 0.2, "xc": -0.35, "yc": -0.3, "rc": 0.15, "S": 10.0}


def holed(kernel, step=1.0, final=0.6, **more):
    shape = {name: name for name in ("a", "xc", "yc", "rc")}
    part = fem.Part(meshes.Drawing(EXAMPLES / "inclusion.geo"), shape, STEEL, PULLED)
    model = integrity.KernelModel(part, HOLED, kernel, **more) if kernel else integrity.CrackModel(part, HOLED)
    return with_fatigue(model, Paris(1e-9, 3, final), "curved", step=step)


@needs_gmsh
def test_both_kernels_find_the_same_smooth_path_toward_a_hole():
    boundary, halved, finite = holed("boundary_elements"), holed("boundary_elements", 0.5), holed(None)
    ours, finer, theirs = (model.at(HOLED) for model in (boundary, halved, finite))
    for other, tolerance in ((finer, 0.005), (theirs, 0.02)):
        assert ours["life"] == approx(other["life"], rel=tolerance)
        assert math.hypot(ours["end_x"] - other["end_x"], ours["end_y"] - other["end_y"]) < 0.01 * 0.4
    headings = np.angle(np.diff(boundary.grow(HOLED)[0][0, :, -2:] @ [1, 1j]))
    assert ours["end_y"] < -0.01 and abs(np.diff(headings)).max() < 0.1 and abs(np.diff(headings, 2)).max() < 0.03


def test_a_crack_in_shear_kinks_by_the_hoop_stress_angle_and_one_in_tension_runs_straight():
    def grown(loads):
        model = integrity.KernelModel(
            plate("edge_crack", 50, loads, [fem.Support("bottom", 0, 0)]), START, "boundary_elements"
        )
        return with_fatigue(model, Paris(1e-12, 3, 10), "curved"), model

    curved, model = grown(PULLED[:1])
    assert curved.at(START)["life"] == approx(with_fatigue(model, Paris(1e-12, 3, 10)).at(START)["life"], rel=2e-3)
    curved, model = grown([fem.Traction("top", ["S", "-5 * S"])])
    values = START | {"a": 9.0}
    first = np.diff(curved.grow(values)[0][0, :2, -2:] @ [1, 1j])
    angle = model.at(values)["kink_angle"]
    assert np.degrees(np.angle(first)) == approx(angle) and abs(angle) > 20
    pressed_shut, _ = grown([fem.Traction("top", ["S", "-8.5 * S"])])
    with pytest.warns(UserWarning, match="faces overlap"):
        assert pressed_shut.at(values)["K_eff"] > 0


@needs_gmsh
def test_growth_stops_at_a_hole():
    with pytest.warns(UserWarning, match="reaches a boundary or a hole"):
        found = holed("boundary_elements", final=1.5).at(HOLED | {"yc": -0.17})
    assert (
        math.hypot(found["end_x"] + 0.35, found["end_y"] + 0.17) == approx(0.16, abs=0.011) and found["life"] < math.inf
    )


@needs_gmsh
def test_gradients_include_the_change_of_path():
    x, models = np.array([10, 0.2, 0.15, -0.35, -0.3]), [holed("boundary_elements", 2, 0.45), holed(None, 2, 0.45)]
    models.append(holed("boundary_elements", 2, 0.45, gradient="factorial"))
    check_slopes(models[0], HOLED, 0.02, 2e-3)
    exact, remeshed, factorial = (m.finish_gradient(x, m.differentiate(x, m.inputs), m.inputs)[1] for m in models)
    ends = [models[0].outputs.index(name) for name in ("life", "end_y")]
    for row in ends:
        scale = abs(exact[row] * x).max()
        assert remeshed[row] * x == approx(exact[row] * x, abs=0.03 * scale)
        assert factorial[row] * x == approx(exact[row] * x, abs=0.003 * scale)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (('final_size = "a_f"', ""), "model.fatigue: give final_size, toughness or both"),
        (('m = "m"', 'm = "n"'), "model.fatigue: m: .*'n'"),
        (('m = "m"', 'm = 3\ncrack = "width"'), "must advance every tip"),
        (('m = "m"', 'm = 3\npath = "curved"'), "needs a drawing to mesh again"),
        (("nu = 0.3", "nu = 0.3, sigma0 = 50, alpha = 1, n = 3"), "plastic model does not give"),
        (('"retire"', '"scrap"'), "life: inspection: action"),
        (('"life - service"', '"life - T"'), "gives no T"),
    ],
)
def test_bad_fatigue_tables_are_explained(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        study.Study(rewritten("fatigue_plate", *changes, folder=tmp_path))
