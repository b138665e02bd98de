"""The description of a cracked part: shape, material, supports and loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..common.errors import InputError, located, unknown
from ..formulas import Expr, Formula, degree, parse, substitute, symbol
from ..meshes import Geometry
from .numerics.symbols import COORDINATES
from .physics.loads import Load, Support
from .physics.materials import Elastic, RambergOsgood
from .physics.point import STATES, Point


@dataclass(frozen=True, eq=False)
class Part:
    """Any number in a part may be a formula; the names in those formulas are the part's inputs.

    `parameters` sets the geometry's dimensions. `materials` gives named regions a material of their own,
    and `material` fills the rest. `thickness` turns total forces into stresses in a plane model.
    """

    geometry: Geometry
    parameters: Mapping[str, Formula] = field(default_factory=dict)
    material: Elastic | None = None
    loads: Sequence[Load] = ()
    supports: Sequence[Support] = ()
    state: str = "plane_strain"
    thickness: Formula = 1.0
    materials: Mapping[str, Elastic] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.state not in STATES:
            with located("state"):
                raise unknown("state", self.state, STATES)
        if self.material is None and not self.materials:
            raise InputError("material: is missing. Give at least E and nu.")
        if self.state == "axisymmetric" and self.thickness != 1:
            raise InputError("thickness: an axisymmetric part has none. Remove it; forces act on the whole ring.")
        self.dimensions, self.point  # noqa: B018 - parsed now, so that mistakes surface here

    @cached_property
    def plastic(self) -> bool:
        return any(isinstance(material, RambergOsgood) for material in (self.material, *self.materials.values()))

    @cached_property
    def point(self) -> Point:
        with located("thickness"):
            return Point(self.state, _uniform(self.thickness))

    @cached_property
    def dimensions(self) -> dict[str, Expr]:
        """The geometry's dimensions as expressions of the inputs."""
        known = self.geometry.parameters
        given = {}
        for name, formula in self.parameters.items():
            with located(f"parameters.{name}"):
                if name not in known:
                    raise unknown("parameter", name, known)
                given[name] = _uniform(formula)
        for name, default in known.items():
            if name not in given:
                if default is None:
                    raise InputError(f"parameters: '{name}' is missing. This shape has {', '.join(known)}.")
                if not self.geometry.keeps_defaults:
                    given[name] = substitute([parse(default)], {symbol(n): e for n, e in given.items()})[0]
        return {name: given[name] for name in known if name in given}


def _uniform(formula: Formula) -> Expr:
    expression = parse(formula)
    if degree([expression], COORDINATES):
        raise InputError("this cannot depend on x, y or z: they are coordinates. Rename the variable.")
    return expression
