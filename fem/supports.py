"""Which unknowns are held, and what to do about rigid motions that the supports leave free."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from ..common.errors import located, unknown
from ..formulas import Expr
from ..meshes import Mesh
from .numerics.forms import Form
from .numerics.regions import Region, node_region
from .numerics.symbols import field_symbol
from .physics.loads import Support

MOTIONS = 3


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
        terms = []
        for number, support in enumerate(supports):
            with located(f"supports[{number + 1}]"):
                check_place(mesh, support.on)
                nodes = mesh.nodes_of(support.on)
                for axis, value in support.components().items():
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
        self._clamped = (~self.free).all(axis=0).sum() > 1
        # Far-flung nodes, at which a spring has the most leverage.
        extremes = (mesh.nodes / np.ptp(mesh.nodes, axis=0)) @ [[1, 1, -1, -1], [1, -1, 1, -1]]
        self._anchors = np.unique(extremes.argmax(axis=0))

    def springs(self, nodes: Array) -> tuple[Array, Array]:
        """The component and node of one spring for each free rigid motion. Balanced loads leave them idle."""
        axes, where = [], []
        if not self._clamped:
            axis, node = np.nonzero(~self.free)
            held = self._motions(nodes, node)[:, axis, np.arange(len(node))]
            sizes, vectors = np.linalg.eigh(held @ held.T)
            loose = vectors[:, sizes <= 1e-14 * sizes.max()].T @ self._motions(nodes, self._anchors).reshape(len(held), -1)
            for _ in loose:
                best = np.argmax((loose**2).sum(axis=0))
                pivot = loose[:, best]
                loose = loose - np.outer(pivot, pivot @ loose) / (pivot @ pivot)
                axes.append(best // len(self._anchors))
                where.append(self._anchors[best % len(self._anchors)])
        return np.array(axes, dtype=int), np.array(where, dtype=int)

    def _motions(self, nodes: Array, chosen: Array) -> Array:
        """The rigid motions at the chosen nodes, indexed [motion, component, node]."""
        corners = nodes[self._anchors]
        x, y = ((nodes[chosen] - corners.mean(axis=0)) / np.ptp(corners, axis=0).max()).T
        zero, one = 0 * x, 0 * x + 1
        return np.array([[zero, one]] if self.axisymmetric else [[one, zero], [zero, one], [-y, x]])
