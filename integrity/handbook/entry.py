"""What a handbook entry is."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...formulas import ZERO, Expr, Formula, apply, parse, substitute, symbol


@dataclass
class Entry:
    """Outputs as expressions. Each condition is an expression that is nonzero where its message applies.

    A caution marks use outside the source's range; a fault, a place where the formula means nothing.
    """

    outputs: dict[str, Expr] = field(default_factory=dict)
    cautions: dict[str, Expr] = field(default_factory=dict)
    faults: dict[str, Expr] = field(default_factory=dict)
    severed: Expr = ZERO

    def valid(self, source: str, name: str, value: Expr, low: float, high: float) -> None:
        slack = 1e-9 * (high - low)
        outside = apply("lt", value, low - slack) + apply("lt", high + slack, value)
        self.cautions[f"{name} is outside {low:g} to {high:g}, the range of {source}"] = outside


class Terms(dict[str, Expr]):
    """Named expressions. Calling it reads a formula in those names, as a handbook would print it."""

    def __call__(self, formula: Formula, **more: Expr) -> Expr:
        known: Mapping[str, Expr] = {**self, **more}
        return substitute([parse(formula, known)], {symbol(name): value for name, value in known.items()})[0]

    def let(self, **formulas: Formula) -> None:
        for name, formula in formulas.items():
            self[name] = self(formula)
