"""Expressions as a graph in which equal sub-expressions are one object."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, Protocol
from weakref import WeakValueDictionary
from zlib import crc32

from ..common.arrays import Array

# "mul" is the user's product and keeps NaN. "scale" is the product that traced code and derivatives
# use: zero times anything is zero, so the branch of a `where` that was not taken cannot spoil a gradient.
_COMMUTATIVE = {"add", "mul", "scale", "min", "max", "eq", "ne"}
_FOLDED: dict[str, Callable[..., float]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "scale": lambda a, b: a * b,
    "div": lambda a, b: a / b if b else a * math.copysign(math.inf, b),
    "neg": lambda a: -a,
}


class Function(Protocol):
    """Python code that an expression can call, such as a look-up in a table. Equal names mean equal functions."""

    @property
    def name(self) -> str: ...

    def __call__(self, args: Sequence[Array], context: Any) -> Array:
        """An argument that is the same at every point has one entry. `context` is that given to the program."""

    def slope(self, i: int, args: Sequence[Expr]) -> Expr:
        """The derivative by argument number `i`."""


class Expr:
    """One node: a number, a symbol, an operation, a call, or the total of its argument over a named region.

    Build nodes with arithmetic, `symbol` and `apply`, never directly.
    """

    __slots__ = ("__weakref__", "args", "function", "name", "op", "rank", "value")

    def __init__(self, op: str, args: tuple[Expr, ...], name: str, value: float) -> None:
        self.op, self.args, self.name, self.value = op, args, name, value
        self.function: Any = None
        # Orders the operands of sums and products alike in every process, so rounding is alike too.
        own = crc32(f"{op} {name}".encode() + struct.pack("d", value))
        self.rank: int = hash((own, *(arg.rank for arg in args)))

    def __add__(self, other: Any) -> Expr:
        return _binary("add", self, other)

    def __sub__(self, other: Any) -> Expr:
        return _binary("sub", self, other)

    def __rsub__(self, other: Any) -> Expr:
        return _binary("sub", other, self)

    def __mul__(self, other: Any) -> Expr:
        return _binary("scale", self, other)

    def __truediv__(self, other: Any) -> Expr:
        # A shared reciprocal is cheaper than repeated division.
        return self * _binary("div", 1.0, other)

    def __rtruediv__(self, other: Any) -> Expr:
        return _binary("scale", other, apply("div", 1.0, self))

    def __pow__(self, other: Any) -> Expr:
        return _binary("pow", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        leaf = self.name if self.op == "symbol" else repr(self.value)
        return f"<{self.op} {self.rank:x}>" if self.args else leaf

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because a long sum would overflow the stack of a recursive pickle.
        nodes = walk([self], into_totals=True)
        index = {node: i for i, node in enumerate(nodes)}
        return _restore, ([(n.op, [index[arg] for arg in n.args], n.function or n.name, n.value) for n in nodes],)


_NODES: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()


def _node(op: str, args: tuple[Expr, ...] = (), name: str = "", value: float = 0.0) -> Expr:
    key = (op, name, value, *map(id, args))
    node = _NODES.get(key)
    return _NODES.setdefault(key, Expr(op, args, name, value)) if node is None else node


def _restore(rows: list[tuple[str, list[int], Any, float]]) -> Expr:
    nodes: list[Expr] = []
    for op, args, name, value in rows:
        operands = tuple(nodes[i] for i in args)
        nodes.append(call(name, operands) if op == "call" else _node(op, operands, name, value))
    return nodes[-1]


def symbol(name: str) -> Expr:
    return _node("symbol", name=name)


def as_expr(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else _node("number", value=float(value))


ZERO, ONE = as_expr(0.0), as_expr(1.0)


def total(region: str, integrand: Expr) -> Expr:
    """The sum of `integrand` over the points of a region, usable as a number in another integrand."""
    return ZERO if integrand is ZERO else _node("total", (integrand,), region)


def call(function: Function, args: Sequence[Expr]) -> Expr:
    node = _node("call", tuple(args), function.name)
    node.function = node.function or function
    return node


def functions_in(*roots: Expr) -> list[Function]:
    return [node.function for node in walk(roots, into_totals=True) if node.op == "call"]


def _binary(op: str, a: Any, b: Any) -> Expr:
    if isinstance(a, (Expr, float, Real)) and isinstance(b, (Expr, float, Real)):
        return apply(op, a, b)  # type: ignore[arg-type]
    return NotImplemented


def apply(op: str, *operands: Expr | float) -> Expr:
    """The operation `op` on the operands, simplified only in ways that cannot change the value."""
    args = tuple(map(as_expr, operands))
    a, b = args[0], args[-1]
    if op in _FOLDED and a.op == b.op == "number":
        return as_expr(_FOLDED[op](*(arg.value for arg in args)))
    if op == "scale" and (a is ZERO or b is ZERO):
        return ZERO
    if (op in ("add", "sub") and b is ZERO) or (op in ("mul", "scale", "div", "pow") and b is ONE):
        return a
    if (op == "add" and a is ZERO) or (op in ("mul", "scale") and a is ONE):
        return b
    if op == "sub" and a is ZERO:
        return apply("neg", b)
    if op == "neg" and a.op == "neg":
        return a.args[0]
    if op in ("add", "sub") and b.op == "neg":
        return apply("sub" if op == "add" else "add", a, b.args[0])
    if op == "add" and a.op == "neg":
        return apply("sub", b, a.args[0])
    if op == "pow" and b.op == "number" and b.value in (2, 3, 4):
        return apply("mul", a, apply("pow", a, b.value - 1))
    if op == "where" and args[1] is args[2] is ZERO:
        return ZERO
    if op in _COMMUTATIVE and a.rank > b.rank:
        args = (b, a)
    return _node(op, args)


def rebuilt(node: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on other arguments."""
    if all(new is old for new, old in zip(args, node.args)):
        return node
    if node.op == "call":
        return call(node.function, args)
    return total(node.name, args[0]) if node.op == "total" else apply(node.op, *args)


def walk(roots: Iterable[Expr], into_totals: bool = False) -> list[Expr]:
    """Every node under the roots, once, each after its arguments."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if into_totals or node.op != "total":
                stack.extend([(arg, False) for arg in node.args if arg not in seen])
    return order


def symbols_in(*roots: Expr) -> list[str]:
    """The names that the expressions use, sorted."""
    return sorted(node.name for node in walk(roots, into_totals=True) if node.op == "symbol")
