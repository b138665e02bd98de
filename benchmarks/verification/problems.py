"""Reliability problems with known answers."""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, stats

from fractura import stochastic
from fractura.formulas import parse, value_of


@dataclass(frozen=True)
class Known:
    laws: list[dict[str, Any]]
    g: str
    pf: float

    def problem(self, opaque: bool = False) -> stochastic.Problem:
        """`opaque` hides the formula inside a Python function, so that there are no exact gradients."""
        variables = {
            f"x{i}": stochastic.distribution(law["dist"], **{k: v for k, v in law.items() if k != "dist"})
            for i, law in enumerate(self.laws, 1)
        }
        if not opaque:
            return stochastic.Problem(variables, self.g)
        formula = parse(self.g)
        model = stochastic.PythonModel(lambda **x: value_of([formula], x, len(x["x1"]))[0], vectorised=True)
        return stochastic.Problem(variables, "value", model)


def public() -> dict[str, Known]:
    problems = tomllib.loads(Path(__file__).with_name("reliability_problems.toml").read_text())["problems"]
    return {
        name: Known([law for law in p["variables"] for _ in range(law.pop("count", 1))], p["g"], p["pf"])
        for name, p in problems.items()
    }


def _normals(count: int) -> list[dict[str, Any]]:
    return [{"dist": "normal", "mean": 0, "std": 1}] * count


def _sum(pattern: str, first: int, last: int) -> str:
    return "(" + " + ".join(pattern.format(i) for i in range(first, last + 1)) + ")"


def _over_normal(conditional: Any) -> float:
    x = np.linspace(-9, 9, 360_001)
    return float(integrate.trapezoid(stats.norm.pdf(x) * conditional(x), x))


def awkward() -> dict[str, Known]:
    """Further kinds of difficulty, with answers in closed form or by one quadrature."""
    sf, cdf = stats.norm.sf, stats.norm.cdf
    gumbel = {"dist": "gumbel", "location": 0, "scale": 1}
    return {
        "outside a sphere": Known(_normals(5), f"30 - {_sum('x{}**2', 1, 5)}", stats.chi2.sf(30, 5)),
        "an island": Known(_normals(2), "(x1 - 3)**2 + (x2 - 2)**2 - 0.5", stats.ncx2.cdf(0.5, 2, 13)),
        "a corner of three": Known(_normals(3), "max(2 - x1, 1.5 - x2, 1 - x3)", sf(2) * sf(1.5) * sf(1)),
        "four hyperbolas": Known(
            _normals(2), "12.5 - abs(x1*x2)", _over_normal(lambda x: 2 * sf(12.5 / (abs(x) + 1e-9)))
        ),
        "a wavy edge": Known(
            _normals(2), "3.5 + 0.7*sin(4*x1) - x2", _over_normal(lambda x: sf(3.5 + 0.7 * np.sin(4 * x)))
        ),
        "two planes in 30": Known(
            _normals(30),
            f"min(3.5 - {_sum('x{}', 1, 15)}/sqrt(15), 3.6 + {_sum('x{}', 16, 30)}/sqrt(15))",
            1 - cdf(3.5) * cdf(3.6),
        ),
        "a steep hidden branch": Known(_normals(4), "min(4 - x1, 20*(3.5 + x2))", 1 - cdf(4) * cdf(3.5)),
        "pass or fail only": Known(_normals(3), "where(x1 + x2 + x3 > 3*sqrt(3), -1, 1)", sf(3)),
        "few digits": Known(_normals(2), "round(4.005 - (x1 + x2)/sqrt(2), 2)", sf(4.01)),
        "a saddle": Known(_normals(2), "3 - x2 - x1**2/4", _over_normal(lambda x: sf(3 - x**2 / 4))),
        "a far Gumbel tail": Known([gumbel], "25 - x1", -math.expm1(-math.exp(-25))),
        "a product of ten": Known(
            [{"dist": "lognormal", "log_mean": 0, "log_std": 0.5}] * 10,
            "500 - " + "*".join(f"x{i}" for i in range(1, 11)),
            sf(math.log(500) / (0.5 * math.sqrt(10))),
        ),
        "the weakest of eight": Known(_normals(8), "4 - max(x1, x2, x3, x4, x5, x6, x7, x8)", 1 - cdf(4) ** 8),
        "a thin band": Known(_normals(2), "abs(x1 - 3) - 0.05", sf(2.95) - sf(3.05)),
    }
