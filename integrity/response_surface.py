"""Slopes from a plane fitted to a two-level factorial design (Belytschko and Liu 1992, section 7.3)."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import hadamard

from ..common.arrays import Array

_STEP = 0.002  # of each input


def factorial_slopes(function: Callable[[Array], Array], x: Array, columns: Sequence[int]) -> Array:
    """Indexed [column, result]. The design is a folded Hadamard matrix, so no slope is confounded with a product."""
    signs = hadamard(2 ** (len(columns) - 1).bit_length())[:, : len(columns)]
    signs, steps = np.vstack([signs, -signs]), _STEP * np.where(x, abs(x), 1)[list(columns)]
    results = np.array([function(x + (row * steps) @ np.eye(len(x))[list(columns)]) for row in signs])
    return np.asarray(signs.T @ results / len(signs) / steps[:, None])
