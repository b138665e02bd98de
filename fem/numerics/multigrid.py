"""Conjugate gradients for large solids, preconditioned on two levels.

The coarse level is the same mesh with linear elements, and is factorised. A Gauss-Seidel sweep to each side of it
smooths the rest. A sweep cannot mend what a long thin element lacks along its length, so the midside nodes of long
edges, and of curved ones, stay in the coarse level. So do the quarter points, without which the steps grow in number
as the wedges at a front narrow.
"""

import numpy as np
from scipy import sparse

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ...meshes import Mesh
from ...meshes.elements import ELEMENTS
from . import sweeps
from .cholesky import Cholesky
from .matrix import BlockMatrix

_SLENDER = 8.0  # an edge is long if it is this many times the shortest of one of its cells
_TOLERANCE = 1e-9  # of the displacements, in the energy norm
_MOST_STEPS = 600


def _coarse_parents(mesh: Mesh, nodes: Array, stiff: Array | list[int]) -> tuple[Array, Array]:
    """For each node, the two coarse nodes that it follows, and the share of the second."""
    start, end, middle = mesh.edges.T
    chord, offset = nodes[end] - nodes[start], nodes[middle] - nodes[start]
    length = np.zeros(len(nodes))
    length[middle] = np.linalg.norm(chord, axis=1)
    along = (offset * chord).sum(axis=1) / length[middle] ** 2
    kept = np.ones(len(nodes), dtype=bool)
    kept[middle] = np.linalg.norm(offset - along[:, None] * chord, axis=1) > 0.01 * length[middle]
    kept[middle[abs(along - 0.5) > 0.2]] = True
    for kind, cells in mesh.cells.items():
        middles = cells[:, ELEMENTS[kind].corners :]
        kept[middles[length[middles] > _SLENDER * length[middles].min(axis=1, keepdims=True)]] = True
    kept[stiff] = True
    parents, shares = np.tile(np.arange(len(nodes)), (2, 1)).T.copy(), np.zeros(len(nodes))
    dropped = ~kept[middle]
    parents[middle[dropped]], shares[middle[dropped]] = mesh.edges[dropped, :2], along[dropped]
    return (np.cumsum(kept) - 1)[parents], shares


class Multigrid:
    """Used as `Cholesky` is. `steps` counts the iterations of the last solve.

    The nodes `stiff` are tied by springs that no sweep could loosen, so they stay in the coarse level.
    """

    def __init__(
        self, matrix: BlockMatrix, free: Array, mesh: Mesh, nodes: Array | None, stiff: Array | list[int]
    ) -> None:
        self._stiff = stiff
        self.matrix, self._free, self._mesh, self.steps = matrix, np.ascontiguousarray(free.T), mesh, 0
        self._parents = np.zeros(0)
        if nodes is not None:
            self._coarsen(nodes)

    def _coarsen(self, nodes: Array) -> None:
        parents, self._shares = _coarse_parents(self._mesh, nodes, self._stiff)
        if np.array_equal(parents, self._parents):
            return
        self._parents, count, matrix = parents, int(parents.max()) + 1, self.matrix
        spread = sparse.csr_array((np.ones(parents.size, bool), parents.ravel(), np.arange(0, parents.size + 1, 2)))
        pattern = spread.T @ sparse.csr_array((np.ones(len(matrix.rows), bool), matrix.rows, matrix.starts)) @ spread
        columns, rows = sparse.tril(pattern + pattern.T).coords
        coarse = BlockMatrix(np.sort(columns.astype(np.int64) * count + rows), count, 3)
        self._coarse = Cholesky(coarse, np.ones((3, count), dtype=bool))
        self.memory = 30.0 * matrix.values.size + self._coarse.memory

    def prepare(self, nodes: Array) -> None:
        """Take the matrix's present values. `nodes` decides which edges count as long."""
        self._coarsen(nodes)
        fine, coarse = self.matrix, self._coarse.matrix
        sweeps.hold(fine.starts, fine.rows, fine.values, self._free)
        sweeps.coarsen(
            fine.starts, fine.rows, fine.values, self._parents, self._shares, coarse.starts, coarse.rows, coarse.values
        )
        self._coarse.prepare()
        self._inverses = np.linalg.inv(fine.values[fine.diagonal])

    def _cycle(self, forces: Array) -> Array:
        matrix = self.matrix.starts, self.matrix.rows, self.matrix.values
        motion, left = sweeps.forward(*matrix, self._inverses, forces)
        coarse = sweeps.restrict(self._parents, self._shares, left, self._coarse.matrix.count)
        sweeps.prolong(self._parents, self._shares, self._coarse.solve(coarse[None])[0], motion)
        sweeps.backward(*matrix, self._inverses, forces, motion)
        return motion

    def _solve(self, forces: Array, tolerance: float) -> Array:
        solution, direction = np.zeros_like(forces), self._cycle(forces)
        first = work = np.vdot(forces, direction)
        for self.steps in range(_MOST_STEPS):
            if work <= tolerance**2 * first:
                return solution * self._free
            push = sweeps.multiply(self.matrix.starts, self.matrix.rows, self.matrix.values, direction)
            length = work / np.vdot(push, direction)
            solution += length * direction
            forces -= length * push
            motion = self._cycle(forces)
            previous, work = work, np.vdot(forces, motion)
            direction = motion + work / previous * direction
        raise AnalysisError(
            'the iterative solver did not converge, as happens when nu is very near 0.5. Set solver = "direct".'
        )

    def solve(self, forces: Array, rough: bool = False) -> Array:
        tolerance = 3e-3 if rough else _TOLERANCE
        return np.array([self._solve(np.ascontiguousarray(case.T) * self._free, tolerance).T for case in forces])
