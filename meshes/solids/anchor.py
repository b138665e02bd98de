"""One mesh of a solid drawing, made at some dimensions and able to follow it to others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..drawn.sources import Source
from ..geometry import Detail, Dimensions
from ..gmsh_session import PLAIN_MESH, gmsh_model
from ..mesh import check_size
from .assembling import assemble, finish
from .body import Body
from .room import plan_route
from .shapes import plane_of
from .skin import MeshingFailed, SizeAt, Skin, fill, mesh_surfaces
from .surgery import make_room
from .tube import Tube

_GROWTH = 0.35  # of element size with distance
_AT_TUBE = 0.7  # element size over the tube's radius
_PER_TURN = 14  # elements round a circle


def _sizes(
    gmsh: Any, skin: Skin, tubes: list[tuple[Array, Array]], largest: float, refinement: float, detail: Detail | None
) -> SizeAt:
    """Elements grow away from the tubes, given by centres and radii, and from curved surfaces."""
    curved = [tag for tag in np.unique(skin.triangles[:, 3]).tolist() if not plane_of(gmsh, tag)]
    corners = skin.nodes[skin.triangles[np.isin(skin.triangles[:, 3], curved), :3]]
    corners = corners[:: 1 + len(corners) // 1000]
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    places = np.vstack([corners.mean(axis=1), *(centres for centres, _ in tubes)]).T.copy()
    sizes = np.concatenate([1.2 * lengths, *((_AT_TUBE - _GROWTH) * radii for _, radii in tubes)])
    floor = np.concatenate([lengths, *(_AT_TUBE * radii for _, radii in tubes)])

    lines = [(centres.min(axis=0), centres.max(axis=0)) for centres, _ in tubes]

    def size_at(point: Array) -> float:
        caps = [float(detail.at(np.maximum(low - point, point - high).max())) for low, high in lines if detail]
        grown = sizes + _GROWTH * np.sqrt(((places - point[:, None]) ** 2).sum(axis=0))
        return min(float(np.maximum(grown, floor).min()), largest, *caps) / refinement

    return size_at


class SolidAnchor:
    """`names` are those of the fronts on the reference mesh, which every later mesh must share."""

    step = 1e-4  # for differences of the drawing, whose curves of intersection are only approximate

    def __init__(
        self,
        source: Source,
        values: Dimensions,
        refinement: float,
        focused: bool,
        names: Sequence[str] | None,
        detail: Detail | None,
    ) -> None:
        self.source, self._detail = source, detail
        # Thin curved walls need finer facets, and a crowded front a thinner tube.
        for attempt, (per_turn, thinning) in enumerate([(1, 1), (1.5, 0.8), (2.5, 0.65), (4, 0.5)]):
            try:
                self._mesh(values, refinement, focused, names, per_turn * _PER_TURN, thinning)
                return
            except MeshingFailed:
                if attempt == 3:
                    raise

    def _mesh(
        self,
        values: Dimensions,
        refinement: float,
        focused: bool,
        names: Sequence[str] | None,
        per_turn: float,
        thinning: float,
    ) -> None:
        with gmsh_model(PLAIN_MESH | {"Geometry.AutoCoherence": 1}) as gmsh:  # extrusions rely on it
            self.source.draw(gmsh, values)
            body = Body(gmsh)
            edges = body.fronts()
            boxes = np.array([gmsh.model.getBoundingBox(3, volume) for volume in body.volumes])
            self.size = float(np.linalg.norm(boxes[:, 3:].max(axis=0) - boxes[:, :3].min(axis=0)))
            coarse = mesh_surfaces(gmsh, body, lambda _: self.size / 7, per_turn)
            routes = [plan_route(gmsh, body, e, [o for o in edges if o is not e], coarse, refinement) for e in edges]
            widest = 0.9 * self._detail.tip if self._detail else np.inf
            routes = [replace(route, radii=np.minimum(route.radii * thinning, widest)) for route in routes]
            check_size(sum(len(route.stations) for route in routes) * 600 * refinement**2, "Lower the refinement.")
            tubes = [Tube(route, 0, refinement, focused) for route in routes]
            corners = [tube.positions(gmsh) for tube in tubes]
            placed = [(nodes, tube) for nodes, tube in zip(corners, tubes) if nodes is not None]
            if len(placed) < len(tubes):
                raise MeshingFailed("the crack front meets the surface too obliquely to be meshed.")
            sources = [(nodes[tube.line], tube.route.radii) for nodes, tube in placed]
            size_at = _sizes(gmsh, coarse, sources, self.size / 7, refinement, self._detail)
            skin = mesh_surfaces(gmsh, body, size_at, per_turn * refinement)
            named = [tag for tags in body.groups[0].values() for tag in tags]
            inside = [tag for volume in body.volumes for dim, tag in gmsh.model.mesh.getEmbedded(3, volume) if not dim]

        tubes, ligaments = [], []
        for nodes, tube in placed:
            tubes.append(Tube(tube.route, skin.add_nodes(nodes), refinement, focused))
            ligaments.append(make_room(skin, tubes[-1]))
        on_outline = np.isin(skin.triangles[:, 3], [tag for tag, sides in body.sides.items() if len(sides) == 1])
        outer = np.vstack([skin.triangles[on_outline, :3], *(tube.hull for tube in tubes)])
        loose = np.flatnonzero((skin.homes[:, 0] == 0) & np.isin(skin.homes[:, 1], np.intersect1d(named, inside)))
        tetrahedra, new = fill(skin.nodes, outer, skin.triangles[~on_outline, :3], loose, size_at)
        skin.add_nodes(new)
        self._following, surfaces = assemble(body, skin, tubes, ligaments, tetrahedra)
        if self._redrawn(values, first=True) is None:
            raise MeshingFailed("elements came out inverted. Do faces of the part nearly touch?")
        self.distortion = self._following.distortion
        self.mesh, self._origin = finish(body, self._following, surfaces, names)

    def _redrawn(self, values: Dimensions, first: bool = False) -> Array | None:
        with gmsh_model() as gmsh:
            self.source.draw(gmsh, values)
            try:
                body = Body(gmsh)
            except InputError:
                return None
            return self._following.settle(gmsh) if first else self._following.follow(gmsh, body)

    def follow(self, values: Dimensions) -> Array | None:
        """The nodes of the unopened mesh for other dimensions, if it can follow them."""
        return self._redrawn(values) if values else self._following.nodes

    def mesh_nodes(self, nodes: Array) -> Array:
        return nodes[self._origin]
