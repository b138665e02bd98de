"""Which unknowns are held, and what to do about rigid motions that the supports leave free."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, located, unknown
from ..formulas import Expr
from ..meshes import Mesh
from .numerics.forms import Form
from .numerics.regions import Region, node_region
from .numerics.symbols import field_symbol
from .physics.loads import Support


def check_place(mesh: Mesh, name: str) -> None:
    if name not in mesh.boundaries | mesh.points | mesh.regions:
        raise unknown("boundary", name, mesh.boundaries | mesh.points | mesh.regions)


class Supports:
    """`form` has two quantities: the imposed values times the field r, and how far overlapping supports differ."""

    def __init__(self, mesh: Mesh, supports: Sequence[Support], axisymmetric: bool) -> None:
        self.regions: dict[str, Region] = {}
        self.axisymmetric = axisymmetric
        owner = np.full(mesh.nodes.T.shape, -1)
        values: list[Expr] = []
        terms: list[tuple[str, list[Expr | float]]] = []
        for number, support in enumerate(supports):
            with located(f"supports[{number + 1}]"):
                check_place(mesh, support.on)
                nodes = mesh.nodes_of(support.on)
                if support.on in mesh.points and len(np.unique(mesh.nodes[nodes], axis=0)) < len(nodes):
                    raise InputError(f"'{support.on}' lies on both faces of a crack, and would hold it shut. Move it.")
                for axis, value in support.components(mesh.dim).items():
                    earlier = owner[axis, nodes]
                    for other in np.unique(earlier):
                        region = f"support {len(values)} after {other}"
                        self.regions[region] = node_region(nodes[earlier == other])
                        if other < 0:
                            terms.append((region, [value * field_symbol("r", axis), 0.0]))
                        elif values[other] is not value:
                            terms.append((region, [0.0, (value - values[other]) ** 2]))
                    owner[axis, nodes[earlier < 0]] = len(values)
                    values.append(value)
        self.form = Form.of(2, terms)
        self.free = owner < 0
        self._clamped = mesh.dim == 2 and (~self.free).all(axis=0).sum() > 1
        # Far-flung nodes, at which a spring has the most leverage.
        if mesh.dim == 2:
            extremes = (mesh.nodes / np.ptp(mesh.nodes, axis=0)) @ [[1, 1, -1, -1], [1, -1, 1, -1]]
            self._anchors = np.unique(extremes.argmax(axis=0))
        else:
            self._anchors = mesh.nodes_on(mesh.outline)

    def free_motions(self, nodes: Array) -> Array:
        """The rigid motions that no support stops, indexed [motion, component, node]."""
        if self._clamped:
            return np.zeros((0, *self.free.shape))
        corners = nodes[self._anchors]
        x, y, *z = ((nodes - corners.mean(axis=0)) / np.ptp(corners, axis=0).max()).T
        zero, one = np.zeros_like(x), np.ones_like(x)
        motions = np.array([[zero, one]] if self.axisymmetric else [[one, zero], [zero, one], [-y, x]])
        if z:
            shifts = np.eye(3)[:, :, None] * one
            motions = np.concatenate([shifts, [[-y, x, zero], [zero, -z[0], y], [z[0], zero, -x]]])
        held = motions[:, ~self.free]
        sizes, vectors = np.linalg.eigh(held @ held.T)
        return np.tensordot(vectors[:, sizes <= 1e-14 * sizes.max()].T, motions, 1)

    def springs(self, motions: Array) -> tuple[Array, Array]:
        """The component and node of one spring for each free motion. Balanced loads leave them idle."""
        chosen = np.zeros(len(motions), dtype=int)
        loose = motions[:, :, self._anchors].reshape(len(motions), len(self.free) * len(self._anchors))
        for k in range(len(motions)):
            chosen[k] = np.argmax((loose**2).sum(axis=0))
            pivot = loose[:, chosen[k]]
            loose = loose - np.outer(pivot, pivot @ loose) / (pivot @ pivot)
        return chosen // len(self._anchors), self._anchors[chosen % len(self._anchors)]
