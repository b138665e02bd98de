"""The integration domains round a tip: as many rings of cells as stay clear of everything else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..meshes import Mesh, Tip
from ..meshes.elements import ELEMENTS

DOMAINS = 3


@dataclass(frozen=True)
class Domains:
    """`weights` is indexed [node, domain]. `angles` gives each cell's polar angle, unwrapped along the crack."""

    cells: Array
    weights: Array
    angles: Array
    inner: Array  # a node on the second ring, inside which stresses are rough
    outer: Array  # the nearest node of the last ring

    @cached_property
    def mean_weight(self) -> Array:
        return self.weights.mean(axis=1)[None]


def ligament_nodes(mesh: Mesh, tip: Tip) -> Array:
    """The nodes of a half model's symmetry plane ahead of the tip."""
    ahead = tip.direction(mesh.nodes)
    offsets = mesh.nodes[mesh.outline[:, :3]] - mesh.nodes[tip.node]
    along, across = offsets @ ahead, offsets @ [-ahead[1], ahead[0]]
    on_plane = (abs(across) <= 1e-6 * along).all(axis=1)
    return mesh.outline[on_plane, :3]


def domains_round(mesh: Mesh, tip: Tip, obstacles: dict[str, Array]) -> Domains:
    """`obstacles` maps a description to nodes at which every weight must be zero."""
    ring = _ring_numbers(mesh, tip)
    last = tip.rings
    for what, nodes in obstacles.items():
        last = int(min(last, ring[nodes].min(initial=np.inf)))
        if last < DOMAINS:
            raise InputError(
                f"the tip '{tip.name}' is only {last} element(s) away from {what}, and K and J need {DOMAINS}. "
                "Refine the mesh there, or move them apart."
            )
    width = max(min((last - 3) // DOMAINS, 2), int(last > DOMAINS))
    ramps = [(last - k * width, last - (k - 1) * width) for k in (3, 2, 1)] if width else [(1, 2), (1, 3), (2, 3)]
    weights = np.column_stack([np.interp(np.minimum(ring, last), ramp, (1, 0)) for ramp in ramps])
    start, end, middle = mesh.faces[:, :3].T
    weights[middle] = (weights[start] + weights[end]) / 2
    cells = np.unique(mesh.faces[ring[start] < last, 3])
    corners = np.unique(start)
    corners = corners[np.argsort(np.linalg.norm(mesh.nodes[corners] - mesh.nodes[tip.node], axis=1), kind="stable")]
    inner, outer = (corners[ring[corners] == number][:1] for number in (2, last))
    return Domains(cells, weights, _unwrapped_angles(mesh, tip, cells), inner, outer)


def _ring_numbers(mesh: Mesh, tip: Tip) -> Array:
    """For each node, the number of cells between it and the tip; infinite beyond the largest domain."""
    ring = np.full(len(mesh.nodes), np.inf)
    ring[tip.nodes] = 0
    for number in range(1, tip.rings + 1):
        reached = [cells[(ring[cells] < number).any(axis=1)].ravel() for cells in mesh.cells.values()]
        nodes = np.concatenate(reached)
        ring[nodes] = np.minimum(ring[nodes], number)
    return ring


def _unwrapped_angles(mesh: Mesh, tip: Tip, cells: Array) -> Array:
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
