"""From dimensions to a cracked mesh: built-in specimens, gmsh drawings and mesh files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .front import Front
from .geometry import Geometry, Placement
from .mesh import Mesh, Tip
from .specimens import specimen

if TYPE_CHECKING:
    from .drawn.drawing import Drawing
    from .imported.mesh_file import MeshFile

__all__ = ["Drawing", "Front", "Geometry", "Mesh", "MeshFile", "Placement", "Tip", "specimen"]

_LATE = {"Drawing": ".drawn.drawing", "MeshFile": ".imported.mesh_file"}


def __getattr__(name: str) -> Any:
    # These need scipy.sparse, which a built-in specimen should not have to wait for.
    if name in _LATE:
        return getattr(import_module(_LATE[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
