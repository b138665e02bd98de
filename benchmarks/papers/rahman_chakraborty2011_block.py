"""Rahman and Chakraborty 2011, section 5: the block of particles (Table 2, Figs. 6 to 10).

The paper's sizes are about --fineness 1.15 --analyses 2000 --wide 2000. Running again resumes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from fractura import integrity, stochastic, study
from fractura.common.arrays import Array
from fractura.integrity.multiscale.phases import Phases
from fractura.meshes import Mesh
from fractura.study.output import materials
from fractura.study.pictures import material_plots

from ..page import Page, main

TIPS = {"A": "at_0", "B": "at_50", "C": "at_100"}
MODES = ("K_I", "K_II", "K_III")
# Table 2: for each window and tip, the mean and the coefficient of variation in per cent of each mode.
PRINTED = {
    0.2: [
        (36.788, 23.147, -5.834, 23.388, 4.240, 17.147),
        (25.124, 18.845, 1.960, 52.235, 5.123, 28.098),
        (9.173, 25.853, 9.259, 14.892, 4.721, 22.832),
    ],
    0.4: [
        (38.153, 24.958, -5.981, 25.832, 4.300, 17.921),
        (25.936, 19.982, 2.009, 58.648, 5.371, 30.086),
        (9.148, 28.226, 9.407, 15.243, 4.795, 22.973),
    ],
}


def block(kappa: float, fineness: float) -> study.Study:
    return study.Study(Path(__file__).with_name("particle_block.toml"), {"kappa": kappa, "fineness": fineness})


def _moments(sampled: stochastic.Result, kappa: float) -> list[list[Any]]:
    rows = []
    for (tip, site), printed in zip(TIPS.items(), PRINTED[kappa]):
        for mode, mean, cov in zip(MODES, printed[::2], printed[1::2]):
            values = sampled.samples[f"{mode}_{site}"]
            again = np.random.default_rng(0).choice(values, (300, len(values)))
            covs = 100 * again.std(axis=1, ddof=1) / abs(again.mean(axis=1))
            ours = f"{values.mean():.2f} ± {1.96 * again.mean(axis=1).std():.2f}"
            rows.append(
                [
                    kappa,
                    tip,
                    mode,
                    mean,
                    ours,
                    f"{values.mean() / mean - 1:+.0%}",
                    cov,
                    f"{covs.mean():.1f} ± {1.96 * covs.std():.1f}",
                ]
            )
    return rows


@dataclass(frozen=True)
class _Forced(integrity.Microstructure):
    """The paper fits its expansions with one phase put at all three tips, whatever lies round them."""

    phase: int = 0

    def phases(self, mesh: Mesh, nodes: Array, values: Mapping[str, float]) -> Phases:
        phases = super().phases(mesh, nodes, values)
        (stretches,) = phases.at_tips
        stretches[[0, len(stretches) // 2, -1]] = self.phase
        return phases


def _by_phase(page: Page, example: study.Study, drawn: dict[str, Array], scheduler: stochastic.Scheduler) -> None:
    assert isinstance(example.model, integrity.CrackModel)
    part, forced = example.model.analysis.part, []
    given = {field.name: getattr(part.material, field.name) for field in fields(integrity.Microstructure)}
    for phase in (0, 1):
        model = integrity.CrackModel(replace(part, material=_Forced(**given, phase=phase)), example.means)
        forced.append(stochastic.monte_carlo(replace(example.problem, model=model), 25, scheduler=scheduler).samples)
    rows = []
    for (tip, site), printed in zip(TIPS.items(), PRINTED[0.2]):
        K, phases = drawn[f"K_I_{site}"], drawn[f"phase_{site}"]
        share, (soft, stiff) = phases.mean(), (samples[f"K_I_{site}"].mean() for samples in forced)
        means = [K[phases == 0].mean(), K[phases == 1].mean(), soft, stiff, soft + share * (stiff - soft)]
        rows.append([tip, f"{share:.0%}", *(f"{mean:.1f}" for mean in means), printed[0]])
    page.say("Mean K_I by the tip's phase, as drawn and, over 25 analyses, as forced in the paper's way:")
    heading = ["drawn: matrix", "particle", "forced: matrix", "particle", "both", "printed"]
    page.table(["tip", "in a particle", *heading], rows)


def _implied(page: Page, drawn: dict[str, Array]) -> None:
    rows = []
    for (tip, site), (mean, cov, *_) in zip(TIPS.items(), PRINTED[0.2]):
        K, phases = drawn[f"K_I_{site}"], drawn[f"phase_{site}"]
        share, soft, stiff = phases.mean(), K[phases == 0].mean(), K[phases == 1].mean()
        # Two peaks of no width give the least scatter that a given gap between them can.
        excess = cov / (100 * np.sqrt(share * (1 - share)) - share * cov)
        rows.append(
            [tip, f"{stiff / soft:.2f}", f"{1 + excess:.2f}", f"{soft:.1f}", f"{mean / (1 + share * excess):.1f}"]
        )
    page.say(
        "The two phases give K_I its two peaks, and the gap seems to lie in the upper one. If all of the printed "
        "scatter came from the phase, the paper's peaks would lie as below; they cannot lie further apart."
    )
    page.table(["tip", "particle over matrix: ours", "the paper's", "mean in the matrix: ours", "the paper's"], rows)
    page.say(
        "The same J in both phases would give a ratio of 2.35, the root of their moduli's, and a short stiff stretch "
        "of front also draws load from its neighbours. That raises all three modes here, whereas the paper's K_II has "
        "one peak. The paper does not give its K by phase, so the cause of its "
        "smaller ratio is not known. Tips A and C are at free surfaces, where K depends on the mesh."
    )


def _pictures(page: Page, example: study.Study, fitted: Mapping[str, stochastic.Result]) -> None:
    assert isinstance(example.model, integrity.CrackModel)
    solution = example.model.analysis.solve()
    page.figure(
        material_plots.particles(materials.particle_section(example.model, example.means)),
        "fig5",
        "A section through one sample",
    )
    page.figure(
        study.plots.field(solution.mesh, solution.stress["von_mises"], "von Mises stress (MPa)"),
        "fig6",
        "Fig. 6: its stress",
    )
    for number, mode in enumerate(MODES, 7):
        ax = study.plots.new_axis()
        for tip, result in fitted.items():
            ax.plot(*result.density(f"{mode}_{TIPS[tip]}"), label=tip)
        ax.set(xlabel=f"{mode} (MPa √m)", ylabel="probability density")
        ax.legend()
        page.figure(ax, f"fig{number}", f"Fig. {number}: {mode} at the three tips")
    ax = study.plots.new_axis()
    for tip, result in fitted.items():
        # The paper's criterion leaves out the tearing mode.
        K = np.sort(integrity.mixed_mode(result.samples[f"K_I_{TIPS[tip]}"], result.samples[f"K_II_{TIPS[tip]}"])[0])
        ax.semilogy(K, np.linspace(1, 1 / len(K), len(K)), label=tip)
    ax.set(xlabel="K_Ic (MPa √m)", ylabel="probability of initiation", ylim=(1e-3, 1.2))
    ax.legend()
    page.figure(ax, "fig10", "Fig. 10: probability of initiation")


def run(page: Page, fineness: float = 0.8, analyses: int = 600, wide: int = 100, workers: int = 0) -> None:
    page.say("## Rahman and Chakraborty 2011: a block of particles")
    fineness, counts = (0.5, {0.2: 6}) if page.quick else (fineness, {0.2: analyses, 0.4: wide})
    rows, sizes, fitted = [], [], {}
    with stochastic.Scheduler(workers or None, page.store) as scheduler:
        for kappa, count in counts.items():
            example = block(kappa, fineness)
            assert isinstance(example.model, integrity.CrackModel)
            sampled = stochastic.monte_carlo(example.problem, count, scheduler=scheduler)
            rows += _moments(sampled, kappa)
            sizes.append(
                f"{count:,} analyses of {example.model.analysis.mesh.nodes.size:,} unknowns for the window {kappa:g}"
            )
            if kappa == 0.2 and not page.quick:
                first, drawn = example, sampled.samples
                for tip, site in TIPS.items():
                    problem = replace(example.problem, limit_state=f"K_Ic - K_eff_{site}")
                    fitted[tip] = stochastic.moment_pdd(
                        problem, analyses=count, branch=f"phase_{site}", samples=10**5, scheduler=scheduler
                    )
            page.found["samples"] = sampled.samples
    page.say(
        'The paper\'s "16 m" is 16 cm, and its lag is in lengths of the specimen. '
        f"This run has {', and '.join(sizes)}. "
        "The paper has 2,000 of 219,540 and of 864,573. Means are in MPa √m, and ± is a 95% error of sampling."
    )
    page.table(["window", "tip", "mode", "printed mean", "ours", "gap", "printed cov, %", "ours"], rows)
    if fitted:
        with stochastic.Scheduler(workers or None, page.store) as scheduler:
            _by_phase(page, first, drawn, scheduler)
        _implied(page, drawn)
        _pictures(page, first, fitted)


if __name__ == "__main__":
    main(run, fineness=0.8, analyses=600, wide=100, workers=0)
