"""Pictures of solid meshes, projected onto an ordinary axis."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgb

from ...common.arrays import Array
from ...meshes import Mesh
from ...meshes.front import Front, unit


def _rims(faces: Array) -> Array:
    """Each face's nodes in order round it. A triangle repeats its first."""
    rims = faces[:, [5, 9, 6, 10, 7, 11, 8, 12]]
    return np.where(rims < 0, rims[:, :1], rims)


def _normals(nodes: Array, faces: Array) -> Array:
    a, b, c = nodes[faces[:, 5:8].T]
    return unit(np.cross(b - a, c - a))


def _view(mesh: Mesh) -> Array:
    """The directions to the right, upward, and toward an eye that sees the mouth of the crack."""
    crack = mesh.faces_of(mesh.boundaries["crack"])
    normal = mesh.fronts[0].normal(mesh.nodes)
    beside = mesh.outline[np.isin(mesh.outline[:, 9:], mesh.nodes_on(crack)).any(axis=1)]
    normals = _normals(mesh.nodes, beside)
    toward = normals[abs(normals @ normal) < 0.9].sum(axis=0)
    up = np.eye(3)[abs(normal).argmax()]
    toward = unit(toward) if np.linalg.norm(toward) > 0.5 else np.roll(up, 1)
    eye = unit(toward + 0.45 * np.cross(up, toward) + (-0.35 if mesh.fronts[0].symmetric else 0.3) * up)
    right = unit(np.cross(up, eye))
    return np.array([right, np.cross(eye, right), eye])


def _paint(ax: Axes, mesh: Mesh, nodes: Array, colours: Array, lines: float) -> None:
    """The outline from back to front, a little shaded."""
    view = _view(mesh)
    seen, facing = nodes @ view.T, _normals(nodes, mesh.outline) @ view[2]
    rims = seen[_rims(mesh.outline)]
    order = np.argsort(rims[:, :, 2].mean(axis=1))
    order = order[facing[order] > 0]
    shaded = colours[order, :3] * (0.75 + 0.25 * facing[order, None])
    ax.add_collection(PolyCollection(list(rims[order, :, :2]), facecolors=shaded, edgecolors="0.2", linewidths=lines))
    ax.autoscale_view()
    ax.set(aspect="equal")
    ax.set_axis_off()
    for name, (right, up, _) in zip("xyz", view.T):
        arrow = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0}
        ax.annotate(
            name, (0, 0), (22 * right, 22 * up), "axes fraction", "offset points", arrowprops=arrow, ha="center"
        )


def body(mesh: Mesh, colours: Mapping[str, str], ax: Axes) -> None:
    """With each named boundary in its colour, and the fronts showing through."""
    painted = np.full((len(mesh.outline), 3), 0.92)
    for name, colour in reversed(list(colours.items())):
        painted[np.isin(mesh.outline[:, 2], mesh.faces_of(mesh.boundaries[name])[:, 2])] = 0.4 + 0.6 * np.array(
            to_rgb(colour)
        )
    _paint(ax, mesh, mesh.nodes, painted, 0.25)
    for front in mesh.fronts:
        ax.plot(*(mesh.nodes[front.nodes] @ _view(mesh)[:2].T).T, color=colours["crack"])


def field(mesh: Mesh, nodes: Array, values: Array, label: str, ax: Axes) -> None:
    on_faces = values[_rims(mesh.outline)].mean(axis=1)
    scale = ScalarMappable(Normalize(*np.quantile(on_faces, [0.0, 0.8])), colormaps["viridis"])
    _paint(ax, mesh, nodes, np.asarray(scale.to_rgba(on_faces)), 0.08)
    ax.figure.colorbar(scale, ax=ax, label=label, extend="max", shrink=0.8)


def crack_plane(mesh: Mesh, front: Front, colour: str, ax: Axes) -> None:
    """The faces that lie in a crack's plane, seen along its normal, with the places along its front."""
    normal, line = front.normal(mesh.nodes), mesh.nodes[front.nodes]
    first, second = (axis for axis in range(3) if axis != abs(normal).argmax())
    reach = np.ptp(line, axis=0).max()
    level = abs((mesh.nodes - line[0]) @ normal) < 1e-5 * reach
    faces = mesh.faces[level[mesh.faces[:, 5:8]].all(axis=1)]
    cracked = np.isin(faces[:, 2], mesh.faces_of(mesh.boundaries["crack"])[:, 2])
    rims, tint = mesh.nodes[_rims(faces)][:, :, [first, second]], 0.6 + 0.4 * np.array(to_rgb(colour))
    ax.add_collection(
        PolyCollection(list(rims), facecolors=np.where(cracked[:, None], tint, 1), edgecolors="0.4", linewidths=0.3)
    )
    ax.plot(line[:, first], line[:, second], color=colour)
    corners = front.shares(mesh.nodes)
    for share in (0, 25, 50, 75, 100)[: 5 - front.closed]:
        point = front.at(line, np.interp([share / 100], corners, np.arange(len(corners))))[0, [first, second]]
        ax.plot(*point, "o", color="black", markersize=3)
        ax.annotate(f"at_{share}", tuple(point), (4, 4), textcoords="offset points", fontsize="small")
    low, high = line.min(axis=0) - 0.5 * reach, line.max(axis=0) + 0.5 * reach
    ax.set(aspect="equal", xlabel="xyz"[first], ylabel="xyz"[second])
    ax.set(xlim=(low[first], high[first]), ylim=(low[second], high[second]))
