import math

import numpy as np
import pytest
from helpers import TENSION, plate, rewritten
from hypothesis import given, strategies as st
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from fractura import fem, integrity
from fractura.common import AnalysisError, InputError, Severed
from fractura.integrity import Handbook, Resistance, Tearing
from fractura.integrity.handbook.epri import tables
from fractura.stochastic import Problem, form, lognormal, monte_carlo, normal

STEEL = fem.Elastic(200e3, 0.3)
BEND = ([fem.Force("load", [0, -1])], [fem.Support("supports", uy=0)])
PINS = [fem.Pin("upper_pin", [0, 1]), fem.Pin("lower_pin", [0, -1])]
BENDING = [fem.Pressure(side, "2 * x") for side in ("top", "bottom")]


@pytest.mark.parametrize("ratio", [0.3, 0.7])
@pytest.mark.parametrize(
    ("name", "load", "loads", "supports", "accuracy"),
    [
        ("edge_crack", "stress", TENSION, (), 0.005),
        ("edge_crack", "bending", BENDING, (), 0.005),
        ("centre_crack", "stress", TENSION, (), 0.002),
        ("double_edge_crack", "stress", TENSION, (), 0.015),
        ("three_point_bend", "force", *BEND, 0.015),
        # How the pins bear is not part of the formula, and tells on a short crack.
        ("compact_tension", "force", PINS, (), 0.015),
    ],
)
def test_elastic_formulas_match_finite_elements(name, load, loads, supports, accuracy, ratio):
    shape = {"a": ratio / (2 if name in ("centre_crack", "double_edge_crack") else 1), "width": 1}
    part = plate(name, loads, supports, STEEL, **shape, **({} if load == "force" else {"height": 6}))
    ours, formula = integrity.CrackModel(part, {}).at({}), Handbook(name, shape | {load: 1}, STEEL).at({})
    assert (formula["K_eff"], formula["J"] ** 0.5) == approx((ours["K_eff"], ours["J"] ** 0.5), rel=accuracy)


def test_the_inclined_crack():
    found = Handbook("inclined_crack", {"a": 1 / math.pi, "angle": 45, "stress": 2}).at({})
    assert [found[key] for key in ("K_I", "K_II", "T", "kink_angle", "K_eff")] == approx(
        [1, 1, 0, -53.1301, 1.78885], abs=1e-4
    )


def surface(a, c, thickness=1.0, width=1e6, **loads):
    found = Handbook("surface_crack", {"a": a, "c": c, "thickness": thickness, "width": width, **loads}).at({})
    return found["K_I_deepest"], found["K_I_surface"]


@pytest.mark.filterwarnings("ignore:2c/width")
def test_newman_and_raju_on_every_branch():
    # The check value of ffseval 1.4.1.
    assert surface(10, 30, 40, 200, stress=38e6 / 8000, bending=3 * 5e5 / (100 * 1600)) == approx(
        (28383.3716, 18391.9255)
    )
    deep = np.divide(surface(0.5, 0.25, bending=1), surface(0.5, 0.25, stress=1))
    assert deep == approx([0.1803, 0.8501], abs=1e-4)
    # The two branches meet at a semicircle, within the rounding of their printed constants.
    for load in ("stress", "bending"):
        assert surface(0.5, 0.49999, **{load: 1}) == approx(surface(0.5, 0.50001, **{load: 1}), rel=0.02)
    assert surface(1e-3, 10, stress=1)[0] == approx(1.12 * math.sqrt(1e-3 * math.pi), rel=0.01)


@pytest.mark.parametrize("state", ["plane_stress", "plane_strain"])
@pytest.mark.parametrize(
    ("name", "load", "width"),
    [("edge_crack", "stress", 1), ("centre_crack", "stress", 2), ("three_point_bend", "force", 1)],
)
def test_with_n_one_the_plastic_estimate_is_an_incompressible_elastic_one(name, load, width, state):
    material = fem.RambergOsgood(1, 0.4999, sigma0=3, alpha=1, n=1)
    for a in (0.25, 0.5, 0.6):
        found = Handbook(name, {"a": a, "width": width, load: 1}, material, state).at({})
        assert found["J_plastic"] == approx(found["J_elastic"], rel=0.025)


