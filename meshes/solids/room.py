"""How thick the tube round a front can be, and where its sections go."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..front import upright
from .body import Body, Edge
from .shapes import Chain, Path, curvature_near, normals_near
from .skin import Skin

_SHARES = np.linspace(0, 1, 401)
_SHALLOWEST = 30  # degrees at which a front may meet the surface


@dataclass(frozen=True)
class Route:
    """A front, turned so that the normal crossed with its tangent points ahead.

    `side` is 0 in a whole body, and in a half model the side of the crack that has the material.
    `exits` gives, for each end, the surface that it ends on below and above the crack.
    """

    chain: Chain
    crack: int
    normal: Array
    side: int
    exits: tuple[tuple[int, int], ...]
    stations: Array
    radii: Array
    length: float


def _to_segments(points: Array, starts: Array, ends: Array) -> Array:
    step, offset = ends - starts, points[:, None] - starts
    along = ((offset * step).sum(axis=2) / (step * step).sum(axis=1)).clip(0, 1)
    return np.asarray(np.linalg.norm(offset - along[..., None] * step, axis=2))


def _to_triangles(points: Array, corners: Array) -> Array:
    """From each point to the nearest."""
    if len(corners) > 1000:
        return np.min([_to_triangles(points, corners[k : k + 1000]) for k in range(0, len(corners), 1000)], axis=0)
    sides = list(zip(corners.swapaxes(0, 1), np.roll(corners, -1, axis=1).swapaxes(0, 1)))
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-300)
    over = np.all([((points[:, None] - a) * np.cross(normal, b - a)).sum(axis=2) > 0 for a, b in sides], axis=0)
    height = np.where(over, abs(((points[:, None] - corners[:, 0]) * normal).sum(axis=2)), np.inf)
    return np.asarray(np.min([height, *(_to_segments(points, a, b) for a, b in sides)], axis=(0, 2)))


def _turned(body: Body, edge: Edge, skin: Skin) -> tuple[Chain, tuple[int, ...], Array]:
    normal, (curve, forward) = upright(body.plane(edge.crack)[1]), edge.chain[0]
    line = skin.lines[skin.lines[:, 2] == curve][0, :2]
    cracked = skin.triangles[np.isin(skin.triangles[:, 3], list(body.cracks)), :3]
    behind = skin.nodes[cracked[np.isin(cracked, line).sum(axis=1) == 2][0]].mean(axis=0) - skin.nodes[line[0]]
    if (np.cross(normal, skin.nodes[line[1]] - skin.nodes[line[0]]) @ behind < 0) == forward:
        return edge.chain, edge.ends, normal
    return [(curve, not forward) for curve, forward in reversed(edge.chain)], edge.ends[::-1], normal


def _exits(gmsh: Any, skin: Skin, vertex: int, normal: Array, tangent: Array) -> dict[int, int]:
    """The surface at one end of a front, on each side of the crack that has one."""
    node = np.flatnonzero((skin.homes == (0, vertex)).all(axis=1))[0]
    fan, point = skin.triangles[(skin.triangles[:, :3] == node).any(axis=1)], skin.nodes[node]
    offsets = skin.nodes[fan[:, :3]] - point
    heights = offsets @ normal / np.linalg.norm(offsets, axis=2).max(axis=1, keepdims=True)
    found, place = {}, ", ".join(f"{x:.6g}" for x in point)
    for side in (-1, 1):
        surfaces = np.unique(fan[(side * heights).max(axis=1) > 1e-5, 3]).tolist()
        normals = np.array([normals_near(gmsh, surface, point[None])[0] for surface in surfaces])
        if surfaces and abs(normals @ normals[0]).min() < 0.999:
            raise InputError(f"the crack front ends on an edge of the body, at ({place}). End it on a face.")
        if surfaces and abs(normals[0] @ tangent) < np.sin(np.radians(_SHALLOWEST)):
            raise InputError(
                f"the crack front meets the surface at under {_SHALLOWEST} degrees, at ({place}). K cannot be "
                "trusted there. Make it meet more squarely."
            )
        if surfaces:
            found[side] = surfaces[0]
    return found


def plan_route(gmsh: Any, body: Body, edge: Edge, others: list[Edge], skin: Skin, refinement: float) -> Route:
    """`skin` is a coarse mesh of the surfaces, by which the clearances are measured."""
    chain, ends, normal = _turned(body, edge, skin)
    path = Path(gmsh, chain)
    points, tangents = path.at(_SHARES)
    along = _SHARES * path.length
    turns = np.linalg.norm(np.diff(tangents, axis=0), axis=1)
    joints = [[Path(gmsh, [link]).at(np.array([at]))[1][0] for at in (0.0, 1.0)] for link in chain]
    for before, after in zip(joints, joints[1:] + joints[:1] * (not ends)):
        if before[1] @ after[0] < np.cos(np.radians(3)):
            raise InputError(
                "a crack front has a corner, where K is not defined. Round it. If that corner is on the body's "
                'surface, draw with SetFactory("OpenCASCADE"), or let the crack reach out past the surface.'
            )
    bend = np.maximum(np.append(turns, 0), np.append(0, turns)) / along[1] + 1e-9 / path.length
    limits = [0.35 / bend, np.full(len(points), path.length / (4 if ends else 1))]

    exits = [_exits(gmsh, skin, vertex, normal, tangents[-k]) for k, vertex in enumerate(ends)]
    touched = [
        set(skin.triangles[(skin.homes[skin.triangles[:, :3]] == (0, vertex)).all(axis=2).any(axis=1), 3].tolist())
        for vertex in ends
    ]
    for surface in body.sides.keys() - edge.flat:
        gap = _to_triangles(points, skin.nodes[skin.triangles[skin.triangles[:, 3] == surface, :3]])
        # A surface that the front ends on is in the way only where the front has come back toward it.
        reach = [abs(along - k * path.length) for k, found in enumerate(touched) if surface in found]
        limits.append(
            np.where(gap < 0.4 * np.min([*reach, along + np.inf], axis=0) - 1e-3 * along[-1], 0.3 * gap, np.inf)
        )
    for k, found in enumerate(exits):
        curvature = max(curvature_near(gmsh, surface, points[-k]) for surface in found.values())
        limits.append(np.where(k == _SHARES, 0.35 / (curvature + 1e-300), np.inf))
    own = skin.lines[np.isin(skin.lines[:, 2], [curve for curve, _ in chain]), :2]
    corners = np.setdiff1d(np.intersect1d(np.flatnonzero(skin.homes[:, 0] == 0), skin.triangles[:, :3]), own)
    for factor, near in [(0.3, skin.nodes[corners]), *((0.22, Path(gmsh, e.chain).at(_SHARES)[0]) for e in others)]:
        limits.append(factor * np.linalg.norm(points[:, None] - near, axis=2).min(axis=1, initial=np.inf))
    apart, chords = abs(along[:, None] - along), np.linalg.norm(points[:, None] - points, axis=2)
    apart = apart if ends else np.minimum(apart, path.length - apart)
    limits.append(np.where(chords < 0.7 * apart - 1e-6 * path.length, 0.22 * chords, np.inf).min(axis=1))

    radii = (np.min(limits, axis=0) + 0.15 * apart).min(axis=1)
    if radii.min() < 2e-4 * path.length:
        place = ", ".join(f"{x:.6g}" for x in points[radii.argmin()])
        raise InputError(f"the crack front is too close to a surface or to another front near ({place}) to be meshed.")
    # K changes fastest at a free surface, so the sections are closer there.
    spacing = np.minimum(np.minimum(2 * radii, 0.27 / bend), path.length / 8)
    spacing *= 1 - 0.5 * bool(ends) * np.exp(-np.minimum(along, along[::-1]) / (2 * spacing))
    count = np.append(0, np.cumsum(2 * along[1] * refinement / (spacing[1:] + spacing[:-1])))
    stations = np.interp(np.linspace(0, count[-1], 2 * int(count[-1] / 2 + 0.9) + 1), count, _SHARES)
    side = 0
    if len(body.sides[edge.crack]) == 1:
        beside = skin.lines[np.isin(skin.lines[:, 2], [c for surface in edge.flat for c in body.curves[surface]]), :2]
        touching = skin.triangles[np.isin(skin.triangles[:, :3], beside).any(axis=1), :3]
        side = int(np.sign(((skin.nodes[touching] - points[0]) @ normal).sum()))
    sides = tuple((found.get(-1) or found[1], found.get(1) or found[-1]) for found in exits)
    return Route(chain, edge.crack, normal, side, sides, stations, np.interp(stations, _SHARES, radii), path.length)
