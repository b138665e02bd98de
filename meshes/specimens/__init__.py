"""Built-in specimens. They need no mesher: each is a graded grid with a rosette at every tip."""

from collections.abc import Callable

from ...common.errors import unknown
from ..geometry import Geometry, mirror_axes
from .beam import Beam
from .boundary_layer import BoundaryLayer
from .elliptical import BuriedEllipse, SurfaceCrack
from .inclined import InclinedCrack
from .laboratory import CompactTension, ThreePointBend
from .plates import CentreCrack, DoubleEdgeCrack, EdgeCrack
from .swept import EdgeCrackedBlock, Pipe

SOLIDS: dict[str, Callable[..., Geometry]] = {
    "edge_cracked_block": EdgeCrackedBlock,
    "pipe": Pipe,
    "surface_crack": SurfaceCrack,
    "buried_ellipse": BuriedEllipse,
}
SPECIMENS: dict[str, Callable[[float], Geometry]] = {
    "edge_crack": EdgeCrack,
    "double_edge_crack": DoubleEdgeCrack,
    "centre_crack": CentreCrack,
    "inclined_crack": InclinedCrack,
    "three_point_bend": ThreePointBend,
    "compact_tension": CompactTension,
    "boundary_layer": BoundaryLayer,
    "beam": Beam,
    **SOLIDS,
}


def specimen(name: str, refinement: float = 1.0, symmetry: str = "") -> Geometry:
    """A built-in specimen by name. `refinement = 2` doubles the elements along every side.

    `symmetry` names the axes across which only half of a solid one is meshed, as in "xy".
    """
    if name not in SPECIMENS:
        raise unknown("specimen", name, SPECIMENS)
    if name in SOLIDS:
        return SOLIDS[name](refinement, symmetry=symmetry)
    mirror_axes(symmetry, "")
    return SPECIMENS[name](refinement)
