"""A part as those kernels take it: the mesh with no quarter points, and the values on its outline."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....common.arrays import Array
from ....meshes import Mesh
from ...analysis import Analysis
from ...equations import Equations
from ..outline import even_nodes, outer_faces, plane_constants
from ..surface_values import SurfaceValues

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
PLACES, WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2  # along a face


@dataclass(frozen=True)
class Layout:
    """`held` is indexed [face, axis]. `tractions` is at `PLACES`, and `imposed` at a face's start, middle and end.

    `ahead` is each tip's direction, and `reach` its distance from the outline. `springs` lists unknowns, as node and
    axis, that stop free rigid motion.
    """

    equations: Equations
    nodes: Array
    typical: bytes  # the nodes at the reference inputs, if this is the mesh for those
    held: Array
    tractions: Array
    imposed: Array
    springs: Array
    ahead: Array
    reach: Array
    shear: float
    nu: float  # of plane strain

    @property
    def mesh(self) -> Mesh:
        return self.equations.mesh

    @property
    def edges(self) -> Array:
        return outer_faces(self.mesh)[:, [0, 2, 1]]

    def stress(self, gradient: Array) -> Array:
        """From displacement gradients indexed [..., component, axis]."""
        swelling = gradient[..., 0, 0] + gradient[..., 1, 1]
        return np.asarray(
            gradient
            + gradient.swapaxes(-1, -2)
            + swelling[..., None, None] * np.eye(2) * (2 * self.nu / (1 - 2 * self.nu))
        )

    def stiffness(self, products: Array) -> Array:
        """From the integrals of test slope times trial slope, indexed [..., node, axis, node, axis]; indexed alike."""
        same = (products[..., 0, :, 0] + products[..., 1, :, 1])[..., :, None, :, None] * np.eye(2)[:, None]
        return np.asarray(products * (2 * self.nu / (1 - 2 * self.nu)) + products.swapaxes(-1, -3) + same)


@lru_cache(maxsize=32)
def _surface(equations: Equations) -> SurfaceValues:
    return SurfaceValues(equations, outer_faces(equations.mesh), np.concatenate([PLACES, [0, 0.5, 1]]))


def layout_on(analysis: Analysis, mesh: Mesh, nodes: Array, values: Mapping[str, float]) -> Layout:
    equations = analysis.system_on(mesh).equations
    surface, supports, even = _surface(equations), equations.supports, even_nodes(mesh, nodes)
    given, outline = surface.given(even, values), even[mesh.nodes_on(outer_faces(mesh))]
    # A smooth minimum, so that K has no corners as dimensions vary.
    reach = [(np.linalg.norm(outline - nodes[tip.node], axis=1) ** -20).sum() ** -0.05 for tip in mesh.tips]
    return Layout(
        equations,
        even,
        (analysis.place(analysis.reference).nodes if mesh is analysis.mesh else nodes).tobytes(),
        surface.held[:, 0],
        (given * ~surface.held)[:, :-3],
        (given * surface.held)[:, -3:],
        np.column_stack(supports.springs(supports.free_motions(nodes))[::-1]),
        np.array([tip.direction(nodes) for tip in mesh.tips]),
        np.array(reach),
        *plane_constants(analysis.part, values),
    )
