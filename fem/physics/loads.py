"""Loads and supports. Every value is a number or a formula of the inputs and of x, y and z."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...common.errors import InputError
from ...formulas import ONE, ZERO, Expr, Formula, apply, degree, parse
from ...formulas.graph import total
from ..numerics.symbols import COORDINATES
from .materials import Elastic
from .point import IDENTITY, Point, Tensor, cross, inner, length, tensor, vector
from .zone import at_position


def _vector(components: Sequence[Formula], point: Point) -> Tensor:
    if isinstance(components, str) or len(components) != point.dim:
        raise InputError(f"give {point.dim} components, along {' and '.join(COORDINATES[: point.dim])}.")
    return vector([parse(component) for component in components])


def _uniform(resultant: Tensor) -> Tensor:
    if degree(list(resultant), COORDINATES):
        raise InputError("a total force or moment cannot depend on x, y or z. Use a traction for a load that varies.")
    return resultant


def _resultant(components: Sequence[Formula], point: Point) -> Tensor:
    return _uniform(_vector(components, point))


def check_mirrored(load: Tensor, odd: Sequence[int], mirrors: Sequence[int]) -> Tensor:
    """A mirror reverses the components `odd`, so they must vary across it or be zero."""
    for axis in odd:
        if load[axis] is not ZERO and not degree([load[axis]], [COORDINATES[mirror] for mirror in mirrors]):
            raise InputError(f"its {COORDINATES[axis]} component is not symmetric, so remove `symmetry`.")
    return load


@dataclass(frozen=True)
class Surface:
    """A loaded region, and the axes across which it goes on into the mirror image of the mesh."""

    region: str
    mirrors: tuple[int, ...] = ()

    def total(self, point: Point, integrand: Callable[[Tensor, Tensor], Tensor | Expr]) -> Tensor:
        """The integral over the whole surface of a function of position and normal."""
        images = product(*((1, -1) if axis in self.mirrors else (1,) for axis in range(3)))
        summed = sum(np.array(integrand(point.position * signs, point.normal * signs)) for signs in images)
        return np.vectorize(lambda part: total(self.region, part * point.area), otypes=[object])(summed)[()]


@dataclass(frozen=True)
class Support:
    """Holds a boundary, point or region. A component that is not given stays free."""

    on: str
    ux: Formula | None = None
    uy: Formula | None = None
    uz: Formula | None = None

    def components(self, dim: int) -> dict[int, Expr]:
        held = {i: parse(value) for i, value in enumerate((self.ux, self.uy, self.uz)) if value is not None}
        if not held or max(held) >= dim:
            raise InputError("a support needs ux, uy or both; in a solid, and only there, it may have uz.")
        return held


@dataclass(frozen=True)
class SurfaceLoad:
    on: str

    def traction(self, point: Point, normal: Tensor, surface: Surface) -> Tensor:
        """Force per area where the outward normal is `normal`. `surface` is all that the load acts on."""
        raise NotImplementedError

    def at_tip(self, point: Point, normal: Tensor, surface: Surface, position: Tensor) -> Tensor:
        return at_position(self.traction(point, normal, surface), position)


@dataclass(frozen=True)
class Traction(SurfaceLoad):
    """Force per area, along the axes."""

    components: Sequence[Formula]

    def traction(self, point: Point, normal: Tensor, surface: Surface) -> Tensor:
        return check_mirrored(_vector(self.components, point), surface.mirrors, surface.mirrors)


@dataclass(frozen=True)
class Pressure(SurfaceLoad):
    """Pushes on the surface. On `crack` it opens the crack."""

    pressure: Formula

    def traction(self, point: Point, normal: Tensor, surface: Surface) -> Tensor:
        return normal * -parse(self.pressure)


@dataclass(frozen=True)
class Force(SurfaceLoad):
    """A total force, spread evenly over a boundary or shared equally by the nodes of a point."""

    components: Sequence[Formula]

    def traction(self, point: Point, normal: Tensor, surface: Surface) -> Tensor:
        force = check_mirrored(_resultant(self.components, point), surface.mirrors, surface.mirrors)
        return force / surface.total(point, lambda *_: ONE)

    def nodal(self, point: Point, count: int) -> Tensor:
        return _resultant(self.components, point) / count


@dataclass(frozen=True)
class Pin(SurfaceLoad):
    """A total force from a pin in a hole: a cosine pressure on the half of the hole that the pin bears on."""

    components: Sequence[Formula]

    def traction(self, point: Point, normal: Tensor, surface: Surface) -> Tensor:
        if point.state == "axisymmetric":
            raise InputError("a pin load is not axisymmetric. Use a force or a pressure.")
        force = _resultant(self.components, point)
        if all(component is ZERO for component in force):
            return force
        if sum(component is not ZERO for component in force) == 1:
            # Only the sign then decides the direction, so the load stays linear and can be superposed.
            direction = vector([c if c is ZERO else apply("where", apply("lt", c, 0), -1, 1) for c in force])
        else:
            direction = force / apply("max", length(force), 1e-300) + vector([apply("eq", length(force), ZERO)])

        def bearing(normal: Tensor) -> Tensor:
            return normal * apply("min", inner(normal, direction), 0)

        # Turned and scaled, so that the resultant is exact in size and direction on any mesh.
        found = surface.total(point, lambda _, normal: bearing(normal))
        turn = IDENTITY * inner(force, found) + np.outer(force, found) - np.outer(found, force)
        return turn @ bearing(normal) / inner(found, found)


@dataclass(frozen=True)
class Moment(SurfaceLoad):
    """A total moment, as a traction that grows linearly from the boundary's centroid. In a plane it is about z."""

    components: Sequence[Formula] | Formula

    def traction(self, point: Point, normal: Tensor, surface: Surface) -> Tensor:
        if point.state == "axisymmetric":
            raise InputError("a moment is not axisymmetric. Use a traction.")
        given = self.components if isinstance(self.components, list | tuple) else [self.components]
        if len(given) != (3 if point.dim == 3 else 1):
            raise InputError("a moment is one number in a plane, and has components about x, y and z in a solid.")
        moment = _uniform(tensor([*map(parse, [0, 0, *given][-3:])]))
        check_mirrored(moment, [axis for axis in range(3) if set(surface.mirrors) - {axis}], surface.mirrors)
        centre = surface.total(point, lambda position, _: position) / surface.total(point, lambda *_: ONE)
        spread = surface.total(point, lambda position, _: np.outer(position - centre, position - centre))
        inertia = IDENTITY * spread.trace() - spread
        if point.dim == 2:
            return cross(moment / inertia[2, 2], point.position - centre)
        cofactors = np.array([cross(inertia[j - 2], inertia[j - 1]) for j in range(3)])
        return cross(cofactors @ moment / inner(cofactors[0], inertia[0]), point.position - centre)


