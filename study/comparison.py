"""Setting the methods of a run against each other."""

from typing import Any

from .reading.methods import SAMPLING

_AGREE = 1.25  # the ratio within which two estimates count as the same


def compare(results: dict[str, Any]) -> None:
    """Add each method's error against the best sampling estimate, and gather every warning in one list."""
    methods = results["methods"]
    done = {name: m for name, m in methods.items() if m["status"] == "ok" and name != "inverse_form"}
    sampled = {name: m for name, m in done.items() if name in SAMPLING}
    precise = [name for name, m in sampled.items() if (m.get("cov") or 9) <= 0.2]
    reference = (
        "monte_carlo"
        if "monte_carlo" in precise
        else min(sampled, key=lambda n: sampled[n].get("cov") or 9, default=None)
    )
    warnings = [f"{name}: {warning}" for name, method in methods.items() for warning in method["warnings"]]
    if reference:
        results["reference"] = reference
        pf, (low, high) = done[reference]["pf"], done[reference]["interval"]
        for name, method in done.items():
            if name != reference and pf:
                method["error"] = method["pf"] / pf - 1
            own_low, own_high = method.get("interval") or (method["pf"], method["pf"])
            if (own_low > high or own_high < low) and not 1 / _AGREE < method["pf"] / (pf or 1e-300) < _AGREE:
                advice = "Neither can be trusted yet" if name in SAMPLING else f"Do not rely on {name} here"
                warnings.append(
                    f"the methods disagree: {name} gives {method['pf']:.3g}, but {reference} gives {pf:.3g} "
                    f"({low:.3g} to {high:.3g}). {advice}."
                )
    elif len(done) > 1:
        lowest, highest = (pick(done, key=lambda name: done[name]["pf"]) for pick in (min, max))
        if done[highest]["pf"] > _AGREE**2 * done[lowest]["pf"]:
            warnings.append(
                f"the methods disagree: {highest} gives {done[highest]['pf']:.3g}, but {lowest} gives "
                f"{done[lowest]['pf']:.3g}. Add [methods.auto] to settle it."
            )
    for sweep in results["sweeps"]:
        for name, points in sweep["methods"].items():
            notes = [
                (value, p.get("message") or "".join(p["warnings"][:1])) for value, p in zip(sweep["values"], points)
            ]
            if troubled := [(value, note) for value, note in notes if note]:
                warnings.append(
                    f"{name} has warnings at {len(troubled)} of the {len(points)} values of {sweep['variable']}. "
                    f"At {troubled[-1][0]:g}: {troubled[-1][1]}"
                )
    results["warnings"] += warnings


def failed(results: dict[str, Any]) -> bool:
    points = [point for sweep in results["sweeps"] for curve in sweep["methods"].values() for point in curve]
    return "life_failed" in results or any(
        result["status"] != "ok" for result in (*results["methods"].values(), *points)
    )
