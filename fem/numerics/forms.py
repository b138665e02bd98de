"""Sums of integrals, and their exact derivatives by nodal fields and by numbers.

Nearly everything the kernel needs is such a derivative: the load vector is that of virtual work by the
virtual displacement, K on every domain is that of the interaction integral by the domain's weight, and a
shape sensitivity is that by the node positions.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...common.arrays import Array
from ...formulas import ZERO, Expr, as_expr, gradient, substitute, symbol, symbols_in, tangent
from ...formulas.graph import walk
from .points import PointProgram, State, add_to_nodes, fields_in
from .regions import Region
from .symbols import COORDINATES, field_symbol, field_symbols

Regions = Mapping[str, Region]

_POSITION = {symbol(name): field_symbol("X", i) for i, name in enumerate(COORDINATES)}


def placed(expressions: Sequence[Expr]) -> list[Expr]:
    """The expressions with x, y and z read from the field of node positions, X."""
    return substitute(expressions, _POSITION)


@dataclass(frozen=True)
class Form:
    """`size` quantities. Each term names a region and gives one integrand for each quantity.

    An integrand may use a gauge: the `total` of another over some region, such as the length of a boundary.
    """

    size: int
    terms: tuple[tuple[str, tuple[Expr, ...]], ...]

    @staticmethod
    def of(size: int, terms: Iterable[tuple[str, Sequence[Expr | float]]]) -> "Form":
        merged: dict[str, list[Expr]] = {}
        for region, integrands in terms:
            merged[region] = [a + as_expr(b) for a, b in zip(merged.get(region, [ZERO] * size), integrands)]
        return Form(size, tuple((r, tuple(placed(e))) for r, e in merged.items() if any(i is not ZERO for i in e)))

    @property
    def integrands(self) -> list[Expr]:
        return [integrand for _, integrands in self.terms for integrand in integrands]

    def mapped(self, change: Callable[[Sequence[Expr]], Sequence[Expr]]) -> "Form":
        size = len(change([ZERO] * self.size))
        return Form.of(size, ((region, change(integrands)) for region, integrands in self.terms))

    def repeated(self, cases: Sequence[Mapping[Expr, Expr | float]]) -> "Form":
        """All quantities once for each set of replacements. What the cases share is computed once."""
        return self.mapped(lambda integrands: [new for case in cases for new in substitute(integrands, case)])

    def varied(self, changes: Mapping[Expr, Expr]) -> "Form":
        return self.mapped(lambda integrands: tangent(integrands, changes, into_totals=True))


@dataclass(frozen=True)
class Integrals:
    values: Array  # [quantity]
    by_field: dict[str, Array]  # [quantity, component, node]
    by_number: Array  # [quantity, number]


class _Term:
    """One term compiled for the derivatives asked of it."""

    def __init__(self, integrands: tuple[Expr, ...], fields: tuple[str, ...], numbers: tuple[str, ...]) -> None:
        used = fields_in(integrands)
        spans = {name: used[name] for name in fields if name in used}
        gauges = [node for node in walk(integrands) if node.op == "total"]
        self.moving_gauges = tuple(
            gauge for gauge in gauges if any(s.split(":")[0] in fields + numbers for s in symbols_in(gauge))
        )
        uniform = [*map(symbol, numbers), *self.moving_gauges]
        nodal = [s for name, span in spans.items() for s in field_symbols(name, *span)]
        slopes = [dict(zip(uniform + nodal, gradient(integrand, uniform + nodal))) for integrand in integrands]

        outputs: list[Expr] = []
        self.blocks: list[tuple[str, range, Array, Array, slice]] = []
        for name, (components, slots) in spans.items():
            first, pairs = len(outputs), []
            for k, slope in enumerate(slopes):
                for component in range(components):
                    rows = [slope[field_symbol(name, component, slot)] for slot in slots]
                    if any(row is not ZERO for row in rows):
                        outputs += rows
                        pairs.append((k, component))
            if pairs:
                quantities, axes = np.array(pairs).T
                self.blocks.append((name, slots, quantities, axes, slice(first, len(outputs))))
        # The integrand's own value is often the dearest part, and is not wanted beside a nodal vector.
        table = [[ZERO if fields else f, *(slope[s] for s in uniform)] for f, slope in zip(integrands, slopes)]
        self.shape = (len(integrands), 1 + len(uniform))
        self.present = np.flatnonzero([entry is not ZERO for row in table for entry in row])
        self.program = PointProgram(outputs, [entry for row in table for entry in row if entry is not ZERO])


_term = lru_cache(maxsize=512)(_Term)


@lru_cache(maxsize=256)
def _gauge_form(gauges: tuple[Expr, ...]) -> Form:
    rows = [(gauge.name, [g.args[0] if g is gauge else ZERO for g in gauges]) for gauge in gauges]
    return Form.of(len(gauges), rows)


def read_gauges(gauges: tuple[Expr, ...], regions: Regions, state: State) -> dict[Expr, float]:
    found = {g: state.shapes[id(regions), g] for g in gauges if (id(regions), g) in state.shapes}
    if missing := tuple(gauge for gauge in gauges if gauge not in found):
        found |= zip(missing, integrate(_gauge_form(missing), regions, state).values.tolist())
        state.shapes.update({(id(regions), gauge): found[gauge] for gauge in missing if _is_shape(gauge)})
    return found


@lru_cache(maxsize=1024)
def _is_shape(gauge: Expr) -> bool:
    return all(name.startswith(("X:", "cell:")) for name in symbols_in(gauge))


def integrate(
    form: Form, regions: Regions, state: State, fields: Mapping[str, int] | None = None, numbers: Sequence[str] = ()
) -> Integrals:
    """The form's derivatives by `numbers` and by `fields` (name to components), or with no fields its values."""
    fields = fields or {}
    count = state.fields["X"].shape[1]
    sums = np.zeros((form.size, 1 + len(numbers)))
    vectors = {name: np.zeros((form.size, components, count)) for name, components in fields.items()}
    gauges: dict[Expr, float] = {}
    for region, integrands in form.terms:
        if not regions[region]:
            continue
        term = _term(integrands, tuple(fields), tuple(numbers))
        gauges |= read_gauges(tuple(g for g in term.program.gauges if g not in gauges), regions, state)
        table = np.zeros(term.shape)
        for patch in regions[region]:
            outputs, totals = term.program.run(patch, state, gauges)
            table.ravel()[term.present] += totals
            for name, slots, quantity, component, rows in term.blocks:
                target = vectors[name].reshape(-1, count)
                add_to_nodes(target, quantity * fields[name] + component, patch, slots, outputs[rows])
        sums += table[:, : sums.shape[1]]
        if term.moving_gauges:
            by_gauge = table[:, sums.shape[1] :]
            inner = integrate(_gauge_form(term.moving_gauges), regions, state, fields, numbers)
            sums[:, 1:] += by_gauge @ inner.by_number
            for name, vector in vectors.items():
                vector += (by_gauge @ inner.by_field[name].reshape(by_gauge.shape[1], -1)).reshape(vector.shape)
    return Integrals(sums[:, 0], vectors, sums[:, 1:])
