"""The compiled loop that runs a program over many points.

Each instruction is applied to a strip of points short enough to stay in cache and long enough to
vectorise. One compiled function therefore serves every formula and every integrand.
"""

import math

import numpy as np
from numba import njit

from ..common.arrays import Array

OPERATIONS = (
    *("scale", "add", "sub", "neg", "scale_add", "scale_sub", "sub_scale", "mul", "div", "sqrt"),
    *("load", "store", "sum", "scale_sum", "where"),
    *("pow", "atan2", "min", "max", "lt", "le", "eq", "ne", "exp", "log", "sin", "cos", "tan"),
    *("asin", "acos", "atan", "sinh", "cosh", "tanh", "erf", "abs", "sign", "floor", "ceil", "rint", "softening"),
)
(
    SCALE, ADD, SUB, NEG, SCALE_ADD, SCALE_SUB, SUB_SCALE, MUL, DIV, SQRT,
    LOAD, STORE, SUM, SCALE_SUM, WHERE,
    POW, ATAN2, MIN, MAX, LT, LE, EQ, NE, EXP, LOG, SIN, COS, TAN,
    ASIN, ACOS, ATAN, SINH, COSH, TANH, ERF, ABS, SIGN, FLOOR, CEIL, RINT, SOFTENING,
) = range(len(OPERATIONS))  # fmt: skip

STRIP = 192


@njit(cache=True, error_model="numpy", inline="always")
def _scale(a: float, b: float) -> float:
    return 0.0 if (a == 0.0) | (b == 0.0) else a * b


# fmt: off
@njit(cache=True, error_model="numpy")
def _function(op: int, a: float, b: float) -> float:
    # NaN must survive comparisons, min and max: it marks a sample that could not be evaluated.
    if a != a or b != b:
        return math.nan
    if op == EXP: return math.exp(a)
    if op == LE: return 1.0 if a <= b else 0.0
    if op == POW: return a**b
    if op == MIN: return min(a, b)
    if op == MAX: return max(a, b)
    if op == EQ: return 1.0 if a == b else 0.0
    if op == NE: return 1.0 if a != b else 0.0
    if op == ATAN2: return math.atan2(a, b)
    if op == LOG: return np.log(a)
    if op == SIN: return math.sin(a)
    if op == COS: return math.cos(a)
    if op == TAN: return math.tan(a)
    if op == ASIN: return math.asin(a)
    if op == ACOS: return math.acos(a)
    if op == ATAN: return math.atan(a)
    if op == SINH: return math.sinh(a)
    if op == COSH: return math.cosh(a)
    if op == ERF: return math.erf(a)
    if op == ABS: return abs(a)
    if op == SIGN: return np.sign(a)
    if op == FLOOR: return np.floor(a)
    if op == CEIL: return np.ceil(a)
    return np.rint(a)
# fmt: on


@njit(cache=True, error_model="numpy")
def _softening(A: Array, n: Array, p: Array, q: Array, r: Array) -> Array:
    """At each point, the root k of k = A (f^2 (p + q / (1 + r f)^2))^((n - 1)/2) with f = 1/(1 + k).

    This is a power law's plastic strain over its elastic strain, for a given total. Newton's method runs
    in log k, where the equation is nearly two straight lines, and starts from above. Each step sweeps all
    the points, so that the processor can overlap their logarithms.
    """
    base, half = np.log(A), 0.5 * (n - 1)
    t = base + half * np.log(p + q / (1 + r) ** 2)
    for i in np.flatnonzero(t > 0):
        t[i] = min(t[i], (base[i] + half[i] * np.log(p[i] + q[i])) / n[i])
    k, unsettled = np.exp(t), np.flatnonzero(t >= -40)
    for _ in range(40):
        left = 0
        for i in unsettled:
            f = 1 / (1 + k[i])
            across = q[i] / (1 + r[i] * f) ** 2
            miss = t[i] - base[i] - half[i] * np.log(f * f * (p[i] + across))
            step = miss / (1 + (n[i] - 1) * k[i] * f * (1 - across / (p[i] + across) * r[i] * f / (1 + r[i] * f)))
            t[i] -= step
            k[i] *= 1 - step
            unsettled[left] = i
            left += abs(step) > 1e-8
        if not left:
            return k
        unsettled = unsettled[:left]
        for i in unsettled:
            k[i] = math.exp(t[i])
    k[unsettled] = math.nan
    return k


