import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import CLAMPED, EXAMPLES, MEANS, check_gradients, graded_plate, needs_gmsh, plate
from pytest import approx

from fractura import fem, integrity, study

PARTS = {
    "graded": (graded_plate(), MEANS | {"theta": 0.1}),
    "every load": (
        plate(
            "centre_crack",
            [
                fem.Pressure("crack", "p * (1 + x)"),
                fem.Force("top", ["f", "f**2"]),
                fem.BodyForce(["b * y", 0.1]),
                fem.Temperature("t * x * y"),
                fem.Eigenstrain(xy="e * x"),
            ],
            [fem.Support("bottom", 0, "d * x")],
            fem.Elastic("E * (1 + x / 9)", "nu + y / 50", "k"),
            a="a",
            width="w",
            height="2 * w",
        ),
        {"p": 1, "f": 2, "b": 0.3, "t": 2, "e": 0.01, "d": 0.02, "E": 50, "nu": 0.3, "k": 0.01, "a": 1, "w": 4},
    ),
    "pins": (
        replace(
            plate(
                "compact_tension", [fem.Pin("upper_pin", [0, "P"]), fem.Pin("lower_pin", [0, "-P"])], a="a", width="w"
            ),
            thickness="t",
        ),
        {"P": 3, "a": 0.5, "w": 1.1, "t": 0.2},
    ),
    "slanted pin": (
        plate("compact_tension", [fem.Pin("upper_pin", ["F", "P"])], [fem.Support("lower_pin", 0, 0)], a="a", width=1),
        {"P": 3, "F": 1, "a": 0.5},
    ),
    "bend": (
        plate(
            "three_point_bend",
            [fem.Force("load", [0, "-P"])],
            [fem.Support("supports", uy=0)],
            a="a",
            width="w",
            span="s",
        ),
        {"P": 1, "a": 0.4, "w": 1, "s": 4.2},
    ),
    "inclined": (
        plate(
            "inclined_crack",
            [fem.Traction("top", [0, 1])],
            CLAMPED,
            state="plane_stress",
            a="a",
            angle="b",
            width=4,
            height="h",
        ),
        {"a": 1, "b": 62, "h": 5},
    ),
}


@pytest.mark.parametrize("name", PARTS)
def test_gradients_match_differences_and_each_other(name):
    check_gradients(fem.Analysis(*PARTS[name]))


@needs_gmsh
@pytest.mark.parametrize("name", ["lug", "clad_pipe"])
def test_gradients_of_drawings(name):
    check_gradients(study.Study(EXAMPLES / f"{name}.toml").model.analysis)


def test_each_graded_plate_derivative_is_good_to_its_own_size():
    analysis = fem.Analysis(*PARTS["graded"])
    adjoint, direct = (analysis.solve(by=analysis.inputs, method=method) for method in ("adjoint", "direct"))
    assert adjoint.slopes == approx(direct.slopes, rel=1e-9)
    for name in analysis.inputs:
        tips = [analysis.solve({name: analysis.reference[name] + k * 2e-3}).tip for k in (-2, -1, 1, 2)]
        for quantity in ("K_I", "K_II", "J", "T"):
            difference = np.dot([getattr(tip, quantity) for tip in tips], [1, -8, 8, -1]) / 24e-3
            assert adjoint.tip.gradients[quantity][name] == approx(difference, rel=1e-5), (name, quantity)


def test_dK_da_is_exact_in_a_wide_plate():
    tip = fem.solve(plate("centre_crack", a="a", width=300, height=300), {"a": 1}, gradients=True).tips["left"]
    assert tip.gradients["K_I"]["a"] == approx(math.sqrt(math.pi) / 2, rel=1e-3)


@pytest.mark.parametrize(("inputs", "substitutions"), [(["a"], 1), (list(MEANS), 4)])
def test_the_cheaper_method_is_chosen_and_nothing_is_factorised_again(monkeypatch, inputs, substitutions):
    analysis, counts = fem.Analysis(graded_plate(), MEANS), {"factorise": 0, "solve": 0}
    solver = analysis.system.solver
    factorise, solve = solver.factorise, solver.solve
    monkeypatch.setattr(solver, "factorise", lambda: (counts.update(factorise=counts["factorise"] + 1), factorise()))
    monkeypatch.setattr(
        solver, "solve", lambda loads, *how: (counts.update(solve=counts["solve"] + len(loads)), solve(loads, *how))[1]
    )
    analysis.solve(by=inputs)
    assert counts == {"factorise": 1, "solve": 1 + substitutions}


@pytest.mark.parametrize(
    ("name", "scales"),
    [("graded", ("sigma", "tau")), ("every load", ("b", "d", "e", "k")), ("pins", ("P",)), ("slanted pin", ())],
)
def test_superposed_loads_equal_a_direct_analysis(name, scales):
    model = integrity.CrackModel(*PARTS[name])
    assert model.analysis.cases.scales == scales
    values = {key: value * (-1.7 if key in scales else 1) for key, value in PARTS[name][1].items()}
    x = np.array([[values[key] for key in model.inputs]])
    combined, direct = model.finish(x, model.solve(model.keys(x)[0])[None], ()).outputs, model.assess(values).outputs
    for output in ("K_I", "K_eff", "J", "T"):
        assert combined[output][0] == approx(direct[output], rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("criterion", ["hoop_stress", "energy_release", "strain_energy_density"])
def test_gradients_pass_through_the_criterion(criterion):
    model, values = integrity.CrackModel(*PARTS["every load"], criterion), PARTS["every load"][1]
    found = model.assess(by=["a", "nu", "f"])
    for name in ("a", "nu", "f"):
        ahead, behind = (model.assess({name: values[name] + step}).outputs for step in (1e-4, -1e-4))
        for output in ("K_eff", "kink_angle", "K_eff_left", "kink_angle_right"):
            assert found.gradients[output][name] == approx((ahead[output] - behind[output]) / 2e-4, rel=1e-5, abs=1e-6)
