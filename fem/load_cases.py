"""Superposition: inputs that only scale loads need not reach the solver.

The solver finds the response to each such input at one, and to whatever load is left when all are zero.
K and T are sums of those responses. J is quadratic, so it takes one term for each pair.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from ..common.arrays import Array
from ..formulas import ONE, ZERO, Expr, degree, substitute, symbol, tangent
from ..formulas.graph import walk
from .numerics.forms import Form
from .numerics.symbols import field_symbols, renamed

MAX_SCALES = 4  # each costs every solve a substitution, and J grows with the square

AT_REST = dict.fromkeys(field_symbols("u"), ZERO)


@dataclass(frozen=True)
class LoadCases:
    """`switches` are tests on the inputs, such as the sign of a pin load, whose outcome the solver must be told."""

    scales: tuple[str, ...] = ()
    has_rest: bool = True
    switches: tuple[Expr, ...] = ()

    @property
    def count(self) -> int:
        return len(self.scales) + self.has_rest

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations_with_replacement(range(self.count), 2))

    def frozen(self, form: Form) -> Form:
        """The form with each switch read from a number of its own."""
        return form.repeated([{test: symbol(f"switch {i}") for i, test in enumerate(self.switches)}])

    def factors(self, scales: Array) -> Array:
        """The multiple of each case, indexed [sample, case], from the scales indexed [sample, scale]."""
        return np.column_stack([scales, np.ones((len(scales), int(self.has_rest)))])

    def _unit(self, case: int) -> dict[Expr, Expr]:
        return {symbol(name): ONE if i == case else ZERO for i, name in enumerate(self.scales)}

    def _origin(self) -> dict[Expr, Expr]:
        """Every input at zero, and the displacement of whatever load is left."""
        return self._unit(-1) | (renamed("u", f"u{self.count - 1}") if self.has_rest else AT_REST)

    def _slope(self, integrands: Sequence[Expr], case: int) -> Sequence[Expr]:
        if case == len(self.scales):
            return integrands
        return tangent(integrands, self._unit(case) | renamed("u", f"u{case}"), into_totals=True)

    def linear(self, integrands: Sequence[Expr]) -> list[Expr]:
        """Integrands that are linear in load and displacement, once for each case with the field u0, u1..."""
        return substitute([e for case in range(self.count) for e in self._slope(integrands, case)], self._origin())

    def quadratic(self, integrand: Expr) -> list[Expr]:
        """The coefficient of each pair's product of factors."""
        terms = []
        for i, j in self.pairs:
            second = self._slope(self._slope([integrand], i), j)[0]
            terms.append(second * 0.5 if i == j < len(self.scales) else second)
        return substitute(terms, self._origin())


def find_load_cases(work: Form, imposed: Form, candidates: Sequence[str]) -> LoadCases:
    """The candidates in which load and displacement together enter linearly."""
    integrands = work.integrands + imposed.integrands[::2]
    switches = tuple(
        node
        for node in walk(integrands, into_totals=True)
        if node.op == "lt" and node.args[1] is ZERO and _uses_only(node, candidates)
    )
    integrands = substitute(integrands, {test: symbol("switch") for test in switches})
    displacement = [s.name for s in AT_REST]
    scales: list[str] = []
    for name in candidates:
        linear = degree(integrands, [name]) == 1 and degree(integrands, [*displacement, *scales, name]) == 1
        if linear and len(scales) < MAX_SCALES:
            scales.append(name)
    rest = _zeroed(integrands, [*AT_REST, *map(symbol, scales)])
    return LoadCases(tuple(scales), rest or not scales, switches)


def _uses_only(root: Expr, names: Sequence[str]) -> bool:
    return all(node.op != "total" and (node.op != "symbol" or node.name in names) for node in walk([root]))


def _zeroed(roots: Sequence[Expr], symbols: Sequence[Expr]) -> bool:
    """Whether anything may be left of the roots when the symbols are zero."""
    zero = {ZERO, *symbols}
    for node in walk(roots, into_totals=True):
        found = [arg in zero for arg in node.args]
        if (
            (node.op in ("mul", "scale") and any(found))
            or (node.op in ("add", "sub", "neg", "total") and all(found))
            or (node.op == "div" and found[0])
            or (node.op == "where" and all(found[1:]))
        ):
            zero.add(node)
    return not zero.issuperset(roots)


@dataclass(frozen=True)
class CaseForms:
    """Each has a quantity for every case. `start` is the virtual work at the imposed displacements alone."""

    work: Form
    start: Form
    imposed: Form
    conflict: Form


@lru_cache(maxsize=128)
def case_forms(cases: LoadCases, work: Form, supports: Form) -> CaseForms:
    work, supports = cases.frozen(work).mapped(cases.linear), cases.frozen(supports)
    imposed = supports.mapped(lambda e: cases.linear(e[:1]))
    at_rest = {s: ZERO for case in range(cases.count) for s in field_symbols(f"u{case}")}
    start = work if imposed.terms else work.repeated([at_rest])
    return CaseForms(work, start, imposed, supports.mapped(lambda e: cases.quadratic(e[1])))


@lru_cache(maxsize=128)
def case_integrals(cases: LoadCases, integrals: Form) -> Form:
    """K_I, K_II and T for every case, then J for every pair."""
    return cases.frozen(integrals).mapped(lambda e: cases.linear(e[:-1]) + cases.quadratic(e[-1]))