@pytest.mark.parametrize("slender", [5, 7.5, 10, 15, 20])
def test_the_pipe_with_n_one(slender):
    material = fem.RambergOsgood(1, 0.3, sigma0=3, alpha=1, n=1)
    found = Handbook("pipe", {"radius": slender, "thickness": 1, "angle": 45, "moment": 1}, material).at({})
    # The source's table and its formula for K are separate fits, which differ by up to 3.2% in K.
    assert found["J_plastic"] ** 0.5 == approx(found["J_elastic"] ** 0.5, rel=0.035)


def test_the_interpolation_passes_through_the_table():
    table, material = tables()["centre_crack"]["plane_stress"], fem.RambergOsgood(1, 0.3, sigma0=1, alpha=1, n="n")
    model = Handbook("centre_crack", {"a": "a", "width": 2, "stress": "1 - a"}, material, "plane_stress")
    found = [[model.at({"a": a, "n": n})["J_plastic"] / (a * (1 - a)) for n in table["n"]] for a in table["size"]]
    assert np.array(found) == approx(np.array(table["h1"]), rel=1e-8)


def ductile(name="three_point_bend", n="n"):
    return Handbook(
        name, {"a": "a", "width": 1, "force": "P"}, fem.RambergOsgood(500, 0.3, sigma0=1, alpha="alpha", n=n)
    )


@given(st.floats(0.15, 0.8), st.floats(1.5, 19), st.floats(0.01, 0.3))
def test_handbook_gradients(a, n, P):
    model, x = DUCTILE, np.array([P, a, 1.2, n])
    slopes = model.finish_gradient(x, x, model.inputs)[1][0]
    for k, step in enumerate(np.diag(1e-6 * x)):
        ahead, behind = model.finish(np.array([x + step, x - step]), x, ()).outputs["J"]
        assert slopes[k] * step[k] == approx((ahead - behind) / 2, rel=1e-5, abs=1e-12 * ahead)


DUCTILE = ductile()


@pytest.mark.parametrize(
    ("name", "values", "advice"),
    [
        ("three_point_bend", {"a": 0.05, "n": 5, "P": 0.1}, "a/width is outside 0.125 to 0.875"),
        ("three_point_bend", {"a": 0.5, "n": 25, "P": 0.01}, "n is outside 1 to 20"),
        ("rahman_chen_bend", {"a": 0.1, "n": 10, "P": 0.45}, "Q is held"),
    ],
)
def test_each_says_when_it_leaves_its_range(name, values, advice):
    with pytest.warns(UserWarning, match=advice):
        assert ductile(name).at(values | {"alpha": 1}).get("Q", 0) > -1.2


def test_nonsense_is_refused_and_a_cut_ligament_fails():
    with pytest.raises(AnalysisError, match="h1 is negative"):
        ductile("rahman_chen_bend").at({"a": 0.5, "n": 20, "P": 0.01, "alpha": 1})
    with pytest.raises(Severed):
        DUCTILE.at({"a": 1.1, "n": 5, "P": 0.01, "alpha": 1})
    result = monte_carlo(
        Problem(
            {"a": normal(mean=0.9, std=0.1)}, "1e30 - K_I", Handbook("edge_crack", {"a": "a", "width": 1, "stress": 1})
        ),
        50_000,
    )
    assert result.interval[0] < 0.158655 < result.interval[1]
    assert (result.solves, "severed" in result.warnings[0]) == (0, True)
    with pytest.raises(InputError, match="no plastic estimate"):
        ductile("compact_tension")


def test_form_on_the_handbook_matches_the_independent_indices():
    model = Handbook(
        "double_edge_crack",
        {"a": "0.508 * ratio", "width": 1.016, "stress": "s"},
        fem.Elastic("E", 0.3),
        "plane_stress",
    )
    variables = {
        "ratio": lognormal(mean=0.5, cov=0.1),
        "E": normal(mean=206_800, cov=0.05),
        "J_Ic": lognormal(mean=1.2426, cov=0.47),
    }
    betas = [form(Problem(variables | {"s": normal(mean=s, cov=0.1)}, "J_Ic - J", model)).beta for s in (200, 300, 400)]
    assert betas == approx([3.250, 1.656, 0.526], abs=2e-3)


WIDE = Handbook("inclined_crack", {"a": "a", "angle": 0, "stress": "s"}, fem.Elastic(1, 0))


def test_a_crack_that_never_runs_has_no_maximum_load():
    with pytest.raises(AnalysisError, match="no maximum"):
        Tearing(WIDE, Resistance(1e-3, 2e-3), "a", "s", 1).at({"a": 1})


