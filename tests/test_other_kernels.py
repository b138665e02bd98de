import numpy as np
import pytest
from helpers import CLAMPED, STEEL, TENSION, rewritten
from pytest import approx

from fractura import fem, integrity, meshes
from fractura.common import InputError
from fractura.fem.kernels.galerkin import meshless
from fractura.fem.kernels.galerkin.least_squares import Cloud
from fractura.fem.kernels.galerkin.near_tip import branch_functions, polar

PLATE = {"a": "a", "width": 7, "height": 16}
SHEAR = [fem.Traction("top", ["t", 0])]


def model(kernel, loads=SHEAR, supports=CLAMPED, refinement=1, name="edge_crack", **more):
    part = fem.Part(meshes.specimen(name, refinement), PLATE, fem.Elastic(30e6, "nu"), loads, supports, **more)
    return integrity.KernelModel(part, MEANS, kernel)


MEANS = {"a": 3.5, "t": 1.0, "nu": 0.25}


@pytest.mark.parametrize("kernel", ["enriched", "meshless"])
def test_the_plate_in_shear(kernel):
    found = model(kernel).at(MEANS)
    assert (found["K_I"], found["K_II"]) == approx((34.043, 4.537), rel=0.01)


@pytest.mark.parametrize("kernel", ["enriched", "meshless"])
def test_gradients_agree_with_differences(kernel):
    plate = model(kernel, refinement=0.5)
    slopes = plate.with_slopes(np.array([[MEANS[name] for name in plate.inputs]]), plate.inputs)[1]
    for k, name in enumerate(plate.inputs):
        ahead, behind = (np.array(list(plate.at(MEANS | {name: MEANS[name] + s}).values())) for s in (1e-3, -1e-3))
        assert slopes[:, k, 0] == approx((ahead - behind) / 2e-3, rel=1e-3, abs=1e-7), name


def test_enriched_tips_converge_and_take_two_cracks_and_imposed_displacements():
    errors = [model("enriched", refinement=r).at(MEANS)["K_I"] / 34.043 - 1 for r in (1, 2)]
    assert abs(errors[1]) < abs(errors[0]) / 2
    held = [fem.Support("top", uy=1e-6), fem.Support("bottom", uy=0)]
    part = fem.Part(meshes.specimen("double_edge_crack"), PLATE, STEEL, [], held, "plane_stress")
    assert integrity.KernelModel(part, {"a": 2}, "enriched").gap({"a": 2}) < 0.01


def test_the_meshless_patch_test():
    """A stress along the crack leaves a linear displacement, whether it is imposed or loaded."""
    supports = [fem.Support("right", "1e-3 * x", "-1e-3 * y / 3"), fem.Support("top", ux="1e-3 * x")]
    layout = model("meshless", [fem.Traction("left", [-3.2e4, 0])], supports, 0.5).layout(MEANS)
    system, cloud = meshless.assemble(layout, meshless.plan_for(layout)), Cloud(layout, meshless.plan_for(layout))
    solution = np.linalg.solve(system.matrix, system.forces)
    exact = cloud.positions * [1e-3, -1e-3 / 3]
    assert solution[: exact.size].reshape(-1, 2) / layout.shear == approx(exact, abs=1e-9)


def test_the_meshless_basis_holds_the_singular_field_and_jumps_across_the_crack():
    layout = model("meshless", refinement=0.5).layout(MEANS)
    cloud, ahead = Cloud(layout, meshless.plan_for(layout)), layout.ahead[0]
    at_nodes = branch_functions(*polar(cloud.positions, ahead, cloud.angles), ahead)[0]
    for point, angle in (([0.3, 0.2], 0.5), ([-1.5, 0], 3), ([-1.5, 0], -3)):
        near, values, slopes, _ = cloud.at(np.array([point]), angle)
        exact, exact_slopes = branch_functions(*polar(np.array([point]), ahead, np.array(angle)), ahead)
        assert values @ at_nodes[near] == approx(exact, abs=1e-9)
        assert at_nodes[near].T @ slopes[0] == approx(exact_slopes[0], abs=1e-7)


def test_a_kernel_that_is_off_says_so(fractura):
    path = rewritten("compact_tension", "[model]", '[model]\nkernel = "enriched"\nrefinement = 0.5')
    assert "from the finite elements'" in fractura("solve", path, "--json").json["warnings"][0]


@pytest.mark.parametrize("kernel", ["enriched", "meshless"])
def test_a_kernel_names_the_one_that_can(kernel):
    ductile = fem.RambergOsgood(1, 0.3, sigma0=1, alpha=1, n=3)
    for part in (
        fem.Part(meshes.specimen("edge_crack"), PLATE, ductile, TENSION),
        fem.Part(meshes.specimen("edge_cracked_block", 0.5), PLATE | {"thickness": 1}, STEEL),
        fem.Part(meshes.specimen("edge_crack"), PLATE, STEEL, [fem.Pressure("crack", 1)]),
    ):
        with pytest.raises(InputError, match=f"{kernel} cannot do .*finite_elements"):
            integrity.KernelModel(part, MEANS, kernel)
    with pytest.raises(InputError, match="several tips"):
        integrity.KernelModel(fem.Part(meshes.specimen("centre_crack"), PLATE, STEEL, TENSION), {"a": 1}, "meshless")
