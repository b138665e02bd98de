"""The four functions that span the field at a tip, and Williams's displacements in terms of them."""

import math

import numpy as np

from ....common.arrays import Array


def polar(offsets: Array, ahead: Array, near: Array) -> tuple[Array, Array]:
    """Radius and angle from `ahead`, on the branch that is nearest to the angle `near`."""
    x, y = offsets @ ahead, offsets @ (ahead[::-1] * [-1, 1])
    along, across = x * np.cos(near) + y * np.sin(near), y * np.cos(near) - x * np.sin(near)
    radius = np.sqrt(x * x + y * y + 1e-300)
    return radius, near + 2 * np.arctan(across / (radius + along))


def branch_functions(radius: Array, angle: Array, ahead: Array) -> tuple[Array, Array]:
    """Their values indexed [..., function], and their slopes with the axis as one more index."""
    c, s, sin, cos = np.cos(angle / 2), np.sin(angle / 2), np.sin(angle), np.cos(angle)
    root, shapes = np.sqrt(radius)[..., None], np.stack([c, s, s * sin, c * sin], axis=-1)
    turning = np.stack([-s / 2, c / 2, c * sin / 2 + s * cos, c * cos - s * sin / 2], axis=-1)
    across = ahead[::-1] * [-1, 1]
    outward, round_ = (a[..., None, None] * ahead + b[..., None, None] * across for a, b in ((cos, sin), (-sin, cos)))
    return root * shapes, (shapes[..., None] / 2 * outward + turning[..., None] * round_) / root[..., None]


def williams(nu: float, ahead: Array) -> Array:
    """The displacement for a unit K, indexed [mode, component, branch function]."""
    kappa = 3 - 4 * nu
    local = np.array([[[kappa - 1, 0, 1, 0], [0, kappa + 1, 0, -1]], [[0, kappa + 1, 0, 1], [1 - kappa, 0, 1, 0]]])
    return np.asarray(np.column_stack([ahead, ahead[::-1] * [-1, 1]]) @ local / (2 * math.sqrt(2 * math.pi)))
