"""The tip frame, and the auxiliary fields that pick each K, and T, out of the interaction integral."""

import math
from functools import cached_property

import numpy as np

from ...formulas import Expr, apply
from ...formulas.graph import total
from ..numerics.symbols import cell_symbol
from .materials import lame_constants
from .point import IN_PLANE, Tensor, cross, inner, length, vector
from .zone import Zone, at_position

AT_TIP = cell_symbol("tip")


class TipFrame:
    """Axis 1 points ahead of the tip and axis 2 to its left. The constants are those of the material there.

    In a solid, `position` and `ahead` are the fields F and A: the nearest point of the front, and axis 1 there.
    """

    def __init__(self, zone: Zone) -> None:
        self.zone, point = zone, zone.point
        self.solid = point.dim == 3

        def picked(region: str, weight: str) -> Tensor:
            return vector([total(region, cell_symbol(weight) * x) for x in point.position])

        if self.solid:
            normal = cross(picked("plane", "first"), picked("plane", "second"))
            self.position, self.ahead, self.across = point.field("F"), point.field("A"), normal / length(normal)
        else:
            heading = picked("tip", "heading")
            self.position, self.ahead = picked("tip", "tip"), heading / length(heading)
            self.across = vector([-self.ahead[1], self.ahead[0]])
        self.along = cross(self.ahead, self.across)
        constants = zone.material.constants
        E, self.nu = at_position([constants["E"], constants["nu"]], self.position)
        self.shear, self.lame = lame_constants(E, self.nu, zone.plane_stress)
        self.modulus = E if zone.plane_stress else E / (1 - self.nu * self.nu)
        self.kappa = (3 - self.nu) / (1 + self.nu) if zone.plane_stress else 3 - 4 * self.nu

    @cached_property
    def free_strain(self) -> Tensor:
        """The in-plane strain that would leave the tip free of in-plane stress."""
        eigenstrain = at_position(self.zone.eigenstrain, self.position)
        if self.solid:
            # Only a strain that is the same all along the front is the gradient of a displacement.
            mean = np.vectorize(lambda part: total("tip", cell_symbol("share") * part), otypes=[object])
            return mean(eigenstrain)
        held = eigenstrain[2, 2]
        if self.zone.point.state == "axisymmetric":
            held = held - total("tip", AT_TIP * self.zone.point.field("u")[0]) / self.position[0]
        return IN_PLANE @ eigenstrain @ IN_PLANE + IN_PLANE * (0 if self.zone.plane_stress else self.nu * held)

    @cached_property
    def root(self) -> tuple[Expr, Expr]:
        """The complex square root of the position in the tip frame.

        Each cell brings half its own polar angle, and the branch is taken about that. The cut therefore
        follows the crack, however it curves.
        """
        offset = self.zone.point.position - self.position
        x1, x2 = inner(offset, self.ahead), inner(offset, self.across)
        c, s = cell_symbol("cos"), cell_symbol("sin")
        cos, sin = c * c - s * s, 2 * c * s
        real = apply("sqrt", 0.5 * (length(vector([x1, x2]) if self.solid else offset) + x1 * cos + x2 * sin))
        imaginary = (x2 * cos - x1 * sin) * (0.5 / real)
        return real * c - imaginary * s, real * s + imaginary * c

    @cached_property
    def root_slopes(self) -> dict[Expr, Tensor]:
        """With the frame held still."""
        c, s = self.root
        half = 0.5 / (c * c + s * s)
        still = dict.fromkeys([*self.position, *self.ahead], vector([0])) if self.solid else {}
        return still | {c: (self.ahead * c + self.across * s) * half, s: (self.across * c - self.ahead * s) * half}

    def auxiliary_fields(self) -> dict[str, Tensor]:
        """Displacements scaled so that the interaction integral with each is that quantity itself.

        Those for K are Williams's (1957). That for T is Michell's for a point force along the crack.
        """
        c, s = self.root
        radius, kappa = c * c + s * s, self.kappa
        cos, sin = (c * c - s * s) / radius, 2 * c * s / radius
        williams = self.modulus / (4 * self.shear * math.sqrt(2 * math.pi))
        michell = -self.modulus / (8 * math.pi * self.shear)
        local = {
            "K_I": (c * (kappa - cos), s * (kappa - cos), williams),
            "K_II": (s * (kappa + 2 + cos), c * (2 - kappa - cos), williams),
            "T": (
                (kappa + 1) * apply("log", radius) + 2 * sin * sin,
                2 * (kappa - 1) * apply("atan2", s, c) - 2 * sin * cos,
                michell,
            ),
        }
        fields = {name: self.ahead * k * u1 + self.across * k * u2 for name, (u1, u2, k) in local.items()}
        if self.solid:
            del fields["T"]
            fields["K_III"] = self.along * (s * math.sqrt(2 / math.pi))
        return fields
