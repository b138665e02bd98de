"""Kelvin's solution integrated over quadratic elements, for a shear modulus of one in plane strain.

An element is its start, middle and end, indexed [node, axis], with the material on its left. Its unknowns sit at three
points inside it, so corners need no care. In a tip's element the opening goes as the root of the distance to the tip.
"""

import math

import numpy as np
from numba import njit

from ....common.arrays import Array
from ..outline import on_elements

# Of the unknowns along an element. Chebyshev's leave the smallest jumps between elements, to which K is sensitive.
PLACES = (1 - np.cos(np.pi * np.array([1, 3, 5]) / 6)) / 2
_NEAR, _FAR = (np.array(np.polynomial.legendre.leggauss(count)) / 2 + [[0.5], [0]] for count in (6, 3))


def _own_rules() -> Array:
    """For a point on the element itself: places and weights, indexed [tip or not, point, kind, place or weight, k].

    The first kind takes Hadamard's finite part, and with it Cauchy's principal value. The second is for a logarithm.
    """
    rules = np.zeros((2, 3, 2, 2, 24))
    points, weights = np.polynomial.legendre.leggauss(24)
    t, weights = (points + 1) / 2, weights / 2
    graded, shares = np.polynomial.legendre.leggauss(12)
    graded, shares = ((graded + 1) / 2) ** 4, 2 * shares * ((graded + 1) / 2) ** 3
    for tip, k in np.ndindex(2, 3):
        own = math.sqrt(1 - PLACES[k]) if tip else PLACES[k]
        # The numerator's value and slope at the point are taken out, and integrated exactly.
        series = np.linalg.inv(np.polynomial.legendre.legvander(points, 23))
        value, slope = (
            np.polynomial.legendre.legval(2 * own - 1, np.polynomial.legendre.legder(series, n, 2)) for n in (0, 1)
        )
        plain = weights / (t - own) ** 2
        exact = (
            plain
            + value * (-1 / own - 1 / (1 - own) - plain.sum())
            + slope * (math.log(1 / own - 1) - plain @ (t - own))
        )
        rules[tip, k, 0] = t, exact * (t - own) ** 2
        rules[tip, k, 1] = (
            np.append(own * (1 - graded), own + (1 - own) * graded),
            np.append(own * shares, (1 - own) * shares),
        )
    return rules


_OWN = _own_rules()


@njit(cache=True, inline="always")
def shape(k: int, t: float) -> float:
    return (t - PLACES[k - 1]) * (t - PLACES[k - 2]) / ((PLACES[k] - PLACES[k - 1]) * (PLACES[k] - PLACES[k - 2]))


@njit(cache=True, inline="always")
def _along(element: Array, axis: int, t: float) -> tuple[float, float]:
    a, b, c = element[0, axis], element[1, axis], element[2, axis]
    return a + t * (4 * b - 3 * a - c + t * (2 * a - 4 * b + 2 * c)), 4 * b - 3 * a - c + t * (4 * a - 8 * b + 4 * c)


