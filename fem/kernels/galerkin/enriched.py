"""Elements whose unknowns include K_I and K_II (Gifford and Hilton 1978; Belytschko and Liu 1992, section 6.3).

Round a tip, each K multiplies Williams's field less its own interpolant. That fades out over the outer rings of
elements, so the displacement stays continuous.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from ....common.arrays import Array
from ...cracks.tips import unwrapped_angles
from ..outline import on_elements
from .adjoint import Linear, with_slopes
from .cells import points_in
from .layout import PLACES, WEIGHTS, Layout
from .near_tip import branch_functions, polar, williams

_ORDER = 6
Block = tuple[Array, Array, Array]  # rows, columns and values, which broadcast together


def _plain(layout: Layout) -> Iterator[Block]:
    # K rests on a small difference of energies near its tip, so both must be integrated alike there.
    mesh, near = layout.mesh, np.unique(np.concatenate([tip.domains.cells for tip in layout.equations.tips.values()]))
    groups = ((near, _ORDER), (np.setdiff1d(np.arange(mesh.cell_count), near), 3))
    for order, (kind, _, given) in ((order, block) for chosen, order in groups for block in mesh.blocks(chosen)):
        cells, _, slopes, weights = points_in(mesh, layout.nodes, kind, given, max(order, 4 * (kind == "triangle6")))
        flat, unknowns = slopes.reshape(*weights.shape, -1), (2 * cells[:, :, None] + [0, 1]).reshape(len(cells), -1)
        products = ((flat * weights[..., None]).swapaxes(1, 2) @ flat).reshape(len(cells), *slopes.shape[2:] * 2)
        yield unknowns[:, :, None], unknowns[:, None], layout.stiffness(products).reshape(*unknowns.shape, -1)


def _enriched(layout: Layout, number: int) -> Iterator[Block]:
    mesh, nodes, ahead = layout.mesh, layout.nodes, layout.ahead[number]
    tip, own = mesh.tips[number], nodes.size + 2 * number + np.arange(2)
    domains = layout.equations.tips[tip.name].domains
    angles, fields = unwrapped_angles(mesh, tip, domains.cells), williams(layout.nu, ahead)
    for kind, numbers, given in mesh.blocks(domains.cells):
        cells, shapes, slopes, weights = points_in(mesh, nodes, kind, given, _ORDER)
        offsets, near, fade = nodes[cells] - nodes[tip.node], angles[numbers, None], domains.weights[cells, -1]
        values, rates = branch_functions(*polar(shapes @ offsets, ahead, near), ahead)
        at_nodes = branch_functions(*polar(offsets, ahead, near), ahead)[0]
        values, rates = values - shapes @ at_nodes, rates - np.einsum("cpna,cnf->cpfa", slopes, at_nodes)
        rates = (
            rates * (fade @ shapes.T)[..., None, None]
            + values[..., None] * np.einsum("cpna,cn->cpa", slopes, fade)[:, :, None]
        )
        gradients = np.einsum("mif,cpfa->cpmia", fields, rates)
        stresses = layout.stress(gradients) * weights[..., None, None, None]
        coupling, unknowns = (
            np.einsum("cpmia,cpna->cnim", stresses, slopes),
            (2 * cells[:, :, None] + [0, 1])[..., None],
        )
        yield from ((unknowns, own, coupling), (own, unknowns, coupling))
        yield own[:, None], own, np.einsum("cpmia,cpkia->mk", stresses, gradients)


def assemble(layout: Layout) -> Linear:
    tips, edges = len(layout.mesh.tips), layout.edges
    blocks = [
        np.broadcast_arrays(*block)
        for blocks in (_plain(layout), *(_enriched(layout, k) for k in range(tips)))
        for block in blocks
    ]
    rows, columns, values = (np.concatenate([part.ravel() for part in parts]) for parts in zip(*blocks))
    forces, imposed = np.zeros((2, len(layout.nodes) + tips, 2), dtype=values.dtype)
    shapes, tangents = on_elements(np.eye(3), PLACES)[0], on_elements(layout.nodes[edges], PLACES)[1]
    lengths = np.sqrt((tangents * tangents).sum(axis=2)) * WEIGHTS
    np.add.at(forces, edges, shapes.T @ (layout.tractions * lengths[..., None]))
    free = np.ones(forces.shape)
    free[tuple(layout.springs.T)] = 0
    for axis, held in enumerate(layout.held.T):
        free[edges[held], axis], imposed[edges[held], axis] = 0, layout.imposed[held, :, axis] * layout.shear
    free, matrix = free.ravel(), sparse.csr_array((values, (rows, columns)))
    forces = free * (forces.ravel() - matrix @ imposed.ravel())
    matrix = sparse.diags_array(free) @ matrix @ sparse.diags_array(free) + sparse.diags_array(1 - free)
    return Linear(matrix, forces, np.eye(2 * tips, len(forces), layout.nodes.size))


slopes = partial(with_slopes, assemble)
