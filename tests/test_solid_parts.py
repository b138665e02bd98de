"""Users' own solids: drawings, STEP files and meshes."""

import base64
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import EXAMPLES, STEEL, needs_gmsh
from pytest import approx

from fractura import fem, meshes, study
from fractura.common import InputError
from fractura.meshes.elements import ELEMENTS
from fractura.meshes.gmsh_session import generate, gmsh_model

PULLED = [fem.Pressure("top", -1), fem.Pressure("bottom", -1)]
PENNY = 2 / math.sqrt(math.pi)
OCC = 'SetFactory("OpenCASCADE");\n'
CUBE = OCC + "Box(1) = {-10, -10, -10, 20, 20, 20};\n"


def disc(x=0, y=0, z=0, radius=1, tag=20, name="crack"):
    return (
        f"Disk({tag}) = {{0, 0, 0, {radius}}}; Rotate {{{{1, 0, 0}}, {{0, 0, 0}}, Pi/2}} {{ Surface{{{tag}}}; }}\n"
        f'Translate {{{x}, {y}, {z}}} {{ Surface{{{tag}}}; }} Physical Surface("{name}") = {{{tag}}};\n'
    )


def drawn(text, loads=PULLED, refinement=0.7, supports=(), **more):
    Path("part.geo").write_text(text)
    return fem.Part(meshes.Drawing("part.geo", refinement), more.pop("shape", {}), STEEL, loads, supports, **more)


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def consistent(front, tolerance=0.01):
    K2 = (front["K_I"] ** 2 + front["K_II"] ** 2) * 0.91 + front["K_III"] ** 2 * 1.3
    return K2[3:-3] / 200e3 == approx(front["J"][3:-3], rel=tolerance)


@needs_gmsh
def test_a_penny_crack_at_any_tilt_in_a_sphere_under_pressure():
    text = OCC + "Sphere(1) = {0, 0, 0, 15};\n" + disc() + 'Physical Surface("skin") = {1};\n'
    text += "Rotate {{1, 2, 3}, {0, 0, 0}, 0.6} { Surface{20}; }\n"
    front = fem.solve(drawn(text, [fem.Pressure("skin", -1)], 1)).fronts["front"]
    assert front["K_I"] == approx(PENNY, rel=0.005)
    assert abs(np.array([front["K_II"], front["K_III"]])).max() < 0.003


@needs_gmsh
def test_a_step_file_needs_no_names():
    with gmsh_model() as gmsh:
        gmsh.model.occ.addBox(-10, -10, -10, 20, 20, 20)
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1, zAxis=[0, 1, 0])
        gmsh.model.occ.synchronize()
        gmsh.write("part.step")
    assert (
        approx(PENNY, rel=0.01)
        == fem.solve(fem.Part(meshes.Drawing("part.step", 0.7), {}, STEEL, PULLED)).tips["mean"].K_I
    )


@needs_gmsh
def test_two_cracks_in_two_materials():
    text = OCC + "Box(1) = {-20, -10, -10, 20, 20, 20}; Box(2) = {0, -10, -10, 20, 20, 20};\n"
    text += 'Physical Volume("soft") = {1}; Physical Volume("hard") = {2};\n'
    text += disc(-10, name="crack_a") + disc(10, tag=21, name="crack_b")
    supports = [fem.Support("bottom", uy=0), fem.Support("top", uy=20 / 200e3)]
    tips = fem.solve(drawn(text, [], supports=supports, materials={"hard": fem.Elastic(600e3, 0.3)})).tips
    assert approx((PENNY, 3 * PENNY), rel=0.015) == (tips["crack_a_mean"].K_I, tips["crack_b_mean"].K_I)


@needs_gmsh
def test_a_half_model_needs_its_ligament_held():
    text = OCC + "Box(1) = {-10, 0, -10, 20, 10, 20};\n" + disc()
    assert (
        approx(PENNY, rel=0.01)
        == fem.solve(drawn(text, PULLED[:1], supports=[fem.Support("bottom", uy=0)])).tips["mean"].K_I
    )
    with pytest.raises(InputError, match="needs the support uy = 0"):
        fem.solve(drawn(text, PULLED[:1]))


