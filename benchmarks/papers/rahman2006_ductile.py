"""Rahman 2006, Example 2: the Ramberg-Osgood DE(T) plate (Figs. 6 to 8)."""

import numpy as np
from scipy import stats

from fractura import fem, integrity, stochastic, study

from ..page import EXAMPLES, Page, main
from ..verification.plastic import double_edge

STATES = ("plane_stress", "plane_strain")


def run(page: Page, analyses: int = 5000) -> None:
    page.say("## Rahman 2006, Example 2: nonlinear DE(T)")
    page.say(
        "The paper gives no reference stress; this uses its Example 3's, 22,450 psi. The model is a quarter of the "
        "plate, as there. Its densities are not tabulated, so each decomposition is set against Monte Carlo here."
    )
    example = study.Study(EXAMPLES / "ductile_plate.toml")
    material = fem.RambergOsgood("E", 0.3, sigma0=22_450, alpha="alpha", n="n")
    parts = {state: double_edge(material, state, "sigma", "a", drawn=True) for state in STATES}

    ax, stresses = study.plots.new_axis(), np.linspace(2000, 20_000, 3 if page.quick else 10)
    for state, part in parts.items():
        analysis = fem.Analysis(part, example.means)
        ax.plot(stresses, [analysis.solve({"sigma": stress}).tip.J for stress in stresses], "o-", label=state)
    ax.set(xlabel="stress (psi)", ylabel="J (lb/in)")
    ax.legend()
    page.figure(ax, "fig6", "Fig. 6: J is higher in plane stress")

    rows, cases = [], [(state, mean) for state in STATES for mean in (10_000, 18_000)]
    with stochastic.Scheduler(store=page.store) as scheduler:
        for (state, mean), figure in list(zip(cases, ("7a", "7b", "8a", "8b")))[: 1 if page.quick else None]:
            model = integrity.CrackModel(parts[state], example.means | {"sigma": mean})
            problem = stochastic.Problem(example.problem.at("sigma", mean).variables, "J_Ic - J", model)
            cheap = {"spacing": "uniform", "samples": 100_000, "check": 0}
            results = [
                stochastic.univariate(problem, scheduler=scheduler, **cheap),  # type: ignore[arg-type]
                stochastic.bivariate(problem, scheduler=scheduler, **cheap),  # type: ignore[arg-type]
                stochastic.monte_carlo(problem, 60 if page.quick else analyses, scheduler=scheduler),
            ]
            ax, true = study.plots.new_axis(), results[-1].samples["J"]
            edges = np.linspace(0, np.quantile(true, 0.995), 50)
            for result in results:
                gap = stats.ks_2samp(result.samples["J"], true).statistic if result is not results[-1] else None
                rows.append([state, mean, result.method, result.evaluations, *result.statistics["J"].values(), gap])
                density = np.histogram(result.samples["J"], edges)[0] / len(result.samples["J"]) / np.diff(edges)
                ax.stairs(density, edges, fill=gap is None, alpha=0.3 if gap is None else 1, label=result.method)
            ax.set(xlabel="J (lb/in)", ylabel="probability density")
            ax.legend()
            page.figure(ax, f"fig{figure}", f"Fig. {figure}: {state.replace('_', ' ')}, {mean:,} psi")
    page.table(
        [
            "state",
            "mean stress",
            "method",
            "analyses",
            "mean J",
            "deviation",
            "largest gap from Monte Carlo's distribution",
        ],
        rows,
    )
    page.say("The paper has 21, 181 and 5,000 analyses, and finds the bivariate densities the closer.")
    page.found["rows"] = rows


if __name__ == "__main__":
    main(run, analyses=5000)
