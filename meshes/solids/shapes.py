"""Questions put to the curves and surfaces of gmsh's current model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ...common.arrays import Array
from ..front import unit

Chain = Sequence[tuple[int, bool]]  # curves in order, each with whether it runs forward


class Path:
    """Curves end to end, measured in shares of their length, which do not depend on how they were drawn."""

    def __init__(self, gmsh: Any, chain: Chain) -> None:
        self._model, self._chain, self._tables = gmsh.model, chain, []
        self.length = 0.0
        for curve, forward in chain:
            (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
            t = np.linspace(low, high, 2 if gmsh.model.getType(1, curve) == "Line" else 257)[:: 1 if forward else -1]
            steps = np.linalg.norm(np.diff(np.reshape(gmsh.model.getValue(1, curve, t), (-1, 3)), axis=0), axis=1)
            self._tables.append((self.length + np.append(0, np.cumsum(steps)), t))
            self.length += float(steps.sum())

    def at(self, shares: Array) -> tuple[Array, Array]:
        """The points and the unit tangents."""
        points, tangents = np.zeros((2, len(shares), 3))
        number = np.searchsorted([lengths[0] for lengths, _ in self._tables[1:]], shares * self.length)
        for k, ((curve, forward), table) in enumerate(zip(self._chain, self._tables)):
            t = CubicSpline(*table)(shares[number == k] * self.length)
            points[number == k] = np.reshape(self._model.getValue(1, curve, t), (-1, 3))
            tangents[number == k] = np.reshape(self._model.getDerivative(1, curve, t), (-1, 3)) * (2 * forward - 1)
        return points, unit(tangents)

    def shares_of(self, parameters: Array) -> Array:
        """For a path of one curve that runs forward."""
        lengths, t = self._tables[0]
        return np.asarray(CubicSpline(t, lengths)(parameters) / self.length)


def plane_of(gmsh: Any, surface: int) -> tuple[Array, Array] | None:
    """A point and the normal, if the surface is flat."""
    low, high = gmsh.model.getParametrizationBounds(2, surface)
    shares = np.reshape(np.meshgrid(*[[0.03, 0.21, 0.47, 0.68, 0.95]] * 2), (2, -1)).T
    points = np.reshape(gmsh.model.getValue(2, surface, (low + shares * (high - low)).ravel()), (-1, 3))
    _, sizes, axes = np.linalg.svd(points - points.mean(axis=0))
    return (points.mean(axis=0), axes[2]) if sizes[2] < 1e-7 * sizes[0] else None


def project(gmsh: Any, dim: int, tag: int, points: Array) -> Array:
    """The nearest points of a curve or a surface."""
    if dim == 2 and (plane := plane_of(gmsh, tag)):
        return np.asarray(points - np.outer((points - plane[0]) @ plane[1], plane[1]))
    return np.reshape(gmsh.model.getClosestPoint(dim, tag, points.ravel())[0], (-1, 3))


def normals_near(gmsh: Any, surface: int, points: Array) -> Array:
    if plane := plane_of(gmsh, surface):
        return np.tile(plane[1], (len(points), 1))
    parameters = gmsh.model.getClosestPoint(2, surface, points.ravel())[1]
    return np.reshape(gmsh.model.getNormal(surface, parameters), (-1, 3))


def curvature_near(gmsh: Any, surface: int, point: Array) -> float:
    if plane_of(gmsh, surface):
        return 0.0
    parameters = gmsh.model.getClosestPoint(2, surface, point)[1]
    return float(np.abs(gmsh.model.getPrincipalCurvatures(surface, parameters)[:2]).max())
