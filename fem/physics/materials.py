"""Materials. Each constant is a number or a formula of the inputs and of x, y and z."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from ...common.errors import located
from ...formulas import Expr, Formula, apply, parse, symbol
from ...meshes.geometry import Detail
from ...meshes.mesh import Mesh
from .point import IDENTITY, IN_PLANE, Tensor, inner

# The solver turns this down to 0 for an elastic first guess.
YIELDING = symbol("solver:yielding")


def hooke(strain: Tensor, shear: Expr, lame: Expr, plane_stress: bool) -> Tensor:
    identity = IN_PLANE if plane_stress else IDENTITY
    strain = IN_PLANE @ strain @ IN_PLANE if plane_stress else strain
    return identity * (lame * strain.trace()) + strain * (2 * shear)


def lame_constants(E: Expr, nu: Expr, plane_stress: bool) -> tuple[Expr, Expr]:
    """The shear modulus and Lame's first constant, the latter reduced for plane stress."""
    return E * (0.5 / (1 + nu)), E * (nu / ((1 + nu) * (1 - (nu if plane_stress else 2 * nu))))


class Material(ABC):
    """`detail` is what it asks of the mesh. One that does is uniform only within `detail.tip` of a tip."""

    @property
    def detail(self) -> Detail | None:
        return None

    @abstractmethod
    def on(self, mesh: Mesh, state: str) -> "Elastic":
        """Its constants on that mesh, as formulas."""


@dataclass(frozen=True)
class Elastic(Material):
    """Isotropic linear elasticity. `expansion` is the thermal strain for one degree."""

    E: Formula
    nu: Formula
    expansion: Formula | None = None

    def on(self, mesh: Mesh, state: str) -> "Elastic":
        return self

    @cached_property
    def constants(self) -> dict[str, Expr]:
        parsed = {}
        for name in self.__dataclass_fields__:
            if getattr(self, name) is not None:
                with located(name):
                    parsed[name] = parse(getattr(self, name))
        return parsed

    def requirements(self) -> dict[str, Expr]:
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


@dataclass(frozen=True, kw_only=True)
class RambergOsgood(Elastic):
    """Deformation plasticity (Rahman 2006, eq. 18): strain = stress/E + alpha (sigma0/E) (stress/sigma0)^n."""

    sigma0: Formula
    alpha: Formula
    n: Formula

    def requirements(self) -> dict[str, Expr]:
        sigma0, alpha, n = (self.constants[name] for name in ("sigma0", "alpha", "n"))
        return super().requirements() | {
            "sigma0 must be greater than zero": apply("lt", 0, sigma0),
            "alpha cannot be negative": apply("le", 0, alpha),
            "n must be between 1 and 50": apply("le", 1, n) * apply("le", n, 50),
        }

    def response(self, strain: Tensor, plane_stress: bool) -> tuple[Tensor, Expr]:
        """At each point it is an elastic material with its own bulk modulus and a secant shear modulus."""
        E, nu, sigma0, alpha, n = (self.constants[name] for name in ("E", "nu", "sigma0", "alpha", "n"))
        shear, bulk = E * (0.5 / (1 + nu)), E / (3 - 6 * nu)
        if plane_stress:
            # The thickness strain depends on the secant modulus, so it is solved for along with that.
            strain = IN_PLANE @ strain @ IN_PLANE
            deviator, thinning = strain - IN_PLANE * (0.5 * strain.trace()), 1.5 * strain.trace() ** 2
        else:
            deviator, thinning = strain - IDENTITY * (strain.trace() * (1 / 3)), 0 * E
        unit, relief = 6 * (shear / sigma0) ** 2, 4 * shear / (3 * bulk)
        distortion = inner(deviator, deviator)
        # The tiny term keeps the slope finite at no strain when n is below 3.
        plastic = apply(
            "softening", 3 * shear * alpha * YIELDING / E, n, unit * distortion + 1e-40, unit * thinning, relief
        )
        share = 1 / (1 + plastic)
        secant = shear * share
        lame = bulk - secant * (2 / 3)
        stress = hooke(strain, secant, 2 * lame * secant / (lame + 2 * secant) if plane_stress else lame, plane_stress)
        flow_work = 2 * secant * (distortion + thinning / (1 + relief * share) ** 2) * (plastic * share)
        return stress, 0.5 * inner(stress, strain) + (n / (n + 1) - 0.5) * flow_work
