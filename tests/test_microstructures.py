import numpy as np
import pytest
from helpers import CLAMPED, EXAMPLES, needs_gmsh, rewritten
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy import stats
from scipy.spatial import KDTree

from fractura import fem, integrity, meshes, stochastic, study
from fractura.common import AnalysisError, InputError
from fractura.formulas import value_of
from fractura.integrity.multiscale.particles import Particles

SIC, AL = fem.Elastic(419.2, 0.19), fem.Elastic(69.7, 0.34)
PLATE = {"a": 4, "width": 8, "height": 8}


def solved(material, dim=2, refinement=1, **values):
    shape, rest = ({}, []) if dim == 2 else ({"thickness": 2}, [0.3])
    geometry = meshes.specimen("edge_crack" if dim == 2 else "edge_cracked_block", refinement)
    part = fem.Part(
        geometry, PLATE | shape, material, [fem.Traction("top", [1, 1, *rest])], [fem.Support("bottom", *[0] * dim)]
    )
    return integrity.CrackModel(part, values).assess()


@pytest.mark.parametrize("dim", [2, 3])
def test_sampled_volume_fractions_match_their_target(dim):
    points, covered = np.random.default_rng(0).random((20_000, dim)) * 10, []
    for seed in range(60):
        particles = Particles(lambda at: (at[:, 0].clip(0, 10) / 10) ** 2, 0.3, np.zeros(dim), np.full(dim, 10), seed)
        covered.append(particles.cover(points))
    assert (covered[-1] == (KDTree(particles.centres).query(points)[0] < 0.3)).all()
    for start in range(0, 10, 2):
        slab = (points[:, 0] > start) & (points[:, 0] < start + 2)
        assert np.mean(covered, axis=0)[slab].mean() == approx(np.mean((points[slab, 0] / 10) ** 2), abs=0.015)


@settings(max_examples=20)
@given(st.floats(-1e6, 1e6), st.floats(0, 0.9))
def test_a_seed_gives_the_same_particles_in_a_larger_box_and_more_at_a_higher_fraction(seed, share):
    few, many = (
        Particles(lambda at, s=s: s, 0.5, np.full(2, -reach), np.full(2, reach), seed)
        for s, reach in ((share, 3), (share + 0.1, 7))
    )
    assert set(map(tuple, few.centres)) <= set(map(tuple, many.centres))


def test_mori_tanaka_has_its_known_limits():
    def moduli(material):
        E, nu = value_of([material.constants["E"], material.constants["nu"]], {})[:, 0]
        return E / (3 - 6 * nu), E / (2 + 2 * nu)

    for state in ("solid", "plane_strain", "plane_stress"):
        for share, phase in enumerate((AL, SIC)):
            assert moduli(integrity.mori_tanaka(SIC, AL, share, state)) == approx(moduli(phase))
    # Einstein's rigid spheres in an incompressible matrix, and the like for discs.
    rigid, rubber = fem.Elastic(1e14, 0.3), fem.Elastic(3, 0.5 - 1e-9)
    assert moduli(integrity.mori_tanaka(rigid, rubber, 1e-3))[1] == approx(1 + 2.5e-3, abs=1e-5)
    assert moduli(integrity.mori_tanaka(rigid, rubber, 1e-3, "plane_strain"))[1] == approx(1 + 2e-3, abs=1e-5)
    (bulk_p, _), (bulk, shear) = moduli(SIC), moduli(AL)
    hashin_shtrikman = bulk + 0.3 / (1 / (bulk_p - bulk) + 2.1 / (3 * bulk + 4 * shear))
    assert moduli(integrity.mori_tanaka(SIC, AL, 0.3))[0] == approx(hashin_shtrikman)


@pytest.mark.parametrize(("dim", "tolerance"), [(2, 1.5e-3), (3, 0.01)])
def test_equal_phases_give_the_homogeneous_K(dim, tolerance):
    mixed, plain = solved(integrity.Microstructure(AL, AL, 0.4, 0.5, window=2), dim), solved(AL, dim)
    for name in ("K_I", "K_II") if dim == 2 else ("K_I_middle", "K_II_middle", "K_III_middle", "K_I_mean"):
        assert mixed.outputs[name] == approx(plain.outputs[name], abs=tolerance * plain.outputs["K_I"])


def test_the_tip_takes_a_phase_and_J_follows_from_its_modulus():
    found = [solved(integrity.Microstructure(SIC, AL, 0.5, 0.48, seed, 3)) for seed in range(8)]
    assert {each.outputs["phase"] for each in found} == {0, 1}
    for each in found:
        out = each.outputs
        modulus = 419.2 / (1 - 0.19**2) if out["phase"] else 69.7 / (1 - 0.34**2)
        assert out["J"] * modulus == approx(out["K_I"] ** 2 + out["K_II"] ** 2, rel=0.005) and not each.warnings


