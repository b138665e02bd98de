"""A nonlinear sample of the DE(T) plate: its factorisations, and its time against CalculiX on the same mesh."""

import subprocess
import tempfile
import time
from pathlib import Path

from fractura import fem, study
from fractura.common.threads import one_thread

from ..page import EXAMPLES, Page, main
from ..verification.plastic import double_edge
from .calculix import run_deck, write_deck
from .kernel import samples_of


def _measure(state: str, stress: float, quick: bool) -> list[object]:
    example = study.Study(EXAMPLES / "ductile_plate.toml")
    samples = [values | {"sigma": stress / 1e4 * values["sigma"]} for values in samples_of(example, 3 if quick else 40)]
    material = fem.RambergOsgood("E", 0.3, sigma0=22_450, alpha="alpha", n="n")
    part = double_edge(material, state, "sigma", "a", drawn=True, refinement=0.5 if quick else 1)
    analysis = fem.Analysis(part, example.means | {"sigma": stress})
    solution, systems = analysis.solve(), {analysis.system_at(values) for values in samples}

    before, start = sum(system.factorisations for system in systems), time.perf_counter()
    for values in samples:
        analysis.respond(values)
    ours = (time.perf_counter() - start) / len(samples)
    count = (sum(system.factorisations for system in systems) - before) / len(samples)
    row = [state, round(stress), solution.displacement.size, count, 1e3 * ours]

    with tempfile.TemporaryDirectory() as scratch:
        write_deck(solution, example.means, Path(scratch, "plate.inp"))
        start = time.perf_counter()
        try:
            displacement = run_deck(Path(scratch, "plate.inp"))
        except subprocess.CalledProcessError:
            return [*row, "does not converge", None, None]
        theirs, top = time.perf_counter() - start, solution.mesh.nodes_of("top")
    return [
        *row,
        round(1e3 * theirs),
        theirs / ours,
        displacement[top, 1].mean() / solution.displacement[top, 1].mean(),
    ]


def run(page: Page) -> None:
    cases = [("plane_strain", 10_000), ("plane_strain", 18_000), ("plane_stress", 10_000)][: 1 if page.quick else 3]
    with one_thread():
        rows = [_measure(state, stress, page.quick) for state, stress in cases]
    page.say("## One Ramberg-Osgood sample of a quarter DE(T) plate, on one thread")
    heading = [
        "state",
        "mean stress",
        "unknowns",
        "factorisations (at most 6)",
        "ms",
        "CalculiX ms",
        "ratio (at least 10)",
    ]
    page.table([*heading, "its stretch over ours"], rows)
    page.say(
        "CalculiX is given the whole load at once, with its own increments and tolerances, and strains kept small."
    )
    page.found["rows"] = rows


if __name__ == "__main__":
    main(run)
