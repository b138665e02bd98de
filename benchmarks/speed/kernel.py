"""The cost of one 2D sample, against scikit-fem, the bare factorisation, its own gradient and a morphed drawing."""

import subprocess
import sys
from collections.abc import Callable
from itertools import cycle

import numpy as np

from fractura import fem, integrity, meshes, study
from fractura.common.threads import one_thread

from ..page import EXAMPLES, Page, main, race
from ..verification.cases import DRAWINGS
from .scikit_fem import graded_plate


def samples_of(example: study.Study, count: int = 200) -> list[dict[str, float]]:
    values = example.problem.space.values(np.random.default_rng(0).standard_normal((count, example.problem.space.size)))
    return [example.means | {name: float(column[k]) for name, column in values.items()} for k in range(count)]


def _each(call: Callable[[dict[str, float]], object], samples: list[dict[str, float]]) -> Callable[[], object]:
    turns = cycle(samples)
    return lambda: call(next(turns))


def _many_inputs(analysis: fem.Analysis) -> fem.Analysis:
    """The same plate with 40 more inputs in its modulus."""
    part, names = analysis.part, [f"c{k}" for k in range(40)]
    assert isinstance(part.material, fem.Elastic)
    ripple = " + ".join(f"{name} * (x/4)**{k % 4 + 1} * (y/8)**{k // 4 % 4 + 1}" for k, name in enumerate(names))
    material = fem.Elastic(f"{part.material.E} + {ripple}", 0)
    return fem.Analysis(
        fem.Part(part.geometry, part.parameters, material, part.loads, part.supports),
        analysis.reference | dict.fromkeys(names, 1e-3),
    )


def run(page: Page) -> None:
    example = study.Study(EXAMPLES / "graded_plate.toml")
    assert isinstance(example.model, integrity.CrackModel)
    analysis, samples = example.model.analysis, samples_of(example)
    wide = _many_inputs(analysis)
    rounds, repeats = (1, 1) if page.quick else (15, 20)
    with one_thread():
        analysis.solve()
        times = race(
            {
                "sample": _each(analysis.respond, samples),
                "factorisation": analysis.system.solver.factorise,  # type: ignore[union-attr]
                "plain": _each(analysis.solve, samples),
                "gradient": _each(lambda values: analysis.solve(values, analysis.inputs), samples),
                "wide plain": wide.solve,
                "wide gradient": lambda: wide.solve(by=wide.inputs),
            },
            rounds,
            repeats,
        )
        peer = race(
            {
                "ours": _each(analysis.respond, samples),
                "theirs": _each(lambda values: graded_plate(analysis.place(values).moved_mesh, values), samples),
            },
            rounds,
            max(1, repeats // 4),
        )
        drawn = {name: _morphed(name, rounds, repeats) for name in ("plate.geo", "slant_and_hole.geo")}
    command = [sys.executable, "-m", "fractura.study", "solve", str(EXAMPLES / "graded_plate.toml")]
    start = race(
        {
            "solve": lambda: subprocess.run(command, check=True, capture_output=True),
            "imports": lambda: subprocess.run([sys.executable, "-c", "import scipy.stats, numba"], check=True),
        },
        min(rounds, 7),
    )

    page.say(f"## One sample of the graded plate ({2 * len(analysis.mesh.nodes):,} unknowns, one thread)")
    pairs = [
        ("scikit-fem with SciPy's solver, over one sample", peer["theirs"], peer["ours"], "at least 10"),
        (
            "one sample with both load cases, over the bare factorisation",
            times["sample"],
            times["factorisation"],
            "at most 2",
        ),
        (
            "an analysis with its full gradient (8 inputs), over one without",
            times["gradient"],
            times["plain"],
            "at most 2",
        ),
        ("the same with 48 inputs", times["wide gradient"], times["wide plain"], "at most 2"),
        *(
            (f"a morphed sample of {name}, over a specimen's of as many unknowns", *pair, "at most 2")
            for name, pair in drawn.items()
        ),
        ("`fractura solve`, over importing scipy.stats and numba", start["solve"], start["imports"], "at most 2"),
    ]
    page.table(
        ["", "ms", "ms", "ratio", "target"],
        [[what, 1e3 * a, 1e3 * b, f"{a / b:.2f}", aim] for what, a, b, aim in pairs],
    )
    page.found["ratios"] = [a / b for _, a, b, _ in pairs]


def _morphed(name: str, rounds: int, repeats: int) -> tuple[float, float]:
    """Seconds for a morphed sample, and for a built-in specimen's scaled to the same number of unknowns."""
    material, loads, supports = fem.Elastic(1, 0.3), [fem.Traction("top", [0, 1])], [fem.Support("bottom", 0, 0)]
    drawing = fem.Part(
        meshes.Drawing(DRAWINGS / name), {"length" if name == "plate.geo" else "a": "a"}, material, loads, supports
    )
    built_in = fem.Part(meshes.specimen("edge_crack"), {"a": "a", "width": 10, "height": 20}, material, loads, supports)
    analyses = [fem.Analysis(part, {"a": 3}) for part in (drawing, built_in)]
    samples = [{"a": a} for a in np.linspace(2.7, 3.3, 20).tolist()]
    times = race({str(k): _each(analysis.respond, samples) for k, analysis in enumerate(analyses)}, rounds, repeats)
    return times["0"], times["1"] * len(analyses[0].mesh.nodes) / len(analyses[1].mesh.nodes)


if __name__ == "__main__":
    main(run)
