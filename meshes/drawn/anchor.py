"""One mesh of a drawing, made at some dimensions and able to follow it to others."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ..draft import Draft, DraftTip, finish, is_crack, open_cracks, padded, tip_names
from ..geometry import Detail, Dimensions
from ..morph import Distortion, Follower
from ..rosette import radii_by_node
from .grading import Grading
from .network import Network, winds_round
from .skeleton import Skeleton
from .sketch import read_sketch, resample
from .sources import Source
from .triangulate import triangulate


def _pairs(chain: Array) -> Array:
    return np.column_stack([chain[:-1], chain[1:]])


def _plane(z: Array) -> Array:
    return np.column_stack([z.real, z.imag])


class PlaneAnchor:
    """`names` are those of the tips on the reference mesh, which every later mesh must share."""

    step = 1e-5  # for differences of the drawing

    def __init__(
        self,
        source: Source,
        values: Dimensions,
        refinement: float,
        focused: bool,
        names: Sequence[str] | None,
        detail: Detail | None,
    ) -> None:
        self.source, (sketch, samples) = source, read_sketch(source, values)
        self.sketch, self.samples = sketch, samples
        self.skeleton = skeleton = Skeleton(Grading(Network(sketch, samples), refinement, focused, detail))
        self.size, z = skeleton.network.size, skeleton.positions(samples)
        if z is None:
            raise AnalysisError("curves of the drawing nearly meet, but not quite. Make them cross, or share a point.")
        draft, triangles, driven = self._draft(z)
        opened, origin = open_cracks(draft)
        if not skeleton.webs:
            raise InputError(
                "no crack has a tip inside the body: each ends on a boundary. "
                "Draw a crack as one curve, not as a thin notch."
            )
        self.mesh, placing = finish(opened, self._tips(draft, opened, origin, names))
        self._placing, self._origin, self._nodes = placing, origin, draft.nodes

        self._follower = Follower(draft.nodes, triangles, driven)
        self.distortion = Distortion(draft.nodes, triangles)

    def _draft(self, z: Array) -> tuple[Draft, Array, Array]:
        """The draft, its triangles outside the rosettes, and the corners of those that the skeleton places."""
        skeleton, grading = self.skeleton, self.skeleton.grading
        rims = [web.rings[-1] for web in skeleton.webs]
        segments = np.vstack([_pairs(chain) for chain in (*skeleton.outer, *rims)])
        driven = np.union1d(segments, [skeleton.node_of[vertex] for vertex in grading.loose]).astype(int)
        new, triangles = triangulate(z[driven], grading.size, np.searchsorted(driven, segments))
        z = np.concatenate([z, new])
        triangles = np.concatenate([driven, skeleton.count + np.arange(len(new))])[triangles]
        for rim in rims:
            triangles = triangles[~winds_round(z[triangles].mean(axis=1), z[rim], z[np.roll(rim, -1)])]

        fans = [skeleton.web_cells(web) for web in skeleton.webs]
        cells = np.vstack([padded(triangles), *(block for tip, rest in fans for block in (padded(tip), rest))])
        centres = z[cells[:, :3]].mean(axis=1)
        within = {}
        for names, surfaces in self.sketch.zones.items():
            outline = skeleton.network.outline_of(surfaces)
            edges = np.vstack([_pairs(c[::2]) for piece, c in zip(grading.pieces, skeleton.chains) if piece in outline])
            within[names] = winds_round(centres, *z[edges].T)
        cover = np.sum(list(within.values()), axis=0)

        # Where a crack is drawn over another curve, as along a symmetry plane, that stretch is crack alone.
        owners = [set(piece.curves) & self.sketch.cracks or set(piece.curves) for piece in grading.pieces]
        chains = {
            name: [chain[::2] for owner, chain in zip(owners, skeleton.chains) if set(curves) & owner]
            for name, curves in self.sketch.boundaries.items()
        }
        stops = {curve: node for v, node in skeleton.node_of.items() for curve, _ in skeleton.network.vertices[v].stops}
        draft = Draft(
            _plane(z),
            cells[cover > 0],
            np.vstack([np.column_stack([c[:-2:2], c[2::2], c[1::2]]) for c in skeleton.chains]),
            {name: np.vstack([_pairs(chain) for chain in found]) for name, found in chains.items() if found},
            {name: np.array([stops.get(curve, -1) for curve in curves]) for name, curves in self.sketch.points.items()},
            {
                n: np.flatnonzero(np.any([w[cover > 0] for names, w in within.items() if n in names], axis=0))
                for n in self.sketch.regions
            },
        )
        for web in skeleton.webs:
            draft.radius_of |= radii_by_node(web.tip, web.rings, grading.radii)
        return draft, triangles[cover[: len(triangles)] > 0], driven

    def _tips(self, draft: Draft, opened: Draft, origin: Array, names: Sequence[str] | None) -> list[DraftTip]:
        webs = self.skeleton.webs
        if names is None:
            own = [next((name for name, nodes in draft.points.items() if web.tip in nodes), "") for web in webs]
            cracks = [
                next(n for n, pairs in draft.boundaries.items() if is_crack(n) and web.tip in pairs) for web in webs
            ]
            names = tip_names(draft.nodes[[web.tip for web in webs]], own, cracks)
        if len(names) != len(webs):
            raise AnalysisError(f"the drawing has {len(webs)} crack tip(s) at these dimensions, not {len(names)}.")
        return [
            DraftTip(
                name,
                int(np.flatnonzero(origin == web.tip)[0]),
                tuple(np.flatnonzero(origin == web.rings[0, 0]).tolist()),
                len(web.rings),
            )
            for name, web in zip(names, webs)
        ]

    def follow(self, values: Dimensions) -> Array | None:
        """The draft's nodes for other dimensions, if the skeleton can follow them."""
        samples = resample(self.source, self.sketch, values) if values else self.samples
        z = None if samples is None else self.skeleton.positions(samples)
        if z is None:
            return None
        nodes, follower = self._nodes.copy(), self._follower
        nodes[: len(z)] = _plane(z)
        shift = nodes[follower.driven] - self._nodes[follower.driven]
        nodes[follower.following] += follower.follow(shift)
        return nodes

    def mesh_nodes(self, draft_nodes: Array) -> Array:
        return self._placing @ draft_nodes[self._origin]
