"""Solving those kernels' systems, and their adjoint sensitivities (Belytschko and Liu 1992, section 6.3)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import splu

from ....common.arrays import Array
from ..stepping import STEP
from .layout import Layout


@dataclass(frozen=True)
class Linear:
    """`readers` times the solution gives K_I and K_II at each tip."""

    matrix: Any
    forces: Array
    readers: Array


def with_slopes(
    assemble: Callable[[Layout], Linear], layout: Layout, stepped: Iterable[Layout]
) -> tuple[Array, list[Array]]:
    """K, and its derivatives on the same factorisation. A step in the crack's length is a virtual extension."""
    system = assemble(layout)
    if sparse.issparse(system.matrix):
        factors = splu(sparse.csc_array(system.matrix), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        solution, adjoints = factors.solve(system.forces), factors.solve(system.readers.T.copy(), "T").T
    else:
        both = lu_factor(system.matrix)
        solution, adjoints = lu_solve(both, system.forces), lu_solve(both, system.readers.T, 1).T
    changes = [
        (moved.readers @ solution + adjoints @ (moved.forces - moved.matrix @ solution)).imag.reshape(-1, 2) / STEP
        for moved in map(assemble, stepped)
    ]
    return np.reshape(system.readers @ solution, (-1, 2)), changes
