"""Mixed-mode criteria: the direction in which a crack kinks, and the mode I factor that is as severe.

Each takes K_I, K_II and Kolosov's constant as expressions, and gives the quantity that the crack seeks to
make largest as a function of the angle, and K_eff there. Angles are anticlockwise from straight ahead.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ..common.arrays import Array
from ..common.errors import located, unknown
from ..formulas import Expr, apply, derivative, gradient, symbol, value_of

_K_I, _K_II, _KAPPA, _ANGLE = map(symbol, ("K_I", "K_II", "kappa", "angle"))
_COS, _SIN = apply("cos", _ANGLE), apply("sin", _ANGLE)


def _hoop_stress() -> tuple[Expr, Expr]:
    """Erdogan and Sih 1963."""
    half = apply("cos", 0.5 * _ANGLE)
    hoop = half * (_K_I * half * half - 1.5 * _K_II * _SIN)
    return hoop, apply("max", hoop, 0)


def _energy_release() -> tuple[Expr, Expr]:
    """The energy release rate of a short kink, from Amestoy and Leblond's (1992) series for its factors."""
    m, pi = _ANGLE / math.pi, math.pi

    def series(first: int, coefficients: Sequence[float]) -> Expr:
        total = 0 * m
        for coefficient in reversed(coefficients):
            total = total * (m * m) + coefficient
        return total * m if first else total

    f11 = [1, -3 * pi**2 / 8, pi**2 - 5 * pi**4 / 128, pi**2 / 9 - 11 * pi**4 / 72 + 119 * pi**6 / 15360]
    f12 = [-3 * pi / 2, 10 * pi / 3 + pi**3 / 16, -2 * pi - 133 * pi**3 / 180 + 59 * pi**5 / 1280]
    f21 = [pi / 2, -4 * pi / 3 - pi**3 / 48, -2 * pi / 3 + 13 * pi**3 / 30 - 59 * pi**5 / 3840]
    f22 = [1, -4 - 3 * pi**2 / 8, 8 / 3 + 29 * pi**2 / 18 - 5 * pi**4 / 128]
    f22 += [-32 / 15 - 4 * pi**2 / 9 - 1159 * pi**4 / 7200 + 119 * pi**6 / 15360]
    opening = series(0, [*f11, 5.07790, -2.88312, -0.0925, 2.996]) * _K_I
    opening += series(1, [*f12, 12.313906, -7.32433, 1.5793, 4.0216]) * _K_II
    sliding = series(1, [*f21, -6.176023, 4.44112, -1.5340, -2.0700]) * _K_I
    sliding += series(0, [*f22, 10.58254, -4.78511, -1.8804, 7.280]) * _K_II
    release = opening * opening + sliding * sliding
    return release, apply("sqrt", release)


def _strain_energy_density() -> tuple[Expr, Expr]:
    """Sih 1974: the crack runs where the density is least, and breaks when it is there what it is in mode I."""
    density = (
        (1 + _COS) * (_KAPPA - _COS) * _K_I * _K_I
        + 2 * _SIN * (2 * _COS - _KAPPA + 1) * _K_I * _K_II
        + ((_KAPPA + 1) * (1 - _COS) + (1 + _COS) * (3 * _COS - 1)) * _K_II * _K_II
    )
    return -density, apply("sqrt", density / (2 * (_KAPPA - 1)))


CRITERIA: dict[str, Callable[[], tuple[Expr, Expr]]] = {
    "hoop_stress": _hoop_stress,
    "energy_release": _energy_release,
    "strain_energy_density": _strain_energy_density,
}


@cache
def _expressions(criterion: str) -> tuple[list[Expr], list[Expr]]:
    """The slope and bend of the measure in the angle; then K_eff and the angle's derivatives at its peak."""
    if criterion not in CRITERIA:
        with located("criterion"):
            raise unknown("criterion", criterion, CRITERIA)
    measure, effective = CRITERIA[criterion]()
    slope = derivative(measure, _ANGLE)
    bend, inputs = derivative(slope, _ANGLE), [_K_I, _K_II, _KAPPA]
    turning = [-part / bend * (180 / math.pi) for part in gradient(slope, inputs)]
    return [slope, bend], [effective, *gradient(effective, inputs), *turning]


def mixed_mode(
    K_I: Array | float, K_II: Array | float, criterion: str = "hoop_stress", kappa: Array | float = 1.8
) -> tuple[Array, Array]:
    """K_eff and the kink angle in degrees. `kappa` is 3 - 4 nu in plane strain, (3 - nu)/(1 + nu) in plane stress."""
    return mixed_mode_with_slopes(K_I, K_II, criterion, kappa)[:2]


def mixed_mode_with_slopes(
    K_I: Array | float, K_II: Array | float, criterion: str, kappa: Array | float
) -> tuple[Array, Array, Array]:
    """Also the derivatives of those two by K_I, K_II and kappa, indexed [which, by which, ...]."""
    newton, results = _expressions(criterion)
    shape = np.broadcast(K_I, K_II, kappa).shape
    K_I, K_II, kappa = (np.broadcast_to(np.asarray(v, dtype=float), shape).ravel() for v in (K_I, K_II, kappa))
    closed = (K_I < 0) & (criterion != "hoop_stress")
    # Energy is positive whatever the sign of K_I, but a crack that is pressed shut is not driven by it.
    K_I = np.where(closed, 0, K_I)
    angle = 2 * np.arctan2(-2 * K_II, K_I + np.sqrt(K_I**2 + 8 * K_II**2)) + 0.0
    values = {"K_I": K_I, "K_II": K_II, "kappa": kappa, "angle": angle}
    if criterion != "hoop_stress":
        # The hoop-stress angle is within about 20 degrees of the others. A fixed count keeps results repeatable.
        for _ in range(12):
            slope, bend = value_of(newton, values, len(angle))
            angle += np.clip(np.divide(slope, abs(bend), out=np.zeros_like(slope), where=bend != 0), -0.15, 0.15)
    effective, *rest = value_of(results, values, len(angle))
    slopes = np.nan_to_num(rest, posinf=0, neginf=0).reshape(2, 3, -1)
    slopes[:, 0, closed] = 0
    return effective.reshape(shape), np.degrees(angle).reshape(shape), slopes.reshape(2, 3, *shape)
