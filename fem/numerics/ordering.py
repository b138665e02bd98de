"""An order of elimination for a solid mesh, and the size of the factor that it leads to."""

import numpy as np
from numba import njit

from ...common.arrays import Array
from .matrix import BlockMatrix


def nested_dissection(matrix: BlockMatrix) -> tuple[Array, float]:
    """The nodes in order, by METIS, and the number of entries in the Cholesky factor."""
    import pymetis
    from scipy import sparse

    upper = sparse.csr_array((np.ones(len(matrix.rows), dtype=bool), matrix.rows, matrix.starts))
    graph = upper != upper.T
    order = np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0])
    return order, _fill(graph.indptr, graph.indices, order, np.argsort(order)) * float(matrix.dim**2)


@njit(cache=True)
def _fill(starts: Array, neighbours: Array, order: Array, rank: Array) -> int:
    """Each row of the factor is the union of its entries' paths up the elimination tree (Liu 1990)."""
    parent, seen, count = np.full(len(order), -1), np.full(len(order), -1), len(order)
    for row in range(len(order)):
        for entry in range(starts[order[row]], starts[order[row] + 1]):
            column = rank[neighbours[entry]]
            while column < row and seen[column] != row:
                seen[column] = row
                count += 1
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
    return count
