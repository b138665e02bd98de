import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import CLAMPED, MEANS, STEEL, TENSION, graded_plate, needs_gmsh, plate
from hypothesis import given, settings, strategies as st
from pytest import approx

from benchmarks.speed.scikit_fem import graded_plate as scikit_fem_plate
from benchmarks.verification.cases import CASES
from fractura import fem, meshes
from fractura.common import AnalysisError, InputError, Severed


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.built_in])
def test_built_in_specimens_match_their_references(name):
    case = CASES[name]
    for key, error in case.errors(case.solve(drawn=False)).items():
        assert abs(error) < (0.01 if key[0] == "T" else case.accuracy or 0.001), key


@needs_gmsh
@pytest.mark.parametrize("name", CASES)
def test_plain_drawings_match_their_references(name):
    case = CASES[name]
    for key, error in case.errors(case.solve(drawn=True)).items():
        assert abs(error) < (0.01 if key[0] == "T" else case.accuracy or 0.002), key


@pytest.fixture(scope="module")
def graded():
    return fem.Analysis(graded_plate(), MEANS), fem.Analysis(graded_plate(3), MEANS)


@settings(max_examples=30)
@given(
    a=st.floats(2.8, 4.2),
    W=st.floats(7, 8),
    theta=st.floats(-0.4, 0.4),
    E1=st.floats(0.7, 1.4),
    E2=st.floats(2.1, 4.2),
    beta=st.floats(3.5, 7),
    tau=st.floats(0.6, 1.4),
)
def test_the_default_mesh_holds_over_the_range_of_the_inputs(graded, a, W, theta, E1, E2, beta, tau):
    values = {"a": a, "W": W, "theta": theta, "E1": E1, "E2": E2, "beta": beta, "tau": tau}
    coarse, fine = (analysis.solve(values) for analysis in graded)
    assert coarse.placement.mesh is graded[0].mesh
    assert approx(fine.tip.K_I, rel=1e-3) == coarse.tip.K_I
    assert approx(fine.tip.K_II, abs=1e-3 * fine.tip.K_I) == coarse.tip.K_II
    assert coarse.tip.J * coarse.constants[0, 0] == approx(coarse.tip.K_I**2 + coarse.tip.K_II**2, rel=1e-3)


def test_displacements_and_J_match_scikit_fem(graded):
    values = MEANS | {"theta": 0.2, "a": 3.9}
    ours = graded[0].solve(values)
    displacement, K = scikit_fem_plate(ours.mesh, values)
    assert ours.displacement == approx(displacement, abs=2e-5 * abs(displacement).max())
    assert math.hypot(ours.tip.K_I, ours.tip.K_II) == approx(K, rel=2e-3)


def test_K_converges_at_nearly_the_fourth_order():
    K = [fem.solve(plate(a=0.5, width=1, height=2, refinement=r)).tip.K_I for r in (1, 2, 4)]
    assert math.log2((K[1] - K[0]) / (K[2] - K[1])) > 3.3


def test_a_result_does_not_depend_on_what_ran_before(graded):
    values = {"a": 3.1, "theta": 0.05}
    graded[0].solve({"a": 0.01})
    assert np.array_equal(
        graded[0].solve(values).integrals, fem.Analysis(graded_plate(), MEANS).solve(values).integrals
    )


def tada(ratio):
    turn = math.pi * ratio / 2
    return math.sqrt(2 * math.tan(turn)) * (0.752 + 2.02 * ratio + 0.37 * (1 - math.sin(turn)) ** 3) / math.cos(turn)


@pytest.mark.parametrize("ratio", [1e-4, 0.0025, 0.2, 0.9, 0.998])
def test_one_analysis_copes_with_any_crack_length(ratio):
    tip = fem.Analysis(plate(a="a", width=1, height=6), {"a": 0.5}).solve({"a": ratio}).tip
    assert approx(tada(ratio), rel=0.006) == tip.K_I
    assert tip.spread["K_I"] < 1e-4
    if ratio < 1e-3:
        assert (tip.K_I / math.sqrt(math.pi * ratio), tip.T) == approx((1.1215, -0.526), rel=3e-3)


def test_double_edge_crack_matches_benthem_and_koiter():
    tips = fem.solve(plate("double_edge_crack", a=0.5, width=2, height=10)).tips
    expected = (1.122 - 0.561 / 2 - 0.205 / 4 + 0.471 / 8 - 0.190 / 16) * math.sqrt(math.pi)
    assert tips["left"].K_I == approx(tips["right"].K_I) == approx(expected, rel=0.013)


