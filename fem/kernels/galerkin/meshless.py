"""The element-free Galerkin method of Rahman and Rao 2002. The mesh's cells serve only for integration.

Supports are met exactly at the nodes. Between them the test functions do not vanish, so the work of the reactions is
kept. Each test slope is corrected so that quadrature obeys the divergence theorem (Chen, Hillman and Rueter 2013).
Together these pass the patch test to rounding.
"""

from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from ....common.arrays import Array
from ....common.memory import check_memory
from ...equations import Equations
from ..outline import even_nodes, on_elements, outer_faces
from .adjoint import Linear, with_slopes
from .cells import points_in
from .layout import PLACES, WEIGHTS, Layout
from .least_squares import Cloud
from .near_tip import branch_functions, polar, williams
from .scatter import Scatter, scatter

_SPRING = 100.0  # times the shear modulus, for each face


def _interaction(layout: Layout, points: Array, angle: float, slopes: Array, weights: Array) -> Array:
    """K for a unit value of each unknown, indexed [mode, node, component]."""
    ahead, reach = layout.ahead[0], 0.9 * layout.reach[0]
    radii, angles = polar(points, ahead, np.array(angle))
    fading = np.where(radii.real < reach.real, -8 * (1 - (radii / reach) ** 2) ** 3 / reach**2, 0)
    spreading = points * (fading * weights)[:, None]
    gradients = np.einsum("mif,pfa->pmia", williams(layout.nu, ahead), branch_functions(radii, angles, ahead)[1])
    stresses, moved = layout.stress(gradients), (gradients @ ahead)[..., None] * spreading[:, None, None]
    pulled = (stresses @ spreading[:, None, :, None]) * ahead - stresses * (spreading @ ahead)[:, None, None, None]
    return np.asarray(np.einsum("pmia,pna->mni", layout.stress(moved) + pulled, slopes) / (1 - layout.nu))


def assemble(layout: Layout, plan: Scatter) -> Linear:
    mesh, cloud = layout.mesh, Cloud(layout, plan)
    count, kind = len(cloud.positions), cloud.offsets.dtype
    check_memory(500.0 * count**2, 2 * count)
    products, means, readers = (
        np.zeros(shape, kind) for shape in ((count, 2, count, 2), (count, count, 2), (2, count, 2))
    )
    missing, forces, sizes = (np.zeros(shape, kind) for shape in ((count, 2), (count, 2), count))
    for order, (name, numbers, given) in (
        (n, block) for n in np.unique(plan.orders) for block in mesh.blocks(np.flatnonzero(plan.orders == n))
    ):
        cells, shapes, _, all_weights = points_in(mesh, layout.nodes, name, given, order + 2 * (name == "triangle6"))
        for points, angle, weights in zip(shapes @ cloud.offsets[cells], plan.cell_angles[numbers], all_weights):
            near, _, slopes, own = cloud.at(points, angle)
            flat = slopes.reshape(len(points), -1)
            unknowns = (2 * near[:, None] + [0, 1]).ravel()
            products.reshape(2 * count, -1)[np.ix_(unknowns, unknowns)] += (flat.T * weights) @ flat
            means.reshape(count, -1)[np.ix_(near, unknowns)] += (own.T * weights) @ flat
            missing[near] -= (weights @ flat).reshape(-1, 2)
            sizes[near] += weights @ own
            readers[:, near] += _interaction(layout, points, angle, slopes, weights)

    reactions = np.zeros_like(products)
    outer = dict(zip(layout.edges[:, 1].tolist(), range(len(layout.edges))))
    for face in mesh.outline:
        edge, angle = face[[0, 2, 1]], plan.cell_angles[face[3]]
        points, tangents = on_elements(cloud.offsets[edge], PLACES)
        near, values, slopes, _ = cloud.at(points, angle)
        normals = tangents[:, ::-1] * [1, -1] * WEIGHTS[:, None]
        missing[near] += values.T @ normals
        if (k := outer.get(face[2])) is None:
            continue
        forces[near] += values.T @ (layout.tractions[k] * np.sqrt((normals * normals).sum(axis=1))[:, None])
        if layout.held[k].any():
            work = layout.stiffness(np.einsum("pn,pa,pmb->namb", values, normals, slopes))
            # A spring to the imposed values changes no exact solution, and keeps that term from making it unstable.
            spring = values.T * (_SPRING * WEIGHTS)
            work -= (spring @ values)[:, None, :, None] * np.eye(2)[:, None]
            forces[near] += spring @ on_elements(layout.imposed[k] * layout.shear, PLACES)[0]
            reactions[np.ix_(near, np.arange(2), near, np.arange(2))] += work * layout.held[k][:, None, None]
    products += (missing / sizes[:, None])[:, :, None, None] * means[:, None]

    held, imposed = _supports(layout, plan, cloud, outer)
    matrix = np.block(
        [[(layout.stiffness(products) - reactions).reshape(2 * count, -1), held.T], [held, np.zeros((len(held),) * 2)]]
    )
    return Linear(matrix, np.append(forces, imposed), np.pad(readers.reshape(2, -1), ((0, 0), (0, len(held)))))


def _supports(layout: Layout, plan: Scatter, cloud: Cloud, outer: dict[int, int]) -> tuple[Array, list[float]]:
    """Rows that give the displacement at each node that is held, and its values there."""
    rows, imposed, outline = [], [], layout.mesh.outline
    for node in np.flatnonzero(plan.faces >= 0):
        k = outer.get(outline[plan.faces[node], 2])
        for axis in np.flatnonzero(layout.held[k]) if k is not None else ():
            near, values, _, _ = cloud.at(cloud.positions[[node]], plan.angles[node])
            rows.append(np.zeros_like(cloud.positions))
            rows[-1][near, axis] = values[0]
            imposed.append(on_elements(layout.imposed[k], plan.places[[node]])[0][0, axis] * layout.shear)
    for node, axis in layout.springs:
        rows.append(np.zeros_like(cloud.positions))
        rows[-1][np.linalg.norm((cloud.positions - cloud.offsets[node]).real, axis=1).argmin(), axis] = 1
        imposed.append(0.0)
    return np.reshape(rows, (len(rows), -1)), imposed


@lru_cache(maxsize=4)
def _plan(equations: Equations, nodes: bytes) -> Scatter:
    mesh, positions = equations.mesh, np.frombuffer(nodes).reshape(-1, 2)
    reach = np.linalg.norm(positions[mesh.nodes_on(outer_faces(mesh))] - positions[mesh.tips[0].node], axis=1).min()
    return scatter(mesh, even_nodes(mesh, positions), reach, equations.part.geometry.refinement)


def plan_for(layout: Layout) -> Scatter:
    return _plan(layout.equations, layout.typical)


def slopes(layout: Layout, stepped: Iterable[Layout]) -> tuple[Array, list[Array]]:
    return with_slopes(partial(assemble, plan=plan_for(layout)), layout, stepped)
