"""A symmetric sparse matrix with one small block for each pair of nodes that share a cell."""

import numpy as np

from ...common.arrays import Array


class BlockMatrix:
    """The upper triangle, column by column. `values[t, i, k]` couples component i of `rows[t]` to k of its column.

    `codes` lists the blocks in order, each as column * count + row. Every node must have its diagonal one.
    """

    def __init__(self, codes: Array, count: int, dim: int) -> None:
        self.count, self.dim = count, dim
        self.rows = (codes % count).astype(np.uint32)
        self.starts = np.searchsorted(codes, np.arange(count + 1) * count)
        self.values = np.zeros((len(codes), dim, dim))
        self.diagonal = self.starts[1:] - 1

    @property
    def columns(self) -> Array:
        return np.repeat(np.arange(self.count), np.diff(self.starts))

    def trace(self) -> float:
        return float(self.values.take(self.diagonal, axis=0).sum(axis=0).trace())
