"""Rahman 2006, Example 1: the graded plate (Figs. 2 to 4)."""

from dataclasses import replace

import numpy as np

from fractura import stochastic, study

from ..page import EXAMPLES, Page, main

# From a polynomial fitted to K by NGSolve at order 7, and 2e7 samples. Good to about 15% in the tail.
INDEPENDENT = {60: 0.450, 70: 0.166, 80: 3.2e-2, 85: 1.0e-2, 90: 2.6e-3, 95: 5.3e-4}


def run(page: Page) -> None:
    problem = study.Study(EXAMPLES / "graded_plate.toml").problem
    toughness = [70, 85] if page.quick else list(INDEPENDENT)
    analyses, cheap = (1000, 100_000) if page.quick else (100_000, 2_000_000)
    page.say("## Rahman 2006, Example 1: graded plate")
    page.say(
        "The crack enters from the left at mid-height, the shear acts along +x and Poisson's ratio is 0. The kink "
        "angle uses the root that holds for either sign of K_II, not the paper's eq. 17. The paper's curves are "
        "not tabulated, so the reference is an independent calculation (NGSolve, good to 15% in the tail)."
    )

    ax, x = study.plots.new_axis(), np.linspace(-3.75, 3.75, 300)
    for beta in (0, 0.3, 1, 5):
        ax.plot(x, 2 - np.tanh(beta * x), label=f"beta = {beta}")
    ax.set(xlabel="x (in)", ylabel="E (ksi)")
    ax.legend()
    page.figure(ax, "fig2", "Fig. 2: the modulus across the plate")

    with stochastic.Scheduler(store=page.store) as scheduler:
        curves = {
            "form": stochastic.sweep(stochastic.form, problem, "K_Ic", toughness, scheduler),
            "univariate": stochastic.sweep(stochastic.univariate, problem, "K_Ic", toughness, scheduler, samples=cheap),
            "bivariate": stochastic.sweep(stochastic.bivariate, problem, "K_Ic", toughness, scheduler, samples=cheap),
            "monte_carlo": stochastic.sweep(
                stochastic.monte_carlo, problem, "K_Ic", toughness, scheduler, samples=analyses
            ),
        }
        levels = [45, 65] if page.quick else list(range(35, 100, 5))
        by_gradation = {
            beta: stochastic.sweep(
                stochastic.bivariate, problem.at("beta", beta), "K_Ic", levels, scheduler, samples=cheap, check=0
            )
            for beta in (0, 1, 5)
        }

    rows = []
    for k, K_Ic in enumerate(toughness):
        exact = curves["monte_carlo"][k]
        errors = [f"{curves[name][k].pf:.3g} ({curves[name][k].pf / exact.pf - 1:+.0%})" for name in list(curves)[:3]]
        rows.append([K_Ic, INDEPENDENT[K_Ic], exact.pf, "{:.3g} to {:.3g}".format(*exact.interval or ()), *errors])
    page.table(["K_Ic", "independent", f"Monte Carlo, {analyses:,} analyses", "95% interval", *list(curves)[:3]], rows)
    counts = {name: sorted({result.evaluations for result in results}) for name, results in curves.items()}
    ranges = [" to ".join(dict.fromkeys(f"{n:,}" for n in (found[0], found[-1]))) for found in counts.values()]
    page.table(["evaluations", *curves], [["paper", "50 to 100", 33, 481, 100_000], ["ours", *ranges]])
    moments = {name: curves[name][0].statistics["K_eff"] for name in list(curves)[1:]}
    page.table(
        ["K_eff", "independent", *moments],
        [[key, value, *(m[key] for m in moments.values())] for key, value in (("mean", 58.7), ("std", 11.2))],
    )
    page.say(
        "As the paper says, FORM overestimates by far. The decompositions are less exact than its logarithmic plot "
        "suggests: K peaks sharply where the tip meets the step in modulus, and five points cannot follow that."
    )
    points = {name: [result.as_dict() for result in results] for name, results in curves.items()}
    ax = study.plots.curves({"variable": "K_Ic", "of": "value", "values": toughness, "methods": points})
    ax.plot(toughness, [INDEPENDENT[value] for value in toughness], "kx", label="independent")
    ax.legend()
    page.figure(ax, "fig3", "Fig. 3: probability of fracture by each method")

    points = {
        f"mean beta = {b}": [replace(r, interval=None).as_dict() for r in found] for b, found in by_gradation.items()
    }
    page.figure(
        study.plots.curves({"variable": "K_Ic", "of": "value", "values": levels, "methods": points}),
        "fig4",
        "Fig. 4: a sharper gradation raises the probability",
    )
    page.found |= {"curves": curves, "toughness": toughness, "by_gradation": by_gradation}


if __name__ == "__main__":
    main(run)
