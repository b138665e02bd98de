"""Displacements and stresses of a part, as named outputs."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...common.errors import InputError, located, unknown
from ...fem.equations import Equations
from ...fem.numerics.forms import Form, placed
from ...fem.numerics.regions import Region, face_region, node_region
from ...fem.solution import STRESSES
from ...formulas import ZERO, Formula, check_name, parse
from ...formulas.graph import total


@dataclass(frozen=True)
class Probe:
    """The mean of `quantity` over the boundary `on`, weighted by `weight`; or a displacement at a point."""

    on: str
    quantity: str
    weight: Formula = 1.0


def probe_form(equations: Equations, probes: Mapping[str, Probe]) -> tuple[Form, dict[str, Region]]:
    mesh, point, regions, terms = equations.mesh, equations.point, dict(equations.regions), []
    motions = dict(zip(("ux", "uy", "uz")[: mesh.dim], point.field("u")))
    for k, (name, probe) in enumerate(probes.items()):
        with located(f"probes.{name}"):
            check_name(name)
            if probe.quantity not in (*motions, *STRESSES):
                raise unknown("quantity", probe.quantity, (*motions, *STRESSES))
            (weight,), whole = placed([parse(probe.weight)]), f"probe {k}"
            if probe.on in mesh.boundaries and len(faces := mesh.faces_of(mesh.boundaries[probe.on])):
                regions[whole], weight, found = face_region(mesh, faces), weight * point.area, {}
                for number, zone in enumerate(equations.zones.values()):
                    regions[f"{whole} {number}"] = face_region(mesh, faces[equations.zone_of[faces[:, 3]] == number])
                    found[f"{whole} {number}"] = motions.get(probe.quantity) or zone.stress[STRESSES[probe.quantity]]
            elif probe.on in mesh.points and probe.quantity in motions:
                regions[whole], found = node_region(mesh.points[probe.on]), {whole: motions[probe.quantity]}
            else:
                raise InputError(
                    f"on: name one of the boundaries, {', '.join(mesh.boundaries)}; or for a displacement, a point."
                )
        for region, value in found.items():
            terms.append(
                (region, [value * weight / total(whole, weight) if j == k else ZERO for j in range(len(probes))])
            )
    return Form.of(len(probes), terms), regions
