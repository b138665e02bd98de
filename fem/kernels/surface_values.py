"""A part's tractions and imposed displacements at chosen places along the faces of a plane mesh."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError
from ...meshes.elements import ELEMENTS
from ..equations import Equations
from ..numerics.forms import placed, read_gauges
from ..numerics.points import PointProgram, State
from ..numerics.regions import Patch


class SurfaceValues:
    """`held`, and what `given` returns, are indexed [face, place, axis]."""

    def __init__(self, equations: Equations, faces: Array, places: Array) -> None:
        self._equations, mesh, point = equations, equations.mesh, equations.point
        self.held, self._jobs = np.zeros((len(faces), len(places), 2), dtype=bool), []
        sources: list[tuple[Any, Array, int | None]] = [
            (load.traction(point, point.normal, surface)[:2], on, None)
            for surface, (load, on) in equations.loaded_faces.items()
        ]
        for support in equations.part.supports:
            on = mesh.faces_of(mesh.boundaries[support.on])
            sources += [([value], on, axis) for axis, value in support.components(2).items()]
        for formulas, on, axis in sources:
            program, rows = PointProgram(placed(list(formulas))), np.flatnonzero(np.isin(faces[:, 2], on[:, 2]))
            for kind, numbers, cells in mesh.blocks(faces[rows, 3]):
                element, mine = ELEMENTS[kind], rows[np.isin(faces[rows, 3], numbers)]
                shapes = element.shapes(np.column_stack([places, 0 * places]))
                self._jobs.append(
                    (
                        program,
                        Patch(kind, element.turned(cells, faces[mine, 4]), shapes, 1 + 0 * places, {}),
                        mine,
                        axis,
                    )
                )
            if axis is not None:
                self.held[rows, :, axis] = True

    def given(self, nodes: Array, values: Mapping[str, float]) -> Array:
        state, found = State({"X": np.ascontiguousarray(nodes.T)}, values), np.zeros(self.held.shape)
        for program, patch, rows, axis in self._jobs:
            gauges = read_gauges(program.gauges, self._equations.regions, state)
            at_points = program.run(patch, state, gauges)[0].reshape(-1, found.shape[1], len(rows)).T
            if axis is None:
                found[rows] += at_points
            else:
                found[rows, :, axis] = at_points[:, :, 0]
        if not np.isfinite(found).all():
            raise AnalysisError("loads: a load or an imposed displacement is not a finite number. Check its formula.")
        return found
