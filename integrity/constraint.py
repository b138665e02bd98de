"""The constraint parameter Q: how far the opening stress at r = 2 J / sigma0 is from that of small-scale yielding.

The reference is a boundary-layer solution with no T-stress (O'Dowd and Shih 1991). In units of the stress at
which plastic and elastic strain are equal, it depends on n and nu alone. It is solved at fixed values of those,
once each, and interpolated, so that Q costs a sample nothing and is smooth in every input.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from .. import fem, meshes
from ..common.arrays import Array
from ..fem.numerics.forms import Form, integrate
from ..fem.physics.crack_integrals import opening_stress
from ..fem.physics.tip_fields import AT_TIP
from ..formulas import Formula, parse, symbol
from .handbook.entry import Terms

LOWEST_N = 2.0
_RADII = np.linspace(np.log(2e-5), np.log(5.0), 50)  # logarithms, in units of E J / stress^2
_STEPS = (0.025, 0.05)  # between the solved values of 1/n and of nu


def boundary_layer(
    material: fem.Elastic, K: Formula, T: Formula = 0.0, radius: Formula = 1.0, refinement: float = 1
) -> fem.Part:
    """A half disc in plane strain whose rim has the displacements of the elastic K and T fields."""
    t = Terms(
        x=symbol("x"), y=symbol("y"), K=parse(K), T=parse(T), E=material.constants["E"], nu=material.constants["nu"]
    )
    t.let(turn="atan2(y, x)", size="K * (1 + nu) / E * sqrt(hypot(x, y) / (2 * pi)) * (3 - 4*nu - cos(turn))")
    rim = fem.Support(
        "rim",
        t("size * cos(turn / 2) + T * (1 - nu**2) / E * x"),
        t("size * sin(turn / 2) - T * nu * (1 + nu) / E * y"),
    )
    return fem.Part(
        meshes.specimen("boundary_layer", refinement),
        {"radius": radius},
        material,
        (),
        [fem.Support("ligament", uy=0), rim],
    )


@cache
def _layer() -> tuple[fem.Analysis, Form]:
    # The rim is ten thousand plastic zones away.
    part = boundary_layer(fem.RambergOsgood(1, "nu", sigma0=1, alpha=1, n="n"), K=1, radius=1500)
    analysis = fem.Analysis(part, {"n": 10, "nu": 0.3})
    zone = analysis.system.equations.zones["zone 0"]
    return analysis, Form.of(1, [("tip", [opening_stress(zone, symbol("r")) * AT_TIP])])


@cache
def _curve(i: int, j: int) -> Any:
    """The reference stress against the logarithm of the radius, at one solved n and nu."""
    from scipy.interpolate import CubicSpline

    analysis, probe = _layer()
    solution = analysis.solve({"n": 1 / (i * _STEPS[0]), "nu": j * _STEPS[1]})
    regions = solution.equations.tips["tip"].regions
    states = (solution.state.plus({"r": solution.tip.J * np.exp(radius)}) for radius in _RADII)
    return CubicSpline(_RADII, [integrate(probe, regions, state).values[0] for state in states])


def _stencil(position: Array, lowest: int, highest: int) -> Iterator[tuple[Array, Array, Array]]:
    """Cubic interpolation: four solved values for each position, each with its weight and that weight's slope."""
    first = np.clip(np.floor(position + 1e-9).astype(int) - 1, lowest, highest - 3)
    for k in range(4):
        basis = np.polynomial.Polynomial.fromroots([m for m in range(4) if m != k])
        yield first + k, basis(position - first) / basis(k), basis.deriv()(position - first) / basis(k)


def reference_stress(constants: Array, with_slopes: tuple[bool, bool] = (False, False)) -> tuple[Array, Array]:
    """The small-scale-yielding stress over sigma0, for rows of E, nu, sigma0, alpha and n. NaN if out of reach.

    Also its derivatives by those five. `with_slopes` asks for those by n and by nu,
    which need further boundary layers.
    """
    E, nu, sigma0, alpha, n = constants.T[:5]
    value, slopes = np.full(len(E), np.nan), np.zeros((len(E), 5))
    with np.errstate(all="ignore"):
        scale = alpha ** (-1 / (n - 1))
        radius = np.log(2 * scale**2 * sigma0 / E)
    known = np.flatnonzero((n >= LOWEST_N) & (nu >= 0) & (radius > _RADII[0]) & (radius < _RADII[-1]))
    E, nu, sigma0, alpha, n, scale, radius = (column[known] for column in (E, nu, sigma0, alpha, n, scale, radius))
    stress, by_radius, by_inverse, by_nu = sums = np.zeros((4, len(known)))
    for i, along, along_slope in _stencil(1 / n / _STEPS[0], 1, 20):
        for j, across, across_slope in _stencil(nu / _STEPS[1], 0, 9):
            weights = np.array(
                [along * across] * 2 + [along_slope * across * with_slopes[0], along * across_slope * with_slopes[1]]
            )
            weights[abs(weights) < 1e-11] = 0
            for pair in {*zip(i[weights.any(axis=0)].tolist(), j[weights.any(axis=0)].tolist())}:
                mine, curve = (i == pair[0]) & (j == pair[1]), _curve(*pair)
                sums[:, mine] += weights[:, mine] * [curve(radius[mine], order) for order in (0, 1, 0, 0)]
    value[known] = scale * stress
    by_scale = scale * (stress + 2 * by_radius)  # by its logarithm
    by_n = by_scale * np.log(alpha) / (n - 1) ** 2 - scale * by_inverse / (_STEPS[0] * n**2)
    slopes[known] = np.transpose(
        [
            -scale * by_radius / E,
            scale * by_nu / _STEPS[1],
            scale * by_radius / sigma0,
            -by_scale / (alpha * (n - 1)),
            by_n,
        ]
    )
    return value, slopes
