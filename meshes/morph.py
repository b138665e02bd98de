"""Moving the inside of a mesh with its boundary, and judging when that has gone too far."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..common.arrays import Array


def triangles_of(cells: Array) -> Array:
    """The triangles of a draft's cells, with each quadrilateral as all four of its corners' triangles."""
    quads = cells[cells[:, 3] >= 0]
    return np.vstack([cells[cells[:, 3] < 0, :3], *(np.roll(quads, k, axis=1)[:, :3] for k in range(4))])


class Follower:
    """Spreads values from the `driven` nodes to the rest by Laplace's equation.

    Small cells are made stiff, so that those round a tip move as one and the large ones take the strain.
    """

    def __init__(self, nodes: Array, triangles: Array, driven: Array) -> None:
        corners = nodes[triangles] / np.ptp(nodes, axis=0).max()
        opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        areas = abs(opposite[:, 0, 0] * opposite[:, 1, 1] - opposite[:, 0, 1] * opposite[:, 1, 0])
        areas = np.maximum(areas, 0.05 * (opposite**2).sum(axis=2).max(axis=1))
        entries = np.einsum("eai,ebi,e->eab", opposite, opposite, areas**-1.75)
        rows, columns = np.broadcast_arrays(triangles[:, :, None], triangles[:, None, :])
        matrix = sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), shape=(len(nodes),) * 2)
        self.driven, self.following = driven, np.setdiff1d(triangles, driven)
        self._pull = -matrix[self.following][:, driven]
        inner = matrix[self.following][:, self.following].tocsc()
        self._factor = splu(inner, "MMD_AT_PLUS_A", diag_pivot_thresh=0) if len(self.following) else None

    def spread(self, values: Array) -> Array:
        """The values at `following` from those at `driven`."""
        return self._factor.solve(self._pull @ values) if self._factor else values[:0]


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

    def worst(self, nodes: Array) -> float:
        """The largest ratio of stretches in one triangle, or of growth between two. Infinite if one is inverted."""
        similar, skew = self.parts(nodes)
        if not (similar > skew).all():
            return np.inf
        return float(max(((similar + skew) / (similar - skew)).max(), np.sqrt(similar.max() / similar.min())))
