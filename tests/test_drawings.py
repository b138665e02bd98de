import builtins
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import CLAMPED, EXAMPLES, STEEL, TENSION, check_gradients, needs_gmsh, plate
from pytest import approx

from benchmarks.verification.cases import DRAWINGS
from fractura import fem, meshes
from fractura.common import InputError, Severed

pytestmark = needs_gmsh
PULLED = [fem.Traction("top", [0, 1])]


def box(x0, y0, x1, y1):
    return f"""Point(1) = {{{x0}, {y0}, 0}}; Point(2) = {{{x1}, {y0}, 0}};
Point(3) = {{{x1}, {y1}, 0}}; Point(4) = {{{x0}, {y1}, 0}};
Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{3, 4}}; Line(4) = {{4, 1}};
Curve Loop(1) = {{1:4}}; Plane Surface(1) = {{1}};
Physical Curve("bottom") = {{1}}; Physical Curve("right") = {{2}};
Physical Curve("top") = {{3}}; Physical Curve("left") = {{4}};
"""


def line(*points, name="crack", first=10):
    text = "".join(f"Point({first + k}) = {{{x}, {y}, 0}};" for k, (x, y) in enumerate(points))
    text += "".join(f"Line({k}) = {{{k}, {k + 1}}};" for k in range(first, first + len(points) - 1))
    return text + f'Physical Curve("{name}") = {{{first}:{first + len(points) - 2}}};\n'


@pytest.fixture
def drawn(tmp_path):
    def part(text, loads=TENSION, supports=(), parameters=(), material=STEEL, refinement=1, **others):
        (tmp_path / "part.geo").write_text(text)
        geometry = meshes.Drawing(tmp_path / "part.geo", refinement)
        return fem.Part(geometry, {name: name for name in parameters}, material, loads, supports, **others)

    return part


EDGE = fem.solve(plate(a=0.4, width=1, height=4, refinement=2)).tip
SPLIT_SIDE = (
    box(0, -2, 1, 2)
    .replace("Line(4) = {4, 1};", "Point(5) = {0, 0, 0}; Line(4) = {4, 5}; Line(5) = {5, 1};")
    .replace("1:4", "1:5")
)
OCC = 'SetFactory("OpenCASCADE");'


@pytest.mark.parametrize(
    "text",
    [
        box(0, -2, 1, 2) + line((0, 0), (0.4, 0)),
        box(0, -2, 1, 2) + line((0.4, 0), (-3, 0)),
        OCC + box(0, -2, 1, 2) + line((-0.1, 0), (0.2, 0), (0.4, 0), name="Crack 1"),
        SPLIT_SIDE + 'Point(6) = {0.4, 0, 0}; Line(6) = {5, 6}; Curve{6} In Surface{1}; Physical Curve("crack") = {6};',
        box(0, -2, 1, 2)
        + line((0, 0), (0.4, 0))
        + 'Mesh.ElementOrder = 2; Mesh.RecombineAll = 1; Mesh 2; Save "x.msh"; Exit;',
        box(0, -2, 1, 2) + line((0, 0), (0.4, 0)) + line((0.4, 0), (1, 0), name="ahead", first=20),
        OCC
        + """Rectangle(1) = {0, -2, 0, 0.4, 2}; Rectangle(2) = {0, 0, 0, 0.4, 2}; Rectangle(3) = {0.4, -2, 0, 0.6, 4};
        Physical Curve("crack") = {3}; Physical Curve("bottom") = {1, 9}; Physical Curve("top") = {7, 11};""",
    ],
    ids=[
        "across",
        "overshooting",
        "occ in two lines",
        "embedded, no last line end",
        "with commands",
        "named ligament",
        "surfaces that meet at the tip",
    ],
)
def test_ways_to_draw_an_edge_crack(drawn, text):
    solution = fem.solve(drawn(text))
    assert approx((EDGE.K_I, EDGE.J), rel=2e-3) == (solution.tip.K_I, solution.tip.J)
    assert abs(solution.tip.T / EDGE.T - 1) < 0.01
    copies = [np.isclose(solution.mesh.nodes, place, atol=1e-12).all(axis=1).sum() for place in ((0, 0), (0.4, 0))]
    assert copies == [2, 1]


