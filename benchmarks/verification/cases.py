"""Cracked parts whose K is known from elsewhere, each drawn in a plain .geo file and as a built-in specimen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fractura import fem, meshes

DRAWINGS = Path(__file__).with_name("drawings")

Shape = tuple[str, dict[str, float]]


@dataclass(frozen=True)
class Case:
    """`expected` maps "K_I", or "K_I left" for a named tip, to a value. `accuracy` is the source's own."""

    source: str
    accuracy: float
    drawn: Shape
    built_in: Shape | None
    material: fem.Elastic
    loads: Sequence[Any]
    expected: dict[str, float]
    supports: Sequence[fem.Support] = ()
    state: str = "plane_strain"

    def solve(self, drawn: bool, refinement: float = 1) -> fem.Solution:
        name, parameters = self.drawn if drawn or not self.built_in else self.built_in
        geometry = (
            meshes.Drawing(DRAWINGS / name, refinement) if name.endswith(".geo") else meshes.specimen(name, refinement)
        )
        return fem.solve(fem.Part(geometry, parameters, self.material, self.loads, self.supports, self.state))

    def values(self, solution: fem.Solution) -> dict[str, float]:
        last = list(solution.tips)[-1]
        return {key: getattr(solution.tips[key.partition(" ")[2] or last], key.split()[0]) for key in self.expected}

    def errors(self, solution: fem.Solution) -> dict[str, float]:
        """K's error as a share of that tip's whole K, and T's as a share of T."""
        errors = {}
        for key, value in self.values(solution).items():
            fellows = [
                v for k, v in self.expected.items() if k.partition(" ")[2] == key.partition(" ")[2] and k[0] == key[0]
            ]
            errors[key] = (value - self.expected[key]) / math.hypot(*fellows)
        return errors


def _edge(a: float, width: float, height: float) -> tuple[Shape, Shape]:
    sizes = {"width": width, "height": height}
    return ("plate.geo", sizes | {"length": a}), ("edge_crack", sizes | {"a": a})


def _centre(a: float, side: float, angle: float) -> tuple[Shape, Shape]:
    x, y, sizes = (
        -a * math.cos(math.radians(angle)),
        -a * math.sin(math.radians(angle)),
        {"width": side, "height": side},
    )
    built_in = ("inclined_crack", sizes | {"a": a, "angle": angle}) if angle else ("centre_crack", sizes | {"a": a})
    return ("plate.geo", sizes | {"x0": x, "y0": y, "length": 2 * a, "angle": angle}), built_in


_STEEL = fem.Elastic(200e3, 0.3)
_TENSION = [fem.Traction("top", [0, 1]), fem.Traction("bottom", [0, -1])]
_CLAMPED = [fem.Support("bottom", 0, 0)]
_ROOT_PI = math.sqrt(math.pi)
_NGSOLVE = "NGSolve, order 7"


def _graded(beta: float, K_I: float, K_II: float) -> Case:
    material = fem.Elastic(f"2 - tanh({beta} * x)", 0)
    return Case(
        _NGSOLVE, 0, *_edge(3.5, 7.5, 16), material, [fem.Traction("top", [1, 1])], {"K_I": K_I, "K_II": K_II}, _CLAMPED
    )


CASES = {
    "plate in shear": Case(
        _NGSOLVE,
        0,
        *_edge(3.5, 7, 16),
        fem.Elastic(3e7, 0.25),
        [fem.Traction("top", [1, 0])],
        {"K_I": 34.043, "K_II": 4.537},
        _CLAMPED,
    ),
    "graded plate, beta 0": _graded(0, 38.237, 4.323),
    "graded plate, beta 1": _graded(1, 53.366, 5.628),
    "graded plate, beta 5": _graded(5, 65.946, 6.329),
    "slanted crack and hole": Case(
        _NGSOLVE,
        0,
        ("slant_and_hole.geo", {}),
        None,
        _STEEL,
        [fem.Traction("top", [0, 100])],
        {"K_I": 407.61, "K_II": 145.33},
        _CLAMPED,
    ),
    "centre crack": Case(
        "NAFEMS R0020, test 1.1", 0.01, *_centre(10, 40, 0), _STEEL, _TENSION, {"K_I": 1.325 * math.sqrt(10 * math.pi)}
    ),
    "compact tension": Case(
        "NAFEMS R0020, test 6",
        0.01,
        ("compact_tension.geo", {}),
        ("compact_tension", {"a": 0.5, "width": 1}),
        _STEEL,
        [fem.Pin("upper_pin", [0, 1]), fem.Pin("lower_pin", [0, -1])],
        {"K_I": 9.659},
    ),
    "inclined centre crack": Case(
        "exact",
        0,
        *_centre(1, 200, 30),
        _STEEL,
        _TENSION,
        {
            f"{name} {tip}": value
            for tip in ("left", "right")
            for name, value in (("K_I", 0.75 * _ROOT_PI), ("K_II", 0.75**0.5 / 2 * _ROOT_PI), ("T", -0.5))
        },
    ),
    "graded edge crack": Case(
        "Erdogan and Wu 1997",
        0.005,
        *_edge(0.4, 1, 8),
        fem.Elastic("10**(x + 0.5)", 0.3),
        _TENSION,
        {"K_I": 1.5884 * math.sqrt(0.4 * math.pi)},
    ),
    "graded inclined crack": Case(
        "Konda and Erdogan 1994",
        0.01,
        *_centre(1, 20, 36),
        fem.Elastic("exp(0.5 * x)", 0.3),
        [],
        {
            "K_I right": 0.925 * _ROOT_PI,
            "K_II right": 0.548 * _ROOT_PI,
            "K_I left": 0.460 * _ROOT_PI,
            "K_II left": 0.365 * _ROOT_PI,
        },
        [fem.Support("top", uy="y"), fem.Support("bottom", uy="y")],
        "plane_stress",
    ),
    "thermal edge crack": Case(
        "WARP3D's verification",
        0.02,
        *_edge(0.5, 1, 4),
        fem.Elastic(1, 0.3, expansion=1),
        [fem.Temperature("2 * x")],
        {"K_I": 0.495 * math.sqrt(0.5 * math.pi) / 0.7},
        [fem.Support("top", uy=0), fem.Support("bottom", uy=0)],
    ),
}
