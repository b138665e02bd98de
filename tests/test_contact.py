import math

import numpy as np
import pytest
from helpers import STEEL, check_gradients, needs_gmsh
from pytest import approx

from fractura import fem, integrity, meshes

WIDE = {"a": "a", "width": 200, "height": 200}


def pressed(stress, shear=0, dim=2):
    rest = [0] * (dim - 2)
    sides = [("top", [shear, stress]), ("bottom", [f"-({shear})", f"-({stress})"])]
    sides += [("right", [0, shear]), ("left", [0, f"-({shear})"])]
    return [fem.Traction(side, [*traction, *rest]) for side, traction in sides]


def overlap(solution):
    """The most by which an upper face lies below a lower one, for a crack in the plane y = 0."""
    mesh = solution.mesh
    faces = mesh.faces_of(mesh.boundaries["crack"])
    heights = np.concatenate([mesh.nodes[cells, 1].mean(axis=1) for cells in mesh.cells.values()])
    sides = [mesh.nodes_on(faces[sign * heights[faces[:, 3]] > 0]) for sign in (1, -1)]
    upper, lower = (solution.displacement[n[np.lexsort(mesh.nodes[n].round(9).T)], 1] for n in sides)
    return (lower - upper).max()


@pytest.mark.parametrize(
    ("name", "shape", "dim"),
    [
        ("centre_crack", {"a": 1, "width": 10, "height": 20}, 2),
        ("edge_crack", {"a": 4, "width": 10, "height": 20}, 2),
        ("edge_cracked_block", {"a": 4, "width": 10, "height": 20, "thickness": 5}, 3),
    ],
)
def test_a_closed_crack_has_no_opening_mode_and_no_overlap(name, shape, dim):
    free, closed = (
        integrity.CrackModel(
            fem.Part(meshes.specimen(name, 1 if dim == 2 else 0.5), shape, STEEL, pressed(-1, 0, dim), contact=contact),
            {},
        ).assess()
        for contact in (False, True)
    )
    assert "overlap" in free.warnings[0] and not any("overlap" in w or "differ" in w for w in closed.warnings)
    assert abs(closed.solution.integrals[:, 0]).max() < 1e-3 * abs(free.solution.integrals[:, 0]).max()
    assert overlap(closed.solution) < 1e-4 * overlap(free.solution)
    assert closed.solution.stress["yy"] == approx(-1, abs=0.01)
    if dim == 2:
        assert closed.outputs["T"] == approx(0, abs=0.01)


def test_closed_faces_slide_freely():
    tip = fem.solve(
        fem.Part(meshes.specimen("centre_crack"), WIDE, STEEL, pressed(-3, 1), contact=True), {"a": 1}
    ).tips["right"]
    assert approx((0, math.sqrt(math.pi)), abs=3e-3) == (tip.K_I, tip.K_II)
    assert approx(math.pi * 0.91 / 200e3, rel=3e-3) == tip.J


def test_a_crack_in_bending_closes_over_a_third_of_its_length():
    """Bowie and Freese 1976: under the stress s x / a, K is s (2/3)^(3/2) sqrt(pi a) at the open tip."""
    part = fem.Part(meshes.specimen("centre_crack", 2), WIDE, STEEL, pressed("x"), contact=True)
    tips = fem.solve(part, {"a": 1}).tips
    assert approx((2 / 3) ** 1.5 * math.sqrt(math.pi), rel=2e-3) == tips["right"].K_I
    assert approx(0, abs=2e-3) == tips["left"].K_I


def test_an_open_crack_is_unchanged_and_takes_one_factorisation():
    parts = [fem.Part(meshes.specimen("centre_crack"), WIDE, STEEL, pressed(1, 0.5), contact=c) for c in (False, True)]
    free, analysis = fem.solve(parts[0], {"a": 1}), fem.Analysis(parts[1], {"a": 1})
    assert analysis.solve().integrals == approx(free.integrals, rel=1e-7)
    before = analysis.system.factorisations
    analysis.solve({"a": 1.1})
    assert analysis.system.factorisations == before + 1


def test_gradients_with_a_partly_closed_crack():
    shape = {"a": "a", "width": 10, "height": 20, "angle": "angle"}
    part = fem.Part(
        meshes.specimen("inclined_crack"), shape, fem.Elastic("E * (9 + x)", 0.3), pressed("p + x"), contact=True
    )
    check_gradients(fem.Analysis(part, {"a": 2, "angle": 15, "p": 0.2, "E": 3}), tolerance=1e-3)


@pytest.mark.parametrize(("symmetry", "solver"), [("", "multigrid"), ("y", "direct")])
def test_a_slab_closes_as_the_plate_does(symmetry, solver):
    shape, stress = {"a": 5, "width": 10, "height": 20}, "1 + 0.7 * x"
    plate = fem.solve(fem.Part(meshes.specimen("edge_crack"), shape, STEEL, pressed(stress), contact=True))
    held, loads = [fem.Support(side, uz=0) for side in ("front", "back")], pressed(stress, 0, 3)[: 2 - len(symmetry)]
    block = meshes.specimen("edge_cracked_block", 0.7, symmetry)
    slab = fem.solve(fem.Part(block, shape | {"thickness": 4}, STEEL, loads, held, solver=solver, contact=True))
    assert plate.tip.K_I > 0.1
    assert slab.fronts["front"]["K_I"] == approx(plate.tip.K_I, rel=0.02)


def test_a_closed_plastic_crack_has_no_J():
    ductile = fem.RambergOsgood(200e3, 0.3, sigma0=300, alpha=1, n=5)
    shape = {"a": 2, "width": 10, "height": 20}
    free, closed, bent = (
        fem.solve(fem.Part(meshes.specimen("centre_crack", 0.7), shape, ductile, pressed(stress), contact=contact))
        for stress, contact in ((-250, False), (-250, True), ("60 * x", True))
    )
    assert abs(closed.tips["left"].J) < 1e-3 * free.tips["left"].J
    assert abs(bent.tips["left"].J) < 0.01 * bent.tips["right"].J


@needs_gmsh
def test_a_closed_penny_crack_in_shear():
    shape = {"a": 1, "c": 1, "width": 30, "height": 30, "thickness": 30}
    part = fem.Part(meshes.specimen("buried_ellipse", 0.7), shape, STEEL, pressed(-2, 1, 3), contact=True)
    front = fem.solve(part).fronts["front"]
    assert abs(front["K_II"]).max() == approx(4 / 1.7 / math.sqrt(math.pi), rel=0.02)
    assert front["K_I"] == approx(0, abs=0.02)
