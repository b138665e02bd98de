"""Formulas: parsed from text or traced from Python, differentiated exactly, and run over arrays.

Users' formulas and the finite-element integrands are the same kind of object. That is how a
sensitivity passes through a formula for the modulus without anyone writing a derivative.
"""

from .calculus import degree, derivative, gradient, substitute, tangent
from .graph import ONE, ZERO, Expr, apply, as_expr, symbol, symbols_in
from .parser import Formula, check_name, parse
from .program import Program, value_of

__all__ = [
    "ONE",
    "ZERO",
    "Expr",
    "Formula",
    "Program",
    "apply",
    "as_expr",
    "check_name",
    "degree",
    "derivative",
    "gradient",
    "parse",
    "substitute",
    "symbol",
    "symbols_in",
    "tangent",
    "value_of",
]
