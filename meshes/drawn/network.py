"""The curves of a sketch, cut wherever they meet. This is what lets a crack be drawn straight across a surface."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from .sketch import Sketch


def cross(a: Array, b: Array) -> Array:
    return (np.conj(a) * b).imag


def distances(points: Array, line: Array) -> tuple[Array, Array]:
    """From each point to a polyline, and the share of the way along it at which that is."""
    if len(line) == 1:
        return abs(points - line[0]), np.zeros(len(points))
    step = np.diff(line)
    along = np.clip(((points[:, None] - line[:-1]) * step.conj()).real / np.maximum(abs(step) ** 2, 1e-300), 0, 1)
    gaps = abs(line[:-1] + along * step - points[:, None])
    nearest, rows = gaps.argmin(axis=1), np.arange(len(points))
    return gaps[rows, nearest], (nearest + along[rows, nearest]) / len(step)


def winds_round(points: Array, starts: Array, ends: Array) -> Array:
    """Whether each point is inside the closed outlines that the segments form."""
    inside = np.zeros(len(points), dtype=bool)
    for k in range(0, len(starts), 200):
        start, end = starts[k : k + 200, None], ends[k : k + 200, None]
        straddles = (start.imag > points.imag) != (end.imag > points.imag)
        inside ^= np.logical_xor.reduce(
            straddles & ((cross(end - start, points - start) > 0) == (end.imag > start.imag))
        )
    return inside


@dataclass
class Vertex:
    """`stops` says where it lies on each curve: a curve and a t, which is exactly 0 or 1 at an end."""

    position: complex
    stops: list[tuple[int, float]] = field(default_factory=list)


@dataclass(eq=False)
class Piece:
    """A curve between two stops, each named by its vertex and its place among that vertex's stops.

    `curves` lists every curve that runs along it; the first is the one that is followed.
    """

    curves: list[int]
    ends: tuple[tuple[int, int], tuple[int, int]]
    line: Array

    @property
    def middle(self) -> complex:
        return complex(self.line[(len(self.line) - 1) // 2] + self.line[len(self.line) // 2]) / 2

    @property
    def vertices(self) -> tuple[int, int]:
        return self.ends[0][0], self.ends[1][0]


class Network:
    def __init__(self, sketch: Sketch, samples: Array) -> None:
        self.sketch, self.samples = sketch, samples
        self.size = float(max(np.ptp(samples.real), np.ptp(samples.imag)))
        self.tolerance = 2e-6 * self.size
        self.lines = [
            sketch.at(samples, curve, np.linspace(0, 1, count if count < 3 else 2 * count - 1))
            for curve, count in enumerate(sketch.counts)
        ]
        self.vertices: list[Vertex] = []
        for curve, line in enumerate(self.lines):
            for t in (0.0, 1.0)[: len(line)]:
                self._stop(line[-int(t)], curve, t)
        self._find_vertices_on_curves()
        self._find_crossings()
        self.pieces = self._cut()
        self._outline = self.outline_of(list(sketch.surfaces))
        self._check_overlap()

    def _stop(self, position: complex, curve: int, t: float) -> None:
        vertex = next((v for v in self.vertices if abs(v.position - position) < self.tolerance), None)
        if vertex is None:
            self.vertices.append(vertex := Vertex(position))
        if t in (0, 1) or all(curve != other for other, _ in vertex.stops):
            vertex.stops.append((curve, t))

    def _find_vertices_on_curves(self) -> None:
        positions = np.array([vertex.position for vertex in self.vertices])
        for curve, line in enumerate(self.lines[: len(self.sketch.tags)]):
            gaps, shares = distances(positions, line)
            for k in np.flatnonzero(gaps < self.tolerance + 0.1 * abs(np.diff(line)).max() * (len(line) > 2)):
                t = project(self.sketch, self.samples, curve, shares[k], positions[k])
                if 0 < t < 1 and abs(self.sketch.at(self.samples, curve, t)[0] - positions[k]) < self.tolerance:
                    self._stop(positions[k], curve, t)

    def _find_crossings(self) -> None:
        lines = self.lines[: len(self.sketch.tags)]
        boxes = np.array([[z.real.min(), z.imag.min(), -z.real.max(), -z.imag.max()] for z in lines])
        overlap = (boxes[:, None, :2] <= -boxes[None, :, 2:]).all(axis=2)
        for first, second in np.argwhere(np.triu(overlap & overlap.T, 1)):
            a, b = lines[first], lines[second]
            u, v, gap = np.diff(a)[:, None], np.diff(b), b[:-1] - a[:-1, None]
            turn = cross(u, v)
            turn = np.where(abs(turn) > 1e-3 * abs(u * v), turn, np.nan)
            s, t = cross(gap, v) / turn, cross(gap, u) / turn
            for i, j in np.argwhere((s >= 0) & (s <= 1) & (t >= 0) & (t <= 1)):
                guess = (i + s[i, j]) / len(u), (j + t[i, j]) / len(v)
                if min(abs(a[i] + s[i, j] * u[i, 0] - end) for end in (a[0], a[-1], b[0], b[-1])) < self.tolerance:
                    continue
                found = intersect(self.sketch, self.samples, (first, guess[0]), (second, guess[1]))
                if all(0 < share < 1 for share in found):
                    for curve, share in zip((first, second), found):
                        self._stop(self.sketch.at(self.samples, first, found[0])[0], int(curve), share)

    def _cut(self) -> list[Piece]:
        pieces: list[Piece] = []
        for curve in range(len(self.sketch.tags)):
            stops = sorted(
                (t, v, k)
                for v, vertex in enumerate(self.vertices)
                for k, (c, t) in enumerate(vertex.stops)
                if c == curve
            )
            for (t0, *start), (t1, *end) in pairwise(stops):
                count = 2 if self.sketch.counts[curve] == 2 else 2 * self.sketch.counts[curve] - 1
                line = self.sketch.at(self.samples, curve, np.linspace(t0, t1, count))
                if abs(np.diff(line)).sum() < self.tolerance:
                    continue
                # Rounding must leave no gap between two pieces, or a ray could slip out of the outline there.
                line[[0, -1]] = self.vertices[start[0]].position, self.vertices[end[0]].position
                middle = self.sketch.at(self.samples, curve, (t0 + t1) / 2)
                for other in pieces:
                    same_ends = sorted(other.vertices) == sorted((start[0], end[0]))
                    if same_ends and distances(middle, other.line)[0] < 2e-3 * abs(np.diff(line)).sum():
                        other.curves.append(curve)
                        break
                else:
                    pieces.append(Piece([curve], ((start[0], start[1]), (end[0], end[1])), line))
        return pieces

    def outline_of(self, surfaces: Sequence[int]) -> list[Piece]:
        """Pieces that two of the surfaces share are inside, and left out."""
        curves = [curve for surface in surfaces for curve in self.sketch.surfaces[surface]]
        return [piece for piece in self.pieces if sum(map(curves.count, piece.curves)) % 2]

    def _within(self, outline: list[Piece], points: Array) -> Array:
        segments = np.hstack([np.zeros((2, 0)), *([piece.line[:-1], piece.line[1:]] for piece in outline)])
        return winds_round(points, *segments)

    def contains(self, points: Array) -> Array:
        return self._within(self._outline, points)

    def _check_overlap(self) -> None:
        outlines = [self.outline_of([surface]) for surface in self.sketch.surfaces]
        for outline in outlines if len(outlines) > 1 else ():
            others = [piece for other in outlines for piece in other if piece not in outline]
            if not self._outline or self._within(outline, np.array([piece.middle for piece in others])).any():
                raise InputError(
                    "two surfaces overlap. Cut one from the other, with a second curve loop or a Boolean operation."
                )


def project(sketch: Sketch, samples: Array, curve: int, t: float, point: complex) -> float:
    """The place on a curve nearest to a point, from a guess."""
    for _ in range(1 if sketch.counts[curve] == 2 else 12):
        step = ((point - sketch.at(samples, curve, t)[0]) / sketch.at(samples, curve, t, slope=True)[0]).real
        t = float(np.clip(t + step, -0.01, 1.01))
        if abs(step) < 1e-13:
            break
    return t


def intersect(sketch: Sketch, samples: Array, first: tuple[int, float], second: tuple[int, float]) -> list[float]:
    """Where two curves cross, from a guess on each."""
    curves, t = (first[0], second[0]), np.array([first[1], second[1]])
    for _ in range(1 if sketch.counts[curves[0]] == sketch.counts[curves[1]] == 2 else 12):
        a, b = (sketch.at(samples, curve, share)[0] for curve, share in zip(curves, t))
        u, v = (sketch.at(samples, curve, share, slope=True)[0] for curve, share in zip(curves, t))
        step = np.array([cross(b - a, v), cross(b - a, u)]) / (cross(u, v) or 1e-300)
        t = np.clip(t + step, -0.01, 1.01)
        if abs(step).max() < 1e-13:
            break
    return [float(share) for share in t]


def follow(sketch: Sketch, samples: Array, vertex: Vertex, tolerance: float) -> tuple[list[float], complex] | None:
    """The t of each of a vertex's stops, and its position, after the curves have moved. None if they have parted."""
    stops = vertex.stops
    shares = [t for _, t in stops]
    ends = [k for k, t in enumerate(shares) if t in (0, 1)]
    if ends:
        curve, t = stops[ends[0]]
        position = samples[sketch.start(curve) + int(t) * (sketch.counts[curve] - 1)]
    else:
        shares[:2] = intersect(sketch, samples, stops[0], stops[1])
        position = sketch.at(samples, stops[0][0], shares[0])[0]
    for k, (curve, t) in enumerate(stops):
        if k in ends:
            there = samples[sketch.start(curve) + int(t) * (sketch.counts[curve] - 1)]
        else:
            shares[k] = project(sketch, samples, curve, shares[k], position)
            there = sketch.at(samples, curve, shares[k])[0] if 0 < shares[k] < 1 else np.inf
        if not abs(there - position) < tolerance:
            return None
    return shares, position
