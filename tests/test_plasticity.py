import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import CLAMPED, check_gradients, needs_gmsh, plate, rewritten
from hypothesis import given, strategies as st
from pytest import approx

from benchmarks.verification.cases import DRAWINGS
from benchmarks.verification.plastic import INDEPENDENT, double_edge, layer_Q
from fractura import fem, integrity, meshes
from fractura.common import InputError
from fractura.fem import newton
from fractura.fem.physics.point import tensor
from fractura.formulas import gradient, symbol, value_of
from fractura.stochastic import Problem, form, monte_carlo, normal

SYMBOLIC = fem.RambergOsgood("E", "nu", sigma0="sigma0", alpha="alpha", n="n")
CONSTANTS = {"E": 500, "nu": 0.3, "sigma0": 1, "alpha": 1.5, "n": 7}


def steel(n=5, alpha=10):
    return fem.RambergOsgood(30e6, 0.3, sigma0=22_450, alpha=alpha, n=n)


def pulled(stress):
    return [fem.Pressure("top", f"-{stress}"), fem.Pressure("bottom", f"-{stress}")]


def first_tip(solution):
    return next(iter(solution.tips.values()))


@given(
    st.lists(st.floats(-1.2, 1.2), min_size=4, max_size=4),
    st.floats(1, 20),
    st.floats(0, 10),
    st.floats(-0.2, 0.45),
    st.booleans(),
)
def test_the_law_inverts_the_papers_equation_and_is_its_energys_slope(components, n, alpha, nu, plane_stress):
    xx, yy, zz, xy = components
    stress = np.array([[xx, xy, 0], [xy, yy, 0], [0, 0, 0 if plane_stress else zz]]) * 0.6
    deviator = stress - np.eye(3) * stress.trace() / 3
    mises = math.sqrt(1.5 * (deviator**2).sum())
    strain = (
        (1 + nu + 1.5 * alpha * mises ** (n - 1)) * deviator + (1 - 2 * nu) / 3 * stress.trace() * np.eye(3)
    ) / 500

    names = [symbol(name) for name in ("xx", "yy", "zz", "xy")]
    found, energy = SYMBOLIC.response(
        tensor([[names[0], names[3], 0], [names[3], names[1], 0], [0, 0, names[2]]]), plane_stress
    )
    values = CONSTANTS | {"n": n, "alpha": alpha, "nu": nu, "solver:yielding": 1}
    values |= {"xx": strain[0, 0], "yy": strain[1, 1], "zz": strain[2, 2], "xy": strain[0, 1]}
    assert value_of(list(found.ravel()), values).reshape(3, 3) == approx(stress, abs=1e-8)
    assert value_of(gradient(energy, names), values)[:, 0] == approx([*stress.diagonal(), 2 * stress[0, 1]], abs=1e-7)


@pytest.mark.parametrize("drawn", [False, pytest.param(True, marks=needs_gmsh)])
@pytest.mark.parametrize(("state", "stress", "alpha", "J"), INDEPENDENT)
def test_the_five_independent_values(state, stress, alpha, J, drawn):
    tip = first_tip(fem.solve(double_edge(steel(alpha=alpha), state, stress, drawn=drawn)))
    assert approx(1, abs=0.005) == tip.J / J
    assert tip.spread["J"] < 0.005


@needs_gmsh
@pytest.mark.parametrize("state", ["plane_stress", "plane_strain"])
@pytest.mark.parametrize(("a", "n", "stress"), [(2, 3, 25_000), (2, 10, 22_000), (17, 10, 4000), (10, 20, 14_000)])
def test_other_cracks_and_exponents_against_a_finer_mesh_of_another_kind(state, a, n, stress):
    default = first_tip(fem.solve(double_edge(steel(n), state, stress, a)))
    assert (
        approx(1, abs=0.005)
        == default.J / fem.solve(double_edge(steel(n), state, stress, a, drawn=True, refinement=2)).tip.J
    )
    assert default.spread["J"] < 0.005