@needs_gmsh
def test_a_corner_crack_at_a_pin_loaded_hole():
    text = OCC + "Box(1) = {-15, -30, 0, 30, 45, 6}; Cylinder(2) = {0, 0, -1, 0, 0, 8, 5};\n"
    text += "BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };\n"
    text += 'Physical Surface("hole") = Surface In BoundingBox{-6, -6, -1, 6, 6, 7};\n' + disc(5, radius=2, tag=50)
    solution = fem.solve(drawn(text, [fem.Pin("hole", [0, 100, 0])], supports=[fem.Support("bottom", 0, 0, 0)]))
    front = solution.fronts["front"]
    assert front["flagged"].sum() == 2 and consistent(front) and (front["K_I"] > 0).all()
    assert np.hypot(*solution.mesh.nodes[solution.mesh.nodes_of("hole"), :2].T) == approx(5, rel=1e-6)


@needs_gmsh
def test_the_built_in_kernel_with_an_embedded_crack():
    text = """
    Point(1) = {-10, -10, -10}; Extrude {20, 0, 0} { Point{1}; } Extrude {0, 20, 0} { Curve{1}; }
    Extrude {0, 0, 20} { Surface{5}; }
    Point(100) = {0, 0, 0}; Point(101) = {1, 0, 0}; Point(102) = {0, 0, 1};
    Point(103) = {-1, 0, 0}; Point(104) = {0, 0, -1};
    Circle(101) = {101, 100, 102}; Circle(102) = {102, 100, 103};
    Circle(103) = {104, 100, 103}; Circle(104) = {104, 100, 101};
    Curve Loop(100) = {101, 102, -103, 104}; Plane Surface(100) = {100}; Surface{100} In Volume{1};
    Physical Surface("crack") = {100};
    """
    assert fem.solve(drawn(text)).fronts["front"]["K_I"] == approx(PENNY, rel=0.015)


@needs_gmsh
def test_a_morphed_shaft_agrees_with_fresh_meshes_and_has_exact_gradients():
    supports, loads = [fem.Support("held", 0, 0, 0)], [fem.Moment("loaded", [0, 1e4, -1e4])]
    part = fem.Part(meshes.Drawing(EXAMPLES / "shaft.geo", 0.8), {"depth": "d", "radius": "r"}, STEEL, loads, supports)
    analysis = fem.Analysis(part, {"d": 6, "r": 20})
    morphed, fresh = analysis.solve({"d": 6.8, "r": 19}), fem.solve(part, {"d": 6.8, "r": 19})
    assert morphed.placement.mesh is analysis.mesh and consistent(morphed.fronts["front"])
    for name in ("K_I", "K_III"):
        assert morphed.tips["at_50"].values[name] == approx(fresh.tips["at_50"].values[name], rel=0.005)
    slopes = analysis.solve(by=["d", "r"]).tips["at_50"].gradients["K_I"]
    for name, value in analysis.reference.items():
        ahead, behind = (analysis.solve({name: value + step}).tips["at_50"].K_I for step in (0.01, -0.01))
        assert slopes[name] == approx((ahead - behind) / 0.02, rel=1e-3)
    assert analysis.place({"d": 14, "r": 20}).mesh is not analysis.mesh


@needs_gmsh
@pytest.mark.parametrize("seed", range(4))
def test_random_surface_cracks_mesh_and_J_follows_from_K(seed):
    radius, sunk, shift, tilt = np.random.default_rng(seed).uniform([1, -0.4, -3, -0.4], [4, 0.6, 3, 0.4])
    text = (
        CUBE
        + disc(-10 + sunk * radius, 0, shift, radius)
        + f"Rotate {{{{1, 0, 0}}, {{0, 0, 0}}, {tilt}}} {{ Surface{{20}}; }}"
    )
    assert consistent(fem.solve(drawn(text)).fronts["front"], 0.015)


SQUARE = 'Rectangle(20) = {-2, -2, 0, 4, 4}; Physical Surface("crack") = {20};'


