"""K along straight and curved fronts, beside exact solutions and handbooks."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.special import ellipe

from fractura import fem, integrity, meshes
from fractura.common.arrays import Array
from fractura.study import plots

from ..page import Page, main

NU = 0.3
STEEL = fem.Elastic(200e3, NU)


def stressed(name: str, stress: Array, symmetry: str = "", refinement: float = 1, **shape: float) -> fem.Part:
    """A specimen whose sides carry a uniform stress."""
    sides = (("left", "right"), ("bottom", "top"), ("front", "back"))
    loads = [
        fem.Traction(side, list(sign * row))
        for axis, pair, row in zip("xyz", sides, np.array(stress, dtype=float))
        for side, sign in zip(pair, (-1, 1))
        if row.any() and (sign > 0 or axis not in symmetry)
    ]
    return fem.Part(meshes.specimen(name, refinement, symmetry), shape, STEEL, loads)


def ellipse(a: float, c: float, refinement: float = 1, symmetry: str = "") -> tuple[dict[str, Array], Array]:
    """Our front and Irwin's (1962) K_I, under unit tension."""
    box = dict.fromkeys(("width", "height", "thickness"), 30 * c)
    front = fem.solve(stressed("buried_ellipse", np.diag([0, 1, 0]), symmetry, refinement, a=a, c=c, **box)).fronts[
        "front"
    ]
    x, _, z = front["position"].T
    return front, np.sqrt(np.pi * a) / ellipe(1 - (a / c) ** 2) * ((z / a) ** 2 + (a * x / c**2) ** 2) ** 0.25


def inclined_penny(refinement: float = 1) -> tuple[dict[str, Array], dict[str, Array]]:
    """Unit tension at 45 degrees to the crack's plane (Kassir and Sih 1966)."""
    box = dict.fromkeys(("width", "height", "thickness"), 30.0)
    stress = np.outer([1, 1, 0], [1, 1, 0]) / 2
    front = fem.solve(stressed("buried_ellipse", stress, "", refinement, a=1, c=1, **box)).fronts["front"]
    (x, _, z), K = front["position"].T, 1 / np.sqrt(np.pi)
    return front, {"K_I": K + 0 * x, "K_II": K * 2 / (2 - NU) * x, "K_III": -K * 2 * (1 - NU) / (2 - NU) * z}


@cache
def surface_crack(a: float, c: float, refinement: float = 1) -> tuple[Array, Array]:
    """Ours and Newman and Raju's (1984), from 20 degrees below the surface to the deepest point."""
    shape = {"a": a, "c": c, "width": 20 * c, "thickness": 1.0}
    front = fem.solve(stressed("surface_crack", np.diag([0, 1, 0]), "xy", refinement, height=20 * c, **shape)).fronts[
        "front"
    ]
    cos, sin = front["position"][:, 0] / c, (front["position"][:, 2] + 0.5) / a
    deepest = integrity.Handbook("surface_crack", shape | {"stress": 1}).at({})["K_I_deepest"]
    theirs = deepest * (1 + (0.1 + 0.35 * a**2) * (1 - sin) ** 2) * ((a / c * cos) ** 2 + sin**2) ** 0.25
    away = sin > np.sin(np.radians(20))
    return front["K_I"][away], theirs[away]


def slab(material: fem.Elastic, stress: float, refinement: float = 1) -> tuple[fem.Solution, fem.Solution]:
    """An edge-cracked block held in plane strain, and the plane model."""
    shape, shear = {"a": 3, "width": 8, "height": 16}, 0 if isinstance(material, fem.RambergOsgood) else stress / 4
    plane = fem.Part(
        meshes.specimen("edge_crack"),
        shape,
        material,
        [fem.Traction("top", [shear, stress])],
        [fem.Support("bottom", 0, 0)],
    )
    supports = [fem.Support("bottom", 0, 0, 0), fem.Support("front", uz=0), fem.Support("back", uz=0)]
    loads = [fem.Traction("top", [shear, stress, 0])]
    solid = fem.Part(
        meshes.specimen("edge_cracked_block", refinement), shape | {"thickness": 4}, material, loads, supports
    )
    return fem.solve(solid), fem.solve(plane)


def pipe(material: fem.Elastic, moment: float, refinement: float = 1) -> tuple[dict[str, float], float]:
    """The pipe of Rahman 2006: our outputs, and the handbook's J."""
    shape = {"radius": 50.8, "thickness": 5.08, "angle": 22.5}
    part = fem.Part(meshes.specimen("pipe", refinement, "xy"), shape, material, [fem.Moment("top", [moment, 0, 0])])
    return integrity.CrackModel(part, {}).assess().outputs, integrity.Handbook(
        "pipe", shape | {"moment": moment}, material
    ).at({})["J"]


