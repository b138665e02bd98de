"""From corners and cells to the cracked quadratic mesh of a solid drawing, with its names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ..draft import components, is_crack, lookup
from ..front import Front, oriented
from ..mesh import Mesh, add_midside_nodes, check_size, edge_codes
from ..opening import faces_with, front_names, name_sides, neighbours, open_solid
from .body import Body
from .follow import Following
from .skin import MeshingFailed, Skin
from .tube import Tube


def assemble(
    body: Body, skin: Skin, tubes: list[Tube], ligaments: list[int | None], tetrahedra: Array
) -> tuple[Following, Array]:
    """The unopened mesh, ready to follow the drawing, and the surface (or 0) that each of its faces is on."""
    linear = {kind: np.vstack([tube.cells[kind] for tube in tubes]) for kind in tubes[0].cells}
    linear["tetra10"] = tetrahedra
    used = np.unique(np.concatenate([cells.ravel() for cells in linear.values()]))
    number = np.full(len(skin.nodes), -1)
    number[used] = np.arange(len(used))
    cells, ends = add_midside_nodes({kind: number[corners] for kind, corners in linear.items()}, len(used))
    check_size(len(used) + len(ends), "Lower the refinement.")
    mesh = Mesh(np.vstack([skin.nodes[used], skin.nodes[used[ends]].mean(axis=1)]), cells, (), {})

    triangles = number[skin.triangles[:, :3]]
    found = faces_with(mesh, triangles)
    if (found < 0).any():
        raise MeshingFailed("gmsh did not keep the surface's triangles. Do faces of the part nearly touch?")
    surfaces = np.zeros(mesh.faces[:, 2].max() + 1, dtype=int)
    surfaces[found] = skin.triangles[:, 3]
    homes = np.vstack([skin.homes[used], np.tile([3, 0], (len(ends), 1))])
    on = mesh.faces[surfaces[mesh.faces[:, 2]] > 0]
    homes[on[:, 9:12]] = np.column_stack([np.full(len(on), 2), surfaces[on[:, 2]]])[:, None]
    lines = skin.lines[(number[skin.lines[:, :2]] >= 0).all(axis=1)]
    middles = lookup(
        edge_codes(ends, len(used)), len(used) + np.arange(len(ends)), edge_codes(number[lines[:, :2]], len(used))
    )
    homes[middles[middles >= 0]] = np.column_stack([np.ones(len(lines), dtype=int), lines[:, 2]])[middles >= 0]

    members = []
    structured = np.unique(np.concatenate([block.ravel() for kind, block in cells.items() if kind != "tetra10"]))
    for tube, ligament in zip(tubes, ligaments):
        corners, between = number[tube.first + np.arange(len(tube.shares))], structured[structured >= len(used)]
        between = between[np.isin(ends[between - len(used), 0], corners)]
        tube.add_midside_nodes(used[ends[between - len(used)]])
        members.append(np.concatenate([corners, between]))
        homes[members[-1]] = (3, 0)
        _mark_tube(mesh, tube, members[-1], ligament, surfaces)
    inside = np.array([0, *(tag for tag, sides in body.sides.items() if len(sides) > 1)])
    if np.isin(surfaces[mesh.outline[:, 2]], inside).any():
        raise MeshingFailed("the elements came out with a gap between them. Do faces of the part nearly touch?")
    following = Following(
        mesh, body.topology, homes, skin.parameters[used], number[lines[:, :2]], lines[:, 2], triangles, tubes, members
    )
    return following, surfaces


def _mark_tube(mesh: Mesh, tube: Tube, members: Array, ligament: int | None, surfaces: Array) -> None:
    shares, offsets = np.full(len(mesh.nodes) + 1, np.nan), np.full(len(mesh.nodes) + 1, np.nan * 1j)
    shares[members], offsets[members] = tube.shares, tube.offsets
    faces = mesh.faces[np.isfinite(shares[mesh.faces[:, [5, 6, 7, 9, 10, 11]]]).all(axis=1)]
    along, across = shares[faces[:, 5:8]], offsets[faces[:, 5:8]]
    flat, centre = (across.imag == 0).all(axis=1), across.mean(axis=1)
    own = surfaces[faces[:, 2]] == 0
    surfaces[faces[own & flat & (centre.real < 0), 2]] = tube.route.crack
    surfaces[faces[own & flat & (centre.real > 0), 2]] = ligament or 0
    for end, sides in enumerate(tube.route.exits):
        last = (along == end).all(axis=1)
        surfaces[faces[last, 2]] = np.where(centre[last].imag > 0, sides[1], sides[0])


def _regions(mesh: Mesh, body: Body, surfaces: Array) -> dict[str, Array]:
    """Each group of cells between surfaces is the volume that has most nearly those surfaces."""
    one, other = neighbours(mesh)
    joined = surfaces[one[:, 2]] == 0
    group = components(mesh.cell_count, one[joined, 3], other[joined, 3])
    volumes = []
    for number in range(group.max() + 1):
        touched = set(surfaces[mesh.faces[group[mesh.faces[:, 3]] == number, 2]].tolist()) - {0}
        misfit = {v: len(touched ^ {tag for tag, sides in body.sides.items() if v in sides}) for v in body.volumes}
        volumes.append(min(misfit, key=misfit.__getitem__))
    return {name: np.flatnonzero(np.isin(np.array(volumes)[group], tags)) for name, tags in body.groups[3].items()}


def finish(body: Body, following: Following, surfaces: Array, names: Sequence[str] | None) -> tuple[Mesh, Array]:
    """The mesh with its cracks open, and for each node the one of the unopened mesh whose place it has."""
    closed, homes = replace(following.mesh, nodes=following.nodes), following.homes
    faces = {name: np.flatnonzero(np.isin(surfaces, tags)) for name, tags in body.groups[2].items()}
    points = {}
    for dim in (0, 1):
        for name, tags in body.groups[dim].items():
            nodes = np.flatnonzero((homes[:, 0] == dim) & np.isin(homes[:, 1], tags))
            points[name] = np.union1d(nodes, following.lines[np.isin(following.curves, tags if dim else [])])
    mesh, origin = open_solid(replace(closed, points=points, regions=_regions(closed, body, surfaces)), faces)

    fronts = []
    for tube, members in zip(following.tubes, following.members):
        line = np.flatnonzero(tube.offsets == 0)
        line = members[line[np.argsort(tube.shares[line])]]
        line = line if tube.route.exits else np.append(line, line[0])
        line, plane = oriented(mesh.nodes, line, int(members[tube.behind[0] - tube.first]), tube.route.normal)
        fronts.append(Front("", line, plane, tube.rings, symmetric=bool(tube.route.side)))
    if names is None:
        cracks = [
            next(n for n, tags in body.groups[2].items() if is_crack(n) and t.route.crack in tags)
            for t in following.tubes
        ]
        names = front_names(mesh, fronts, cracks)
    if len(names) != len(fronts):
        raise AnalysisError(f"the drawing has {len(fronts)} crack front(s) at these dimensions, not {len(names)}.")
    return name_sides(replace(mesh, fronts=tuple(replace(f, name=name) for f, name in zip(fronts, names)))), origin
