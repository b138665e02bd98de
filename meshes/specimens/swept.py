"""Solid specimens with a crack right through the thickness: a plane mesh, stacked in layers."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, Severed
from ..elements import ELEMENTS
from ..front import Front, oriented
from ..geometry import Detail, Dimensions, Geometry, Placement, check_refinement, mirror_axes
from ..mesh import Mesh, check_size
from .base import Axes, Specimen, Stretch, box_size, mirrored
from .plates import PLATE, CentreCrack, EdgeCrack

_SOLIDS = {"quad8": "hexahedron20", "triangle6": "wedge15"}


class Swept(Geometry):
    """A subclass gives the plane section, and where a point of it lies at a share of the thickness."""

    SECTION: type[Specimen]
    LAYERS: int
    MIRRORS: str  # the axes across which it is symmetric
    SIDES: tuple[str, str]  # the boundaries at the first and the last level
    MARKS: tuple[tuple[str, float], ...]
    WRAPS = False  # whether the section's left and right sides are one

    def __init__(self, refinement: float = 1.0, focused: bool = False, symmetry: str = "") -> None:
        self.refinement, self.focused, self.symmetry = check_refinement(refinement), focused, symmetry
        self._mirrors = mirror_axes(symmetry, self.MIRRORS)
        self._section = self.SECTION(max(0.5, 0.75 * refinement), focused)
        self._layers = max(2, round(self.LAYERS * refinement))

    @abstractmethod
    def section(self, values: Dimensions) -> Dimensions: ...

    @abstractmethod
    def warp(self, x: Array, y: Array, share: Array, values: Dimensions) -> Array: ...

    def identity(self) -> str:
        return f"{type(self).__name__} {self.refinement!r} {self.symmetry}"

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return type(self)(refinement, focused, self.symmetry)

    def detailed(self, detail: Detail) -> Geometry:
        geometry = type(self)(self.refinement, self.focused, self.symmetry)
        # The section's own refinement is lower than ours.
        size = detail.size * geometry._section.refinement / self.refinement
        geometry.detail, geometry._section.detail = detail, replace(detail, size=size)
        return geometry

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        for name, value in values.items():
            if not 0 < value < math.inf:
                raise AnalysisError(f"{name} must be greater than zero, and it is {value:g}.")
        flat = self._section.place(self.section(values), self.section(reference))
        layers = self._layers
        if self.detail:
            layers = 4 * max(1, round(self.refinement * reference["thickness"] / self.detail.size / 4))
        check_size(1.4 * len(flat.nodes) * layers / 2 ** len(self._mirrors), "Lower the refinement.")
        mesh, source, share = _stacked(flat.mesh, type(self), layers, self._mirrors, not self.detail)

        def velocity(name: str) -> Array:
            step = 1e-30 * values[name]
            nudged: Any = {**values, name: values[name] + 1j * step}
            rates = {key: complex(value).imag for key, value in self.section(nudged).items()}
            x, y = (flat.nodes + 1j * sum(rate * flat.velocity(key) for key, rate in rates.items()))[source].T
            return self.warp(x, y, share, nudged).imag / step

        x, y = flat.nodes[source].T
        return Placement(mesh, self.warp(x, y, share, values), velocity)


@lru_cache(maxsize=8)
def _stacked(
    flat: Mesh, kind: type[Swept], layers: int, mirrors: tuple[int, ...], graded: bool
) -> tuple[Mesh, Array, Array]:
    """The mesh, and for each node the plane node that it stands over and its share of the thickness."""
    # K changes fastest at a free surface, so the layers are thinner there.
    even = np.linspace(0, 1, layers + 1)
    levels = np.interp(np.arange(2 * layers + 1) / 2, range(layers + 1), even - 0.1 * graded * np.sin(2 * np.pi * even))
    centre, same = flat.nodes.max(axis=0) / 2, np.arange(len(flat.nodes))
    if kind.WRAPS and 0 not in mirrors:
        left, right = (nodes[np.argsort(flat.nodes[nodes, 1])] for nodes in map(flat.nodes_of, ("left", "right")))
        same[left] = right

    codes = {}
    for name, cells in flat.cells.items():
        kept = same[cells[(flat.nodes[cells].mean(axis=1) > centre)[:, list(mirrors)].all(axis=1)]] * len(levels)
        corners, middles = np.hsplit(kept, [ELEMENTS[name].corners])
        layer = np.hstack([corners, corners + 2, middles, middles + 2, corners + 1])
        codes[_SOLIDS[name]] = np.vstack([layer + 2 * k for k in range(layers)])
    used = np.unique(np.concatenate([block.ravel() for block in codes.values()]))
    source, level = np.divmod(used, len(levels))
    nodes = np.column_stack([flat.nodes[source] - centre, levels[level]])
    mesh = Mesh(nodes, {name: np.searchsorted(used, block) for name, block in codes.items()}, (), {}, mirrors=mirrors)

    def faces(chosen: Array) -> Array:
        return mesh.outline[np.append(chosen, True)[mesh.outline[:, 5:]].all(axis=1), :2]

    sides = [name for name in flat.boundaries if not (kind.WRAPS and name in ("left", "right"))]
    found = {name: faces(np.isin(source, flat.nodes_of(name))) for name in sides}
    found |= {name: faces(level == at) for name, at in zip(kind.SIDES, (0, 2 * layers))}
    for axis in mirrors:
        on_plane = np.isclose(nodes[:, axis], 0) | (np.isclose(nodes[:, 0], centre[0]) & (kind.WRAPS and axis == 0))
        ligament = ~np.isin(source, flat.nodes_of("crack")) | np.isin(source, [tip.node for tip in flat.tips])
        found[f"symmetry_{'xy'[axis]}"] = faces(on_plane & (ligament | (axis == 0)))

    fronts, tips = [], [tip for tip in flat.tips if tip.node in source]
    for tip in tips:
        chain, crack = np.flatnonzero(source == tip.node), mesh.faces_of(found["crack"])
        beside = np.setdiff1d(crack[(crack[:, 5:9] == chain[0]).any(axis=1), 5:9], chain)[0]
        line, plane = oriented(nodes, chain, int(beside), np.array([0, 1, 0]))
        marks = tuple((name, share if line[0] == chain[0] else 1 - share) for name, share in kind.MARKS)
        fronts.append(Front(tip.name if len(tips) > 1 else "front", line, plane, tip.rings, 1 in mirrors, marks))
    boundaries = {name: pairs for name, pairs in found.items() if len(pairs)}
    return replace(mesh, boundaries=boundaries, fronts=tuple(fronts)), source, levels[level]


class EdgeCrackedBlock(Swept):
    """The edge-cracked plate with a `thickness` along z. `front` is its face at the lower z."""

    parameters = MappingProxyType({**PLATE, "thickness": None})
    SECTION, LAYERS, MIRRORS, SIDES, MARKS = EdgeCrack, 8, "y", ("front", "back"), (("middle", 0.5),)

    def section(self, values: Dimensions) -> Dimensions:
        return {name: values[name] for name in PLATE}

    def warp(self, x: Array, y: Array, share: Array, values: Dimensions) -> Array:
        return np.column_stack([x, y, (share - 0.5) * values["thickness"]])


class _Unrolled(CentreCrack):
    """The wall of a pipe, laid flat. No element may span much of the circumference."""

    def axes(self, values: Dimensions, reference: Dimensions) -> Axes:
        a, half, height = values["a"], values["width"] / 2, values["height"] / 2
        size, graded = box_size(a, half - a, height, half / 2), a + 0.3 * (half - a)
        rest = Stretch(graded, half, math.ceil(7 * self.refinement))
        right = [*self.around(0, a, graded, size), rest]
        return mirrored(right) + right, self.around(-height, 0, height, size)

    def marks(self, columns: list[int], rows: list[int], values: Dimensions, reference: Dimensions) -> dict[str, Any]:
        left, right = columns[2] + self.box, columns[5] + self.box
        return {"cracks": ((left, right),), "tips": (("left", left), ("right", right))}


class Pipe(Swept):
    """A pipe along y with a circumferential crack through its wall, centred on the negative z axis.

    `radius` is that of the mid-wall, and `angle` is half the crack's, in degrees.
    """

    parameters = MappingProxyType({"radius": None, "thickness": None, "angle": None, "length": "12 * radius"})
    SECTION, LAYERS, MIRRORS, SIDES, WRAPS = _Unrolled, 3, "xy", ("outside", "inside"), True
    MARKS = (("outer", 0.0), ("middle", 0.5), ("inner", 1.0))

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        if values["angle"] >= 179.8:
            raise Severed(f"the crack (angle = {values['angle']:g} degrees to each side) goes right round the pipe.")
        if values["thickness"] >= 1.9 * values["radius"] > 0:
            raise AnalysisError("thickness leaves the pipe no bore. `radius` is that of the middle of the wall.")
        return super().place(values, reference)

    def section(self, values: Dimensions) -> Dimensions:
        radius = values["radius"]
        a, width = radius * values["angle"] * (math.pi / 180), 2 * math.pi * radius
        return {"a": a, "width": width, "height": values["length"]}

    def warp(self, x: Array, y: Array, share: Array, values: Dimensions) -> Array:
        turn, radius = x / values["radius"], values["radius"] + (0.5 - share) * values["thickness"]
        return np.column_stack([radius * np.sin(turn), y, -radius * np.cos(turn)])
