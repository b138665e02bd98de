"""The crack integrals at the tip of a plane mesh."""

from collections.abc import Iterator

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...meshes import Mesh, Tip
from ...meshes.elements import ELEMENTS
from ..numerics.forms import Form, integrate
from ..numerics.points import State
from ..numerics.regions import Region, cell_region, node_region
from ..physics.crack_integrals import crack_integrals, tip_constants
from ..physics.loads import Surface
from .domains import Domains, domains_round, ring_numbers
from .surroundings import Surroundings


class TipIntegrals:
    """Results are given at `sites`. A tip has one; a front, which extends this, has many."""

    def __init__(
        self, sites: tuple[str, ...], form: Form, constants: Form, regions: dict[str, Region], domains: Domains
    ) -> None:
        self.sites, self.form, self.constants, self.domains = sites, form, constants, domains
        self.regions = regions | {"inner": node_region(domains.inner), "outer": node_region(domains.outer)}
        self.flagged = np.zeros(len(sites), dtype=bool)  # the sites that are on a free surface
        self.near_surface = self.flagged  # those, and the sites in the surface's boundary layer
        self._mean_weight = domains.weights.mean(axis=1)[None]

    def frame(self, nodes: Array) -> dict[str, Array]:
        """The fields that follow the nodes. They must let a complex step through."""
        return {}

    def framed(self, state: State) -> State:
        return state.plus(None, q=self._mean_weight, m=self._mean_weight, **self.frame(state.fields["X"].T))

    def weights(self, nodes: Array) -> Iterator[Array]:
        """For each site, the field q whose integrals are the mean of all the domains'."""
        yield self._mean_weight

    def constant_weights(self) -> Iterator[Array]:
        yield self._mean_weight

    def at_sites(self, by_weight: Array, nodes: Array) -> Array:
        """Indexed [site, quantity, domain], from the derivatives by q, indexed [quantity, node]."""
        return (by_weight @ self.domains.weights)[None]

    def by_weight(self, form: Form, framed: State) -> Array:
        return integrate(form, self.regions, framed, {"q": 1}).by_field["q"][:, 0]

    def results(self, form: Form, state: State) -> tuple[Array, Array]:
        """The form's integrals at each site, and the constants there."""
        state = self.framed(state)
        constants = [integrate(self.constants, self.regions, state.plus(q=q)).values for q in self.constant_weights()]
        return self.at_sites(self.by_weight(form, state), state.fields["X"].T), np.array(constants)


def at_tip(tip: Tip, around: Surroundings) -> TipIntegrals:
    mesh = around.mesh
    ring, distances = ring_numbers(mesh, np.array(tip.nodes), tip.rings), mesh.nodes - mesh.nodes[tip.node]
    obstacles = _obstacles(tip, around)
    domains = domains_round(mesh, f"the tip '{tip.name}'", ring, np.linalg.norm(distances, axis=1), obstacles)
    angles = unwrapped_angles(mesh, tip, domains.cells)
    half_angles = {"cos": np.cos(angles / 2), "sin": np.sin(angles / 2)}

    def near(faces: Array) -> Array:
        return faces[np.isin(faces[:, 3], domains.cells) & np.isin(faces[:, 2], around.crack_faces[:, 2])]

    def region_of(faces: Array, surface: Surface | None = None) -> Region:
        data = {name: values[faces[:, 3]] for name, values in half_angles.items()}
        data["last"] = np.where(np.isin(faces[:, :2], tip.nodes).any(axis=1), 1.0, 0.0)
        return around.face_region(surface, faces, data)

    # The faces' own term is zero where they are straight, as the edges at the tip are.
    bent = near(around.crack_faces)
    bent = bent[~np.isin(bent[:, :2], tip.nodes).any(axis=1) & (not tip.straight)]
    heading = dict.fromkeys(tip.copies, 0.0) | dict(tip.heading)
    nodes = np.array(list(heading))
    data = {"tip": 1.0 * (nodes == tip.node), "heading": np.array(list(heading.values()))}
    regions = around.regions | {
        "domain": cell_region(mesh, domains.cells, half_angles, around.reduced),
        "faces": region_of(bent),
    }
    face_loads = []
    for surface, (load, faces) in around.loaded_faces.items():
        if len(faces := near(faces)):
            face_loads.append((surface, load))
            regions[f"{surface.region} near tip"] = region_of(faces, surface)
            last = faces[np.isin(faces[:, :2], tip.nodes).any(axis=1)]
            for side in (1, -1):
                feet = np.intersect1d(last[np.sign(angles[last[:, 3]]) == side, :2], tip.nodes)
                share = len(feet) * (1 if tip.symmetric else 0.5)
                data[f"{surface.region} on side {side}"] = np.full(len(nodes), share)
                data[f"{surface.region} opens side {side}"] = np.isin(nodes, feet) - len(feet) * data["tip"]
    regions["tip"] = node_region(nodes, data)
    zone = around.zones[around.zone_of[domains.cells[0]]]
    form = crack_integrals(zone, face_loads, tip.symmetric, around.plastic)
    return TipIntegrals((tip.name,), form, tip_constants(zone, around.plastic), regions, domains)


