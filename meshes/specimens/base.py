"""How a specimen spaces its grid lines, and how that moves its nodes."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, Severed
from ..geometry import Detail, Dimensions, Geometry, Placement, check_refinement
from ..mesh import Mesh, check_size
from .grid import Grid, grid_mesh

# Any arithmetic on dimensions must accept complex numbers: that is how node velocities are found.
Length = Any

_BOX = 0.2  # a tip box's half side over the distance to the nearest boundary
_ROWS = 3.6  # elements for each factor of e in distance from the tip
_SLACK = 0.8  # the share of the wanted elements that a stretch may be left with before it gains more
_THINNEST = 1e-3  # of the width; a thinner ligament counts as severed, since rounding would swamp K


@dataclass(frozen=True)
class Stretch:
    """Part of an axis. It has `count` equal elements, or else they grow away from the position `tip`."""

    start: Length
    end: Length
    count: int = 0
    tip: Length = 0.0
    detail: Detail | None = None

    def _counted(self) -> tuple[Array, Array]:
        """Shares of the way along, and how many elements of the wanted detail lie before each."""
        assert self.detail
        shares = np.linspace(0, 1, 2001)
        distance = abs((self.start + shares * (self.end - self.start) - self.tip).real)
        sizes = np.minimum(self.detail.at(distance), 0.55 * distance)
        return shares, np.append(0, np.cumsum(abs(np.diff(distance)) * 2 / (sizes[1:] + sizes[:-1])))

    def wanted(self, refinement: float) -> float:
        if self.detail:
            return refinement * float(self._counted()[1][-1])
        growth = abs(math.log(((self.end - self.tip) / (self.start - self.tip)).real)) if not self.count else 0
        return self.count or refinement * _ROWS * growth**0.85

    def lines(self, count: int) -> Array:
        """The grid lines after `start`, up to `end`."""
        even, quickening, slowing = _steps(count)
        if self.detail:
            shares, counted = self._counted()
            even = np.interp(even * counted[-1], counted, shares)
        if self.count or self.detail:
            return self.start + even * (self.end - self.start)
        ratio = (self.end - self.tip) / (self.start - self.tip)
        return self.tip + (self.start - self.tip) * ratio ** (quickening if ratio.real > 1 else slowing)


@lru_cache(maxsize=256)
def _steps(count: int) -> tuple[Array, Array, Array]:
    """Even steps up to one, and steps that are longer at the end far from a tip, where the field is smoother."""
    t = np.arange(1, count + 1) / count
    return t, t - 0.3 * t * (1 - t), t + 0.3 * t * (1 - t)


Axes = tuple[list[Stretch], list[Stretch]]


def box_size(*clearances: Length) -> Length:
    """Half the side of a tip's box: a smooth minimum, so that K has no corners as dimensions vary."""
    return _BOX * sum(clearance**-4 for clearance in clearances) ** -0.25


def mirrored(stretches: list[Stretch]) -> list[Stretch]:
    return [Stretch(-s.end, -s.start, s.count, -s.tip, s.detail) for s in reversed(stretches)]


def check_ligament(ligament: float, width: float, a: float) -> None:
    if ligament < _THINNEST * width:
        raise Severed(f"the crack (a = {a:g}) leaves no ligament in a width of {width:g}. Make it shorter.")


