"""One curved crack path by boundary elements, and by finite elements on a new mesh at every step."""

import math

from fractura import fem, integrity, meshes
from fractura.stochastic import Model

from ..page import EXAMPLES, Page, main, race

VALUES = {"a": 0.1, "xc": -0.35, "yc": -0.3, "rc": 0.15}


def _model(kernel: str | None, refinement: float, step: float, final: float) -> Model:
    loads = [fem.Traction("top", [0, 10]), fem.Traction("bottom", [0, -10])]
    part = fem.Part(
        meshes.Drawing(EXAMPLES / "inclusion.geo", refinement), {n: n for n in VALUES}, fem.Elastic(1e4, 0.33), loads
    )
    model = integrity.KernelModel(part, VALUES, kernel) if kernel else integrity.CrackModel(part, VALUES)
    return integrity.with_fatigue(model, integrity.Paris(1e-9, 3, final), "curved", step=step)


def run(page: Page) -> None:
    final = 0.14 if page.quick else 0.65
    exact = _model("boundary_elements", 1 if page.quick else 2, 0.25, final).at(VALUES)
    models = {
        "boundary elements": _model("boundary_elements", 1, 1, final),
        "the same, with half the step": _model("boundary_elements", 1, 0.5, final),
        "finite elements": _model(None, 1, 1, final),
        "the same, on their coarsest mesh": _model(None, 0.5, 1, final),
    }
    times = race({name: lambda model=model: model.at(VALUES) for name, model in models.items()}, 1 if page.quick else 3)  # type: ignore[misc]
    rows = []
    for name, model in models.items():
        found = model.at(VALUES)
        gap = math.hypot(found["end_x"] - exact["end_x"], found["end_y"] - exact["end_y"]) / (final - VALUES["a"])
        rows.append(
            [
                name,
                times[name],
                times[name] / times["boundary elements"],
                f"{found['life'] / exact['life'] - 1:+.2%}",
                f"{gap:.2%}",
            ]
        )
    page.say("## A crack that curves toward a hole")
    page.table(
        ["kernel", "seconds", "ratio (at least 5)", "error of life", "error of the end, over the path's length"], rows
    )
    page.say("Errors are against boundary elements of half the size, with a quarter of the step.")
    page.found["ratios"] = [row[2] for row in rows]


if __name__ == "__main__":
    main(run)
