"""Meshes and fields for ParaView."""

import os
from pathlib import Path

import meshio
import numpy as np

from ...common.files import replacing
from ...fem import Solution


def write_vtu(solution: Solution, path: str | os.PathLike[str]) -> None:
    """The mesh with its displacement and nodal stresses."""
    mesh = solution.mesh
    nodes, displacement = (np.pad(v, ((0, 0), (0, 3 - v.shape[1]))) for v in (mesh.nodes, solution.displacement))
    fields = {"displacement": displacement} | {f"stress_{name}": values for name, values in solution.stress.items()}
    with replacing(Path(path)) as scratch:
        meshio.Mesh(nodes, list(mesh.cells.items()), point_data=fields).write(scratch, file_format="vtu")