class Specimen(Geometry):
    """A subclass gives the stretches along and across the crack, and marks its crack on the grid."""

    BOX = 2  # elements from a tip to the side of its box

    def __init__(self, refinement: float = 1.0, focused: bool = False) -> None:
        self.refinement, self.focused = check_refinement(refinement), focused
        self.box = max(1, round(self.BOX * refinement))
        self._counts: dict[Any, list[list[int]]] = {}

    @abstractmethod
    def check(self, values: Dimensions) -> None:
        """Refuse dimensions that do not fit together."""

    @abstractmethod
    def axes(self, values: Dimensions, reference: Dimensions) -> Axes: ...

    @abstractmethod
    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        """The cracks, tips, holes and points of the `Grid`, given the line at which each stretch starts."""

    def warp(self, x: Array, y: Array, values: Dimensions, reference: Dimensions) -> tuple[Array, Array]:
        """A last map of the nodes, for a specimen whose crack does not run along x."""
        return x, y

    def around(self, start: Length, tip: Length, end: Length, size: Length) -> list[Stretch]:
        """An axis from `start` to `end` with a box round `tip`."""
        if self.detail and size.real > 0.7 * self.detail.tip:
            size = 0.7 * self.detail.tip  # so that its corners are within reach too
        before, after = Stretch(start, tip - size, 0, tip, self.detail), Stretch(tip + size, end, 0, tip, self.detail)
        return [before, Stretch(tip - size, tip + size, 2 * self.box), after]

    def identity(self) -> str:
        return f"{type(self).__name__} {self.refinement!r}"

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return type(self)(refinement, focused)

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        for name, value in values.items():
            if not (math.isfinite(value) and (value > 0 or name == "angle")):
                raise AnalysisError(f"{name} must be greater than zero, and it is {value:g}.")
        self.check(values)
        for given in (values, reference):
            lengths = [value for name, value in given.items() if name != "angle"]
            if 0 < min(lengths) < 1e-12 * max(lengths):
                raise AnalysisError("one dimension is over 1e12 times another. Check their units.")
        if tuple(reference.items()) not in self._counts:
            self.check(reference)
        axes = self.axes(values, reference)
        kept = self._reference_counts(tuple(reference.items()))
        counts = [[self._count(stretch, count) for stretch, count in zip(*pair)] for pair in zip(axes, kept)]
        columns, rows = ([sum(axis[:k]) for k in range(len(axis) + 1)] for axis in counts)
        check_size(3 * columns[-1] * rows[-1], "Lower the refinement.")
        grid = Grid(columns[-1], rows[-1], self.box, self.focused, **self.marks(columns, rows, values, reference))
        mesh, lines_before, fractions = _template(grid)

        def nodes(axes: Axes, values: Dimensions) -> Array:
            positions = []
            for stretches, sizes, before, fraction in zip(axes, counts, lines_before, fractions):
                lines = np.concatenate([[stretches[0].start], *(s.lines(n) for s, n in zip(stretches, sizes))])
                positions.append(lines[before] + fraction * (lines[1:] - lines[:-1])[before])
            return np.array(self.warp(positions[0], positions[1], values, reference)).T

        def velocity(name: str) -> Array:
            # A complex step has no subtraction in it, so it is exact to rounding.
            step = 1e-30 * (abs(values[name]) or 1)
            nudged: Any = {**values, name: values[name] + 1j * step}
            return nodes(self.axes(nudged, reference), nudged).imag / step

        return Placement(mesh, nodes(axes, values), velocity)

    def _reference_counts(self, reference: tuple[tuple[str, float], ...]) -> list[list[int]]:
        if reference not in self._counts:
            # Rounding at an odd fraction keeps round dimensions away from a change of topology.
            axes = self.axes(dict(reference), dict(reference))
            self._counts[reference] = [[int(s.wanted(self.refinement) + 0.77) or 1 for s in axis] for axis in axes]
        return self._counts[reference]

    def _count(self, stretch: Stretch, kept: int) -> int:
        wanted = stretch.wanted(self.refinement)
        return kept if kept >= _SLACK * wanted else math.ceil(wanted)


@lru_cache(maxsize=64)
def _template(grid: Grid) -> tuple[Mesh, Array, Array]:
    """The grid's mesh, and for each node and axis the line before it and the fraction of the way to the next."""
    mesh = grid_mesh(grid)
    before = np.minimum(mesh.nodes.astype(int), [grid.columns - 1, grid.rows - 1])
    return mesh, before.T.copy(), (mesh.nodes - before).T.copy()
