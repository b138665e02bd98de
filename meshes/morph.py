"""Moving the inside of a mesh with its boundary, and judging when that has gone too far."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..common.arrays import Array
from .mesh import Mesh


def triangles_of(cells: Array) -> Array:
    """The triangles of a draft's cells, with each quadrilateral as all four of its corners' triangles."""
    quads = cells[cells[:, 3] >= 0]
    return np.vstack([cells[cells[:, 3] < 0, :3], *(np.roll(quads, k, axis=1)[:, :3] for k in range(4))])


class Follower:
    """Spreads values from the `driven` nodes to the rest by Laplace's equation.

    Small cells are made stiff, so that those round a tip move as one and the large ones take the strain.
    """

    def __init__(self, nodes: Array, cells: Array, driven: Array) -> None:
        """`cells` are lines, triangles or tetrahedra."""
        dim, size = cells.shape[1] - 1, np.ptp(nodes, axis=0).max()
        edges = (nodes[cells[:, 1:]] - nodes[cells[:, :1]]) / size
        metric = edges @ edges.swapaxes(1, 2)
        squares, signs = np.linalg.det(metric), np.vstack([-np.ones(dim), np.eye(dim)])
        longest = metric.diagonal(axis1=1, axis2=2).max(axis=1, initial=0) ** (dim / 2)
        stiffness = squares * np.maximum(np.sqrt(abs(squares)), 0.05 ** (dim - 1) * longest) ** (-1 - 1.5 / dim)
        entries = signs @ np.linalg.pinv(metric, hermitian=True) @ signs.T * stiffness[:, None, None]
        rows, columns = np.broadcast_arrays(cells[:, :, None], cells[:, None, :])
        matrix = sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), shape=(len(nodes),) * 2)
        self.driven, self.following = driven, np.setdiff1d(cells, driven)
        self._plane = np.column_stack(
            [np.ones(len(nodes)), (nodes - nodes[cells[:1]].sum(axis=(0, 1)) / (dim + 1)) / size]
        )
        self._pull = -matrix[self.following][:, driven]
        inner = matrix[self.following][:, self.following].tocsc()
        self._factor = splu(inner, "MMD_AT_PLUS_A", diag_pivot_thresh=0) if len(self.following) else None

    def spread(self, values: Array) -> Array:
        """The values at `following` from those at `driven`."""
        return self._factor.solve(self._pull @ values) if self._factor else values[:0]

    @cached_property
    def _uniform(self) -> tuple[Array, Array]:
        driven = self._plane[self.driven]
        return self._plane[self.following] - self.spread(driven), np.linalg.pinv(driven, 1e-6)

    def follow(self, shift: Array) -> Array:
        """As `spread`, with a uniform stretch or turn taken out first, since uneven stiffness would not pass it on."""
        return self.spread(shift) + self._uniform[0] @ (self._uniform[1] @ shift)


class Distortion:
    """Compares triangles with their shape when the mesh was made."""

    def __init__(self, nodes: Array, triangles: Array) -> None:
        self._triangles = triangles.T.copy()
        first, second = self._edges(nodes)
        area = (first.conj() * second).imag
        # In complex numbers a linear map is z -> A z + B conj(z). These give A and B from the moved edges.
        self._similar = np.array([second.conj(), -first.conj()]) / (-2j * area)
        self._skew = np.array([-second, first]) / (-2j * area)

    def _edges(self, nodes: Array) -> Array:
        corners = (nodes[:, 0] + 1j * nodes[:, 1])[self._triangles]
        return corners[1:] - corners[0]

    def parts(self, nodes: Array) -> tuple[Array, Array]:
        edges = self._edges(nodes)
        return abs((self._similar * edges).sum(axis=0)), abs((self._skew * edges).sum(axis=0))

    def rate(self, velocity: Array) -> float:
        """The largest rate of strain."""
        return float(sum(self.parts(velocity)).max())  # type: ignore[union-attr]

    def worst(self, nodes: Array) -> float:
        """The largest ratio of stretches in one triangle, or of growth between two. Infinite if one is inverted."""
        similar, skew = self.parts(nodes)
        if not (similar > skew).all():
            return np.inf
        return float(max(((similar + skew) / (similar - skew)).max(), np.sqrt(similar.max() / similar.min())))


class SolidDistortion:
    """The same for a solid mesh. Tetrahedra are judged by their stretch, and other cells by their volume."""

    def __init__(self, mesh: Mesh, nodes: Array) -> None:
        self._mesh, self._sizes = mesh, mesh.jacobians(nodes)
        self._corners = mesh.cells.get("tetra10", np.zeros((0, 4), dtype=int))[:, :4]
        self._others = np.concatenate(
            [numbers for kind, numbers, _ in mesh.blocks() if kind != "tetra10"] or [np.zeros(1, int)]
        )
        self._inverse = np.linalg.inv(nodes[self._corners[:, 1:]] - nodes[self._corners[:, :1]])

    def _stretches(self, nodes: Array) -> Array:
        return np.linalg.svdvals(self._inverse @ (nodes[self._corners[:, 1:]] - nodes[self._corners[:, :1]]))

    def rate(self, velocity: Array) -> float:
        return float(self._stretches(velocity).max())

    def worst(self, nodes: Array) -> float:
        growth, stretches = self._mesh.jacobians(nodes) / self._sizes, self._stretches(nodes)
        if not growth.min() > 0:
            return np.inf
        uneven = growth[self._others].max() / growth[self._others].min()
        return float(
            (stretches[:, 0] / stretches[:, 2]).max(initial=max(uneven, (growth.max() / growth.min()) ** 0.25))
        )
