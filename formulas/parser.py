"""Text to expression. The grammar is arithmetic and a fixed list of functions, so a formula cannot run code."""

import math
import re
from collections.abc import Callable, Collection
from functools import reduce
from numbers import Real

from ..common.errors import InputError, unknown
from .graph import Expr, apply, as_expr, symbol

Formula = str | float | Expr

MAX_LENGTH = 20_000
MAX_DEPTH = 100

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{_NAME}|\*\*|[<>=!]=|\S)")


def _round(x: Expr, digits: Expr | float = 0) -> Expr:
    shift = apply("pow", 10, digits)
    return apply("div", apply("rint", apply("mul", x, shift)), shift)


def _plain(op: str) -> Callable[..., Expr]:
    return lambda *args: apply(op, *args)


_ONE_ARGUMENT = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh erf abs sign floor ceil"
# name: (fewest arguments, most arguments, builder)
FUNCTIONS: dict[str, tuple[int, float, Callable[..., Expr]]] = {
    **{name: (1, 1, _plain(name)) for name in _ONE_ARGUMENT.split()},
    **{f"arc{name}": (1, 1, _plain(f"a{name}")) for name in ("sin", "cos", "tan")},
    "ln": (1, 1, _plain("log")),
    "log10": (1, 1, lambda x: apply("div", apply("log", x), math.log(10))),
    "log2": (1, 1, lambda x: apply("div", apply("log", x), math.log(2))),
    "sec": (1, 1, lambda x: 1 / apply("cos", x)),
    "radians": (1, 1, lambda x: x * (math.pi / 180)),
    "degrees": (1, 1, lambda x: x * (180 / math.pi)),
    "round": (1, 2, _round),
    "atan2": (2, 2, _plain("atan2")),
    "pow": (2, 2, _plain("pow")),
    "hypot": (2, 2, lambda a, b: apply("sqrt", a**2 + b**2)),
    "min": (1, math.inf, lambda *args: reduce(_plain("min"), args)),
    "max": (1, math.inf, lambda *args: reduce(_plain("max"), args)),
    "where": (3, 3, _plain("where")),
}
_COMPARISONS: dict[str, Callable[..., Expr]] = {
    "<": _plain("lt"),
    "<=": _plain("le"),
    ">": lambda a, b: apply("lt", b, a),
    ">=": lambda a, b: apply("le", b, a),
    "==": _plain("eq"),
    "!=": _plain("ne"),
}
_HINTS = {"^": " Write ** for a power.", "=": " Write == to compare.", ",": " Decimals take a point."}
_HINTS |= dict.fromkeys("\u2013\u2212", " That is a dash; type a plain minus sign.")


class _Parser:
    """Recursive descent with Python's precedence."""

    def __init__(self, text: str, names: Collection[str] | None) -> None:
        self.names = names
        self.tokens = [(match[1], match.start(1)) for match in _TOKEN.finditer(text.rstrip())] + [("", len(text))]
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[self.position][0]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][0]

    def unexpected(self, wanted: str) -> InputError:
        token, column = self.tokens[self.position]
        found = f"{token[:30]!r} at character {column + 1}" if token else "the end"
        return InputError(f"expected {wanted} but found {found}.{_HINTS.get(token, '')}")

    def expect(self, token: str) -> None:
        if self.next != token:
            raise self.unexpected(f"'{token}'" if token else "an operator")
        self.take()

    def comparison(self) -> Expr:
        left, tests = self.sum(), []
        while self.next in _COMPARISONS:
            compare, right = _COMPARISONS[self.take()], self.sum()
            tests.append(compare(left, right))
            left = right
        return reduce(_plain("mul"), tests) if tests else left

    def sum(self) -> Expr:
        result = self.product()
        while self.next in ("+", "-"):
            result = apply("add" if self.take() == "+" else "sub", result, self.product())
        return result

    def product(self) -> Expr:
        result = self.signed()
        while self.next in ("*", "/"):
            result = apply("mul" if self.take() == "*" else "div", result, self.signed())
        return result

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep. Move parts of it into variables.")
        if self.next in ("+", "-"):
            result = -self.signed() if self.take() == "-" else self.signed()
        else:
            result = self.atom()
            if self.next == "**":
                self.take()
                result = result ** self.signed()
        self.depth -= 1
        return result

    def atom(self) -> Expr:
        if self.next == "(":
            self.take()
            result = self.comparison()
            self.expect(")")
            return result
        if re.match(r"\.?[0-9]", self.next):
            return _number(float(self.take()))
        if not re.fullmatch(_NAME, self.next):
            raise self.unexpected("a number, a name or '('")
        name = self.take()
        if self.next == "(":
            return self.call(name)
        if name == "pi":
            return as_expr(math.pi)
        if self.names is not None and name not in self.names:
            raise unknown("name", name, self.names)
        return symbol(name)

    def call(self, name: str) -> Expr:
        if name not in FUNCTIONS:
            raise unknown("function", name, FUNCTIONS)
        self.take()
        args = [self.comparison()]
        while self.next == ",":
            self.take()
            args.append(self.comparison())
        self.expect(")")
        fewest, most, build = FUNCTIONS[name]
        if not fewest <= len(args) <= most:
            count = fewest if fewest == most else f"{fewest} or {most}"
            raise InputError(f"{name}() takes {count} argument(s), not {len(args)}.")
        return build(*args)


def _number(value: float) -> Expr:
    if not abs(value) <= 1e308:
        raise InputError("a number must be finite.")
    return as_expr(value)


def parse(formula: Formula, names: Collection[str] | None = None) -> Expr:
    """The expression for a number or a formula. If `names` is given, any other name is an error."""
    if isinstance(formula, Expr):
        return formula
    if isinstance(formula, Real) and not isinstance(formula, bool):
        return _number(formula)
    if not isinstance(formula, str):
        raise InputError(f"expected a number or a formula in quotes, not {formula!r}.")
    if len(formula) > MAX_LENGTH:
        raise InputError(f"a formula may have {MAX_LENGTH:,} characters, and this has {len(formula):,}.")
    parser = _Parser(formula, names)
    try:
        result = parser.comparison()
        parser.expect("")
    except InputError as error:
        shown = formula if len(formula) <= 80 else formula[:77] + "..."
        raise InputError(f'in the formula "{shown}": {error}') from None
    return result


def check_name(name: str) -> None:
    """Refuse a name that a formula could not refer to."""
    if not re.fullmatch(_NAME, name) or name == "pi":
        raise InputError(
            f"'{name}' cannot be a name. Use letters, digits and underscores, start with a letter, and avoid 'pi'."
        )
