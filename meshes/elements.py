"""Reference elements and their quadrature rules. An element is data: its nodes, monomials and faces."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product

import numpy as np

from ..common.arrays import Array

Rule = tuple[Array, Array]  # points (one row each) and weights


@dataclass(frozen=True)
class Element:
    """Corners come first, then the midside node of each of `edges`, as VTK and Abaqus number them.

    A face lists its corners, anticlockwise from outside. A plane element's faces are its edges.
    """

    vertices: tuple[tuple[float, ...], ...]
    edges: tuple[tuple[int, int], ...]
    faces: tuple[tuple[int, ...], ...]
    powers: tuple[tuple[int, ...], ...]

    @property
    def corners(self) -> int:
        return len(self.vertices)

    @cached_property
    def nodes(self) -> Array:
        vertices = np.array(self.vertices, dtype=float)
        return np.vstack([vertices, vertices[np.array(self.edges)].mean(axis=1)])

    def middles(self, face: int) -> list[int]:
        """The midside nodes of a face, each after the corner of the same place."""
        corners, edges = self.faces[face], [set(edge) for edge in self.edges]
        sides = list(zip(corners, corners[1:] + corners[:1]))
        return [self.corners + edges.index(set(side)) for side in sides[: 1 if len(corners) == 2 else None]]

    def shapes(self, points: Array) -> Array:
        """Shape functions and then their derivatives, indexed [value or direction, point, node]."""
        powers = np.array(self.powers)

        def monomials(at: Array, powers: Array) -> Array:
            return np.prod(at[:, None, :] ** powers, axis=2)

        rows = [monomials(points, powers)]
        for j, step in enumerate(np.eye(powers.shape[1], dtype=int)):
            rows.append(powers[:, j] * monomials(points, powers - step * (powers != 0)))
        return np.array(rows) @ np.linalg.inv(monomials(self.nodes, powers))

    def face_shapes(self, face: int) -> tuple[Array, Array]:
        """A solid's `shapes` and weights on a face, along two axes in it and a third that points inward."""
        corners = self.nodes[list(self.faces[face])]
        axes = corners[[-1, 1]] - corners[0]
        points, weights = square_rule(4) if len(corners) == 4 else tip_rule(4)
        shapes = self.shapes(corners[0] + points @ axes)
        return np.array([shapes[0], *np.tensordot([*axes, np.cross(*axes)], shapes[1:], 1)]), weights

    def turned(self, cells: Array, steps: Array | int) -> Array:
        """The same plane cells, renumbered so that corner and face number `steps` come first."""
        order = (np.arange(self.corners) + np.reshape(steps, (-1, 1))) % self.corners
        order = np.broadcast_to(np.hstack([order, order + self.corners]), cells.shape)
        return np.take_along_axis(cells, order, axis=1)


def _loop(*corners: int) -> tuple[tuple[int, int], ...]:
    return tuple(zip(corners, corners[1:] + corners[:1]))


