"""A plate with a centre crack at an angle."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ..geometry import Dimensions
from .base import Axes, Stretch, check_ligament, mirrored
from .plates import PLATE, CentreCrack

_LONGEST = 0.3  # of the smaller side; beyond it there is no room for the twist


def _quarter_turns(values: Dimensions, reference: Dimensions) -> int:
    """The multiple of 90 degrees that the grid starts from: the reference's, for as long as it is near."""
    kept = round(reference["angle"] / 90)
    return kept if abs(values["angle"].real - 90 * kept) <= 55 else round(values["angle"].real / 90)


class InclinedCrack(CentreCrack):
    """A buried crack of half length `a`, `angle` degrees anticlockwise from the x axis.

    The tip `right` is the one in the direction of the angle. The grid of a centre crack is twisted:
    a disc round the crack turns as a whole, and the turn fades to nothing at the nearest side.
    """

    parameters = MappingProxyType({**PLATE, "angle": None})

    def check(self, values: Dimensions) -> None:
        a, angle = values["a"], math.radians(values["angle"])
        check_ligament(values["width"] - 2 * a * abs(math.cos(angle)), values["width"], a)
        check_ligament(values["height"] - 2 * a * abs(math.sin(angle)), values["height"], a)
        if a > _LONGEST * min(values["width"], values["height"]):
            raise AnalysisError(
                f"a = {a:g} is more than {_LONGEST} of the plate's smaller side, the limit of this specimen. "
                "Draw a longer crack in a .geo file."
            )

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        sides = [values["width"], values["height"]][:: -1 if _quarter_turns(values, reference) % 2 else 1]
        along, across = self.tips_at(values["a"], *sides)
        # The twisted elements are skewed, so there are more of them.
        outer, upper = (Stretch(s.start, s.end, tip=s.tip, density=1.8) for s in (along[5], across[2]))
        right = [*along[3:5], outer]
        return mirrored(right) + right, [*mirrored([upper]), across[1], upper]

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        compass = ("right", "top", "left", "bottom")
        turns = _quarter_turns(values, reference)
        sides = tuple(compass[(side + turns) % 4] for side in (2, 0, 3, 1))
        return super().marks(columns, rows, values, reference) | {"sides": sides}

    def warp(self, x: Array, y: Array, values: Dimensions, reference: Dimensions) -> tuple[Array, Array]:
        start = 90 * _quarter_turns(values, reference)
        inner = self.axes(values, reference)[0][4].end * 1.03
        outer = (values["width"] ** -40 + values["height"] ** -40) ** (-1 / 40) / 2
        t = np.log((x * x + y * y + 1e-9 * inner**2) / inner**2) / (2 * np.log(outer / inner))
        t = np.where(t.real < 0, 0, np.where(t.real > 1, 1, t))
        turn = (start + (values["angle"] - start) * (1 - t * t * (3 - 2 * t))) * (math.pi / 180)
        cos, sin = np.cos(turn), np.sin(turn)
        return cos * x - sin * y, sin * x + cos * y
