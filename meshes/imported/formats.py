"""Reading a mesh file by its kind: gmsh's own by gmsh, Abaqus decks by us, and the rest by meshio."""

import io
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, located
from ...common.files import decode, read_bytes
from ..draft import lookup
from ..elements import ELEMENTS
from ..gmsh_session import first_error, gmsh_model, physical_groups
from .abaqus import MAX_BYTES, read_abaqus
from .contents import Contents
from .solid_cells import KINDS

_MESHIO_CELLS = (
    "triangle",
    "quad",
    "triangle6",
    "quad8",
    "quad9",
    "tetra",
    "tetra10",
    "wedge",
    "pyramid",
    "hexahedron",
    "hexahedron20",
)


def read_contents(path: Path) -> Contents:
    if path.suffix.lower() == ".inp":
        return read_abaqus(path)
    content = read_bytes(path, MAX_BYTES)
    with located(path):
        if path.suffix.lower() == ".msh" and b"$MeshFormat" in content[:4000].replace(b"\0", b""):
            return _read_gmsh(content)
        return _read_meshio(path)


def _read_gmsh(content: bytes) -> Contents:
    header = content[:4000].replace(b"\0", b"").partition(b"$MeshFormat")[2].split()
    if header[1:2] != [b"1"]:
        content = "".join(f"{line.strip()}\n" for line in decode(content).split("\n") if line.strip()).encode()
    # gmsh runs anything that does not start like a mesh as a script, and reads a cut file without complaint.
    if not content.startswith(b"$MeshFormat") or b"$EndElements" not in content:
        raise InputError("the mesh is truncated or damaged: it should run from $MeshFormat to $EndElements.")
    with tempfile.TemporaryDirectory(prefix="fractura-") as folder, gmsh_model() as gmsh:
        Path(folder, "mesh.msh").write_bytes(content)
        try:
            gmsh.merge(str(Path(folder, "mesh.msh")))
            error = first_error(gmsh)
        except Exception as raised:
            error = first_error(gmsh) or str(raised)
        if error:
            raise InputError(f"the mesh is truncated or damaged; gmsh says: {error.replace(folder, '')}")
        return _from_gmsh(gmsh)


def _from_gmsh(gmsh: Any) -> Contents:
    mesh = gmsh.model.mesh
    tags, coordinates, _ = mesh.getNodes()

    def rows(count: int, nodes: Any) -> Any:
        return lookup(tags, np.arange(len(tags)), nodes).reshape(count, -1)

    top = 3 if len(mesh.getElements(3)[0]) else 2
    kinds, cell_tags, cell_nodes = mesh.getElements(top)
    if any(mesh.getElementProperties(kind)[2] > 2 for kind in kinds):
        raise InputError("it has elements of order three or more. Save it with order one or two.")
    blocks = [
        rows(len(own), nodes)[:, _our_order(mesh, kind)] for kind, own, nodes in zip(kinds, cell_tags, cell_nodes)
    ]
    contents = Contents(coordinates.reshape(-1, 3), blocks, dim=top)
    every = np.concatenate([*cell_tags, np.zeros(0, dtype=np.uint64)])
    for dim in range(top + 1):
        for name, entities in physical_groups(gmsh, dim).items():
            found = [block for entity in entities for block in zip(*mesh.getElements(dim, entity))]
            if found and dim == top:
                contents.cell_sets[name] = np.flatnonzero(np.isin(every, np.concatenate([own for _, own, _ in found])))
            elif found and dim == top - 1:
                sides = [rows(len(own), nodes)[:, : mesh.getElementProperties(kind)[5]] for kind, own, nodes in found]
                contents.edge_sets[name] = np.vstack([_padded(corners, top) for corners in sides])
            elif found:
                contents.node_sets[name] = np.concatenate([rows(1, nodes)[0] for _, _, nodes in found])
    return _without_repeats(contents)


def _padded(corners: Array, dim: int) -> Array:
    return np.pad(corners, ((0, 0), (0, 2 * dim - 2 - corners.shape[1])), constant_values=-1)


def _our_order(mesh: Any, kind: int) -> Any:
    """gmsh lists a solid's midside nodes in an order of its own, which their reference positions tell."""
    _, dim, order, count, positions, corners = mesh.getElementProperties(kind)
    if dim < 3 or order == 1:
        return slice(None)
    positions = np.reshape(positions, (-1, 3))
    middles = positions[np.array(ELEMENTS[KINDS[count]].edges)].mean(axis=1)
    return [*range(corners), *np.linalg.norm(middles[:, None] - positions, axis=2).argmin(axis=1)]


def _without_repeats(contents: Contents) -> Contents:
    """Format 2 lists an element once for each physical group that it is in."""
    numbers: list[Array] = [np.zeros(0, dtype=int)]
    blocks: list[Array] = []
    for block in contents.blocks:
        _, first, number = np.unique(block, axis=0, return_index=True, return_inverse=True)
        numbers.append(number + sum(map(len, blocks)))
        blocks.append(block[first])
    contents.blocks = blocks
    contents.cell_sets = {name: np.unique(np.concatenate(numbers)[cells]) for name, cells in contents.cell_sets.items()}
    return contents


def _read_meshio(path: Path) -> Contents:
    import meshio

    said = io.StringIO()
    try:
        # meshio prints its complaints and then exits the program.
        with redirect_stdout(said), redirect_stderr(said):
            mesh = meshio.read(path)
    except (Exception, SystemExit) as error:
        reason = " ".join((said.getvalue() or str(error) or type(error).__name__).split())[:200]
        raise InputError(
            f"it cannot be read as a mesh ({reason}). Is it complete, and does its ending match its format?"
        ) from None
    top = 3 if any(block.dim == 3 for block in mesh.cells) else 2
    if odd := {block.type for block in mesh.cells if block.dim == top} - set(_MESHIO_CELLS):
        raise InputError(f"it has elements of type {', '.join(odd)}. Use {', '.join(_MESHIO_CELLS)}.")
    blocks = [block.data.astype(int) for block in mesh.cells if block.dim == top]
    contents = Contents(np.asarray(mesh.points, dtype=float), blocks, dim=top)
    contents.node_sets = {name: np.asarray(nodes, dtype=int) for name, nodes in mesh.point_sets.items()}
    sets = {name: members for name, members in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    for key, labels in mesh.cell_data.items():
        values = np.unique(np.concatenate([np.ravel(part) for part in labels]))
        if values.dtype.kind in "iu" and len(values) <= 200 and key != "gmsh:geometrical" and labels[0].ndim == 1:
            sets |= {f"{key.rpartition(':')[2]}_{v}": [np.flatnonzero(part == v) for part in labels] for v in values}
    for name, members in sets.items():
        first = 0
        for block, chosen in zip(mesh.cells, members):
            chosen = np.asarray([] if chosen is None else chosen, dtype=int)
            target, found = contents.node_sets, block.data[chosen].ravel()
            if block.dim == top:
                target, found = contents.cell_sets, first + chosen
            elif block.dim == top - 1:
                corners = 2 if top == 2 else 3 if block.type.startswith("triangle") else 4
                target, found = contents.edge_sets, _padded(block.data[chosen, :corners].astype(int), top)
            if len(found):
                target[name] = np.concatenate([target.get(name, found[:0]), found]).astype(int)
            first += len(block) * (block.dim == top)
    return contents
