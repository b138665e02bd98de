"""The fits of Rahman and Chen 2000 for three-point bending in plane strain: J (Appendix A) and Q (Appendix B)."""

from collections.abc import Sequence

from ...formulas import ZERO, Expr
from .entry import Entry, Terms

# [power of n][power of a/W, from 1]
_D = (
    (12.592, -47.842, 92.090, -86.553, 31.712),
    (-0.801, 2.119, -3.762, 2.269, 0.230),
    (-0.009, 0.285, -0.911, 1.229, -0.610),
    (0.001, -0.013, 0.040, -0.052, 0.024),
)
# The paper's F, G and H: [power of n][power of a/W][power of J / (min(a, b) sigma0), from 1]
_E = (
    (
        (-26.35, -2578.81, 121245),
        (-297.63, 62155.60, -2101770),
        (1665.14, -251662.00, 7941150),
        (-1663.03, 239361.00, -7431860),
    ),
    (
        (-6.69, 432.16, -12720.90),
        (53.39, -5889.46, 196497.00),
        (-203.17, 24868.90, -795823.00),
        (202.16, -25376.70, 791575.00),
    ),
    ((0.23, -16.23, 511.42), (-1.84, 230.53, -8082.77), (7.89, -1030.58, 33684.10), (-8.33, 1084.07, -34116.90)),
)

# The paper prints no ranges. These are where its fits still follow the tables and finite elements.
LARGEST_DEFORMATION = 0.02


def _polynomial(coefficients: Sequence[Expr | float], x: Expr) -> Expr:
    total = ZERO
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def h1(ratio: Expr, n: Expr) -> Expr:
    """Equation A6."""
    return _polynomial([_polynomial([0, *row], ratio) for row in _D], n)


def constraint(deformation: Expr, ratio: Expr, n: Expr) -> Expr:
    """Equation B1."""
    return _polynomial(
        [_polynomial([_polynomial([0, *row], deformation) for row in matrix], ratio) for matrix in _E], n
    )


def plastic_part(t: Terms, entry: Entry, state: str) -> Expr:
    t["h1"] = h1(t["ratio"], t["n"])
    t.let(limit="1.455 * (width - a)**2 * thickness * sigma0 / span")
    t.let(plastic="alpha * sigma0**2 / E * (width - a) * h1 * abs(force / limit)**(n + 1)")
    t.let(deformation="(elastic + plastic) / (min(a, width - a) * sigma0)")
    # Past its data the cubic runs away, so Q is held at its last value there.
    entry.outputs["Q"] = constraint(t(f"min(deformation, {LARGEST_DEFORMATION})"), t["ratio"], t["n"])
    source = "Rahman and Chen's fits"
    entry.valid(source, "a/width", t["ratio"], 0.05, 0.7)
    entry.valid(source, "n", t["n"], 5, 15)
    entry.valid(
        f"{source} (Q is held at its last value)",
        "J / (min(a, width - a) sigma0)",
        t["deformation"],
        0,
        LARGEST_DEFORMATION,
    )
    entry.faults["Rahman and Chen's fit for h1 is negative here, far outside its data. Use three_point_bend"] = t(
        "h1 <= 0"
    )
    return t["plastic"]