def test_three_point_bend_matches_srawley():
    part = plate("three_point_bend", [fem.Force("load", [0, -100])], [fem.Support("supports", uy=0)], a=1, width=2)
    assert approx(100 * 8 / (5 * 2**1.5) * 2.6625, rel=0.01) == fem.solve(replace(part, thickness=5)).tip.K_I


@pytest.mark.parametrize("state", ["plane_strain", "plane_stress"])
@pytest.mark.parametrize("angle", [0, 45, 75, 130, -100])
def test_a_williams_field_gives_one_and_one_whichever_way_the_crack_points(angle, state):
    # Held at the field's displacement all round, with the far tip outside the picture: an edge crack, turned.
    kappa, c, s = (
        1.8 if state == "plane_strain" else 2.7 / 1.3,
        math.cos(math.radians(angle)),
        math.sin(math.radians(angle)),
    )

    class Turned(type(meshes.specimen("edge_crack"))):
        def warp(self, x, y, values, reference):
            return c * x - s * y, s * x + c * y

    def support(on, lean):
        x1, x2 = f"({c}*x + {s}*y)", f"({c}*y - {s}*x)"
        t, size = f"atan2({x2} + {lean}, {x1})", "sqrt(hypot(x, y) / (2*pi)) * 1.3"
        u1 = f"{size} * (cos({t}/2) * ({kappa} - cos({t})) + sin({t}/2) * ({kappa} + 2 + cos({t})))"
        u2 = f"{size} * (sin({t}/2) * ({kappa} - cos({t})) - cos({t}/2) * ({kappa} - 2 + cos({t})))"
        return fem.Support(on, f"{c}*{u1} - {s}*{u2}", f"{s}*{u1} + {c}*{u2}")

    # The left side carries the field's traction, since its two mouth nodes share a position.
    t, size = f"atan2({c}*y - {s}*x, {c}*x + {s}*y)", "(-1 / sqrt(2*pi*hypot(x, y)))"
    s11 = f"{size} * (cos({t}/2) * (1 - sin({t}/2)*sin(1.5*{t})) - sin({t}/2) * (2 + cos({t}/2)*cos(1.5*{t})))"
    s12 = f"{size} * (cos({t}/2) * sin({t}/2) * cos(1.5*{t}) + cos({t}/2) * (1 - sin({t}/2)*sin(1.5*{t})))"
    loads = [fem.Traction("left", [f"{c}*{s11} - {s}*{s12}", f"{s}*{s11} + {c}*{s12}"])]
    supports = [support(side, 0) for side in ("top", "right", "bottom")]
    tip = fem.solve(
        fem.Part(Turned(), {"a": 1, "width": 2, "height": 2}, fem.Elastic(1, 0.3), loads, supports, state)
    ).tip
    assert approx((1, 1), rel=3e-4) == (tip.K_I, tip.K_II)
    assert abs(tip.T) < 3e-3


@pytest.mark.parametrize("angle", [44, 60, 90, 135, -20])
def test_inclined_crack_at_any_angle(angle):
    b = math.radians(angle)
    for tip in fem.solve(plate("inclined_crack", a=1, width=150, height=150, angle=angle)).tips.values():
        assert approx(np.sqrt(np.pi) * np.array([math.cos(b) ** 2, math.sin(2 * b) / 2]), abs=1.5e-3) == (
            tip.K_I,
            tip.K_II,
        )
        assert abs(tip.T + math.cos(2 * b)) < 0.01


@pytest.mark.parametrize("state", ["plane_strain", "plane_stress"])
@pytest.mark.parametrize("load", [fem.Temperature(100), fem.Eigenstrain(xx=1e-3, yy=-2e-3, zz=1e-3, xy=1e-3)])
def test_a_free_uniform_strain_gives_nothing_on_any_domain(load, state):
    solution = fem.solve(plate(loads=[load], state=state, a=0.5, width=1, height=2))
    assert abs(solution.integrals).max() < 1e-6 * 400  # the stress if the strain were held


def test_pressure_on_the_faces_equals_remote_tension():
    remote, faces = (
        fem.solve(plate("centre_crack", loads, a=1, width=5, height=8)).tips["left"]
        for loads in (TENSION, [fem.Pressure("crack", 1)])
    )
    assert approx((remote.K_I, remote.J, remote.T), rel=1e-5) == (faces.K_I, faces.J, faces.T)


