"""A mesh as a mesher or a file gives it, and the steps that make a cracked quadratic mesh of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..common.arrays import Array
from ..common.errors import InputError, Severed
from .mesh import Mesh, Tip, add_midside_nodes, check_size, edge_codes
from .rosette import midside_fractions


def is_crack(name: str) -> bool:
    return name.lower().startswith("crack")


@dataclass
class Draft:
    """`cells` has the four corners of each, anticlockwise; a triangle's last is -1.

    `middles` has a row (end, end, midside node) for each edge whose midside node is given.
    `radius_of` maps the nodes of rosettes to their ring's relative radius.
    """

    nodes: Array
    cells: Array
    middles: Array
    boundaries: dict[str, Array] = field(default_factory=dict)
    points: dict[str, Array] = field(default_factory=dict)
    regions: dict[str, Array] = field(default_factory=dict)
    radius_of: dict[int, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def sides(self) -> Array:
        """A row for each side of each cell: start, end, and the places of those two in `cells.ravel()`."""
        start = np.flatnonzero(self.cells.ravel() >= 0)
        following = np.where(start % 4 == 3, start - 3, start + 1)
        end = np.where(self.cells.ravel()[following] < 0, start - 2, following)
        return np.column_stack([self.cells.ravel()[start], self.cells.ravel()[end], start, end])

    def codes(self, pairs: Array) -> Array:
        return edge_codes(pairs, len(self.nodes))

    def outline(self) -> Array:
        """The sides that no second cell shares."""
        sides = self.sides()
        _, number, counts = np.unique(self.codes(sides), return_inverse=True, return_counts=True)
        return sides[counts[number] == 1]

    def middle_of(self, pairs: Array) -> Array:
        """The given midside node of each edge, or -1."""
        return lookup(self.codes(self.middles), self.middles[:, 2], self.codes(pairs))

    def add_nodes(self, positions: Array) -> Array:
        self.nodes = np.vstack([self.nodes, positions])
        return np.arange(len(self.nodes) - len(positions), len(self.nodes))

    def replace_cells(self, cells: Array, parents: Array) -> None:
        """New cells, each in the regions of its parent."""
        self.cells = cells
        self.regions = {name: np.flatnonzero(np.isin(parents, old)) for name, old in self.regions.items()}

    def crack_edges(self) -> Array:
        edges = [pairs for name, pairs in self.boundaries.items() if is_crack(name)]
        return np.vstack([*edges, np.zeros((0, 2), dtype=int)])


def lookup(keys: Array, values: Array, wanted: Array) -> Array:
    """The value of each wanted key, or -1."""
    if not len(keys):
        return np.full(wanted.shape, -1)
    order = np.argsort(keys)
    place = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[place] == wanted, values[place], -1)


def padded(triangles: Array) -> Array:
    return np.column_stack([triangles, np.full(len(triangles), -1)])


def components(count: int, first: Array, second: Array) -> Array:
    """The number of the connected group that each of `count` things is in."""
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def neighbours(draft: Draft) -> tuple[Array, Array]:
    """Pairs of sides that join two cells, leaving out cracks."""
    sides = draft.sides()
    sides = sides[np.argsort(draft.codes(sides), kind="stable")]
    codes = draft.codes(sides)
    shared = np.flatnonzero((codes[1:] == codes[:-1]) & ~np.isin(codes[1:], draft.codes(draft.crack_edges())))
    return sides[shared], sides[shared + 1]


def open_cracks(draft: Draft) -> tuple[Draft, Array]:
    """Give a node one copy for each fan of cells that the cracks leave round it. Also each copy's original.

    A mouth gets two copies and a tip keeps one, with no need to know which is which.
    """
    one, other = neighbours(draft)
    if components(len(draft.cells), one[:, 2] // 4, other[:, 2] // 4).max() > 0:
        raise Severed("the part is in more than one piece: a crack cuts it through, or its pieces are not joined.")
    fan = components(draft.cells.size, one[:, 2:].ravel(), other[:, :1:-1].ravel())
    used = np.flatnonzero(draft.cells.ravel() >= 0)
    _, first, number = np.unique(fan[used], return_index=True, return_inverse=True)
    origin = draft.cells.ravel()[used[first]]
    cells = draft.cells.copy()
    cells.ravel()[used] = number

    old = draft.sides()
    new, codes = cells.ravel()[old[:, 2:]], draft.codes(old)
    middle = draft.middle_of(old)
    given, place = np.unique(middle[middle >= 0], return_inverse=True)
    origin = np.concatenate([origin, given])
    opened = Draft(
        draft.nodes[origin],
        cells,
        np.column_stack([new[middle >= 0], len(first) + place]),
        {name: new[np.isin(codes, draft.codes(pairs))] for name, pairs in draft.boundaries.items()},
        {name: np.flatnonzero(np.isin(origin, nodes)) for name, nodes in draft.points.items()},
        draft.regions,
        {copy: draft.radius_of[node] for copy, node in enumerate(origin.tolist()) if node in draft.radius_of},
        draft.notes,
    )
    return opened, origin


@dataclass(frozen=True)
class DraftTip:
    """`behind` lists the next corner along each face; a half model has only one."""

    name: str
    node: int
    behind: tuple[int, ...]
    rings: int


def finish(draft: Draft, tips: Sequence[DraftTip]) -> tuple[Mesh, sparse.csr_array]:
    """The quadratic mesh of an opened draft, and the matrix that gives its nodes from the draft's."""
    corners = int(draft.cells.max()) + 1
    is_quad = draft.cells[:, 3] >= 0
    cells, ends = add_midside_nodes({"quad8": draft.cells[is_quad], "triangle6": draft.cells[~is_quad, :3]}, corners)
    check_size(corners + len(ends), "Use a coarser mesh.")
    fractions = midside_fractions(ends, draft.radius_of)
    given = np.where(fractions == 0.5, draft.middle_of(ends), -1)
    sources = np.vstack([np.tile(np.arange(corners), (2, 1)).T, np.where(given[:, None] >= 0, given[:, None], ends)])
    shares = np.concatenate([np.zeros(corners), fractions])
    rows = np.repeat(np.arange(len(sources)), 2)
    weights = np.column_stack([1 - shares, shares]).ravel()
    placing = sparse.csr_array((weights, (rows, sources.ravel())), shape=(len(sources), len(draft.nodes)))

    number = np.argsort(np.argsort(~is_quad, kind="stable"))
    points = {
        name: np.concatenate([nodes[nodes < corners], corners + np.flatnonzero(np.isin(draft.middle_of(ends), nodes))])
        for name, nodes in draft.points.items()
    }
    mesh = Mesh(
        placing @ draft.nodes,
        cells,
        tuple(_tip(tip) for tip in tips),
        {name: pairs for name, pairs in draft.boundaries.items() if len(pairs)} | {"crack": draft.crack_edges()},
        {name: nodes for name, nodes in points.items() if len(nodes)},
        {name: np.sort(number[old]) for name, old in draft.regions.items() if len(old)},
        tuple(draft.notes),
    )
    inverted = np.flatnonzero(mesh.jacobians(mesh.nodes) <= 0)
    if len(inverted):
        x, y = mesh.nodes[mesh.faces[mesh.faces[:, 3] == inverted[0], 0]].mean(axis=0)
        raise InputError(
            f"{len(inverted)} element(s) are inverted, the first near ({x:.6g}, {y:.6g}). Mend the mesh there."
        )
    return mesh, placing


def _tip(tip: DraftTip) -> Tip:
    heading = ((tip.node, 1.0), *((node, -1 / len(tip.behind)) for node in tip.behind))
    return Tip(tip.name, tip.node, heading, tip.rings, symmetric=len(tip.behind) == 1)


def tip_names(positions: Array, own: Sequence[str], cracks: Sequence[str]) -> list[str]:
    """Names fit for formulas: a tip's `own` if it has one, else from its crack's name and which end it is."""
    names = []
    for i, (name, crack) in enumerate(zip(own, cracks)):
        fellows = [k for k, other in enumerate(cracks) if other == crack]
        if not name and len(fellows) == 1:
            name = crack if len(cracks) > 1 else "tip"
        elif not name:
            spread = np.ptp(positions[fellows], axis=0)
            axis = int(spread[0] < 1e-3 * spread[1])
            rank = sorted(fellows, key=lambda k: positions[k, axis]).index(i)
            end = (("left", "right"), ("lower", "upper"))[axis][rank] if len(fellows) == 2 else f"tip{rank + 1}"
            name = end if len(fellows) == len(cracks) else f"{crack}_{end}"
        name = re.sub(r"\W", "_", name)
        names.append(name if name not in names else f"{name}_{i + 1}")
    return names
