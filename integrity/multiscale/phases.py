"""Which phase lies at each point of one sample (Rahman and Chakraborty 2011, eq. 10 and section 5.2)."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ...meshes import Front, Mesh
from ...meshes.geometry import Detail
from .particles import Particles

HOMOGENISED = -1
_VOTERS = 11


class Phases:
    """Calling it gives 1 in a particle, 0 in the matrix, and `HOMOGENISED` outside the window."""

    def __init__(
        self, mesh: Mesh, nodes: Array, detail: Detail, radius: float, fraction: Callable[[Array], Array], seed: float
    ) -> None:
        self._mesh, self._nodes, self._zone = mesh, nodes, detail.tip
        self._lines = [nodes[[tip.node]] for tip in mesh.tips] + [nodes[front.nodes] for front in mesh.fronts]
        low, high = nodes.min(axis=0), nodes.max(axis=0)
        self.windows = [
            (np.maximum(line.min(axis=0) - detail.reach, low), np.minimum(line.max(axis=0) + detail.reach, high))
            for line in self._lines
        ]
        start, end, middle = nodes[mesh.edges.T]
        longest = abs(end - start)[self._inside(middle) & self._inside(start) & self._inside(end)].max(initial=0)
        if longest > 1.3 * radius:
            raise AnalysisError(
                f"the mesh is too coarse for its particles: an element in the window spans {longest:.3g}, and their "
                f"radius is {radius:g}. Refine the mesh there."
            )
        # A particle whose centre is outside the part still reaches in, and takes the fraction at the surface.
        corners = np.reshape(self.windows, (-1, mesh.dim))
        self.particles = Particles(
            lambda at: fraction(np.clip(at, low, high)), radius, corners.min(axis=0), corners.max(axis=0), seed
        )
        self.at_tips = [self.particles.cover(line) for line in self._lines[: len(mesh.tips)]]
        self.at_tips += [self._vote(front) for front in mesh.fronts]

    def _inside(self, points: Array) -> Array:
        slack = 1e-9 * self._zone
        return np.asarray(
            np.any([((points >= a - slack) & (points <= b + slack)).all(axis=1) for a, b in self.windows], axis=0)
        )

    def _vote(self, front: Front) -> Array:
        """The phase of each stretch of two stations' length: that of most of eleven points along it."""
        ends = np.concatenate([[0], front.stations[1:-1:2], front.stations[-1:]])
        places = np.linspace(ends[:-1], ends[1:], _VOTERS).T
        covered = self.particles.cover(front.at(self._nodes[front.nodes], places.ravel()))
        phases = covered.reshape(-1, _VOTERS).mean(axis=1) > 0.5
        return np.append(phases[:-1], phases[0]) if front.closed else phases

    def __call__(self, points: Array) -> Array:
        phases, inside = np.full(len(points), float(HOMOGENISED)), self._inside(points)
        phases[inside] = self.particles.cover(points[inside])
        for k, (line, own) in enumerate(zip(self._lines, self.at_tips)):
            near = np.flatnonzero(
                ((points > line.min(axis=0) - self._zone) & (points < line.max(axis=0) + self._zone)).all(axis=1)
            )
            feet, stretch = line, np.zeros(len(near), dtype=int)
            if self._mesh.fronts and len(near):
                front = self._mesh.fronts[k]
                places = front.feet(self._nodes, points[near])
                feet, stretch = front.at(line, places), np.searchsorted(front.stations[1:-1:2], places)
            if len(near):
                within = np.linalg.norm(points[near] - feet, axis=1) < self._zone
                phases[near[within]] = own[stretch[within]]
        return phases
