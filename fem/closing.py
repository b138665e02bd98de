"""Finding where the faces of a crack touch, in an elastic part.

Each step solves with the springs that the last one found pressed (a semi-smooth Newton method).
"""

from functools import lru_cache

from ..common.arrays import Array
from ..formulas import apply
from .numerics.forms import Form, integrate
from .numerics.points import State
from .physics.contact import CONTACT, FIRMNESS
from .physics.point import Point, inner
from .system import System

_MOST_STEPS = 40
# Stiff springs let go of one row of points at a step, so soft ones first find roughly where the contact ends.
_STAGES = ((1e-3, 1e-2), (1.0, 1e-8))  # firmness, and the share of the load that may be left unbalanced


@lru_cache(maxsize=8)
def _touching(point: Point) -> Form:
    return Form.of(1, [(CONTACT.region, [apply("lt", 0, inner(point.jump("u"), point.normal)) * point.area])])


def close(system: System, state: State, u: Array, load: float, near: bool = False) -> tuple[Array, bool]:
    """The displacements, and whether they have converged. `near` says that `u` solves a similar problem."""
    equations, factorised, converged = system.equations, None, False
    for firmness, tolerance in _STAGES[near:]:
        seen: list[float] = []
        for _ in range(_MOST_STEPS):
            at = state.plus({FIRMNESS.name: firmness}, u=u)
            forces = system.out_of_balance(equations.work, at)[0] * equations.supports.free
            if converged := bool(factorised and abs(forces).sum() <= tolerance * load):
                break
            area = integrate(_touching(equations.point), equations.regions, at).values.item()
            if factorised != (springs := (area, firmness * bool(area))):
                if area in seen:
                    break  # it has come round in a circle, which only a line search will leave
                system.factorise(at)
                factorised, seen = springs, [*seen, area]
            u = u + system.displacements(forces[None], rough=True)[0]
    return u, converged
