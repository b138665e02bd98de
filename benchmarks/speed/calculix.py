"""Our mesh, material and loads as a CalculiX job."""

import os
import re
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from fractura import fem
from fractura.common.arrays import Array
from fractura.fem.numerics.forms import integrate
from fractura.formulas import value_of

_TYPES = {
    "plane_strain": {"quad8": "CPE8R", "triangle6": "CPE6"},
    "plane_stress": {"quad8": "CPS8R", "triangle6": "CPS6"},
}

# CalculiX's deformation plasticity is a finite-strain theory, which stalls at a blunting tip. A stiffer
# material has the same stresses and proportionally smaller strains, so it poses the small-strain problem.
_STIFFER = 30


def _lines(rows: Iterable[Iterable[object]]) -> str:
    return "".join(", ".join(f"{v:.12g}" if isinstance(v, float) else str(v) for v in row) + "\n" for row in rows)


def write_deck(solution: fem.Solution, values: Mapping[str, float], path: Path) -> None:
    """The loads go in as the nodal forces that we use, and free rigid motion must already be held."""
    mesh, equations = solution.mesh, solution.equations
    part, text = (
        equations.part,
        "*NODE, NSET=ALL\n" + _lines([k, *node] for k, node in enumerate(solution.mesh.nodes.tolist(), 1)),
    )
    for kind, numbers, cells in mesh.blocks():
        text += f"*ELEMENT, TYPE={_TYPES[part.state][kind]}, ELSET=PART\n" + _lines(
            np.column_stack([numbers, cells]) + 1
        )
    assert part.material
    constants = value_of([part.material.constants[key] for key in ("E", "nu", "sigma0", "n", "alpha")], values)[
        :, 0
    ].tolist()
    constants[0] *= _STIFFER
    text += (
        f"*MATERIAL, NAME=M\n*DEFORMATION PLASTICITY\n{_lines([constants])}*SOLID SECTION, ELSET=PART, MATERIAL=M\n1.\n"
    )
    text += "*BOUNDARY\n" + _lines([node + 1, axis + 1] for axis, node in np.argwhere(~equations.supports.free))
    at_rest = solution.state.plus(u=0 * solution.state.fields["u"])
    forces = -integrate(equations.work, equations.regions, at_rest, {"v": 2}).by_field["v"][0]
    loads = _lines([node + 1, axis + 1, float(forces[axis, node])] for axis, node in np.argwhere(forces))
    path.write_text(
        f"{text}*STEP, NLGEOM, INC=200\n*STATIC\n1., 1.\n*CLOAD\n{loads}"
        "*NODE PRINT, NSET=ALL, FREQUENCY=200\nU\n*END STEP\n"
    )


def run_deck(path: Path) -> Array:
    """The final displacements, indexed [node, component]."""
    subprocess.run(
        ["ccx", "-i", path.stem],
        cwd=path.parent,
        check=True,
        capture_output=True,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
    )
    last = path.with_suffix(".dat").read_text().rpartition("displacements")[2]
    return _STIFFER * np.array(re.findall(r"^\s*\d+\s+(\S+)\s+(\S+)\s+\S+\s*$", last, re.MULTILINE), dtype=float)
