"""An imported plane mesh, whose crack can grow or shrink by moving its tip."""

import math
from collections.abc import Collection
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, Severed
from ..draft import Draft, finish, open_cracks
from ..geometry import Dimensions, Geometry, Placement, check_refinement
from ..mesh import Tip, check_size
from ..morph import Distortion, Follower, triangles_of
from ..rosette import ring_radii
from .tips import add_rosette, find_tips, rings_to_boundary, split_in_four

_MOST_DISTORTION = 4.0


class PlaneMesh(Geometry):
    def __init__(self, draft: Draft, refinement: float, focused: bool = False) -> None:
        self.refinement, self.focused, self._radii = check_refinement(refinement), focused, ring_radii(4, focused)
        self._kept: frozenset[str] = frozenset()
        self._read = draft
        self._prepare(deepcopy(draft))
        self.parameters = {"extension": 0.0} | {f"extension_{tip.name}": "extension" for tip in self.mesh.tips}

    def __reduce__(self) -> tuple[Any, ...]:
        return PlaneMesh, (self._read, self.refinement, self.focused), {"_kept": self._kept}

    def _prepare(self, draft: Draft) -> None:
        outline = draft.outline()[:, 0]
        for x, y in draft.nodes[np.flatnonzero(np.bincount(outline) > 1)]:
            draft.notes.append(
                f"the mouth at ({x:.6g}, {y:.6g}) was sealed by a node that both faces shared; it was opened."
            )
        draft = open_cracks(draft)[0]
        tips = find_tips(draft)
        clear = max(1, min(rings_to_boundary(draft, tip) for tip in tips))
        forced = math.ceil(math.log2(4 / clear)) if clear < 4 and len(draft.cells) < 5000 else 0
        if forced:
            draft.notes.append(
                f"each element was split in {4**forced}, as a tip was only {clear} element(s) from a boundary."
            )
        splits = forced + max(0, round(math.log2(self.refinement)))
        check_size(2 * len(draft.cells) * 4**splits, "Lower the refinement.")
        for _ in range(splits):
            split_in_four(draft)
        for tip in tips:
            add_rosette(draft, tip.node, self._radii)
        self._draft = open_cracks(draft)[0]
        self.mesh, self._placing = finish(self._draft, find_tips(self._draft, len(self._radii)))

    def identity(self) -> str:
        return self.mesh.identity()

    def keeping(self, places: Collection[str]) -> Geometry:
        kept = object.__new__(PlaneMesh)
        kept.__dict__ = {k: v for k, v in self.__dict__.items() if k != "_motions"} | {"_kept": frozenset(places)}
        return kept

    def remade(self, refinement: float, focused: bool) -> "PlaneMesh":
        return PlaneMesh(self._read, refinement, focused)

    @cached_property
    def _distortion(self) -> Distortion:
        return Distortion(self._draft.nodes, triangles_of(self._draft.cells))

    @cached_property
    def _motions(self) -> dict[str, Array]:
        """For each tip, how the draft's nodes move when it advances by one."""
        return {f"extension_{tip.name}": self._motion(tip) for tip in self.mesh.tips}

    def _motion(self, tip: Tip) -> Array:
        draft, ahead = self._draft, tip.direction(self._draft.nodes)
        sides = draft.sides()
        edges = [draft.outline()[:, :2], *(pairs for name, pairs in draft.boundaries.items() if name in self._kept)]
        for cells in (cells for name, cells in draft.regions.items() if name in self._kept):
            own = sides[np.isin(sides[:, 2] // 4, cells), :2]
            _, first, counts = np.unique(draft.codes(own), return_index=True, return_counts=True)
            edges.append(own[first[counts == 1]])
        pairs = np.vstack(edges)
        # Nodes may slide along the crack and its line ahead. All that gives the part its shape stays.
        offsets = draft.nodes[pairs] - draft.nodes[tip.node]
        in_line = (abs(offsets @ [-ahead[1], ahead[0]]) <= 1e-4 * np.linalg.norm(offsets, axis=2)).all(axis=1)
        rosette = np.array([tip.node])
        for _ in self._radii:
            cells = draft.cells[np.isin(draft.cells, rosette).any(axis=1)]
            rosette = np.unique(cells[cells >= 0])
        named = [nodes for name, nodes in draft.points.items() if name in self._kept]
        others = [other.node for other in self.mesh.tips]
        fixed = np.setdiff1d(np.concatenate([pairs[~in_line].ravel(), *named, others]), rosette)
        follower = Follower(draft.nodes, triangles_of(draft.cells), np.concatenate([rosette, fixed]))
        share = np.zeros(len(draft.nodes))
        share[rosette] = 1
        share[follower.following] = follower.spread(share[follower.driven])
        share[draft.middles[:, 2]] = share[draft.middles[:, :2]].mean(axis=1)
        return np.outer(share, ahead)

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        def velocity(name: str) -> Array:
            return self._placing @ self._motions[name] if name in self._motions else 0 * self.mesh.nodes

        if not any(values.values()):
            return Placement(self.mesh, self.mesh.nodes, velocity)
        nodes = self._draft.nodes + sum(values[name] * motion for name, motion in self._motions.items())
        if not self._distortion.worst(nodes) <= _MOST_DISTORTION:
            if len(self.mesh.tips) == 1 and self._leaves_part(self.mesh.tips[0], values):
                raise Severed("the crack has grown right through the part.")
            raise AnalysisError(
                "the tip has moved farther than this mesh can follow. Mesh the part nearer that crack length, "
                "or draw it in a .geo file, which can be meshed again."
            )
        return Placement(self.mesh, self._placing @ nodes, velocity)

    def _leaves_part(self, tip: Tip, values: Dimensions) -> bool:
        reach = (self.mesh.nodes - self.mesh.nodes[tip.node]) @ tip.direction(self.mesh.nodes)
        return bool(values[f"extension_{tip.name}"] >= reach.max())
