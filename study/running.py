"""Running a study's methods and sweeps, and keeping what they find."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from itertools import combinations
from pathlib import Path
from typing import Any

from ..common.errors import AnalysisError, InputError, located
from ..integrity import Tearing, life_curves
from ..integrity.structures.transient import Transient
from ..stochastic import Problem, Scheduler
from ..stochastic.result import plain
from ..stochastic.running.evaluator import rehearse
from ..stochastic.running.scheduler import Progress
from ..stochastic.running.store import StoreError
from .comparison import compare
from .output import results as saved
from .output.tables import SampleWriter
from .reading.methods import METHODS
from .solving import solve
from .study import Study

STORE = "analyses.sqlite"
_CURVE_KEYS = ("status", "message", "pf", "beta", "interval", "evaluations", "solves")


def default_folder(study: Study) -> Path:
    return study.path.with_name(f"{study.path.stem}_results")


def run(
    study: Study,
    methods: Sequence[str] = (),
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | str | None = None,
    store: bool = True,
    samples: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run the named methods, or the study's own, or `auto`. Returns what results.json holds.

    With `out`, that folder gets the store of analyses, the result files and the report.
    """
    chosen = list(dict.fromkeys(methods or study.methods or ["auto"]))
    with located(study.path):
        settings = {name: study.settings(name, seed) for name in chosen}
        for name in chosen:
            problem = study.problem
            with located(f"methods.{name}"):
                rehearse(METHODS[name], problem, **settings[name])
        if study.life:
            with located("life"):
                rehearse(life_curves, study.problem, **study.life)
        sweeps = _plan_sweeps(study, chosen, bool(methods))
    at_means = solve(study) if study.model and not study.model.foreign else None
    results = saved.start(study, settings, study.tables.seed if seed is None else seed, at_means)
    if isinstance(study.model, Tearing) and at_means and at_means.outputs["stable_growth"]:
        results["tearing"] = study.model.curve(study.means, 2 * at_means.outputs["stable_growth"])
    if isinstance(study.model, Transient):
        results["transient"] = {"times": study.model.times.tolist(), "names": list(study.model.names)}
    folder = None if out is None else Path(out)

    with ExitStack() as stack:
        scheduler = stack.enter_context(_scheduler(study, folder, store, workers, executor))
        scheduler.progress = progress
        if folder and samples:
            scheduler.listener = stack.enter_context(SampleWriter(folder))
        if scheduler.store.shared_with:
            results["warnings"].append(
                f"another run (process {scheduler.store.shared_with[0]}) is using {folder}. The two share their "
                "analyses safely, but the result files will be those of whichever ends last."
            )
        for name in chosen:
            with located(study.path):
                results["methods"][name] = _attempt(
                    name, study.problem, settings[name], scheduler, study.tables.report.outputs
                )
            if folder:
                saved.save(folder, results, at_means)
        scheduler.listener = None
        if study.life and not methods:
            with located(f"{study.path}: life"):
                _add_life(results, study, scheduler)
        for variable, names, problems in sweeps:
            curves = {
                name: [_point(_attempt(name, p, study.settings(name, seed), scheduler)) for p in problems.values()]
                for name in names
            }
            of = "mean" if variable in study.sorted.laws else "value"
            results["sweeps"].append({"variable": variable, "of": of, "values": list(problems), "methods": curves})
    compare(results)
    results["complete"] = True
    if folder:
        from .output.report import write_report

        saved.save(folder, results, at_means)
        write_report(folder)
    return results


def _add_life(results: dict[str, Any], study: Study, scheduler: Scheduler) -> None:
    assert study.life
    try:
        results["life"] = life_curves(study.problem, seed=results["seed"], scheduler=scheduler, **study.life).as_dict()
    except AnalysisError as error:
        results["life_failed"] = True
        results["warnings"].append(f"life gave no curves: {error}")
        return
    results["warnings"] += [f"life: {warning}" for warning in results["life"]["warnings"]]
    if study.part_model and results["life"]["paths"]:
        mesh = study.part_model.analysis.place(study.means).moved_mesh
        results["life"]["outline"] = mesh.nodes[mesh.outline[:, [0, 2, 1]]].tolist()


def _plan_sweeps(
    study: Study, chosen: list[str], only_chosen: bool
) -> list[tuple[str, list[str], dict[float, Problem]]]:
    plans = []
    for number, sweep in enumerate(study.sweeps, 1):
        names = [n for n in sweep.methods or chosen if n != "inverse_form" and (n in chosen or not only_chosen)]
        if names and sweep.variable not in study.fixed:
            with located(f"sweeps[{number}]"):
                plans.append((sweep.variable, names, {v: study.problem_at(sweep.variable, v) for v in sweep.values}))
    return plans


def _scheduler(
    study: Study, folder: Path | None, store: bool, workers: int | None, executor: Executor | str | None
) -> Scheduler:
    model = study.tables.model
    # An outside solver is stopped by its own time limit.
    timeout = model.timeout if model and not model.command else None
    if folder:
        saved.check_folder(folder)
    try:
        return Scheduler(workers, folder / STORE if folder and store else None, executor, timeout)
    except StoreError as error:
        raise InputError(str(error)) from None


def _attempt(
    name: str, problem: Problem, settings: dict[str, Any], scheduler: Scheduler, wanted: Sequence[str] = ()
) -> dict[str, Any]:
    """A method's result as plain data. One that fails says why, and does not stop the others."""
    try:
        result = METHODS[name](problem, scheduler=scheduler, **settings)
    except AnalysisError as error:
        cost: dict[str, Any] = {"evaluations": 0, "solves": 0, "seconds": 0.0} | getattr(error, "cost", {})
        failure = {"status": getattr(error, "status", "failed"), "message": str(error), "pf": None, "beta": None}
        return failure | cost | {"warnings": list(cost.get("warnings", ()))}
    densities = {
        output: dict(zip(("at", "density"), (part.tolist() for part in result.density(output))))
        for output in dict.fromkeys([*wanted, *saved.shown_outputs(problem, result)])
        if output in result.samples
        and (moments := result.statistics.get(output))
        and moments["std"] > 1e-7 * abs(moments["mean"])
    }
    joint = []
    for pair in combinations([output for output in wanted if output in densities], 2):
        x, y, density = result.joint_density(*pair)
        joint.append({"outputs": list(pair), "at": [x.tolist(), y.tolist()], "density": density.tolist()})
    pictures = {key: found for key, found in (("densities", densities), ("joint_densities", joint)) if found}
    deviations = {name: plain(values) for name, values in getattr(result, "fields", {}).items()}
    return {"status": "ok", **result.as_dict(), **pictures} | ({"fields": deviations} if deviations else {})


def _point(result: dict[str, Any]) -> dict[str, Any]:
    return {key: result[key] for key in (*_CURVE_KEYS, "warnings") if key in result}
