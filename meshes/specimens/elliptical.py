"""Plates with an elliptical crack in the plane y = 0. They are drawn, so unlike the other specimens they need gmsh."""

import math
from collections.abc import Callable
from dataclasses import astuple, replace
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any

from ...common.errors import AnalysisError, Severed
from ..geometry import Detail, Dimensions, Geometry, Placement, check_refinement, mirror_axes
from ..mesh import Mesh

_THINNEST = 5e-3  # of the crack's size; a thinner ligament counts as severed


class Elliptical(Geometry):
    """The crack has the half length `c` along x and the depth, or half depth, `a` along z."""

    parameters = MappingProxyType(dict.fromkeys(("a", "c", "width", "height", "thickness")))
    BURIED: bool
    MIRRORS: str

    def __init__(self, refinement: float = 1.0, focused: bool = False, symmetry: str = "") -> None:
        self.refinement, self.focused, self.symmetry = check_refinement(refinement), focused, symmetry
        self._mirrors = mirror_axes(symmetry, self.MIRRORS)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.refinement, self.focused, self.symmetry)

    def identity(self) -> str:
        return f"{type(self).__name__} {self.refinement!r} {self.symmetry}"

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return type(self)(refinement, focused, self.symmetry)

    def marks(self) -> tuple[tuple[str, float], ...]:
        raise NotImplementedError

    @cached_property
    def _drawing(self) -> tuple[Geometry, Callable[[Mesh], Mesh]]:
        from ..drawn.drawing import Drawing

        return Drawing(self._draw, self.refinement, self.focused), lru_cache(maxsize=32)(self._renamed)

    def _draw(self, a: float, c: float, width: float, height: float, thickness: float) -> None:
        import gmsh

        occ, half = gmsh.model.occ, (width / 2, height / 2, thickness / 2)
        low = [0 if axis in self._mirrors else -size for axis, size in enumerate(half)]
        occ.addBox(*low, *(size - start for size, start in zip(half, low)))
        # A rational arc is an exact quarter of an ellipse, whichever axis is the longer.
        turns = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)][: 8 if self.BURIED else 5]
        points = [occ.addPoint(c * x, 0, a * z - (0 if self.BURIED else half[2])) for x, z in turns]
        points += points[: self.BURIED]
        arcs = [
            occ.addBSpline(points[k : k + 3], degree=2, weights=[1, 0.5**0.5, 1]) for k in range(0, len(points) - 2, 2)
        ]
        occ.addPlaneSurface([occ.addCurveLoop(arcs if self.BURIED else [*arcs, occ.addLine(points[-1], points[0])])])
        occ.synchronize()

    def _renamed(self, mesh: Mesh) -> Mesh:
        names = {("left", "bottom", "front")[axis]: f"symmetry_{'xyz'[axis]}" for axis in self._mirrors}
        boundaries = {names.get(name, name): faces for name, faces in mesh.boundaries.items()}
        fronts = (replace(mesh.fronts[0], marks=self.marks()),)
        return replace(mesh, boundaries=boundaries, fronts=fronts, mirrors=self._mirrors)

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        for given in (values, reference):
            for name, value in given.items():
                if not 0 < value < math.inf:
                    raise AnalysisError(f"{name} must be greater than zero, and it is {value:g}.")
            for name, across, room in (("a", "thickness", 2 if self.BURIED else 1), ("c", "width", 2)):
                if given[name] * room * (1 + _THINNEST) > given[across]:
                    raise Severed(f"the crack ({name} = {given[name]:g}) leaves no ligament in the {across}.")
        # Drawn at unit size, since gmsh's tolerances are lengths.
        (drawing, renamed), unit = self._drawing, reference["a"]
        drawing.detail = self.detail and Detail(*(length / unit for length in astuple(self.detail)))
        found = drawing.place(*({name: value / unit for name, value in given.items()} for given in (values, reference)))
        return Placement(renamed(found.mesh), found.nodes * unit, found.velocity)


class SurfaceCrack(Elliptical):
    """Half an ellipse, open to the face `front`."""

    BURIED, MIRRORS = False, "xy"

    def marks(self) -> tuple[tuple[str, float], ...]:
        return ("deepest", 1.0 if "x" in self.symmetry else 0.5), ("surface", 0.0)


class BuriedEllipse(Elliptical):
    BURIED, MIRRORS = True, "xyz"

    def marks(self) -> tuple[tuple[str, float], ...]:
        shares = {"": (0.25, 0.0), "x": (1.0, 0.5), "z": (0.5, 0.0), "xz": (1.0, 0.0)}
        return tuple(zip(("end_of_a", "end_of_c"), shares["".join(axis for axis in "xz" if axis in self.symmetry)]))
