"""Formulas: parsed from text or traced from Python, differentiated exactly, and run over arrays.

Users' formulas and the finite-element integrands are the same kind of object. That is how a
sensitivity passes through a formula for the modulus without anyone writing a derivative.
"""

from .calculus import (
    degree as degree,
    derivative as derivative,
    gradient as gradient,
    substitute as substitute,
    tangent as tangent,
)
from .graph import (
    ONE as ONE,
    ZERO as ZERO,
    Expr,
    apply as apply,
    as_expr as as_expr,
    symbol as symbol,
    symbols_in as symbols_in,
)
from .parser import Formula, check_name as check_name, parse
from .program import Program as Program, value_of as value_of

# The rest serves the other packages, and is no promise.
__all__ = ["Expr", "Formula", "parse"]
