"""Rahman and Rao 2002, both examples, on finite elements (Figs. 4, 5 and 7)."""

from dataclasses import replace
from typing import Any

from fractura import fem, integrity, meshes, stochastic, study

from ..page import EXAMPLES, Page, main

# FORM by OpenTURNS on the handbook K, which is about 1% above the exact one. Plane stress, 10% scatter.
HANDBOOK_BETA = {200: 3.250, 300: 1.656, 400: 0.526}


def _plot(
    page: Page, curves: dict[str, list[stochastic.Result]], values: list[Any], variable: str, name: str, caption: str
) -> None:
    points = {label: [result.as_dict() for result in results] for label, results in curves.items()}
    page.figure(
        study.plots.curves({"variable": variable, "of": "mean", "values": values, "methods": points}), name, caption
    )


def _beside(
    page: Page, label: str, values: list[Any], first: list[stochastic.Result], sampled: list[stochastic.Result]
) -> None:
    rows = [
        [
            value,
            one.pf,
            other.pf,
            "{:.3g} to {:.3g}".format(*other.interval or ()),
            f"{one.pf / other.pf - 1:+.0%}" if other.pf else None,
        ]
        for value, one, other in zip(values, first, sampled)
    ]
    page.table(
        [label, "FORM", f"Monte Carlo, {sampled[0].evaluations:,} analyses", "95% interval", "FORM's error"], rows
    )


def double_edge_crack(page: Page, scheduler: stochastic.Scheduler) -> None:
    page.say("## Rahman and Rao 2002, Example 1: double-edge-cracked plate")
    page.say(
        "A lognormal crack with 40% scatter severs the ligament in about 2% of samples, which count as failures. "
        "The paper's curves are not tabulated, so beta is set beside FORM on the handbook K, which is about 1% high."
    )
    example = study.Study(EXAMPLES / "double_edge_crack.toml")
    stresses = [200, 300, 400] if page.quick else [150, 200, 250, 300, 350, 400]
    assert isinstance(example.model, integrity.CrackModel)
    part = replace(example.model.analysis.part, state="plane_strain", material=fem.Elastic("E", "nu"))
    strain_model = integrity.CrackModel(part, example.means | {"nu": 0.3})

    curves: dict[str, dict[str, list[stochastic.Result]]] = {"plane stress": {}, "plane strain": {}}
    for scatter in (0.1, 0.2) if page.quick else (0, 0.1, 0.2, 0.4):
        problem = example.problem_at("scatter", scatter)
        with_nu = replace(
            problem, model=strain_model, variables={**problem.variables, "nu": stochastic.normal(mean=0.3, cov=0.05)}
        )
        for state, each in zip(curves, (problem, with_nu)):
            curves[state][f"{scatter:.0%} scatter"] = stochastic.sweep(
                stochastic.form, each, "sigma", stresses, scheduler, explore=False
            )
    ours = dict(zip(stresses, curves["plane stress"]["10% scatter"]))
    page.table(
        ["mean stress (MPa)", "beta, handbook K", "beta, ours"],
        [[s, beta, ours[s].beta] for s, beta in HANDBOOK_BETA.items()],
    )

    first = curves["plane stress"]["20% scatter"]
    samples = 300 if page.quick else 20_000
    sampled = stochastic.sweep(
        stochastic.monte_carlo, example.problem_at("scatter", 0.2), "sigma", stresses, scheduler, samples=samples
    )
    _beside(page, "mean stress (MPa), 20% scatter", stresses, first, sampled)
    _plot(page, {"form": first, "monte_carlo": sampled}, stresses, "sigma", "fig4", "Fig. 4: FORM and simulation")
    for letter, (state, found) in zip("ab", curves.items()):
        _plot(page, found, stresses, "sigma", f"fig5{letter}", f"Fig. 5{letter}: scatter in crack size, {state}")
    page.found |= {"stresses": stresses, "double_edge": curves, "double_edge_sampled": sampled}


def shear_plate(page: Page, scheduler: stochastic.Scheduler) -> None:
    page.say("## Rahman and Rao 2002, Example 2: edge-cracked plate in shear")
    page.say("The paper could not afford a check by simulation. Here every mean load shares one set of analyses.")
    example = study.Study(EXAMPLES / "shear_plate.toml")
    loads = [3.5, 4.5] if page.quick else [2, 2.5, 3, 3.5, 4, 4.5, 5]
    curves: dict[str, list[stochastic.Result]] = {}
    for spread in (0.2, 0.6) if page.quick else (0.2, 0.4, 0.6):
        problem = example.problem_at("spread", spread)
        first = stochastic.sweep(stochastic.form, problem, "tau", loads, scheduler)
        sampled = stochastic.sweep(
            stochastic.monte_carlo, problem, "tau", loads, scheduler, samples=400 if page.quick else 20_000
        )
        _beside(page, f"mean shear, spread {spread}", loads, first, sampled)
        curves |= {f"FORM, spread {spread}": first, f"Monte Carlo, spread {spread}": sampled}
    _plot(page, curves, loads, "tau", "fig7", "Fig. 7: the probability rises with the spread of crack size")
    page.found["shear"] = curves


def meshless(page: Page, scheduler: stochastic.Scheduler) -> None:
    page.say("## Rahman and Rao 2002, on their own kernel")
    page.say(
        "FORM's beta by the element-free Galerkin method. As in the paper, the double-edge-cracked plate is halved."
    )
    rows = []
    for name, variable, loads in (
        ("shear_plate", "tau", (3.5, 2.5, 4.5)),
        ("double_edge_crack", "sigma", (200, 300, 400)),
    )[: 2 - page.quick]:
        example = study.Study(EXAMPLES / f"{name}.toml")
        assert isinstance(example.model, integrity.CrackModel)
        part = example.model.analysis.part
        if name == "double_edge_crack":
            shape = {**part.parameters, "width": part.dimensions["width"] / 2}
            part = replace(
                part, geometry=meshes.specimen("edge_crack"), parameters=shape, supports=[fem.Support("right", ux=0)]
            )
        part = replace(part, geometry=part.geometry.remade(0.5, False)) if page.quick else part
        problem = replace(example.problem, model=integrity.KernelModel(part, example.means, "meshless"))
        for load in loads[:1] if page.quick else sorted(loads):
            found = [
                stochastic.form(p.at(variable, load), explore=False, scheduler=scheduler)
                for p in (example.problem, problem)
            ]
            rows.append([name.replace("_", " "), load, *(result.beta for result in found)])
    page.table(["example", "mean load", "finite elements", "meshless"], rows)
    page.found["meshless"] = rows


def run(page: Page) -> None:
    with stochastic.Scheduler(store=page.store) as scheduler:
        double_edge_crack(page, scheduler)
        shear_plate(page, scheduler)
        meshless(page, scheduler)


if __name__ == "__main__":
    main(run)
