"""`auto` on problems with known answers, over many seeds and with no settings of their own, beside OpenTURNS."""

import importlib.util
from typing import Any

import numpy as np
from loky import get_reusable_executor

from fractura import stochastic, study
from fractura.formulas import parse, value_of

from ..page import EXAMPLES, Page, main
from .problems import Known, awkward, public

SMOOTH = ("RP8", "RP22", "RP38", "RP54", "RP107", "R-S", "axial-stressed-beam")


def _openturns_event(known: Known) -> Any:
    import openturns as ot

    laws = {
        "normal": lambda p: ot.Normal(p["mean"], p["std"]),
        "lognormal": lambda p: ot.LogNormalMuSigma(p["mean"], p["std"]).getDistribution(),
        "uniform": lambda p: ot.Uniform(p["lower"], p["upper"]),
        "exponential": lambda p: ot.Exponential(p["rate"]),
    }
    formula, names = parse(known.g), [f"x{i + 1}" for i in range(len(known.laws))]
    if "where" in known.g:
        function = ot.PythonFunction(
            len(names), 1, func_sample=lambda x: value_of([formula], dict(zip(names, np.array(x).T)), len(x)).T
        )
    else:
        function = ot.SymbolicFunction(names, [known.g.replace("**", "^")])
    inputs = ot.JointDistribution([laws[law["dist"]](law) for law in known.laws])
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(inputs)), ot.Less(), 0.0), inputs


def openturns_analytic(known: Known, second_order: bool) -> Any:
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    event, inputs = _openturns_event(known)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    solver.setMaximumCallsNumber(100_000)
    solver.setMaximumIterationNumber(1000)
    algorithm = (ot.SORM if second_order else ot.FORM)(solver, event)
    algorithm.run()
    return algorithm.getResult()


def _openturns(known: Known) -> list[Any]:
    """FORM's error, subset simulation's error, and the latter's calls."""
    import openturns as ot

    try:
        first = f"{openturns_analytic(known, False).getEventProbability() / known.pf - 1:+.0%}"
    except Exception:
        first = "fails"
    ot.RandomGenerator.SetSeed(0)
    algorithm = ot.SubsetSampling(_openturns_event(known)[0])
    algorithm.setMaximumOuterSampling(10)
    algorithm.setBlockSize(1000)
    algorithm.run()
    return [
        first,
        f"{algorithm.getResult().getProbabilityEstimate() / known.pf - 1:+.0%}",
        10_000 * algorithm.getStepsNumber(),
    ]


def _trial(known: Known, seed: int) -> tuple[float, bool, int]:
    # Odd seeds hide the formula in a function, so that gradients must be paid for by differences.
    result = stochastic.auto(known.problem(opaque=seed % 2 == 1), cov=0.03, seed=seed)
    low, high = result.interval or (0, 0)
    return result.pf / known.pf - 1, low <= known.pf <= high, result.evaluations


def _survey(page: Page, problems: dict[str, Known], seeds: int, peer: bool) -> dict[str, float]:
    rows, everything = [], []
    mapper: Any = map if page.quick else get_reusable_executor().map
    for name, known in problems.items():
        trials = np.array(list(mapper(_trial, [known] * seeds, range(seeds))))
        errors, held, calls = trials.T
        everything.append(trials)
        worst = f"{errors[abs(errors).argmax()]:+.1%}"
        rows.append(
            [name, known.pf, worst, f"{held.mean():.0%}", int(np.median(calls)), *(_openturns(known) if peer else ())]
        )
    heading = ["problem", "pf", "worst error", "intervals that hold pf", "median calls"]
    page.table(heading + ["OpenTURNS FORM", "OpenTURNS subset", "its calls"] * peer, rows)
    errors, held, calls = np.vstack(everything).T
    page.say(
        f"Over {seeds} seeds each: {np.mean(abs(errors) <= 0.1):.1%} of runs are within 10%, {held.mean():.1%} of the "
        f"95% intervals hold the truth, and the median run takes {np.median(calls):,.0f} model calls."
    )
    return {"worst": abs(errors).max(), "held": held.mean(), "calls": np.median(calls)}


def _analytic(page: Page) -> None:
    rows = []
    for name in SMOOTH:
        known = public()[name]
        theirs = openturns_analytic(known, True)
        betas = (theirs.getHasoferReliabilityIndex(), theirs.getGeneralisedReliabilityIndexBreitung())
        ours = (stochastic.form(known.problem()).beta, stochastic.sorm(known.problem()).beta)
        rows.append([name, *(f"{beta:.5f}" for pair in zip(ours, betas) for beta in pair)])
    page.say("## FORM and SORM beside OpenTURNS")
    page.table(["problem", "FORM beta", "OpenTURNS", "Breitung beta", "OpenTURNS"], rows)


def _graded_plate(page: Page, seeds: int) -> None:
    problem = study.Study(EXAMPLES / "graded_plate.toml", {"K_Ic": 112}).problem
    results = []
    for seed in range(seeds):
        with stochastic.Scheduler() as scheduler:
            results.append(stochastic.auto(problem, seed=seed, scheduler=scheduler))
    page.say("## `auto` on the graded plate with K_Ic = 112")
    page.table(["seed", "pf", "cov", "FE solves"], [[seed, r.pf, r.cov, r.solves] for seed, r in enumerate(results)])
    page.found["graded"] = results


def run(page: Page, seeds: int = 20) -> None:
    peer = not page.quick and importlib.util.find_spec("openturns") is not None
    page.say("## `auto` with cov = 0.03 on the public problems")
    page.found["public"] = _survey(page, public(), 1 if page.quick else seeds, peer)
    if not page.quick:
        page.say("## On further kinds of difficulty")
        _survey(page, awkward(), seeds // 2, False)
    if peer:
        _analytic(page)
    _graded_plate(page, 1 if page.quick else 4)


if __name__ == "__main__":
    main(run, seeds=20)
