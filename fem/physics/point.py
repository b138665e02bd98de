"""Geometry and calculus at an integration point.

Vectors always have three components and tensors three by three, whatever the dimension of the mesh.
In axisymmetry x is the radius, y the axis and the third direction the hoop.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...formulas import ZERO, Expr, apply, as_expr, symbol, tangent
from ...formulas.graph import walk
from ..numerics.symbols import COORDINATES, JUMP, WEIGHT, field_parts, field_symbol

Tensor = Any  # a numpy array of expressions

STATES = ("plane_strain", "plane_stress", "axisymmetric", "solid")


def tensor(entries: Any) -> Tensor:
    return np.vectorize(as_expr, otypes=[object])(np.array(entries, dtype=object))


def vector(components: Sequence[Expr | float]) -> Tensor:
    return tensor([*components, 0, 0][:3])


def symmetric(matrix: Tensor) -> Tensor:
    return np.where(np.eye(3, dtype=bool), matrix, (matrix + matrix.T) * 0.5)


def inner(a: Tensor, b: Tensor) -> Expr:
    return (a * b).sum()


def length(components: Tensor) -> Expr:
    return apply("sqrt", inner(components, components))


IDENTITY = tensor(np.eye(3))
IN_PLANE = tensor(np.diag([1, 1, 0]))


@dataclass(frozen=True)
class Point:
    state: str
    thickness: Expr
    dim: int = 2

    def field(self, name: str) -> Tensor:
        return vector([field_symbol(name, i) for i in range(self.dim)])

    def jump(self, name: str) -> Tensor:
        return vector([field_symbol(name, i, JUMP) for i in range(self.dim)])

    @cached_property
    def position(self) -> Tensor:
        return self.field("X")

    @cached_property
    def _jacobian(self) -> Tensor:
        jacobian = IDENTITY.copy()
        for i, j in np.ndindex(self.dim, self.dim):
            jacobian[i, j] = field_symbol("X", i, j + 1)
        return jacobian

    @cached_property
    def _cofactors(self) -> Tensor:
        columns = self._jacobian.T
        return np.array([cross(columns[j - 2], columns[j - 1]) for j in range(3)])

    @cached_property
    def determinant(self) -> Expr:
        return inner(self._cofactors[0], self._jacobian[:, 0])

    def depth(self, position: Tensor) -> Expr:
        """The extent of the part out of the plane of the mesh."""
        return 2 * math.pi * position[0] if self.state == "axisymmetric" else self.thickness

    @cached_property
    def volume(self) -> Expr:
        return WEIGHT * self.determinant * self.depth(self.position)

    @cached_property
    def _outward(self) -> Tensor:
        # Face 0 is where the last reference coordinate is zero.
        return -self._cofactors[self.dim - 1]

    @cached_property
    def area(self) -> Expr:
        return WEIGHT * length(self._outward) * self.depth(self.position)

    @cached_property
    def normal(self) -> Tensor:
        return self._outward / length(self._outward)

    def slopes(self, quantity: Tensor | Expr, known: Mapping[Expr, Tensor] | None = None) -> Tensor:
        """Derivatives along x, y and z, as one more last index.

        `known` gives the slopes of sub-expressions that have simpler ones than the chain rule would find.
        """
        quantity = np.array(quantity, dtype=object)
        slopes = {symbol(name): axis for name, axis in zip(COORDINATES, IDENTITY)} | dict(known or {})
        inverse = self._cofactors[: self.dim] / self.determinant
        for node in walk(quantity.ravel()):
            if (parts := field_parts(node)) and node not in slopes:
                name, i, _ = parts
                along = tensor([field_symbol(name, i, j + 1) for j in range(self.dim)])
                slopes[node] = IDENTITY[i] if name == "X" else along @ inverse
        result = np.full((quantity.size, 3), ZERO)
        for j in range(self.dim):
            result[:, j] = tangent(list(quantity.ravel()), {node: slope[j] for node, slope in slopes.items()})
        return result.reshape(*quantity.shape, 3)

    def gradient(self, components: Tensor, known: Mapping[Expr, Tensor] | None = None) -> Tensor:
        """The gradient of a vector, with the hoop strain of axisymmetry."""
        result = self.slopes(components, known)
        if self.state == "axisymmetric":
            result[2, 2] = components[0] / self.position[0]
        return result


def cross(a: Tensor, b: Tensor) -> Tensor:
    return tensor([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])
