"""A part drawn in gmsh, as a geometry: meshed once, then morphed, and meshed again only when quality demands."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, FracturaError, InputError, Severed
from ..geometry import Dimensions, Geometry, Placement, check_refinement
from ..gmsh_session import gmsh_model
from ..solids.anchor import SolidAnchor
from .anchor import PlaneAnchor
from .sources import DrawingFunction, Extended, GeoFile, Source

_MOST_DISTORTION = 3.0

Anchor = PlaneAnchor | SolidAnchor
Point = tuple[tuple[str, float], ...]


class Drawing(Geometry):
    """A .geo file, or a function that takes dimensions as keywords and draws with gmsh's API.

    Physical curves, or in a solid surfaces, whose names start with "crack" are cracks. Other physical names are
    the boundaries, points and regions. Dimensions that are not given keep the drawing's own values.
    """

    keeps_defaults = True

    def __init__(
        self,
        source: str | os.PathLike[str] | Callable[..., Any] | Source,
        refinement: float = 1.0,
        focused: bool = False,
    ) -> None:
        if not isinstance(source, Source):
            source = DrawingFunction(source) if callable(source) else GeoFile(Path(source))
        self.source, self.parameters, self.refinement = source, source.parameters, check_refinement(refinement)
        self.focused = focused
        self._home = lru_cache(maxsize=4)(self._mesh_home)
        self._other = lru_cache(maxsize=32)(self._mesh_other)
        self._steps = lru_cache(maxsize=4)(self._lattice_steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return Drawing, (self.source, self.refinement, self.focused)

    def identity(self) -> str:
        return f"{self.source.identity()} {self.refinement!r}"

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return Drawing(self.source, refinement, focused)

    def extended(self, path: Array, shifts: Mapping[str, Array]) -> "Drawing":
        return Drawing(Extended(self.source, path, shifts), self.refinement, self.focused)

    def _mesh_home(self, reference: Point) -> Anchor:
        with gmsh_model() as gmsh:
            self.source.draw(gmsh, dict(reference))
            kind: type[Anchor] = SolidAnchor if gmsh.model.getEntities(3) else PlaneAnchor
        try:
            return kind(self.source, dict(reference), self.refinement, self.focused, None, self.detail)
        except FracturaError as error:
            raise InputError(f"{self.source.name}: {str(error).removeprefix(f'{self.source.name}: ')}") from None

    def _mesh_other(self, point: Point, reference: Point) -> Anchor | AnalysisError:
        home = self._home(reference)
        names = [tip.name for tip in home.mesh.tips or home.mesh.fronts]
        try:
            return type(home)(self.source, dict(point), self.refinement, self.focused, names, self.detail)
        except FracturaError as error:
            return error if isinstance(error, AnalysisError) else AnalysisError(str(error))

    def _follow(self, anchor: Anchor, values: Dimensions) -> Array | None:
        try:
            return anchor.follow(values)
        except InputError as error:
            raise AnalysisError(str(error)) from None

    def _anchors(self, values: Dimensions, reference: Point) -> Iterator[Anchor]:
        """The meshes to try, in an order that depends on the dimensions alone.

        After the reference come the nearest points of ever finer lattices, which many samples can share.
        """
        yield self._home(reference)
        tried = {reference}
        for fineness in (1, 3, 9, 27):
            steps = {name: step / fineness for name, step in self._steps(reference).items()}
            point = tuple((name, at + steps[name] * round((values[name] - at) / steps[name])) for name, at in reference)
            if point not in tried and isinstance(anchor := self._other(point, reference), Anchor):
                yield anchor
            tried.add(point)
        own = self._other(tuple(values.items()), reference)
        if isinstance(own, AnalysisError):
            raise (Severed if isinstance(own, Severed) else AnalysisError)(str(own))
        yield own

    def _lattice_steps(self, reference: Point) -> dict[str, float]:
        """For each dimension, the change that strains the reference mesh by about two thirds."""
        home, steps = self._home(reference), {}
        for name, _ in reference:
            try:
                rate = home.distortion.rate(self._velocity(home, dict(reference), name))
                steps[name] = float(f"{0.7 / max(rate, 1e-30):.3g}")
            except AnalysisError:
                steps[name] = 1e30
        return steps

    def _velocity(self, anchor: Anchor, values: Dimensions, name: str) -> Array:
        """Central differences of the drawing, which need no analysis."""

        def change(step: float) -> Array:
            ahead, behind = (self._follow(anchor, {**values, name: values[name] + s}) for s in (step, -step))
            if ahead is None or behind is None:
                raise AnalysisError(
                    f"a small change of {name} alters which curves of the drawing meet, so it has no gradient. "
                    "Draw the crack's mouth on past the boundary, or tie it to the same dimensions."
                )
            return (ahead - behind) / (2 * step)

        size = anchor.size
        step = anchor.step * (abs(values[name]) or min(size, 1))
        velocity = change(step)
        # A dimension near zero says nothing of its own scale, so the step is then set by how far nodes moved.
        moved = step * abs(velocity).max()
        return change(step * 1e-6 * size / moved) if 0 < moved < 1e-8 * size else velocity

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        if not np.isfinite(list(values.values())).all():
            raise AnalysisError("a dimension is not a finite number.")
        for anchor in self._anchors(values, tuple(reference.items())):
            nodes = self._follow(anchor, values)
            if nodes is not None and anchor.distortion.worst(nodes) <= _MOST_DISTORTION:
                return self._placement(anchor, nodes, values)
        raise AnalysisError("the drawing comes out differently each time it is read.")

    def _placement(self, anchor: Anchor, nodes: Array, values: Dimensions) -> Placement:
        return Placement(
            anchor.mesh, anchor.mesh_nodes(nodes), lambda name: anchor.mesh_nodes(self._velocity(anchor, values, name))
        )
