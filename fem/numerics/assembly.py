"""The stiffness matrix: the second derivative of a form, added into a sparsity pattern that is made once."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numba import njit

from ...common.arrays import Array
from ...formulas import ZERO, Expr, gradient, tangent
from ...formulas.graph import ONE
from .forms import Form, Regions, placed, read_gauges
from .points import PointProgram, State, fields_in
from .regions import Patch
from .symbols import field_symbol


@lru_cache(maxsize=64)
def _tangent(work: Expr, dim: int, guards: tuple[Expr, ...]) -> tuple[PointProgram, range] | None:
    """The point values of d2(work)/(dv du), for each pair of components i <= k and each pair of slots."""
    used = fields_in([work])
    if "u" not in used:
        return None
    slots = used["u"][1]
    trial, test = ([field_symbol(name, i, slot) for i in range(dim) for slot in slots] for name in "uv")
    forces = gradient(work, test)
    columns = [tangent(forces, {strain: ONE}) for strain in trial]
    # The matrix is symmetric, so each entry is taken from the upper triangle and computed once.
    entries = [
        (i * len(slots) + s, k * len(slots) + t)
        for i, k in zip(*np.triu_indices(dim))
        for s in range(len(slots))
        for t in range(len(slots))
    ]
    return PointProgram([columns[max(entry)][min(entry)] for entry in entries], placed(guards)), slots


class Assembler:
    """Assembles the upper triangle over the free unknowns, column by column.

    `guards` gives, for each region, expressions that are summed over its points on the way.
    """

    def __init__(self, work: Form, regions: Regions, free: Array, guards: Mapping[str, Sequence[Expr]]) -> None:
        dim, self.size = len(free), int(free.sum())
        self.number = np.full(free.shape, -1)
        self.number.T[free.T] = np.arange(self.size)
        self._regions = regions
        self._jobs = []
        for region, (integrand,) in work.terms:
            compiled = _tangent(integrand, dim, tuple(guards.get(region, ()))) if integrand is not ZERO else None
            if compiled:
                program, slots = compiled
                self._jobs += [(region, program, patch, _products(patch, slots)) for patch in regions[region]]

        codes = [self._codes(patch, dim) for _, _, patch, _ in self._jobs]
        entries = np.unique(np.concatenate([np.unique(code[code >= 0]) for code in codes]))
        self.columns, self.rows = np.divmod(entries, self.size)
        self.diagonal = np.flatnonzero(self.rows == self.columns)
        self._routes = [
            (np.flatnonzero(code >= 0).astype(np.uint32), np.searchsorted(entries, code[code >= 0]).astype(np.uint32))
            for code in codes
        ]

    def _codes(self, patch: Patch, dim: int) -> Array:
        """For each entry of the element matrices, its place as column * size + row; -1 if it is not needed."""
        unknown = self.number[:, patch.nodes]
        i, k = np.triu_indices(dim)
        a, b = np.broadcast_arrays(unknown[i][:, :, None], unknown[k][:, None, :])
        needed = (a >= 0) & (b >= 0) & ((a <= b) | (i != k)[:, None, None, None])
        return np.where(needed, np.maximum(a, b) * self.size + np.minimum(a, b), -1).ravel()

    def assemble(self, state: State, values: Array) -> dict[str, Array]:
        """Fill `values` with the entries, and return the sums of the guards."""
        values[:] = 0
        guards: dict[str, Array] = {}
        for (region, program, patch, products), route in zip(self._jobs, self._routes):
            moduli, sums = program.run(patch, state, read_gauges(program.gauges, self._regions, state))
            matrices = products @ moduli.reshape(-1, products.shape[1], patch.nodes.shape[1])
            _add_entries(values, matrices.ravel(), *route)
            guards[region] = guards.get(region, 0) + sums
        return guards


def _products(patch: Patch, slots: range) -> Array:
    """Products of shape functions, which turn point values into element matrices by one matrix product."""
    shapes = patch.shapes[slots.start : slots.stop]
    return np.einsum("spa,tpb->abstp", shapes, shapes).reshape(len(patch.nodes) ** 2, -1)


@njit(cache=True)
def _add_entries(values: Array, entries: Array, sources: Array, targets: Array) -> None:
    for k in range(len(sources)):
        values[targets[k]] += entries[sources[k]]
