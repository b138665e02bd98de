"""A nonlinear sample of the DE(T) plate: its factorisations, and its time against CalculiX on the same mesh."""

import tempfile
from itertools import cycle
from pathlib import Path

from fractura import fem, study
from fractura.common.threads import one_thread

from ..page import EXAMPLES, Page, main, race
from ..verification.plastic import double_edge
from .calculix import run_deck, write_deck
from .kernel import samples_of


def run(page: Page) -> None:
    example = study.Study(EXAMPLES / "ductile_plate.toml")
    material = fem.RambergOsgood("E", 0.3, sigma0=22_450, alpha="alpha", n="n")
    rows = []
    for state, stress in [("plane_strain", 1.0)] if page.quick else [("plane_strain", 1.0), ("plane_strain", 1.8), ("plane_stress", 1.0)]:
        samples = [values | {"sigma": stress * values["sigma"]} for values in samples_of(example, 3 if page.quick else 40)]
        analysis = fem.Analysis(double_edge(material, state, "sigma", "a", drawn=True), example.means | {"sigma": stress * 1e4})
        with one_thread(), tempfile.TemporaryDirectory() as scratch:
            solution, deck, turns = analysis.solve(), Path(scratch, "plate.inp"), cycle(samples)
            write_deck(solution, example.means, deck)
            systems = {id(s): s for s in (analysis.system_at(values) for values in samples)}.values()
            before = sum(system.factorisations for system in systems)
            ours = race({"ours": lambda a=analysis, t=turns: a.respond(next(t))}, 1, len(samples))["ours"]  # type: ignore[misc]
            count = (sum(system.factorisations for system in systems) - before) / (2 * len(samples))
            theirs = race({"theirs": lambda deck=deck: run_deck(deck)}, 1)["theirs"]  # type: ignore[misc]
            top = solution.mesh.nodes_of("top")
            stretch = run_deck(deck)[top, 1].mean() / solution.displacement[top, 1].mean()
        rows.append([state, round(stress * 1e4), solution.displacement.size, count, 1e3 * ours, 1e3 * theirs, theirs / ours, stretch])
    page.say("## One Ramberg-Osgood sample of a quarter DE(T) plate, on one thread")
    heading = ["state", "mean stress", "unknowns", "factorisations (at most 6)", "ms", "CalculiX ms", "ratio (at least 10)"]
    page.table([*heading, "its stretch over ours"], rows)
    page.say("CalculiX's deformation plasticity is a finite-strain theory, so its stretch differs slightly at high load.")
    page.found["rows"] = rows


if __name__ == "__main__":
    main(run)
