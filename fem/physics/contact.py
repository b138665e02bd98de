"""Frictionless contact between the faces of a crack, as a very stiff spring that only pushes."""

from dataclasses import dataclass

from ...formulas import Expr, apply, symbol
from ...formulas.graph import total
from ..numerics.forms import placed
from ..numerics.symbols import cell_symbol
from .loads import Surface, SurfaceLoad
from .point import Point, Tensor, inner

CONTACT = Surface("contact")
FIRMNESS = symbol("solver:contact")  # the solver starts with a softer spring

# The faces overlap by about the reciprocal of this, as a share of how far they would without contact.
_STIFFNESS = 1e5


@dataclass(frozen=True)
class Contact(SurfaceLoad):
    modulus: Expr

    def pressure(self, point: Point) -> Expr:
        area, gauged = point.area / point.depth(point.position), cell_symbol("gauged")
        modulus = total(CONTACT.region, placed([self.modulus * area * gauged])[0]) / total(
            CONTACT.region, area * gauged
        )
        size = total(CONTACT.region, area) ** (1 / (point.dim - 1))
        overlap = inner(point.jump("u"), point.normal)
        # The faces cannot overlap at a tip, so the spring stiffens toward it. A uniform pressure is then exact.
        return (
            apply("where", apply("lt", 0, overlap), overlap, 0)
            * (_STIFFNESS * FIRMNESS * modulus / size)
            / cell_symbol("taper")
        )

    def traction(self, point: Point, normal: Tensor, surface: Surface) -> Tensor:
        return normal * -self.pressure(point)

    def at_tip(self, point: Point, normal: Tensor, surface: Surface, position: Tensor) -> Tensor:
        region, area = f"{surface.region} near tip", point.area * cell_symbol("last")
        return normal * -(total(region, self.pressure(point) * area) / total(region, area))
