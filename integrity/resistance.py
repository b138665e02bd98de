"""J-R curves, and how test data say that they rise as constraint is lost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, located
from ..formulas import ZERO, Expr, Formula, parse, symbol

GROWTH = "growth:"  # the crack extension; no user's name can clash with it


@dataclass(frozen=True)
class Resistance:
    """J_R = J_Ic + C * extension**exponent. Each is a formula of the inputs; J_Ic and C may also use Q."""

    J_Ic: Formula
    C: Formula = 0.0
    exponent: Formula = 1.0

    def curve(self) -> Expr:
        parsed = {}
        for name in self.__dataclass_fields__:
            with located(name):
                parsed[name] = parse(getattr(self, name))
        return parsed["J_Ic"] + parsed["C"] * symbol(GROWTH) ** parsed["exponent"]


@dataclass(frozen=True)
class ConstraintFit:
    """A toughness as `at_zero` * (1 + c1 Q + c2 Q^2 ...), with `coefficients` (1, c1, c2 ...).

    `scatter` is the tests' relative deviation about the fit, and `lowest` and `highest` bound their Q.
    """

    at_zero: float
    coefficients: tuple[float, ...]
    scatter: float
    lowest: float
    highest: float

    def formula(self, at_zero: Formula | None = None) -> Expr:
        """The toughness as an expression of Q, with another high-constraint value if one is given.

        Below the lowest Q that was tested it stays level, since no data support a further rise.
        """
        Q, factor = parse(f"max(Q, {self.lowest!r})"), ZERO
        for coefficient in reversed(self.coefficients):
            factor = factor * Q + coefficient
        return parse(self.at_zero if at_zero is None else at_zero) * factor


def fit_constraint(Q: Sequence[float] | Array, toughness: Sequence[float] | Array, degree: int = 1) -> ConstraintFit:
    """Least squares, as in equations 12 and 13 of Rahman and Chen 2000."""
    Q, toughness = np.asarray(Q, dtype=float), np.asarray(toughness, dtype=float)
    if Q.shape != toughness.shape:
        raise InputError(f"there are {len(Q)} values of Q but {len(toughness)} of toughness. Give both for every test.")
    if not 1 <= degree < min(len(np.unique(Q)), len(Q) - 1):
        raise InputError(
            f"degree must be at least 1, and degree {degree} needs {degree + 2} tests at {degree + 1} values of Q."
        )
    coefficients = np.polynomial.polynomial.polyfit(Q, toughness, degree)
    if coefficients[0] <= 0:
        raise InputError("the fit gives a toughness below zero at Q = 0. Lower the degree.")
    misses = toughness / np.polynomial.polynomial.polyval(Q, coefficients) - 1
    scatter = float(np.sqrt(misses @ misses / (len(Q) - degree - 1)))
    return ConstraintFit(
        float(coefficients[0]),
        tuple((coefficients / coefficients[0]).tolist()),
        scatter,
        float(Q.min()),
        float(Q.max()),
    )
