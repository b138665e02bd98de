"""Finding the tips of a network, and choosing the size of its rosettes and elements."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..draft import is_crack
from ..geometry import Detail
from ..mesh import check_size
from ..rosette import ring_radii
from .network import Network, Piece, distances

_ROSETTE = 0.3  # its radius over the distance to the nearest other feature
_GROWTH = 0.3  # of element size with distance
_TURN = 0.25  # radians of a curve that one element may span


@dataclass
class Rosette:
    """`arms` are the pieces that leave the tip, each with whether it starts there: the crack, then any ligament."""

    vertex: int
    arms: list[tuple[int, bool]]
    radius: float
    sectors: int
    sweep: float  # the angle that it spans, anticlockwise from the crack


def _leaving(piece: Piece, starts: bool) -> Array:
    return piece.line if starts else piece.line[::-1]


def _direction(line: Array) -> complex:
    step = line[1] - line[0] if len(line) == 2 else -1.5 * line[0] + 2 * line[1] - 0.5 * line[2]
    return complex(step / abs(step))


def _bend_radius(line: Array) -> Array:
    """At each point of a polyline."""
    if len(line) < 3:
        return np.full(len(line), np.inf)
    steps = np.diff(line)
    return np.pad(abs(steps[1:]) / np.maximum(abs(np.angle(steps[1:] / steps[:-1])), 1e-9), 1, mode="edge")


class Grading:
    """`pieces` are those of the network that touch the part, and `loose` its named points that are on none."""

    def __init__(self, network: Network, refinement: float, focused: bool, detail: Detail | None) -> None:
        self.detail = detail
        # Triangles are stiff in plastic flow, so there are more of them then.
        self.network, self.refinement = network, refinement * (1.5 if focused else 1)
        self.radii = ring_radii(2 + 2 * max(1, round(2 * refinement)), focused)
        sketch = network.sketch
        outlines = {piece for surfaces in sketch.zones.values() for piece in network.outline_of(surfaces)}
        named = {curve for curves in sketch.boundaries.values() for curve in curves}
        self.pieces = [
            piece
            for piece in network.pieces
            if piece in outlines or (named & set(piece.curves) and network.contains(np.array([piece.middle]))[0])
        ]
        self.cracks = [k for k, piece in enumerate(self.pieces) if sketch.cracks & set(piece.curves)]
        kept = {curve for k in self.cracks for curve in self.pieces[k].curves}
        for name, curves in sketch.boundaries.items():
            if is_crack(name) and not kept & set(curves):
                raise InputError(f"the crack '{name}' lies outside the body. Check its coordinates.")
        self.arms: dict[int, list[tuple[int, bool]]] = {}
        for k, piece in enumerate(self.pieces):
            for vertex, starts in zip(piece.vertices, (True, False)):
                self.arms.setdefault(vertex, []).append((k, starts))
        points = [v for v, vertex in enumerate(network.vertices) if max(vertex.stops)[0] >= len(sketch.tags)]
        self.loose = [v for v in points if v not in self.arms and network.contains(self._position(v))[0]]
        self.rosettes = [rosette for vertex in self.arms if (rosette := self._rosette(vertex))]
        self._sources = self._size_sources()

    def _position(self, vertex: int) -> Array:
        return np.array([self.network.vertices[vertex].position])

    def _rosette(self, vertex: int) -> Rosette | None:
        arms = sorted(self.arms[vertex], key=lambda arm: arm[0] not in self.cracks)
        if sum(k in self.cracks for k, _ in arms) != 1:
            return None
        lines = [_leaving(self.pieces[k], starts) for k, starts in arms]
        tip, back = self._position(vertex), _direction(lines[0])
        others = [piece.line for k, piece in enumerate(self.pieces) if k not in dict(arms)]
        others += [self._position(v) for v in self.loose] + [line[-1:] for line in lines]
        clearance = min(float(distances(tip, line)[0][0]) for line in others)
        left, right = self.network.contains(tip + 0.05 * clearance * back * np.array([1 + 3j, 1 - 3j]))
        if len(arms) > 1 and (len(arms) > 2 or abs(_direction(lines[1]) + back) > 1e-3):
            ring = tip + 0.05 * clearance * back * np.exp(1j * np.linspace(0.1, 6.2, 24))
            if self.network.contains(ring).all():
                raise InputError(
                    f"the tip at ({tip[0].real:.6g}, {tip[0].imag:.6g}) lies on another curve, such as the edge of a "
                    "region. K is not defined on an interface; end the crack before it or beyond it."
                )
            return None  # a mouth
        if clearance < 2e-5 * self.network.size:
            raise InputError(
                f"the tip at ({tip[0].real:.6g}, {tip[0].imag:.6g}) is only {clearance:.2g} from the nearest feature, "
                "too close to mesh. If it is meant to be a mouth, draw the crack on past the boundary."
            )
        radius = min(_ROSETTE * clearance, 0.04 * float(_bend_radius(lines[0])[: len(lines[0]) // 2 + 1].min()))
        radius = min(radius, 0.98 * self.detail.tip) if self.detail else radius
        half = max(4, round(10 * self.refinement))
        return Rosette(
            vertex, arms, radius, *((2 * half, 2 * np.pi) if left and right else (half, np.pi if left else -np.pi))
        )

    def _size_sources(self) -> tuple[Array, Array]:
        """Places that want small elements, and how small, at refinement one."""
        places: list[Array] = []
        sizes: list[Array | list[float]] = []
        for rosette in self.rosettes:
            rim = rosette.radius * np.exp(2j * np.pi * np.arange(20) / 20)
            places.append(self._position(rosette.vertex) + rim)
            sizes.append(np.full(len(rim), abs(rim[1] - rim[0])))
        for piece in self.pieces:
            line = (
                piece.line[:: max(1, len(piece.line) // 32)]
                if len(piece.line) > 2
                else np.linspace(piece.line[0], piece.line[1], 33)
            )
            gap = np.full(len(line), 2 * abs(np.diff(piece.line)).sum())
            for other in self.pieces:
                if set(other.vertices).isdisjoint(piece.vertices):
                    gap = np.minimum(gap, distances(line, other.line)[0])
            places.append(line)
            sizes.append(np.minimum(_TURN * _bend_radius(line), 0.6 * gap))
        tips = {rosette.vertex for rosette in self.rosettes}
        for vertex, arms in self.arms.items():
            if vertex not in tips and self._is_reentrant(vertex):
                shortest = min(abs(np.diff(self.pieces[k].line)).sum() for k, _ in arms)
                places.append(self._position(vertex))
                sizes.append([0.02 * shortest])
        # A support that ends at a corner, or a force at a point, makes the stress singular too.
        named = {curve for curves in self.network.sketch.boundaries.values() for curve in curves}
        ends = {vertex for piece in self.pieces if named & set(piece.curves) for vertex in piece.vertices}
        for vertex in sorted((ends | set(self.loose)) - tips) if tips else ():
            places.append(self._position(vertex))
            sizes.append([0.08 * min(abs(self._position(vertex) - self._position(tip))[0] for tip in tips)])
        useful = np.concatenate(sizes) < self.network.size / 10
        return np.concatenate(places)[useful], np.concatenate(sizes)[useful]

    def _is_reentrant(self, vertex: int) -> bool:
        """Whether the part spans well over 180 degrees there, as at a kink, so that the stress is singular."""
        lines = [_leaving(self.pieces[k], starts) for k, starts in self.arms[vertex]]
        angles = np.sort(np.angle([_direction(line) for line in lines]))
        spans = np.diff(angles, append=angles[0] + 2 * np.pi)
        widest, reach = spans.argmax(), 0.01 * min(abs(np.diff(line)).sum() for line in lines)
        inside = self.network.contains(self._position(vertex) + reach * np.exp(1j * (angles + spans / 2)[widest]))
        return bool(spans[widest] > np.radians(200) and inside[0])

    def size(self, points: Array) -> Array:
        places, sizes = self._sources
        if len(points) > 1000:
            return np.concatenate([self.size(points[k : k + 1000]) for k in range(0, len(points), 1000)])
        wanted = (sizes + _GROWTH * abs(points[:, None] - places)).min(axis=1, initial=self.network.size / 10)
        for rosette in self.rosettes if self.detail else ():
            offsets = points - self._position(rosette.vertex)
            wanted = np.minimum(wanted, self.detail.at(np.maximum(abs(offsets.real), abs(offsets.imag))))  # type: ignore[union-attr]
        return wanted / self.refinement

    def shares(self, k: int, at: Callable[[Array], Array]) -> tuple[Array, int, int]:
        """Where a piece's nodes lie, as shares of its parameter, and how many at each end are in a rosette."""
        ends = {starts: r for r in self.rosettes for arm, starts in r.arms if arm == k}
        inner = {True: np.zeros(1), False: np.zeros(1)}
        for starts, rosette in ends.items():
            shares = np.concatenate([[0], np.geomspace(1e-7, 1, 400)])
            points = at(shares if starts else 1 - shares)
            reach = np.maximum.accumulate(abs(points - points[0]))
            inner[starts] = np.interp([0, *rosette.radius * self.radii], reach, shares)
        low, high = inner[True][-1], 1 - inner[False][-1]
        ramp = np.geomspace(1e-6, 0.02, 60)
        fine = low + (high - low) * np.unique(np.concatenate([ramp, 1 - ramp, np.linspace(0, 1, 400)]))
        points = at(fine)
        count = np.concatenate([[0], np.cumsum(abs(np.diff(points)) / self.size((points[1:] + points[:-1]) / 2))])
        check_size(count[-1] ** 2 / 50, "Lower the refinement, or simplify the drawing.")
        steps = np.linspace(0, count[-1], max(int(count[-1] + 0.8), 1 if len(self.pieces[k].line) == 2 else 2) + 1)
        between = np.interp(steps, count, fine)[1:-1]
        return (
            np.concatenate([inner[True], between, 1 - inner[False][::-1]]),
            len(inner[True]) - 1,
            len(inner[False]) - 1,
        )
