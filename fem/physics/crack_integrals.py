"""J and the interaction integrals in domain form.

The weight q is 1 at the tip and 0 outside the domain; the crack is imagined to extend by q along axis 1.
Every integrand is linear in q, so one pass over the points gives the result on any number of domains.

The auxiliary stress is that of a uniform body with the tip's constants. What it fails to balance in a
graded, heated or axisymmetric body is integrated over the domain as well (the incompatibility form of
Dolbow and Gosz 2002). K then needs no derivative of the modulus or the temperature. The same terms make up
for the curvature of a front, where the plane field is bent to follow it (Gosz, Dolbow and Moran 1998).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...formulas import ONE, ZERO, Expr, apply
from ...formulas.graph import total
from ..numerics.forms import Form, placed
from ..numerics.symbols import WEIGHT, cell_symbol, field_symbol, renamed
from .loads import Surface, SurfaceLoad
from .materials import hooke
from .point import IDENTITY, IN_PLANE, Tensor, inner, length, symmetric, vector
from .tip_fields import AT_TIP, TipFrame
from .zone import Zone, at_position

ELASTIC_CONSTANTS = ("modulus", "kappa", "phase")  # E', Kolosov's, and 1 in a particle
PLASTIC_CONSTANTS = ("E", "nu", "sigma0", "alpha", "n", "inner", "outer")  # the last two bound the resolved radii

_WEIGHT = field_symbol("q", 0)


def quantities(dim: int, plastic: bool) -> tuple[str, ...]:
    if plastic:
        return "opening_stress" if dim == 2 else "opening", "J"
    return "K_I", "K_II", "T" if dim == 2 else "K_III", "J"


class _Integral:
    """The parts of one domain integral: in the volume, on a crack face, and the motion a face load works on."""

    def __init__(self, frame: TipFrame) -> None:
        self.frame, self.zone, self.point = frame, frame.zone, frame.zone.point
        self.extension = frame.ahead * _WEIGHT
        self.spreading = self.point.gradient(self.extension)


class _Energy(_Integral):
    @property
    def motion(self) -> Tensor:
        return self.zone.distortion @ self.extension

    def volume(self) -> Expr:
        zone = self.zone
        work = zone.work(self.motion, zone.distortion @ self.spreading)
        return work - zone.energy * self.spreading.trace() - zone.energy_change(self.frame.ahead) * _WEIGHT

    def face(self) -> Expr:
        return self.zone.energy * inner(self.extension, self.point.normal)


class _Interaction(_Integral):
    def __init__(self, frame: TipFrame, auxiliary: Tensor) -> None:
        super().__init__(frame)
        slopes = self.point.slopes(auxiliary, frame.root_slopes)
        self.stress = self._hooke(slopes)
        self.rate = slopes @ frame.ahead
        self.motion = self.rate * _WEIGHT
        # Without the tip's free strain, a uniformly heated body gives zero at every point.
        self.distortion = self.zone.distortion - frame.free_strain

    def _hooke(self, slopes: Tensor) -> Tensor:
        """Without the stress along the front, which does no work in the limit."""
        frame = self.frame
        if not frame.solid:
            return hooke(symmetric(IN_PLANE @ slopes), frame.shear, frame.lame, plane_stress=True)
        across_front = IDENTITY - np.outer(frame.along, frame.along)
        return symmetric(slopes) * (2 * frame.shear) + across_front * (frame.lame * slopes.trace())

    @cached_property
    def _mutual_energy(self) -> Expr:
        return inner(self.stress, self.distortion)

    def volume(self) -> Expr:
        if self.frame.solid:
            known, slopes = {}, self.point.slopes(self.stress)
            stress_rate, imbalance = slopes @ self.frame.ahead, slopes.trace(axis1=1, axis2=2)
        else:
            known = self.frame.root_slopes
            stress_rate = self._hooke(self.point.slopes(self.rate, known))
            imbalance = self.stress[0] / self.point.position[0] if self.point.state == "axisymmetric" else vector([0])
        return (
            self.zone.work(self.motion, self.point.gradient(self.motion, known))
            + inner(self.stress, self.distortion @ self.spreading)
            - self._mutual_energy * self.spreading.trace()
            - inner(stress_rate, self.distortion) * _WEIGHT
            + inner(imbalance, self.distortion @ self.extension)
        )

    def face(self) -> Expr:
        normal = self.point.normal
        pull = inner(self.stress @ normal, self.distortion @ self.extension)
        return self._mutual_energy * inner(self.extension, normal) - pull


def tip_constants(zone: Zone, plastic: bool) -> Form:
    """`ELASTIC_CONSTANTS` or `PLASTIC_CONSTANTS`. The latter need the regions `inner` and `outer`, one node each."""
    frame = TipFrame(zone)
    values = [
        frame.modulus,
        frame.kappa,
        at_position(zone.material.constants.get("phase", ZERO), frame.position).item(),
    ]
    if plastic:
        # A tip in an elastic region of a plastic part has no yield stress of its own.
        constants = {"sigma0": zone.material.constants["E"], "alpha": ZERO, "n": ONE} | zone.material.constants
        values = list(at_position([constants[name] for name in PLASTIC_CONSTANTS[:5]], frame.position))
        values += [total(ring, length(zone.point.position - frame.position)) for ring in PLASTIC_CONSTANTS[5:]]
    return Form.of(len(values), [("tip", [value * (_WEIGHT if frame.solid else AT_TIP) for value in values])])


def opening_stress(zone: Zone, radius: Expr) -> Expr:
    """The hoop stress at `radius` ahead of the tip.

    It is a smooth average over the points near there, so it has no jumps as the radius crosses elements.
    The reference field for Q is averaged alike, so the blur cancels.
    """
    frame = TipFrame(zone)
    offset = zone.point.position - frame.position
    distance = length(offset)
    along, across = inner(offset, frame.ahead) / distance, inner(offset, frame.across) / distance
    hoop = frame.across * along - frame.ahead * across
    blur = (apply("log", distance / radius) / 0.3) ** 2 + (1 - along) * (2 / 0.2**2)
    weight = apply("exp", -0.5 * blur) * WEIGHT * zone.point.determinant / (distance * distance)
    stress, weight = placed([weight * (hoop @ zone.stress @ hoop), weight])
    return total("domain", stress) / (total("domain", weight) + 1e-200)


def crack_integrals(
    zone: Zone, face_loads: Sequence[tuple[Surface, SurfaceLoad]], half_model: bool, plastic: bool
) -> Form:
    """The `quantities` for the whole body: at a tip, or times q and summed along a front.

    The regions are `domain`, `faces`, `tip`, and `<region> near tip` for each load on a face in the domain.
    """
    frame, point = TipFrame(zone), zone.point
    auxiliary = {} if plastic else frame.auxiliary_fields()
    integrals: list[_Interaction | _Energy] = [
        *(_Interaction(frame, field) for field in auxiliary.values()),
        _Energy(frame),
    ]
    halves = [2 * (name not in ("K_II", "K_III")) if half_model else 1 for name in (*auxiliary, "J")]
    scale = np.array(halves, dtype=object) / point.depth(frame.position)
    # In a solid the domain may reach a supported face, where the stress itself gives the traction.
    held = vector([cell_symbol(f"held {axis}") for axis in range(3)] if frame.solid else [0])
    reaction = held * (zone.stress @ point.normal)
    terms = [
        ("domain", [integral.volume() for integral in integrals] * scale * point.volume),
        ("faces", [each.face() - inner(reaction, each.motion) for each in integrals] * scale * point.area),
    ]
    for surface, load in face_loads:
        region, traction = surface.region, load.traction(point, point.normal, surface) * (1 - held)
        work = [-inner(traction, integral.motion) for integral in integrals]
        terms.append((f"{region} near tip", work * scale * point.area))
        if frame.solid:
            continue
        # The point-force field measures the stress along the crack less the stress across it.
        across = opening = ZERO
        for side in (1, -1):
            normal = frame.across * -side
            pull = load.at_tip(point, normal, surface, frame.position)
            across += inner(pull, normal) * cell_symbol(f"{region} on side {side}")
            # A blunted tip opens in no length at all, and the load works on that opening too.
            opening += inner(pull, point.field("u")) * cell_symbol(f"{region} opens side {side}") * plastic
        at_tip = {"T": across * AT_TIP, "J": opening * (2 if half_model else 1)}
        terms.append(("tip", [at_tip.get(name, ZERO) * _WEIGHT for name in (*auxiliary, "J")]))
    form = Form.of(len(integrals), terms)
    if plastic and frame.solid:
        # The area by which the faces part, for each length of front. Only its sign is used.
        opening = inner(point.field("u"), point.normal) * _WEIGHT * point.area * -halves[0]
        return Form.of(2, [("crack", [opening, ZERO]), *((region, [ZERO, *J]) for region, J in form.terms)])
    return _with_opening_stress(form, zone, frame) if plastic else form


def _with_opening_stress(J: Form, zone: Zone, frame: TipFrame) -> Form:
    """Put before J the stress at r = 2 J / sigma0. That radius takes J with the weight m, the mean of all q."""
    stress = ZERO
    if "sigma0" in zone.material.constants and not zone.plane_stress:
        mean = sum((total(region, integrand) for region, (integrand,) in J.repeated([renamed("q", "m")]).terms), ZERO)
        sigma0 = at_position(zone.material.constants["sigma0"], frame.position).item()
        stress = opening_stress(zone, apply("max", 2 * mean / sigma0, 1e-100))
    return Form.of(
        2,
        [
            *((region, [ZERO, *integrands]) for region, integrands in J.terms),
            ("tip", [stress * AT_TIP * _WEIGHT, ZERO]),
        ],
    )