@needs_gmsh
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CUBE, "it has no crack"),
        (CUBE + disc(30), "outside the body"),
        (CUBE + disc(radius=30), "cuts the part through"),
        (CUBE + SQUARE, "has a corner"),
        (CUBE + disc(-9.05), "under 30 degrees"),
        (CUBE + disc(-8.9995), "too close to a surface"),
        (CUBE + 'Sphere(2) = {0, 0, 0, 2}; Delete { Volume{2}; } Physical Surface("crack") = {7};', "must be flat"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_bad_drawings_are_named(text, message):
    with pytest.raises(InputError, match=message):
        fem.solve(drawn(text))


def tetrahedra(path, order, plugin):
    with gmsh_model(
        {
            "Mesh.MshFileVersion": 2.2 if plugin else 4.1,
            "Mesh.MeshSizeMax": 4,
            "Mesh.MeshSizeFromPoints": 0,
            "Mesh.MeshSizeFromCurvature": 0,
            "Mesh.MeshSizeExtendFromBoundary": 0,
        }
    ) as gmsh:
        occ = gmsh.model.occ
        _, (volume, crack) = occ.fragment(
            [(3, occ.addBox(-6, -6, -6, 12, 12, 12))], [(2, occ.addDisk(0, 0, 0, 1, 1, zAxis=[0, 1, 0]))]
        )
        occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [volume[0][1]], 1)
        gmsh.model.addPhysicalGroup(2, [crack[0][1]], 2, "cut" if plugin else "crack")
        generate(gmsh, 3, lambda at, _: 0.1 + 0.45 * math.hypot(math.hypot(at[0], at[2]) - 1, at[1]))
        gmsh.model.mesh.setOrder(order)
        if plugin:
            gmsh.plugin.setNumber("Crack", "Dimension", 2)
            gmsh.plugin.setNumber("Crack", "PhysicalGroup", 2)
            gmsh.plugin.run("Crack")
        gmsh.write(path)


@needs_gmsh
@pytest.mark.parametrize(("order", "plugin"), [(2, False), (1, True)])
def test_a_mesh_of_tetrahedra_is_usable_and_says_that_it_is_rough(order, plugin):
    tetrahedra("part.msh", order, plugin)
    solution = fem.solve(fem.Part(meshes.MeshFile("part.msh"), {}, STEEL, PULLED))
    assert solution.fronts["front"]["K_I"] == approx(PENNY, rel=0.04)
    assert "no rings of wedges" in solution.mesh.notes[0]


BLOCK = {"a": 3, "width": 8, "height": 16, "thickness": 4}


def deck(symmetry="", linear=False):
    """Our block as Abaqus would have it, with collapsed bricks at the front and no quarter points."""
    mesh = meshes.specimen("edge_cracked_block", 0.5, symmetry).place(BLOCK, BLOCK).moved_mesh
    nodes = mesh.nodes.copy()
    nodes[mesh.edges[:, 2]] = nodes[mesh.edges[:, :2]].mean(axis=1)
    collapsed = mesh.cells["wedge15"][:, [0, 1, 2, 0, 3, 4, 5, 3, 6, 7, 8, 0, 9, 10, 11, 3, 12, 13, 14, 12]]
    cells = np.vstack([mesh.cells["hexahedron20"], collapsed])[:, : 8 if linear else 20] + 1
    text = "*Node\n" + "".join(f"{k}, {x!r}, {y!r}, {z!r}\n" for k, (x, y, z) in enumerate(nodes.tolist(), 1))
    text += f"*Element, type={'C3D8R' if linear else 'C3D20R'}\n"
    for k, row in enumerate(cells.tolist(), 1):
        text += (
            f"{k}, {', '.join(map(str, row[:15]))}" + ("" if linear else f",\n{', '.join(map(str, row[15:]))}") + "\n"
        )
    text += "*Surface, name=pulled\n" + "".join(
        f"{cell + 1}, S{k + 1}\n" for cell, k in mesh.faces_of(mesh.boundaries["top"])[:, 3:5]
    )
    if symmetry:
        text += "*Nset, nset=crack_face\n" + "\n".join(map(str, mesh.nodes_of("crack") + 1)) + "\n"
    Path("part.inp").write_text(text)
    return meshes.MeshFile("part.inp")


