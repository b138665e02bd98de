"""The description of a cracked part: shape, material, supports and loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..common.errors import InputError, located, unknown
from ..formulas import Expr, Formula, degree, parse, substitute, symbol
from ..meshes import Geometry
from ..meshes.geometry import Detail
from .numerics.symbols import COORDINATES
from .physics.loads import Load, Support
from .physics.materials import Material, RambergOsgood
from .physics.point import STATES, Point

_CHOICES = {"state": STATES, "integration": ("auto", "full", "reduced"), "solver": ("auto", "direct", "multigrid")}


@dataclass(frozen=True, eq=False)
class Part:
    """Any number in a part may be a formula; the names in those formulas are the part's inputs.

    `parameters` sets the geometry's dimensions. `materials` gives named regions a material of their own,
    and `material` fills the rest. `thickness` turns total forces into stresses in a plane model, whose
    `state` is plane strain unless given. `integration` and `solver` are described with the study keys.
    With `contact`, the faces of a crack press on each other without friction where they would overlap.
    With `large_deflection`, the material is Saint Venant and Kirchhoff's, and loads keep their directions.
    """

    geometry: Geometry
    parameters: Mapping[str, Formula] = field(default_factory=dict)
    material: Material | None = None
    loads: Sequence[Load] = ()
    supports: Sequence[Support] = ()
    state: str | None = None
    thickness: Formula = 1.0
    materials: Mapping[str, Material] = field(default_factory=dict)
    integration: str = "auto"
    solver: str = "auto"
    contact: bool = False
    large_deflection: bool = False

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in (None, *choices):
                with located(key):
                    raise unknown(key, getattr(self, key), choices)
        if self.material is None and not self.materials:
            raise InputError("material: is missing. Give at least E and nu.")
        if self.state == "axisymmetric" and self.thickness != 1:
            raise InputError("thickness: an axisymmetric part has none. Remove it; forces act on the whole ring.")
        if any(material.detail for material in self.materials.values()) or (self.detail and self.plastic):
            raise InputError("a microstructure must be the main `material`, and the whole part elastic.")
        if self.large_deflection and (self.plastic or self.contact):
            raise InputError("large_deflection: it works with an elastic material and no contact only.")
        self.dimensions  # noqa: B018 - parsed now, so that mistakes surface here

    @cached_property
    def plastic(self) -> bool:
        return any(isinstance(material, RambergOsgood) for material in (self.material, *self.materials.values()))

    @property
    def nonlinear(self) -> bool:
        return self.plastic or self.contact or self.large_deflection

    @property
    def detail(self) -> Detail | None:
        """Only `material` may ask for any."""
        return self.material.detail if self.material else None

    @property
    def reduced(self) -> bool:
        return self.plastic if self.integration == "auto" else self.integration == "reduced"

    def point(self, dim: int) -> Point:
        """The calculus on a mesh of that many dimensions."""
        if dim == 3 and (self.state not in (None, "solid") or self.thickness != 1):
            key = "state" if self.state not in (None, "solid") else "thickness"
            raise InputError(f"{key}: this part is a solid, and only a plane model has one. Remove it.")
        if dim == 2 and self.state == "solid":
            raise InputError(f"state: this mesh is plane. Choose from: {', '.join(STATES[:3])}.")
        with located("thickness"):
            return Point("solid" if dim == 3 else self.state or "plane_strain", _uniform(self.thickness), dim)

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
