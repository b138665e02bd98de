"""The compiled loops of the multigrid solver. Each reads the upper triangle of a 3 by 3 `BlockMatrix` once."""

import numpy as np
from numba import njit

from ...common.arrays import Array

Triple = tuple[float, float, float]


@njit(cache=True, inline="always")
def _gather(rows: Array, blocks: Array, first: int, last: int, x: Array) -> Triple:
    """The blocks of one column, transposed, times x."""
    a = b = c = 0.0
    for t in range(np.uint64(first), np.uint64(last)):
        p, q, r = x[rows[t], 0], x[rows[t], 1], x[rows[t], 2]
        a += blocks[t, 0, 0] * p + blocks[t, 1, 0] * q + blocks[t, 2, 0] * r
        b += blocks[t, 0, 1] * p + blocks[t, 1, 1] * q + blocks[t, 2, 1] * r
        c += blocks[t, 0, 2] * p + blocks[t, 1, 2] * q + blocks[t, 2, 2] * r
    return a, b, c


@njit(cache=True, inline="always")
def _scatter(rows: Array, blocks: Array, first: int, last: int, p: float, q: float, r: float, y: Array) -> None:
    """Add to y the blocks of one column times (p, q, r)."""
    for t in range(np.uint64(first), np.uint64(last)):
        for i in range(3):
            y[rows[t], i] += blocks[t, i, 0] * p + blocks[t, i, 1] * q + blocks[t, i, 2] * r


@njit(cache=True)
def multiply(starts: Array, rows: Array, blocks: Array, x: Array) -> Array:
    y = np.empty_like(x)
    for n in range(len(x)):
        y[n, 0], y[n, 1], y[n, 2] = _gather(rows, blocks, starts[n], starts[n + 1], x)
        _scatter(rows, blocks, starts[n], starts[n + 1] - 1, x[n, 0], x[n, 1], x[n, 2], y)
    return y


@njit(cache=True)
def forward(starts: Array, rows: Array, blocks: Array, inverses: Array, forces: Array) -> tuple[Array, Array]:
    """A Gauss-Seidel sweep from rest, and the forces that it leaves."""
    x, left = np.empty_like(forces), np.zeros_like(forces)
    for n in range(len(x)):
        a, b, c = _gather(rows, blocks, starts[n], starts[n + 1] - 1, x)
        a, b, c = forces[n, 0] - a, forces[n, 1] - b, forces[n, 2] - c
        for i in range(3):
            x[n, i] = inverses[n, i, 0] * a + inverses[n, i, 1] * b + inverses[n, i, 2] * c
        _scatter(rows, blocks, starts[n], starts[n + 1] - 1, -x[n, 0], -x[n, 1], -x[n, 2], left)
    return x, left


@njit(cache=True)
def backward(starts: Array, rows: Array, blocks: Array, inverses: Array, forces: Array, x: Array) -> None:
    left = forces.copy()
    for n in range(len(x) - 1, -1, -1):
        a = b = c = 0.0
        # Downward like the columns, so that memory is read in one direction and can be fetched ahead.
        for back in range(np.uint64(starts[n + 1] - starts[n])):
            t = np.uint64(starts[n + 1] - 1) - back
            p, q, r = x[rows[t], 0], x[rows[t], 1], x[rows[t], 2]
            a += blocks[t, 0, 0] * p + blocks[t, 1, 0] * q + blocks[t, 2, 0] * r
            b += blocks[t, 0, 1] * p + blocks[t, 1, 1] * q + blocks[t, 2, 1] * r
            c += blocks[t, 0, 2] * p + blocks[t, 1, 2] * q + blocks[t, 2, 2] * r
        a, b, c = left[n, 0] - a, left[n, 1] - b, left[n, 2] - c
        for i in range(3):
            x[n, i] += inverses[n, i, 0] * a + inverses[n, i, 1] * b + inverses[n, i, 2] * c
        _scatter(rows, blocks, starts[n], starts[n + 1] - 1, -x[n, 0], -x[n, 1], -x[n, 2], left)


@njit(cache=True)
def hold(starts: Array, rows: Array, blocks: Array, free: Array) -> None:
    """Cut every held unknown off from the others."""
    for n in range(len(free)):
        for t in range(starts[n], starts[n + 1]):
            for i in range(3):
                for k in range(3):
                    if not (free[rows[t], i] and free[n, k]) and (rows[t] != n or i != k):
                        blocks[t, i, k] = 0.0


@njit(cache=True)
def restrict(parents: Array, shares: Array, fine: Array, count: int) -> Array:
    coarse = np.zeros((3, count))
    for n in range(len(fine)):
        for i in range(3):
            coarse[i, parents[n, 0]] += (1 - shares[n]) * fine[n, i]
            coarse[i, parents[n, 1]] += shares[n] * fine[n, i]
    return coarse


@njit(cache=True)
def prolong(parents: Array, shares: Array, coarse: Array, fine: Array) -> None:
    for n in range(len(fine)):
        for i in range(3):
            fine[n, i] += (1 - shares[n]) * coarse[i, parents[n, 0]] + shares[n] * coarse[i, parents[n, 1]]


@njit(cache=True)
def coarsen(
    starts: Array,
    rows: Array,
    blocks: Array,
    parents: Array,
    shares: Array,
    to_starts: Array,
    to_rows: Array,
    to: Array,
) -> None:
    """Galerkin's coarse matrix."""
    to[:] = 0.0
    for n in range(len(parents)):
        for t in range(starts[n], starts[n + 1]):
            m = rows[t]
            for side in range(1 + (shares[m] != 0)):
                for other in range(1 + (shares[n] != 0)):
                    weight = (shares[m] if side else 1 - shares[m]) * (shares[n] if other else 1 - shares[n])
                    row, column = parents[m, side], parents[n, other]
                    place, low = to_starts[max(row, column)], min(row, column)
                    while to_rows[place] < low:
                        place += 1
                    for i in range(3):
                        for k in range(3):
                            if row <= column:
                                to[place, i, k] += weight * blocks[t, i, k]
                            if row >= column and m != n:
                                to[place, k, i] += weight * blocks[t, i, k]
