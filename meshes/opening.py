"""Opening the cracks of a solid mesh, and naming its sides and fronts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import Severed
from .draft import components, is_crack, lookup, tip_names
from .front import Front
from .mesh import Mesh

SIDES = (("left", "right"), ("bottom", "top"), ("front", "back"))


def neighbours(mesh: Mesh) -> tuple[Array, Array]:
    """The two rows of `faces` for each face that cells share."""
    faces = mesh.faces[np.argsort(mesh.faces[:, 2], kind="stable")]
    shared = np.flatnonzero(faces[1:, 2] == faces[:-1, 2])
    return faces[shared], faces[shared + 1]


def faces_with(mesh: Mesh, corners: Array) -> Array:
    """The number of the face with each row's corners, or -1. A triangle may be padded with -1."""

    def codes(rows: Array) -> Array:
        return np.sort(rows, axis=1)[:, -3:].astype(np.int64) @ len(mesh.nodes) ** np.arange(3)

    return lookup(codes(mesh.faces[:, 5:9]), mesh.faces[:, 2], codes(corners))


def open_solid(mesh: Mesh, faces: dict[str, Array]) -> tuple[Mesh, Array]:
    """Give a node one copy for each group of cells that the cracks leave round it. Also each node's original.

    `faces` has the numbers of each boundary's faces. Copies are numbered last, so faces keep distinct names.
    """
    count = len(mesh.nodes)
    crack = np.concatenate([np.zeros(0, dtype=int), *(found for name, found in faces.items() if is_crack(name))])
    one, other = (side[~np.isin(side[:, 2], crack)] for side in neighbours(mesh))
    if components(mesh.cell_count, one[:, 3], other[:, 3]).max() > 0:
        raise Severed("the part is in more than one piece: a crack cuts it through, or its pieces are not joined.")
    parted = np.zeros(count + 1, dtype=bool)
    parted[mesh.nodes_on(mesh.faces[np.isin(mesh.faces[:, 2], crack)])] = True
    uses = {kind: numbers[:, None] * count + cells for kind, numbers, cells in mesh.blocks()}
    keys = np.sort(np.concatenate([use[parted[use % count]] for use in uses.values()]))
    links = [np.searchsorted(keys, (side[:, 3:4] * count + one[:, 5:])[parted[one[:, 5:]]]) for side in (one, other)]
    group = components(len(keys), *links)
    number = keys[np.unique(group, return_index=True)[1]] % count
    copies = np.setdiff1d(np.arange(len(number)), np.unique(number, return_index=True)[1])
    origin = np.concatenate([np.arange(count), number[copies]])
    number[copies] = count + np.arange(len(copies))
    cells = {
        kind: np.where(parted[use % count], lookup(keys, number[group], use), use % count) for kind, use in uses.items()
    }
    points = {name: np.flatnonzero(np.isin(origin, nodes)) for name, nodes in mesh.points.items() if len(nodes)}
    opened = replace(mesh, nodes=mesh.nodes[origin], cells=cells, points=points, boundaries={})
    for name, found in (faces | {"crack": crack}).items():
        if len(found) or name == "crack":
            opened.boundaries[name] = opened.faces[np.isin(mesh.faces[:, 2], found), :2]
    return opened, origin


def name_sides(mesh: Mesh) -> Mesh:
    """A part without names can still be held and loaded on the sides of its bounding box."""
    outline = mesh.outline[~np.isin(mesh.outline[:, 2], mesh.faces_of(mesh.boundaries["crack"])[:, 2])]
    corners, box = mesh.nodes[outline[:, 5:8]], (mesh.nodes.min(axis=0), mesh.nodes.max(axis=0))
    taken, found = {name.lower() for name in (*mesh.boundaries, *mesh.points, *mesh.regions)}, {}
    for axis, names in enumerate(SIDES):
        for name, at in zip(names, box):
            on_side = (abs(corners[:, :, axis] - at[axis]) <= 1e-7 * (box[1] - box[0]).max()).all(axis=1)
            if name not in taken and on_side.any():
                found[name] = outline[on_side, :2]
    return replace(mesh, boundaries=mesh.boundaries | found)


def front_names(mesh: Mesh, fronts: Sequence[Front], cracks: Sequence[str]) -> list[str]:
    """As tips are named, with z standing in for y where the fronts are level."""
    centres = np.array([mesh.nodes[front.nodes].mean(axis=0) for front in fronts])
    flat = centres[:, [0, 1 + np.ptp(centres[:, 1:], axis=0).argmax()]]
    return ["front"] if len(fronts) == 1 else tip_names(flat, [""] * len(fronts), cracks)
