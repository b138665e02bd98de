"""What a mesh file holds, whatever its format, and how that becomes a sound draft."""

from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..draft import Draft, components
from ..mesh import check_size


@dataclass
class Contents:
    """Nodes and cells are numbered from 0. Each row of a block lists a cell's corners and then any midside nodes.

    In a solid, `edge_sets` has the four corners of each face, of which a triangle's last is -1.
    """

    nodes: Array
    blocks: list[Array]
    edge_sets: dict[str, Array] = field(default_factory=dict)
    node_sets: dict[str, Array] = field(default_factory=dict)
    cell_sets: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    dim: int = 2

    def check(self) -> None:
        if not sum(map(len, self.blocks)):
            raise InputError(
                "it has no triangles or quadrilaterals, and no solid elements. If it has physical groups, put the "
                "surfaces or volumes in one too."
            )
        check_size(len(self.nodes), "Use a coarser mesh.")
        used = np.concatenate([block.ravel() for block in self.blocks])
        if used.min() < 0 or used.max() >= len(self.nodes):
            raise InputError("an element refers to a node that is not in the file. Is the file complete?")
        if not np.isfinite(self.nodes[used]).all():
            raise InputError("a node's coordinates are not finite numbers.")


def to_draft(contents: Contents) -> Draft:
    contents.check()
    cells, middles = [], [np.zeros((0, 3), dtype=int)]
    for block in contents.blocks:
        count = 3 if block.shape[1] in (3, 6) else 4
        corners = block[:, :count]
        cells.append(np.pad(corners, ((0, 0), (0, 4 - count)), constant_values=-1))
        if block.shape[1] > 4:
            middles.append(
                np.stack([corners, np.roll(corners, -1, axis=1), block[:, count : 2 * count]], 2).reshape(-1, 3)
            )
    used = contents.nodes[np.unique(np.concatenate([block.ravel() for block in contents.blocks]))]
    if used.shape[1] > 2 and np.ptp(used[:, 2]) > 1e-7 * np.ptp(used[:, :2], axis=0).max():
        raise InputError("a 2D mesh must lie in the x-y plane.")

    draft = Draft(contents.nodes[:, :2].astype(float), np.vstack(cells).astype(int), np.vstack(middles).astype(int))
    draft.boundaries, draft.regions, draft.notes = (
        dict(contents.edge_sets),
        dict(contents.cell_sets),
        list(contents.notes),
    )
    draft.points = dict(contents.node_sets)
    _merge_collapsed(draft, float(np.ptp(used, axis=0).max()))
    _orient(draft)
    _sort_node_sets(draft)
    _name_sides(draft)
    return draft


def _merge_collapsed(draft: Draft, size: float) -> None:
    """A quadrilateral with a side of no length, as round an Abaqus crack tip, becomes a triangle."""
    start, end = draft.sides()[:, :2].T
    short = np.linalg.norm(draft.nodes[start] - draft.nodes[end], axis=1) <= 1e-10 * size
    group = components(len(draft.nodes), start[short], end[short])
    kept = np.append(np.unique(group, return_index=True)[1][group], -1)
    draft.cells, draft.middles = kept[draft.cells], kept[draft.middles]
    draft.points = {name: np.unique(kept[nodes]) for name, nodes in draft.points.items()}
    draft.boundaries = {name: kept[pairs] for name, pairs in draft.boundaries.items()}
    sides = draft.sides()
    draft.cells.ravel()[sides[sides[:, 0] == sides[:, 1], 2]] = -1
    draft.cells = np.take_along_axis(draft.cells, np.argsort(draft.cells < 0, axis=1, kind="stable"), axis=1)
    if (draft.cells[:, 2] < 0).any():
        raise InputError("an element has no area. Mend the mesh.")


def _orient(draft: Draft) -> None:
    """Turn clockwise cells over, as gmsh makes them in a reversed surface, and refuse a mesh that folds."""
    sides = draft.sides()
    origin = draft.nodes[draft.cells[sides[:, 2] // 4, 0]]
    (x0, y0), (x1, y1) = (draft.nodes[sides[:, 0]] - origin).T, (draft.nodes[sides[:, 1]] - origin).T
    clockwise = np.bincount(sides[:, 2] // 4, x0 * y1 - x1 * y0) < 0
    draft.cells[clockwise, :3] = draft.cells[clockwise, 2::-1]
    sides = draft.sides()
    _, first, counts = np.unique(sides[:, 0] * len(draft.nodes) + sides[:, 1], return_index=True, return_counts=True)
    if counts.max() > 1:
        x, y = draft.nodes[sides[first[counts.argmax()], :2]].mean(axis=0)
        raise InputError(f"elements are inverted or overlap near ({x:.6g}, {y:.6g}). Mend the mesh there.")


def _sort_node_sets(draft: Draft) -> None:
    """A node set that is a run of edges is a boundary; one that is the nodes of some cells is a region."""
    sides, outline = draft.sides(), draft.outline()
    corners = np.unique(sides[:, 0])
    for name, nodes in list(draft.points.items()):
        mine = np.intersect1d(nodes, corners)
        covered = np.flatnonzero((np.isin(draft.cells, mine) | (draft.cells < 0)).all(axis=1))
        is_region = len(covered) > 1 and np.array_equal(np.setdiff1d(draft.cells[covered], -1), mine)
        if is_region:
            draft.regions.setdefault(name, covered)
        if is_region or name in draft.boundaries:
            del draft.points[name]
            continue
        for edges in (outline, sides):
            middle = draft.middle_of(edges)
            inside = edges[np.isin(edges[:, :2], mine).all(axis=1) & ((middle < 0) | np.isin(middle, nodes)), :2]
            if len(mine) and np.array_equal(np.unique(inside), mine):
                draft.boundaries[name] = inside
                del draft.points[name]
                break


def _name_sides(draft: Draft) -> None:
    """A mesh without names can still be held and loaded on the sides of its bounding box."""
    outline = draft.outline()[:, :2]
    ends = draft.nodes[outline]
    low, high = ends.min(axis=(0, 1)), ends.max(axis=(0, 1))
    taken = {name.lower() for name in (*draft.boundaries, *draft.points, *draft.regions)}
    for name, axis, at in (("left", 0, low), ("right", 0, high), ("bottom", 1, low), ("top", 1, high)):
        on_side = (abs(ends[:, :, axis] - at[axis]) <= 1e-7 * (high - low).max()).all(axis=1)
        if name not in taken and on_side.any():
            draft.boundaries[name] = outline[on_side]
