"""Making room for a tube in the triangles of the surfaces that it meets.

Cutting the drawing itself with a tube is fragile. So the triangles near the front are taken out of the mesh,
and the gap between what is left and the tube is filled with new ones.
"""

import numpy as np
from scipy.spatial import KDTree

from ...common.arrays import Array
from ..drawn.network import winds_round
from ..drawn.triangulate import connect
from ..front import unit
from ..mesh import edge_codes
from .skin import MeshingFailed, Skin
from .tube import Tube

_MARGIN = 1.4  # radii, inside which no node is kept
_CROWDED = "the crack front is too close to an edge of the part to be meshed. Move them apart."


def _pairs(chain: Array) -> Array:
    return np.column_stack([chain[:-1], chain[1:]])


def _sides(triangles: Array) -> tuple[Array, Array]:
    """Each edge once, and how many of the triangles have it."""
    return np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True)


class _Surgery:
    def __init__(self, skin: Skin, tube: Tube) -> None:
        self.skin, self.tube, route = skin, tube, tube.route
        line, radii = skin.nodes[tube.line], route.radii
        if route.exits:
            beyond = [line[-k] + 2.5 * radii[-k] * unit(line[-k] - line[1 - 3 * k]) for k in (0, 1)]
            line, radii = np.vstack([beyond[0], line, beyond[1]]), np.pad(radii, 1, mode="edge")
        fine, corners = np.linspace(0, len(line) - 1, 20 * len(line)), np.arange(len(line))
        self.axis = np.column_stack([np.interp(fine, corners, column) for column in line.T])
        self.radii, self.tree = np.interp(fine, corners, radii), KDTree(self.axis)
        self.forward = np.cross(route.normal, np.gradient(self.axis, axis=0))
        self.doomed = (self._reach(skin.nodes) < _MARGIN) & (np.arange(len(skin.nodes)) < tube.first)
        edges = _sides(skin.triangles)[0]
        edges = edges[~self.doomed[edges].any(axis=1)]
        a, b = skin.nodes[edges.T]
        grazing = edges[np.min([self._reach(a + t * (b - a)) for t in (0.25, 0.5, 0.75)], axis=0) < 1.15]
        self.doomed[
            np.where(self._reach(skin.nodes[grazing[:, 0]]) < self._reach(skin.nodes[grazing[:, 1]]), *grazing.T)
        ] = True

    def _reach(self, points: Array) -> Array:
        distances, nearest = self.tree.query(points)
        return np.asarray(distances / self.radii[nearest])

    def _is_ahead(self, points: Array) -> Array:
        nearest = self.tree.query(points)[1]
        return np.asarray(((points - self.axis[nearest]) * self.forward[nearest]).sum(axis=1) > 0)

    def _end_of(self, points: Array) -> Array:
        return np.asarray(self.tree.query(points)[1] > len(self.axis) / 2).astype(int)

    def operate(self) -> list[int]:
        """Returns the surface of the ligament, if the plane ahead of the front has one."""
        skin, tube, normal = self.skin, self.tube, self.tube.route.normal
        out = self.doomed[skin.triangles[:, :3]].any(axis=1)
        removed, origin = skin.triangles[out], skin.nodes[tube.line[0]]
        heights, centres = (skin.nodes[removed[:, :3]] - origin) @ normal, skin.nodes[removed[:, :3]].mean(axis=1)
        flat = (abs(heights) < 1e-4 * self.radii.min()).all(axis=1)
        ahead = flat & self._is_ahead(centres) & ~np.isin(removed[:, 3], tube.route.crack)

        # A mouth, or the edge of a ligament, now runs from its last node that is kept to the tube.
        edges, counts = _sides(removed[flat])
        cut = edges[(counts == 1) & (self.doomed[edges].sum(axis=1) == 1)]
        kept, lost = np.where(self.doomed[cut[:, :1]], cut[:, ::-1], cut).T
        end = -self._end_of(skin.nodes[lost])
        links = np.column_stack([kept, np.where(self._is_ahead(skin.nodes[kept]), tube.ahead[end], tube.behind[end])])
        codes, count = edge_codes(skin.lines, len(skin.nodes)), len(skin.nodes)
        if len(cut) != len(tube.route.exits) * (1 + ahead.any()) or not np.isin(edge_codes(cut, count), codes).all():
            raise MeshingFailed(_CROWDED)
        curves = [skin.lines[codes == code][0, 2] for code in edge_codes(cut, count)]
        skin.lines = skin.lines[~self.doomed[skin.lines[:, :2]].any(axis=1)]

        traces = [tube.behind, tube.ahead][: 1 + ahead.any()]
        new = [self._patch(removed[flat], np.vstack([_pairs(trace) for trace in traces]), cut, links, normal, True)]
        for k in range(len(tube.route.exits)):
            rim, mine = tube.grid[-k, -1], end == -k
            facing = np.linalg.svd(skin.nodes[rim] - skin.nodes[rim].mean(axis=0))[2][2]
            old = removed[~flat & (self._end_of(centres) == k)]
            new.append(self._patch(old, _pairs(rim), cut[mine], links[mine], facing, False))
        skin.triangles = np.vstack([skin.triangles[~out], *new])
        skin.lines = np.vstack([skin.lines, np.column_stack([links, curves]).astype(int)])
        return removed[ahead, 3][:1].tolist()

    def _patch(self, old: Array, rim: Array, cut: Array, links: Array, facing: Array, flat: bool) -> Array:
        """New triangles in place of the old, drawn in the plane that has the normal `facing`."""
        skin, (edges, counts) = self.skin, _sides(old)
        codes, lost = edge_codes(edges, len(skin.nodes)), self.doomed[edges].sum(axis=1)
        outer = np.isin(edge_codes(cut, len(skin.nodes)), codes[counts == 1])
        if ((counts == 1) & (lost == 1)).sum() != outer.sum():
            raise MeshingFailed(_CROWDED)
        outline = np.vstack([edges[(counts == 1) & (lost == 0)], rim, links[outer]])
        drawn = (counts > 1) & (lost == 0) & np.isin(codes, edge_codes(skin.lines, len(skin.nodes)))
        segments = np.vstack([outline, links[~outer], edges[drawn]])
        used = np.union1d(segments, old[:, :3][~self.doomed[old[:, :3]]])
        z = skin.nodes @ (np.linalg.svd(facing[None])[2][1:].T @ [1, 1j])
        triangles = used[connect(z[used], np.searchsorted(used, segments))]
        triangles = triangles[winds_round(z[triangles].mean(axis=1), *z[outline].T)]
        if not np.isin(edge_codes(segments, len(z)), edge_codes(_sides(triangles)[0], len(z))).all():
            raise MeshingFailed(_CROWDED)

        def placed(cells: Array) -> Array:
            """Centres, with those on the other side of the front or of the crack set far apart."""
            centres = skin.nodes[cells[:, :3]].mean(axis=1)
            side = self._is_ahead(centres) if flat else (centres - self.axis[0]) @ self.tube.route.normal > 0
            return np.column_stack([centres, side * 1e3 * np.ptp(skin.nodes[used])])

        if flat and len(traced := np.unique(old[:, 3])) == 1:
            return np.column_stack([triangles, np.full(len(triangles), traced[0])])
        return np.column_stack([triangles, old[KDTree(placed(old)).query(placed(triangles))[1], 3]])


def make_room(skin: Skin, tube: Tube) -> int | None:
    """The tube's corners must be the skin's last nodes. Returns the ligament's surface, if it has one."""
    return next(iter(_Surgery(skin, tube).operate()), None)
