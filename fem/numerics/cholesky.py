"""Sparse Cholesky factorisation by CHOLMOD, with the ordering and symbolic analysis done once."""

import numpy as np
from cvxopt import cholmod, matrix as dense, spmatrix
from numba import njit

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ...common.memory import check_memory
from .matrix import BlockMatrix
from .ordering import nested_dissection

SINGULAR = "the stiffness matrix is singular. Check the supports, and that the part is in one piece."


class SingularMatrix(AnalysisError):
    pass


class Cholesky:
    """Solves for the unknowns marked in `free`, indexed [component, node]. `memory` is what it takes, in bytes."""

    def __init__(self, matrix: BlockMatrix, free: Array) -> None:
        self.matrix, self._free, size = matrix, free, int(free.sum())
        self._number = np.full(free.shape, -1)
        self._number.T[free.T] = np.arange(size)
        self._unknowns = np.arange(free.size).reshape(free.shape).T[free.T]
        self.memory, options = 200.0 * matrix.values.size, {}
        if matrix.dim == 3:
            # CHOLMOD's own minimum degree is as good in a plane, and several times worse in a solid.
            order, entries = nested_dissection(matrix)
            self.memory = 60.0 * matrix.values.size + 13 * entries
            check_memory(self.memory, size)
            options["p"] = dense(self._number.T[order][free.T[order]])
        rows, columns, self._places = _entries(matrix.starts, matrix.rows, self._number)
        self._values = dense(1.0, (len(rows), 1))
        self._matrix = spmatrix(self._values, dense(rows), dense(columns), (size, size))
        self._factor = cholmod.symbolic(self._matrix, uplo="U", **options)

    def prepare(self, nodes: Array | None = None) -> None:
        """Take the matrix's present values, and factorise them."""
        self.matrix.values.take(self._places, out=np.asarray(self._values)[:, 0], mode="clip")
        self.factorise()

    def factorise(self) -> None:
        self._matrix.V = self._values
        try:
            cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError:
            raise SingularMatrix(SINGULAR) from None

    def solve(self, forces: Array, rough: bool = False) -> Array:
        """The displacements for forces indexed [case, component, node]."""
        columns = dense(0.0, (len(self._unknowns), len(forces)))
        solutions = np.asarray(columns).T
        solutions[:] = forces.reshape(len(forces), -1).take(self._unknowns, axis=1)
        cholmod.solve(self._factor, columns)
        return solutions.take(self._number, axis=1) * self._free


@njit(cache=True)
def _entries(starts: Array, block_rows: Array, number: Array) -> tuple[Array, Array, Array]:
    """The row and column of each free entry of the upper triangle, and its place among the blocks' values."""
    dim, count = len(number), 0
    found = np.empty((3, len(block_rows) * dim * dim), dtype=np.int64)
    for node in range(len(starts) - 1):
        for k in range(dim):
            for block in range(starts[node], starts[node + 1]):
                for i in range(dim):
                    row, column = number[i, block_rows[block]], number[k, node]
                    if 0 <= row <= column:
                        found[0, count], found[1, count], found[2, count] = row, column, (block * dim + i) * dim + k
                        count += 1
    return found[0, :count].copy(), found[1, :count].copy(), found[2, :count].copy()