def test_a_python_function_from_a_thread_and_after_pickling():
    def strip(a, half_height=2):
        import gmsh

        occ = gmsh.model.occ
        occ.addRectangle(0, -half_height, 0, 1, 2 * half_height)
        crack = occ.addLine(occ.addPoint(0, 0, 0), occ.addPoint(a, 0, 0))
        occ.synchronize()
        for name, curve in (("crack", crack), ("bottom", 1), ("top", 3)):
            gmsh.model.addPhysicalGroup(1, [curve], name=name)

    import cloudpickle

    part = pickle.loads(cloudpickle.dumps(fem.Part(meshes.Drawing(strip), {"a": 0.4}, STEEL, TENSION)))
    assert approx(EDGE.K_I, rel=1e-3) == ThreadPoolExecutor(1).submit(fem.solve, part).result().tip.K_I


@pytest.mark.parametrize("side", [1, -1])
def test_a_half_model_gives_the_whole_bodys_values(drawn, side):
    text = box(0, 0, 1, 2 * side) + line((0, 0), (0.4, 0)) + line((0.4, 0), (1, 0), name="ligament", first=20)
    for loads in ([fem.Traction("top", [0, side])], [fem.Pressure("crack", 1)]):
        tip = fem.solve(drawn(text, loads, [fem.Support("ligament", uy=0)])).tip
        assert approx((EDGE.K_I, EDGE.J, 0), rel=2e-3) == (tip.K_I, tip.J, tip.K_II)
        assert abs(tip.T / EDGE.T - 1) < 0.01
    with pytest.raises(InputError, match=r"half model.*uy = 0"):
        fem.solve(drawn(text, PULLED, [fem.Support("right", 0, 0)]))


def test_a_penny_crack_in_axisymmetry(drawn):
    part = drawn(box(0, -40, 40, 40) + line((0, 0), (1, 0)), state="axisymmetric")
    tip = fem.solve(part).tip
    assert approx((2 / math.sqrt(math.pi), 4 / math.pi), rel=2e-3) == (tip.K_I, tip.J * 200e3 / 0.91)
    assert abs(tip.T / -0.8 - 1) < 0.01  # Wang 2004: T = -(1 + 2 nu)/2
    assert (
        abs(
            fem.solve(
                drawn(box(1, -4, 4, 4) + line((1, 0), (2, 0)), [fem.Temperature(99)], state="axisymmetric")
            ).integrals
        ).max()
        < 1e-5
    )


@pytest.mark.parametrize("degrees", [30, 80])
def test_a_circular_arc_crack_matches_muskhelishvili(drawn, degrees):
    t = math.radians(degrees)
    arc = f"Point(10) = {{{-math.sin(t)}, {math.cos(t)}, 0}}; Point(11) = {{0, 0, 0}};"
    arc += f"Point(12) = {{{math.sin(t)}, {math.cos(t)}, 0}};"
    text = box(-90, -90, 90, 90) + arc + 'Circle(10) = {10, 11, 12}; Physical Curve("crack") = {10};'
    size = math.sqrt(math.pi * math.sin(t)) / (1 + math.sin(t / 2) ** 2)
    for loads in ([fem.Pressure(side, -1) for side in ("left", "right", "top", "bottom")], [fem.Pressure("crack", 1)]):
        tip = fem.solve(drawn(text, loads)).tips["right"]
        assert (tip.K_I, abs(tip.K_II)) == approx((size * math.cos(t / 2), size * math.sin(t / 2)), abs=2e-3 * size)


def test_a_short_kink_matches_amestoy_and_leblond(drawn):
    c = 0.002 / math.sqrt(2)
    # Equal tension both ways leaves no T-stress, so the limit of a vanishing kink is reached quickly.
    loads = [fem.Pressure(side, -1) for side in ("left", "right", "top", "bottom")]
    tip = fem.solve(drawn(box(-25, -25, 25, 25) + line((-1, 0), (1, 0), (1 + c, c)), loads)).tips["right"]
    assert np.array([tip.K_I, tip.K_II]) / math.sqrt(math.pi) == approx([0.7914, 0.3204], abs=5e-3)


