"""The two specimens of toughness testing, in the proportions of ASTM E399."""

import math
from types import MappingProxyType
from typing import Any

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ..geometry import Dimensions
from .base import Axes, Stretch, box_size, mirrored
from .plates import EdgeCrack


class ThreePointBend(EdgeCrack):
    """A beam along x, of depth `width`, centred on the origin and cracked from the middle of its bottom."""

    parameters = MappingProxyType({"a": None, "width": None, "span": "4 * width", "length": "span + width / 2"})

    def check(self, values: Dimensions) -> None:
        super().check(values)
        if values["length"] <= values["span"]:
            raise AnalysisError(f"length ({values['length']:g}) must be greater than span ({values['span']:g}).")

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        along, across = super().axes({**values, "height": values["span"]}, reference)
        overhang = [Stretch(values["span"] / 2, values["length"] / 2, math.ceil(self.refinement))]
        return along, mirrored(overhang) + across + overhang

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        left, right = (0, rows[-2]), (0, rows[1])
        points = (
            ("load", columns[-1], rows[-1] // 2),
            *(("left_support", *left), ("right_support", *right), ("supports", *left), ("supports", *right)),
        )
        sides = ("bottom", "top", "right", "left")
        return super().marks(columns, rows, values, reference) | {"points": points, "sides": sides}

    def warp(self, x: Array, y: Array, values: Dimensions, reference: Dimensions) -> tuple[Array, Array]:
        return -y, x


_HOLE_HEIGHT, _HOLE_RADIUS, _HOLE_BOX = 0.275, 0.125, 0.18  # over the width


class CompactTension(EdgeCrack):
    """`a` and `width` are measured from the load line, which is the y axis. The notch is taken as crack."""

    parameters = MappingProxyType({"a": None, "width": None})

    def check(self, values: Dimensions) -> None:
        super().check(values)
        if values["a"] < 0.2 * values["width"]:
            raise AnalysisError(f"a = {values['a']:g} is less than 0.2 of the width, the limit of this specimen.")

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        a, width = values["a"], values["width"]
        half, height = _HOLE_BOX * width, _HOLE_HEIGHT * width
        size = box_size(width - a, 2 * (a - half), 0.3 * width)
        few = math.ceil(self.refinement)
        along = [Stretch(-0.25 * width, -half, few), Stretch(-half, half, 2 * self.box)]
        arm = [Stretch(height - half, height + half, 2 * self.box), Stretch(height + half, 0.6 * width, 2 * few)]
        across = self.around(half - height, 0, height - half, size)
        return along + self.around(half, a, width, size), mirrored(arm) + across + arm

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        tip, line, radius = columns[3] + self.box, columns[1] + self.box, _HOLE_RADIUS / _HOLE_BOX
        holes = (("lower_pin", line, rows[1] + self.box, radius), ("upper_pin", line, rows[5] + self.box, radius))
        return {"cracks": ((0, tip),), "tips": (("tip", tip),), "holes": holes}
