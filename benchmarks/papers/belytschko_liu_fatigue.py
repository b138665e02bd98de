"""Belytschko and Liu 1992: fatigue of an edge-cracked plate (Fig. 7-7), and of one with an inclusion (Figs. 7-11
to 7-14).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from fractura import integrity, stochastic, study
from fractura.integrity.fatigue.model import Fatigue
from fractura.stochastic.estimates import counted
from fractura.stochastic.methods.form import FormResult
from fractura.study.pictures import life_plots

from ..page import EXAMPLES, Page, main


def _label_betas(ax: Axes, services: Sequence[float]) -> None:
    # On so short a logarithmic axis, matplotlib's own labels run together.
    ax.minorticks_off()
    ax.set_xticks(services, [f"{cycles / 1e6:g}" for cycles in services])
    ax.set(xlabel="service life, millions of cycles", ylabel="beta")


def _on_handbook(example: study.Study, size: str, width: float) -> stochastic.Problem:
    assert isinstance(example.model, Fatigue)
    handbook = integrity.Handbook("edge_crack", {"a": size, "width": width, "stress": "stress"})
    return replace(example.problem, model=integrity.with_fatigue(handbook, example.model.law))


def _straight(page: Page, scheduler: stochastic.Scheduler) -> None:
    page.say("## Belytschko and Liu 1992: fatigue of an edge-cracked plate")
    example = study.Study(EXAMPLES / "fatigue_plate.toml")
    handbook, services = _on_handbook(example, "a_i", 4), (1e6,) if page.quick else (2e5, 5e5, 1e6, 2e6, 4e6)
    assert example.model and handbook.solver
    page.say(
        "Table 7-3 names no distributions, so these are lognormal. Life at the means is "
        f"{example.model.at(example.means)['life']:.4g} cycles, and {handbook.solver.at(example.means)['life']:.4g} on "
        "the handbook's K. The table has FORM's beta with one variable random at a time, and with all. "
        "A dash means that this variable alone cannot cause failure."
    )
    problems = {
        name: replace(example.problem, variables=example.means | {name: law})
        for name, law in example.sorted.laws.items()
    }
    problems |= {"all": example.problem, "all, on the handbook's K": handbook}
    betas: dict[str, list[float | None]] = {name: [] for name in problems}
    for name, problem in problems.items():
        for cycles in services:
            try:
                betas[name].append(stochastic.form(problem.at("service", cycles), scheduler=scheduler).beta)
            except (stochastic.NoDesignPoint, stochastic.NotConverged):
                betas[name].append(None)
    sampled = stochastic.monte_carlo(example.problem, 10_000 if page.quick else 1_000_000, scheduler=scheduler)
    page.table(
        ["random", *(f"{cycles:.0e} cycles" for cycles in services)], [[name, *row] for name, row in betas.items()]
    )
    page.say(
        f"At 1e6 cycles, {sampled.evaluations:,} lives give beta = {sampled.beta:.3f}. They took {sampled.solves} "
        f"tables of K and {sampled.seconds:.0f} s."
    )
    ax = study.plots.new_axis()
    ax.semilogx(services, np.array(list(betas.values())[:-1], dtype=float).T, "o-", label=list(betas)[:-1])
    _label_betas(ax, services)
    ax.set_ylim(0, 12)
    ax.legend()
    page.figure(ax, "fig7", "Fig. 7-7: the initial crack and the stress matter most")
    page.found["betas"] = betas


def _curved(page: Page, scheduler: stochastic.Scheduler, cracks: int) -> None:
    page.say("## Belytschko and Liu 1992: a crack that curves near an inclusion")
    page.say(
        "The initial crack's density is flat to 0.0075 in and falls to zero at 0.015 in; the 2% of cracks below "
        "0.0002 in are given that size. The growth constants are in ksi and inches. The inclusion is a hole under "
        "pressure, on boundary elements. The report's curves are not tabulated."
    )
    example = study.Study(EXAMPLES / "inclusion.toml")
    plain_plate, services = _on_handbook(example, "a_i", 2), (1e6,) if page.quick else (2e5, 3.5e5, 6e5, 1e6, 1.5e6)
    lives = stochastic.monte_carlo(example.problem, cracks, scheduler=scheduler).samples["life"]
    found: dict[str, list[FormResult]] = {
        name: [
            stochastic.form(problem.at("service", cycles), explore=False, scheduler=scheduler) for cycles in services
        ]
        for name, problem in {"with the inclusion": example.problem, "without": plain_plate}.items()
    }
    rows = []
    for cycles, near, without in zip(services, *found.values()):
        own = counted(int((lives < cycles).sum()), cracks)
        problem = example.problem.at("service", cycles)
        curved = None if page.quick else stochastic.sorm(problem, explore=False, scheduler=scheduler).pf
        rows.append(
            [
                f"{cycles:.2g}",
                near.pf,
                curved,
                own["pf"],
                "{:.3g} to {:.3g}".format(*own["interval"]),
                near.solves,
                near.beta,
                without.beta,
            ]
        )
    page.table(
        [
            "cycles",
            "FORM",
            "SORM",
            f"{cracks:,} grown cracks",
            "95% interval",
            "FORM's solves",
            "its beta",
            "beta with no inclusion",
        ],
        rows,
    )
    page.found["rows"] = rows
    axes = [study.plots.new_axis() for _ in range(4)]
    axes[0].loglog(np.sort(lives), np.arange(1, cracks + 1) / cracks, label="Monte Carlo")
    axes[0].plot(services, [result.pf for result in found["with the inclusion"]], "o", label="FORM")
    axes[0].set(xlabel="cycles", ylabel="probability of failure", xlim=(1e5, 1e7))
    for name, results in found.items():
        pf = [result.pf for result in results]
        axes[1].semilogx(services, [result.beta for result in results], "o-", label=name)
        axes[2].semilogx(pf, [result.importance["a_i"] for result in results], "o-", label=name)
        axes[3].semilogx(pf, [result.design_points[0].variables["a_i"] for result in results], "o-", label=name)
    _label_betas(axes[1], services)
    axes[2].set(xlabel="probability of failure", ylabel="importance of the initial crack")
    axes[3].set(xlabel="probability of failure", ylabel="initial crack at the design point, in")
    for number, ax in enumerate(axes, 11):
        ax.legend()
        page.figure(ax, f"fig{number}", f"Fig. 7-{number}: {ax.get_ylabel()}")
    curves = integrity.life_curves(example.problem, 1e7, min(cracks, 60), scheduler=scheduler)
    page.figure(life_plots.paths(curves.as_dict()), "paths", "Some of the paths")


def run(page: Page, cracks: int = 2000, workers: int = 0) -> None:
    with stochastic.Scheduler(workers or None, page.store) as scheduler:
        _straight(page, scheduler)
        _curved(page, scheduler, 12 if page.quick else cracks)


if __name__ == "__main__":
    main(run, cracks=2000, workers=0)
