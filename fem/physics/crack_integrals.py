"""J and the interaction integrals in domain form.

The weight q is 1 at the tip and 0 outside the domain; the crack is imagined to extend by q along axis 1.
Every integrand is linear in q, so one pass over the points gives the result on any number of domains.

The auxiliary stress is that of a uniform body with the tip's constants. What it fails to balance in a
graded, heated or axisymmetric body is integrated over the domain as well (the incompatibility form of
Dolbow and Gosz 2002). K then needs no derivative of the modulus or the temperature.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...formulas import ZERO, Expr
from ..numerics.forms import Form
from ..numerics.symbols import cell_symbol, field_symbol
from .loads import SurfaceLoad
from .materials import hooke
from .point import IN_PLANE, Tensor, inner, symmetric, vector
from .tip_fields import AT_TIP, TipFrame
from .zone import Zone, at_position

QUANTITIES = ("K_I", "K_II", "T", "J")

_WEIGHT = field_symbol("q", 0)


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
        return hooke(symmetric(IN_PLANE @ slopes), self.frame.shear, self.frame.lame, plane_stress=True)

    @cached_property
    def _mutual_energy(self) -> Expr:
        return inner(self.stress, self.distortion)

    def volume(self) -> Expr:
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


def tip_constants(zone: Zone) -> Form:
    """E' and Kolosov's constant at the tip."""
    frame = TipFrame(zone)
    return Form.of(2, [("tip", [frame.modulus * AT_TIP, frame.kappa * AT_TIP])])


def crack_integrals(zone: Zone, face_loads: Sequence[tuple[str, SurfaceLoad]], half_model: bool) -> Form:
    """The `QUANTITIES` at a tip, for the whole body.

    The regions are `domain`, `faces`, `tip`, and `<region> near tip` for each load on the crack faces.
    """
    frame, point = TipFrame(zone), zone.point
    integrals: list[_Interaction | _Energy] = [_Interaction(frame, u) for u in frame.auxiliary_fields().values()]
    integrals.append(_Energy(frame))
    scale = np.array([2, 0, 2, 2] if half_model else [1] * 4, dtype=object) / point.depth(frame.position)

    terms = [
        ("domain", [integral.volume() for integral in integrals] * scale * point.volume),
        ("faces", [integral.face() for integral in integrals] * scale * point.area),
    ]
    for region, load in face_loads:
        traction = load.traction(point, point.normal, region)
        work = [-inner(traction, integral.motion) for integral in integrals]
        terms.append((f"{region} near tip", work * scale * point.area))
        # The point-force field measures the stress along the crack less the stress across it.
        across = ZERO
        for side in (1, -1):
            normal = frame.across * -side
            pull = at_position(load.traction(point, normal, region), frame.position)
            across += inner(pull, normal) * cell_symbol(f"{region} on side {side}")
        terms.append(("tip", [ZERO, ZERO, across * AT_TIP * _WEIGHT, ZERO]))
    return Form.of(len(QUANTITIES), terms)
