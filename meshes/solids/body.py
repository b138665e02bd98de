"""A solid drawing, cut by its cracks: which surfaces are what, and which curves are crack fronts."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, Severed
from ..draft import is_crack
from ..gmsh_session import first_error, physical_groups
from .shapes import Chain, plane_of


@dataclass(frozen=True)
class Edge:
    """A front as drawn. `flat` lists its crack's surfaces and any of the ligament; `ends` is empty if it is closed."""

    chain: Chain
    crack: int
    flat: frozenset[int]
    ends: tuple[int, ...]


class Body:
    """Made from gmsh's current model, which it changes. `groups[dim]` has the physical names.

    `sides` gives the volumes beside each surface of the part: one on the outline, and two inside.
    """

    def __init__(self, gmsh: Any) -> None:
        self._gmsh, model = gmsh, gmsh.model
        self.groups = [physical_groups(gmsh, dim) for dim in range(4)]
        volumes = [tag for tags in self.groups[3].values() for tag in tags] or [t for _, t in model.getEntities(3)]
        if not any(map(is_crack, self.groups[2])):
            # A STEP file has no names, so there a surface that bounds nothing is the crack.
            strays = [tag for _, tag in model.getEntities(2) if not len(model.getAdjacencies(2, tag)[0])]
            if not strays:
                raise InputError(
                    'it has no crack. Mark a flat surface with Physical Surface("crack") = {...}; '
                    f"its physical surfaces are: {', '.join(self.groups[2]) or '(none)'}."
                )
            self.groups[2]["crack"] = strays
        self.volumes = self._cut(sorted(set(volumes))) if model.occ.getEntities(3) else sorted(set(volumes))
        self.sides: dict[int, list[int]] = {}
        for volume in self.volumes:
            bounding, embedded = self._parts(3, volume)
            for surface in [*bounding, *embedded, *embedded]:
                self.sides.setdefault(surface, []).append(volume)
        self.cracks = {tag for name, tags in self.groups[2].items() if is_crack(name) for tag in tags} & set(self.sides)
        for name, tags in self.groups[2].items():
            if is_crack(name) and self.cracks.isdisjoint(tags):
                raise InputError(
                    f"the crack '{name}' lies outside the body. Check its coordinates; with gmsh's built-in kernel, "
                    "also embed it with Surface{...} In Volume{...}."
                )
        for dim, kept in ((3, self.volumes), (2, self.sides)):
            model.removeEntities([entity for entity in model.getEntities(dim) if entity[1] not in kept])
        self.curves = {surface: [c for part in self._parts(2, surface) for c in part] for surface in self.sides}
        self.topology = (self.sides, self.curves, [self._ends(c) for found in self.curves.values() for c in found])

    def _parts(self, dim: int, tag: int) -> tuple[list[int], list[int]]:
        """What bounds an entity, and what is embedded in it."""
        model = self._gmsh.model
        bounding = [abs(part) for _, part in model.getBoundary([(dim, tag)], combined=False)]
        embedded = [part for d, part in model.mesh.getEmbedded(dim, tag) if d == dim - 1]
        return bounding, [part for part in embedded if part not in bounding]

    def _ends(self, curve: int) -> list[int]:
        return [int(point) for point in self._gmsh.model.getAdjacencies(1, curve)[1]]

    def _cut(self, volumes: list[int]) -> list[int]:
        """Join the volumes and imprint the cracks and named places on them. The names follow their pieces."""
        model = self._gmsh.model
        named = {(dim, tag) for dim in range(3) for tags in self.groups[dim].values() for tag in tags}
        if not named <= set(model.occ.getEntities()):
            raise InputError('it mixes gmsh\'s two kernels. Start it with SetFactory("OpenCASCADE").')
        given = [(3, tag) for tag in volumes] + sorted(named, reverse=True)
        # If the originals were removed, their tags would be reused, and gmsh's list of pieces would be wrong.
        pieces = dict(zip(given, model.occ.fragment(given, [], removeObject=False)[1]))
        model.occ.synchronize()
        if error := first_error(self._gmsh):
            raise InputError(f"gmsh could not cut the body with its crack: {error}")
        for dim, groups in enumerate(self.groups):
            for name, tags in groups.items():
                groups[name] = [piece for tag in tags for _, piece in pieces[dim, tag]]
        found = [piece for tag in volumes for _, piece in pieces[3, tag]]
        if self.groups[3] and len(set(found)) < len(found):
            raise InputError("two volumes overlap. Cut one from the other with a Boolean operation.")
        return sorted(set(found))

    def plane(self, surface: int) -> tuple[Array, Array]:
        if (plane := plane_of(self._gmsh, surface)) is None:
            raise InputError("a crack's surface is curved, and a crack in a solid must be flat.")
        return plane

    def _coplanar(self, surface: int, crack: int) -> bool:
        normal, other = self.plane(crack)[1], plane_of(self._gmsh, surface)
        return other is not None and bool(np.linalg.norm(np.cross(normal, other[1])) < 1e-6)

    def fronts(self) -> list[Edge]:
        """A front is where a crack's rim touches nothing but the plane that it lies in."""
        beside: dict[int, list[int]] = {}
        for surface, curves in self.curves.items():
            for curve in curves:
                beside.setdefault(curve, []).append(surface)
        rim = Counter(curve for crack in sorted(self.cracks) for curve in self.curves[crack])
        loose = {}
        for curve, count in rim.items():
            crack = next(surface for surface in beside[curve] if surface in self.cracks)
            across = [surface for surface in beside[curve] if not self._coplanar(surface, crack)]
            if not self.cracks.isdisjoint(across):
                raise InputError("a crack is kinked or branched, and a crack in a solid must be flat.")
            if count == 1 and not across:
                loose[curve] = crack
            elif count == 1 and all(len(self.sides[surface]) > 1 for surface in across):
                raise InputError("a crack front lies on the face between two volumes, where K is not defined.")
        if not loose:
            raise Severed("the crack has no front inside the body: it cuts the part through.")
        edges = []
        while loose:
            crack = next(iter(loose.values()))
            chain, ends = self._chain(loose)
            edges.append(Edge(chain, crack, frozenset(s for curve, _ in chain for s in beside[curve]), ends))
        return edges

    def _chain(self, loose: dict[int, int]) -> tuple[Chain, tuple[int, ...]]:
        """Take from `loose` the curves that join its first. A closed chain starts as far along x as it can."""
        chain = [(next(iter(loose)), True)]
        del loose[chain[0][0]]
        first, last = (self._ends(chain[0][0])[k] for k in (0, -1))
        while first != last and (found := [c for c in loose if {first, last} & set(self._ends(c))]):
            start, end = self._ends(found[0])
            del loose[found[0]]
            if last in (start, end):
                chain.append((found[0], start == last))
                last = end if start == last else start
            else:
                chain.insert(0, (found[0], end == first))
                first = start if end == first else end
        if first != last:
            return chain, (first, last)
        starts = [self._gmsh.model.getValue(0, self._ends(curve)[forward - 1], []) for curve, forward in chain]
        k = int(np.argmax(np.array(starts) @ [1, 1e-3, 1e-5]))
        return chain[k:] + chain[:k], ()
