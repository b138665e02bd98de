import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import STEEL, check_gradients, needs_gmsh
from pytest import approx

from benchmarks.verification import elastic_3d as cases
from fractura import fem, integrity, meshes
from fractura.common import InputError, Severed, memory
from fractura.integrity.crack_model import AT_SURFACE, LOCKING
from fractura.meshes.elements import ELEMENTS, REDUCED_RULES, RULES

BLOCK = {"a": 3, "width": 8, "height": 16, "thickness": 4}
PIPE = {"radius": 50, "thickness": 5, "angle": 30}
PULLED = [fem.Traction("top", [0, 1, 0]), fem.Traction("bottom", [0, -1, 0])]
FLAT = [fem.Support("front", uz=0), fem.Support("back", uz=0)]
DUCTILE = fem.RambergOsgood(200e3, 0.3, sigma0=200, alpha=2, n=5)


def block(loads=PULLED, supports=(), material=STEEL, symmetry="", refinement=0.5, shape=BLOCK, **options):
    return fem.Part(
        meshes.specimen("edge_cracked_block", refinement, symmetry), shape, material, loads, supports, **options
    )


def pipe(loads, symmetry="xy", shape=PIPE, material=STEEL):
    return fem.Part(meshes.specimen("pipe", 0.5, symmetry), shape, material, loads)


def along(part):
    return next(iter(fem.solve(part).fronts.values()))


@pytest.mark.parametrize(
    ("kind", "volume"), [("hexahedron20", 1), ("wedge15", 1 / 2), ("tetra10", 1 / 6), ("pyramid13", 1 / 3)]
)
def test_solid_elements_hold_quadratics_and_obey_the_divergence_theorem(kind, volume):
    element = ELEMENTS[kind]
    field = (element.nodes @ [1, 2, -3] + 0.5) ** 2
    for points, weights in (RULES[kind], REDUCED_RULES[kind]):
        assert weights.sum() == approx(volume)
        assert element.shapes(points)[0] @ field == approx((points @ [1, 2, -3] + 0.5) ** 2)
    through = 0
    for k in range(len(element.faces)):
        shapes, areas = element.face_shapes(k)
        through = through - (areas * (shapes[0] @ field)) @ np.cross(*(shapes[1:3] @ element.nodes))
    assert through == approx(element.shapes(RULES[kind][0])[1:] @ field @ RULES[kind][1])


@pytest.mark.parametrize("integration", ["full", "reduced"])
def test_a_slab_in_plane_strain_gives_the_plane_K_under_every_load(integration):
    material = fem.Elastic("200e3 * exp(x / 5 + y / 20)", "0.3 + x / 50", 1e-5)
    both = [
        fem.Pressure("crack", "0.5 + x / 10"),
        fem.Temperature("x * x / 20"),
        fem.Eigenstrain(xy="1e-6 * y", zz=1e-6),
    ]
    plane = [fem.Force("top", [4, 30]), fem.BodyForce([0.02, 0.1]), fem.Moment("top", -10), *both]
    solid = [
        fem.Force("top", [4, 30, 0]),
        fem.BodyForce([0.02, 0.1, 0]),
        fem.Traction("top", [0, "-10 * x * 12 / 8**3 / 4", 0]),
        *both,
    ]
    shape = {key: BLOCK[key] for key in ("a", "width", "height")}
    tip = fem.solve(
        fem.Part(meshes.specimen("edge_crack"), shape, material, plane, [fem.Support("bottom", 0, 0)], thickness=4)
    ).tip
    front = along(
        block(solid, [fem.Support("bottom", 0, 0, 0), *FLAT], material, refinement=1, integration=integration)
    )
    assert not front["flagged"].any()
    for name in ("K_I", "K_II"):
        assert front[name] == approx(tip.values[name], abs=3e-3 * tip.K_I)
    assert front["J"] == approx(tip.J, rel=3e-3)


def test_a_plastic_slab_gives_the_plane_J():
    shape, loads = {"a": 3, "width": 8, "height": 16}, [fem.Pressure("top", -120), fem.Pressure("bottom", -120)]
    plane = fem.solve(fem.Part(meshes.specimen("edge_crack"), shape, DUCTILE, loads)).tip.J
    assert plane > 2 * fem.solve(fem.Part(meshes.specimen("edge_crack"), shape, STEEL, loads)).tip.J
    assert along(block(loads[:1], FLAT, DUCTILE, "y", 1))["J"] == approx(plane, rel=3e-3)


