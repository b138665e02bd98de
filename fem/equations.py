"""A part's equations on one mesh: virtual work, and the crack integrals at each tip."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, located, unknown
from ..formulas import ONE, Expr, apply, symbol, value_of
from ..meshes import Mesh, Tip
from .domains import Domains, domains_round, ligament_nodes
from .numerics.forms import Form
from .numerics.points import State
from .numerics.regions import Region, cell_region, face_region, node_region
from .part import Part
from .physics.crack_integrals import ELASTIC_QUANTITIES, PLASTIC_QUANTITIES, crack_integrals, tip_constants
from .physics.loads import Force, Load, SurfaceLoad, VolumeLoad
from .physics.point import IDENTITY, inner, vector
from .physics.zone import Zone
from .supports import Supports, check_place

LOAD_FACTOR = symbol("solver:load")  # for load steps


@dataclass(frozen=True)
class TipIntegrals:
    form: Form
    regions: dict[str, Region]
    domains: Domains
    constants: Form

    def weighted(self, state: State) -> State:
        """With the weight whose integrals are the mean of all the domains'."""
        return state.plus(q=self.domains.mean_weight, m=self.domains.mean_weight)


class Equations:
    """`work` is the virtual work of the displacement u on the virtual displacement v; it vanishes at the solution."""

    def __init__(self, part: Part, mesh: Mesh) -> None:
        self.part, self.mesh, self.point = part, mesh, part.point
        self.supports = Supports(mesh, part.supports, part.state == "axisymmetric")
        self.quantities = PLASTIC_QUANTITIES if part.plastic else ELASTIC_QUANTITIES
        self._factor = LOAD_FACTOR if part.plastic else ONE
        self.regions = dict(self.supports.regions)
        self.zones: dict[str, Zone] = {}
        self.requirements: dict[str, dict[str, Expr]] = {}
        self._loaded_faces: dict[str, tuple[SurfaceLoad, Array]] = {}
        self._loaded_nodes = np.zeros(0, dtype=int)
        self._zone_of = self._divide_into_zones()

        virtual = self.point.field("v")
        gradient = self.point.gradient(virtual)
        terms = [(name, [zone.work(virtual, gradient) * self.point.volume]) for name, zone in self.zones.items()]
        for number, load in enumerate(part.loads):
            if isinstance(load, SurfaceLoad):
                with located(f"loads[{number + 1}]"):
                    terms.append((f"load {number}", [-self._factor * self._load_work(f"load {number}", load)]))
        self.work = Form.of(1, terms)
        self.tips = {tip.name: self._tip_integrals(tip) for tip in mesh.tips}

    def thickness(self, numbers: Mapping[str, float]) -> float:
        thickness = self.point.thickness
        return thickness.value if thickness.op == "number" else value_of([thickness], numbers).item()

    def _cells_of(self, region: str | None) -> Array:
        if region is None:
            return np.arange(self.mesh.cell_count)
        if region not in self.mesh.regions:
            raise unknown("region", region, self.mesh.regions)
        return self.mesh.regions[region]

    def _divide_into_zones(self) -> Array:
        part = self.part
        materials = [("material", part.material), *((f"materials.{r}", m) for r, m in part.materials.items())]
        traits = np.zeros((self.mesh.cell_count, 1 + len(part.loads)), dtype=int)
        for number, region in enumerate(part.materials, 1):
            with located("materials"):
                if traits[self._cells_of(region), 0].any():
                    raise InputError(f"the region '{region}' overlaps another that has a material. Keep one of them.")
                traits[self._cells_of(region), 0] = number
        for number, load in enumerate(part.loads, 1):
            if isinstance(load, VolumeLoad):
                with located(f"loads[{number}]"):
                    traits[self._cells_of(load.on), number] = 1

        kinds, zone_of = np.unique(traits, axis=0, return_inverse=True)
        for index, kind in enumerate(kinds):
            key, material = materials[kind[0]]
            if material is None:
                raise InputError("material: is missing, and the named regions do not cover the whole part.")
            with located(key):
                needs = material.requirements()
            force, strain = vector([0]), IDENTITY * 0
            for number in np.flatnonzero(kind[1:]).tolist():
                volume_load: Load = part.loads[number]
                assert isinstance(volume_load, VolumeLoad)
                with located(f"loads[{number + 1}]"):
                    force, strain = force + volume_load.force(self.point), strain + volume_load.strain(material)
            name = f"zone {index}"
            self.zones[name] = Zone(self.point, material, force * self._factor, strain * self._factor)
            self.regions[name] = cell_region(self.mesh, np.flatnonzero(zone_of == index), reduced=part.plastic)
            self.requirements[name] = self._shape_requirements() | {f"{key}: {k}": e for k, e in needs.items()}
        return zone_of

    def _shape_requirements(self) -> dict[str, Expr]:
        depth = apply("lt", 0, self.point.depth(self.point.position))
        axis = "an axisymmetric part must lie at x >= 0, since y is its axis"
        return {
            "an element is inverted; check the dimensions": apply("lt", 0, self.point.determinant),
            axis if self.part.state == "axisymmetric" else "thickness: must be greater than zero": depth,
        }

    def _load_work(self, region: str, load: SurfaceLoad) -> Expr:
        mesh, point = self.mesh, self.point
        check_place(mesh, load.on)
        if load.on in mesh.boundaries:
            faces = mesh.faces_of(mesh.boundaries[load.on])
            self.regions[region] = face_region(mesh, faces)
            self._loaded_faces[region] = load, faces
            return inner(load.traction(point, point.normal, region), point.field("v")) * point.area
        if not isinstance(load, Force) or load.on not in mesh.points:
            raise InputError(f"'{load.on}' is not a boundary. This load needs one of: {', '.join(mesh.boundaries)}.")
        nodes = mesh.points[load.on]
        self.regions[region] = node_region(nodes)
        self._loaded_nodes = np.union1d(self._loaded_nodes, nodes)
        return inner(load.nodal(point, len(nodes)), point.field("v"))

    @cached_property
    def _crack_faces(self) -> Array:
        return self.mesh.faces_of(self.mesh.boundaries["crack"])

    def _obstacles(self, tip: Tip) -> dict[str, Array]:
        mesh, faces = self.mesh, self.mesh.faces
        held = ~self.supports.free
        allowed = np.concatenate([self._crack_faces[:, 2], tip.nodes])
        if tip.symmetric:
            ligament = ligament_nodes(mesh, tip)
            ahead = abs(tip.direction(mesh.nodes))
            if ahead.min() > 1e-6 or not held[ahead.argmin(), tip.node]:
                raise InputError(
                    f"the crack with the tip '{tip.name}' runs along the outline, so this is a half model. Its "
                    "symmetry plane must be parallel to x or y, and the ligament needs the support "
                    f"u{'xy'[ahead.argmin()]} = 0."
                )
            ligament = ligament[held[ahead.argmin(), ligament].all(axis=1)]
            held[ahead.argmin(), ligament] = False
            allowed = np.concatenate([allowed, ligament[:, 2]])
        zones = np.unique(np.column_stack([faces[:, 0], self._zone_of[faces[:, 3]]]), axis=0)[:, 0]
        loaded = [f[~np.isin(f[:, 2], self._crack_faces[:, 2]), :2].ravel() for _, f in self._loaded_faces.values()]
        return {
            "a boundary": mesh.outline[~np.isin(mesh.outline[:, 2], allowed), :2].ravel(),
            "another tip": np.array(
                [node for other in mesh.tips if other is not tip for node in other.nodes], dtype=int
            ),
            "a support": np.flatnonzero(held.any(axis=0)),
            "a load": np.concatenate([self._loaded_nodes, *loaded]),
            "the edge of a region with another material or load": np.flatnonzero(np.bincount(zones) > 1),
        }

    def _tip_integrals(self, tip: Tip) -> TipIntegrals:
        mesh = self.mesh
        domains = domains_round(mesh, tip, self._obstacles(tip))
        half_angles = {"cos": np.cos(domains.angles / 2), "sin": np.sin(domains.angles / 2)}

        def near(faces: Array) -> Array:
            return faces[np.isin(faces[:, 3], domains.cells) & np.isin(faces[:, 2], self._crack_faces[:, 2])]

        # The faces' own term is zero where they are straight, as the edges at the tip are.
        bent = near(self._crack_faces)
        bent = bent[~np.isin(bent[:, :2], tip.nodes).any(axis=1) & (not tip.straight)]
        heading = dict.fromkeys(tip.copies, 0.0) | dict(tip.heading)
        nodes = np.array(list(heading))
        at_tip = {"tip": 1.0 * (nodes == tip.node), "heading": np.array(list(heading.values()))}
        regions = self.regions | {
            "domain": cell_region(mesh, domains.cells, half_angles, self.part.plastic),
            "faces": face_region(mesh, bent, half_angles),
        }
        face_loads = []
        for region, (load, faces) in self._loaded_faces.items():
            if len(faces := near(faces)):
                face_loads.append((region, load))
                regions[f"{region} near tip"] = face_region(mesh, faces, half_angles)
                last = faces[np.isin(faces[:, :2], tip.nodes).any(axis=1)]
                for side in (1, -1):
                    feet = np.intersect1d(last[np.sign(domains.angles[last[:, 3]]) == side, :2], tip.nodes)
                    at_tip[f"{region} on side {side}"] = np.full(len(nodes), len(feet) * (1 if tip.symmetric else 0.5))
                    at_tip[f"{region} opens side {side}"] = np.isin(nodes, feet) - len(feet) * at_tip["tip"]
        regions["tip"] = node_region(nodes, at_tip)
        regions |= {"inner": node_region(domains.inner), "outer": node_region(domains.outer)}
        zone = self.zones[f"zone {self._zone_of[domains.cells[0]]}"]
        return TipIntegrals(
            crack_integrals(zone, face_loads, tip.symmetric, self.part.plastic),
            regions,
            domains,
            tip_constants(zone, self.part.plastic),
        )