def worst(ours: Array, theirs: Array | float, scale: Array | float | None = None) -> float:
    """The error that is largest in size."""
    errors = np.ravel((ours - theirs) / (theirs if scale is None else scale))
    return float(errors[abs(errors).argmax()])


def _ellipse_error(a: float, c: float, refinement: float) -> float:
    front, exact = ellipse(a, c, refinement)
    return worst(front["K_I"], exact)


def _surface_error(a: float, c: float, deepest: bool, refinement: float) -> float:
    ours, theirs = surface_crack(a, c, refinement)
    return float(ours[theirs.argmax()] / theirs.max() - 1) if deepest else worst(ours, theirs)


def _slab_error(material: fem.Elastic, stress: float, name: str, refinement: float) -> float:
    solid, plane = slab(material, stress, refinement)
    return worst(solid.fronts["front"][name], plane.tip.values[name])


def _pipe_error(material: fem.Elastic, moment: float, refinement: float) -> float:
    ours, theirs = pipe(material, moment, refinement)
    return ours["J_mean"] / theirs - 1


def run(page: Page) -> None:
    refinements = (1.0,) if page.quick else (1.0, 1.5)
    pennies = {r: inclined_penny(r) for r in refinements}
    ductile = fem.RambergOsgood(182.7e3, NU, sigma0=154.78, alpha=8.073, n=3.8)
    cases: dict[str, tuple[str, Callable[[float], float]]] = {
        f"Penny crack at 45 degrees, {name}": (
            "exact",
            lambda r, name=name: worst(pennies[r][0][name], pennies[r][1][name], abs(pennies[r][1][name]).max()),  # type: ignore[misc]
        )
        for name in ("K_I", "K_II", "K_III")
    }
    if not page.quick:
        cases["Ellipse of semi-axes 25 and 6, K_I"] = "exact", lambda r: _ellipse_error(6, 25, r)
        for a, c in ((0.2, 0.2), (0.2, 1.0), (0.4, 0.667), (0.5, 1.0), (0.8, 0.8), (0.8, 4.0)):
            name = f"Surface crack, a/t = {a:g}, a/c = {a / c:.1f}, K_I"
            cases[name] = "Newman and Raju", partial(_surface_error, a, c, False)
            if a / c < 0.3:
                cases[f"{name} at the deepest point"] = "Newman and Raju", partial(_surface_error, a, c, True)
        graded = fem.Elastic("200e3 * exp(x / 4)", NU)
        cases["Graded slab in plane strain, K_I"] = "our plane model", lambda r: _slab_error(graded, 1, "K_I", r)
        cases["Plastic slab in plane strain, J"] = "our plane model", lambda r: _slab_error(ductile, 100, "J", r)
        cases["Elastic pipe in bending, mean J"] = "Zahoor", lambda r: _pipe_error(STEEL, 6e6, r)
    errors = {name: [error(r) for r in refinements] for name, (_, error) in cases.items()}
    page.found["errors"] = errors
    page.say("## Solids")
    page.say(
        "Each figure is the largest difference along the front. The penny crack's are shares of that mode's peak. "
        "The surface cracks' leave out the 20 degrees next to the surface; Newman and Raju claim 5% for their "
        "equations, and our slender cracks settle about that far from them. The slabs are clamped at one end, and "
        "the plastic one needs the finer mesh."
    )
    page.table(
        ["case", "against", *(f"refinement {r:g}" for r in refinements)],
        [[name, cases[name][0], *(f"{e:+.2%}" for e in found)] for name, found in errors.items()],
    )
    ax = plots.front(pennies[1.0][0], ["K_I", "K_II", "K_III"])
    for exact in pennies[1.0][1].values():
        ax.plot(100 * pennies[1.0][0]["share"], exact, "k+")
    page.figure(ax, "penny", "K round a penny crack at 45 degrees to the load. Crosses are exact.")
    if not page.quick:
        found = {r: pipe(ductile, 41.6e3 * 225, r) for r in (0.75, 1.0, 1.5, 2.0)}
        page.say(
            f"The plastic pipe of Rahman 2006 at 41.6 kN, in kJ/m^2. The EPRI estimate is {found[1.0][1]:.0f}. "
            "The values at the two surfaces fall without limit as the mesh is refined, and are flagged."
        )
        names = ("J_mean", "J_middle", "J_inner", "J_outer")
        page.table(["refinement", *names], [[r, *(ours[name] for name in names)] for r, (ours, _) in found.items()])


if __name__ == "__main__":
    main(run)
