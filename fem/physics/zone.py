"""The state of the body at a point of a zone: a set of cells with one material and one set of volume loads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...formulas import ZERO, Expr, substitute, symbol, tangent
from ..numerics.symbols import COORDINATES
from .materials import Elastic
from .point import Point, Tensor, inner, symmetric, tensor


@dataclass(frozen=True, eq=False)
class Zone:
    point: Point
    material: Elastic
    body_force: Tensor
    eigenstrain: Tensor
    large: bool = False  # whether strain is Green's, and stress the second of Piola and Kirchhoff

    @property
    def plane_stress(self) -> bool:
        return self.point.state == "plane_stress"

    @cached_property
    def distortion(self) -> Tensor:
        """The displacement gradient."""
        return self.point.gradient(self.point.field("u"))

    @cached_property
    def _response(self) -> tuple[Tensor, Expr]:
        strain = symmetric(self.distortion) + (self.distortion.T @ self.distortion * 0.5 if self.large else 0)
        return self.material.response(strain - self.eigenstrain, self.plane_stress)

    @property
    def stress(self) -> Tensor:
        return self._response[0]

    @property
    def energy(self) -> Expr:
        return self._response[1]

    def work(self, virtual: Tensor, gradient: Tensor) -> Expr:
        """The virtual work of stress and body force, per volume."""
        gradient = gradient + self.distortion.T @ gradient if self.large else gradient
        return inner(self.stress, gradient) - inner(self.body_force, virtual)

    def energy_change(self, direction: Tensor) -> Expr:
        """The slope of the energy density along `direction` at fixed strain, from grading and eigenstrain."""
        return tangent([self.energy], {symbol(name): part for name, part in zip(COORDINATES, direction)})[0]


def at_position(quantity: Tensor | Expr, position: Tensor) -> Tensor:
    """A material or load quantity with x, y and z fixed."""
    quantity = np.array(quantity, dtype=object)
    fixed = {symbol(name): part for name, part in zip(COORDINATES, position)}
    return tensor(substitute([entry + ZERO for entry in quantity.ravel()], fixed)).reshape(quantity.shape)
