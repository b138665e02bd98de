"""Rahman and Chen 2000: constraint and tearing in a three-point-bend beam (Figs. 5 to 7, A1 and B1)."""

from dataclasses import replace
from typing import Any

import numpy as np

from fractura import fem, integrity, stochastic, study
from fractura.common import AnalysisError
from fractura.formulas import as_expr, parse, value_of
from fractura.integrity.handbook import epri, rahman_chen
from fractura.stochastic.inputs.data import read_columns

from ..page import EXAMPLES, Page, main
from ..verification.plastic import beam

WIDTH, SIGMA0 = 0.508, 445.6e3
PLAIN = integrity.Resistance("J0", "C0")
WITH_Q = integrity.Resistance("J0 * (1 - 0.307*Q)", "C0 * (1 - 3.573*Q - 2.22*Q**2)")
PRINTED = [
    ("initiation_load", 20e3, PLAIN, 2.19e-8),
    ("initiation_load", 20e3, WITH_Q, 1.08e-8),
    ("maximum_load", 45e3, PLAIN, 1.24e-7),
    ("maximum_load", 45e3, WITH_Q, 1.08e-10),
]


def problem_for(
    output: str, load: float, resistance: integrity.Resistance, ratio: float = 0.1, E: float = 222.8e6
) -> stochastic.Problem:
    example = study.Study(EXAMPLES / "tearing.toml")
    assert isinstance(example.model, integrity.Tearing)
    # Initiation does not depend on the slope, and leaving it out spares the search for the peak.
    curve = replace(resistance, C=0) if output == "initiation_load" else resistance
    model = integrity.Tearing(example.model.model, curve, "a", "P", load)
    return (
        replace(example.problem, model=model, limit_state=f"{output} - P")
        .at("P", load)
        .at("a", ratio * WIDTH)
        .at("E", E)
    )


def toughness(page: Page) -> None:
    Q, *columns = read_columns(EXAMPLES / "hy80.csv", ["Q", "J_Ic", "C"])
    rows = []
    for letter, name, values, printed in zip("ab", ("J_Ic", "C"), columns, ([173.86, -0.307], [66_540, -3.573, -2.22])):
        fit = integrity.fit_constraint(Q, values, len(printed) - 1)
        rows += [
            [name, power, theirs, ours]
            for power, theirs, ours in zip(("at Q = 0", "Q", "Q^2"), printed, (fit.at_zero, *fit.coefficients[1:]))
        ]
        ax, at = study.plots.new_axis(), np.linspace(-0.75, 0, 40)
        ax.plot(Q, values / fit.at_zero, "o", at, np.polynomial.polynomial.polyval(at, fit.coefficients))
        ax.set(xlabel="Q", ylabel=f"{name} over its value at Q = 0")
        page.figure(ax, f"fig5{letter}", f"Fig. 5{letter}: {name} against constraint")
    page.table(["toughness", "term", "paper", "our regression"], rows)
    page.found["regression"] = rows


def probabilities(page: Page) -> None:
    rows = []
    for output, load, resistance, printed in PRINTED:
        problem = problem_for(output, load, resistance)
        second = stochastic.sorm(problem, explore=False)
        sampled = stochastic.importance_sampling(problem, 2000 if page.quick else 40_000)
        as_printed = stochastic.sorm(problem_for(output, load, resistance, E=228.8e6), explore=False)
        rows.append(
            [
                output,
                load / 1e3,
                "J-Q" if resistance is WITH_Q else "J",
                printed,
                second.pf,
                sampled.pf,
                sampled.cov,
                as_printed.pf,
            ]
        )
    page.table(
        [
            "failure",
            "mean load (MN)",
            "theory",
            "paper",
            "SORM",
            "importance sampling",
            "its cov",
            "SORM with E = 228.8 GPa",
        ],
        rows,
    )
    page.found["probabilities"] = rows

    early = rahman_chen.constraint(parse(f"J0 / (a * {SIGMA0})"), parse(f"a / {WIDTH}"), parse("n"))
    readings = {
        "Q taken at J = J_Ic(0), not where J meets the raised toughness": integrity.Resistance(
            parse("J0") * (1 - 0.307 * early)
        ),
        "a slope of 0.21 in eq. 12, not 0.307": integrity.Resistance("J0 * (1 - 0.21*Q)"),
    }
    found = [
        [what, stochastic.sorm(problem_for("initiation_load", 20e3, curve), explore=False).pf]
        for what, curve in readings.items()
    ]
    page.say(
        "Instability with Q matches, and it rests on the same equations 12 and B1, so those are read rightly. "
        "Initiation with Q does not. The gap is that of a toughness gain two thirds as large; no other reading of "
        "the paper that was tried gives it:"
    )
    page.table(["initiation with Q, against the printed 1.08e-08", "SORM"], found)


def _pf(problem: stochastic.Problem) -> float:
    try:
        return stochastic.sorm(problem, explore=False).pf
    except AnalysisError:
        return np.nan


