"""Tips that can blunt: each tip triangle becomes a collapsed quadrilateral whose nodes at the tip are free to part.

With its quarter points kept, such an element holds both the elastic 1/sqrt(r) strain and the 1/r of perfect
plasticity (Barsoum 1977), and so everything between. A front stays sharp, inside rings so fine that J does not notice.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..common.arrays import Array
from .elements import ELEMENTS
from .geometry import Dimensions, Geometry, Placement
from .mesh import Mesh


class Blunted(Geometry):
    def __init__(self, geometry: Geometry) -> None:
        self.geometry, self.parameters = geometry, geometry.parameters
        self._blunted = lru_cache(maxsize=32)(blunted)

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        sharp = self.geometry.place(values, reference)
        if sharp.mesh.fronts:
            return sharp
        mesh, source = self._blunted(sharp.mesh)
        return Placement(mesh, sharp.nodes[source], lambda name: sharp.velocity(name)[source])

    def identity(self) -> str:
        return f"blunted {self.geometry.identity()}"

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return Blunted(self.geometry.remade(refinement, focused))


def blunted(mesh: Mesh) -> tuple[Mesh, Array]:
    """The new mesh, and for each of its nodes the old one whose place it has."""
    source = list(range(len(mesh.nodes)))
    quads, triangles = mesh.cells["quad8"], mesh.cells["triangle6"]
    boundaries = {name: pairs.copy() for name, pairs in mesh.boundaries.items()}
    collapsed, changed, tips = [], [], []
    for tip in mesh.tips:
        first = len(source)

        def copy(node: int = tip.node) -> int:
            source.append(node)
            return len(source) - 1

        rows, corner = np.nonzero(triangles == tip.node)
        fan = ELEMENTS["triangle6"].turned(triangles[rows], corner)
        spokes = np.unique(fan[:, 1:3])
        # The spoke straight ahead keeps the tip's own node, which is the one that a symmetry plane holds.
        offsets = mesh.nodes[spokes] - mesh.nodes[tip.node]
        ahead = spokes[np.argmax(offsets @ tip.direction(mesh.nodes) / np.linalg.norm(offsets, axis=1))]
        foot = {spoke: tip.node if spoke == ahead else copy() for spoke in spokes.tolist()}
        collapsed += [[foot[a], a, b, foot[b], on_a, rim, on_b, copy()] for _, a, b, on_a, rim, on_b in fan.tolist()]
        for pairs in boundaries.values():
            for row, end in np.argwhere(pairs == tip.node):
                pairs[row, end] = foot[pairs[row, 1 - end]]
        changed += rows.tolist()
        tips.append(replace(tip, copies=tuple(range(first, len(source)))))

    kept = np.setdiff1d(np.arange(len(triangles)), changed)
    number = np.argsort(np.concatenate([np.arange(len(quads)), len(quads) + np.array(changed), len(quads) + kept]))
    cells = {"quad8": np.vstack([quads, collapsed]), "triangle6": triangles[kept]}
    regions = {name: np.sort(number[old]) for name, old in mesh.regions.items()}
    cells = {kind: block for kind, block in cells.items() if len(block)}
    return replace(
        mesh, nodes=mesh.nodes[source], cells=cells, tips=tuple(tips), boundaries=boundaries, regions=regions
    ), np.array(source)
