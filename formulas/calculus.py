"""Exact derivatives and substitution on expression graphs."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence

from .graph import ONE, ZERO, Expr, apply, as_expr, rebuilt, total, walk

STEPS = frozenset({"lt", "le", "eq", "ne", "sign", "floor", "ceil", "rint"})

# The slope of f = op(a), from a and f.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "sqrt": lambda a, f: 0.5 / f,
    "exp": lambda a, f: f,
    "log": lambda a, f: 1 / a,
    "sin": lambda a, f: apply("cos", a),
    "cos": lambda a, f: -apply("sin", a),
    "tan": lambda a, f: 1 + f * f,
    "asin": lambda a, f: 1 / apply("sqrt", 1 - a * a),
    "acos": lambda a, f: -1 / apply("sqrt", 1 - a * a),
    "atan": lambda a, f: 1 / (1 + a * a),
    "sinh": lambda a, f: apply("cosh", a),
    "cosh": lambda a, f: apply("sinh", a),
    "tanh": lambda a, f: 1 - f * f,
    "erf": lambda a, f: 2 / math.sqrt(math.pi) * apply("exp", -a * a),
    "abs": lambda a, f: apply("where", apply("lt", a, 0), -1, 1),
}


def _chain(node: Expr, i: int, change: Expr) -> Expr:
    """`change` times the partial derivative of `node` by its argument number `i`."""
    op, a, b = node.op, node.args[0], node.args[-1]
    if op == "add":
        return change
    if op in ("sub", "neg"):
        return change if op == "sub" and i == 0 else -change
    if op in ("mul", "scale"):
        return change * node.args[1 - i]
    if op == "div":
        return change / b if i == 0 else -(change * (node / b))
    if op == "pow":
        return change * (b * a ** (b - 1) if i == 0 else node * apply("log", a))
    if op == "atan2":
        return change * ((b if i == 0 else -a) / (a * a + b * b))
    if op in ("min", "max"):
        first = apply("le", a, b) if op == "min" else apply("le", b, a)
        return change * (first if i == 0 else 1 - first)
    if op == "call":
        return change * node.function.slope(i, node.args)
    if op == "softening":
        return change * _softening_slope(node, i)
    if op == "where":
        return ZERO if i == 0 else apply("where", a, *((change, 0) if i == 1 else (0, change)))
    return ZERO if op in STEPS else change * _SLOPES[op](a, node)


def _softening_slope(k: Expr, i: int) -> Expr:
    """By implicit differentiation of the equation that the machine solves."""
    _, n, p, q, r = k.args
    f = 1 / (1 + k)
    relief = 1 / (1 + r * f)
    across, half = q * relief * relief, 0.5 * (n - 1)
    size, share = f * f * (p + across), k * half / (p + across)
    slopes = (
        size**half,
        0.5 * k * apply("log", size),
        share,
        share * relief * relief,
        -2 * share * across * f * relief,
    )
    return slopes[i] / (1 + (n - 1) * k * f * (1 - across / (p + across) * r * f * relief))


def tangent(roots: Sequence[Expr], changes: Mapping[Expr, Expr], into_totals: bool = False) -> list[Expr]:
    """Forward mode: how each root changes when each given symbol changes by the given amount."""
    change = dict(changes)
    for node in walk(roots, into_totals):
        if node in change:
            continue
        if node.op == "total":
            change[node] = total(node.name, change[node.args[0]]) if into_totals else ZERO
            continue
        result = ZERO
        for i, arg in enumerate(node.args):
            if change[arg] is not ZERO:
                result = result + _chain(node, i, change[arg])
        change[node] = result
    return [change[root] for root in roots]


def derivative(root: Expr, by: Expr) -> Expr:
    return tangent([root], {by: ONE})[0]


def gradient(root: Expr, by: Sequence[Expr]) -> list[Expr]:
    """Reverse mode: the derivatives of one root by many symbols, at a cost that ignores their count."""
    active = set(by)
    order = walk([root])
    for node in order:
        if node.op != "total" and not active.isdisjoint(node.args):
            active.add(node)
    weight = {root: ONE}
    for node in reversed(order):
        if node.op != "total" and weight.get(node, ZERO) is not ZERO:
            for i, arg in enumerate(node.args):
                if arg in active:
                    weight[arg] = weight.get(arg, ZERO) + _chain(node, i, weight[node])
    return [weight.get(leaf, ZERO) for leaf in by]


def substitute(roots: Sequence[Expr], replacements: Mapping[Expr, Expr | float]) -> list[Expr]:
    new = {old: as_expr(value) for old, value in replacements.items()}
    for node in walk(roots, into_totals=True):
        if node not in new:
            new[node] = rebuilt(node, [new[arg] for arg in node.args])
    return [new[root] for root in roots]


def degree(roots: Sequence[Expr], names: Collection[str]) -> float:
    """The highest polynomial degree of the roots in the named symbols; infinite if not polynomial."""
    found: dict[Expr, float] = {}
    for node in walk(roots, into_totals=True):
        of_args = [found[arg] for arg in node.args]
        if not any(of_args):
            found[node] = float(node.op == "symbol" and node.name in names)
        elif node.op in ("mul", "scale"):
            found[node] = sum(of_args)
        elif (
            node.op in ("add", "sub", "neg", "total")
            or (node.op == "div" and not of_args[1])
            or (node.op == "where" and not of_args[0])
        ):
            found[node] = max(of_args)
        else:
            found[node] = math.inf
    return max((found[root] for root in roots), default=0.0)


def has_steps(roots: Sequence[Expr], names: Collection[str]) -> bool:
    """Whether a root may jump as one of the named symbols varies."""
    steps = [node.args for node in walk(roots) if node.op in STEPS]
    return degree([arg for args in steps for arg in args], names) > 0
