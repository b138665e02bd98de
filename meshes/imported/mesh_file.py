"""A mesh from a file, as a geometry."""

import os
from collections.abc import Collection
from pathlib import Path

from ...common.errors import FracturaError, InputError
from ..geometry import Dimensions, Geometry, Placement, check_refinement
from .contents import to_draft
from .formats import read_contents
from .plane import PlaneMesh
from .solid import SolidMesh
from .solid_cells import to_solid


class MeshFile(Geometry):
    """A .msh or .inp file, or any that meshio reads. In a plane, each doubling of `refinement` splits cells in four.

    The dimension `extension` moves every tip or front ahead by that length, and `extension_<name>` moves one.
    """

    def __init__(self, path: str | os.PathLike[str], refinement: float = 1.0) -> None:
        self.refinement, contents = check_refinement(refinement), read_contents(Path(path))
        try:
            self._read = (
                SolidMesh(*to_solid(contents)).remade(refinement, False)
                if contents.dim == 3
                else PlaneMesh(to_draft(contents), refinement)
            )
        except FracturaError as error:
            raise InputError(f"{path}: {error}") from None
        self.mesh, self.parameters = self._read.mesh, self._read.parameters

    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        return self._read.place(values, reference)

    def identity(self) -> str:
        return self.mesh.identity()

    def keeping(self, places: Collection[str]) -> Geometry:
        return self._read.keeping(places)

    def remade(self, refinement: float, focused: bool) -> Geometry:
        return self._read.remade(refinement, focused)
