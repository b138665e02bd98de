"""A part's equations on one mesh: virtual work, and the crack integrals at each tip."""

from collections.abc import Mapping

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, located, unknown
from ..formulas import ONE, ZERO, Expr, apply, symbol, symbols_in, value_of
from ..meshes import Mesh
from .cracks.fronts import FrontIntegrals
from .cracks.surroundings import Surroundings
from .cracks.tips import TipIntegrals, at_tip
from .numerics.forms import Form
from .numerics.jumps import across_crack
from .numerics.regions import cell_region, face_region, node_region
from .part import Part
from .physics.contact import CONTACT, Contact
from .physics.crack_integrals import quantities
from .physics.loads import Force, Load, Support, Surface, SurfaceLoad, VolumeLoad, check_mirrored
from .physics.point import IDENTITY, inner, vector
from .physics.zone import Zone
from .supports import Supports, check_place

LOAD_FACTOR = symbol("solver:load")  # for load steps


class Equations:
    """`work` is the virtual work of the displacement u on the virtual displacement v; it vanishes at the solution."""

    @np.errstate(all="ignore")  # a number that overflows is refused by name when it is used
    def __init__(self, part: Part, mesh: Mesh) -> None:
        self.part, self.mesh, self.point = part, mesh, part.point(mesh.dim)
        mirrors = [Support(f"symmetry_{'xyz'[axis]}", **{f"u{'xyz'[axis]}": 0}) for axis in mesh.mirrors]
        self.supports = Supports(mesh, [*part.supports, *mirrors], part.state == "axisymmetric")
        self.quantities = quantities(mesh.dim, part.plastic)
        self._factor = LOAD_FACTOR if part.plastic or part.large_deflection else ONE
        self.regions = dict(self.supports.regions)
        self.zones: dict[str, Zone] = {}
        self.requirements: dict[str, dict[str, Expr]] = {}
        self.loaded_faces: dict[Surface, tuple[SurfaceLoad, Array]] = {}
        self._loaded_nodes = np.zeros(0, dtype=int)
        self.zone_of = self._divide_into_zones()

        virtual = self.point.field("v")
        gradient = self.point.gradient(virtual)
        terms = [(name, [zone.work(virtual, gradient) * self.point.volume]) for name, zone in self.zones.items()]
        for number, load in enumerate(part.loads):
            if isinstance(load, SurfaceLoad):
                with located(f"loads[{number + 1}]"):
                    terms.append((f"load {number}", [-self._factor * self._load_work(f"load {number}", load)]))
        if part.contact:
            terms.append((CONTACT.region, [self._contact_work()]))
        self.work = Form.of(1, terms)
        around = Surroundings(
            mesh,
            self.regions,
            list(self.zones.values()),
            self.zone_of,
            ~self.supports.free,
            self.loaded_faces,
            self._loaded_nodes,
            part.plastic,
            part.reduced,
            part.detail.tip if part.detail else None,
        )
        self.tips: dict[str, TipIntegrals] = {}
        if not part.large_deflection:  # the integrals assume small strains
            self.tips |= {tip.name: at_tip(tip, around) for tip in mesh.tips}
            self.tips |= {front.name: FrontIntegrals(front, around) for front in mesh.fronts}
        self.sites = tuple(site for tip in self.tips.values() for site in tip.sites)
        self.flagged = np.array([flag for tip in self.tips.values() for flag in tip.flagged])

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
                material = material.on(self.mesh, self.point.state)
                needs = material.requirements()
                for need, holds in needs.items():
                    if not symbols_in(holds) and not value_of([holds], {}).item():
                        raise InputError(f"{need}.")
            force, strain = vector([0]), IDENTITY * 0
            for number in np.flatnonzero(kind[1:]).tolist():
                volume_load: Load = part.loads[number]
                assert isinstance(volume_load, VolumeLoad)
                with located(f"loads[{number + 1}]"):
                    force, strain = force + volume_load.force(self.point), strain + volume_load.strain(material)
                    check_mirrored(force, self.mesh.mirrors, self.mesh.mirrors)
                    if self.mesh.dim == 2 and any(shear is not ZERO for shear in strain[2, :2]):
                        raise InputError("a plane model has no xz or yz strain. Remove them.")
            name = f"zone {index}"
            self.zones[name] = Zone(
                self.point, material, force * self._factor, strain * self._factor, part.large_deflection
            )
            self.regions[name] = cell_region(self.mesh, np.flatnonzero(zone_of == index), reduced=part.reduced)
            self.requirements[name] = self._shape_requirements() | {f"{key}: {k}": e for k, e in needs.items()}
        return zone_of

    def _shape_requirements(self) -> dict[str, Expr]:
        depth = apply("lt", 0, self.point.depth(self.point.position))
        axis = "an axisymmetric part must lie at x >= 0, since y is its axis"
        return {
            "an element is inverted; check the dimensions": apply("lt", 0, self.point.determinant),
            axis if self.part.state == "axisymmetric" else "thickness: must be greater than zero": depth,
        }

    def _contact_work(self) -> Expr:
        mesh, point = self.mesh, self.point
        faces = mesh.faces_of(mesh.boundaries["crack"])
        zone = self.zone_of[faces[0, 3]]
        contact = Contact("crack", self.zones[f"zone {zone}"].material.constants["E"])
        self.regions[CONTACT.region] = across_crack(mesh, faces, {"gauged": 1.0 * (self.zone_of[faces[:, 3]] == zone)})
        self.loaded_faces[CONTACT] = contact, faces
        # Each face takes half of the work, which keeps its own matrix symmetric.
        return -0.5 * inner(contact.traction(point, point.normal, CONTACT), point.jump("v")) * point.area

    def _load_work(self, region: str, load: SurfaceLoad) -> Expr:
        mesh, point = self.mesh, self.point
        check_place(mesh, load.on)
        if load.on in mesh.boundaries:
            faces = mesh.faces_of(mesh.boundaries[load.on])
            self.regions[region] = face_region(mesh, faces)
            on = mesh.nodes_on(faces) if mesh.mirrors else faces
            cut = [axis for axis in mesh.mirrors if np.isin(on, mesh.nodes_of(f"symmetry_{'xyz'[axis]}")).any()]
            # The other face of a crack is a surface of its own.
            surface = Surface(region, tuple(axis for axis in cut if (load.on, axis) != ("crack", 1)))
            self.loaded_faces[surface] = load, faces
            return inner(load.traction(point, point.normal, surface), point.field("v")) * point.area
        if not isinstance(load, Force) or load.on not in mesh.points:
            raise InputError(f"'{load.on}' is not a boundary. This load needs one of: {', '.join(mesh.boundaries)}.")
        nodes = mesh.points[load.on]
        self.regions[region] = node_region(nodes)
        self._loaded_nodes = np.union1d(self._loaded_nodes, nodes)
        return inner(load.nodal(point, len(nodes)), point.field("v"))