def _obstacles(tip: Tip, around: Surroundings) -> dict[str, Array]:
    mesh, held, cracks = around.mesh, around.held.copy(), around.crack_faces[:, 2]
    allowed = np.concatenate([cracks, tip.nodes])
    if tip.symmetric:
        ligament = _ligament_nodes(mesh, tip)
        ahead = abs(tip.direction(mesh.nodes))
        if ahead.min() > 1e-6 or not held[ahead.argmin(), tip.node]:
            raise InputError(
                f"the crack with the tip '{tip.name}' runs along the outline, so this is a half model. Its "
                "symmetry plane must be parallel to x or y, and the ligament needs the support "
                f"u{'xy'[ahead.argmin()]} = 0."
            )
        ligament = ligament[held[ahead.argmin(), ligament].all(axis=1)]
        held[ahead.argmin(), ligament] = False
        allowed = np.concatenate([allowed, ligament[:, 2]])
    loaded = [faces[~np.isin(faces[:, 2], cracks), :2].ravel() for _, faces in around.loaded_faces.values()]
    return {
        "a boundary": mesh.outline[~np.isin(mesh.outline[:, 2], allowed), :2].ravel(),
        "another tip": np.array([node for other in mesh.tips if other is not tip for node in other.nodes], dtype=int),
        "a support": np.flatnonzero(held.any(axis=0)),
        "a load": np.concatenate([around.loaded_nodes, *loaded]),
    } | around.interfaces


def _ligament_nodes(mesh: Mesh, tip: Tip) -> Array:
    """The nodes of a half model's symmetry plane ahead of the tip."""
    ahead = tip.direction(mesh.nodes)
    offsets = mesh.nodes[mesh.outline[:, :3]] - mesh.nodes[tip.node]
    along, across = offsets @ ahead, offsets @ [-ahead[1], ahead[0]]
    on_plane = (abs(across) <= 1e-6 * along).all(axis=1)
    return mesh.outline[on_plane, :3]


def unwrapped_angles(mesh: Mesh, tip: Tip, cells: Array) -> Array:
    """Polar angles that change little from a cell to its neighbour, and so jump only across the crack."""
    centres = np.zeros(mesh.cell_count, dtype=complex)
    for kind, numbers, nodes in mesh.blocks(cells):
        offsets = mesh.nodes[nodes[:, : ELEMENTS[kind].corners]].mean(axis=1) - mesh.nodes[tip.node]
        centres[numbers] = offsets @ [1, 1j] / (tip.direction(mesh.nodes) @ [1, 1j])
    faces = mesh.faces[np.isin(mesh.faces[:, 3], cells)]
    faces = faces[np.argsort(faces[:, 2], kind="stable")]
    shared = np.flatnonzero(faces[1:, 2] == faces[:-1, 2])
    here, there = np.hstack([faces[[shared, shared + 1], 3], faces[[shared + 1, shared], 3]])

    angles = np.full(mesh.cell_count, np.nan)
    touching = faces[faces[:, 0] == tip.node, 3]
    angles[touching] = np.angle(centres[touching])
    while (step := ~np.isnan(angles[here]) & np.isnan(angles[there])).any():
        angles[there[step]] = angles[here[step]] + np.angle(centres[there[step]] / centres[here[step]])
    return angles
