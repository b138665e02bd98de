import math

import numpy as np
import pytest
from helpers import CLAMPED, EXAMPLES, ROOT, STEEL, TENSION, needs_gmsh
from pytest import approx

from fractura import fem, integrity, meshes
from fractura.common import AnalysisError, InputError

PLATE = {"a": "a", "width": 7, "height": 16}
SHEAR = [fem.Traction("top", [1, 0])]


def part(name, shape=PLATE, loads=TENSION, supports=(), **more):
    return fem.Part(meshes.specimen(name), shape, more.pop("material", STEEL), loads, supports, **more)


def both(part, **values):
    return integrity.KernelModel(part, values, "boundary_elements").at(values), integrity.CrackModel(part, values).at(
        values
    )


def test_exact_solutions():
    wide = {"a": 1, "width": 400, "height": 400}
    slanted = both(part("inclined_crack", wide | {"angle": 30}))[0]
    assert (slanted["K_I"], slanted["K_II"]) == approx(math.sqrt(math.pi) * np.array([0.75, 0.75**0.5 / 2]), rel=1e-3)
    assert both(part("edge_crack", wide | {"a": 0.2}))[0]["K_I"] == approx(1.1215 * math.sqrt(0.2 * math.pi), rel=1e-3)
    assert both(part("centre_crack", wide, [fem.Pressure("crack", 1)]))[0]["K_I_left"] == approx(
        math.sqrt(math.pi), rel=1e-3
    )


CASES = {
    "shear": lambda: part("edge_crack", PLATE, SHEAR, CLAMPED),
    "two cracks": lambda: part("double_edge_crack", PLATE | {"width": 10}, state="plane_stress"),
    "stretched": lambda: part(
        "centre_crack",
        PLATE | {"width": 10},
        [],
        [fem.Support("top", uy=1e-3), fem.Support("bottom", uy=0)],
        state="plane_stress",
    ),
    "pins": lambda: part(
        "compact_tension",
        {"a": "a", "width": 7},
        [fem.Pin("upper_pin", [0, 1]), fem.Pin("lower_pin", [0, -1])],
        thickness=2,
    ),
    "lug": lambda: fem.Part(
        meshes.Drawing(EXAMPLES / "lug.geo"),
        {"a": "a", "angle": 20},
        STEEL,
        [fem.Pin("bore", [0, 1])],
        [fem.Support("root", 0, 0)],
    ),
    "hole": lambda: fem.Part(
        meshes.Drawing(ROOT / "benchmarks/verification/drawings/slant_and_hole.geo"), {}, STEEL, TENSION
    ),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=[needs_gmsh] * (name in ("lug", "hole"))) for name in CASES])
def test_boundary_and_finite_elements_agree(name):
    ours, theirs = both(CASES[name](), a=3.5)
    for output in (output for output in ours if output.startswith("K_I")):
        assert ours[output] == approx(theirs[output], abs=3e-3 * theirs["K_eff"]), output
    assert ours["J"] == approx(theirs["J"], rel=6e-3)


@pytest.mark.parametrize(("gradient", "tolerance"), [("exact", 1e-5), ("factorial", 1e-3)])
def test_gradients(gradient, tolerance):
    shape, values = PLATE | {"width": "W"}, {"a": 3.5, "W": 7.0, "nu": 0.3, "t": 1.0}
    model = integrity.KernelModel(
        part("edge_crack", shape, [fem.Traction("top", ["t", "x * t**2"])], CLAMPED, material=fem.Elastic(1, "nu")),
        values,
        "boundary_elements",
        gradient=gradient,
    )
    slopes = model.with_slopes(np.array([[values[name] for name in model.inputs]]), model.inputs)[1]
    for k, name in enumerate(model.inputs):
        ahead, behind = (np.array(list(model.at(values | {name: values[name] + s}).values())) for s in (1e-4, -1e-4))
        misses = (slopes[:, k, 0] - (ahead - behind) / 2e-4) * values[name]
        assert (abs(misses) <= tolerance * abs(ahead)).all(), name


@pytest.mark.parametrize(
    ("more", "what"),
    [
        ({"material": fem.RambergOsgood(1, 0.3, sigma0=1, alpha=1, n=3)}, "plasticity"),
        ({"material": fem.Elastic("9 + x", 0.3)}, "a material that varies"),
        ({"contact": True}, "contact"),
        ({"name": "edge_cracked_block", "shape": PLATE | {"thickness": 2}, "loads": []}, "a solid"),
        ({"loads": [fem.BodyForce([0, 1])]}, "a load in the volume"),
    ],
)
def test_what_it_cannot_do_is_refused(more, what):
    with pytest.raises(InputError, match=f"cannot do {what}.*finite_elements"):
        integrity.KernelModel(part(**{"name": "edge_crack"} | more), {"a": 3}, "boundary_elements")


def test_unbalanced_loads_are_refused():
    with pytest.raises(AnalysisError, match="do not balance"):
        integrity.KernelModel(part("edge_crack", loads=SHEAR), {"a": 3}, "boundary_elements").at({"a": 3})
