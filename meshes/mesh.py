"""A cracked mesh of quadratic elements, with its named boundaries, points, regions, and tips or fronts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.fingerprints import digest
from .elements import ELEMENTS, RULES
from .front import Front

MAX_NODES = 1_000_000


@dataclass(frozen=True)
class Tip:
    """A crack tip.

    The direction ahead of it is the sum of weight times position over `heading`, so it turns with the mesh.
    Integration domains use at most `rings` rings of elements. A `symmetric` tip lies on the symmetry plane
    of a half model. `straight` promises that the faces near it stay straight however the mesh moves.
    A tip that can blunt has further nodes in the same place, its `copies`.
    """

    name: str
    node: int
    heading: tuple[tuple[int, float], ...]
    rings: int
    symmetric: bool = False
    straight: bool = False
    copies: tuple[int, ...] = ()

    @property
    def nodes(self) -> list[int]:
        return [self.node, *self.copies]

    def direction(self, nodes: Array) -> Array:
        ahead = np.sum([weight * nodes[node] for node, weight in self.heading], axis=0)
        return ahead / np.linalg.norm(ahead)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells are numbered through the kinds in order. A boundary lists the pair of nodes that names each face.

    The boundary `crack` holds every crack face. `notes` says what a file reader left out.
    A plane mesh has `tips` and a solid one `fronts`. `mirrors` lists the axes across which only half is meshed.
    """

    nodes: Array
    cells: dict[str, Array]
    tips: tuple[Tip, ...]
    boundaries: dict[str, Array]
    points: dict[str, Array] = field(default_factory=dict)
    regions: dict[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    fronts: tuple[Front, ...] = ()
    mirrors: tuple[int, ...] = ()

    @property
    def dim(self) -> int:
        return int(self.nodes.shape[1])

    @property
    def cell_count(self) -> int:
        return sum(map(len, self.cells.values()))

    def identity(self) -> str:
        tables = (self.cells, self.boundaries, self.points, self.regions)
        arrays = (part for table in tables for name, rows in table.items() for part in (name, rows.tobytes()))
        return digest(self.nodes.tobytes(), self.tips, *arrays)

    def blocks(self, chosen: Array | None = None) -> Iterator[tuple[str, Array, Array]]:
        """For each kind of element: its name, the numbers of its cells among `chosen`, and their nodes."""
        first = 0
        for kind, cells in self.cells.items():
            numbers = np.arange(first, first + len(cells))
            if chosen is not None:
                numbers = chosen[(chosen >= first) & (chosen < first + len(cells))]
            if len(numbers):
                yield kind, numbers, cells[numbers - first]
            first += len(cells)

    @cached_property
    def faces(self) -> Array:
        """One row for each face of each cell: the two nodes that name it, its number, the cell, its place there.

        In a plane, those are its ends and its midside node. A solid's face is named by its two last midside
        nodes, and its row goes on with four corners and four midside nodes, of which a triangle's last are -1.
        """
        rows = []
        for kind, numbers, cells in self.blocks():
            element, padded = ELEMENTS[kind], np.column_stack([cells, np.full(len(cells), -1)])
            for k, face in enumerate(element.faces):
                place = np.column_stack([numbers, np.full(len(cells), k)])
                if self.dim == 2:
                    rows.append(np.hstack([cells[:, [*face, *element.middles(k)]], place]))
                else:
                    corners, middles = (padded[:, [*nodes, -1][:4]] for nodes in (face, element.middles(k)))
                    rows.append(np.hstack([np.sort(middles)[:, [2, 3, 3]], place, corners, middles]))
        faces = np.vstack(rows)
        if self.dim == 3:
            faces[:, 2] = np.unique(edge_codes(faces, len(self.nodes)), return_inverse=True)[1]
        return faces

    def nodes_on(self, faces: Array) -> Array:
        return np.setdiff1d(faces[:, :3] if self.dim == 2 else faces[:, 5:], -1)

    def cells_at(self, nodes: Array) -> Array:
        """The numbers of the cells that have any of these nodes."""
        marked = np.zeros(len(self.nodes), dtype=bool)
        marked[nodes] = True
        return np.flatnonzero(np.concatenate([marked[cells].any(axis=1) for cells in self.cells.values()]))

    def nodes_in(self, chosen: Array) -> Array:
        return np.unique(np.concatenate([cells.ravel() for _, _, cells in self.blocks(chosen)]))

    @cached_property
    def edges(self) -> Array:
        """One row for each edge: its ends and its midside node."""
        ends = np.full((len(self.nodes), 2), -1)
        for kind, cells in self.cells.items():
            ends[cells[:, ELEMENTS[kind].corners :]] = cells[:, ELEMENTS[kind].edges]
        middles = np.flatnonzero(ends[:, 0] >= 0)
        return np.column_stack([ends[middles], middles])

    @cached_property
    def outline(self) -> Array:
        """The rows of `faces` that no second cell shares."""
        return self.faces[np.bincount(self.faces[:, 2])[self.faces[:, 2]] == 1]

    def faces_of(self, pairs: Array) -> Array:
        """The rows of `faces` that the given pairs of nodes name, in either order."""
        codes = edge_codes(self.faces, len(self.nodes))
        found = self.faces[np.isin(codes, edge_codes(pairs, len(self.nodes)))]
        return found[np.unique(found[:, 2], return_index=True)[1]]

    def nodes_of(self, name: str) -> Array:
        """The nodes of a named boundary, point or region."""
        if name in self.boundaries:
            return self.nodes_on(self.faces_of(self.boundaries[name]))
        if name in self.points:
            return self.points[name]
        return self.nodes_in(self.regions[name])

    def jacobians(self, nodes: Array) -> Array:
        """The least Jacobian over each cell's integration points; it is positive unless the cell is inverted."""
        least = []
        for kind, _, cells in self.blocks():
            slopes = ELEMENTS[kind].shapes(RULES[kind][0])[1:]
            x, y, *z = (slopes @ nodes[cells.T, axis] for axis in range(self.dim))
            sizes = (np.cross(x, y, axis=0) * z[0]).sum(axis=0) if z else x[0] * y[1] - x[1] * y[0]
            least.append(sizes.min(axis=0))
        return np.concatenate(least)


def edge_codes(pairs: Array, node_count: int) -> Array:
    """One number for each pair of nodes, whichever comes first."""
    ends = pairs[:, :2].astype(np.int64)
    return ends.min(axis=1) * node_count + ends.max(axis=1)


def add_midside_nodes(corners: dict[str, Array], node_count: int) -> tuple[dict[str, Array], Array]:
    """Quadratic cells from their corners, and the two ends of each new node, numbered from `node_count`."""
    corners = {kind: cells for kind, cells in corners.items() if len(cells)}
    sides = [cells[:, ELEMENTS[kind].edges].reshape(-1, 2) for kind, cells in corners.items()]
    codes, number = np.unique(edge_codes(np.vstack(sides), node_count), return_inverse=True)
    middles = np.split(number + node_count, np.cumsum([len(block) for block in sides])[:-1])
    cells = {kind: np.hstack([c, m.reshape(len(c), -1)]) for (kind, c), m in zip(corners.items(), middles)}
    return cells, np.column_stack(np.divmod(codes, node_count))


def check_size(nodes: float, remedy: str) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"the mesh would have about {nodes:,.0f} nodes, and the limit is {MAX_NODES:,}. {remedy}")
