"""Meshes and fields for ParaView. meshio cannot hold quadratic wedges or pyramids, so the file is written here."""

import base64
import os
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.files import write_text
from ...fem import Solution

_TYPES = {"triangle6": 22, "quad8": 23, "tetra10": 24, "hexahedron20": 25, "wedge15": 26, "pyramid13": 27}


def _array(name: str, values: Array, kind: str = "Float64") -> str:
    content = values.astype({"Float64": "<f8", "Int64": "<i8", "UInt8": "u1"}[kind]).tobytes()
    text = base64.b64encode(len(content).to_bytes(8, "little") + content).decode()
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    return f'<DataArray type="{kind}" Name="{name}"{components} format="binary">{text}</DataArray>\n'


def write_vtu(solution: Solution, path: str | os.PathLike[str]) -> None:
    """The mesh with its displacement and nodal stresses. The nodes of a crack front also have its K and J."""
    mesh = solution.mesh
    nodes, displacement = (np.pad(v, ((0, 0), (0, 3 - mesh.dim))) for v in (mesh.nodes, solution.displacement))
    fields = {"displacement": displacement} | {f"stress_{name}": values for name, values in solution.stress.items()}
    for front in mesh.fronts:
        table, corners = solution.fronts[front.name], front.shares(mesh.nodes)
        shares = np.interp(np.arange(len(front.nodes)) / 2, np.arange(len(corners)), corners)
        for name in solution.equations.quantities:
            along = np.interp(shares, table["share"], table[name], period=1 if front.closed else None)
            fields.setdefault(name, np.zeros(len(nodes)))[front.nodes] = along
    counts = [len(cells) for cells in mesh.cells.values()]
    write_text(
        Path(path),
        '<?xml version="1.0"?>\n'
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(nodes)}" NumberOfCells="{mesh.cell_count}">\n'
        f"<Points>{_array('Points', nodes)}</Points>\n<Cells>"
        + _array("connectivity", np.concatenate([cells.ravel() for cells in mesh.cells.values()]), "Int64")
        + _array("offsets", np.cumsum(np.repeat([cells.shape[1] for cells in mesh.cells.values()], counts)), "Int64")
        + _array("types", np.repeat([_TYPES[kind] for kind in mesh.cells], counts), "UInt8")
        + f"</Cells>\n<PointData>{''.join(_array(name, values) for name, values in fields.items())}</PointData>\n"
        "</Piece></UnstructuredGrid>\n</VTKFile>\n",
    )
