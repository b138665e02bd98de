"""The integration domains round a tip or a front: as many rings of cells as stay clear of everything else."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...meshes import Mesh

DOMAINS = 3


@dataclass(frozen=True)
class Domains:
    """`weights` is indexed [node, domain]."""

    cells: Array
    weights: Array
    inner: Array  # a node on the second ring, inside which stresses are rough
    outer: Array  # the nearest node of the last ring


def ring_numbers(mesh: Mesh, nodes: Array, rings: int) -> Array:
    """For each node, the number of cells between it and the given ones; infinite beyond `rings`."""
    ring = np.full(len(mesh.nodes), np.inf)
    ring[nodes] = 0
    for number in range(1, rings + 1):
        reached = mesh.nodes_in(mesh.cells_at(np.flatnonzero(ring < number)))
        ring[reached] = np.minimum(ring[reached], number)
    return ring


def domains_round(mesh: Mesh, name: str, ring: Array, distances: Array, obstacles: dict[str, Array]) -> Domains:
    """`obstacles` maps a description to nodes at which every weight must be zero."""
    last = int(ring[np.isfinite(ring)].max())
    for what, nodes in obstacles.items():
        last = int(min(last, ring[nodes].min(initial=np.inf)))
        if last < DOMAINS:
            raise InputError(
                f"{name} is only {last} element(s) away from {what}, and K and J need {DOMAINS}. "
                "Refine the mesh there, or move them apart."
            )
    width = max(min((last - 3) // DOMAINS, 2), int(last > DOMAINS))
    ramps = [(last - k * width, last - (k - 1) * width) for k in (3, 2, 1)] if width else [(1, 2), (1, 3), (2, 3)]
    weights = np.column_stack([np.interp(np.minimum(ring, last), ramp, (1, 0)) for ramp in ramps])
    start, end, middle = mesh.edges.T
    weights[middle] = (weights[start] + weights[end]) / 2
    corners = np.union1d(start, end)
    corners = corners[np.argsort(distances[corners], kind="stable")]
    inner, outer = (corners[ring[corners] == number][:1] for number in (2, last))
    return Domains(mesh.cells_at(corners[ring[corners] < last]), weights, inner, outer)
