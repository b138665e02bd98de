"""A crack's path by the maximum hoop stress, step by step, on any kernel.

Arrays here have a leading index of lanes. The lanes share their real parts, and each may carry a complex step in one
input, so that the derivatives include the change of the path.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError

MOST_STEPS = 150
COLUMNS = 5
_TURN = np.radians(4)  # that one step may make, at the default step
_LAST_GAP = 0.03  # of the crack's size: this near a boundary, growth stops


@dataclass(frozen=True)
class Start:
    """`outline` holds the boundaries as segments, indexed [segment, end, axis]."""

    tip: Array
    heading: Array  # radians
    size: Array
    outline: Array


def _clearance(point: Array, segments: Array) -> float:
    start, chord = segments[:, 0], segments[:, 1] - segments[:, 0]
    share = np.clip(((point - start) * chord).sum(axis=1) / (chord * chord).sum(axis=1), 0, 1)
    return float(np.linalg.norm(start + share[:, None] * chord - point, axis=1).min())


def trace(
    start: Start,
    factors: Callable[[Array], Array],
    final_size: float,
    step: float,
    lengths: Sequence[float] | None = None,
) -> tuple[Array, list[float]]:
    """Rows of size, K_eff, K_I, x and y, indexed [lane, point, column]; and the steps' `lengths`, which may be given.

    `factors` gives K indexed [lane, mode] for the path so far, indexed [lane, point, axis].
    """
    points, size, heading = [start.tip], start.size, start.heading
    rows, aim = [], start.heading
    taken: list[float] = []
    extent = min(final_size, float(np.ptp(start.outline, axis=(0, 1)).min()))
    while True:
        K_I, K_II = factors(np.stack(points, axis=1)).T
        kink = 2 * np.arctan(-2 * K_II / (K_I + np.sqrt(K_I * K_I + 8 * K_II * K_II) + 1e-300))
        effective = np.cos(kink / 2) * (K_I * np.cos(kink / 2) ** 2 - 1.5 * K_II * np.sin(kink))
        rows.append(np.column_stack([size, effective, K_I, points[-1]]))
        before, aim, gap = aim, heading + kink, _clearance(points[-1][0].real, start.outline)
        reached = size[0].real >= final_size or gap < _LAST_GAP * size[0].real or effective[0].real <= 0
        if len(taken) == len(lengths) if lengths is not None else (reached and len(taken) > 1):
            return np.stack(rows, axis=1), taken
        if len(taken) == MOST_STEPS:
            raise AnalysisError(f"fatigue: the path has not ended after {MOST_STEPS} steps. Raise `step`.")
        # The first kink is a corner, and not part of the path's curvature.
        bend = (aim - before) / taken[-1] if len(taken) > 1 else 0 * aim
        length = step * min(0.25 * size[0].real, 0.06 * extent, 0.4 * gap, _TURN / (abs(bend[0].real) + 1e-300))
        length = (
            min(max(length, 0.5 * taken[-1]), 1.6 * taken[-1], 0.6 * gap)
            if taken
            else length / (1 + 4 * abs(kink[0].real))
        )
        taken.append(length if lengths is None else lengths[len(taken)])
        # Aiming at the direction that is wanted half a step on makes the path accurate to second order.
        heading, size = aim + bend * taken[-1] / 2, size + taken[-1]
        points.append(points[-1] + taken[-1] * np.column_stack([np.cos(heading), np.sin(heading)]))
