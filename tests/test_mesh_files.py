from contextlib import suppress

import meshio
import numpy as np
import pytest
from helpers import STEEL, TENSION, check_gradients, needs_gmsh, plate
from hypothesis import given, settings, strategies as st
from pytest import approx

from fractura import fem, meshes
from fractura.common import AnalysisError, InputError, Severed
from fractura.meshes.imported.contents import to_draft
from fractura.meshes.imported.formats import read_contents

EDGE = fem.solve(plate(a=0.5, width=1, height=2, refinement=2)).tip


def grid(kind, n=12, split=True):
    """An edge-cracked 1 x 2 plate about the crack's line, as nodes and cells."""
    shape = {
        "quad": [[(0, 0), (2, 0), (2, 2), (0, 2)]],
        "quad8": [[(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]],
        "triangle": [[(0, 0), (2, 0), (2, 2)], [(0, 0), (2, 2), (0, 2)]],
        "triangle6": [
            [(0, 0), (2, 0), (2, 2), (1, 0), (2, 1), (1, 1)],
            [(0, 0), (2, 2), (0, 2), (1, 1), (1, 2), (0, 1)],
        ],
    }[kind]
    numbers = {}

    def node(i, j, above):
        return numbers.setdefault(
            (i, j, above and j == 0 and (split == "sealed") <= i < n and bool(split)), len(numbers)
        )

    cells = [
        [node(2 * i + di, 2 * j + dj, j >= 0) for di, dj in cell]
        for i in range(n)
        for j in range(-n, n)
        for cell in shape
    ]
    return np.array([(i / (2 * n), j / (2 * n)) for i, j, _ in numbers]), np.array(cells)


def rows(table):
    return "".join(f"{k}, {', '.join(map(str, row))}\n" for k, row in enumerate(table, 1))


def deck(kind="quad", element="CPE4", placing="", extra="", **options):
    nodes, cells = grid(kind, **options)
    upper = np.flatnonzero(nodes[:, 1] == 1) + 1
    return f"""*Heading
** a comment
*Part, name=Plate
*Node
{rows(nodes.tolist())}*Element, type={element}
{rows((cells + 1).tolist())}*Nset, nset=Upper
{",".join(map(str, upper))},
*Elset, elset=Everything, generate
1, {len(cells)}, 1
*Solid Section, elset=Everything, material=Steel
,
*End Part
*Assembly, name=Assembly
*Instance, name=Plate-1, part=Plate
{placing}*End Instance
*Nset, nset="Lower edge", instance=Plate-1
{", ".join(map(str, np.flatnonzero(nodes[:, 1] == -1) + 1))}
{extra}*End Assembly
*Material, name=Steel
*Elastic
200000., 0.3
"""


PULLED = [fem.Pressure("Upper", -1), fem.Pressure("Lower edge", -1)]


def solved(path, loads=TENSION, supports=(), **options):
    return fem.solve(fem.Part(meshes.MeshFile(path, **options), {}, STEEL, loads, supports))


@pytest.mark.parametrize(
    ("kind", "element"),
    [("quad", "CPE4"), ("quad8", "CPE8R"), ("quad8", "CPS8"), ("triangle6", "CPE6"), ("triangle", "CPS3")],
)
def test_abaqus_decks(tmp_path, kind, element):
    (tmp_path / "a.inp").write_text(deck(kind, element))
    solution = solved(tmp_path / "a.inp", PULLED)
    assert approx((EDGE.K_I, EDGE.J), rel=0.01) == (solution.tip.K_I, solution.tip.J)
    assert "*Solid Section, *Material, *Elastic" in solution.mesh.notes[0]
    assert set(solution.mesh.regions) == {"Everything", "Plate-1.Everything"}


def test_an_instance_is_moved_and_then_turned(tmp_path):
    (tmp_path / "a.inp").write_text(deck(placing="10., 0., 0.\n10., 0., 0., 10., 0., 1., 90.\n"))
    solution = solved(tmp_path / "a.inp", PULLED)
    assert solution.mesh.nodes[solution.mesh.tips[0].node] == approx([10, 0.5])
    assert approx(EDGE.K_I, rel=0.005) == solution.tip.K_I


def test_surfaces_includes_and_other_encodings(tmp_path):
    surface = "*Elset, elset=_top_S3, internal, instance=Plate-1, generate\n24, 288, 24\n"
    surface += "*Surface, type=ELEMENT, name=Lid\n_top_S3, S3\n"
    (tmp_path / "more.inp").write_text(surface)
    (tmp_path / "a.inp").write_text(deck(extra="*INCLUDE, INPUT=more.inp\n"), encoding="utf-16", newline="\r\n")
    assert approx(EDGE.K_I, rel=0.005) == solved(tmp_path / "a.inp", [fem.Pressure("Lid", -1), PULLED[1]]).tip.K_I


def test_a_sealed_mouth_is_found_and_opened(tmp_path):
    (tmp_path / "a.inp").write_text(deck(split="sealed"))
    solution = solved(tmp_path / "a.inp")
    assert approx(EDGE.K_I, rel=0.005) == solution.tip.K_I
    assert "sealed" in solution.mesh.notes[-1]


def test_a_named_line_is_cut_open_and_a_coarse_mesh_is_split(tmp_path):
    nodes, _ = grid("quad", 4, split=False)
    seam = ", ".join(map(str, np.flatnonzero((nodes[:, 1] == 0) & (nodes[:, 0] <= 0.5)) + 1))
    (tmp_path / "a.inp").write_text(deck(n=4, split=False, extra=f"*Nset, nset=CRACK, instance=Plate-1\n{seam}\n"))
    coarse, fine = solved(tmp_path / "a.inp"), solved(tmp_path / "a.inp", refinement=4)
    assert "split in 4" in coarse.mesh.notes[-1]
    assert abs(fine.tip.K_I - EDGE.K_I) < abs(coarse.tip.K_I - EDGE.K_I) < 0.01 * EDGE.K_I


def test_a_half_model_with_collapsed_quadrilaterals(tmp_path):
    own = meshes.specimen("edge_crack").place(*[{"a": 0.5, "width": 1, "height": 2}] * 2).moved_mesh
    quads, triangles = (cells[own.nodes[cells][:, :, 1].mean(axis=1) > 0] for cells in own.cells.values())
    cells = np.vstack([quads[:, :4], triangles[:, [0, 1, 2, 0]]]) + 1
    on_line = np.intersect1d(np.flatnonzero(abs(own.nodes[:, 1]) < 1e-12), cells - 1)
    sets = {"crack": on_line[own.nodes[on_line, 0] < 1e-12], "ligament": on_line[own.nodes[on_line, 0] > -1e-12]}
    text = f"*NODE\n{rows(own.nodes.tolist())}*ELEMENT, TYPE=CPE4\n{rows(cells.tolist())}"
    (tmp_path / "a.inp").write_text(
        text + "".join(f"*NSET, NSET={k}\n{', '.join(map(str, v + 1))}\n" for k, v in sets.items())
    )
    tip = solved(tmp_path / "a.inp", TENSION[:1], [fem.Support("ligament", uy=0)]).tip
    assert approx((EDGE.K_I, 0), rel=1e-3) == (tip.K_I, tip.K_II)


@pytest.mark.parametrize("suffix", ["vtu", "vtk", "mesh"])
def test_what_meshio_reads(tmp_path, suffix):
    nodes, cells = grid("triangle")
    meshio.Mesh(np.pad(nodes, ((0, 0), (0, 1))), [("triangle", cells[:, ::-1])]).write(tmp_path / f"a.{suffix}")
    assert approx(EDGE.K_I, rel=0.005) == solved(tmp_path / f"a.{suffix}").tip.K_I


@pytest.mark.parametrize("kind", ["quad8", "triangle6"])
@pytest.mark.parametrize(
    "format", ["abaqus", "vtu", pytest.param("gmsh22", marks=needs_gmsh), pytest.param("gmsh", marks=needs_gmsh)]
)
def test_each_midside_node_is_read_onto_its_own_edge(tmp_path, kind, format):
    corners = np.array([[0, 0, 0], [3, 0.5, 0], [2.5, 2, 0], [-1, 1.5, 0]])[: 4 if kind == "quad8" else 3]
    nodes = np.vstack([corners, (corners + np.roll(corners, -1, axis=0)) / 2])
    path = tmp_path / {"abaqus": "a.inp", "vtu": "a.vtu"}.get(format, "a.msh")
    if format == "abaqus":
        path.write_text(
            f"*NODE\n{rows(nodes.tolist())}*ELEMENT, TYPE=CPS{len(nodes)}\n{rows([range(1, len(nodes) + 1)])}"
        )
    else:
        meshio.Mesh(nodes, [(kind, [range(len(nodes))])]).write(path, file_format=format)
    draft = to_draft(read_contents(path))
    assert len(draft.middles) == len(corners)
    assert draft.nodes[draft.middles[:, 2]] == approx(draft.nodes[draft.middles[:, :2]].mean(axis=1))


def gmsh_mesh(path, version, order=1, plugin=None, binary=0):
    from fractura.meshes.gmsh_session import gmsh_model

    options = {
        "Mesh.MshFileVersion": version,
        "Mesh.Binary": binary,
        "Mesh.ElementOrder": order,
        "Mesh.RecombineAll": 0,
    }
    with gmsh_model(options) as gmsh:
        geo = gmsh.model.geo
        places = [(0, -1), (1, -1), (1, 1), (0, 1), (0, 0), (0.5, 0)]
        points = [geo.addPoint(x, y, 0, 0.02 if x == 0.5 else 0.12) for x, y in places]
        lines = [geo.addLine(points[k], points[(k + 1) % 5]) for k in range(5)]
        surface, crack = geo.addPlaneSurface([geo.addCurveLoop(lines)]), geo.addLine(*points[4:])
        geo.synchronize()
        gmsh.model.mesh.embed(1, [crack], 2, surface)
        groups = [
            (1, crack, "crack"),
            (0, points[4], "mouth"),
            (1, lines[2], "lid"),
            (2, surface, "steel"),
            (2, surface, "all"),
        ]
        tags = [gmsh.model.addPhysicalGroup(dim, [entity], name=name) for dim, entity, name in groups]
        gmsh.model.mesh.generate(2)
        if plugin:
            settings = {
                "Dimension": 1,
                "PhysicalGroup": tags[0],
                "OpenBoundaryPhysicalGroup": tags[1] * (plugin == "open"),
            }
            for key, value in settings.items():
                gmsh.plugin.setNumber("Crack", key, value)
            gmsh.plugin.run("Crack")
        gmsh.write(str(path))


@needs_gmsh
@pytest.mark.parametrize(
    "options",
    [(2.2, 1), (4.1, 2), (4.1, 1, "open"), (2.2, 2, "open"), (4.1, 1, "sealed"), (4.1, 1, None, 1), (2.2, 1, None, 1)],
)
def test_gmsh_meshes(tmp_path, options):
    gmsh_mesh(tmp_path / "a.msh", *options)
    remote = solved(tmp_path / "a.msh", [fem.Traction("lid", [0, 1]), TENSION[1]])
    assert approx(EDGE.K_I, rel=0.005) == remote.tip.K_I
    assert approx(remote.tip.K_I, rel=1e-4) == solved(tmp_path / "a.msh", [fem.Pressure("crack", 1)]).tip.K_I
    assert len(remote.mesh.regions["steel"]) == remote.mesh.cell_count


def test_the_tip_can_move(tmp_path):
    (tmp_path / "a.inp").write_text(deck("quad8", "CPE8", n=24))
    analysis = fem.Analysis(
        fem.Part(meshes.MeshFile(tmp_path / "a.inp"), {"extension": "a - 0.5"}, STEEL, PULLED), {"a": 0.5}
    )
    for a in (0.4, 0.62):
        assert approx(fem.solve(plate(a=a, width=1, height=2)).tip.K_I, rel=0.005) == analysis.solve({"a": a}).tip.K_I
    check_gradients(analysis, {"a": 0.55})
    with pytest.raises(AnalysisError, match="farther than this mesh can follow"):
        analysis.solve({"a": 0.95})
    with pytest.raises(Severed):
        analysis.solve({"a": 1.1})


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (deck()[:3000], "complete"),
        (deck()[: deck().index("*Nset")], r"line 3: \*Part never ends"),
        (deck(split=False), "no crack"),
        (deck(element="S4R"), "no plane or solid elements.*S4R"),
        (deck().replace("\n3, 0.0833", "\n3, 0.2833", 1), "inverted"),
        (deck().replace("\n2, 0.08", "\n2, O.08", 1), "line 6: expected numbers"),
        (deck().replace("\n1, 1, 2,", "\n1, 99999, 2,", 1), "not in the file"),
        (deck().replace("1, 288, 1", "1, 99999999999, 1"), "generated set"),
    ],
    ids=range(8),
)
def test_bad_decks_are_explained(tmp_path, text, advice):
    (tmp_path / "a.inp").write_text(text)
    with pytest.raises(InputError, match=rf"a\.inp.*{advice}"):
        meshes.MeshFile(tmp_path / "a.inp")


