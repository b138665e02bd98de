"""Newmark's rule of average acceleration from rest, and its perturbation (Belytschko and Liu 1992, section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...common.arrays import Array
from ...common.errors import AnalysisError


@dataclass(frozen=True)
class Motion:
    """M a + C v + K u = `loads` times `history`, which is indexed [load, time]. `readers` times u are the outputs."""

    mass: Any
    damping: Any
    stiffness: Any
    loads: Array
    history: Array
    readers: Array

    def unbalanced(self, step: int, state: Array) -> Array:
        u, v, a = state
        return np.asarray(self.loads @ self.history[:, step] - self.stiffness @ u - self.damping @ v - self.mass @ a)


def march(near: Sequence[Motion], step: float) -> Array:
    """The outputs, indexed [system, output, time].

    Any systems after the first are small steps ahead of it, and then the same steps behind. They share its
    factorisation, and are solved as `Model.expand` asks.
    """
    centre, count = near[0], len(near) // 2
    gains = np.array([[step**2 / 4, step / 2, 1], [0, 0, 1]])
    try:
        matrices = (centre.stiffness * gains[0, 0] + centre.damping * gains[0, 1] + centre.mass, centre.mass)
        factors = [splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.01) for matrix in matrices]
    except RuntimeError:
        raise AnalysisError("the mass matrix is singular. Every unknown needs a mass.") from None
    states, found = np.zeros((len(near), 3, len(centre.loads))), []
    advance = np.array([[1, step, step**2 / 4], [0, 1, step / 2], [0, 0, 0]])
    for k in range(centre.history.shape[1]):
        solve, gain = factors[not k].solve, gains[int(not k), :, None]
        states = advance @ states
        acceleration = solve(centre.unbalanced(k, states[0]))
        states += gain * acceleration
        if count:
            forces = np.array([system.unbalanced(k, state) for system, state in zip(near[1:], states[1:])])
            first = solve((forces[:count] - forces[count:]).T / 2).T
            states[1:] += gain * np.vstack([first, -first])[:, None]
            states[1:] += gain * solve(
                np.mean([system.unbalanced(k, state) for system, state in zip(near[1:], states[1:])], axis=0)
            )
        found.append([system.readers @ state[0] for system, state in zip(near, states)])
    return np.moveaxis(np.array(found), 0, 2)
