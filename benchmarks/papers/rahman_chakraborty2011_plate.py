"""Rahman and Chakraborty 2011, section 4.4: moment-modified PDD on a plate of particles (Fig. 3)."""

from dataclasses import replace
from typing import Any

import numpy as np

from fractura import integrity, stochastic, study
from fractura.common.arrays import Array
from fractura.stochastic.estimates import counted

from ..page import EXAMPLES, Page, main

LEVELS = (0.5, 0.1, 0.03, 0.01, 0.003, 0.001)


def _problem(example: study.Study, kappa: float | None) -> stochastic.Problem:
    assert isinstance(example.model, integrity.CrackModel)
    part = example.model.analysis.part
    assert isinstance(part.material, integrity.Microstructure)
    material = replace(part.material, window=kappa and 0.16 * kappa)
    return replace(example.problem, model=integrity.CrackModel(replace(part, material=material), example.means))


def _exceeding(samples: Array, toughness: Array) -> Array:
    return np.asarray((samples[:, None] > toughness).mean(axis=0))


def run(page: Page, analyses: int = 10_000) -> None:
    page.say("## Rahman and Chakraborty 2011: a plate of particles")
    analyses = 300 if page.quick else analyses
    page.say(
        "The paper takes this example's statistics from another; these are its 3D example's. Each Monte Carlo run has "
        f"{analyses:,} analyses. The univariate expansion is fitted to {analyses // 5:,} others, and the bivariate one "
        "to Monte Carlo's own. The paper forces the tip's phase; here each analysis keeps the phase that it drew."
    )
    example, found = study.Study(EXAMPLES / "particles.toml"), {}
    with stochastic.Scheduler(store=page.store) as scheduler:
        microscale = stochastic.monte_carlo(
            _problem(example, None), 20 if page.quick else analyses, scheduler=scheduler
        )
        for kappa, letter in ((0.25, "a"), (0.5, "b"))[: 2 - page.quick]:
            problem = _problem(example, kappa)
            sampled = stochastic.monte_carlo(problem, analyses, scheduler=scheduler).samples["K_eff"]
            fits: dict[str, dict[str, Any]] = {"univariate": {"analyses": analyses, "degree": 2}}
            if not page.quick:
                fits = {
                    "univariate": {"analyses": analyses // 5, "seed": 1},
                    "bivariate": {"analyses": analyses, "order": 2},
                }
            rows = []
            for toughness in np.quantile(sampled, 1 - np.array(LEVELS[: 2 if page.quick else None])).round(1).tolist():
                at = problem.at("K_Ic", toughness)
                results = {
                    name: stochastic.moment_pdd(at, samples=300_000, scheduler=scheduler, **keys)
                    for name, keys in fits.items()
                }
                own = counted(int((sampled > toughness).sum()), analyses)
                found[kappa, toughness] = own["interval"], results["univariate"].pf
                rows.append(
                    [
                        toughness,
                        float((microscale.samples["K_eff"] > toughness).mean()),
                        _shown(own["pf"], own["interval"]),
                    ]
                )
                rows[-1] += [_shown(result.pf, result.interval) for result in results.values()]
            whole = microscale.samples["K_eff"]
            page.say(
                f"The window is {kappa:g} of the plate. On the same particles, it changes K by "
                f"{(sampled[: len(whole)] / whole).mean() - 1:+.1%} on average. Intervals are 95%."
            )
            page.table(["K_Ic (MPa √m)", "microscale Monte Carlo", "multiscale Monte Carlo", *fits], rows)
            ax, axis = study.plots.new_axis(), np.linspace(15, 85, 141)
            curves = {"microscale": microscale.samples["K_eff"], "multiscale": sampled}
            for name, samples in (curves | {name: r.samples["K_eff"] for name, r in results.items()}).items():
                ax.semilogy(axis, _exceeding(samples, axis), "-" if name in curves else "--", label=name)
            ax.set(xlabel="K_Ic (MPa √m)", ylabel="probability of initiation", ylim=(1e-4, 1.2))
            ax.legend()
            page.figure(ax, f"fig3{letter}", f"Fig. 3{letter}: a window of {kappa:g}")
    page.say(
        "The multiscale model lies above the microscale one. Mori and Tanaka's moduli are the least that stiff "
        "particles can give, so the resolved window is stiffer than its surroundings and draws load."
    )
    page.found["pairs"] = list(found.values())


def _shown(pf: float, interval: Any) -> str:
    return f"{pf:.3g} ({interval[0]:.2g} to {interval[1]:.2g})"


if __name__ == "__main__":
    main(run, analyses=10_000)
