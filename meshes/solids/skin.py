"""The triangles on a solid's surfaces, and the tetrahedra that gmsh puts between them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ..draft import components
from ..gmsh_session import PLAIN_MESH, first_error, generate, gmsh_model
from .body import Body

SizeAt = Callable[[Array], float]


class MeshingFailed(AnalysisError):
    """Another size of element may do better."""


@dataclass
class Skin:
    """`triangles` and `lines` end with the tag of their surface or curve.

    `homes` gives each node's dimension and tag, or (3, 0), and `parameters` its place on a curve.
    """

    nodes: Array
    homes: Array
    parameters: Array
    triangles: Array
    lines: Array

    def add_nodes(self, positions: Array) -> int:
        """Returns the number of the first."""
        self.nodes = np.vstack([self.nodes, positions])
        self.homes = np.vstack([self.homes, np.tile([3, 0], (len(positions), 1))])
        self.parameters = np.append(self.parameters, np.zeros(len(positions)))
        return len(self.nodes) - len(positions)


def mesh_surfaces(gmsh: Any, body: Body, size_at: SizeAt, per_turn: float) -> Skin:
    """`per_turn` is the number of elements round a full circle."""
    mesh = gmsh.model.mesh
    mesh.clear()
    mesh.removeConstraints()
    for field in mesh.field.list():
        mesh.field.remove(field)
    for name, value in (PLAIN_MESH | {"Mesh.MeshSizeFromCurvature": per_turn}).items():
        gmsh.option.setNumber(name, value)
    generate(gmsh, 2, lambda point, own: min(own, size_at(point)))
    count = mesh.getMaxNodeTag() + 1
    nodes, homes, parameters = np.zeros((count, 3)), np.tile([3, 0], (count, 1)), np.zeros(count)
    for dim, tag in gmsh.model.getEntities():
        tags, coordinates, along = mesh.getNodes(dim, tag)
        nodes[tags], homes[tags] = coordinates.reshape(-1, 3), (dim, tag)
        parameters[tags] = along if dim == 1 else 0

    def elements(dim: int, tags: Any) -> Array:
        found = [(mesh.getElementsByType(dim, tag)[1].astype(int).reshape(-1, dim + 1), tag) for tag in tags]
        if dim == 2 and (not all(len(cells) for cells, _ in found) or first_error(gmsh)):
            raise AnalysisError(f"gmsh could not mesh a surface with triangles ({first_error(gmsh)}).")
        return np.vstack([np.column_stack([cells, np.full(len(cells), tag)]) for cells, tag in found])

    curves = sorted({curve for curves in body.curves.values() for curve in curves})
    triangles = elements(2, body.sides)
    distinct = (triangles[:, :3] != np.roll(triangles[:, :3], 1, axis=1)).all(axis=1)
    return Skin(nodes, homes, parameters, triangles[distinct], elements(1, curves))


def fill(nodes: Array, outer: Array, inner: Array, loose: Array, size_at: SizeAt) -> tuple[Array, Array]:
    """Tetrahedra inside the `outer` triangles that keep the `inner` ones and the `loose` nodes. Also the new nodes."""
    used = np.unique(np.concatenate([outer.ravel(), inner.ravel(), loose]))
    low, scale = nodes[used].min(axis=0), np.ptp(nodes[used], axis=0).max()
    with gmsh_model(PLAIN_MESH) as gmsh:
        model, mesh = gmsh.model, gmsh.model.mesh
        # gmsh tells the part from its cavities by the surfaces round each, so every shell is one of its own.
        shell = components(len(nodes), outer[:, :2].ravel(), outer[:, 1:].ravel())[outer[:, 0]]
        shells = [outer[shell == number] for number in np.unique(shell)]
        for tag, triangles in enumerate(shells + [inner] * bool(len(inner)), 1):
            model.addDiscreteEntity(2, tag)
            if tag == 1:
                mine = np.setdiff1d(used, loose)
                mesh.addNodes(2, tag, mine + 1, ((nodes[mine] - low) / scale).ravel())
            mesh.addElementsByType(tag, 2, [], triangles.ravel() + 1)
        for node in loose.tolist():
            model.addDiscreteEntity(0, node + 1)
            mesh.addNodes(0, node + 1, [node + 1], (nodes[node] - low) / scale)
        model.geo.addVolume([model.geo.addSurfaceLoop([k + 1]) for k in range(len(shells))], 1)
        model.geo.synchronize()
        mesh.embed(2, [len(shells) + 1] * bool(len(inner)), 3, 1)
        mesh.embed(0, (loose + 1).tolist(), 3, 1)
        generate(gmsh, 3, lambda point, _: size_at(low + scale * point) / scale)
        if not first_error(gmsh):
            mesh.optimize("Relocate3D")
        tags, coordinates, _ = mesh.getNodes()
        cells = mesh.getElementsByType(4)[1].astype(int).reshape(-1, 4) - 1
        if (error := first_error(gmsh)) or not len(cells):
            raise MeshingFailed(f"gmsh could not fill the part with elements ({error}). Do its faces nearly touch?")
    positions = np.zeros((int(tags.max()), 3))
    positions[tags - 1] = low + scale * coordinates.reshape(-1, 3)
    new, number = np.setdiff1d(cells, used), np.arange(len(positions))
    number[new] = len(nodes) + np.arange(len(new))
    return number[cells], positions[new]
