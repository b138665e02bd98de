"""From what a file holds to a sound mesh of quadratic solids, with its sets sorted into kinds."""

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..draft import components, lookup
from ..elements import ELEMENTS
from ..mesh import Mesh, add_midside_nodes, check_size, edge_codes
from ..opening import faces_with
from .contents import Contents

# By the number of nodes, of which those on faces and inside are not used.
KINDS = {4: "tetra10", 10: "tetra10", 5: "pyramid13", 13: "pyramid13", 14: "pyramid13"}
KINDS |= dict.fromkeys((6, 15, 18), "wedge15") | dict.fromkeys((8, 20, 27), "hexahedron20")
_MIRRORED = {"tetra10": (0, 2, 1, 3), "pyramid13": (0, 3, 2, 1, 4), "wedge15": (0, 2, 1, 3, 5, 4)}
_MIRRORED["hexahedron20"] = (0, 3, 2, 1, 4, 7, 6, 5)
_OPPOSITE = (((0, 1, 2, 3), (4, 5, 6, 7)), ((0, 4, 5, 1), (3, 7, 6, 2)), ((0, 3, 7, 4), (1, 2, 6, 5)))


def _as_wedge(brick: Array) -> Array:
    """A brick with one face collapsed to a line, as round an Abaqus crack front."""
    for ends in brick[np.array(_OPPOSITE)]:
        distinct = ends != np.roll(ends, 1, axis=1)
        if distinct[0].sum() == 3 and (distinct[0] == distinct[1]).all() and len(set(ends.ravel().tolist())) == 6:
            return np.asarray(ends[distinct])
    raise InputError("an element is collapsed to something other than a wedge. Mend the mesh.")


def _linear_cells(contents: Contents) -> tuple[dict[str, Array], Array, Array, Array]:
    """Corners by kind, each cell's place in the file, the given midside nodes, and the node that each is merged to."""
    nodes, blocks = contents.nodes, [(ELEMENTS[KINDS[block.shape[1]]], block) for block in contents.blocks]
    ends = np.vstack([block[:, element.edges].reshape(-1, 2) for element, block in blocks])
    short = np.linalg.norm(np.subtract(*nodes[ends.T]), axis=1) <= 1e-10 * np.ptp(nodes[ends[:, 0]], axis=0).max()
    group = components(len(nodes), *ends[short].T)
    merged = np.append(np.unique(group, return_index=True)[1][group], -1)
    found: dict[str, list[Array]] = {}
    middles, first = [np.zeros((0, 3), dtype=int)], 0
    for element, block in blocks:
        kind, corners = KINDS[block.shape[1]], merged[block[:, : element.corners]]
        if block.shape[1] > element.corners:
            given = block[:, element.corners : len(element.nodes), None]
            middles.append(np.concatenate([corners[:, element.edges], given], axis=2).reshape(-1, 3))
        rows = np.column_stack([corners, first + np.arange(len(block))])
        collapsed = (np.diff(np.sort(corners)) == 0).any(axis=1)
        if collapsed.any() and kind != "hexahedron20":
            raise InputError("an element has no volume. Mend the mesh.")
        found.setdefault(kind, []).append(rows[~collapsed])
        found.setdefault("wedge15", []).extend(np.append(_as_wedge(row), row[-1])[None] for row in rows[collapsed])
        first += len(block)
    cells = {kind: np.vstack(parts) for kind, parts in found.items() if sum(map(len, parts))}
    places = np.concatenate([rows[:, -1] for rows in cells.values()])
    return {kind: rows[:, :-1] for kind, rows in cells.items()}, places, np.vstack(middles), merged


def _turn_outward(cells: dict[str, Array], nodes: Array) -> None:
    """Formats differ in the handedness of a kind of element. One that is the wrong way round is caught later."""
    for kind, corners in cells.items():
        base = nodes[corners[:, ELEMENTS[kind].faces[0][:3]]]
        heights = np.cross(base[:, 1] - base[:, 0], base[:, 2] - base[:, 0]) * (nodes[corners[:, -1]] - base[:, 0])
        if (heights.sum(axis=1) > 0).mean() > 0.5:
            cells[kind] = corners[:, _MIRRORED[kind]]


def to_solid(contents: Contents) -> tuple[Mesh, dict[str, Array]]:
    """The mesh with its points and regions, and the numbers of each boundary's faces."""
    contents.check()
    linear, places, middles, merged = _linear_cells(contents)
    _turn_outward(linear, contents.nodes)
    used = np.unique(np.concatenate([corners.ravel() for corners in linear.values()]))
    cells, ends = add_midside_nodes(
        {kind: np.searchsorted(used, corners) for kind, corners in linear.items()}, len(used)
    )
    check_size(len(used) + len(ends), "Use a coarser mesh.")
    count = len(contents.nodes)
    given = lookup(edge_codes(middles, count), middles[:, 2], edge_codes(used[ends], count))
    between = np.where(given[:, None] >= 0, contents.nodes[given], contents.nodes[used[ends]].mean(axis=1))
    mesh = Mesh(np.vstack([contents.nodes[used], between]), cells, (), {}, notes=tuple(contents.notes))
    mesh.regions.update({name: np.flatnonzero(np.isin(places, found)) for name, found in contents.cell_sets.items()})

    faces = {}
    for name, corners in contents.edge_sets.items():
        corners = np.sort(lookup(used, np.arange(len(used)), merged[corners]))
        corners[:, :-1][corners[:, 1:] == corners[:, :-1]] = -1
        faces[name] = np.setdiff1d(faces_with(mesh, corners), -1)
    source = np.concatenate([used, given])
    for name, nodes in contents.node_sets.items():
        member = np.isin(source, merged[nodes])
        member[len(used) :] |= (given < 0) & member[ends].all(axis=1)
        _sort_node_set(mesh, faces, name, np.append(member, True), len(used))
    return mesh, faces


def _sort_node_set(mesh: Mesh, faces: dict[str, Array], name: str, member: Array, corners: int) -> None:
    """A set that is the nodes of some cells is a region, and one that is the nodes of some faces a boundary."""
    mine = np.flatnonzero(member[:corners])
    covered = np.flatnonzero(np.concatenate([member[cells].all(axis=1) for cells in mesh.cells.values()]))
    if len(covered) > 1 and np.isin(mine, mesh.nodes_in(covered)).all():
        mesh.regions.setdefault(name, covered)
        return
    for rows in (mesh.outline, mesh.faces):
        inside = rows[member[rows[:, 5:]].all(axis=1)]
        if len(mine) and np.isin(mine, inside[:, 5:9]).all():
            faces.setdefault(name, np.unique(inside[:, 2]))
    if name not in faces:
        mesh.points[name] = np.flatnonzero(member[:-1])
