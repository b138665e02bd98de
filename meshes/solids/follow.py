"""Moving a solid mesh with its drawing: points first, then curves, surfaces, and the inside."""

from typing import Any

import numpy as np

from ...common.arrays import Array
from ..mesh import Mesh
from ..morph import Follower, SolidDistortion
from .body import Body
from .shapes import Path, project
from .tube import Tube


class Following:
    """`homes` gives the dimension and tag of the entity that each node is on, and `members` each tube's nodes."""

    def __init__(
        self,
        mesh: Mesh,
        topology: Any,
        homes: Array,
        parameters: Array,
        lines: Array,
        curves: Array,
        triangles: Array,
        tubes: list[Tube],
        members: list[Array],
    ) -> None:
        self.mesh, self.nodes, self.homes, self.tubes, self.members = mesh, mesh.nodes, homes, tubes, members
        self.lines, self.curves, self._topology, self._parameters = lines, curves, topology, parameters
        self._corner = np.arange(len(homes)) < len(parameters)
        self._bent = ~self._corner & (homes[:, 0] < 3)
        driven = np.isin(np.arange(len(homes)), np.concatenate(members))
        self._between = mesh.edges[~driven[mesh.edges[:, 2]]]
        # A curve that ends on a tube has no fixed length to share out, so its nodes follow their neighbours.
        mouths = np.isin(curves, curves[driven[lines].any(axis=1)])
        self._along = np.setdiff1d(curves, curves[mouths]).tolist()
        driven |= (homes[:, 0] == 0) | ((homes[:, 0] == 1) & np.isin(homes[:, 1], self._along))
        self._followers = []
        for cells in (lines[mouths], triangles, mesh.cells["tetra10"][:, :4]):
            self._followers.append(Follower(mesh.nodes, cells, np.intersect1d(cells, np.flatnonzero(driven))))
            driven[cells] = True

    def _on(self, dim: int, tag: int) -> Array:
        return np.flatnonzero((self.homes == (dim, tag)).all(axis=1) & self._corner)

    def settle(self, gmsh: Any) -> Array | None:
        """Place the midside nodes for the first time. One that would turn a cell inside out stays on its chord."""
        self._shares = {}
        for curve in self._along:
            if len(nodes := self._on(1, curve)):
                self._shares[curve] = nodes, Path(gmsh, [(curve, True)]).shares_of(self._parameters[nodes])
        least = 0.1 * abs(self.mesh.jacobians(self.mesh.nodes))
        least[: -len(self.mesh.cells["tetra10"])] = 0
        for _ in range(4):
            if (placed := self._place(gmsh)) is None:
                return None
            nodes = placed
            poor = np.flatnonzero(self.mesh.jacobians(nodes) <= least)
            if not len(poor):
                self.nodes, self.distortion = nodes, SolidDistortion(self.mesh, nodes)
                return nodes
            flattened = np.intersect1d(self.mesh.nodes_in(poor), self.mesh.cells["tetra10"])
            self._bent[flattened] = False
            self._between = np.vstack([self._between, self.mesh.edges[np.isin(self.mesh.edges[:, 2], flattened)]])
        return None

    def follow(self, gmsh: Any, body: Body) -> Array | None:
        return self._place(gmsh) if body.topology == self._topology else None

    def _place(self, gmsh: Any) -> Array | None:
        nodes = self.mesh.nodes.copy()
        for tube, members in zip(self.tubes, self.members):
            if (positions := tube.positions(gmsh)) is None:
                return None
            nodes[members] = positions
        for node in np.flatnonzero(self.homes[:, 0] == 0):
            nodes[node] = gmsh.model.getValue(0, self.homes[node, 1], [])
        for curve, (members, shares) in self._shares.items():
            nodes[members] = Path(gmsh, [(curve, True)]).at(shares)[0]
        for follower in self._followers:
            nodes[follower.following] += follower.follow(nodes[follower.driven] - self.mesh.nodes[follower.driven])
            self._project(gmsh, nodes, follower.following)
        nodes[self._between[:, 2]] = nodes[self._between[:, :2]].mean(axis=1)
        self._project(gmsh, nodes, np.flatnonzero(self._bent))
        return nodes

    def _project(self, gmsh: Any, nodes: Array, chosen: Array) -> None:
        for dim, tag in np.unique(self.homes[chosen], axis=0).tolist():
            if dim in (1, 2):
                mine = chosen[(self.homes[chosen] == (dim, tag)).all(axis=1)]
                nodes[mine] = project(gmsh, dim, tag, nodes[mine])
