"""Displacement equations on the boundaries, and traction equations on the cracks, whose unknown is their opening.

The boundaries' own matrix is factorised once. A crack then grows by adding elements, which adds only rows and columns.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ....common.arrays import Array
from ..outline import on_elements
from ..stepping import STEP
from .influence import influence, shape, sources_on

_AT_TIP = np.array([shape.py_func(k, 1.0) for k in range(3)])


@dataclass(frozen=True)
class Layout:
    """`given` is the displacement where `held`, and else the traction, indexed [element, point, axis].

    Each of `tips` numbers the element of `cracks` that ends at it. `motions` are the rigid ones that are free.
    """

    boundary: Array
    held: Array
    given: Array
    motions: Array
    cracks: Array
    tips: tuple[int, ...]
    pressure: float
    shear: float
    nu: float  # of plane strain


class Solver:
    def __init__(self, layout: Layout) -> None:
        self.layout, boundary = layout, layout.boundary
        self._size, self._held = 3 * float(np.ptp(boundary.real, axis=(0, 1)).max()), layout.held.ravel()
        self._given = layout.given.ravel() * np.where(self._held, layout.shear, 1)
        self._sources = sources_on(boundary)
        pair = self._influence(self._sources, False, boundary, False, np.arange(len(self._sources)), 3)
        pair[0] += np.eye(len(self._given)) / 2
        matrix, forces = self._sorted(pair)
        # Balanced loads do no work on a free motion, so adding its square only picks one of the solutions.
        motions = layout.motions.reshape(len(layout.motions), len(forces)) * ~self._held
        self._factors = lu_factor(matrix + motions.T @ motions / len(forces), check_finite=False)
        self._uncracked = lu_solve(self._factors, forces, check_finite=False)
        # For the elements that are here to stay: themselves, their rows against the boundary, and the matrix so far.
        self._kept: tuple[Array, ...] = boundary[:0], matrix[:0], forces[:0], matrix[:, :0], matrix[:0, :0]

    def _influence(
        self, sources: Array, stress: bool, elements: Array, tip: bool, own: Array | None, kinds: int
    ) -> Array:
        numbers = np.full(len(sources), -1) if own is None else own
        elements = np.ascontiguousarray(elements)
        return influence(
            sources, stress, elements, np.full(len(elements), tip), numbers, self.layout.nu, self._size, kinds
        )

    def _sorted(self, pair: Array) -> tuple[Array, Array]:
        """The columns of the boundary's unknowns, and what its known values leave on the right."""
        return np.where(self._held, -pair[1], pair[0]), np.where(self._held, -pair[0], pair[1]) @ self._given

    def _with(self, state: tuple[Array, ...], new: Array, tip: bool) -> tuple[Array, ...]:
        """The equations of the cracks alone, the boundary being eliminated, with more elements."""
        if not len(new):
            return state
        elements, rows, forces, columns, matrix = state
        sources, both = sources_on(new), np.concatenate([elements, new])
        more_rows, more_forces = self._sorted(self._influence(sources, True, self.layout.boundary, False, None, 3))
        more_forces += self.layout.pressure * sources[:, 2:].ravel() - more_rows @ self._uncracked
        more_columns = lu_solve(
            self._factors, self._influence(self._sources, False, new, tip, None, 1)[0], check_finite=False
        )
        rows, own = np.vstack([rows, more_rows]), np.arange(3 * len(both)) - 3 * len(elements)
        right = self._influence(sources_on(both), True, new, tip, own, 1)[0] - rows @ more_columns
        below = self._influence(sources, True, elements, False, None, 1)[0] - more_rows @ columns
        matrix = np.hstack([np.vstack([matrix, below]), right])
        return both, rows, np.append(forces, more_forces), np.hstack([columns, more_columns]), matrix

    def keep(self, elements: Array) -> None:
        self._kept = self._with(self._kept, elements, False)

    def factors(self, tips: Array) -> Array:
        """K_I and K_II, indexed [tip, mode], with these elements at the tips of those kept."""
        *_, forces, _, matrix = self._with(self._kept, tips, True)
        opening = _AT_TIP @ np.linalg.solve(matrix, forces)[-6 * len(tips) :].reshape(-1, 3, 2)
        tangent = on_elements(tips, np.ones(1))[1][:, 0]
        across = opening[:, 1] * tangent[:, 0] - opening[:, 0] * tangent[:, 1]
        scale = math.sqrt(2 * math.pi) / (4 - 4 * self.layout.nu) * (tangent * tangent).sum(axis=1) ** -0.75
        return np.column_stack([across, (opening * tangent).sum(axis=1)]) * scale[:, None]


def solve(layout: Layout) -> Array:
    solver = Solver(layout)
    solver.keep(np.delete(layout.cracks, layout.tips, axis=0))
    return solver.factors(layout.cracks[list(layout.tips)])


def slopes(layout: Layout, stepped: Iterable[Layout]) -> tuple[Array, list[Array]]:
    """K, and its derivative for each layout that has had a complex step."""
    return solve(layout), [solve(each).imag / STEP for each in stepped]
