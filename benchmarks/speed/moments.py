"""The moments of K under a field of 50 terms: perturbation against Monte Carlo of the same accuracy."""

import numpy as np

from fractura import fem, integrity, meshes, stochastic

from ..page import Page, main, race


def run(page: Page, samples: int = 20_000) -> None:
    E = stochastic.RandomField("E", "lognormal", 1, 0.05, x=(-5, 5), y=(-10, 10), length=4, terms=50)
    shape, loads = {"a": 4, "width": 10, "height": 20}, [fem.Traction("top", [0, 1])]
    part = fem.Part(
        meshes.specimen("edge_crack"), shape, fem.Elastic(E.formula, 0.3), loads, [fem.Support("bottom", 0, 0)]
    )
    problem = stochastic.Problem(E.variables, "9 - K_I", integrity.CrackModel(part, dict.fromkeys(E.variables, 0)))
    times = race(
        {
            "ours": lambda: stochastic.perturbation(problem, fields=False),
            "sampled": lambda: stochastic.monte_carlo(problem, 100),
        },
        1 if page.quick else 5,
    )
    ours = stochastic.perturbation(problem, fields=False).statistics["K_I"]
    with stochastic.Scheduler(store=page.store) as scheduler:
        K = stochastic.monte_carlo(problem, 200 if page.quick else samples, scheduler=scheduler).samples["K_I"]
    # Perturbation's own linear term is a control variate, which makes the true deviation known far better than by
    # K alone.
    u = np.random.default_rng([0, 0]).standard_normal((len(K), 50))
    assert isinstance(problem.model, integrity.CrackModel)
    linear = u @ list(problem.model.assess(by=list(E.variables)).gradients["K_I"].values())
    terms = (K - K.mean()) ** 2 - linear**2
    true, doubt = np.sqrt(ours["std"] ** 2 + terms.mean()), terms.std() / np.sqrt(len(K)) / (2 * ours["std"] ** 2)
    mean = (K - linear).mean()
    error = max(abs(ours["std"] / true - 1) + 2 * doubt, abs(ours["mean"] - mean) / true / 2**0.5)
    needed = 1 / (2 * error**2)
    page.found["ratios"] = [ratio := needed * times["sampled"] / 100 / times["ours"]]
    page.say("## Moments under a field of 50 terms, on one thread")
    page.table(
        [
            "perturbation, s",
            "its error in K's deviation, at most",
            "samples for that error",
            "ms each",
            "ratio (at least 100)",
        ],
        [[times["ours"], f"{error:.2%}", round(needed), 10 * times["sampled"], round(ratio)]],
    )
    page.say(
        "The field's scatter is 5%. The ratio falls as the square of the error allowed: sampling the deviation to 1% "
        f"takes {5000 * times['sampled'] / 100 / times['ours']:.0f} times as long as perturbation."
    )


if __name__ == "__main__":
    main(run, samples=20_000)
