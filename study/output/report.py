"""The HTML report: one file, with its pictures inside it, built from the results folder alone."""

import base64
import io
import os
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes

from ...common.errors import InputError
from ...common.files import write_text
from ..pictures import life_plots, material_plots, plots
from . import summary
from .results import RESULTS, load, load_part
from .summary import number

REPORT = "report.html"


def write_report(folder: str | os.PathLike[str]) -> Path:
    folder = Path(folder)
    results = load(folder)
    try:
        sections = [
            *_probabilities(results),
            *_life(results),
            *_design_points(results),
            *_spread(results),
            *_part(results, folder),
            _inputs(results),
        ]
        template = Path(__file__).with_name(REPORT).read_text(encoding="utf-8")
        page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(template)
        text = page.render(results=results, sections=sections)
    except (KeyError, TypeError, jinja2.UndefinedError) as error:
        raise InputError(
            f"{folder / RESULTS}: it is damaged ({error}). Run the study again; its analyses will be reused."
        ) from None
    write_text(folder / REPORT, text)
    return folder / REPORT


def _picture(ax: Axes, caption: str) -> dict[str, str]:
    image = io.BytesIO()
    ax.figure.savefig(image, format="png", dpi=130)  # type: ignore[union-attr]
    return {"png": base64.b64encode(image.getvalue()).decode(), "caption": caption}


def _section(title: str, tables: Any = (), pictures: Any = (), notes: Any = ()) -> dict[str, Any]:
    return {"title": title, "tables": tables, "pictures": pictures, "notes": notes}


def _probabilities(results: dict[str, Any]) -> list[dict[str, Any]]:
    notes = [
        *summary.remarks(results),
        "Evaluations are the points that a method asked for; solves are the analyses that this run had to do for them.",
    ]
    tables = [summary.methods_table(results)]
    checks = [
        [
            name,
            number(max(filter(None, check["errors"].values()), default=0), ".1%"),
            " to ".join(f"{end:.2g}" for end in check["pf_range"]),
            str(check["evaluations"]),
        ]
        for name, method in results["methods"].items()
        if (check := method.get("check"))
    ]
    if checks:
        tables.append(
            (["surrogate", "largest error over deviation", "pf with g moved by its error", "check points"], checks)
        )
        notes.append(
            "A surrogate's interval covers only its sampling. Its own error is measured at points it was not fitted to."
        )
    if estimates := results["methods"].get("sorm", {}).get("estimates"):
        tables.append((list(estimates), [[number(value) for value in estimates.values()]]))
    sections = [_section("Probability of failure", tables, notes=notes)]
    for sweep in results["sweeps"]:
        picture = _picture(plots.curves(sweep), "Bands are 95% intervals of sampling.")
        sections.append(
            _section(f"Probability against {summary.sweep_label(sweep)}", [summary.sweep_table(sweep)], [picture])
        )
    return sections


def _life(results: dict[str, Any]) -> list[dict[str, Any]]:
    if not (life := results.get("life")):
        return []
    pictures = [
        _picture(life_plots.sizes(life), "Crack size without inspection. A part that has failed keeps its last size."),
        _picture(life_plots.risk(life), "Bands are 95% intervals of sampling."),
        _picture(life_plots.beta(life), "Reliability index against service life, without inspection."),
    ]
    pictures += [_picture(life_plots.paths(life), "Sampled paths, on the part at the means.")] if life["paths"] else []
    return [_section(f"Fatigue, from {life['samples']:,} grown cracks", [summary.life_table(life)], pictures)]


def _design_points(results: dict[str, Any]) -> list[dict[str, Any]]:
    found = [(name, method) for name, method in results["methods"].items() if "importance" in method]
    if not found:
        return []
    name, method = found[0]
    points = method["design_points"][:6]
    heading = [
        "variable",
        *(f"{p['limit_state']}, beta {p['beta']:.3f}" for p in points),
        "importance",
        "d beta / d mean",
        "d beta / d std",
    ]
    rows = [
        [
            variable,
            *(number(point["variables"][variable]) for point in points),
            number(importance, ".1%"),
            *(number(method["sensitivities"].get(variable, {}).get(moment)) for moment in ("mean", "std")),
        ]
        for variable, importance in method["importance"].items()
    ]
    picture = _picture(
        plots.shares({name: method["importance"]}, "importance factor"), f"Importance factors by {name}."
    )
    return [_section("Design points and importance factors", [(heading, rows)], [picture])]


