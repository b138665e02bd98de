"""The limit states with their gradients: exact where the model offers them, by differences otherwise."""

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..running.evaluator import Evaluator

# Odd sizes, so that a model which rounds its output cannot hide by landing on a round number.
_FINE, _COARSE = 1.37e-4, 0.137


class Slopes:
    """`noisy` becomes true once small differences prove useless, as with a solver that prints few digits."""

    def __init__(self, evaluate: Evaluator) -> None:
        for name, law in evaluate.problem.space.laws.items():
            if not law.continuous:
                raise InputError(f"variables.{name}: is discrete, so it has no gradient. Use a sampling method.")
        evaluate.problem.check_smooth()
        self.evaluate, self.exact = evaluate, evaluate.has_gradients
        self.noisy = False
        self._tested = False
        self._known: dict[bytes, tuple[Array, Array | None]] = {}

    def values(self, u: Array) -> Array:
        """Each limit state at one point; not finite where it cannot be analysed."""
        if u.tobytes() not in self._known:
            if self.exact:
                # A step is nearly always accepted, so its gradient is taken on the same factorisation.
                batch, gradients = self.evaluate.with_gradient(u)
                self._known[u.tobytes()] = batch.components[0], gradients
            else:
                self._known[u.tobytes()] = self.evaluate(u[None], trial=True).components[0], None
        return self._known[u.tobytes()][0]

    def gradients(self, u: Array) -> Array:
        """Indexed [limit state, variable]."""
        values = self.values(u)
        gradients = self._known[u.tobytes()][1]
        if gradients is None:
            gradients = self._differences(u, values)
            self._known[u.tobytes()] = values, gradients
        return gradients

    def coarsen(self) -> bool:
        """Switch to wide differences. False if there is nothing to switch."""
        if self.exact or self.noisy:
            return False
        self.noisy = True
        self._known = {key: (values, None) for key, (values, _) in self._known.items()}
        return True

    def _one_sided(self, u: Array, values: Array, step: float) -> Array:
        found = self.evaluate(u + step * np.eye(len(u)), trial=True).components
        return (np.where(np.isfinite(found), found, np.nan) - values).T / step

    def _differences(self, u: Array, values: Array) -> Array:
        fine = None if self.noisy else self._one_sided(u, values, _FINE)
        if fine is not None and np.isnan(fine).any():
            fine = np.where(np.isnan(fine), self._one_sided(u, values, -_FINE), fine)
        if fine is not None and self._tested:
            return fine
        ahead, behind = self._one_sided(u, values, _COARSE), self._one_sided(u, values, -_COARSE)
        wide = np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, (ahead + behind) / 2))
        if fine is None:
            return wide
        self._tested = True
        # In a smooth function the fine slope differs from the wide one by less than the two sides do.
        allowed = 0.004 * np.linalg.norm(wide, axis=1, keepdims=True) + 0.6 * abs(ahead - behind)
        self.noisy = bool((abs(fine - wide) > allowed).any())
        return wide if self.noisy else fine
