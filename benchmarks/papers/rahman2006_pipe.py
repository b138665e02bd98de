"""Rahman 2006, Example 3: the through-cracked pipe in four-point bending (Figs. 10 to 13)."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from fractura import fem, integrity, stochastic, study

from ..page import EXAMPLES, Page, main

LOADS = (23.2, 25.6, 28, 30.4, 33.6, 36, 38.4, 41.6, 45.6, 56, 64)  # kN
CHECKED = (23.2, 28, 33.6, 41.6, 56)  # the loads at which the finite-element model itself is sampled
PLACES = ("J_outer", "J_middle", "J_inner")
AVERAGE = "(J_inner + 4 * J_middle + J_outer) / 6"


def _against_load(page: Page, model: integrity.CrackModel, handbook: study.Study) -> None:
    assert handbook.model
    rows = []
    for load in (41.6,) if page.quick else (10, 20, 30, 41.6, 50, 64):
        outputs = model.assess({"P": 1e3 * load}).outputs
        outer, middle, inner = (outputs[name] for name in PLACES)
        estimate = handbook.model.at(handbook.means | {"P": 1e3 * load})["J"]
        rows.append([load, outer, middle, inner, (inner + 4 * middle + outer) / 6, outputs["J_mean"], estimate])
    heading = ["P (kN)", *PLACES, "the paper's average", "J_mean", "EPRI estimate"]
    page.table(heading, rows)
    ax = study.plots.new_axis()
    ax.plot(np.array(rows)[:, 0], np.array(rows)[:, 1:], "o-", markersize=3, label=heading[1:])
    ax.set(xlabel="P (kN)", ylabel="J (kJ/m²)")
    ax.legend()
    page.figure(ax, "fig10", "Fig. 10: J through the wall, with the material at its means")
    page.found["J"] = rows


def _densities(page: Page, result: stochastic.Result) -> None:
    for letter, pair in zip("abc", combinations(PLACES, 2)):
        x, y, density = result.joint_density(*pair)
        ax = study.plots.joint_density({"outputs": pair, "at": (x, y), "density": density})
        page.figure(ax, f"fig11{letter}", f"Fig. 11{letter}: from {result.evaluations} analyses at 41.6 kN")
    ax = study.plots.new_axis()
    for name in PLACES:
        ax.plot(*result.density(name), label=name)
    ax.set(xlabel="J (kJ/m²)", ylabel="probability density")
    ax.legend()
    page.figure(ax, "fig12", "Fig. 12: the marginal densities")


def run(page: Page, cov: float = 0.1, refinement: float = 0.75) -> None:
    page.say("## Rahman 2006, Example 3: through-cracked pipe")
    example, handbook = (study.Study(EXAMPLES / name) for name in ("cracked_pipe.toml", "handbook_pipe.toml"))
    assert isinstance(example.model, integrity.CrackModel)
    part = example.model.analysis.part
    fine, coarse = (
        replace(part, geometry=part.geometry.remade(0.5 if page.quick else r, False)) for r in (1, refinement)
    )
    model = integrity.CrackModel(fine, example.means)
    page.say(
        f"P is the total load, so the moment is P (L - S)/4. The quarter model has {model.analysis.mesh.cell_count:,} "
        "elements; the paper's has 236. Its curves are not tabulated. J at the two surfaces depends on the mesh, as "
        "[verification](verification.md) shows. From about 40 kN the crack opens so far that Fractura warns of J "
        "itself."
    )
    _against_load(page, model, handbook)

    def at_load(meshed: fem.Part, load: float) -> stochastic.Problem:
        # Each sample starts from the solution at the means, so those follow the load.
        model = integrity.CrackModel(meshed, example.means | {"P": 1e3 * load})
        return stochastic.Problem(example.problem.at("P", 1e3 * load).variables, f"J_Ic - {AVERAGE}", model)

    rows: list[list[Any]] = []
    with stochastic.Scheduler(store=page.store) as scheduler:
        shared: dict[str, Any] = {"spacing": "uniform", "check": 0, "scheduler": scheduler}
        shared |= {"points": 3, "samples": 10**5} if page.quick else {"samples": 10**7}
        on_fine = stochastic.bivariate(at_load(fine, 41.6), **shared)
        _densities(page, on_fine)
        for load in (41.6,) if page.quick else LOADS:
            problem = at_load(coarse, load)
            single, paired = stochastic.univariate(problem, **shared), stochastic.bivariate(problem, **shared)
            estimate = stochastic.monte_carlo(handbook.problem.at("P", 1e3 * load), shared["samples"])
            rows.append([load, single.pf, paired.pf, estimate.pf, None, None, None])
            if load in CHECKED and not page.quick:
                sampled = stochastic.importance_sampling(problem, 2000, cov, scheduler=scheduler)
                assert sampled.interval
                rows[-1][4:] = sampled.pf, "{:.3g} to {:.3g}".format(*sampled.interval), sampled.evaluations
    page.say(
        f"Failure is by the paper's average of three points. This table is at refinement {refinement:g}, which gives "
        f"that average but not its parts. At 41.6 kN, the mesh above gives a bivariate pf of {on_fine.pf:.4g}."
    )
    heading = ["mean P (kN)", "univariate", "bivariate", "Monte Carlo on the EPRI J", "importance sampling on ours"]
    page.table([*heading, "its 95% interval", "its analyses"], rows)
    ax = study.plots.new_axis()
    for k, style in enumerate(("o", "s", "-", "k+"), 1):
        ax.semilogy([row[0] for row in rows], [row[k] or np.nan for row in rows], style, label=heading[k])
    ax.set(xlabel=heading[0], ylabel="probability of initiation")
    ax.legend()
    page.figure(ax, "fig13", "Fig. 13: probability of initiation")
    page.found["rows"] = rows


if __name__ == "__main__":
    main(run, cov=0.1, refinement=0.75)
