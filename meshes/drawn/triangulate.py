"""Triangles between given nodes and segments, by gmsh."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ..gmsh_session import PLAIN_MESH, first_error, generate, gmsh_model


def triangulate(points: Array, size_at: Callable[[Array], Array], segments: Array) -> tuple[Array, Array]:
    """Fill a box round the points, keeping every segment as an edge. Returns the new points and the triangles.

    Triangles are anticlockwise, and number the new points after the given ones.
    """
    # The frontal method makes the better triangles, but can stop early without a word. Delaunay's cannot.
    for algorithm in (6, 5):
        new, triangles = _fill(points, size_at, segments, algorithm)
        corners = np.concatenate([points, new])[triangles]
        if (abs(corners - np.roll(corners, 1, axis=1)).max(axis=1) < 4 * size_at(corners.mean(axis=1))).all():
            return new, triangles
    raise AnalysisError("gmsh could not grade the mesh. Do curves of the drawing nearly touch?")


def connect(points: Array, segments: Array) -> Array:
    """Triangles between the points alone, keeping every segment as an edge."""
    triangles = _fill(points, lambda at: np.full(len(at), np.ptp(points.real)), segments, 3)[1]
    return np.asarray(triangles[(triangles < len(points)).all(axis=1)])


def _fill(points: Array, size_at: Callable[[Array], Array], segments: Array, algorithm: int) -> tuple[Array, Array]:
    low = complex(points.real.min(), points.imag.min())
    scale = max(np.ptp(points.real), np.ptp(points.imag))
    # At unit size, so that gmsh's tolerances mean the same in metres and in micrometres.
    unit = np.round((points - low) / scale, 13)
    wide, high = unit.real.max() + 0.1, unit.imag.max() + 0.1
    box = [complex(x, y) for x, y in ((-0.1, -0.1), (wide, -0.1), (wide, high), (-0.1, high))]
    with gmsh_model(PLAIN_MESH | {"Mesh.Algorithm": algorithm}) as gmsh:
        geo = gmsh.model.geo
        for tag, z in enumerate([*unit, *box], 1):
            geo.addPoint(z.real, z.imag, 0, 0, tag)
        lines = [geo.addLine(a + 1, b + 1) for a, b in segments.tolist()]
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
        frame = [geo.addLine(len(unit) + 1 + k, len(unit) + 1 + (k + 1) % 4) for k in range(4)]
        surface = geo.addPlaneSurface([geo.addCurveLoop(frame)])
        geo.synchronize()
        gmsh.model.mesh.embed(1, lines, 2, surface)
        gmsh.model.mesh.embed(0, (np.setdiff1d(np.arange(len(unit)), segments) + 1).tolist(), 2, surface)
        generate(gmsh, 2, lambda at, _: float(size_at(low + scale * (at[:1] + 1j * at[1:2]))[0] / scale))
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        triangles = gmsh.model.mesh.getElementsByType(2)[1].astype(int).reshape(-1, 3)
        if (error := first_error(gmsh)) or not len(triangles):
            raise AnalysisError(f"gmsh could not mesh the part ({error}). Do curves of the drawing nearly touch?")
        given = [int(gmsh.model.mesh.getNodes(0, tag)[0][0]) for tag in range(1, len(unit) + 1)]

    positions = np.zeros(int(tags.max()) + 1, dtype=complex)
    positions[tags] = low + scale * (coordinates[0::3] + 1j * coordinates[1::3])
    new = np.setdiff1d(triangles, given)
    number = np.zeros(len(positions), dtype=int)
    number[np.concatenate([given, new])] = np.arange(len(given) + len(new))
    a, b, c = positions[triangles].T
    clockwise = (np.conj(b - a) * (c - a)).imag < 0
    triangles[clockwise] = triangles[clockwise, ::-1]
    return positions[new], number[triangles]
