"""Every benchmark script in its quick mode. Speeds are never asserted."""

from importlib import import_module

import pytest
from helpers import close_to, needs, needs_gmsh
from pytest import approx

from benchmarks.page import Page


@pytest.fixture
def found(tmp_path):
    def run(script):
        page = Page(script.rpartition(".")[2], quick=True, folder=tmp_path)
        import_module(f"benchmarks.{script}").run(page)
        assert "|" in (page.folder / f"{page.name}.md").read_text()
        return page.found

    return run


def test_rahman_2006_graded_plate(found):
    results = found("papers.rahman2006_graded")
    curves = results["curves"]
    assert close_to(curves["monte_carlo"][0], 0.166)
    assert curves["bivariate"][1].pf == approx(1e-2, rel=0.2)
    assert curves["form"][1].pf > 5e-2
    rising = [curve[-1].pf for curve in results["by_gradation"].values()]
    assert rising == sorted(rising)


def test_rahman_and_rao_2002(found):
    results = found("papers.rahman_rao2002")
    stress, strain = results["double_edge"].values()
    # A handbook K that is 1% high lowers beta by about 0.04.
    assert [result.beta for result in stress["10% scatter"]] == approx([3.250, 1.656, 0.526], abs=0.06)
    assert all(
        a.pf < b.pf < c.pf for a, b, c in zip(strain["10% scatter"], stress["10% scatter"], stress["20% scatter"])
    )
    assert close_to(results["double_edge_sampled"][-1], stress["20% scatter"][-1].pf)
    ((*_, by_elements, meshless),) = results["meshless"]
    assert meshless == approx(by_elements, abs=0.15)
    shear = results["shear"]
    assert shear["Monte Carlo, spread 0.6"][0].pf > shear["Monte Carlo, spread 0.2"][0].pf
    assert close_to(shear["Monte Carlo, spread 0.6"][1], shear["FORM, spread 0.6"][1].pf)


@needs_gmsh
def test_elastic_cases_converge(found):
    assert all(fine < coarse / 4 for coarse, fine in found("verification.elastic_2d").values())


def test_auto_on_the_public_problems_and_the_graded_plate(found):
    results = found("verification.reliability")
    assert results["public"]["worst"] < 0.1
    assert results["public"]["held"] > 0.85
    assert results["public"]["calls"] <= 3000
    (graded,) = results["graded"]
    assert 3e-7 < graded.pf < 3e-6
    assert graded.cov <= 0.05
    assert graded.solves <= 2000


@needs_gmsh
@pytest.mark.parametrize("script", ["kernel", "scale", "curved_path", "moments", "solver_share", "sizes"])
def test_speed_scripts_measure_something(found, script):
    assert all(ratio > 0 for ratio in found(f"speed.{script}")["ratios"])


@needs_gmsh
def test_rahman_2006_ductile_plate(found):
    univariate, bivariate, sampled = found("papers.rahman2006_ductile")["rows"]
    assert (univariate[3], bivariate[3]) == (21, 181)
    assert bivariate[4] == approx(sampled[4], abs=3.5 * sampled[5] / 60**0.5)
    assert univariate[4:6] == approx(bivariate[4:6], rel=0.15)


@needs_gmsh
def test_rahman_and_chen_2000(found):
    results = found("papers.rahman_chen2000")
    assert all(ours == approx(printed, rel=1e-3) for *_, printed, ours in results["regression"])
    for k, (*_, printed, sorm, sampled, cov, _) in enumerate(results["probabilities"]):
        # Initiation with Q is 7.9e-9 by an independent calculation too; why the paper prints more is not known.
        assert sorm == approx(7.9e-9 if k == 1 else printed, rel=0.05)
        assert sampled == approx(sorm, rel=3.5 * cov)
    assert all(ours == approx(fitted, abs=0.15) for *_, fitted, ours in results["fits"])


@needs_gmsh
def test_fully_plastic_J_is_near_the_epri_tables(found):
    assert found("verification.plastic")["epri"][:2] == approx([1, 1], abs=0.05)


@needs_gmsh
@needs("ccx", "calculix-ccx")
def test_a_plastic_plate_stretches_as_in_calculix(found):
    ((*_, factorisations, _, _, _, stretch),) = found("speed.plastic_sample")["rows"]
    assert factorisations <= 6
    assert stretch == approx(1, abs=0.01)


def test_rahman_2006_pipe(found):
    results = found("papers.rahman2006_pipe")
    ((*_, average, _, estimate),) = results["J"]
    assert average == approx(estimate, rel=0.15)
    ((_, _, bivariate, handbook, *_),) = results["rows"]
    assert bivariate == approx(handbook, rel=0.25)


@needs("ccx", "calculix-ccx")
def test_a_block_deforms_as_in_calculix(found):
    assert found("speed.solids")["rows"][0][-1] < 2e-3


@needs_gmsh
def test_phases_at_integration_points_converge_to_a_conforming_mesh(found):
    coarse, fine = found("verification.particles")["rms"]
    assert fine < min(0.01, coarse / 2)


def test_rahman_and_chakraborty_2011_plate(found):
    assert all(low < pf < high for (low, high), pf in found("papers.rahman_chakraborty2011_plate")["pairs"])


def test_rahman_and_chakraborty_2011_block(found):
    samples = found("papers.rahman_chakraborty2011_block")["samples"]
    assert (samples["K_II_at_0"] < 0).all() and (samples["K_II_at_100"] > 0).all()
    K, in_particle = samples["K_I_at_50"], samples["phase_at_50"] == 1
    assert K[~in_particle].mean() == approx(25.1, rel=0.25) and K[in_particle].min() > K[~in_particle].max()


@needs("ccx", "calculix-ccx")
def test_a_block_of_particles_deforms_as_in_calculix(found):
    assert found("speed.multiscale")["row"][-1] < 0.1


@needs_gmsh
def test_belytschko_and_liu_fatigue(found):
    results = found("papers.belytschko_liu_fatigue")
    betas = {name: row[0] for name, row in results["betas"].items()}
    assert betas["all, on the handbook's K"] == approx(2.100, abs=0.01)
    assert betas["all"] < betas["stress"] < betas["C"]
    ((*_, with_inclusion, without),) = results["rows"]
    assert with_inclusion < without


def test_all_kernels_are_within_one_per_cent(found):
    errors = found("verification.kernels")
    assert len(errors) == 4 and max(map(abs, errors.values())) < 0.01


def test_belytschko_and_liu_perturbation(found):
    load, modulus, _, combined = found("papers.belytschko_liu_perturbation")["beam"]
    assert (load[2], load[4]) == approx((load[1], load[3]), rel=0.015) and modulus[2] == 0 and combined[4] < load[4]