@pytest.mark.parametrize("gap", [0.5, 0.02])
def test_two_collinear_cracks_match_the_exact_solution(drawn, gap):
    from scipy.special import ellipe, ellipk

    text = (
        box(-90, -90, 90, 90)
        + line((-1, 0), (-gap, 0), name="crack_a")
        + line((gap, 0), (1, 0), name="crack_b", first=20)
    )
    tips, m = fem.solve(drawn(text)).tips, 1 - gap**2
    ratio = ellipe(m) / ellipk(m)
    assert list(tips) == ["crack_a_left", "crack_a_right", "crack_b_left", "crack_b_right"]
    assert approx(math.sqrt(math.pi / gap) * (ratio - gap**2) / math.sqrt(m), rel=2e-3) == tips["crack_b_left"].K_I
    assert approx(math.sqrt(math.pi) * (1 - ratio) / math.sqrt(m), rel=2e-3) == tips["crack_b_right"].K_I


def test_two_materials_share_an_imposed_strain(drawn):
    text = (
        OCC
        + """Rectangle(1) = {-100, -100, 0, 150, 200}; Rectangle(2) = {50, -100, 0, 50, 200};
Physical Surface("soft") = {1}; Physical Surface("stiff") = {2}; Physical Curve("ends") = {1, 3, 5, 7};
"""
        + line((-1, 0), (1, 0), first=20).replace("Physical", 'Physical Point("east") = {21}; Physical')
    )
    materials = {"soft": fem.Elastic(2, 0.3), "stiff": fem.Elastic(9, 0.2)}
    part = drawn(text, [], [fem.Support("ends", uy="y")], material=None, materials=materials, state="plane_stress")
    assert approx(2 * math.sqrt(math.pi), rel=2e-3) == fem.solve(part).tips["east"].K_I


def test_a_point_force_drawn_inside_the_part(drawn):
    text = box(-90, -90, 90, 90) + line((-1, 0), (1, 0))
    text += 'Point(20) = {0, 1, 0}; Point(21) = {0, -1, 0}; Physical Point("up") = {20}; Physical Point("down") = {21};'
    tip = fem.solve(drawn(text, [fem.Force("up", [0, 1]), fem.Force("down", [0, -1])], state="plane_stress")).tips[
        "left"
    ]
    assert approx((1 + 1.3 / 4) / math.sqrt(2 * math.pi), rel=2e-3) == tip.K_I  # Tada's handbook, 5.8


@pytest.fixture(scope="module")
def slanted():
    means = {"a": 3, "angle": 30, "hole_x": 1.5, "hole_y": 4, "radius": 1.2}
    part = fem.Part(
        meshes.Drawing(DRAWINGS / "slant_and_hole.geo"), {name: name for name in means}, STEEL, PULLED, CLAMPED
    )
    return fem.Analysis(part, means)


def test_shape_gradients_of_every_dimension(slanted):
    check_gradients(slanted, {"a": 3.2, "hole_x": 1.7})


@pytest.mark.parametrize(
    ("name", "values"), [("a", (0.1, 2.3, 3.7, 5.5)), ("angle", (-20, 18, 42)), ("hole_x", (-0.5, 2.2, 3.6))]
)
def test_a_morph_agrees_with_fresh_meshes(slanted, name, values):
    for value in values:
        morphed, fresh = (
            slanted.solve({name: value}).tip,
            fem.solve(slanted.part, slanted.reference | {name: value}).tip,
        )
        assert approx((fresh.K_I, fresh.K_II), abs=2e-3 * fresh.K_I) == (morphed.K_I, morphed.K_II)