@pytest.mark.parametrize("state", ["plane_stress", "plane_strain"])
@pytest.mark.parametrize("n", [1, 2, 8, 20])
def test_from_elastic_to_fully_plastic(state, n):
    material = fem.RambergOsgood(500, 0.3, sigma0=1, alpha="alpha", n=n)
    analysis = fem.Analysis(
        plate("edge_crack", pulled("s"), (), material, 0.6, state, a=0.25, width=1, height=4), {"s": 0.5, "alpha": 1}
    )
    elastic = fem.solve(
        plate("edge_crack", pulled(1e-6), (), fem.Elastic(500, 0.3), 0.6, state, a=0.25, width=1, height=4)
    ).tip.J
    assert approx(elastic, rel=0.01) == analysis.solve({"s": 1e-6, "alpha": 1e-3 if n == 1 else 1}).tip.J
    # Ilyushin: once elastic strain is negligible, J goes as the load to the power n + 1.
    limit = 0.7 if state == "plane_stress" else 0.83
    low, high = (analysis.solve({"s": s * limit, "alpha": 2e4}).tip.J for s in (0.68 / 0.7, 0.72 / 0.7))
    assert math.log(high / low) / math.log(0.72 / 0.68) == approx(n + 1, rel=0.01)


def test_the_tip_blunts():
    solution = fem.solve(double_edge(steel(10), "plane_strain", 15_000))
    opening = np.ptp(solution.displacement[solution.mesh.tips[0].nodes, 1])
    assert 0.1 < opening / (first_tip(solution).J / 22_450) < 1


def energy_release(analysis, step=1e-3):
    """The fall in potential energy with crack length, which is what J means."""
    from fractura.fem.numerics.forms import Form, integrate

    energies = []
    for a in (analysis.reference["a"] + step, analysis.reference["a"] - step):
        solution = analysis.solve({"a": a})
        equations, u = solution.equations, solution.state.fields["u"]
        stored = Form.of(1, [(name, [zone.energy * zone.point.volume]) for name, zone in equations.zones.items()])
        loads = Form(1, tuple(term for term in equations.work.terms if term[0] not in equations.zones))
        energies.append(
            sum(integrate(form, equations.regions, solution.state.plus(v=u)).values[0] for form in (stored, loads))
        )
    return (energies[1] - energies[0]) / (2 * step)


def test_J_is_the_energy_release_with_grading_heat_and_face_pressure():
    material = fem.RambergOsgood("500 + 200*x", 0.3, 1e-3, sigma0="1 + 0.4*x", alpha=1, n=5)
    loads = [fem.Pressure("crack", 0.3), fem.Temperature("3 * x**2"), fem.Traction("top", [0, 0.2])]
    analysis = fem.Analysis(plate("edge_crack", loads, CLAMPED, material, 2, a="a", width=1, height=3), {"a": 0.4})
    assert energy_release(analysis) == approx(analysis.solve().tip.J, rel=3e-3)


@needs_gmsh
def test_J_is_the_energy_release_in_axisymmetry():
    shape = {"a": "a", "half_width": 1, "half_height": 3, "centre": 1}
    material, supports = fem.RambergOsgood(500, 0.3, sigma0=1, alpha=1, n=8), [fem.Support("ligament", uy=0)]
    part = fem.Part(
        meshes.Drawing(DRAWINGS / "quarter_plate.geo"), shape, material, pulled(0.9)[:1], supports, "axisymmetric"
    )
    analysis = fem.Analysis(part, {"a": 0.5})
    assert 2 * energy_release(analysis) / (2 * math.pi * 0.5) == approx(analysis.solve().tip.J, rel=5e-3)


@pytest.mark.parametrize("state", ["plane_stress", "plane_strain"])
def test_gradients_by_size_load_and_every_constant(state):
    supports = [fem.Support("bottom", 0, "d * x")]
    part = plate("edge_crack", pulled("s")[:1], supports, SYMBOLIC, 0.6, state, a="a", width="w", height=3)
    check_gradients(fem.Analysis(part, CONSTANTS | {"a": 0.3, "w": 1, "s": 0.6, "d": 1e-3}), {"s": 0.65}, 1e-4)


def test_a_sample_starts_from_the_reference_and_takes_few_factorisations():
    part, rng = double_edge(steel("n"), "plane_strain", "s", "a", refinement=0.6), np.random.default_rng(0)
    analysis = fem.Analysis(part, {"s": 18_000, "a": 10, "n": 5})
    analysis.solve()
    before = analysis.system.factorisations
    samples = [
        {name: mean * math.exp(0.08 * rng.normal()) for name, mean in analysis.reference.items()} for _ in range(10)
    ]
    last = [analysis.solve(values) for values in samples][-1]
    assert analysis.system.factorisations - before <= 60
    assert np.array_equal(last.integrals, fem.Analysis(part, analysis.reference).solve(samples[-1]).integrals)


def test_load_steps_reach_the_same_answer(monkeypatch):
    part = double_edge(steel(15), "plane_strain", 18_000, refinement=0.5)
    direct = first_tip(fem.solve(part)).J
    monkeypatch.setattr(newton, "MAX_FACTORISATIONS", 8)
    assert approx(direct, rel=1e-7) == first_tip(fem.solve(part)).J