@njit(cache=True, fastmath=True, error_model="numpy")
def _add(
    out: Array,
    source: Array,
    stress: bool,
    element: Array,
    tip: bool,
    s: float,
    weight: float,
    nu: float,
    size: float,
    kinds: int,
) -> None:
    """One point of a rule. `out` is indexed [kind, row, node, column]. In a tip's element, `s` is that root."""
    t = 1 - s * s if tip else s
    (x, dx), (y, dy) = _along(element, 0, t), _along(element, 1, t)
    x, y, length = x - source[0], y - source[1], np.sqrt(dx * dx + dy * dy)
    inverse = 1 / np.sqrt(x * x + y * y)
    r, n, m = (x * inverse, y * inverse), (dy / length, -dx / length), (source[2], source[3])
    rn, rm, nm, c = r[0] * n[0] + r[1] * n[1], r[0] * m[0] + r[1] * m[1], n[0] * m[0] + n[1] * m[1], 1 - 2 * nu
    scale = weight * length * (2 * s * s if tip else 1) / (4 * math.pi * (1 - nu))
    shapes = (shape(0, t) * scale, shape(1, t) * scale, shape(2, t) * scale)
    logarithm = np.log(size * inverse) if kinds & 2 and not stress else 0 * inverse
    for i in range(2):
        for j in range(2):
            same, rr = 1.0 * (i == j), r[i] * r[j]
            if stress:
                first = 2 * rn * (c * m[i] * r[j] + nu * (same * rm + m[j] * r[i]) - 4 * rm * rr)
                first += 2 * nu * (n[i] * rm * r[j] + nm * rr) + c * (2 * n[j] * r[i] * rm + nm * same + n[i] * m[j])
                first = 2 * inverse * inverse * (first - (1 - 4 * nu) * n[j] * m[i])
                second = inverse * (c * (same * rm + m[j] * r[i] - m[i] * r[j]) + 2 * rr * rm)
            else:
                first = -inverse * (rn * (c * same + 2 * rr) - c * (r[i] * n[j] - r[j] * n[i]))
                second = ((3 - 4 * nu) * logarithm * same + rr) / 2
            for k in range(3):
                if kinds & 1:
                    out[0, i, k, j] += first * shapes[k]
                if kinds & 2:
                    out[1, i, k, j] += second * shapes[k]


@njit(cache=True)
def influence(
    sources: Array, stress: bool, elements: Array, tips: Array, own: Array, nu: float, size: float, kinds: int
) -> Array:
    """What displacements, and what tractions, on the elements do at the sources: indexed [that kind, row, column].

    A source is its position and normal. Rows are its displacement, or with `stress` its traction. `own` numbers each
    source among the elements' points, or is -1. `size` exceeds the part's, and `kinds` is 1 for the first kind alone.
    """
    found = np.zeros((2, 2 * len(sources), 6 * len(elements)), dtype=elements.dtype)
    out, stack = np.zeros((2, 2, 3, 2), dtype=elements.dtype), np.zeros((200, 2))
    for e in range(len(elements)):
        element, tip, flat = elements[e], tips[e], elements[e].real.copy()
        length = math.hypot(flat[2, 0] - flat[0, 0], flat[2, 1] - flat[0, 1]) * (2 if tip else 1)
        for p in range(len(sources)):
            out[:], source, depth = 0, sources[p], 1
            stack[0, 0], stack[0, 1] = 0.0, 1.0
            if own[p] >= 0 and own[p] // 3 == e:
                depth = 0
                for kind in range(1 if kinds == 1 else 2):
                    rule = _OWN[int(tip), own[p] % 3, kind]
                    for k in range(24):
                        _add(out, source, stress, element, tip, rule[0, k], rule[1, k], nu, size, 1 + kind)
            while depth:
                depth -= 1
                low, high = stack[depth, 0], stack[depth, 1]
                t = 1 - ((low + high) / 2) ** 2 if tip else (low + high) / 2
                distance = math.hypot(_along(flat, 0, t)[0] - source[0].real, _along(flat, 1, t)[0] - source[1].real)
                if distance < 1.3 * length * (high - low) and high - low > 1e-7:
                    stack[depth, 1], stack[depth + 1, 0], stack[depth + 1, 1] = (low + high) / 2, (low + high) / 2, high
                    depth += 2
                    continue
                rule = _FAR if distance > 7 * length * (high - low) and not tip else _NEAR
                for k in range(rule.shape[1]):
                    s, weight = low + (high - low) * rule[0, k], (high - low) * rule[1, k]
                    _add(out, source, stress, element, tip, s, weight, nu, size, kinds)
            for kind in range(2):
                for i in range(2):
                    for k in range(6):
                        found[kind, 2 * p + i, 6 * e + k] = out[kind, i, k // 2, k % 2]
    return found


def sources_on(elements: Array) -> Array:
    """Their points as sources, each with the outward normal."""
    positions, tangents = on_elements(elements, PLACES)
    normals = tangents[..., ::-1] * [1, -1] / np.sqrt((tangents * tangents).sum(axis=2, keepdims=True))
    return np.concatenate([positions, normals], axis=2).reshape(-1, 4)
