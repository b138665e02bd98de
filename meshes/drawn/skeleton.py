"""The nodes that a drawing places directly: those on its curves and in its rosettes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...common.arrays import Array
from ..rosette import rosette_cells
from .grading import Grading, Rosette
from .network import follow
from .sketch import interpolation


@dataclass(frozen=True)
class Web:
    """A rosette's nodes, one row to a ring. The first column is on the crack, and each ring turns from there."""

    tip: int
    rings: Array
    turns: Array
    free: Array  # the columns that are on no curve
    piece: int
    starts: bool


class Skeleton:
    """Nodes are numbered: vertices, nodes along pieces with the midside nodes between them, then the rosettes'."""

    def __init__(self, grading: Grading) -> None:
        self.grading, self.network, self.sketch = grading, grading.network, grading.network.sketch
        self.node_of = {vertex: k for k, vertex in enumerate([*grading.arms, *grading.loose])}
        self.count = len(self.node_of)
        self._stops = {v: [t for _, t in self.network.vertices[v].stops] for v in self.node_of}
        self._shares: list[Array] = []
        self.chains: list[Array] = []  # corner, midside, corner... along each piece
        self.outer: list[Array] = []  # the corners of each piece outside the rosettes
        for k, piece in enumerate(grading.pieces):
            corners, first, last = grading.shares(
                k, partial(self._along, k, samples=self.network.samples, stops=self._stops)
            )
            self._shares.append(np.interp(np.arange(1, 2 * len(corners) - 2) / 2, np.arange(len(corners)), corners))
            start, end = (self.node_of[vertex] for vertex in piece.vertices)
            self.chains.append(np.concatenate([[start], self._new(len(self._shares[k])), [end]]))
            self.outer.append(self.chains[k][::2][first : len(corners) - last])
        self.webs = [self._web(rosette) for rosette in grading.rosettes]
        self._tables: dict[int, tuple[tuple[float, float], Array, Array]] = {}

    def _new(self, count: int) -> Array:
        self.count += count
        return np.arange(self.count - count, self.count)

    def _span(self, k: int, stops: dict[int, list[float]]) -> tuple[float, float]:
        (v0, s0), (v1, s1) = self.grading.pieces[k].ends
        return stops[v0][s0], stops[v1][s1]

    def _along(
        self, k: int, shares: Array | float, samples: Array, stops: dict[int, list[float]], slope: bool = False
    ) -> Array:
        t0, t1 = self._span(k, stops)
        return self.sketch.at(samples, self.grading.pieces[k].curves[0], t0 + shares * (t1 - t0), slope)

    def _web(self, rosette: Rosette) -> Web:
        arms = [self.chains[k][:: 2 if starts else -2][1 : len(self.grading.radii) + 1] for k, starts in rosette.arms]
        half = abs(rosette.sweep) < 4
        turns = np.exp(1j * np.linspace(0, rosette.sweep, rosette.sectors + 1))
        fixed = {0: arms[0], rosette.sectors: arms[half]}
        if len(arms) > 1 and not half:
            fixed[rosette.sectors // 2] = arms[1]
        rings = np.column_stack([fixed[j] if j in fixed else self._new(len(arms[0])) for j in range(len(turns))])
        free = np.setdiff1d(np.arange(len(turns)), list(fixed))
        return Web(self.node_of[rosette.vertex], rings, turns, free, *rosette.arms[0])

    def web_cells(self, web: Web) -> tuple[Array, Array]:
        return rosette_cells(web.tip, web.rings if web.turns[1].imag > 0 else web.rings[:, ::-1])

    def positions(self, samples: Array) -> Array | None:
        """Where the nodes are for a drawing's samples, or None if its curves no longer meet as they did."""
        z = np.empty(self.count, dtype=complex)
        stops = {}
        for vertex, node in self.node_of.items():
            found = follow(self.sketch, samples, self.network.vertices[vertex], 5 * self.network.tolerance)
            if found is None:
                return None
            stops[vertex], z[node] = found
        for k, (piece, chain) in enumerate(zip(self.grading.pieces, self.chains)):
            (t0, t1), curve = self._span(k, stops), piece.curves[0]
            if len(piece.line) == 2:
                z[chain[1:-1]] = z[chain[0]] + self._shares[k] * (z[chain[-1]] - z[chain[0]])
                continue
            # A piece that is a whole curve keeps its weights from one sample to the next.
            if self._tables.get(k, [None])[0] != (t0, t1):
                places, weights = interpolation(self.sketch.counts[curve], t0 + self._shares[k] * (t1 - t0))
                self._tables[k] = (t0, t1), places + self.sketch.start(curve), weights
            z[chain[1:-1]] = (samples[self._tables[k][1]] * self._tables[k][2]).sum(axis=1)
        for web in self.webs:
            if len(self.grading.pieces[web.piece].line) > 2:
                # K_II is sensitive to the direction of the last edge, so that follows the tangent, not the curve.
                tangent = self._along(web.piece, float(not web.starts), samples, stops, slope=True)[0]
                first = web.rings[0, 0]
                z[first] = z[web.tip] + abs(z[first] - z[web.tip]) * tangent / abs(tangent) * (1 if web.starts else -1)
            z[web.rings[:, web.free]] = z[web.tip] + np.outer(z[web.rings[:, 0]] - z[web.tip], web.turns[web.free])
        return z
