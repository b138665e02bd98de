"""The EPRI estimates of the plastic part of J, from tables of the factor h1."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...formulas import ONE, ZERO, Expr, apply, value_of
from ...formulas.graph import as_expr
from .entry import Entry, Terms

_SOURCE = "the EPRI table"


@cache
def tables() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("epri.toml").read_text(encoding="utf-8"))


def _spline_basis(knots: list[float], x: Expr) -> list[Expr]:
    """Natural cubic splines: straight beyond the last knots, and smooth enough for tearing to differentiate."""
    unit = [(knot - knots[0]) / (knots[-1] - knots[0]) for knot in knots]
    x = (x - knots[0]) / (knots[-1] - knots[0])
    cubes = [apply("max", x - knot, 0) ** 3 for knot in unit]
    bends = [(cube - cubes[-1]) / (1 - knot) for cube, knot in zip(cubes[:-1], unit)]
    return [ONE, x, *(bend - bends[-1] for bend in bends[:-1])]


def _inverse(knots: list[float]) -> Array:
    return np.linalg.inv([value_of(_spline_basis(knots, as_expr(knot)), {})[:, 0] for knot in knots])


def h1(table: dict[str, Any], size: Expr, n: Expr, entry: Entry, name: str) -> Expr:
    """Interpolated in its logarithm, which is nearly linear in n."""
    logarithms = np.log(table["h1"])
    for row, at in zip(logarithms, table["size"]):
        if np.isnan(row).any():
            last = np.flatnonzero(np.isfinite(row))[-1]
            known = slice(last - 1, last + 1)
            row[last + 1 :] = np.polyval(np.polyfit(table["n"][known], row[known], 1), table["n"][last + 1 :])
            beyond = apply("lt", table["n"][last], n) * apply("lt", table["size"][-2], size)
            entry.cautions[f"{_SOURCE} has no values for n above {table['n'][last]} at {name} = {at}"] = beyond
    coefficients = _inverse(table["size"]) @ logarithms @ _inverse(table["n"]).T
    across, along = _spline_basis(table["size"], size), _spline_basis(table["n"], n)
    entry.valid(_SOURCE, name, size, table["size"][0], table["size"][-1])
    entry.valid(_SOURCE, "n", n, table["n"][0], table["n"][-1])
    rows = (sum((term * float(c) for term, c in zip(along, row)), ZERO) for row in coefficients)
    return apply("exp", sum((term * row for term, row in zip(across, rows)), ZERO))


def _plastic(t: Terms, length: str, factor: Expr, load: str) -> Expr:
    return t(f"alpha * sigma0**2 / E * ({length}) * h1 * abs({load})**(n + 1)", h1=factor)


def edge_crack(t: Terms, entry: Entry, state: str) -> Expr:
    t.let(
        c="width - a", limit=f"{1.072 if state == 'plane_stress' else 1.455} * (sqrt(1 + (a/c)**2) - a/c) * c * sigma0"
    )
    entry.faults[f"{_SOURCE} is for tension alone, so bending must be 0"] = t("bending != 0")
    return _plastic(
        t,
        "c * ratio",
        h1(tables()["edge_crack"][state], t["ratio"], t["n"], entry, "a/width"),
        "stress * width / limit",
    )


def centre_crack(t: Terms, entry: Entry, state: str) -> Expr:
    t.let(limit=f"{1 if state == 'plane_stress' else 2 / 3**0.5} * (1 - ratio) * sigma0")
    return _plastic(
        t,
        "a * (1 - ratio)",
        h1(tables()["centre_crack"][state], t["ratio"], t["n"], entry, "2a/width"),
        "stress / limit",
    )


def three_point_bend(t: Terms, entry: Entry, state: str) -> Expr:
    t.let(limit=f"{0.536 if state == 'plane_stress' else 0.728} * sigma0 * (width - a)**2 * thickness / (span / 2)")
    return _plastic(
        t, "width - a", h1(tables()["three_point_bend"][state], t["ratio"], t["n"], entry, "a/width"), "force / limit"
    )


def pipe(t: Terms, entry: Entry, state: str) -> Expr:
    """Between the three tables, h1 follows a parabola in the logarithms."""
    five, ten, twenty = (
        apply("log", h1(tables()["pipe"][key], t["ratio"], t["n"], entry, "angle/180")) for key in ("5", "10", "20")
    )
    step = t("log2(slender / 10)")
    factor = apply("exp", ten + step * (twenty - five) * 0.5 + step * step * (twenty + five - 2 * ten) * 0.5)
    t.let(limit="4 * sigma0 * radius**2 * thickness * (cos(radians(angle) / 2) - sin(radians(angle)) / 2)")
    return _plastic(t, "pi * radius * (1 - ratio)**2", factor, "moment / limit")