def _spread(results: dict[str, Any]) -> list[dict[str, Any]]:
    methods = results["methods"]
    drawn = list(dict.fromkeys(output for method in methods.values() for output in method.get("densities", ())))
    outputs = drawn or list(
        dict.fromkeys(output for method in methods.values() for output in method.get("covariance", ()))
    )
    if not outputs:
        return []
    having = {name: method["statistics"] for name, method in methods.items() if "statistics" in method}
    rows = [
        [
            output,
            *(
                number(statistics.get(output, {}).get(moment))
                for statistics in having.values()
                for moment in ("mean", "std")
            ),
        ]
        for output in outputs
    ]
    pictures = [_picture(plots.densities(methods, output), f"Density of {output}.") for output in drawn]
    for name in results.get("transient", {}).get("names", ())[:4]:
        axis = plots.history(results["transient"]["times"], methods, name)
        pictures.append(_picture(axis, f"The mean of {name}, and three deviations to each side."))
    for name, method in [(name, method) for name, method in methods.items() if "joint_densities" in method][-1:]:
        for joint in method["joint_densities"]:
            caption = f"Joint density of {' and '.join(joint['outputs'])}, by {name}."
            pictures.append(_picture(plots.joint_density(joint), caption))
    indexed = [name for name, method in methods.items() if outputs[0] in method.get("sobol_indices", ())]
    if indexed:
        axis = plots.shares(methods[indexed[-1]]["sobol_indices"][outputs[0]], f"Sobol index of {outputs[0]}")
        pictures.append(_picture(axis, f"Each variable's share of the variance, by {indexed[-1]}."))
    heading = ["output", *(f"{name} {moment}" for name in having for moment in ("mean", "std"))]
    return [_section("Moments and densities", [(heading, rows)], pictures)]


def _part(results: dict[str, Any], folder: Path) -> list[dict[str, Any]]:
    solved = results["at_means"]
    if not solved:
        return []
    pictures = []
    if curve := results.get("tearing"):
        pictures.append(
            _picture(plots.tearing(curve), "The load at which J equals the resistance, as the crack tears.")
        )
    if solved["meshed"] and (part := load_part(folder)):
        mesh, fields = part
        pictures = [
            _picture(
                plots.mesh(mesh, plots.new_axis(6, 5)),
                f"Mesh: {mesh.cell_count:,} elements, {len(mesh.nodes):,} nodes.",
            ),
            _picture(
                plots.field(
                    mesh, fields["von_mises"], "von Mises stress", fields["displacement"], plots.new_axis(6, 5)
                ),
                "Stress on the deformed part.",
            ),
            *(
                _picture(plots.mesh(mesh, tip=k), f"Mesh at '{name}'.")
                for k, name in enumerate(([t.name for t in mesh.tips] + [f.name for f in mesh.fronts])[:2])
            ),
        ]
        deviations = results["methods"].get("perturbation", {}).get("fields", {})
        for name in (name for name in deviations if name in ("ux", "uy", "uz", "von_mises")):
            axis = plots.field(
                mesh, np.array(deviations[name], dtype=float), f"deviation of {name}", None, plots.new_axis(6, 5)
            )
            pictures.append(_picture(axis, f"Standard deviation of {name}, by perturbation."))
    if section := results.get("particles"):
        pictures.append(_picture(material_plots.particles(section), "The particles of that sample, in their window."))
    for name, front in solved["fronts"].items():
        for quantities in (["K_I", "K_II", "K_III"], ["J"])["K_I" not in front :]:
            caption = f"{quantities[0][0]} along '{name}'. Hollow points are on a free surface."
            pictures.append(_picture(plots.front(front, quantities), caption))
    return [
        _section(
            "The part at the means",
            [summary.outputs_table(solved), *summary.front_tables(solved)],
            pictures,
            summary.solved_notes(solved),
        )
    ]


def _inputs(results: dict[str, Any]) -> dict[str, Any]:
    variables = results["variables"]
    rows = [[name, v["given"], number(v["mean"]), number(v.get("std"))] for name, v in variables.items()]
    pictures = [
        _picture(
            plots.probability_plot(name, v),
            f"Probability plot of {v['count']} values; Anderson-Darling statistic {v['anderson_darling']:.2f}.",
        )
        for name, v in variables.items()
        if "measured" in v
    ]
    pictures += [
        _picture(material_plots.field_samples(f), f"Samples of {f['name']}, a {f['about']}.") for f in results["fields"]
    ]
    notes = [f"The correlation between {a} and {b} is {rho:g}." for a, b, rho in results["correlations"]]
    return _section("Variables", [(["variable", "given as", "mean", "deviation"], rows)], pictures, notes)
