"""Loads and supports. Every value is a number or a formula of the inputs and of x, y and z."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...common.errors import InputError
from ...formulas import ZERO, Expr, Formula, apply, degree, parse
from ...formulas.graph import total
from ..numerics.symbols import COORDINATES
from .materials import Elastic
from .point import IDENTITY, Point, Tensor, inner, length, tensor, vector


def _vector(components: Sequence[Formula], point: Point) -> Tensor:
    if isinstance(components, str) or len(components) != point.dim:
        raise InputError(f"give {point.dim} components, along {' and '.join(COORDINATES[: point.dim])}.")
    return vector([parse(component) for component in components])


def _resultant(components: Sequence[Formula], point: Point) -> Tensor:
    force = _vector(components, point)
    if degree(list(force), COORDINATES):
        raise InputError("a total force cannot depend on x, y or z. Use a traction for a load that varies.")
    return force


@dataclass(frozen=True)
class Support:
    """Holds a boundary, point or region. A component that is not given stays free."""

    on: str
    ux: Formula | None = None
    uy: Formula | None = None

    def components(self) -> dict[int, Expr]:
        held = {i: parse(value) for i, value in enumerate((self.ux, self.uy)) if value is not None}
        if not held:
            raise InputError("a support needs ux, uy or both.")
        return held


@dataclass(frozen=True)
class SurfaceLoad:
    on: str

    def traction(self, point: Point, normal: Tensor, region: str) -> Tensor:
        """Force per area where the outward normal is `normal`. `region` is the whole loaded surface."""
        raise NotImplementedError


@dataclass(frozen=True)
class Traction(SurfaceLoad):
    """Force per area, along the axes."""

    components: Sequence[Formula]

    def traction(self, point: Point, normal: Tensor, region: str) -> Tensor:
        return _vector(self.components, point)


@dataclass(frozen=True)
class Pressure(SurfaceLoad):
    """Pushes on the surface. On `crack` it opens the crack."""

    pressure: Formula

    def traction(self, point: Point, normal: Tensor, region: str) -> Tensor:
        return normal * -parse(self.pressure)


@dataclass(frozen=True)
class Force(SurfaceLoad):
    """A total force, spread evenly over a boundary or shared equally by the nodes of a point."""

    components: Sequence[Formula]

    def traction(self, point: Point, normal: Tensor, region: str) -> Tensor:
        return _resultant(self.components, point) / total(region, point.area)

    def nodal(self, point: Point, count: int) -> Tensor:
        return _resultant(self.components, point) / count


@dataclass(frozen=True)
class Pin(SurfaceLoad):
    """A total force from a pin in a hole: a cosine pressure on the half of the hole that the pin bears on."""

    components: Sequence[Formula]

    def traction(self, point: Point, normal: Tensor, region: str) -> Tensor:
        if point.state == "axisymmetric":
            raise InputError("a pin load needs a plane model. Use a force or a pressure.")
        force = _resultant(self.components, point)
        if sum(component is not ZERO for component in force) <= 1:
            # Only the sign then decides the direction, so the load stays linear and can be superposed.
            direction = vector([c if c is ZERO else apply("where", apply("lt", c, 0), -1, 1) for c in force])
        else:
            direction = force / apply("max", length(force), 1e-300) + vector([apply("eq", length(force), ZERO)])

        def bearing(normal: Tensor) -> Tensor:
            return normal * apply("min", inner(normal, direction), 0)

        # Divide as complex numbers, so that the resultant is exact in size and direction on any mesh.
        x, y, _ = (total(region, component * point.area) for component in bearing(point.normal))
        along, across = (force[0] * x + force[1] * y), (force[1] * x - force[0] * y)
        turn = tensor([[along, -across, 0], [across, along, 0], [0, 0, 0]])
        return turn @ bearing(normal) / (x * x + y * y)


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
    """A stress-free strain. `xy` is the tensor component, half the engineering shear."""

    xx: Formula = 0.0
    yy: Formula = 0.0
    zz: Formula = 0.0
    xy: Formula = 0.0

    def strain(self, material: Elastic) -> Tensor:
        xx, yy, zz, xy = map(parse, (self.xx, self.yy, self.zz, self.xy))
        return tensor([[xx, xy, 0], [xy, yy, 0], [0, 0, zz]])


Load = SurfaceLoad | VolumeLoad