def test_K_has_no_jumps_along_a_morph_and_its_remeshing(slanted):
    lengths = np.linspace(1.5, 4.8, 34)
    solutions = [slanted.solve({"a": a}, ["a"]) for a in lengths]
    K, slope = np.array([(s.tip.K_I, s.tip.gradients["K_I"]["a"]) for s in solutions]).T
    jumps = abs(np.diff(K) - 0.1 * (slope[1:] + slope[:-1]) / 2) / K[1:]
    assert jumps.max() < 5e-4
    assert 1 < len({id(s.placement.mesh) for s in solutions}) < 8
    assert solutions[15].placement.mesh is slanted.mesh
    assert K[-1] == fem.Analysis(slanted.part, slanted.reference).solve({"a": 4.8}).tip.K_I


def test_a_crack_that_grows_through_is_severed(drawn):
    part = drawn("DefineConstant[a = 0.4];" + box(0, -2, 1, 2) + line((0, 0), ("a", 0)), parameters=["a"])
    analysis = fem.Analysis(part, {"a": 0.4})
    assert approx(58.23, rel=2e-3) == analysis.solve({"a": 0.9}).tip.K_I
    with pytest.raises(Severed):
        analysis.solve({"a": 1.2})


@pytest.mark.parametrize("seed", range(16))
def test_random_plates_cracks_and_holes(drawn, seed):
    rng = np.random.default_rng(seed)
    width, height = rng.uniform(4, 12, 2)
    while True:
        ends = rng.uniform(0.05, 0.95, (2, 2)) * [width, height]
        ends[0, 0] *= seed % 2
        radius = rng.uniform(0.1, 1.2)
        centre = radius + 0.05 + rng.random(2) * ([width, height] - 2 * (radius + np.float64(0.05)))
        if np.linalg.norm(np.linspace(*ends, 200) - centre, axis=1).min() > radius + 0.03:
            break
    hole = f"Point(20) = {{{centre[0]}, {centre[1]}, 0}};"
    hole += "".join(
        f"Point({21 + k}) = {{{centre[0]} + {radius}*Cos({k}*2*Pi/3), {centre[1]} + {radius}*Sin({k}*2*Pi/3), 0}};"
        for k in range(3)
    )
    hole += "Circle(21) = {21, 20, 22}; Circle(22) = {22, 20, 23}; Circle(23) = {23, 20, 21}; Curve Loop(2) = {21:23};"
    text = hole + box(0, 0, width, height).replace("Surface(1) = {1}", "Surface(1) = {1, 2}") + line(*ends)
    default, finer = (fem.solve(drawn(text, [fem.Traction("top", [0.3, 1])], CLAMPED, refinement=r)) for r in (1, 2))
    for tip, fine in zip(default.tips.values(), finer.tips.values()):
        assert approx(tip.K_I**2 + tip.K_II**2, rel=5e-3) == tip.J * 200e3 / 0.91
        assert approx((fine.K_I, fine.K_II), abs=3e-3 * math.hypot(fine.K_I, fine.K_II)) == (tip.K_I, tip.K_II)


@pytest.mark.parametrize(("turn", "mirror", "scale"), [(0.7, 1, 1), (0, -1, 1), (0, 1, 1e-6), (2.5, -1, 1e6)])
def test_turning_mirroring_and_rescaling(drawn, turn, mirror, scale):
    def solved(turn, mirror, scale):
        text = box(0, -2, 1, 2) + line((0, 0), (0.4, 0.2))
        every = "{ Point{:}; }"
        text += f"Dilate {{{{0, 0, 0}}, {{{scale * mirror}, {scale}, 1}}}} {every}"
        text += f"Rotate {{{{0, 0, 1}}, {{0, 0, 0}}, {turn}}} {every}"
        return fem.solve(drawn(text, [fem.Pressure("top", -1), fem.Pressure("bottom", -1)])).tip

    plain, moved = solved(0, 1, 1), solved(turn, mirror, scale)
    assert np.array([moved.K_I, mirror * moved.K_II]) / math.sqrt(scale) == approx(
        [plain.K_I, plain.K_II], abs=3e-4 * plain.K_I
    )
    assert abs(moved.T - plain.T) < 3e-3


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("// a comment\n/* and\nanother */\nPoint(1) = {0, 0 0};", r"part.geo, line 4: syntax error"),
        (box(0, 0, 1, 1), "no crack.*bottom, right"),
        (box(0, 0, 1, 1) + line((2, 0), (3, 0)), "outside the body"),
        (box(0, 0, 1, 1) + line((0, 0.5), (1, 0.5)), "more than one piece"),
        (line((0, 0), (1, 0)), "no surface"),
        (OCC + box(0, 0, 4, 4) + "Disk(2) = {2, 2, 0, 1};" + line((0, 2), (0.5, 2), first=20), "overlap"),
        (
            OCC
            + box(0, 0, 2, 4)
            + 'Rectangle(2) = {2, 0, 0, 2, 4}; Physical Surface("a") = {1}; Physical Surface("b") = {2};'
            + line((0, 2), (2, 2), first=20),
            "interface",
        ),
        ('Include "missing.geo";', "missing.geo: there is no such file"),
    ],
)
def test_bad_drawings_are_explained(drawn, text, advice):
    with pytest.raises(InputError, match=advice):
        fem.solve(drawn(text))


