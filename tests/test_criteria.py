import numpy as np
import pytest
from helpers import CLAMPED, TENSION, plate
from hypothesis import given, strategies as st
from pytest import approx

from fractura import fem, integrity
from fractura.integrity import mixed_mode


@pytest.mark.parametrize(
    ("K_I", "K_II", "angle"), [(1, 1, -53.13), (0, 1, -70.53), (1, 0, 0), (1, -1, 53.13), (0, 0, 0)]
)
def test_hoop_stress_angles(K_I, K_II, angle):
    assert mixed_mode(K_I, K_II)[1] == approx(angle, abs=0.005)


@given(st.floats(-1, 5), st.floats(-5, 5))
def test_K_eff_is_the_largest_hoop_stress(K_I, K_II):
    t = np.linspace(-np.pi, np.pi, 20001)
    hoop = np.cos(t / 2) * (K_I * np.cos(t / 2) ** 2 - 1.5 * K_II * np.sin(t))
    assert mixed_mode(K_I, K_II)[0] == approx(hoop.max(), abs=1e-6)


@pytest.mark.parametrize("criterion", ["hoop_stress", "energy_release", "strain_energy_density"])
def test_every_criterion_is_K_I_in_mode_I_and_even_in_K_II(criterion):
    K_eff, angle = mixed_mode([2, 1, 1], [0, 0.7, -0.7], criterion)
    assert (K_eff[0], angle[0], K_eff[1], angle[1]) == approx((2, 0, K_eff[2], -angle[2]))


def test_pure_shear_by_energy_release_is_amestoy_and_leblonds():
    K_eff, angle = mixed_mode(0, 1, "energy_release")
    assert (1 / K_eff, angle) == approx((0.812, -75.8), rel=2e-3)


@pytest.mark.parametrize("nu", [0.1, 0.3, 0.45])
def test_pure_shear_by_strain_energy_density_is_sihs(nu):
    K_eff, angle = mixed_mode(0, 1, "strain_energy_density", 3 - 4 * nu)
    assert np.cos(np.radians(angle)) == approx((1 - 2 * nu) / 3)
    assert 1 / K_eff == approx(np.sqrt(3 * (1 - 2 * nu) / (2 - 2 * nu - nu**2)))


def test_a_bare_name_is_the_worst_tip():
    loads = [fem.Traction("top", [0, "1 + x / 4"])]
    outputs = integrity.CrackModel(plate("centre_crack", loads, CLAMPED, a=1, width=4, height=8), {}).assess().outputs
    assert outputs["K_I"] == outputs["K_I_right"] > outputs["K_I_left"]
    assert outputs["T"] == outputs["T_right"]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"loads": [fem.Pressure("crack", -1)]}, "overlap"),
        ({"material": fem.Elastic("where(x > 0.03, 1, 9)", 0.3)}, "jumps"),
        ({"material": fem.Elastic("5 + 4 * tanh(300 * (x - 0.05))", 0.3)}, "differ"),
        ({"loads": TENSION}, None),
        ({"loads": [fem.Temperature(50)]}, None),
    ],
)
def test_warnings(changes, warning):
    warnings = integrity.CrackModel(plate(a=0.5, width=1, height=2, **changes), {}).assess().warnings
    assert any(warning in text for text in warnings) if warning else not warnings
