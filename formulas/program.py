"""Expressions made ready to run: instructions for the machine, with any calls to Python between them."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..common.arrays import Array
from .graph import Expr, rebuilt, symbol, walk
from .instructions import Instructions


class Program:
    """Evaluates `outputs` at many points and sums `summed` over them.

    `varying` lists the symbols that have a value at each point, one input row each. `uniform` lists the other leaves.
    """

    def __init__(self, outputs: Sequence[Expr], varying: Sequence[Expr], summed: Sequence[Expr] = ()) -> None:
        # A symbol stands for each call's result. Calls are made in stages, since one may need another.
        plain: dict[Expr, Expr] = {}
        depth: dict[Expr, int] = {}
        per_point, order = set(varying), walk([*outputs, *summed])
        calls = [node for node in order if node.op == "call"]
        for node in order if calls else ():
            args = () if node.op == "total" else node.args
            depth[node] = max((depth[arg] for arg in args), default=0) + (node.op == "call")
            per_point.update([node] * (not per_point.isdisjoint(args)))
            if node.op == "call":
                plain[node] = symbol(f"call:{calls.index(node)}")
            else:
                plain[node] = rebuilt(node, [plain[arg] for arg in args])
        self._results = {node: plain[node] for node in calls}
        self._rows = {node: len(varying) + k for k, node in enumerate(node for node in calls if node in per_point)}
        rows = [*varying, *(plain[node] for node in self._rows)]
        self._stages = []
        for level in sorted({depth[node] for node in calls}):
            mine = [node for node in calls if depth[node] == level]
            needed = list(dict.fromkeys(arg for node in mine for arg in node.args))
            groups = [[arg for arg in needed if (arg in per_point) == varies] for varies in (True, False)]
            self._stages.append((mine, [(g, Instructions([plain[arg] for arg in g], rows)) for g in groups]))
        self._last = Instructions([plain.get(e, e) for e in outputs], rows, [plain.get(e, e) for e in summed])
        used = [leaf for _, parts in self._stages for _, code in parts for leaf in code.uniform] + self._last.uniform
        self.uniform = [leaf for leaf in dict.fromkeys(used) if leaf not in self._results.values()]

    def run(self, inputs: Array, uniform: Sequence[float] = (), context: Any = None) -> tuple[Array, Array]:
        """The outputs (one row each) and the sums, for inputs with one column a point."""
        if not self._stages:
            return self._last.run(inputs, uniform)
        known = dict(zip(self.uniform, uniform))
        inputs = np.vstack([inputs, np.empty((len(self._rows), inputs.shape[1]))])
        for calls, parts in self._stages:
            found: dict[Expr, Array] = {}
            for (args, code), points in zip(parts, (inputs, inputs[:, :1])):
                found.update(zip(args, code.run(points, [known[leaf] for leaf in code.uniform])[0]))
            for node in calls:
                result = node.function([found[arg] for arg in node.args], context)
                if node in self._rows:
                    inputs[self._rows[node]] = result
                else:
                    known[self._results[node]] = result.item()
        return self._last.run(inputs, [known[leaf] for leaf in self._last.uniform])


@lru_cache(maxsize=256)
def _program(roots: tuple[Expr, ...]) -> tuple[Program, list[str]]:
    names = [node.name for node in walk(roots) if node.op == "symbol"]
    return Program(roots, [symbol(name) for name in names]), names


def value_of(roots: Sequence[Expr], values: Mapping[str, Array | float], count: int = 1) -> Array:
    """The expressions (one row each) at `count` points, from a number or a row of values for each name."""
    program, names = _program(tuple(roots))
    inputs = np.empty((len(names), count))
    for i, name in enumerate(names):
        inputs[i] = values[name]
    return program.run(inputs)[0]
