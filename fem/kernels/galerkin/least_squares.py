"""Moving least squares with the fully enriched basis, and diffraction round the tip (Rahman and Rao 2002)."""

import numpy as np

from ....common.arrays import Array
from ....common.errors import AnalysisError
from .layout import Layout
from .near_tip import branch_functions, polar
from .scatter import Scatter


class Cloud:
    """Nodes with no elements. Points are given from the tip, with the angle of their cell."""

    def __init__(self, layout: Layout, plan: Scatter) -> None:
        self._ahead, self.offsets = layout.ahead[0], layout.nodes - layout.nodes[layout.mesh.tips[0].node]
        self.positions = plan.blend @ self.offsets
        self._radii, self.angles = polar(self.positions, self._ahead, plan.angles)
        self._branches = branch_functions(self._radii, self.angles, self._ahead)[0]
        far, gaps = plan.farthest, self.positions[plan.farthest] - self.positions
        hidden = abs(self.angles.real[far] - self.angles.real) > np.pi
        self._reach = 1.15 * np.where(hidden, self._radii + self._radii[far], np.sqrt((gaps * gaps).sum(axis=1)))

    def _weights(self, points: Array, radii: Array, angles: Array, near: Array) -> tuple[Array, Array]:
        """A quartic spline of the distance, which runs by way of the tip if the crack is between."""
        gaps, hidden = (
            points[:, None] - self.positions[near],
            abs(angles.real[:, None] - self.angles.real[near]) > np.pi,
        )
        straight = np.sqrt((gaps * gaps).sum(axis=2) + 1e-300)
        share = np.where(hidden, radii[:, None] + self._radii[near], straight) / self._reach[near]
        away = np.where(hidden[..., None], (points / radii[:, None])[:, None], gaps / straight[..., None])
        left = np.where(share.real < 1, 1 - share, 0)
        return left**3 * (1 + 3 * share), (-12 * share * left**2 / self._reach[near])[..., None] * away

    def at(self, points: Array, angle: float) -> tuple[Array, Array, Array, Array]:
        """The nodes that reach them; shape functions [point, node]; their slopes; and the nodes' own weights."""
        centre, (radii, angles) = points.real.mean(axis=0), polar(points, self._ahead, np.array(angle))
        spread = np.linalg.norm(points.real - centre, axis=1).max()
        near = np.flatnonzero(np.linalg.norm(self.positions.real - centre, axis=1) < self._reach.real + spread)
        weights, rises = self._weights(points, radii, angles, near)
        used = weights.real.any(axis=0)
        near, weights, rises = near[used], weights[:, used], rises[:, used]
        branches, branch_slopes = branch_functions(radii, angles, self._ahead)
        table = np.column_stack([np.ones(len(near)), self.positions[near], self._branches[near]])
        # Far from the tip the basis is nearly dependent, so it is first made orthonormal over these nodes.
        try:
            change = np.linalg.inv(np.linalg.qr(table.real * np.sqrt(weights.real.mean(axis=0))[:, None], "r"))
            table, basis = table @ change, np.column_stack([np.ones(len(points)), points, branches]) @ change
            moments = np.linalg.inv((table.T * weights[:, None]) @ table)
        except np.linalg.LinAlgError:
            raise AnalysisError("too few nodes reach some point for the meshless basis. Raise `refinement`.") from None
        slopes = change.T @ np.concatenate(
            [np.broadcast_to(np.eye(3, 2, -1), (len(points), 3, 2)), branch_slopes], axis=1
        )
        fit = table @ (moments @ basis[..., None])
        turning = table @ (moments @ (slopes - table.T @ (rises * fit)))
        return near, weights * fit[..., 0], rises * fit + weights[..., None] * turning, weights