@dataclass(frozen=True, kw_only=True)
class VolumeLoad:
    """Acts in the region `on`, or everywhere."""

    on: str | None = None

    def force(self, point: Point) -> Tensor:
        return vector([0])

    def strain(self, material: Elastic) -> Tensor:
        return IDENTITY * ZERO


@dataclass(frozen=True)
class BodyForce(VolumeLoad):
    """Force per volume."""

    components: Sequence[Formula]

    def force(self, point: Point) -> Tensor:
        return _vector(self.components, point)


@dataclass(frozen=True)
class Temperature(VolumeLoad):
    """The change from the temperature at which the part is free of stress."""

    change: Formula

    def strain(self, material: Elastic) -> Tensor:
        if "expansion" not in material.constants:
            raise InputError("a temperature needs the material's coefficient of thermal `expansion`.")
        return IDENTITY * (material.constants["expansion"] * parse(self.change))


@dataclass(frozen=True)
class Eigenstrain(VolumeLoad):
    """A stress-free strain. `xy`, `xz` and `yz` are tensor components, half the engineering shears."""

    xx: Formula = 0.0
    yy: Formula = 0.0
    zz: Formula = 0.0
    xy: Formula = 0.0
    xz: Formula = 0.0
    yz: Formula = 0.0

    def strain(self, material: Elastic) -> Tensor:
        xx, yy, zz, xy, xz, yz = map(parse, (self.xx, self.yy, self.zz, self.xy, self.xz, self.yz))
        return tensor([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


Load = SurfaceLoad | VolumeLoad
