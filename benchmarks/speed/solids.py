"""Solids against CalculiX on the same meshes."""

import os
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from fractura import fem, meshes, study
from fractura.common.arrays import Array
from fractura.integrity import CrackModel

from ..page import EXAMPLES, Page, main
from .calculix import run_deck, write_deck


def block(refinement: float, solver: str = "auto") -> fem.Part:
    return fem.Part(
        meshes.specimen("edge_cracked_block", refinement),
        {"a": 4, "width": 10, "height": 20, "thickness": 8},
        fem.Elastic(200e3, 0.3),
        [fem.Traction("top", [0, 100, 0])],
        [fem.Support("bottom", 0, 0, 0)],
        solver=solver,
    )


def _timed(part: fem.Part) -> tuple[fem.Solution, float]:
    """From nothing to K: meshing, ordering, solving and the integrals. Only loading the compiled code is left out."""
    fem.solve(block(0.5, part.solver if part.solver != "auto" else "multigrid"))
    start = time.process_time()
    return fem.solve(part), time.process_time() - start


def _measure(refinement: float, solver: str, deck: Path | None) -> tuple[Array, float, float]:
    solution, seconds = _timed(block(refinement, solver))
    memory = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e6
    if deck:
        write_deck(solution, {}, deck, "ITERATIVE CHOLESKY" if refinement > 1.5 else "SPOOLES")  # its faster one
    return solution.displacement, seconds, memory


def alone(refinement: float, solver: str = "auto", deck: Path | None = None) -> tuple[Array, float, float]:
    """The displacements, seconds and peak GB of the block in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, refinement, solver, deck).result()


def against(name: str, deck: Path, displacement: Array, seconds: float) -> list[object]:
    start = sum(os.times()[2:4])
    theirs = run_deck(deck)
    taken = sum(os.times()[2:4]) - start
    return [
        name,
        displacement.size,
        seconds,
        taken,
        taken / seconds,
        abs(theirs - displacement).max() / abs(displacement).max(),
    ]


def _pipe(scratch: Path) -> tuple[list[object], str]:
    example = study.Study(EXAMPLES / "cracked_pipe.toml", {"P": 41_600})
    assert isinstance(example.model, CrackModel)
    example.model.analysis.solve({"P": 100})
    start = time.process_time()
    analysis = fem.Analysis(example.model.analysis.part, example.means)
    solution = analysis.solve()
    first, start = time.process_time() - start, time.process_time()
    analysis.solve({"P": 1.1 * example.means["P"], "m": 4.2, "alpha": 6})
    note = f"A further sample of the pipe, which starts from the first, takes {time.process_time() - start:.2f} s."
    write_deck(solution, example.means, scratch / "pipe.inp")
    return against("Ramberg-Osgood pipe", scratch / "pipe.inp", solution.displacement, first), note


def run(page: Page) -> None:
    page.say("## Solids, in processor time on one thread")
    with tempfile.TemporaryDirectory() as folder:
        displacement, seconds, memory = alone(0.5 if page.quick else 2.05, deck=Path(folder, "block.inp"))
        rows, note = [against("elastic block", Path(folder, "block.inp"), displacement, seconds)], ""
        if not page.quick:
            row, note = _pipe(Path(folder))
            rows.append(row)
    page.found["rows"] = rows
    page.table(["model", "unknowns", "seconds", "CalculiX", "ratio (at least 5)", "largest gap in displacement"], rows)
    page.say(
        f"Our times run from the dimensions to K or J. CalculiX uses its iterative solver for the block, and its "
        f"direct one for the pipe. The block peaks at {memory:.2f} GB (at most 3). {note}"
    )


if __name__ == "__main__":
    main(run)
