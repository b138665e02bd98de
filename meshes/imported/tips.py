"""Finding the cracks of an imported mesh, and grading it toward their tips."""

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..draft import Draft, DraftTip, is_crack, lookup, padded, tip_names
from ..rosette import radii_by_node, rosette_cells

_SHARP = np.radians(10)  # a notch up to this angle counts as a crack


def find_tips(draft: Draft, rings: int = 0) -> list[DraftTip]:
    """The tips of an opened draft. Unnamed crack faces are added to its boundaries.

    A tip is where the outline doubles back, or where a named crack ends on a straight outline (a half model).
    """
    outline = draft.outline()[:, :2]
    z = draft.nodes @ [1, 1j]
    after, before = dict(outline.tolist()), dict(outline[:, ::-1].tolist())
    nodes = outline[:, 0]
    previous = np.array([before[node] for node in nodes.tolist()])
    # The angle of material at each node of the outline.
    angle = np.angle((z[previous] - z[nodes]) / (z[outline[:, 1]] - z[nodes])) % (2 * np.pi)
    cells_at = np.bincount(draft.cells[draft.cells >= 0])
    sharp = nodes[((angle > 2 * np.pi - _SHARP) | (angle < 1e-3)) & (cells_at[nodes] > 2)].tolist()
    found = [(tip, (before[tip], after[tip])) for tip in sharp]
    faces = [edge for tip in sharp for edge in _faces_behind(z, tip, after, before, set(sharp))]

    named = set(draft.codes(draft.crack_edges()).tolist())
    walked = set(draft.codes(np.array(faces).reshape(-1, 2)).tolist())
    for node in nodes[abs(angle - np.pi) < 1e-3].tolist():
        sides = [before[node], after[node]]
        codes = draft.codes(np.array([[node, side] for side in sides])).tolist()
        if sum(code in named for code in codes) == 1 and walked.isdisjoint(codes):
            found.append((node, (sides[codes[1] in named],)))  # type: ignore[arg-type]
    if not found:
        raise InputError(
            "it has no crack: the outline never doubles back on itself, and no line or set whose name starts "
            'with "crack" ends inside the part. Name the crack\'s edges so, or split its nodes.'
        )

    cracks = [
        next((n for n, pairs in draft.boundaries.items() if is_crack(n) and tip in pairs), "crack") for tip, _ in found
    ]
    if faces:
        _complete_cracks(draft, np.array(faces))
    own = [next((name for name, nodes in draft.points.items() if nodes.tolist() == [tip]), "") for tip, _ in found]
    names = tip_names(draft.nodes[[tip for tip, _ in found]], own, cracks)
    return [DraftTip(name, tip, behind, rings + 6) for name, (tip, behind) in zip(names, found)]


def _complete_cracks(draft: Draft, faces: Array) -> None:
    """Give a named crack the face opposite to it, which gmsh's Crack plugin leaves unnamed."""
    from scipy.spatial import KDTree

    centres = draft.nodes[faces].mean(axis=1)
    lengths = np.linalg.norm(np.diff(draft.nodes[faces], axis=1)[:, 0], axis=1)
    for name, pairs in draft.boundaries.items():
        if is_crack(name) and len(pairs):
            gaps = KDTree(draft.nodes[pairs].mean(axis=1)).query(centres)[0]
            draft.boundaries[name] = np.vstack([pairs, faces[gaps < 1e-3 * lengths]])
    draft.boundaries["crack"] = np.vstack([draft.boundaries.get("crack", faces[:0]), faces])


def _faces_behind(
    z: Array, tip: int, after: dict[int, int], before: dict[int, int], tips: set[int]
) -> list[tuple[int, int]]:
    """Walk back along both faces together, for as long as they run side by side."""
    here, travelled, edges = [tip, tip], [0.0, 0.0], []
    for _ in range(2 * len(after)):
        if min(travelled) > 0 and here[0] in tips and here[1] in tips:
            break
        there = [after[here[0]], before[here[1]]]
        steps = [z[end] - z[start] for start, end in zip(here, there)]
        if abs(np.angle(steps[0] / steps[1])) > 1.5 * _SHARP:
            break
        # Advance the face whose next node comes first, or both if they come together.
        reach = [done + abs(step) for done, step in zip(travelled, steps)]
        for k in (0, 1):
            edges.append((here[k], there[k]))
            if reach[k] <= reach[1 - k] + 0.05 * abs(steps[k]):
                here[k], travelled[k] = there[k], reach[k]
    return edges


def rings_to_boundary(draft: Draft, tip: DraftTip) -> int:
    """How many rings of cells lie between a tip and the nearest boundary or other tip, up to 6."""
    outline = draft.outline()[:, :2]
    offsets = (
        (draft.nodes[outline] - draft.nodes[tip.node])
        @ [1, 1j]
        / ((draft.nodes[tip.node] - draft.nodes[tip.behind[0]]) @ [1, 1j])
    )
    ligament = (abs(offsets.imag) <= 1e-6 * offsets.real).all(axis=1)
    blocked = outline[~np.isin(draft.codes(outline), draft.codes(draft.crack_edges())) & ~ligament]
    reached = np.array([tip.node])
    for count in range(6):
        if np.isin(reached, blocked).any():
            return count
        cells = draft.cells[np.isin(draft.cells, reached).any(axis=1)]
        reached = np.unique(cells[cells >= 0])
    return 6


