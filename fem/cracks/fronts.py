"""The crack integrals along the front of a solid mesh.

The weight q is a ring weight times a hat that peaks at one station of the front. Each integral is then a local mean of
K or J. Parabolas that have those means give the values at the front's named points.
"""

from collections.abc import Iterator

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...meshes import Mesh
from ...meshes.front import Front, unit
from ..numerics.regions import Region, cell_region, face_region, node_region
from ..physics.crack_integrals import crack_integrals, tip_constants
from ..physics.loads import Surface
from .domains import DOMAINS, domains_round, ring_numbers
from .surroundings import Surroundings
from .tips import TipIntegrals

_SHARPEST = np.radians(50)  # that the front may turn along one edge


def _feet(front: Front, mesh: Mesh, nodes: Array) -> Array:
    """The place on the front, in edges, that each node belongs to."""
    places = np.zeros(len(mesh.nodes))
    places[nodes] = front.feet(mesh.nodes, mesh.nodes[nodes])
    places[front.nodes] = np.arange(len(front.nodes)) / 2
    # A skewed wedge cannot interpolate its nodes' true feet, and the singularity would magnify the error.
    wedges = mesh.cells.get("wedge15", np.zeros((0, 15), dtype=int))
    wedges = wedges[np.isin(wedges[:, 12], front.nodes)]
    places[wedges] = places[wedges[:, [0, 0, 0, 3, 3, 3, 0, 0, 0, 3, 3, 3, 12, 12, 12]]]
    return places[nodes]