@pytest.mark.parametrize(("symmetry", "linear"), [("", False), ("", True), ("y", False)])
def test_an_abaqus_deck_of_collapsed_bricks_with_a_random_crack_length(symmetry, linear):
    loads, supports = (
        [fem.Pressure("pulled", -1), *PULLED[1:] * (not symmetry)],
        [fem.Support("bottom", uy=0)] * len(symmetry),
    )
    theirs = fem.Analysis(fem.Part(deck(symmetry, linear), {"extension": "a - 3"}, STEEL, loads, supports), {"a": 3})
    ours = fem.Analysis(
        fem.Part(meshes.specimen("edge_cracked_block", 0.5), BLOCK | {"a": "a"}, STEEL, PULLED), {"a": 3}
    )
    for a in (3, 3.5):
        found, expected = (analysis.solve({"a": a}, ["a"]).tips["at_50"] for analysis in (theirs, ours))
        assert approx(expected.K_I, rel=0.005) == found.K_I
        assert found.gradients["K_I"]["a"] == approx(expected.gradients["K_I"]["a"], rel=0.02)
    assert not theirs.mesh.notes


def test_bad_decks_are_named():
    deck(linear=True)
    with pytest.raises(InputError, match="cannot be refined"):
        meshes.MeshFile("part.inp", 2)
    brick = "*Node\n" + "".join(
        f"{k}, {x}, {y}, {z}\n" for k, (x, y, z) in enumerate(ELEMENTS["hexahedron20"].vertices, 1)
    )
    for cells, message in (
        ("1, 1, 2, 3, 4, 5, 6, 7, 8", "it has no crack"),
        ("1, 1, 2, 3, 4, 5, 5, 5, 5", "collapsed"),
    ):
        Path("part.inp").write_text(f"{brick}*Element, type=C3D8\n{cells}\n")
        with pytest.raises(InputError, match=message):
            meshes.MeshFile("part.inp")


def test_vtu_holds_every_cell_and_K_on_the_front():
    solution = fem.solve(fem.Part(meshes.specimen("edge_cracked_block", 0.5), BLOCK, STEEL, PULLED))
    study.write_vtu(solution, "part.vtu")
    kinds = {"Float64": float, "Int64": np.int64, "UInt8": np.uint8}
    found = {
        array.get("Name"): np.frombuffer(base64.b64decode(array.text)[8:], kinds[array.get("type")])
        for array in ElementTree.parse("part.vtu").iter("DataArray")
    }
    assert set(found["types"]) == {25, 26} and found["offsets"][-1] == len(found["connectivity"])
    assert found["K_I"][solution.mesh.fronts[0].nodes[4]] == approx(solution.tips["middle"].K_I)
    assert found["displacement"] == approx(solution.displacement.ravel())


def test_a_pipe_study_reports_its_front_and_joint_densities(fractura):
    text = (EXAMPLES / "cracked_pipe.toml").read_text().replace('symmetry = "xy"', 'refinement = 0.5\nsymmetry = "xy"')
    Path("pipe.toml").write_text(text.replace("check = 4", "check = 0\npoints = 3\nsamples = 20000"))
    results = study.run(study.Study("pipe.toml"), ["univariate"], out="out", workers=1)
    joint = results["methods"]["univariate"]["joint_densities"]
    assert [pair["outputs"] for pair in joint] == [
        ["J_inner", "J_middle"],
        ["J_inner", "J_outer"],
        ["J_middle", "J_outer"],
    ]
    assert np.sum(joint[0]["density"]) * np.prod(np.diff(joint[0]["at"])[:, 0]) == approx(1, abs=0.01)
    report = Path("out/report.html").read_text()
    assert all(part in report for part in ("J along", "at_100 *", "Joint density of J_inner", "deformed part"))
