"""An imported solid mesh: finding its crack fronts, setting quarter points, and moving the fronts."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ..draft import components, is_crack
from ..front import Front, oriented, unit, upright
from ..geometry import Dimensions, Geometry, Placement
from ..mesh import Mesh
from ..opening import front_names, name_sides, open_solid

_FLAT = np.cos(np.radians(0.5))
_ROUGH = (
    "the mesh has no rings of wedges round its crack front, so K and J there may be out by a few per cent. "
    "Draw the part in a .geo file to have them made."
)


def _normals(mesh: Mesh, faces: Array) -> Array:
    corners = mesh.nodes[faces[:, 5:8]]
    return unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))


def _find_cracks(mesh: Mesh) -> tuple[Array, Array]:
    """Which rows of the outline are crack faces, and for each edge of a front: its midside node and its two faces."""
    outline, normals = mesh.outline, _normals(mesh, mesh.outline)
    middles, rows = outline[:, 9:].ravel(), np.repeat(np.arange(len(outline)), 4)
    order = np.argsort(middles, kind="stable")[(middles < 0).sum() :]
    twice = np.flatnonzero(middles[order[1:]] == middles[order[:-1]])
    middle, one, other = middles[order[twice]], rows[order[twice]], rows[order[twice + 1]]
    turn = (normals[one] * normals[other]).sum(axis=1)
    flat, doubled = turn > _FLAT, (turn < -_FLAT) & (outline[one, 3] != outline[other, 3])
    sheet = components(len(outline), one[flat], other[flat])
    found = np.isin(sheet, sheet[[one[doubled], other[doubled]]])
    named = np.isin(outline[:, 2], mesh.faces_of(mesh.boundaries["crack"])[:, 2])
    # In a half model a named crack ends in the middle of a flat side.
    halved = flat & (named[one] != named[other]) & ~found[one]
    one, other = np.where(halved & named[other], [other, one], [one, other])
    return found | named, np.column_stack([middle, one, other])[doubled | halved]


def _chains(edges: Array) -> list[Array]:
    """Rows of (end, end, middle) joined into chains of nodes."""
    at: dict[int, list[tuple[int, int]]] = {}
    for start, end, middle in edges.tolist():
        at.setdefault(start, []).append((middle, end))
        at.setdefault(end, []).append((middle, start))
    if max(map(len, at.values())) > 2:
        raise InputError("a crack front branches, and K is not defined there. Mend the mesh.")
    chains = []
    for node in sorted(at, key=lambda node: len(at[node])):
        chain = [node]
        while at[chain[-1]]:
            middle, end = at[chain[-1]].pop()
            at[end].remove((middle, chain[-1]))
            chain += [middle, end]
        chains += [np.array(chain)] * (len(chain) > 1)
    return chains


def _front(mesh: Mesh, chain: Array, found: Array, cracked: Array) -> Front:
    if chain[0] == chain[-1]:
        start = 2 * int(np.argmax(mesh.nodes[chain[:-1:2]] @ [1, 1e-3, 1e-5]))
        chain = np.append(np.roll(chain[:-1], -start), chain[start])
    _, row, other = found[found[:, 0] == chain[1]][0]
    normal, line = upright(_normals(mesh, mesh.outline[[row]])[0]), mesh.nodes[chain]
    if np.ptp(line @ normal) > 0.01 * np.ptp(line, axis=0).max():
        raise InputError("a crack front does not lie in one plane, and a crack in a solid must be flat.")
    behind = np.setdiff1d(mesh.outline[row, 5:9], [-1, chain[0], chain[2]])[0]
    unstructured = np.isin(mesh.cells.get("tetra10", chain[:0]), chain).any()
    stride = min(6, len(chain) / 16) if unstructured else 1
    return Front("", *oriented(mesh.nodes, chain, int(behind), normal), 6, not cracked[other], stride=max(stride, 1))


def _with_quarter_points(mesh: Mesh, sharp: Array) -> Mesh:
    nodes, cells, edges = mesh.nodes.copy(), dict(mesh.cells), mesh.edges
    at_front = np.isin(edges[:, :2], sharp)
    spokes = np.where(at_front[:, :1], edges, edges[:, [1, 0, 2]])[at_front.sum(axis=1) == 1]
    nodes[spokes[:, 2]] = 0.75 * nodes[spokes[:, 0]] + 0.25 * nodes[spokes[:, 1]]
    for _ in range(5):
        # A quarter point can fold an element that only touches the front, and is then given up.
        if not len(folded := np.flatnonzero(mesh.jacobians(nodes) <= 0)):
            break
        nodes[mesh.nodes_in(folded)] = mesh.nodes[mesh.nodes_in(folded)]
    if len(folded := np.flatnonzero(mesh.jacobians(nodes) <= 0)):
        place = ", ".join(f"{x:.6g}" for x in nodes[mesh.nodes_in(folded[:1])].mean(axis=0))
        raise InputError(f"{len(folded)} element(s) are inverted, the first near ({place}). Mend the mesh there.")
    if "wedge15" in cells:
        steps = np.isin(cells["wedge15"][:, :3], sharp).argmax(axis=1)[:, None]
        order = 3 * (np.arange(15) // 3) + (np.arange(15) + steps) % 3
        cells["wedge15"] = np.take_along_axis(cells["wedge15"], order, axis=1)
    return replace(mesh, nodes=nodes, cells=cells)


class SolidMesh(Geometry):
    def __init__(self, closed: Mesh, faces: dict[str, Array]) -> None:
        mesh = open_solid(closed, faces)[0]
        cracked, found = _find_cracks(mesh)
        if not len(found):
            raise InputError(
                "it has no crack: its surface never doubles back on itself, and no set of faces whose name starts "
                'with "crack" ends inside the part. Name the crack\'s faces so, or split its nodes.'
            )
        fronts = [
            _front(mesh, chain, found, cracked) for chain in _chains(mesh.edges[np.isin(mesh.edges[:, 2], found[:, 0])])
        ]
        cracks = {name: mesh.nodes_of(name) for name in sorted(mesh.boundaries, reverse=True) if is_crack(name)}
        names = front_names(
            mesh, fronts, [next((n for n, on in cracks.items() if f.nodes[1] in on), "crack") for f in fronts]
        )
        mesh.boundaries["crack"] = mesh.outline[cracked, :2]
        sharp = np.concatenate([front.nodes for front in fronts])
        rough = any(np.isin(cells, sharp).any() for kind, cells in mesh.cells.items() if kind != "wedge15")
        self.mesh = replace(
            name_sides(_with_quarter_points(mesh, sharp)),
            fronts=tuple(replace(front, name=name) for front, name in zip(fronts, names)),
            regions={name: cells for name, cells in mesh.regions.items() if len(cells)},
            notes=(*mesh.notes, *[_ROUGH] * rough),
        )
        self.parameters = {"extension": 0.0} | {f"extension_{name}": "extension" for name in names}

    def identity(self) -> str:
        return self.mesh.identity()

    def remade(self, refinement: float, focused: bool) -> "SolidMesh":
        if refinement != 1:
            raise InputError("refinement: a solid mesh from a file cannot be refined. Remove it, or draw the part.")
        return self

    @cached_property
    def _motions(self) -> dict[str, Array]:
        return {f"extension_{front.name}": self._motion(front) for front in self.mesh.fronts}

    def _motion(self, front: Front) -> Array:
        """How the nodes move when the front advances by one. The motion fades before it meets anything."""
        mesh, nodes = self.mesh, self.mesh.nodes
        places, tangents = front.feet(nodes, nodes), front.tangents(nodes)
        ahead = unit(np.cross(front.normal(nodes), front.at(tangents, places)))
        distances = np.linalg.norm(nodes - front.at(nodes[front.nodes], places), axis=1)
        normals, on = _normals(mesh, mesh.outline), mesh.outline[:, 5:]
        facing = abs((normals * ahead[on[:, 0]]).sum(axis=1)) > 0.6
        others = [node for other in mesh.fronts if other is not front for node in other.nodes]
        bends = np.linalg.norm(np.diff(tangents[::2], axis=0), axis=1) / np.linalg.norm(
            np.diff(nodes[front.nodes[::2]], axis=0), axis=1
        )
        reach = 0.9 * distances[[*np.setdiff1d(on[facing], -1), *others]].min(
            initial=min(distances.max(), 1 / (bends.max() + 1e-300))
        )
        motion = ahead * np.clip(1.25 * (1 - distances / max(reach, 1e-300)), 0, 1)[:, None]
        # Where the front meets a side at a slant, the nodes there slide along that side.
        sides = np.zeros((len(nodes) + 1, 3))
        leaning = abs(normals @ front.normal(nodes)) < _FLAT
        np.add.at(sides, on[leaning], normals[leaning, None])
        pushed = (sides[:-1] ** 2).sum(axis=1) > 0
        along, normal = front.at(tangents, places)[pushed], unit(sides[:-1][pushed])
        slant = (along * normal).sum(axis=1)
        motion[pushed] -= (
            along * ((motion[pushed] * normal).sum(axis=1) / np.where(abs(slant) > 0.3, slant, np.inf))[:, None]
        )
        start, end, middle = mesh.edges[np.isin(mesh.edges[:, :2], front.nodes).sum(axis=1) == 1].T
        share = np.linalg.norm(nodes[middle] - nodes[start], axis=1) / np.linalg.norm(nodes[end] - nodes[start], axis=1)
        motion[middle] = motion[start] + share[:, None] * (motion[end] - motion[start])
        return np.asarray(motion)

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        mesh, nodes = self.mesh, self.mesh.nodes
        if any(values.values()):
            nodes = nodes + sum(values[name] * motion for name, motion in self._motions.items())
            if not (mesh.jacobians(nodes) > 0.25 * mesh.jacobians(mesh.nodes)).all():
                raise AnalysisError(
                    "the front has moved farther than this mesh can follow. Mesh the part nearer that crack size, "
                    "or draw it in a .geo file, which can be meshed again."
                )
        return Placement(mesh, nodes, lambda name: self._motions.get(name, 0 * nodes))