class FrontIntegrals(TipIntegrals):
    """The sites are the front's points, and last its `mean`."""

    def __init__(self, front: Front, around: Surroundings) -> None:
        self.front, self._around, mesh = front, around, around.mesh
        name, self._stations = f"the crack front '{front.name}'", front.stations
        ring = ring_numbers(mesh, front.nodes, front.rings)
        self._near = np.flatnonzero(np.isfinite(ring))
        self._places = _feet(front, mesh, self._near)
        frame = self.frame(mesh.nodes)
        offsets = mesh.nodes - frame["F"].T
        self._local = (offsets * frame["A"].T).sum(axis=1) + 1j * (offsets @ front.normal(mesh.nodes))
        self._angles = np.angle(np.concatenate([self._local[cells].mean(axis=1) for cells in mesh.cells.values()]))
        domains = domains_round(mesh, name, ring, abs(self._local), self._obstacles(name, frame["A"].T, ring))

        zone = around.zones[around.zone_of[domains.cells[0]]]
        regions, face_loads = around.regions | self._regions(domains.cells), []
        for surface, (load, faces) in around.loaded_faces.items():
            if len(faces := faces[np.isin(faces[:, 3], domains.cells)]):
                face_loads.append((surface, load))
                regions[f"{surface.region} near tip"] = self._face_region(faces, surface)
        prefix = f"{front.name}_" * (len(mesh.fronts) > 1)
        super().__init__(
            tuple(prefix + point for point in (*front.points, "mean")),
            crack_integrals(zone, face_loads, front.symmetric, around.plastic),
            tip_constants(zone, around.plastic),
            regions,
            domains,
        )
        self._basis = self._hat_weights()
        self._shares = np.array(list(front.points.values()))
        self._free_ends = [] if front.closed else [end for end in (0, -1) if not self._held_along(end)]
        self.flagged = np.append(np.isin(self._shares, [-end for end in self._free_ends]), False)
        self.near_surface = np.append(
            [any(abs(s + end) < 0.12 for end in self._free_ends) for s in self._shares], False
        )

    def _held_along(self, end: int) -> bool:
        """Whether that end lies on a plane of symmetry, or is clamped."""
        along = self.front.tangents(self._around.mesh.nodes)[end]
        return bool(self._around.held[abs(along).argmax(), self.front.nodes[end]])

    def _held_faces(self, faces: Array) -> Array:
        """Indexed [component, face]."""
        held = np.pad(self._around.held, ((0, 0), (0, 1)), constant_values=True)
        return np.asarray(held[:, faces[:, 5:]].all(axis=2))

    def _obstacles(self, name: str, ahead: Array, ring: Array) -> dict[str, Array]:
        """A boundary is none: what flows through it is integrated."""
        around, front, mesh = self._around, self.front, self._around.mesh
        tangents = front.tangents(mesh.nodes)
        turns = np.linalg.norm(np.diff(tangents[::2], axis=0), axis=1)
        if turns.max() > _SHARPEST or len(turns) < 2:
            raise InputError(f"{name} has a corner, or too few elements along it. Round it, or refine the mesh there.")
        if front.symmetric:
            axis = int(abs(front.normal(mesh.nodes)).argmax())
            if abs(front.normal(mesh.nodes)[axis]) < 1 - 1e-9 or not around.held[axis, front.nodes].all():
                raise InputError(
                    f"{name} runs along the outline, so this is a half model. Its symmetry plane must be normal to "
                    f"x, y or z, and the ligament needs the support u{'xyz'[axis]} = 0."
                )
        alone = around.held.copy()
        for axis, held in enumerate(self._held_faces(mesh.outline)):
            alone[axis, mesh.nodes_on(mesh.outline[held])] = False

        # The auxiliary fields jump across the plane behind the front, which must therefore be crack.
        faces = mesh.faces[np.isfinite(ring[mesh.faces[:, 5:8]]).all(axis=1)]
        faces = faces[np.argsort(faces[:, 2], kind="stable")]
        shared = np.flatnonzero(faces[1:, 2] == faces[:-1, 2])
        jumps = abs(self._angles[faces[shared, 3]] - self._angles[faces[shared + 1, 3]]) > 1.5 * np.pi
        start, end, _ = mesh.edges[np.isfinite(ring[mesh.edges]).all(axis=1)].T
        bent = (ahead[start] * ahead[end]).sum(axis=1) < 0.3
        others = [other.nodes for other in mesh.fronts if other is not front]
        return {
            "another front": np.concatenate([*others, front.nodes[:0]]),
            "a support at a point or on a line": np.flatnonzero(alone.any(axis=0)),
            "a point force": around.loaded_nodes,
            "the end of its crack": mesh.nodes_on(faces[shared[jumps]]),
            "the centre of its own curve": np.where(ring[start] > ring[end], start, end)[bent],
        } | around.interfaces

    def _face_region(self, faces: Array, surface: Surface | None = None) -> Region:
        data = {f"held {axis}": 1.0 * held for axis, held in enumerate(self._held_faces(faces))}
        angles = self._angles[faces[:, 3]] / 2
        return self._around.face_region(surface, faces, data | {"cos": np.cos(angles), "sin": np.sin(angles)})

    def _regions(self, cells: Array) -> dict[str, Region]:
        around, mesh, line = self._around, self._around.mesh, np.unique(self.front.nodes)
        outline = mesh.outline[np.isin(mesh.outline[:, 3], cells)]
        corners = self._local[outline[:, 5:8]]
        # Nothing flows through the crack's plane but the work of loads.
        in_plane = (abs(corners.imag) <= 1e-6 * abs(corners).max(axis=1, keepdims=True)).all(axis=1)
        half_angles = {"cos": np.cos(self._angles / 2), "sin": np.sin(self._angles / 2)}
        sides = {"first": np.array([-1.0, 1, 0]), "second": np.array([-1.0, 0, 1])}
        return {
            "domain": cell_region(mesh, cells, half_angles, around.reduced),
            "faces": self._face_region(outline[~in_plane]),
            "crack": face_region(mesh, outline[np.isin(outline[:, 2], around.crack_faces[:, 2])]),
            "tip": node_region(line, {"share": np.full(len(line), 1 / len(line))}),
            "plane": node_region(np.array(self.front.plane), sides),
        }

    def _hats(self, places: Array) -> Array:
        """Indexed [station, place]. The last station of a closed front is its first."""
        hats = np.array([np.interp(places, self._stations, row) for row in np.eye(len(self._stations))])
        return np.vstack([hats[0] + hats[-1], hats[1:-1]]) if self.front.closed else hats

    def _hat_weights(self) -> Array:
        """Each q, indexed [node near the front, station, domain]."""
        return self._hats(self._places).T[:, :, None] * self.domains.weights[self._near, None]

    def _recovery(self, nodes: Array) -> Array:
        """The matrix that gives the values at the sites from the integrals at the stations."""
        front = self.front
        places, lengths = front.quadrature(nodes)
        corners, weighted = front.shares(nodes), self._hats(places) * lengths
        edge = places.astype(int)
        along, at = corners[edge] + (places - edge) * np.diff(corners)[edge], corners[self._stations.astype(int)]
        count = len(weighted)
        rows = np.zeros((len(self._shares) + 1, count), dtype=nodes.dtype)
        if self._around.uniform_within:
            # K jumps from one uniform stretch to the next, so each site has the plain mean of its own.
            own, sizes = self._own_stations(), weighted.sum(axis=1)
            rows[range(len(own)), own] = 1 / sizes[own]
            rows[-1, ::2] = 1 / sizes[::2].sum()
            return rows
        for row, share in zip(rows, self._shares):
            if share in [-end for end in self._free_ends]:
                # K has no limit at a free surface, so the last stretch's mean is given as it is.
                row[-int(share)] = 1 / weighted[-int(share)].sum()
                continue
            k = min(int(np.searchsorted(at.real, share, "right")) - 1, len(at) - 2)
            toward = (share - at[k]) / (at[k + 1] - at[k])
            offsets = along - share - (np.round(along.real - share) if front.closed else 0)
            for centre, blend in ((k, 1 - toward), (k + 1, toward)):
                three = ((centre if front.closed else np.clip(centre, 1, count - 2)) + np.arange(-1, 2)) % count
                moments = weighted[three] @ np.vander(offsets * count, 3, increasing=True)
                row[three] += blend * np.linalg.inv(moments)[0]
        rows[-1] = 1 / lengths.sum()
        return rows

    def _own_stations(self) -> Array:
        """For each site, the station in the middle of the uniform stretch that it lies in."""
        at = self.front.shares(self._around.mesh.nodes)[self._stations.astype(int)][::2]
        return np.asarray(
            2 * abs(self._shares[:, None] - at).argmin(axis=1) % (len(self._stations) - self.front.closed)
        )

    def frame(self, nodes: Array) -> dict[str, Array]:
        front, fields = self.front, np.zeros((2, *nodes.T.shape), dtype=nodes.dtype)
        fields[0][:, self._near] = front.at(nodes[front.nodes], self._places).T
        along = front.at(front.tangents(nodes), self._places)
        fields[1][:, self._near] = unit(np.cross(front.normal(nodes), along)).T
        return dict(zip("FA", fields))

    def weights(self, nodes: Array) -> Iterator[Array]:
        for near in self._recovery(nodes) @ self._basis.mean(axis=2).T:
            yield np.bincount(self._near, near, len(nodes))[None]

    def constant_weights(self) -> Iterator[Array]:
        front, positions = self.front, self._around.mesh.nodes
        corners, shares = front.nodes[::2], front.shares(positions)
        rows = np.array([np.interp(self._shares, shares, row) for row in np.eye(len(corners))]).T
        if self._around.uniform_within:
            rows = np.eye(len(corners))[self._stations[self._own_stations()].astype(int)]
        for row in (*rows, np.full(len(corners), 1 / len(corners))):
            yield np.bincount(corners, row, len(positions))[None]

    def at_sites(self, by_weight: Array, nodes: Array) -> Array:
        at_stations = by_weight[:, self._near] @ self._basis.reshape(len(self._near), -1)
        return np.einsum("sk,qkd->sqd", self._recovery(nodes), at_stations.reshape(len(by_weight), -1, DOMAINS))
