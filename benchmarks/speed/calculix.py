"""Our mesh, material and loads as a CalculiX job."""

import os
import re
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from fractura import fem
from fractura.common.arrays import Array
from fractura.fem.numerics.forms import integrate, placed
from fractura.fem.numerics.points import PointProgram
from fractura.formulas import value_of

_TYPES = {"quad8": "{}8{}", "triangle6": "{}6", "hexahedron20": "{}20{}", "wedge15": "{}15"}
_FAMILIES = {"plane_strain": "CPE", "plane_stress": "CPS", "solid": "C3D"}

# CalculiX's deformation plasticity is a finite-strain theory, which stalls at a blunting tip. A stiffer
# material has the same stresses and proportionally smaller strains, so it poses the small-strain problem.
_STIFFER = 1000


def _lines(rows: Iterable[Iterable[object]]) -> str:
    """A line holds at most sixteen entries."""
    words = ([f"{v:.12g}" if isinstance(v, float) else str(v) for v in row] for row in rows)
    return "".join(",\n".join(", ".join(row[k : k + 16]) for k in range(0, len(row), 16)) + "\n" for row in words)


def _graded(solution: fem.Solution) -> str:
    """CalculiX has no fields of moduli, so each element takes the mean of ours, to three figures."""
    mesh, (zone,) = solution.mesh, solution.equations.zones.values()
    program, text = PointProgram(placed([zone.material.constants[key] for key in ("E", "nu")])), ""
    number = {
        tuple(cell): k for _, numbers, cells in mesh.blocks() for k, cell in zip(numbers.tolist(), cells.tolist())
    }
    sets: dict[str, list[int]] = {}
    for patch in solution.equations.regions["zone 0"]:
        means = program.run(patch, solution.state, {})[0].reshape(2, -1, patch.nodes.shape[1]).mean(axis=1)
        for cell, E, nu in zip(patch.nodes.T.tolist(), *means):
            sets.setdefault(f"{_STIFFER * E:.2e}, {nu:.2f}", []).append(number[tuple(cell)] + 1)
    for k, (constants, cells) in enumerate(sets.items()):
        text += f"*ELSET, ELSET=S{k}\n{_lines([cells])}*MATERIAL, NAME=M{k}\n*ELASTIC\n{constants}\n"
        text += f"*SOLID SECTION, ELSET=S{k}, MATERIAL=M{k}\n"
    return text


def _material(solution: fem.Solution, values: Mapping[str, float]) -> str:
    part = solution.equations.part
    if not isinstance(part.material, fem.Elastic):
        return _graded(solution)
    keys = ("E", "nu", "sigma0", "n", "alpha")[: 5 if part.plastic else 2]
    constants = value_of([part.material.constants[key] for key in keys], values)[:, 0].tolist()
    constants[0] *= _STIFFER
    law = "*DEFORMATION PLASTICITY" if part.plastic else "*ELASTIC"
    return f"*MATERIAL, NAME=M\n{law}\n{_lines([constants])}*SOLID SECTION, ELSET=PART, MATERIAL=M\n"


def write_deck(solution: fem.Solution, values: Mapping[str, float], path: Path, solver: str = "SPOOLES") -> None:
    """The loads go in as the nodal forces that we use. Free rigid motion is held where we hold it."""
    mesh, equations = solution.mesh, solution.equations
    part, supports = equations.part, equations.supports
    text = "*NODE, NSET=ALL\n" + _lines([k, *node] for k, node in enumerate(mesh.nodes.round(11).tolist(), 1))
    for kind, numbers, cells in mesh.blocks():
        name = _TYPES[kind].format(_FAMILIES[equations.point.state], "R" * part.reduced)
        text += f"*ELEMENT, TYPE={name}, ELSET=PART\n" + _lines(np.column_stack([numbers, cells]) + 1)
    text += _material(solution, values) + "1.\n" * (mesh.dim == 2)
    held = [*np.argwhere(~supports.free), *zip(*supports.springs(supports.free_motions(mesh.nodes)))]
    text += "*BOUNDARY\n" + _lines([node + 1, axis + 1] for axis, node in held)
    at_rest = solution.state.plus(u=0 * solution.state.fields["u"])
    forces = -integrate(equations.work, equations.regions, at_rest, {"v": mesh.dim}).by_field["v"][0]
    loads = _lines([node + 1, axis + 1, float(forces[axis, node])] for axis, node in np.argwhere(forces))
    path.write_text(
        f"{text}*STEP{', NLGEOM, INC=200' * part.plastic}\n*STATIC, SOLVER={solver}\n1., 1.\n*CLOAD\n{loads}"
        "*NODE PRINT, NSET=ALL, FREQUENCY=200\nU\n*END STEP\n"
    )


def run_deck(path: Path) -> Array:
    """The final displacements, indexed [node, component], on one thread."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run(["ccx", "-i", path.stem], cwd=path.parent, check=True, capture_output=True, env=environment)
    last = path.with_suffix(".dat").read_text().rpartition("displacements")[2]
    return _STIFFER * np.array(re.findall(r"^\s*\d+\s+(\S+)\s+(\S+)\s+(\S+)\s*$", last, re.MULTILINE), dtype=float)
