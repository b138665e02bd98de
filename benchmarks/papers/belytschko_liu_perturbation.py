"""Belytschko and Liu 1992: the springs (Figs. 7-2 to 7-4), the cantilever, and the cracked beam (Table 7-2)."""

from dataclasses import replace

import numpy as np

from fractura import fem, integrity, meshes, stochastic, study
from fractura.formulas import Formula

from ..page import EXAMPLES, Page, main

# Table 7-2: what is random, the variance of K, and beta.
PRINTED = [
    (("P",), 12.3248, 2.173),
    (("E",), 0.003087, None),
    (("a",), 1.8273, 2.911),
    (("P", "E", "a"), 12.5107, 2.079),
]


def _three_ways(problem: stochastic.Problem, samples: int, scheduler: stochastic.Scheduler) -> list[stochastic.Result]:
    return [
        stochastic.perturbation(problem),
        stochastic.quadrature(problem, 3 if samples < 100 else 7, scheduler),
        stochastic.monte_carlo(problem, samples, scheduler=scheduler),
    ]


def _springs(page: Page, scheduler: stochastic.Scheduler) -> None:
    page.say("## Belytschko and Liu 1992: two masses on random springs")
    example = study.Study(EXAMPLES / "springs.toml")
    assert isinstance(example.model, integrity.Matrices)
    times, results = example.model.times, _three_ways(example.problem, 20 if page.quick else 2000, scheduler)
    mean, std = np.transpose(
        [[list(r.statistics[f"u1_{k + 1}"].values()) for k in range(len(times))] for r in results], (2, 0, 1)
    )
    for number, label, curves in ((2, "mean of u1", mean), (3, "variance of u1", std**2)):
        ax = study.plots.new_axis()
        ax.plot(times, curves.T, label=[result.method for result in results])
        ax.set(xlabel="time (s)", ylabel=label)
        ax.legend()
        page.figure(ax, f"fig{number}", f"Fig. 7-{number}: the {label}")
    page.figure(
        study.plots.history(times.tolist(), {r.method: r.as_dict() for r in results}, "u1"),
        "fig4",
        "Fig. 7-4: bounds at three deviations",
    )
    spans = [(0, 12), (12, 30), (30, 60), (60, 120)]
    rows = [
        [
            f"{times[a]:g} to {times[b - 1]:g}",
            *(f"{abs(c[0] - c[1])[a:b].max() / abs(c[1, a:b]).max():.1%}" for c in (mean, std)),
            (std[0, a:b] / std[1, a:b]).max(),
        ]
        for a, b in spans
    ]
    page.say(
        "The 3% of damping is taken in the first mode. Perturbation's largest gaps from quadrature, over that "
        "curve's peak:"
    )
    page.table(["time (s)", "mean", "deviation", "largest ratio of deviations"], rows)


def _cantilever(page: Page, scheduler: stochastic.Scheduler) -> None:
    page.say("## Belytschko and Liu 1992: a cantilever that bends far")
    page.say(
        "The report gives no data, so these are the example `cantilever`'s. Its tip rises by nearly half its length."
    )
    results = _three_ways(study.Study(EXAMPLES / "cantilever.toml").problem, 20 if page.quick else 2000, scheduler)
    names = ("lift", "reach", "stress")
    rows = [
        [r.method, r.evaluations, *(value for name in names for value in r.statistics[name].values())] for r in results
    ]
    page.table(["method", "analyses", *(f"{name}: {moment}" for name in names for moment in ("mean", "std"))], rows)


def _beam(page: Page) -> None:
    page.say("## Belytschko and Liu 1992: the cracked beam, on enriched elements")
    means = {"P": 10.0, "E": 30e3, "a": 1.0}

    def model(scale: float) -> integrity.KernelModel:
        # The beam stands along y. These elements take no point force, so the load is spread over half an inch.
        shape: dict[str, Formula] = {"a": "a", "width": 5, "height": 10}
        loads = [fem.Traction("right", [f"-P * {scale} * exp(-(y / 0.25)**2) / (0.25 * sqrt(pi))", 0])]
        part = fem.Part(
            meshes.specimen("edge_crack", 2),
            shape,
            fem.Elastic("E", 0.3),
            loads,
            [fem.Support("top", ux=0), fem.Support("bottom", ux=0)],
            "plane_stress",
        )
        return integrity.KernelModel(part, means, "enriched")

    plain = model(1).at(means)["K_I"]
    problem = stochastic.Problem(means, "43 - K_I", model(35.32 / plain))
    page.say(
        "The mean crack is 1 in, not the printed 0.01. The supports were in a lost figure: three-point bending over "
        "10 in "
        f"gives K = {plain:.1f}, not the printed 33.452, and the printed beta of 2.173 implies 35.32. **The load is "
        "scaled to give 35.32**, so the first row agrees by construction."
    )
    rows = []
    for names, variance, beta in PRINTED:
        random = replace(
            problem, variables=means | {name: stochastic.normal(mean=means[name], cov=0.1) for name in names}
        )
        if names == ("E",):
            rows.append(["E", variance, (0.1 * 30e3 * _slope(random, means, "E")) ** 2, "infinite", "infinite"])
            continue
        ours = sum((0.1 * means[name] * _slope(random, means, name)) ** 2 for name in names)
        rows.append([", ".join(names), variance, ours, beta, stochastic.form(random, explore=False).beta])
    page.table(["random", "printed variance of K", "ours", "printed beta", "ours"], rows)
    page.say(
        "K does not depend on E under given loads. The printed variances do not add up to the combined one, and a "
        "variance of 1.83 from the crack alone could not give a beta of 2.9."
    )
    page.found["beam"] = rows


def _slope(problem: stochastic.Problem, means: dict[str, float], name: str) -> float:
    assert isinstance(problem.model, integrity.KernelModel)
    slopes = problem.model.with_slopes(np.array([[means[key] for key in problem.model.inputs]]), [name])[1]
    return round(float(slopes[0, 0, 0]), 9)


def run(page: Page) -> None:
    with stochastic.Scheduler(store=page.store) as scheduler:
        _springs(page, scheduler)
        _cantilever(page, scheduler)
    _beam(page)


if __name__ == "__main__":
    main(run)
