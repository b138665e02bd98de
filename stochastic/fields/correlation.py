"""A field's correlation, as a function of the lag between two points."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, located
from ...formulas import Formula, parse, symbols_in, value_of

NAMED = {"exponential": "exp(-r)", "gaussian": "exp(-r**2)"}


class Correlation:
    """`formula` is a name, or a formula of the distance `r` and the lags `dx`, `dy` and `dz`, all over `length`."""

    def __init__(self, formula: Formula, length: float | Sequence[float] | None, axes: Sequence[str]) -> None:
        if length is None and str(formula) in NAMED:
            raise InputError("length: is missing. Give the distance at which the correlation has fallen to 1/e.")
        self._lengths, self._names = np.ravel(1.0 if length is None else length), [f"d{axis}" for axis in axes]
        if len(self._lengths) not in (1, len(axes)) or not (self._lengths > 0).all():
            raise InputError(f"length: must be greater than zero: one number, or one for each of {', '.join(axes)}.")
        with located("correlation"):
            self._formula = parse(NAMED.get(str(formula), formula), ["r", *self._names])
            for name in set(symbols_in(self._formula)) - {"r", *self._names}:
                raise InputError(f"it uses {name}, but the field has no span along that axis.")
            if not abs((at_zero := self(np.zeros((len(axes), 1))).item()) - 1) < 1e-9:
                raise InputError(f"must be 1 at no distance, and it is {at_zero:g}. The deviation is given by `std`.")

    def __call__(self, lags: Array) -> Array:
        """For lags indexed [axis, pair]."""
        lags = abs(lags) / self._lengths[:, None]
        known = dict(zip(self._names, lags)) | {"r": np.linalg.norm(lags, axis=0)}
        return value_of([self._formula], known, lags.shape[1])[0]

    def reach(self, extents: Array) -> Array:
        """The distance along each axis at which it first falls to 1/e; a hundred extents at most."""
        shares = np.geomspace(1e-7, 100, 2001)
        fallen = [self(np.outer(lag, shares)) < np.exp(-1) for lag in np.diag(extents)]
        return np.asarray(extents * [shares[where.argmax() if where.any() else -1] for where in fallen])

    def matrix(self, nodes: Array) -> Array:
        matrix = self((nodes[:, :, None] - nodes[:, None]).reshape(len(nodes), -1)).reshape(nodes.shape[1], -1)
        if not np.isfinite(matrix).all():
            raise InputError("correlation: it is not a finite number at some lags. Check its formula.")
        try:
            np.linalg.cholesky(matrix + 1e-9 * len(matrix) * np.eye(len(matrix)))
        except np.linalg.LinAlgError:
            raise InputError(
                "correlation: it is not positive definite, so no field can have it: some variance would be negative. "
                f"Use {' or '.join(NAMED)}, or a product of such."
            ) from None
        return matrix
