"""The whole job as a user would assemble it today: OpenTURNS driving NGSolve, at equal accuracy in K and in pf."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import cycle

import ngsolve
import numpy as np
import openturns as ot

from fractura import integrity, stochastic, study
from fractura.common.threads import one_thread
from fractura.stochastic.running.evaluator import evaluating

from ..page import EXAMPLES, Page, main, race
from .kernel import samples_of
from .ngsolve_plate import Plate

TOUGHNESS, COV = 100.2, 0.025  # pf is about 1e-4, and its 95% interval within 5%
Solver = Callable[[Mapping[str, float]], float]


def _first_good(
    candidates: dict[str, Callable[[], Solver]], samples: list[dict[str, float]], exact: list[float]
) -> tuple[str, Solver, float]:
    """They are listed from the cheapest up."""
    for name, make in candidates.items():
        solver = make()
        if (error := max(abs(solver(values) / K - 1) for values, K in zip(samples, exact))) < 1e-3:
            return name, solver, error
    raise SystemExit("no setting is good to 0.1%")


def _openturns(problem: stochastic.Problem, cov: float) -> list[tuple[str, float, float, int]]:
    """Its two usual ways, with their pf, cov and calls. They are counted on our model, which is the same to 0.1%."""
    rows = []
    with evaluating(problem, None, "openturns") as evaluate:
        function = ot.PythonFunction(
            evaluate.size,
            1,
            func_sample=lambda u: np.nan_to_num(evaluate(np.array(u), True).g, nan=-1, neginf=-1)[:, None],
        )
        normal = ot.Normal(evaluate.size)
        event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(normal)), ot.Less(), 0)
        ot.RandomGenerator.SetSeed(0)
        search = ot.Cobyla()  # its Abdo-Rackwitz search does not converge here
        search.setMaximumCallsNumber(2000)
        search.setMaximumConstraintError(1e-2)
        search.setStartingPoint(normal.getMean())
        form = ot.FORM(search, event)
        form.run()
        sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
        subset = ot.SubsetSampling(event)
        sampling.setBlockSize(100)
        sampling.setMaximumOuterSampling(1000)
        sampling.setMaximumCoefficientOfVariation(cov)
        subset.setBlockSize(100)
        subset.setMaximumOuterSampling(20)
        for name, method in (("FORM and importance sampling", sampling), ("subset simulation", subset)):
            method.run()
            result = method.getResult()
            rows.append(
                (name, result.getProbabilityEstimate(), result.getCoefficientOfVariation(), evaluate.evaluations)
            )
            evaluate.evaluations = 0
    return rows


def run(page: Page) -> None:
    example = study.Study(EXAMPLES / "graded_plate.toml", {"K_Ic": TOUGHNESS})
    assert isinstance(example.model, integrity.CrackModel)
    part, samples, cov = (
        example.model.analysis.part,
        samples_of(example, 4 if page.quick else 30),
        0.2 if page.quick else COV,
    )

    def ours(refinement: float) -> integrity.CrackModel:
        return integrity.CrackModel(replace(part, geometry=part.geometry.remade(refinement, False)), example.means)

    def solver_at(refinement: float) -> Solver:
        model = ours(refinement)
        return lambda values: model.at(values)["K_eff"]

    ngsolve.SetNumThreads(1)
    with one_thread():
        exact = list(map(solver_at(4), samples))
        setting, peer, peer_error = _first_good(
            {f"order {p}, {n} levels": partial(Plate, p, n) for p in (3, 4, 5, 6) for n in (3, 4)},
            samples,
            exact,
        )
        chosen, _, error = _first_good(
            {str(r): partial(solver_at, r) for r in (0.6, 0.75, 0.85, 1, 1.25)}, samples, exact
        )
        problem, turns = replace(example.problem, model=ours(float(chosen))), cycle(samples)
        each = race(
            {"ours": lambda: stochastic.monte_carlo(problem, 100), "theirs": lambda: peer(next(turns))},
            1 if page.quick else 9,
            3,
        )
        start = time.perf_counter()
        result = stochastic.auto(problem, cov)
        seconds, sample = time.perf_counter() - start, each["ours"] / 100
    # A way that stopped short of the target is charged the calls that it would need.
    ways = [
        (name, pf, reached, round(calls * max(1, reached / cov) ** 2))
        for name, pf, reached, calls in _openturns(problem, cov)
    ]
    least = min(calls for *_, calls in ways) * each["theirs"]
    page.say("## The whole job: OpenTURNS driving NGSolve, on one thread")
    page.table(
        ["", "setting", "largest error of K", "ms a sample", "ratio (at least 20)"],
        [
            ["NGSolve", setting, f"{peer_error:.3%}", 1e3 * each["theirs"], each["theirs"] / sample],
            ["ours", f"refinement {chosen}", f"{error:.3%}", 1e3 * sample, 1],
        ],
    )
    rows = [
        [f"OpenTURNS: {name}", pf, reached, calls, calls * each["theirs"], calls * each["theirs"] / seconds]
        for name, pf, reached, calls in ways
    ]
    page.table(
        ["", "pf", "its cov", f"calls for a cov of {cov:g}", "seconds", "ratio (at least 100)"],
        [*rows, ["ours: `auto`", result.pf, result.cov, result.evaluations, seconds, 1]],
    )
    page.say(
        "Each side has its cheapest setting that keeps K within 0.1%. OpenTURNS's seconds are its calls times "
        "NGSolve's "
        "time for one; the calls are counted on our model."
    )
    page.found |= {"ratios": [each["theirs"] / sample, least / seconds]}


if __name__ == "__main__":
    main(run)
