"""From K along a crack's path to cycles. Sizes and K are logarithms here, in which K is nearly a straight line."""

import math
from dataclasses import dataclass, field

import numpy as np
from numba import njit

from ...common.arrays import Array
from .law import Rates

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
CLOSED = -60.0  # stands for the logarithm of a K that is not above zero


def logarithm(K: Array) -> Array:
    return np.asarray(np.log(np.maximum(K, math.exp(CLOSED))))


@dataclass(frozen=True)
class Track:
    """K at `counts` sizes for each sample, indexed [sample, node], and the `initial` size, which is no logarithm.

    `slopes` are those of `K` by `sizes`. `excess` is by how much the worst point of a front is above `K`.
    """

    initial: Array
    sizes: Array
    K: Array
    slopes: Array
    counts: Array
    excess: Array | None = None
    outputs: dict[str, Array] = field(default_factory=dict)
    cautions: dict[str, Array] = field(default_factory=dict)
    faults: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Growth:
    """Life is `span` times the exponential of `pace`, unless the `lowest` K stops the crack.

    `span` is the logarithm of the last size over the first. `cycles` is the share of the life spent at the end of each
    equal part of the span. `unfinished` marks tracks that end too soon, with the pace there over the life.
    """

    span: Array
    pace: Array
    lowest: Array
    unfinished: Array
    cycles: Array


def causal_slopes(sizes: Array, K: Array) -> Array:
    """From parabolas through each node and the two before it, so that a further node changes no earlier slope."""
    steps = np.maximum(np.diff(sizes), 1e-12)
    chords = np.diff(K) / steps
    bends = np.diff(chords) / (steps[:, 1:] + steps[:, :-1])
    first = chords[:, :1] + bends[:, :1] * steps[:, :1] * [-1, 1]
    return np.hstack([first, chords[:, 1:] + bends * steps[:, 1:]])


def grow(track: Track, rates: Rates, parts: int = 1) -> Growth:
    nodes = np.stack(
        [track.sizes, track.K, track.slopes, 0 * track.K if track.excess is None else track.excess], axis=2
    )
    ends = np.log(np.column_stack([np.maximum(track.initial, 1e-300), rates.final_size, rates.critical]))
    with np.errstate(all="ignore"):
        weights = rates.C[:, None] * rates.shares * rates.drives ** rates.m[:, None]
        floors = np.log(np.maximum(rates.threshold[:, None], 0) / rates.ranges)
    # Whether the largest cycles stop is judged apart, so that the pace stays finite and smooth.
    floors[rates.ranges == rates.ranges.max(axis=1, keepdims=True)] = -np.inf
    found = _grow(nodes, track.counts.astype(np.int64), ends, rates.m, weights, floors, parts)
    return Growth(found[:, 0], found[:, 1], np.exp(found[:, 2]), found[:, 3], found[:, 4:])


@njit(cache=True)
def _at(nodes: Array, k: int, size: float, worst: bool) -> float:
    """By Hermite's cubic, with the slopes held to where it cannot overshoot far."""
    step, rise = nodes[k + 1, 0] - nodes[k, 0], nodes[k + 1, 1] - nodes[k, 1]
    t, most = (size - nodes[k, 0]) / step, 3 * abs(rise) + step
    first, last = min(max(nodes[k, 2] * step, -most), most), min(max(nodes[k + 1, 2] * step, -most), most)
    K = nodes[k, 1] + t * (rise + (1 - t) * ((first - rise) * (1 - t) - (last - rise) * t))
    return K + (nodes[k, 3] + t * (nodes[k + 1, 3] - nodes[k, 3]) if worst else 0.0)


@njit(cache=True)
def _crossing(nodes: Array, k: int, low: float, high: float, level: float, worst: bool) -> float:
    below = _at(nodes, k, low, worst) < level
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (middle, high) if (_at(nodes, k, middle, worst) < level) == below else (low, middle)
    return low


@njit(cache=True)
def _pace(nodes: Array, k: int, size: float, m: float, weights: Array, floors: Array) -> float:
    """Cycles for each unit of the size's logarithm."""
    K, weight = _at(nodes, k, size, False), 0.0
    for block in range(len(weights)):
        weight += weights[block] * (floors[block] <= K)
    return math.exp(min(size - m * K, 600.0)) / weight


@njit(cache=True)
def _cycles(nodes: Array, low: float, high: float, m: float, weights: Array, floors: Array) -> float:
    total = 0.0
    for k in range(len(nodes) - 1):
        start, stop = max(low, nodes[k, 0]) if k else low, min(high, nodes[k + 1, 0])
        while start < stop:
            end = min(stop, start + 1.0)
            for floor in floors:  # the rate jumps where a block passes the threshold
                if floor > -np.inf and (_at(nodes, k, start + 1e-12, False) < floor) != (
                    _at(nodes, k, end, False) < floor
                ):
                    end = _crossing(nodes, k, start + 1e-12, end, floor, False)
            for point, weight in zip(_POINTS, _WEIGHTS):
                total += (
                    weight
                    * (end - start)
                    / 2
                    * _pace(nodes, k, start + (end - start) * (point + 1) / 2, m, weights, floors)
                )
            start = end
    return total


@njit(cache=True, error_model="numpy")
def _grow(tables: Array, counts: Array, ends: Array, m: Array, weights: Array, floors: Array, parts: int) -> Array:
    found = np.zeros((len(tables), 4 + parts))
    for s in range(len(tables)):
        nodes, start, final, critical = tables[s, : counts[s]], ends[s, 0], ends[s, 1], ends[s, 2]
        if len(nodes) < 2 or not np.isfinite(nodes).all() or not weights[s].sum() > 0:
            found[s] = np.nan
            continue
        first = k = min(max(np.searchsorted(nodes[:, 0], start) - 1, 0), len(nodes) - 2)
        lowest = _at(nodes, k, min(start, nodes[-1, 0]), True)
        end = min(final, nodes[-1, 0])
        if lowest >= critical:
            end = min(end, start + 2 * (critical - lowest))  # below the start, so that the span still has a slope
        while end > start:
            stop = min(end, nodes[k + 1, 0])
            if _at(nodes, k, stop, True) >= critical:
                stop = end = _crossing(nodes, k, max(start, nodes[k, 0]), stop, critical, True)
            lowest = min(lowest, _at(nodes, k, stop, True))
            if stop == end:
                break
            k += 1
        pace = _pace(nodes, first, min(start, nodes[-1, 0]), m[s], weights[s], floors[s])
        if end > start + 1e-9:
            life = 0.0
            for part in range(parts):
                low, high = start + (end - start) * part / parts, start + (end - start) * (part + 1) / parts
                life += _cycles(nodes, low, high, m[s], weights[s], floors[s])
                found[s, 4 + part] = life
            found[s, 4:] /= life
            pace = life / (end - start)
            if end == nodes[-1, 0] and end < final - 1e-9:
                found[s, 3] = max(_pace(nodes, k, end, m[s], weights[s], floors[s]) / life, 1e-300)
        found[s, 0], found[s, 1], found[s, 2] = end - start, math.log(pace), lowest
    return found
