"""A cracked mesh on a grid of unit squares, which a specimen then stretches into shape."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ..mesh import Mesh, Tip, add_midside_nodes
from ..rosette import midside_fractions, radii_by_node, ring_radii, rosette_cells


@dataclass(frozen=True)
class Grid:
    """Everything is counted in grid lines. The crack runs along the middle row.

    Each tip and each hole replaces a box that reaches `box` squares to every side of it.
    """

    columns: int
    rows: int
    box: int
    focused: bool
    cracks: tuple[tuple[int, int], ...]  # first and last column
    tips: tuple[tuple[str, int], ...]  # name and column
    holes: tuple[tuple[str, int, int, float], ...] = ()  # name, column, row, radius over the box's half side
    points: tuple[tuple[str, int, int], ...] = ()  # name, column, row
    sides: tuple[str, ...] = ("left", "right", "bottom", "top")


class _Builder:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.middle = grid.rows // 2
        self.nodes: list[complex] = []
        self.radius_of: dict[int, float] = {}
        self.numbers: dict[tuple[int, int, bool], int] = {}
        self.quads: list[Array] = []
        self.triangles: list[Array] = []
        tips = {column for _, column in grid.tips}
        self.split = {i for first, last in grid.cracks for i in range(first, last + 1)} - tips

    def add(self, position: complex) -> int:
        self.nodes.append(position)
        return len(self.nodes) - 1

    def at(self, i: int, j: int, above: bool = False) -> int:
        """The node at a crossing of grid lines. Along the crack there is one above and one below."""
        key = (i, j, above and j == self.middle and i in self.split)
        if key not in self.numbers:
            self.numbers[key] = self.add(complex(i, j))
        return self.numbers[key]

    def fill(self, boxes: list[tuple[int, int]]) -> None:
        box, at = self.grid.box, self.at
        squares = [
            [at(i, j, True), at(i + 1, j, True), at(i + 1, j + 1), at(i, j + 1)]
            for i in range(self.grid.columns)
            for j in range(self.grid.rows)
            if not any(-box <= i - column < box and -box <= j - row < box for column, row in boxes)
        ]
        self.quads.append(np.array(squares))

    def around(self, column: int, row: int, ahead: int) -> list[int]:
        """The nodes round a box, anticlockwise from the middle of the side behind it and back again."""
        box = self.grid.box
        side = [complex(box, j) for j in range(-box, box)]
        loop = [ahead * turn * point for turn in (-1, -1j, 1, 1j, -1) for point in side][box : 9 * box + 1]
        above = [ahead < 0] * (len(loop) - 1) + [ahead > 0]
        return [self.at(column + round(p.real), row + round(p.imag), up) for p, up in zip(loop, above)]

    def rosette(self, name: str, column: int) -> Tip:
        ahead = 1 if column - 1 in self.split else -1
        centre = complex(column, self.middle)
        tip, outer = self.add(centre), self.around(column, self.middle, ahead)
        radii = ring_radii(2 + 2 * self.grid.box, self.grid.focused)
        rings = np.array(
            [*([self.add(centre + r * (self.nodes[n] - centre)) for n in outer] for r in radii[:-1]), outer]
        )
        self.radius_of |= radii_by_node(tip, rings, radii)
        triangles, quads = rosette_cells(tip, rings)
        self.triangles.append(triangles)
        self.quads.append(quads)
        return Tip(name, tip, ((tip, 1.0), (int(rings[0, 0]), -1.0)), len(radii), straight=True)

    def hole(self, column: int, row: int, radius: float) -> Array:
        centre, outer = complex(column, row), self.around(column, row, 1)
        square = np.array([self.nodes[node] for node in outer[:-1]]) - centre
        circle = -radius * self.grid.box * np.exp(2j * np.pi * np.arange(len(square)) / len(square))
        steps = np.linspace(0, 1, self.grid.box + 2)[:-1]
        layers = [[self.add(centre + p) for p in circle + t * (square - circle)] for t in steps]
        rings = np.array([*(layer + layer[:1] for layer in layers), outer])
        self.quads.append(rosette_cells(0, rings)[1])
        return np.column_stack([rings[0, :-1], rings[0, 1:]])


def grid_mesh(grid: Grid) -> Mesh:
    """The mesh, with each node's position counted in grid lines."""
    builder = _Builder(grid)
    builder.fill([(i, builder.middle) for _, i in grid.tips] + [(i, j) for _, i, j, _ in grid.holes])
    tips = tuple(builder.rosette(name, column) for name, column in grid.tips)
    boundaries = {name: builder.hole(*where) for name, *where in grid.holes}  # type: ignore[arg-type]
    points: dict[str, list[int]] = {}
    for name, column, row in grid.points:
        points.setdefault(name, []).append(builder.at(column, row))

    corners = np.array(builder.nodes)
    linear = {"quad8": np.vstack(builder.quads), "triangle6": np.vstack(builder.triangles)}
    cells, ends = add_midside_nodes(linear, len(corners))
    first, second = corners[ends].T
    middles = first + midside_fractions(ends, builder.radius_of) * (second - first)
    for name, column, row, radius in grid.holes:
        curved = np.isin(ends, boundaries[name]).all(axis=1)
        spoke = middles[curved] - complex(column, row)
        middles[curved] += spoke * (radius * grid.box / abs(spoke) - 1)
    positions = np.concatenate([corners, middles])
    nodes = np.column_stack([positions.real, positions.imag])

    mesh = Mesh(nodes, cells, tips, boundaries, {name: np.array(found) for name, found in points.items()})
    lines = zip((*grid.sides, "crack"), (0, 0, 1, 1, 1), (0, grid.columns, 0, grid.rows, builder.middle))
    for name, axis, line in lines:
        boundaries[name] = mesh.outline[np.isclose(nodes[mesh.outline[:, :2], axis], line).all(axis=1), :2]
    return mesh
