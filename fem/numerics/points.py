"""From nodes to integration points and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numba import njit

from ...common.arrays import Array
from ...formulas import Expr, Program
from ...formulas.graph import walk
from .regions import Patch
from .symbols import field_parts, field_symbols


@dataclass(frozen=True)
class State:
    """Nodal fields, indexed [component, node], and numbers by name. `shapes` remembers what holds for a whole
    analysis.
    """

    fields: Mapping[str, Array]
    numbers: Mapping[str, float]
    shapes: dict[Any, Any] = field(default_factory=dict)

    def plus(self, numbers: Mapping[str, float] | None = None, **fields: Array) -> "State":
        return State({**self.fields, **fields}, {**self.numbers, **numbers} if numbers else self.numbers, self.shapes)


def fields_in(expressions: Sequence[Expr]) -> dict[str, tuple[int, range]]:
    """For each field that is used: how many components, and which slots."""
    found: dict[str, list[tuple[int, int]]] = {}
    for node in walk(expressions):
        if parts := field_parts(node):
            found.setdefault(parts[0], []).append(parts[1:])
    spans = {name: np.array(found[name]).T for name in sorted(found)}
    return {name: (int(c.max()) + 1, range(slots.min(), slots.max() + 1)) for name, (c, slots) in spans.items()}


class PointProgram:
    """A program whose inputs are interpolated from nodal fields."""

    def __init__(self, outputs: Sequence[Expr], summed: Sequence[Expr] = ()) -> None:
        self._fields = fields_in([*outputs, *summed])
        data = [node for node in walk([*outputs, *summed]) if node.op == "symbol" and node.name.startswith("cell:")]
        self._data = [node.name.removeprefix("cell:") for node in data]
        varying = [s for name, span in self._fields.items() for s in field_symbols(name, *span)] + data
        self._rows = len(varying)
        self._program = Program(outputs, varying, summed)
        self._uniform = [node if node.args else node.name for node in self._program.uniform]
        self.gauges = tuple(node for node in self._program.uniform if node.op == "total")

    def run(self, patch: Patch, state: State, gauges: Mapping[Expr, float]) -> tuple[Array, Array]:
        inputs = np.empty((self._rows, patch.size))
        row = 0
        for name, (components, slots) in self._fields.items():
            at_nodes = state.fields[name][:components].take(patch.nodes, axis=1)
            block = inputs[row : row + components * len(slots)]
            np.matmul(patch.table(slots), at_nodes, out=block.reshape(components, -1, at_nodes.shape[2]))
            row += len(block)
        for i, name in enumerate(self._data):
            inputs[row + i] = patch.data[name]
        uniform = [state.numbers[key] if isinstance(key, str) else gauges[key] for key in self._uniform]
        return self._program.run(inputs, uniform, state)


def add_to_nodes(target: Array, rows: Array, patch: Patch, slots: range, at_points: Array) -> None:
    """The transpose of interpolation: add point values, `len(slots)` rows for each row of `target` named."""
    table = patch.table(slots)
    _add_rows(target, rows, patch.nodes, table.T @ at_points.reshape(len(rows), len(table), -1))


@njit(cache=True)
def _add_rows(target: Array, rows: Array, nodes: Array, values: Array) -> None:
    for k in range(len(rows)):
        row = target[rows[k]]
        for a in range(nodes.shape[0]):
            for cell in range(nodes.shape[1]):
                row[np.uint64(nodes[a, cell])] += values[k, a, cell]