def test_uneven_face_pressure_matches_the_exact_weight_function():
    tips = fem.solve(plate("centre_crack", [fem.Pressure("crack", "x")], a=1, width=100, height=100)).tips
    assert approx((-math.sqrt(math.pi) / 2, math.sqrt(math.pi) / 2), rel=1e-3) == (tips["left"].K_I, tips["right"].K_I)


def test_a_body_force_equals_the_stress_that_it_puts_across_the_crack():
    # sigma_yy = 2 - y hangs from the bottom; the uncracked plate is then in balance with a uniform body force.
    loads = [fem.BodyForce([0, 1]), fem.Traction("bottom", [0, -4])]
    hanging = fem.solve(plate(loads=loads, a=0.4, width=1, height=4)).tip
    pressed = fem.solve(plate(loads=[fem.Pressure("crack", 2)], a=0.4, width=1, height=4)).tip
    assert approx((pressed.K_I, pressed.J), rel=1e-4) == (hanging.K_I, hanging.J)
    assert max(hanging.spread["K_I"], hanging.spread["J"]) < 1e-4


def test_an_imposed_stretch_equals_its_stress_in_a_wide_plate():
    supports = [fem.Support("top", uy="y / 200e3"), fem.Support("bottom", uy="y / 200e3")]
    part = plate("centre_crack", [], supports, state="plane_stress", a=1, width=200, height=200)
    assert approx(math.sqrt(math.pi), rel=1e-3) == fem.solve(part).tips["left"].K_I


def test_stresses_are_the_applied_ones_far_from_the_crack():
    solution = fem.solve(plate(a=0.2, width=1, height=8))
    far = abs(solution.mesh.nodes[:, 1]) > 3
    assert solution.stress["yy"][far] == approx(1, abs=5e-3)
    assert solution.stress["zz"][far] == approx(0.3, abs=5e-3)


@pytest.mark.parametrize(
    ("changes", "error", "advice"),
    [
        ({"a": 1.0}, InputError, "no ligament"),
        ({"a": -1}, InputError, "greater than zero"),
        ({"depth": 1}, InputError, "unknown parameter 'depth'"),
        ({"material": fem.Elastic("x", 0.3)}, AnalysisError, "E must be"),
        ({"material": fem.Elastic(1, 0.5)}, InputError, "nu must be"),
        ({"material": fem.Elastic(1, "0.3 + y")}, AnalysisError, "nu must be"),
        ({"material": fem.Elastic("1 + z", 0.3)}, InputError, "only x and y"),
        ({"loads": TENSION[:1]}, AnalysisError, "do not balance"),
        ({"loads": [fem.Traction("top", [1, 0]), fem.Traction("bottom", [-1, 0])]}, AnalysisError, "do not balance"),
        (
            {"loads": [fem.Traction("top", [1, 0])], "supports": [fem.Support("bottom", uy=0)]},
            AnalysisError,
            "do not balance",
        ),
        ({"loads": [fem.Traction("tpo", [0, 1])]}, InputError, "Did you mean 'top'.*left, right"),
        ({"loads": [fem.Traction("top", [1])]}, InputError, "2 components"),
        ({"loads": [fem.Traction("top", [0, "sqrt(x)"])], "supports": CLAMPED}, AnalysisError, "not a finite number"),
        ({"loads": [fem.Temperature(1)], "material": fem.Elastic(1, 0)}, InputError, "expansion"),
        ({"supports": [*CLAMPED, fem.Support("right", ux=1)]}, AnalysisError, "different displacements"),
        ({"supports": [fem.Support("crack", 0, 0)]}, InputError, "away from a support"),
        ({"state": "axisymmetric"}, AnalysisError, "x >= 0"),
        ({"refinement": 32, "a": 1e-3}, InputError, "limit is 1,000,000"),
    ],
)
def test_mistakes_are_explained(changes, error, advice):
    with pytest.raises(error, match=advice):
        fem.solve(plate(**{"a": 0.5, "width": 1, "height": 2} | changes))


def test_a_crack_through_the_plate_is_severed():
    with pytest.raises(Severed):
        fem.Analysis(plate("centre_crack", material=STEEL, a="a", width=2, height=4), {"a": 0.5}).solve({"a": 1.1})
