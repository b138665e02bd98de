"""A plate with a centre crack at an angle."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np

from ...common.arrays import Array
from ..geometry import Dimensions
from .base import Axes, Length, box_size, check_ligament, mirrored
from .plates import PLATE, CentreCrack


def _quarter_turns(values: Dimensions, reference: Dimensions) -> int:
    """The multiple of 90 degrees that the grid starts from: the reference's, for as long as it is near."""
    kept = round(reference["angle"] / 90)
    return kept if abs(values["angle"].real - 90 * kept) <= 52 else round(values["angle"].real / 90)


def _unturned(values: Dimensions, reference: Dimensions) -> tuple[Length, ...]:
    """In the grid's own axes: the tip's x, the crack's slope, the half width, the half height, the tip box."""
    turns = _quarter_turns(values, reference)
    angle = (values["angle"] - 90 * turns) * (math.pi / 180)
    width, height = [values["width"] / 2, values["height"] / 2][:: -1 if turns % 2 else 1]
    x, y = values["a"] * np.cos(angle), values["a"] * np.sin(angle)
    headroom = (height**2 - y**2) / (2 * height)
    return x, y / x, width, height, box_size(x, width - x, headroom)


class InclinedCrack(CentreCrack):
    """A buried crack of half length `a`, `angle` degrees anticlockwise from the x axis.

    The tip `right` is the one in the direction of the angle. The grid of a centre crack is sheared to
    follow the crack, and the shear fades to nothing at the sides.
    """

    parameters = MappingProxyType({**PLATE, "angle": None})
    BOX = 3  # a sheared rosette needs more sectors

    def check(self, values: Dimensions) -> None:
        a, angle = values["a"], math.radians(values["angle"])
        check_ligament(values["width"] - 2 * a * abs(math.cos(angle)), values["width"], a)
        check_ligament(values["height"] - 2 * a * abs(math.sin(angle)), values["height"], a)

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        x, _, width, height, size = _unturned(values, reference)
        right = self.around(0, x, width, size)
        return mirrored(right) + right, self.around(-height, 0, height, size)

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        compass = ("right", "top", "left", "bottom")
        turns = _quarter_turns(values, reference)
        sides = tuple(compass[(side + turns) % 4] for side in (2, 0, 3, 1))
        return super().marks(columns, rows, values, reference) | {"sides": sides}

    def warp(self, x: Array, y: Array, values: Dimensions, reference: Dimensions) -> tuple[Array, Array]:
        tip, slope, _, height, size = _unturned(values, reference)
        along = np.where(abs(x.real) < (tip + size).real, x, np.sign(x.real) * (tip + size))
        fade = np.where(abs(y.real) < size.real, 1, (height - np.sign(y.real) * y) / (height - size))
        y = y + slope * along * fade
        for _ in range(_quarter_turns(values, reference) % 4):
            x, y = -y, x
        return x, y