def test_tearing_gives_the_exact_K_III_and_counts_in_K_eff():
    loads = [fem.Traction("top", [0, 0, 1]), fem.Traction("bottom", [0, 0, -1])]
    supports = [fem.Support(side, 0, 0) for side in ("front", "back")]
    found = (
        integrity.CrackModel(block(loads, supports, refinement=1, shape=BLOCK | {"height": 40}), {}).assess().outputs
    )
    exact = math.sqrt(16 * math.tan(math.pi * 3 / 16))
    assert (found["K_III_middle"], found["K_I_middle"]) == approx((exact, 0), abs=1e-3 * exact)
    assert found["K_eff_middle"] ** 2 * 0.91 / 200e3 == approx(found["J_middle"], rel=2e-3)


@needs_gmsh
def test_an_inclined_penny_crack_has_the_exact_K_in_all_modes():
    front, exact = cases.inclined_penny()
    for name, tolerance in (("K_I", 0.005), ("K_II", 0.01), ("K_III", 0.01)):
        assert front[name] == approx(exact[name], abs=tolerance * abs(exact[name]).max())
    assert not front["flagged"].any()


@needs_gmsh
def test_a_buried_ellipse_has_the_exact_K():
    front, exact = cases.ellipse(6, 25, symmetry="xyz")
    assert (exact.min(), exact.max()) == approx((1.993, 4.068), rel=1e-3)
    assert front["K_I"] == approx(exact, rel=0.005)


@needs_gmsh
@pytest.mark.parametrize(("a", "c"), [(0.2, 0.2), (0.4, 0.667), (0.5, 1.0)])
def test_surface_cracks_agree_with_newman_and_raju(a, c):
    ours, theirs = cases.surface_crack(a, c)
    assert ours == approx(theirs, rel=0.03)


def test_the_pipe_agrees_with_the_handbook():
    ours, theirs = cases.pipe(STEEL, 6e6)
    assert ours["J_mean"] == approx(theirs, rel=0.05)
    assert ours["J_inner"] < ours["J_middle"]


def test_a_quarter_pipe_gives_the_whole_pipes_K_for_the_same_forces():
    top = [fem.Moment("top", [1e6, 0, 0]), fem.Force("top", [0, 3e4, 0]), fem.Pressure("inside", 2)]
    whole = fem.solve(pipe([*top, fem.Moment("bottom", [-1e6, 0, 0]), fem.Force("bottom", [0, -3e4, 0])], ""))
    quarter = fem.solve(pipe(top))
    for side in ("left", "right"):
        for point in ("inner", "middle", "outer", "mean"):
            assert approx(quarter.tips[point].K_I, rel=1e-6) == whole.tips[f"{side}_{point}"].K_I
    assert not quarter.fronts["front"]["K_II"].any()


def test_pressure_on_the_faces_equals_remote_tension():
    remote, faces = (along(pipe([fem.Pressure(on, p)])) for on, p in (("top", -10), ("crack", 10)))
    assert faces["K_I"] == approx(remote["K_I"], rel=5e-3)


def test_a_free_body_heated_evenly_has_no_K():
    solution = fem.solve(pipe([fem.Temperature(100)]))
    assert abs(solution.integrals[:, :3]).max() < 1e-6 * 200e3 * 1e-3


def test_free_ends_are_flagged_and_warned_of_when_they_govern():
    found = integrity.CrackModel(block([fem.Traction("top", [0, 0, 1])], [fem.Support("bottom", 0, 0, 0)]), {}).assess()
    assert found.solution.fronts["front"]["flagged"].nonzero()[0].tolist() == [0, 20]
    assert f"{AT_SURFACE}." in found.warnings
    assert not integrity.CrackModel(block(), {}).assess().warnings


def test_multigrid_and_the_direct_solver_agree():
    direct, multigrid = (fem.Analysis(block(solver=name)) for name in ("direct", "multigrid"))
    assert multigrid.solve().integrals == approx(direct.solve().integrals, rel=1e-6, abs=1e-6)
    assert 0 < multigrid.system.solver.steps < 80


def test_multigrid_takes_no_more_steps_on_a_finer_mesh():
    coarse, fine = (
        fem.Analysis(block(PULLED[:1], [fem.Support("bottom", 0, 0, 0)], refinement=r, solver="multigrid"))
        for r in (0.75, 1.5)
    )
    assert fine.solve().integrals[:, 0].mean() == approx(coarse.solve().integrals[:, 0].mean(), rel=0.02)
    assert fine.system.solver.steps <= 1.1 * coarse.system.solver.steps


