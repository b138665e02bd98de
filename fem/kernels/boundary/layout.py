"""A part as boundary elements. The finite-element mesher supplies the outline, and its loads their tractions."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ....common.arrays import Array
from ....formulas import ZERO, Expr, parse, value_of
from ....meshes import Mesh
from ...analysis import Analysis
from ...physics.loads import Pressure
from ..outline import along_run, crack_runs, on_elements, outer_faces, plane_constants
from ..surface_values import SurfaceValues
from .influence import PLACES
from .solver import Layout


@lru_cache(maxsize=32)
def _crack_plan(mesh: Mesh, refinement: float) -> tuple[list[tuple[Array, Array]], tuple[int, ...]]:
    """For each run, the shares of its elements' nodes; and the element at each tip. Those point at their tips."""
    plan, at_tips, count = [], {}, 0
    tips = {tip.node for tip in mesh.tips}
    for run in crack_runs(mesh):
        # Smaller elements at the ends, where there is a tip, a kink or a mouth.
        even = np.linspace(0, 1, 1 + max(4, round(8 * refinement)))
        ends = even - 0.05 * np.sin(2 * np.pi * even)
        shares = np.column_stack([ends[:-1], (ends[:-1] + ends[1:]) / 2, ends[1:]])
        if run[0, 0] in tips:
            shares[0], at_tips[run[0, 0]] = shares[0, ::-1].copy(), count
        count += len(shares)
        at_tips[run[-1, 2]] = count - 1
        plan.append((run, shares))
    return plan, tuple(at_tips[tip.node] for tip in mesh.tips)


_surface = lru_cache(maxsize=32)(lambda equations: SurfaceValues(equations, outer_faces(equations.mesh), PLACES))


def layout_on(analysis: Analysis, mesh: Mesh, nodes: Array, values: Mapping[str, float]) -> Layout:
    part, equations = analysis.part, analysis.system_on(mesh).equations
    pressure: Expr = sum(
        (parse(load.pressure) for load in part.loads if isinstance(load, Pressure) and load.on == "crack"), ZERO
    )
    surface, edges = _surface(equations), outer_faces(mesh)[:, [0, 2, 1]]
    plan, tips = _crack_plan(mesh, part.geometry.refinement)
    cracks = np.vstack([along_run(nodes, run, shares.ravel()) for run, shares in plan]).reshape(-1, 3, 2)
    motions = equations.supports.free_motions(nodes).transpose(0, 2, 1)[:, edges].reshape(-1, 3, 2)
    return Layout(
        np.ascontiguousarray(nodes[edges]),
        surface.held,
        surface.given(nodes, values),
        on_elements(motions, PLACES)[0].reshape(-1, *surface.held.shape),
        cracks,
        tips,
        value_of([pressure], values).item(),
        *plane_constants(part, values),
    )
