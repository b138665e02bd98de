"""Reference elements and their quadrature rules. An element is data: its nodes, monomials and faces."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array

Rule = tuple[Array, Array]  # points (one row each) and weights


@dataclass(frozen=True)
class Element:
    """Corners come first, anticlockwise; the midside node of face k follows them in place k."""

    nodes: tuple[tuple[float, ...], ...]
    powers: tuple[tuple[int, ...], ...]
    faces: tuple[tuple[int, ...], ...]

    @property
    def corners(self) -> int:
        return len(self.faces)

    def shapes(self, points: Array) -> Array:
        """Shape functions and then their derivatives, indexed [value or direction, point, node]."""
        powers = np.array(self.powers)
        dim = powers.shape[1]

        def monomials(at: Array, powers: Array) -> Array:
            return np.prod(at[:, None, :] ** np.maximum(powers, 0), axis=2)

        rows = [monomials(points, powers)]
        rows += [powers[:, j] * monomials(points, powers - np.eye(dim, dtype=int)[j]) for j in range(dim)]
        return np.array(rows) @ np.linalg.inv(monomials(np.array(self.nodes, dtype=float), powers))

    def turned(self, cells: Array, steps: Array | int) -> Array:
        """The same cells, renumbered so that corner and face number `steps` come first."""
        order = (np.arange(self.corners) + np.reshape(steps, (-1, 1))) % self.corners
        order = np.broadcast_to(np.hstack([order, order + self.corners]), cells.shape)
        return np.take_along_axis(cells, order, axis=1)


_QUADRATIC = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))

# Both live on the unit square or its lower half, so that face 0 is the first axis of each.
ELEMENTS = {
    "quad8": Element(
        nodes=((0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)),
        powers=(*_QUADRATIC, (2, 1), (1, 2)),
        faces=((0, 1, 4), (1, 2, 5), (2, 3, 6), (3, 0, 7)),
    ),
    "triangle6": Element(
        nodes=((0, 0), (1, 0), (0, 1), (0.5, 0), (0.5, 0.5), (0, 0.5)),
        powers=_QUADRATIC,
        faces=((0, 1, 3), (1, 2, 4), (2, 0, 5)),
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


def tip_rule() -> Rule:
    """Gauss points in polar form about corner 0, which cancels the singularity of a quarter-point triangle."""
    points, weights = square_rule()
    radius, turn = points.T
    return np.column_stack([radius * (1 - turn), radius * turn]), weights * radius


RULES = {"quad8": square_rule(), "triangle6": triangle_rule()}
# Plastic flow keeps its volume. Asking that at fewer points is what stops the elements from locking.
REDUCED_RULES = {"quad8": square_rule(2), "triangle6": (np.array([[1, 1], [4, 1], [1, 4]]) / 6, np.full(3, 1 / 6))}
