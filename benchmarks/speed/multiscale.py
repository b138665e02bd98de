"""One sample of the block of particles, at the size of Rahman and Chakraborty's, against CalculiX."""

import resource
import tempfile
import time
from pathlib import Path

from fractura import integrity

from ..page import Page, main
from ..papers.rahman_chakraborty2011_block import block
from .calculix import write_deck
from .solids import against


def run(page: Page, fineness: float = 1.15) -> None:
    start = time.process_time()
    example = block(0.2, 0.5 if page.quick else fineness)
    assert isinstance(example.model, integrity.CrackModel)
    values, analysis = example.means, example.model.analysis
    solution = analysis.solve()
    first, start = time.process_time() - start, time.process_time()
    analysis.solve({"arrangement": 0.1, "phi_1": 1})
    further, memory = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    with tempfile.TemporaryDirectory() as scratch:
        write_deck(solution, values, Path(scratch, "block.inp"))
        page.found["row"] = row = against(
            "block of particles", Path(scratch, "block.inp"), solution.displacement, first
        )
    page.say("## A multiscale sample, in processor time on one thread")
    page.table(["model", "unknowns", "seconds", "CalculiX", "ratio (at least 5)", "largest gap in displacement"], [row])
    page.say(
        f"Our time runs from reading the study to K, with contact. A further sample takes {further:.1f} s, and "
        f"memory peaks "
        f"at {memory:.2f} GB (at most 4). CalculiX is spared the contact, and has one material for each element."
    )


if __name__ == "__main__":
    main(run, fineness=1.15)