def test_the_boundary_layer_has_no_Q_without_T_and_loses_constraint_with_it():
    Q = [layer_Q(T) for T in (0, -0.25, -0.5)]
    assert abs(Q[0]) < 0.005
    assert abs(layer_Q(0, n=7.3)) < 0.005
    # O'Dowd and Shih's (1994) fit for n = 10 is 0.76 t - 0.52 t^2, for incremental plasticity with a sharp yield point.
    assert Q[1:] == approx([-0.22, -0.51], abs=0.07)


def test_the_reference_stress_is_that_of_small_scale_yielding():
    from fractura.integrity.constraint import reference_stress

    # Between perfect plasticity's Prandtl field, 2.97, and the HRR field, which is 3.6 at r = 2J/sigma0 for n = 10.
    stresses = reference_stress(np.array([[500, 0.3, 1, 1, n] for n in (10, 20, 40)]))[0]
    assert 3.6 > stresses[0] > stresses[1] > stresses[2] > 2.8


@pytest.fixture(scope="module")
def constrained():
    part = plate("edge_crack", pulled("s"), (), SYMBOLIC, 0.6, a="a", width=1, height=4)
    return integrity.CrackModel(part, CONSTANTS | {"a": 0.2, "s": 0.6})


def test_gradients_of_Q(constrained):
    values = constrained.analysis.reference | {"nu": 0.32}
    found = constrained.assess(values, list(values))
    assert found.outputs["Q"] < -0.2
    for name, value in values.items():
        ahead, behind = (constrained.assess(values | {name: value * (1 + h)}).outputs["Q"] for h in (1e-4, -1e-4))
        assert found.gradients["Q"][name] * value == approx((ahead - behind) / 2e-4, rel=1e-4, abs=1e-5), name


def test_form_and_sampling_agree_on_a_limit_state_with_Q(constrained):
    problem = Problem(CONSTANTS | {"a": 0.2, "s": normal(mean=0.6, cov=0.05)}, "0.0012 * (1 - Q) - J", constrained)
    design = form(problem).design_point
    at = constrained.assess(design).outputs
    assert at["J"] == approx(0.0012 * (1 - at["Q"]), rel=1e-4)
    sampled = monte_carlo(problem, 12)
    assert sampled.statistics["Q"]["mean"] == approx(constrained.assess().outputs["Q"], abs=0.05)


def test_asking_for_what_a_plastic_model_has_not(constrained):
    with pytest.raises(InputError, match=r"no K_I\. .*plastic.*Judge it by J"):
        Problem(constrained.analysis.reference, "1 - K_I", constrained)
    with pytest.raises(AttributeError, match="plastic"):
        _ = constrained.assess().solution.tip.K_I
    assert "resolves" in constrained.assess({"s": 0.02}).gaps["Q"]
    with pytest.raises(Exception, match=r"2J/sigma0.*s = 0\.0"):
        monte_carlo(Problem(CONSTANTS | {"a": 0.2, "s": normal(mean=0.02, cov=0.1)}, "Q", constrained), 3)
    flat = integrity.CrackModel(
        replace(constrained.analysis.part, state="plane_stress"), constrained.analysis.reference
    )
    with pytest.raises(InputError, match="plane strain"):
        Problem(constrained.analysis.reference, "Q", flat)


def test_a_collapse_gives_no_J_and_says_at_what_load(fractura):
    path = rewritten("ductile_plate", "state =", "refinement = 0.5\nstate =")
    finished = fractura("solve", path, "--json", "--set", "sigma=3e5", "--set", "n=20", status=1)
    assert not finished.out
    assert "did not converge beyond" in finished.err
    assert "% of the load: the" in finished.err


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("J_Ic - J", "J_Ic - K_eff", "Judge it by J"),
        ("J_Ic - J", "Q + 0 * sigma", None),
        (', n = "n"', "", "also needs n"),
        ('n = "n"', "n = 0.2", "n must be between 1"),
        ("sigma0 = 22450", "sigma0 = -1", "sigma0 must be"),
    ],
)
def test_plastic_studies(fractura, old, new, advice):
    path = rewritten("ductile_plate", old, new, "state =", "refinement = 0.5\nstate =")
    if advice is None:
        assert -1 < fractura("solve", path, "--json").json["outputs"]["g"] < 0
        assert "2J/sigma0" in fractura("solve", path, "--set", "sigma=500", status=2).err
    else:
        assert advice in fractura("solve", path, status=2).err
    assert not Path("study_results").exists()