def test_parameters_are_listed_and_defaults_follow(drawn):
    text = (
        'DefineConstant[ w = {1, Name "Sizes/width, full", Min 0}, a = 0.4 * w ];'
        + box(0, "-2*w", "w", "2*w")
        + line((0, 0), ("a", 0))
    )
    assert approx(2 * EDGE.K_I, rel=1e-3) == fem.solve(drawn(text, parameters=["w"]), {"w": 4}).tip.K_I
    with pytest.raises(InputError, match=r"unknown parameter 'b'.*w, a"):
        drawn(text, parameters=["b"])
    with pytest.raises(InputError, match="assigns to 'w'"):
        fem.solve(drawn(text + "w = 2;", parameters=["w"]), {"w": 4})


def test_missing_libglu_names_the_package(drawn, monkeypatch):
    real = builtins.__import__

    def without_glu(name, *args, **kwargs):
        if name == "gmsh":
            raise OSError("libGLU.so.1: cannot open shared object file: No such file or directory")
        return real(name, *args, **kwargs)

    monkeypatch.setattr(builtins, "__import__", without_glu)
    with pytest.raises(InputError, match="apt-get install libglu1-mesa"):
        fem.solve(drawn(box(0, -2, 1, 2) + line((0, 0), (0.4, 0))))


def test_named_defaults_are_not_remembered_from_another_drawing(drawn):
    for a in (0.2, 0.4):
        text = f'a = DefineNumber[ {a}, Name "Parameters/a" ];' + box(0, -2, 1, 2) + line((0, 0), ("a", 0))
        tip = fem.solve(drawn(text)).tip
    assert approx(EDGE.K_I, rel=1e-3) == tip.K_I
    assert approx(3.540, rel=1e-3) == fem.solve(drawn(text, parameters=["a"]), {"a": 0.5}).tip.K_I


def test_a_crack_drawn_over_a_named_side_is_not_held_with_it(drawn):
    part = drawn(box(0, 0, 1, 2) + line((0, 0), (0.4, 0)), PULLED, [fem.Support("bottom", uy=0)])
    assert approx(EDGE.K_I, rel=1e-3) == fem.solve(part).tip.K_I


def test_a_support_at_the_mouth_is_refused(drawn):
    text = box(0, -2, 1, 2) + line((0, 0), (0.4, 0)) + 'Physical Point("mouth") = {10};'
    with pytest.raises(InputError, match="both faces"):
        fem.solve(drawn(text, supports=[fem.Support("mouth", 0, 0)]))


@needs_gmsh
def test_a_drawing_leaves_no_options_behind(tmp_path):
    from fractura.meshes.gmsh_session import gmsh_model

    (tmp_path / "lug.geo").write_text((EXAMPLES / "lug.geo").read_text() + "Mesh.Smoothing = 77;")
    meshes.Drawing(tmp_path / "lug.geo").place({}, {})
    with gmsh_model() as gmsh:
        assert gmsh.option.getNumber("Mesh.Smoothing") != 77