@pytest.mark.parametrize("name", [pytest.param("a.msh", marks=needs_gmsh), "a.vtu"])
def test_a_truncated_file_is_refused(tmp_path, name):
    if name == "a.msh":
        gmsh_mesh(tmp_path / name, 4.1)
    else:
        meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])]).write(tmp_path / name)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: 4 * len(content) // 5])
    with pytest.raises(InputError, match=r"truncated|complete"):
        meshes.MeshFile(tmp_path / name)


_PIECES = [
    "",
    ",",
    "*",
    "-1",
    "0",
    "7",
    "1e400",
    "nan",
    "\n",
    "*Node\n",
    "*Element, type=CPE3\n",
    "*Nset, nset=crack\n",
    "generate",
    "=",
]


@settings(max_examples=150)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(_PIECES)), min_size=1, max_size=3))
def test_a_damaged_deck_gives_a_mesh_or_a_clear_error(tmp_path_factory, edits):
    text, path = deck(n=2), tmp_path_factory.getbasetemp() / "damaged.inp"
    for where, length, piece in edits:
        start = int(where * len(text))
        text = text[:start] + piece + text[start + length :]
    path.write_text(text)
    with suppress(InputError):
        mesh = meshes.MeshFile(path).mesh
        assert mesh.tips
        assert (mesh.jacobians(mesh.nodes) > 0).all()
