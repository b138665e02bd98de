"""From dimensions to a cracked mesh."""

from .geometry import Geometry, Placement
from .mesh import Mesh, Tip
from .specimens import specimen

__all__ = ["Geometry", "Mesh", "Placement", "Tip", "specimen"]
