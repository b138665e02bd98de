"""The graded plate in plain scikit-fem with SciPy's solver, on our mesh: a peer for speed, and a check on results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import ddot, sym_grad

from fractura import meshes
from fractura.common.arrays import Array

_KINDS = {"quad8": (skfem.MeshQuad2, skfem.ElementQuadS2), "triangle6": (skfem.MeshTri2, skfem.ElementTriP2)}


def _basis(kind: str, cells: Array, nodes: Array) -> tuple[Any, Array]:
    """A basis on one kind of cell, and our number for each of its unknowns."""
    corners = cells.shape[1] // 2
    positions = nodes[cells]
    if kind == "quad8":
        centres = positions[:, 4:].sum(axis=1) / 2 - positions[:, :4].sum(axis=1) / 4
        nodes, shaped = np.vstack([nodes, centres]), np.column_stack([cells, len(nodes) + np.arange(len(cells))])
    else:
        shaped = cells
    mesh_type, element = _KINDS[kind]
    mesh = mesh_type(np.ascontiguousarray(nodes.T), np.ascontiguousarray(shaped.T))
    basis = skfem.Basis(mesh, skfem.ElementVector(element()), intorder=4 if corners == 4 else 8)
    number = np.zeros(basis.N, dtype=int)
    number[basis.element_dofs] = (2 * cells[:, :, None] + np.arange(2)).reshape(len(cells), -1).T
    return basis, number


def graded_plate(mesh: meshes.Mesh, values: Mapping[str, float]) -> tuple[Array, float]:
    """The displacements, and the length of (K_I, K_II) from the domain integral J. Poisson's ratio is zero."""
    cos, sin = np.cos(values["theta"]), np.sin(values["theta"])
    middle, half = (values["E1"] + values["E2"]) / 2, (values["E1"] - values["E2"]) / 2

    def step(x: Array) -> Array:
        return np.tanh(values["beta"] * (x[0] * cos + x[1] * sin))

    size = mesh.nodes.size
    bases = [_basis(kind, cells, mesh.nodes) for kind, cells in mesh.cells.items()]
    stiffness = sparse.csr_matrix((size, size))
    for basis, number in bases:
        modulus = middle + half * step(basis.global_coordinates())
        block = (
            skfem.BilinearForm(lambda u, v, w: w.E * ddot(sym_grad(u), sym_grad(v))).assemble(basis, E=modulus).tocoo()
        )
        stiffness += sparse.csr_matrix((block.data, (number[block.row], number[block.col])), shape=(size, size))

    top = mesh.faces_of(mesh.boundaries["top"])[:, :3]
    shares = np.outer(abs(mesh.nodes[top[:, 0], 0] - mesh.nodes[top[:, 1], 0]), [1 / 6, 1 / 6, 2 / 3])
    forces = np.outer(np.bincount(top.ravel(), shares.ravel(), len(mesh.nodes)), [values["tau"], values["sigma"]])
    held = (2 * mesh.nodes_of("bottom")[:, None] + np.arange(2)).ravel()
    u = skfem.solve(*skfem.condense(stiffness, forces.ravel(), D=held))

    @skfem.Functional
    def release(w: Any) -> Array:
        strain, slope = sym_grad(w.u), w.q.grad[0]
        modulus, density = middle + half * step(w.x), ddot(strain, strain) / 2
        flux = np.einsum("ij...,i...,j...", strain, w.u.grad[:, 0], slope) - density * slope[0]
        return modulus * flux - density * half * values["beta"] * cos * (1 - step(w.x) ** 2) * w.q[0]

    tip = mesh.nodes[mesh.tips[0].node]
    weight = np.repeat(np.clip(1.5 - abs(mesh.nodes - tip).max(axis=1), 0, 1), 2)
    J = sum(release.assemble(basis, u=u[number], q=weight[number]) for basis, number in bases)
    return u.reshape(-1, 2), float(np.sqrt(J * (middle + half * step(tip))))
