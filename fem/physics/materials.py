"""Materials. Each constant is a number or a formula of the inputs and of x, y and z."""

from dataclasses import dataclass
from functools import cached_property

from ...common.errors import located
from ...formulas import Expr, Formula, apply, parse
from .point import IDENTITY, IN_PLANE, Tensor, inner


def hooke(strain: Tensor, shear: Expr, lame: Expr, plane_stress: bool) -> Tensor:
    identity = IN_PLANE if plane_stress else IDENTITY
    strain = IN_PLANE @ strain @ IN_PLANE if plane_stress else strain
    return identity * (lame * strain.trace()) + strain * (2 * shear)


def lame_constants(E: Expr, nu: Expr, plane_stress: bool) -> tuple[Expr, Expr]:
    """The shear modulus and Lame's first constant, the latter reduced for plane stress."""
    return E * (0.5 / (1 + nu)), E * (nu / ((1 + nu) * (1 - (nu if plane_stress else 2 * nu))))


@dataclass(frozen=True)
class Elastic:
    """Isotropic linear elasticity. `expansion` is the thermal strain for one degree."""

    E: Formula
    nu: Formula
    expansion: Formula | None = None

    @cached_property
    def constants(self) -> dict[str, Expr]:
        parsed = {}
        for name in self.__dataclass_fields__:
            if getattr(self, name) is not None:
                with located(name):
                    parsed[name] = parse(getattr(self, name))
        return parsed

    def requirements(self, plane_stress: bool) -> dict[str, Expr]:
        """What must hold at every point, and an expression that is 1 where it does."""
        E, nu = self.constants["E"], self.constants["nu"]
        return {
            "E must be finite and greater than zero": apply("lt", 0, E) * apply("lt", E, 1e300),
            "nu must be greater than -1 and less than 0.5": apply("lt", -1, nu) * apply("lt", nu, 0.5),
        }

    def response(self, strain: Tensor, plane_stress: bool) -> tuple[Tensor, Expr]:
        """The stress and the strain-energy density for a mechanical strain."""
        moduli = lame_constants(self.constants["E"], self.constants["nu"], plane_stress)
        stress = hooke(strain, *moduli, plane_stress)
        return stress, 0.5 * inner(stress, strain)
