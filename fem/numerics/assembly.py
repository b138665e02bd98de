"""The stiffness matrix: the second derivative of a form, added into a sparsity pattern that is made once."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numba import njit

from ...common.arrays import Array
from ...common.errors import InputError
from ...formulas import ZERO, Expr, gradient, tangent
from ...formulas.graph import ONE
from .forms import Form, Regions, placed, read_gauges
from .matrix import BlockMatrix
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
    """Assembles `matrix` over all `count` nodes, held or not.

    `guards` gives, for each region, expressions that are summed over its points on the way.
    """

    def __init__(
        self, work: Form, regions: Regions, count: int, dim: int, guards: Mapping[str, Sequence[Expr]]
    ) -> None:
        self._regions = regions
        self._jobs = []
        for region, (integrand,) in work.terms:
            compiled = _tangent(integrand, dim, tuple(guards.get(region, ()))) if integrand is not ZERO else None
            if compiled:
                program, slots = compiled
                self._jobs += [(region, program, patch, _products(patch, slots)) for patch in regions[region]]
        if guards.keys() - {job[0] for job in self._jobs}:
            raise InputError("material: it has no stiffness. E must be greater than zero.")
        codes = []
        for _, _, patch, _ in self._jobs:
            a, b = (patch.nodes[local].astype(np.int64) for local in np.triu_indices(len(patch.nodes)))
            codes.append((np.maximum(a, b) * count + np.minimum(a, b)).ravel())
        blocks, places = np.unique(np.concatenate(codes), return_inverse=True)
        self.matrix = BlockMatrix(blocks, count, dim)
        self._routes = np.split(places.astype(np.uint32), np.cumsum([len(code) for code in codes[:-1]]))

    def assemble(self, state: State) -> dict[str, Array]:
        """Fill the matrix, and return the sums of the guards."""
        self.matrix.values[:] = 0
        guards: dict[str, Array] = {}
        for (region, program, patch, products), route in zip(self._jobs, self._routes):
            moduli, sums = program.run(patch, state, read_gauges(program.gauges, self._regions, state))
            matrices = products @ moduli.reshape(-1, products.shape[1], patch.nodes.shape[1])
            _add_blocks(self.matrix.values.ravel(), matrices, patch.nodes, route, (0,) * self.matrix.dim)
            guards[region] = guards.get(region, 0) + sums
        return guards


def _products(patch: Patch, slots: range) -> Array:
    """Products of shape functions, which turn point values into element matrices by one matrix product."""
    shapes = patch.shapes[slots.start : slots.stop]
    return np.einsum("spa,tpb->abstp", shapes, shapes).reshape(len(patch.nodes) ** 2, -1)


@njit(cache=True)
def _add_blocks(values: Array, matrices: Array, nodes: Array, route: Array, axes: tuple[int, ...]) -> None:
    """`matrices` is indexed [pair of components, pair of nodes, cell]. The length of `axes` is compiled in."""
    dim, count, done = len(axes), len(nodes), np.uint64(0)
    for a in range(count):
        for b in range(a, count):
            for cell in range(np.uint64(nodes.shape[1])):
                forward = nodes[a, cell] <= nodes[b, cell]
                upper, lower = np.uint64(a * count + b), np.uint64(b * count + a)
                upper, lower = (upper, lower) if forward else (lower, upper)
                block, pair = route[done + cell] * dim * dim, 0
                for i in range(dim):
                    for k in range(i, dim):
                        values[np.uint64(block + i * dim + k)] += matrices[pair, upper, cell]
                        if k > i:
                            values[np.uint64(block + k * dim + i)] += matrices[pair, lower, cell]
                        pair += 1
            done += np.uint64(nodes.shape[1])