def _quadratic(dim: int, *more: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    return (*(powers for powers in product(range(3), repeat=dim) if sum(powers) <= 2), *more)


_SQUARE, _TRIANGLE = ((0, 0), (1, 0), (1, 1), (0, 1)), ((0, 0), (1, 0), (0, 1))

# Plane elements live on the unit square or its lower half, so that face 0 is the first axis of each.
ELEMENTS = {
    "quad8": Element(_SQUARE, _loop(0, 1, 2, 3), _loop(0, 1, 2, 3), _quadratic(2, (2, 1), (1, 2))),
    "triangle6": Element(_TRIANGLE, _loop(0, 1, 2), _loop(0, 1, 2), _quadratic(2)),
    "hexahedron20": Element(
        tuple((*corner, z) for z in (0, 1) for corner in _SQUARE),
        (*_loop(0, 1, 2, 3), *_loop(4, 5, 6, 7), (0, 4), (1, 5), (2, 6), (3, 7)),
        ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
        tuple(powers for powers in product(range(3), repeat=3) if powers.count(2) <= 1),
    ),
    "wedge15": Element(
        tuple((*corner, z) for z in (0, 1) for corner in _TRIANGLE),
        (*_loop(0, 1, 2), *_loop(3, 4, 5), (0, 3), (1, 4), (2, 5)),
        ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
        _quadratic(3, (2, 0, 1), (1, 1, 1), (0, 2, 1), (1, 0, 2), (0, 1, 2)),
    ),
    "tetra10": Element(
        ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
        (*_loop(0, 1, 2), (0, 3), (1, 3), (2, 3)),
        ((0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)),
        _quadratic(3),
    ),
    # It joins bricks to tetrahedra. Its rational terms (Bedrosian 1992) divide by the distance from the apex.
    "pyramid13": Element(
        ((0, 0, 1), (0, 1, 1), (1, 1, 1), (1, 0, 1), (0, 0, 1e-100)),
        (*_loop(0, 1, 2, 3), (0, 4), (1, 4), (2, 4), (3, 4)),
        ((0, 3, 2, 1), (4, 0, 1), (4, 1, 2), (4, 2, 3), (4, 3, 0)),
        _quadratic(3, (1, 1, -1), (2, 1, -1), (1, 2, -1)),
    ),
}


def _gauss(count: int) -> Rule:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def face_rule(count: int = 4) -> Rule:
    """Points along face 0."""
    points, weights = _gauss(count)
    return np.column_stack([points, 0 * points]), weights


def square_rule(count: int = 3) -> Rule:
    points, weights = _gauss(count)
    return np.array([(a, b) for a in points for b in points]), np.outer(weights, weights).ravel()


def triangle_rule() -> Rule:
    """The six-point rule of degree four (Dunavant 1985)."""
    orbits = ((0.445948490915965, 0.223381589678011), (0.091576213509771, 0.109951743655322))
    points = [point for a, _ in orbits for point in ((a, a), (1 - 2 * a, a), (a, 1 - 2 * a))]
    return np.array(points), np.repeat([weight / 2 for _, weight in orbits], 3)


def tip_rule(count: int = 3) -> Rule:
    """Gauss points in polar form about corner 0, which cancels the singularity of a quarter-point triangle."""
    points, weights = square_rule(count)
    radius, turn = points.T
    return np.column_stack([radius * (1 - turn), radius * turn]), weights * radius


def _extruded(rule: Rule, count: int) -> Rule:
    heights, weights = _gauss(count)
    return np.array([(*point, z) for point in rule[0] for z in heights]), np.outer(rule[1], weights).ravel()


def _pyramid_rule(count: int) -> Rule:
    points, weights = _extruded(square_rule(count), 3)
    x, y, z = points.T
    return np.column_stack([x * z, y * z, z]), weights * z * z


def _tetrahedron_rule(*orbits: tuple[tuple[float, ...], float]) -> Rule:
    rows = [(*point[:3], weight) for shares, weight in orbits for point in sorted(set(permutations(shares)))]
    return np.array(rows)[:, :3], np.array(rows)[:, 3]


def _toward_corner(share: float) -> tuple[float, ...]:
    return share, share, share, 1 - 3 * share


_THREE_POINTS = np.array([[1, 1], [4, 1], [1, 4]]) / 6, np.full(3, 1 / 6)

RULES = {
    "quad8": square_rule(),
    "triangle6": triangle_rule(),
    "hexahedron20": _extruded(square_rule(), 3),
    "wedge15": _extruded(triangle_rule(), 3),
    # Fourteen points, of degree five (Walkington 2000).
    "tetra10": _tetrahedron_rule(
        (_toward_corner(0.0927352503108912), 0.01224884051939366),
        (_toward_corner(0.3108859192633006), 0.01878132095300264),
        ((0.0455037041256497,) * 2 + (0.4544962958743503,) * 2, 0.007091003462846911),
    ),
    "pyramid13": _pyramid_rule(3),
}

# Plastic flow keeps its volume. Asking that at fewer points is what stops the elements from locking.
REDUCED_RULES = {
    "quad8": square_rule(2),
    "triangle6": _THREE_POINTS,
    "hexahedron20": _extruded(square_rule(2), 2),
    "wedge15": _extruded(_THREE_POINTS, 3),
    "tetra10": _tetrahedron_rule((_toward_corner((5 - 5**0.5) / 20), 1 / 24)),
    "pyramid13": _pyramid_rule(2),
}

# For elements whose corner 0 is on a tip or a front.
SINGULAR_RULES = {"triangle6": tip_rule(), "wedge15": _extruded(tip_rule(), 3)}
