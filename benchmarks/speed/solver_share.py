"""How much of a sample is not the linear solver's: in the main job, a nonlinear solve and a solid."""

import time
from collections.abc import Callable
from typing import Any

from fractura import fem, study
from fractura.common.threads import one_thread

from ..page import EXAMPLES, Page, main
from .kernel import samples_of
from .solids import block


def _measure(analysis: fem.Analysis, samples: list[dict[str, float]]) -> list[Any]:
    samples = [values for values in samples if analysis.place(values).mesh is analysis.mesh]
    solver, spent = analysis.system.solver, [0.0]

    def timed(call: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any) -> Any:
            start = time.process_time()
            found = call(*args)
            spent[0] += time.process_time() - start
            return found

        return wrapper

    analysis.respond(samples[0])
    vars(solver).update(prepare=timed(solver.prepare), solve=timed(solver.solve))
    start = time.process_time()
    for values in samples:
        analysis.respond(values)
    whole = time.process_time() - start
    return [analysis.mesh.nodes.size, 1e3 * whole / len(samples), 1e3 * spent[0] / len(samples), whole / spent[0]]


def run(page: Page) -> None:
    rows = []
    with one_thread():
        for name, count in (("graded_plate", 500), ("ductile_plate", 30), ("cracked_pipe", 4))[
            : 1 if page.quick else None
        ]:
            example = study.Study(EXAMPLES / f"{name}.toml")
            assert example.analysis
            rows.append([f"`{name}`", *_measure(example.analysis, samples_of(example, count))])
        rows.append(["an elastic block", *_measure(fem.Analysis(block(0.5 if page.quick else 1.5)), [{}, {}])])
    page.say("## A sample beside its linear solver, in processor time on one thread")
    page.table(["model", "unknowns", "ms", "ms in the solver", "ratio (at most 2)"], rows)
    page.found["ratios"] = [row[-1] for row in rows]


if __name__ == "__main__":
    main(run)
