"""Built-in specimens. They need no mesher: each is a graded grid with a rosette at every tip."""

from collections.abc import Callable

from ...common.errors import unknown
from ..geometry import Geometry
from .boundary_layer import BoundaryLayer
from .inclined import InclinedCrack
from .laboratory import CompactTension, ThreePointBend
from .plates import CentreCrack, DoubleEdgeCrack, EdgeCrack

SPECIMENS: dict[str, Callable[[float], Geometry]] = {
    "edge_crack": EdgeCrack,
    "double_edge_crack": DoubleEdgeCrack,
    "centre_crack": CentreCrack,
    "inclined_crack": InclinedCrack,
    "three_point_bend": ThreePointBend,
    "compact_tension": CompactTension,
    "boundary_layer": BoundaryLayer,
}


def specimen(name: str, refinement: float = 1.0) -> Geometry:
    """A built-in specimen by name. `refinement = 2` doubles the elements along every side."""
    if name not in SPECIMENS:
        raise unknown("specimen", name, SPECIMENS)
    return SPECIMENS[name](refinement)
