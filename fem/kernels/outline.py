"""A plane mesh's outline and cracks as curves, for the kernels that use none of its cells."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ...formulas import degree, parse, value_of
from ...meshes import Mesh
from ..numerics.symbols import COORDINATES
from ..part import Part
from ..physics.loads import Force, Pressure, SurfaceLoad
from ..physics.materials import Elastic

_KINK = 0.25  # radians


def check_plain(part: Part, mesh: Mesh, kernel: str) -> None:
    """Refuse what only the finite-element kernel can do."""
    uniform = type(part.material) is Elastic and not degree(list(part.material.constants.values()), COORDINATES)
    on_crack = [load for load in part.loads if (load.on or "").startswith("crack")]
    beyond = {
        "a solid": mesh.dim == 3,
        "plasticity": part.plastic,
        "a material that varies": not uniform or bool(part.materials),
        "axisymmetry": part.state == "axisymmetric",
        "contact": part.contact,
        "large deflection": part.large_deflection,
        "a half model": any(tip.symmetric for tip in mesh.tips),
        "a load in the volume": not all(isinstance(load, SurfaceLoad) for load in part.loads),
        "a force at a point": any(isinstance(load, Force) and load.on not in mesh.boundaries for load in part.loads),
        "a support that is not on a boundary": any(
            s.on not in mesh.boundaries or s.on.startswith("crack") for s in part.supports
        ),
        "a load on a crack other than a uniform pressure on `crack`": not all(
            isinstance(load, Pressure) and load.on == "crack" and not degree([parse(load.pressure)], COORDINATES)
            for load in on_crack
        ),
    }
    if kernel != "boundary_elements":
        beyond["a load on a crack"] = bool(on_crack)
    if kernel == "meshless":
        beyond["several tips, or a crack that is not one straight cut from the outside"] = len(
            mesh.tips
        ) != 1 or not _is_one_cut(mesh)
    for what in (what for what, found in beyond.items() if found):
        raise InputError(f'kernel: {kernel} cannot do {what}. Use kernel = "finite_elements", which can.')


def _is_one_cut(mesh: Mesh) -> bool:
    """Whether the line behind the tip is all crack, and all the crack is on it."""
    (tip,) = mesh.tips
    local = (mesh.nodes - mesh.nodes[tip.node]) @ [1, 1j] / (tip.direction(mesh.nodes) @ [1, 1j])
    angles = np.concatenate([np.angle(local[cells].mean(axis=1)) for cells in mesh.cells.values()])
    faces = mesh.faces[np.argsort(mesh.faces[:, 2], kind="stable")]
    shared = np.flatnonzero(faces[1:, 2] == faces[:-1, 2])
    crack = local[mesh.nodes_of("crack")]
    return bool(
        (abs(angles[faces[shared, 3]] - angles[faces[shared + 1, 3]]) < np.pi).all()
        and abs(crack.imag).max() < 1e-6 * abs(crack).max()
    )


@lru_cache(maxsize=32)
def outer_faces(mesh: Mesh) -> Array:
    return mesh.outline[~np.isin(mesh.outline[:, 2], mesh.faces_of(mesh.boundaries["crack"])[:, 2])]


@lru_cache(maxsize=32)
def crack_runs(mesh: Mesh) -> list[Array]:
    """One face of each crack, cut at its kinks and branches. A run's rows are its edges' start, middle and end."""
    faces = mesh.faces_of(mesh.boundaries["crack"])[:, [0, 2, 1]]
    points = mesh.nodes[faces] @ [1, 1j]
    middles = points[:, [0, 2]].sum(axis=1)
    opposite = (abs(middles[:, None] - middles) + np.diag(np.full(len(faces), np.inf))).argmin(axis=1)
    if (abs(middles[opposite] - middles) > 1e-3 * abs(points[:, 2] - points[:, 0])).any():
        raise InputError("the two faces of a crack must have their nodes in the same places. Mend the mesh.")
    starting = dict(zip(faces[:, 0].tolist(), range(len(faces))))

    def smooth_next(k: int) -> int | None:
        after = starting.get(faces[k, 2])
        if after is None or after == opposite[k] or faces[opposite[after], 2] != faces[opposite[k], 0]:
            return None
        turn = np.angle((points[after, 2] - points[after, 0]) / (points[k, 2] - points[k, 0]))
        return after if abs(turn) < _KINK else None

    following = {k: smooth_next(k) for k in range(len(faces))}
    runs, used = [], set()
    for first in sorted(following.keys() - following.values()):
        if first not in used:
            run = [first]
            while (after := following[run[-1]]) is not None:
                run.append(after)
            used.update(opposite[run].tolist())
            runs.append(faces[run])
    return runs


def even_edges(nodes: Array, edges: Array) -> Array:
    """Their positions, with quarter points put back in the middle."""
    start, middle, end = nodes[edges.T]
    chord, bulge = end - start, middle - (start + end) / 2
    bulge -= chord * ((bulge * chord).sum(axis=1) / (chord * chord).sum(axis=1))[:, None]
    return np.stack([start, (start + end) / 2 + bulge, end], axis=1)


def along_run(nodes: Array, run: Array, shares: Array) -> Array:
    """The points at those shares of its length."""
    edges = even_edges(nodes, run)
    reach = np.append(0, np.cumsum(np.linalg.norm(np.diff(edges, axis=1), axis=2).sum(axis=1)))
    places = np.interp(shares * reach[-1], reach, np.arange(len(reach)))
    edge = np.minimum(places.astype(int), len(run) - 1)
    t = (places - edge)[:, None]
    return np.asarray(
        edges[edge, 0] * (1 - t) * (1 - 2 * t) + edges[edge, 1] * 4 * t * (1 - t) + edges[edge, 2] * t * (2 * t - 1)
    )


def plane_constants(part: Part, values: Mapping[str, float]) -> tuple[float, float]:
    """The shear modulus, and the Poisson's ratio at which plane strain gives the part's own state."""
    assert isinstance(part.material, Elastic)
    E, nu = value_of([part.material.constants["E"], part.material.constants["nu"]], values)[:, 0].tolist()
    if not (E > 0 and -1 < nu < 0.5):
        raise AnalysisError("material: E must be greater than zero, and nu between -1 and 0.5.")
    return E / (2 + 2 * nu), nu / (1 + nu) if part.state == "plane_stress" else nu


def on_elements(elements: Array, places: Array) -> tuple[Array, Array]:
    """Positions and tangents on quadratic edges, indexed [edge, place, axis]."""
    t = places[:, None]
    shapes = np.hstack([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)])
    return shapes @ elements, np.hstack([4 * t - 3, 4 - 8 * t, 4 * t - 1]) @ elements


def even_nodes(mesh: Mesh, nodes: Array) -> Array:
    even = nodes.copy()
    even[mesh.edges[:, 2]] = even_edges(nodes, mesh.edges[:, [0, 2, 1]])[:, 1]
    return even
