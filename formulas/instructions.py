"""Expressions compiled to instructions for the machine."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ..common.arrays import Array
from . import machine
from .graph import Expr, walk

_CODE = {name: code for code, name in enumerate(machine.OPERATIONS)}
_Step = tuple[str, Expr | int, tuple[Expr, ...]]


class Instructions:
    """Evaluates `outputs` at many points and sums `summed` over them.

    `varying` lists the symbols that have a value at each point, one input row each. Every other leaf
    has one value for all points; `uniform` lists those, and what depends on them alone is computed once.
    """

    def __init__(self, outputs: Sequence[Expr], varying: Sequence[Expr], summed: Sequence[Expr] = ()) -> None:
        self._counts = len(outputs), len(summed)
        row = {leaf: i for i, leaf in enumerate(varying)}
        order = walk([*outputs, *summed])
        per_point = set(row)
        for node in order:
            if node.op != "total" and not per_point.isdisjoint(node.args):
                per_point.add(node)

        once = [node for node in order if node not in per_point]
        self.uniform = [node for node in once if node.op in ("symbol", "total")]
        slot = {node: i for i, node in enumerate(dict.fromkeys(self.uniform + once))}
        self._scalars = np.array([node.value for node in slot]).reshape(-1, 1)
        self._setup = _table(
            [[_CODE[n.op], slot[n], *(slot[arg] for arg in n.args)] for n in once if n.args and n.op != "total"]
        )

        steps = _steps(order, per_point, outputs, summed)
        shared = list(dict.fromkeys(arg for _, _, args in steps for arg in args if arg not in per_point))
        self._shared = np.array([slot[node] for node in shared], dtype=np.int64)
        self._code, self._size = _allocate(steps, shared, row)

    def run(self, inputs: Array, uniform: Sequence[float] = ()) -> tuple[Array, Array]:
        """The outputs (one row each) and the sums, for inputs with one column a point."""
        scalars = self._scalars.copy()
        scalars[: len(self.uniform), 0] = uniform
        outputs = np.empty((self._counts[0], inputs.shape[1]))
        inputs = np.ascontiguousarray(inputs, dtype=float)
        sums = machine.run(self._setup, scalars, self._shared, self._code, self._size, inputs, outputs, self._counts[1])
        return outputs, sums


def _table(lines: list[list[int]]) -> Array:
    return np.array([line + line[-1:] * (7 - len(line)) for line in lines], dtype=np.uint32).reshape(-1, 7)


def _steps(order: list[Expr], per_point: set[Expr], outputs: Sequence[Expr], summed: Sequence[Expr]) -> list[_Step]:
    """The per-point work in order, with a product that is used once fused into the sum that uses it."""
    uses = Counter([*outputs, *summed, *(arg for node in order if node in per_point for arg in node.args)])
    deliveries: dict[Expr, list[_Step]] = {}
    for op, nodes in (("store", outputs), ("sum", summed)):
        for i, node in enumerate(nodes):
            deliveries.setdefault(node, []).append((op, i, (node,)))
    steps: list[_Step] = []
    fused: set[Expr | int] = set()
    for node in order:
        delivery = deliveries.get(node, [])
        if node.op == "scale" and node in per_point and uses[node] == 1 and delivery and delivery[0][0] == "sum":
            steps.append(("scale_sum", delivery[0][1], node.args))
            continue
        if node in per_point:
            step: _Step = (node.op if node.args else "load", node, node.args)
            if node.op in ("add", "sub"):
                for i, arg in enumerate(node.args):
                    if arg.op == "scale" and uses[arg] == 1 and arg in per_point:
                        op = "scale_add" if node.op == "add" else ("scale_sub", "sub_scale")[i]
                        step = (op, node, (*arg.args, node.args[1 - i]))
                        fused.add(arg)
                        break
            steps.append(step)
        steps += delivery
    return [step for step in steps if step[1] not in fused]


def _allocate(steps: list[_Step], shared: list[Expr], row: Mapping[Expr, int]) -> tuple[Array, int]:
    """Give each value a register, reusing those whose last reader has run."""
    register = {node: i for i, node in enumerate(shared)}
    last_read = {arg: i for i, (_, _, args) in enumerate(steps) for arg in args}
    size, lines = len(shared), []
    free: list[int] = []
    for i, (op, target, args) in enumerate(steps):
        operands = [register[arg] for arg in args]
        if isinstance(target, Expr):
            if not free:
                free.append(size)
                size += 1
            register[target] = free.pop()
            lines.append([_CODE[op], register[target], *(operands or [row[target]])])
        else:
            lines.append([_CODE[op], target, *operands])
        # Freed only now: a loop that wrote over its own operand would not vectorise.
        free += [register[a] for a in dict.fromkeys(args) if last_read[a] == i and register[a] >= len(shared)]
    return _table(lines), size