def load_figures(page: Page) -> None:
    for letter, output in zip("ab", ("initiation_load", "maximum_load")):
        densities, ratios = study.plots.new_axis(), study.plots.new_axis()
        for ratio, colour in zip((0.1,) if page.quick else (0.1, 0.3, 0.6), ("C0", "C1", "C2")):
            for resistance, style in ((PLAIN, "-"), (WITH_Q, "--")):
                problem = replace(problem_for(output, 3e4, resistance, ratio), on_error="fail")
                result = stochastic.monte_carlo(problem, 2000 if page.quick else 20_000)
                at, density = result.density(output, 40)
                densities.plot(
                    at / 1e3,
                    density * 1e3,
                    style,
                    color=colour,
                    label=f"a/W = {ratio}, {'J-Q' if style == '--' else 'J'}",
                )
            loads = result.statistics[output]["mean"] * np.linspace(0.55, 1, 2 if page.quick else 6)
            gains = [
                _pf(problem_for(output, load, WITH_Q, ratio)) / _pf(problem_for(output, load, PLAIN, ratio))
                for load in loads
            ]
            ratios.semilogy(loads / 1e3, gains, "o-", color=colour, label=f"a/W = {ratio}")
        densities.set(xlabel=f"{output.replace('_', ' ')} (MN)", ylabel="probability density")
        ratios.set(xlabel="mean load (MN)", ylabel="probability with Q over that without")
        for ax, number, what in (
            (densities, 6, "densities of the"),
            (ratios, 7, "what constraint does to the chance of passing the"),
        ):
            ax.legend(fontsize="small")
            page.figure(ax, f"fig{number}{letter}", f"Fig. {number}{letter}: {what} {output.replace('_', ' ')}")


def fits(page: Page) -> None:
    table, ax, sizes = (
        epri.tables()["three_point_bend"]["plane_strain"],
        study.plots.new_axis(),
        np.linspace(0.05, 0.875, 40),
    )
    for n in (3, 5, 10, 16):
        (line,) = ax.plot(
            sizes, value_of([rahman_chen.h1(as_expr(size), as_expr(n)) for size in sizes], {}), label=f"n = {n}"
        )
        ax.plot(table["size"], np.array(table["h1"])[:, table["n"].index(n)], "o", color=line.get_color())
    ax.set(xlabel="a/W", ylabel="h1")
    ax.legend()
    page.figure(ax, "figA1", "Fig. A1: equation A6 as printed (lines), and the EPRI table that it was fitted to")

    rows, ax = [], study.plots.new_axis()
    for ratio, colour in zip((0.1,) if page.quick else (0.1, 0.3, 0.6), ("C0", "C1", "C2")):
        for n, style in ((10, "-"),) if page.quick else ((5, ":"), (10, "-"), (15, "--")):
            material = fem.RambergOsgood(500 * SIGMA0, 0.3, sigma0=SIGMA0, alpha=1, n=n)
            fitted = integrity.Handbook(
                "rahman_chen_bend", {"a": ratio * WIDTH, "width": WIDTH, "force": "P"}, material
            )
            curve: Any = []
            for deformation in (0.003, 0.008, 0.02):
                J = deformation * min(ratio, 1 - ratio) * WIDTH * SIGMA0
                P = integrity.Tearing(_with_crack(material), integrity.Resistance(J), "a", "P", 3e4).at(
                    {"a": ratio * WIDTH}
                )["initiation_load"]
                ours = (
                    integrity.CrackModel(beam(material, "plane_strain", P, ratio * WIDTH, WIDTH), {}).assess().outputs
                )
                reached = ours["J"] / J * deformation
                Q = value_of([rahman_chen.constraint(*map(as_expr, (reached, ratio, n)))], {}).item()
                rows.append([ratio, n, P / 1e3, fitted.at({"P": P})["J"], ours["J"], Q, ours.get("Q")])
                curve.append((reached, ours.get("Q", np.nan)))
            at = np.linspace(0, 0.03, 40)
            ax.plot(
                at,
                value_of([rahman_chen.constraint(*map(as_expr, (d, ratio, n))) for d in at], {}),
                style,
                color=colour,
                label=f"a/W = {ratio}, n = {n}",
            )
            ax.plot(*np.transpose(curve), "o", color=colour)
    ax.set(xlabel="J / (min(a, b) sigma0)", ylabel="Q", ylim=(-1.6, 0.3))
    ax.legend(fontsize="x-small", ncols=3)
    page.figure(ax, "figB1", "Fig. B1: equation B1 (lines), and our finite elements")
    page.table(["a/W", "n", "load (MN)", "J, Appendix A", "J, ours", "Q, Appendix B at our J", "Q, ours"], rows)
    page.found["fits"] = rows


def _with_crack(material: fem.Elastic) -> integrity.Handbook:
    return integrity.Handbook("rahman_chen_bend", {"a": "a", "width": WIDTH, "force": "P"}, material)


def run(page: Page) -> None:
    page.say("## Rahman and Chen 2000: J-Q constraint and tearing")
    page.say(
        "Table 2's E = 228.8 GPa is taken as a misprint of 222.8, which is the 500 sigma0 that Appendix B assumes; "
        "the last column below shows the printed value's effect. Both fits fail outside their data, so Q is held "
        f"at its last value beyond J = {rahman_chen.LARGEST_DEFORMATION} min(a, b) sigma0."
    )
    for part in (toughness, probabilities, load_figures, fits):
        part(page)


if __name__ == "__main__":
    main(run)