@njit(cache=True, error_model="numpy")
def _execute(code: Array, r: Array, n: int, start: int, inputs: Array, outputs: Array, sums: Array) -> None:
    # Unsigned indices spare the checks for negative ones, which would stop the loops from vectorising.
    count, first = np.uint64(n), np.uint64(start)
    for line in range(len(code)):
        op, d, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
        if op == SCALE:
            for i in range(count):
                r[d, i] = _scale(r[a, i], r[b, i])
        elif op == SCALE_ADD:
            for i in range(count):
                r[d, i] = _scale(r[a, i], r[b, i]) + r[c, i]
        elif op == ADD:
            for i in range(count):
                r[d, i] = r[a, i] + r[b, i]
        elif op == SUB:
            for i in range(count):
                r[d, i] = r[a, i] - r[b, i]
        elif op == SCALE_SUB:
            for i in range(count):
                r[d, i] = _scale(r[a, i], r[b, i]) - r[c, i]
        elif op == SUB_SCALE:
            for i in range(count):
                r[d, i] = r[c, i] - _scale(r[a, i], r[b, i])
        elif op == NEG:
            for i in range(count):
                r[d, i] = -r[a, i]
        elif op == MUL:
            for i in range(count):
                r[d, i] = r[a, i] * r[b, i]
        elif op == DIV:
            for i in range(count):
                r[d, i] = r[a, i] / r[b, i]
        elif op == SQRT:
            for i in range(count):
                r[d, i] = np.sqrt(r[a, i])
        elif op == LOAD:
            for i in range(count):
                r[d, i] = inputs[a, first + i]
        elif op == STORE:
            for i in range(count):
                outputs[d, first + i] = r[a, i]
        elif op == SUM:
            for i in range(count):
                sums[d, i] += r[a, i]
        elif op == SCALE_SUM:
            for i in range(count):
                sums[d, i] += _scale(r[a, i], r[b, i])
        elif op == TANH:
            for i in range(count):
                # By exp, which is quicker, except where that would lose digits.
                r[d, i] = math.tanh(r[a, i]) if abs(r[a, i]) < 0.2 else 1 - 2 / (math.exp(2 * r[a, i]) + 1)
        elif op == LT:
            for i in range(count):
                r[d, i] = 1.0 if r[a, i] < r[b, i] else 0.0 if r[a, i] >= r[b, i] else math.nan
        elif op == SOFTENING:
            roots = _softening(r[a, :n], r[b, :n], r[c, :n], r[code[line, 5], :n], r[code[line, 6], :n])
            for i in range(count):
                r[d, i] = roots[i]
        elif op == WHERE:
            for i in range(count):
                test = r[a, i]
                r[d, i] = test if test != test else r[b, i] if test != 0.0 else r[c, i]
        else:
            for i in range(count):
                r[d, i] = _function(op, r[a, i], r[b, i])


@njit(cache=True, error_model="numpy")
def run(
    setup: Array, scalars: Array, shared: Array, code: Array, size: int, inputs: Array, outputs: Array, summed: int
) -> Array:
    """Run `setup` once on the scalars, copy those listed in `shared` to every point, then run `code`."""
    points = inputs.shape[1]
    strips = -(-points // STRIP)
    width = 8 * -(-points // (8 * max(strips, 1)))
    sums = np.zeros((summed, width))
    _execute(setup, scalars, 1, 0, inputs, outputs, sums)
    registers = np.empty((size, width))
    for k in range(len(shared)):
        value = scalars[shared[k], 0]
        for i in range(width):
            registers[k, i] = value
    for start in range(0, points, max(width, 1)):
        _execute(code, registers, min(width, points - start), start, inputs, outputs, sums)
    totals = np.zeros(summed)
    for k in range(summed):
        for i in range(width):
            totals[k] += sums[k, i]
    return totals