def test_gradients_of_a_graded_pipe():
    loads = [fem.Moment("top", ["M", 0, 0]), fem.Pressure("inside", "p"), fem.Pressure("crack", "p")]
    part = pipe(
        loads,
        shape={"radius": "R", "thickness": "t", "angle": "b"},
        material=fem.Elastic("1e3 * exp(g * z / 50)", "nu"),
    )
    check_gradients(fem.Analysis(part, {"R": 50, "t": 8, "b": 30, "g": 0.3, "nu": 0.3, "M": 1e5, "p": 0.3}))


def differences(model, outputs, tolerance, step=1e-4):
    values = model.analysis.reference
    found = model.assess(by=model.inputs)
    for name in model.inputs:
        ahead, behind = (model.assess({name: values[name] * (1 + s)}).outputs for s in (step, -step))
        for output in outputs:
            expected = (ahead[output] - behind[output]) / (2 * step)
            assert found.gradients[output][name] * values[name] == approx(
                expected, abs=tolerance * abs(found.outputs[output])
            )


def test_gradients_of_plastic_J_and_of_K_eff():
    material = fem.RambergOsgood(200e3, 0.3, sigma0=200, alpha="alpha", n="n")
    part = block([fem.Pressure("top", "-s")], (), material, "y", shape=BLOCK | {"a": "a", "thickness": "t"})
    differences(integrity.CrackModel(part, {"a": 3, "t": 4, "alpha": 2, "n": 5, "s": 70}), ["J_middle", "J_mean"], 1e-5)
    part = block([fem.Traction("top", [1, 4, "s"])], [fem.Support("bottom", 0, 0, 0)], fem.Elastic(1e3, "nu"))
    differences(
        integrity.CrackModel(part, {"s": 1, "nu": 0.3}), ["K_eff_at_25", "kink_angle_at_25", "K_III_at_25"], 1e-5
    )


@needs_gmsh
def test_gradients_by_a_surface_cracks_size_and_shape():
    shape = {"a": "a", "c": "c", "width": 30, "height": 40, "thickness": "t"}
    part = fem.Part(meshes.specimen("surface_crack", 0.7, "xy"), shape, STEEL, PULLED[:1])
    differences(integrity.CrackModel(part, {"a": 2, "c": 3, "t": 6}), ["K_I_deepest", "K_I_at_35", "J_mean"], 1e-5)


def test_superposed_loads_equal_a_direct_analysis_on_a_front():
    model = integrity.CrackModel(
        pipe([fem.Moment("top", ["M", 0, 0]), fem.Pressure("inside", "p")]), {"M": 1e6, "p": 1}
    )
    assert model.analysis.cases.scales == ("M", "p")
    assert model.at({"M": 2e6, "p": -0.3}) == approx(model.assess({"M": 2e6, "p": -0.3}).outputs, rel=1e-7, abs=1e-7)


def test_a_closed_or_locking_plastic_model_says_so():
    part = block([fem.Pressure("top", 50)], (), DUCTILE, "y", integration="full")
    warnings = integrity.CrackModel(part, {}).assess().warnings
    assert LOCKING in warnings and any("pressed shut" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: block(state="plane_stress"), "state: this part is a solid"),
        (lambda: block(thickness=2), "thickness: this part is a solid"),
        (lambda: block([fem.Traction("top", [0, 1])]), "give 3 components"),
        (lambda: block(solver="amg"), "unknown solver"),
        (lambda: block(symmetry="x"), "across y only"),
        (lambda: pipe([fem.Moment("top", [0, 1, 0])]), "y component is not symmetric"),
        (lambda: pipe([fem.Traction("top", [1, 0, 0])]), "x component is not symmetric"),
        (lambda: pipe([fem.BodyForce([0, 1, 0])]), "y component is not symmetric"),
        (lambda: pipe([], shape=PIPE | {"thickness": 99}), "no bore"),
        (lambda: pipe([], shape=PIPE | {"angle": 180}), "right round"),
        (lambda: replace(block(), geometry=meshes.specimen("edge_crack", symmetry="y")), "only 3D specimens"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        fem.solve(make())


def test_a_crack_through_the_wall_is_severed():
    shape = {"a": 2.0, "c": 3, "width": 30, "height": 40, "thickness": 6}
    with pytest.raises(Severed):
        meshes.specimen("surface_crack").place(shape | {"a": 6}, shape)


@pytest.mark.parametrize("limit", [1e8, 8e8])
def test_a_model_too_large_for_memory_is_refused_with_the_estimate(monkeypatch, limit):
    monkeypatch.setattr(memory, "memory_limit", lambda: limit)
    monkeypatch.setattr(fem.system.System, "factorise", None)
    with pytest.raises(InputError, match=r"unknowns needs about \d+\.\d GB"):
        fem.Analysis(block(refinement=1.5, solver="direct")).system.solver  # noqa: B018
