"""The tables of results as text, shared by the terminal and the report."""

import re
from typing import Any

Table = tuple[list[str], list[list[str]]]


def number(value: float | None, style: str = ".4g") -> str:
    return "-" if value is None else format(value, style)


def _interval(result: dict[str, Any]) -> str:
    return " to ".join(f"{end:.3g}" for end in result.get("interval") or ()) or "-"


def methods_table(results: dict[str, Any]) -> Table:
    reference = results.get("reference")
    heading = ["method", "pf", "95% interval", "beta", "evaluations", "solves", "seconds"]
    rows = [
        [
            name,
            number(method["pf"]) if method["status"] == "ok" else method["status"].replace("_", " "),
            _interval(method),
            number(method["beta"], ".3f"),
            f"{method['evaluations']:,}",
            f"{method['solves']:,}",
            f"{method['seconds']:.2f}",
            number(method.get("error"), "+.0%"),
        ]
        for name, method in results["methods"].items()
    ]
    if reference and len(rows) > 1:
        return [*heading, f"against {reference}"], rows
    return heading, [row[:-1] for row in rows]


def sweep_table(sweep: dict[str, Any]) -> Table:
    rows = [
        [f"{value:g}", *(number(points[k]["pf"], ".3g") for points in sweep["methods"].values())]
        for k, value in enumerate(sweep["values"])
    ]
    return [sweep_label(sweep), *sweep["methods"]], rows


def life_table(life: dict[str, Any]) -> Table:
    columns = {"pf": "interval", "inspected": "inspected_interval"} if life["inspected"] else {"pf": "interval"}
    rows = [
        [
            f"{life['cycles'][k]:.4g}",
            *(
                text
                for pf, ends in columns.items()
                for text in (number(life[pf][k], ".3g"), _interval({"interval": life[ends][k]}))
            ),
        ]
        for k in range(9, len(life["cycles"]), 10)
    ]
    return ["cycles", "pf", "95% interval", "pf with inspection", "95% interval"][: len(rows[0])], rows


def sweep_label(sweep: dict[str, Any]) -> str:
    return f"mean of {sweep['variable']}" if sweep["of"] == "mean" else str(sweep["variable"])


def outputs_table(solved: dict[str, Any]) -> Table:
    """With one tip, its own names would only repeat the bare ones. A front has a table of its own."""
    outputs, spreads = solved["outputs"], solved["spreads"]
    tips = [name.removeprefix("J") for name in spreads if name.startswith("J_")]
    names = [
        name
        for name in outputs
        if (len(tips) != 1 or not (name.endswith(tips[0]) and name.removesuffix(tips[0]) in outputs))
        and not (solved["fronts"] and re.search(r"_at_\d+$", name))
    ]
    variables = list(next(iter(solved["gradients"].values()), ()))
    rows = [
        [
            name + " (degrees)" * name.startswith("kink_angle"),
            number(outputs[name], ".6g"),
            *[number(spreads.get(name), ".2g" if name[0] == "T" else ".4%")] * bool(spreads),
            *(number(solved["gradients"][name][variable]) for variable in variables),
        ]
        for name in names
    ]
    return ["output", "value", *["domain spread"] * bool(spreads), *(f"d/d {variable}" for variable in variables)], rows


def front_tables(solved: dict[str, Any]) -> list[Table]:
    tables = []
    for name, front in solved["fronts"].items():
        quantities = [key for key in ("K_I", "K_II", "K_III", "J") if key in front]
        size = max(abs(x) for position in front["position"] for x in position)
        rows = [
            [
                f"at_{round(100 * share)}" + " *" * front["flagged"][k],
                *(number(round(x / size, 9) * size + 0.0) for x in front["position"][k]),
                *(number(front[key][k], ".5g") for key in quantities),
            ]
            for k, share in enumerate(front["share"])
        ]
        tables.append(([name, "x", "y", "z", *quantities], rows))
    return tables


def solved_notes(solved: dict[str, Any]) -> list[str]:
    notes = [f"Not given: {why}" for why in dict.fromkeys(solved["gaps"].values())]
    if solved["mesh_error"] is not None:
        name = "K" if "K_I" in solved["outputs"] else "J"
        notes.append(f"{name} changes by {solved['mesh_error']:.3%} on a mesh {solved['finer']:g} times as fine.")
    for name, field in solved["fields"].items():
        notes.append(f"The field {name} keeps {field['variance_kept']:.1%} of its variance, in {field['terms']} terms.")
    if any(any(front["flagged"]) for front in solved["fronts"].values()):
        notes.append("* At a free surface K and J have no limit. These are means over the last element.")
    return notes


def remarks(results: dict[str, Any]) -> list[str]:
    """What a row of the methods' table cannot hold."""
    lines = []
    for name, method in results["methods"].items():
        if "message" in method:
            lines.append(f"{name} gave no number: {method['message']}")
        if "value" in method:
            lines.append(f"{name}: pf is {method['pf']:.3g} when {method['variable']} = {method['value']:.6g}.")
        if own := method.get("counted"):
            lines.append(f"{name}: counting the failures among its own analyses gives {_interval(own)}.")
        lines += [f"{name}: {step}." for step in method.get("steps", ())]
    if longest := results.get("life", {}).get("longest_interval"):
        lines.append(f"The longest interval between inspections that meets the target is {longest:.4g} cycles.")
    return lines
