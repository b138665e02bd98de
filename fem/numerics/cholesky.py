"""Sparse Cholesky factorisation by CHOLMOD, with the ordering and symbolic analysis done once."""

import numpy as np
from cvxopt import cholmod, matrix, spmatrix

from ...common.arrays import Array
from ...common.errors import AnalysisError


class SingularMatrix(AnalysisError):
    pass


class Cholesky:
    """For an upper triangle listed column by column. Write the entries into `values`, then factorise."""

    def __init__(self, rows: Array, columns: Array, size: int) -> None:
        self._entries = matrix(1.0, (len(rows), 1))
        self.values = np.asarray(self._entries)[:, 0]
        self._matrix = spmatrix(self._entries, matrix(rows), matrix(columns), (size, size))
        self._factor = cholmod.symbolic(self._matrix, uplo="U")

    def factorise(self) -> None:
        self._matrix.V = self._entries
        try:
            cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError:
            raise SingularMatrix(
                "the stiffness matrix is singular. Check the supports, and that the part is in one piece."
            ) from None

    def solve(self, loads: Array) -> Array:
        """The solutions for right-hand sides given one to a row."""
        columns = matrix(0.0, loads.shape[::-1])
        solutions = np.asarray(columns).T
        solutions[:] = loads
        cholmod.solve(self._factor, columns)
        return solutions