def test_a_wide_window_is_the_microscale_model_and_none_is_the_graded_one():
    K = {
        w: solved(integrity.Microstructure(SIC, AL, "0.3 + x / 20", 0.48, 3, w)).outputs["K_I"] for w in (0, 2, 8, None)
    }
    assert K[8] == approx(K[None], rel=1e-9) and K[2] != approx(K[None], rel=1e-3)
    assert K[0] == approx(
        solved(integrity.mori_tanaka(SIC, AL, "0.3 + x / 20", "plane_strain")).outputs["K_I"], rel=1e-9
    )


def test_each_stretch_of_a_front_takes_the_phase_of_most_of_its_points():
    material = integrity.Microstructure(SIC, AL, "0.5 + 0.49 * z", 0.5, 2, 2)
    found = solved(material, 3)
    centres = material.phases(found.solution.mesh, found.solution.mesh.nodes, {}).particles.centres
    phases = []
    for share, (_, _, z) in list(zip(range(0, 101, 5), found.solution.fronts["front"]["position"]))[::5]:
        points = np.linspace([0, 0, max(z - 0.25, -1)], [0, 0, min(z + 0.25, 1)], 11)
        phases.append(found.outputs[f"phase_at_{share}"])
        assert phases[-1] == ((KDTree(centres).query(points)[0] < 0.5).sum() > 5)
    assert set(phases) == {0, 1}


@needs_gmsh
def test_a_drawn_part_is_meshed_for_its_particles():
    def K(material):
        part = fem.Part(
            meshes.Drawing(EXAMPLES / "lug.geo"), {}, material, [fem.Pin("bore", [0, 1])], [fem.Support("root", 0, 0)]
        )
        return fem.solve(part).tip.K_I

    assert K(integrity.Microstructure(AL, AL, 0.3, 0.4, window=5)) == approx(K(AL), rel=2e-3)


def test_bad_microstructures_are_named(tmp_path):
    with pytest.raises(AnalysisError, match="fraction must be between 0 and 1"):
        solved(integrity.Microstructure(SIC, AL, "x", 0.5, window=2))
    with pytest.raises(AnalysisError, match="too coarse for its particles"):
        part = fem.Part(
            meshes.specimen("compact_tension"),
            {"a": 5, "width": 10},
            integrity.Microstructure(SIC, AL, 0.3, 0.2),
            [],
            CLAMPED,
        )
        fem.solve(part)
    with pytest.raises(InputError, match="microstructure: seed: is missing"):
        study.Study(rewritten("particles", 'seed = "arrangement"', "", folder=tmp_path))
    example = study.Study(rewritten("particles", '"hidden"', '"uniform", lower = 0, upper = 9', folder=tmp_path))
    for method in (stochastic.form, stochastic.univariate, stochastic.pdd):
        with pytest.raises(InputError, match="arrangement: stands for hidden randomness"):
            method(example.problem)


def noisy(a, b, seed):
    """Two normal branches, of which the upper has the chance 0.3. Half of their variance is hidden."""
    rng = np.random.default_rng(int(seed[0] * 2**52))
    phase = 1.0 * (rng.random(len(a)) < 0.3)
    return {"K": 10 + 8 * phase + (1 + phase) * ((a + b) / 2 + rng.standard_normal(len(a)) / 2**0.5), "phase": phase}


def hidden_problem(limit):
    variables = dict.fromkeys("ab", stochastic.normal(mean=0, std=1)) | {"seed": stochastic.distribution("hidden")}
    return stochastic.Problem(variables, f"{limit} - K", stochastic.PythonModel(noisy, vectorised=True))


@pytest.mark.parametrize("fit", ["least_squares", "control_variate"])
def test_moment_pdd_restores_the_hidden_scatter_in_each_branch(fit):
    result = stochastic.moment_pdd(hidden_problem(20), analyses=8000, fit=fit, samples=200_000)
    assert result.interval[0] < 0.3 * stats.norm.sf(1) < result.interval[1] and not result.warnings
    assert result.statistics["K"]["std"] == approx((0.7 + 0.3 * 4 + 0.21 * 64) ** 0.5, rel=0.02)
    assert [branch["explained"]["K"] for branch in result.branches] == approx([0.5, 0.5], abs=0.05)


def test_moment_pdd_says_when_it_cannot_be_trusted():
    assert (
        "wrong shape"
        in stochastic.moment_pdd(hidden_problem(19.5), branch="none", analyses=20_000, samples=10**5).warnings[0]
    )
    assert "cannot check" in stochastic.moment_pdd(hidden_problem(23), analyses=500, samples=10**5).warnings[0]
    with pytest.raises(AnalysisError, match="too few for 16 terms"):
        stochastic.moment_pdd(hidden_problem(20), order=2, analyses=40)


def test_auto_copes_with_hidden_randomness():
    result = stochastic.auto(hidden_problem(22), cov=0.1)
    assert result.pf == approx(0.3 * stats.norm.sf(2), rel=0.35)
