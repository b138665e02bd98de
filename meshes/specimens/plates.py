"""Rectangular plates centred on the origin, with cracks along the x axis."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from ..geometry import Dimensions
from .base import Axes, Length, Specimen, box_size, check_ligament, mirrored

PLATE: Mapping[str, str | float | None] = MappingProxyType({"a": None, "width": None, "height": None})


class EdgeCrack(Specimen):
    """One crack of length `a` that enters from the left."""

    parameters = PLATE

    def check(self, values: Dimensions) -> None:
        check_ligament(values["width"] - values["a"], values["width"], values["a"])

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        a, width, half_height = values["a"], values["width"], values["height"] / 2
        size = box_size(a, width - a, half_height)
        return self.around(-width / 2, a - width / 2, width / 2, size), self.around(-half_height, 0, half_height, size)

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        tip = columns[1] + self.box
        return {"cracks": ((0, tip),), "tips": (("tip", tip),)}


class TwoTips(Specimen):
    parameters = PLATE

    def check(self, values: Dimensions) -> None:
        check_ligament(values["width"] - 2 * values["a"], values["width"], values["a"])

    def tips_at(self, x: Length, width: Length, height: Length) -> Axes:
        size = box_size(x, width / 2 - x, height / 2)
        right = self.around(0, x, width / 2, size)
        return mirrored(right) + right, self.around(-height / 2, 0, height / 2, size)


class DoubleEdgeCrack(TwoTips):
    """A crack of length `a` from each side."""

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        return self.tips_at(values["width"] / 2 - values["a"], values["width"], values["height"])

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        left, right = columns[1] + self.box, columns[4] + self.box
        return {"cracks": ((0, left), (right, columns[-1])), "tips": (("left", left), ("right", right))}


class CentreCrack(TwoTips):
    """A buried crack of half length `a`."""

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        return self.tips_at(values["a"], values["width"], values["height"])

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        left, right = columns[1] + self.box, columns[4] + self.box
        return {"cracks": ((left, right),), "tips": (("left", left), ("right", right))}
