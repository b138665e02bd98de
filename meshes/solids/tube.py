"""Rings of wedges and bricks round a front. In the last ring each brick is three pyramids, to meet the tetrahedra."""

from typing import Any

import numpy as np

from ...common.arrays import Array
from ..elements import ELEMENTS
from ..rosette import midside_fractions, ring_radii, rosette_cells
from .room import Route
from .shapes import Path, normals_near, plane_of, project


class Tube:
    """Its corners are numbered from `first`. `grid` has them by [station, ring, spoke], and `line` those of the front.

    A node's place is its share of the front's length, and an offset from the front as a complex number:
    ahead and across, in radii.
    """

    def __init__(self, route: Route, first: int, refinement: float, focused: bool) -> None:
        self.route, self.first = route, first
        rings = max(5, 1 + round(4 * refinement))
        radii = np.geomspace(0.01, 1, 2 * rings - 1) if focused else ring_radii(rings)
        half = max(4, round(6 * refinement))
        angles = np.linspace(-np.pi, np.pi, 2 * half + 1)[
            {0: slice(None), 1: slice(half, None), -1: slice(half + 1)}[route.side]
        ]
        spokes, sections = len(angles) - (not route.side), len(route.stations) - (not route.exits)
        turns = np.exp(1j * angles[:spokes])
        section = np.append(0, np.outer(radii, turns.real + 1j * turns.imag.round(15)))
        self.shares, self.offsets = np.repeat(route.stations[:sections], len(section)), np.tile(section, sections)
        self.line = first + len(section) * (np.arange(len(route.stations)) % sections)
        pattern = 1 + spokes * np.arange(len(radii))[:, None] + np.arange(len(angles)) % spokes
        self.grid, self.rings = self.line[:, None, None] + pattern, len(radii) - 1
        self.behind, self.ahead = (self.grid[:, -1, abs(angles - at).argmin()] for at in (np.pi * (route.side or 1), 0))

        def stacked(flat: Array) -> Array:
            return np.concatenate([self.line[:-1, None, None] + flat, self.line[1:, None, None] + flat], axis=2)

        wedges, bricks = (stacked(flat) for flat in rosette_cells(0, pattern[:-1]))
        last = stacked(rosette_cells(0, pattern[-2:])[1])
        # Each apex is shared by four bricks, so that the faces that are cut in two are cut alike from both sides.
        apex = 1 + np.arange(last.shape[1]) % 2 + 4 * (np.arange(len(last))[:, None] % 2)
        pyramids = [
            last[apex == corner][:, [*face[::-1], corner]]
            for corner in np.unique(apex)
            for face in ELEMENTS["hexahedron20"].faces
            if corner not in face
        ]
        self.cells = {"hexahedron20": bricks.reshape(-1, 8), "wedge15": wedges.reshape(-1, 6)}
        self.cells["pyramid13"] = np.vstack(pyramids)
        sides = self.cells["pyramid13"][:, ELEMENTS["pyramid13"].faces[1:]].reshape(-1, 3)
        self.hull = sides[np.isin(sides, self.grid[:, -1]).all(axis=1)]

    def add_midside_nodes(self, ends: Array) -> None:
        """`ends` are the corners of each new node's edge."""
        ends = ends - self.first
        sizes = abs(self.offsets).round(12)
        fractions = midside_fractions(ends, {node: size for node, size in enumerate(sizes.tolist()) if size < 1})
        (start, end), (a, b) = self.shares[ends].T, self.offsets[ends].T
        self.shares = np.append(self.shares, (start + end + (abs(end - start) > 0.5)) / 2)
        self.offsets = np.append(self.offsets, a + fractions * (b - a))

    def positions(self, gmsh: Any) -> Array | None:
        """In gmsh's current model, or None if the tube no longer fits it."""
        route, path = self.route, Path(gmsh, self.route.chain)
        if (plane := plane_of(gmsh, route.crack)) is None:
            return None
        normal = plane[1] * np.sign(plane[1] @ route.normal)
        shares, number = np.unique(self.shares, return_inverse=True)
        centres, tangents = (values[number] for values in path.at(shares))
        offsets = self.offsets * np.interp(self.shares, route.stations, route.radii)
        nodes = centres + offsets.real[:, None] * np.cross(normal, tangents) + np.outer(offsets.imag, normal)
        _, spoke = np.unique(self.offsets.round(9), return_inverse=True)
        for end, surfaces in enumerate(route.exits):
            # The last section slides along the front until it lies on the surface, and its neighbours part of the way.
            slide = np.zeros(spoke.max() + 1)
            for above, surface in enumerate(surfaces):
                mine = (self.shares == end) & ((self.offsets.imag > 0) == above)
                slide[spoke[mine]] = _slide(gmsh, surface, nodes[mine], tangents[mine]) if mine.any() else 0
            if not abs(slide).max() < 3 * route.radii[-end]:
                return None
            reach = min(0.5, 5 * route.radii[-end] / route.length)
            nodes += tangents * (slide[spoke] * np.maximum(1 - abs(self.shares - end) / reach, 0))[:, None]
        return np.asarray(nodes)


def _slide(gmsh: Any, surface: int, points: Array, directions: Array) -> Array:
    """How far each point must go along its direction to reach the surface."""
    distances = np.zeros(len(points))
    for _ in range(6):
        moved = points + distances[:, None] * directions
        normals = normals_near(gmsh, surface, moved)
        step = ((project(gmsh, 2, surface, moved) - moved) * normals).sum(axis=1) / (directions * normals).sum(axis=1)
        distances += step
        if abs(step).max() <= 1e-12 * np.ptp(points):
            break
    return distances