def split_in_four(draft: Draft) -> None:
    """Halve every edge, following those that are curved."""
    sides = draft.sides()
    edges = sides[np.unique(draft.codes(sides), return_index=True)[1], :2]
    given = draft.middle_of(edges)
    a, b = draft.nodes[edges[:, 0]], draft.nodes[edges[:, 1]]
    # Only the bulge of a given midside node is kept, since it may have been a quarter point.
    bulge, chord = np.where(given[:, None] >= 0, draft.nodes[given] - (a + b) / 2, 0), b - a
    bulge -= chord * ((bulge * chord).sum(axis=1) / ((chord * chord).sum(axis=1) + 1e-300))[:, None]
    middle = draft.add_nodes((a + b) / 2 + bulge)
    curved = given >= 0
    quarters = [draft.add_nodes((end / 2 + (a + b) / 4 + 0.75 * bulge)[curved]) for end in (a, b)]
    draft.middles = np.vstack([np.column_stack([edges[curved, k], middle[curved], quarters[k]]) for k in (0, 1)])
    draft.points = {name: np.union1d(nodes, middle[np.isin(given, nodes)]) for name, nodes in draft.points.items()}

    def halves(pairs: Array) -> Array:
        return lookup(draft.codes(edges), middle, draft.codes(pairs))

    for name, pairs in draft.boundaries.items():
        draft.boundaries[name] = np.vstack([np.column_stack([pairs[:, k], halves(pairs)]) for k in (0, 1)])
    between = np.full(draft.cells.size, -1)
    between[sides[:, 2]] = halves(sides)
    is_quad = draft.cells[:, 3] >= 0
    c, m = draft.cells[is_quad].T, between.reshape(-1, 4)[is_quad].T
    centre = draft.add_nodes(draft.nodes[m].sum(axis=0) / 2 - draft.nodes[c].sum(axis=0) / 4)
    quads = [np.column_stack([c[k], m[k], centre, m[k - 1]]) for k in range(4)]
    c, m = draft.cells[~is_quad, :3].T, between.reshape(-1, 4)[~is_quad, :3].T
    triangles = [padded(np.column_stack([c[k], m[k], m[k - 1]])) for k in range(3)] + [padded(m.T)]
    parents = np.concatenate([np.tile(np.flatnonzero(is_quad), 4), np.tile(np.flatnonzero(~is_quad), 4)])
    draft.replace_cells(np.vstack(quads + triangles), parents)


def _sector(draft: Draft, tip: int, spokes: Array, radii: Array) -> Array:
    """The cells between two spokes. Inside the outermost ring a third spoke halves the angle."""
    first, last = spokes.T
    middle = draft.add_nodes((draft.nodes[first[:-1]] + draft.nodes[last[:-1]]) / 2)
    draft.radius_of |= radii_by_node(tip, middle[:, None], radii)
    triangles, quads = rosette_cells(tip, np.column_stack([first[:-1], middle, last[:-1]]))
    joining = [[first[-2], first[-1], middle[-1]], [middle[-1], first[-1], last[-1]], [middle[-1], last[-1], last[-2]]]
    return np.vstack([padded(np.vstack([triangles, joining])), quads])


def add_rosette(draft: Draft, tip: int, radii: Array) -> None:
    """Cut the cells at a tip into triangles, and those into rings. Nothing outside them changes."""
    touching = np.flatnonzero((draft.cells == tip).any(axis=1))
    sides = draft.sides()
    rim = sides[np.isin(sides[:, 2] // 4, touching) & (sides[:, :2] != tip).all(axis=1)]
    spokes = np.unique(rim[:, :2])
    centre = draft.nodes[tip]
    rings = np.array([*(draft.add_nodes(centre + r * (draft.nodes[spokes] - centre)) for r in radii[:-1]), spokes])
    draft.radius_of |= radii_by_node(tip, rings, radii)

    others = np.setdiff1d(np.arange(len(draft.cells)), touching)
    sectors = [_sector(draft, tip, rings[:, np.searchsorted(spokes, edge[:2])], radii) for edge in rim]
    parents = np.concatenate([others, np.repeat(rim[:, 2] // 4, len(sectors[0]))])
    draft.replace_cells(np.vstack([draft.cells[others], *sectors]), parents)
    for name, pairs in draft.boundaries.items():
        cut = (pairs == tip).any(axis=1)
        chains = [np.append(tip, rings[:, np.searchsorted(spokes, end)]) for end in pairs[cut].sum(axis=1) - tip]
        draft.boundaries[name] = np.vstack([pairs[~cut], *(np.column_stack([c[:-1], c[1:]]) for c in chains)])