@pytest.mark.parametrize(("C", "exponent"), [(1e-3, 0.4), (1e-6, 1)])
def test_tearing_in_a_wide_elastic_plate_has_a_closed_form(C, exponent):
    found = Tearing(WIDE, Resistance(1e-3, C, exponent), "a", "s", 1).at({"a": 1})
    best = minimize_scalar(
        lambda d: -(1e-3 + C * d**exponent) / (math.pi * (1 + d)), bounds=(0, 4), options={"xatol": 1e-10}
    )
    assert (found["initiation_load"], found["maximum_load"]) == approx(((1e-3 / math.pi) ** 0.5, (-best.fun) ** 0.5))
    assert found["stable_growth"] == approx(best.x, abs=1e-5)


MEANS = {"a": 0.3, "alpha": 1, "n": 7, "J0": 2e-3, "C0": 0.1, "m": 0.8}


@pytest.fixture(params=["three_point_bend", "rahman_chen_bend"])
def torn(request):
    Q = "Q" if request.param == "rahman_chen_bend" else "0"
    return Tearing(ductile(request.param), Resistance(f"J0 * (1 - 0.3*{Q})", f"C0 * (1 - {Q})", "m"), "a", "P", 0.1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tearing_matches_a_brute_force_search(torn):
    def load(growth):
        def excess(P):
            at = torn.model.at(MEANS | {"a": 0.3 + growth, "P": P})
            return at["J"] - 2e-3 * (1 - 0.3 * at.get("Q", 0)) - 0.1 * (1 - at.get("Q", 0)) * growth**0.8

        return brentq(excess, 1e-3, 1, xtol=1e-13)

    best, found = (
        minimize_scalar(lambda growth: -load(growth), bounds=(0, 0.2), options={"xatol": 1e-8}),
        torn.at(MEANS),
    )
    assert (found["initiation_load"], found["maximum_load"]) == approx((load(0), -best.fun), rel=1e-7)
    assert found["stable_growth"] == approx(best.x, rel=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tearing_gradients(torn):
    x = np.array([MEANS[name] for name in torn.inputs])
    slopes = torn.finish_gradient(x, x, torn.inputs)[1]
    for k, name in enumerate(torn.inputs):
        ahead, behind = (np.array(list(torn.at(MEANS | {name: x[k] * (1 + h)}).values())) for h in (1e-3, -1e-3))
        difference = (ahead - behind) / (2e-3 * x[k])
        assert slopes[:2, k] == approx(difference[:2], rel=1e-4, abs=1e-8), name
        assert slopes[2:, k] * x[k] / ahead[2:] == approx(difference[2:] * x[k] / ahead[2:], abs=0.02), name


def test_tearing_on_finite_elements_is_close_to_the_handbooks():
    material, curve = fem.RambergOsgood(500, 0.3, sigma0=1, alpha=1, n=3), Resistance("J0", 0.03)
    loads = [fem.Pressure(side, "-s") for side in ("top", "bottom")]
    part = plate("centre_crack", loads, (), material, 0.5, "plane_stress", a="a", width=2, height=8)
    models = (
        integrity.CrackModel(part, {"a": 0.4, "s": 0.5}),
        Handbook("centre_crack", {"a": "a", "width": 2, "stress": "s"}, material, "plane_stress"),
    )
    variables = {"a": 0.4, "J0": lognormal(mean=2e-3, cov=0.2), "s": normal(mean=0.5, cov=0.1)}
    ours, handbook = (
        form(Problem(variables, "maximum_load - s", Tearing(model, curve, "a", "s", 0.5)), explore=False)
        for model in models
    )
    assert ours.design_point["s"] == approx(handbook.design_point["s"], rel=0.03)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ('crack = "a"', 'crack = "depth"', "crack: unknown input"),
        ('"rahman_chen_bend"', '"three_point_bend"', "tearing needs Q"),
        ('"rahman_chen_bend"', '"rahman_chen"', "Did you mean 'rahman_chen_bend'"),
        ('load = "P"', 'load = "P"\nJ_Ic = 1', "not both"),
        ("degree = 2", "degree = 13", "needs 15 tests"),
        ("maximum_load - P", "J0 - J", "gives loads"),
        ("span =", "spam =", "Did you mean 'span'"),
    ],
)
def test_bad_tearing_studies(fractura, old, new, advice):
    fractura("example", "tearing")
    assert advice in fractura("solve", rewritten("tearing", old, new), status=2).err
