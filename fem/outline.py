"""A plane mesh's outline and cracks as curves, for the kernels that use none of its cells."""

from functools import lru_cache

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..formulas import degree, parse
from ..meshes import Mesh
from .part import Part
from .physics.loads import Force, Pressure, SurfaceLoad
from .physics.materials import Elastic

_KINK = 0.25  # radians


def check_plain(part: Part, mesh: Mesh, kernel: str) -> None:
    """Refuse what only the finite-element kernel can do."""
    uniform = type(part.material) is Elastic and not degree(list(part.material.constants.values()), "xyz")
    on_crack = [load for load in part.loads if (load.on or "").startswith("crack")]
    beyond = {
        "a solid": mesh.dim == 3,
        "plasticity": part.plastic,
        "a material that varies": not uniform or bool(part.materials),
        "axisymmetry": part.state == "axisymmetric",
        "contact": part.contact,
        "a half model": any(tip.symmetric for tip in mesh.tips),
        "a load in the volume": not all(isinstance(load, SurfaceLoad) for load in part.loads),
        "a force at a point": any(isinstance(load, Force) and load.on not in mesh.boundaries for load in part.loads),
        "a support that is not on a boundary": any(
            s.on not in mesh.boundaries or s.on.startswith("crack") for s in part.supports
        ),
        "a load on a crack other than a uniform pressure on `crack`": not all(
            isinstance(load, Pressure) and load.on == "crack" and not degree([parse(load.pressure)], "xyz")
            for load in on_crack
        ),
    }
    for what in (what for what, found in beyond.items() if found):
        raise InputError(f'kernel: {kernel} cannot do {what}. Use kernel = "finite_elements", which can.')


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
