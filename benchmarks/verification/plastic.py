"""Plastic J beside independent values and the EPRI tables, and Q in the boundary layer."""

from fractura import fem, integrity, meshes, study
from fractura.formulas import Formula

from ..page import Page, main
from .cases import DRAWINGS

# DE(T), 40 x 200 in with a = 10, by scikit-fem with quartic triangles, good to 0.1%: state, stress, alpha, J.
INDEPENDENT = [
    ("plane_stress", 10_000, 10, 596.8),
    ("plane_strain", 10_000, 10, 278.7),
    ("plane_stress", 18_000, 10, 14_766),
    ("plane_strain", 18_000, 10, 4540),
    ("plane_strain", 10_000, 0, 130.28),
]


def double_edge(
    material: fem.Elastic, state: str, stress: Formula, a: Formula = 10, drawn: bool = False, refinement: float = 1
) -> fem.Part:
    if drawn:
        return quarter_plate(material, state, stress, {"a": a}, refinement)
    loads = [fem.Traction("top", [0, stress]), fem.Traction("bottom", [0, f"-({stress})"])]
    return fem.Part(
        meshes.specimen("double_edge_crack", refinement),
        {"a": a, "width": 40, "height": 200},
        material,
        loads,
        (),
        state,
    )


def quarter_plate(
    material: fem.Elastic, state: str, stress: Formula, shape: dict[str, Formula], refinement: float = 1
) -> fem.Part:
    supports = [fem.Support("ligament", uy=0), fem.Support("middle", ux=0)]
    drawing = meshes.Drawing(DRAWINGS / "quarter_plate.geo", refinement)
    return fem.Part(drawing, shape, material, [fem.Traction("top", [0, stress])], supports, state)


def beam(
    material: fem.Elastic, state: str, force: Formula, a: Formula, width: float = 1, refinement: float = 1
) -> fem.Part:
    """The pad's force is raised so that the moment at the crack is that of a point force."""
    half = f"({force}) / 2 / (1 - (1 - ({a}) / {width}) / 40)"
    loads = [fem.Force("load", [f"-{half}", 0]), fem.Force("support", [half, 0])]
    drawing = meshes.Drawing(DRAWINGS / "bend.geo", refinement)
    return fem.Part(drawing, {"a": a, "width": width}, material, loads, [fem.Support("ligament", uy=0)], state)


def fully_plastic(name: str, state: str, ratio: float, n: float, refinement: float) -> float:
    """Our J over the table's, where plastic strain is about a thousand times elastic strain."""
    material = fem.RambergOsgood(1, 0.3, sigma0=1, alpha=1000, n=n)
    if name == "centre_crack":
        stress = 1.1 * (1 - ratio)
        part = quarter_plate(
            material, state, stress, {"a": ratio, "half_width": 1, "half_height": 4, "centre": 1}, refinement
        )
        parameters = {"a": ratio, "width": 2, "stress": stress}
    else:
        force = (0.3 if state == "plane_stress" else 0.4) * (1 - ratio) ** 2
        part, parameters = beam(material, state, force, ratio, 1, refinement), {"a": ratio, "width": 1, "force": force}
    return fem.solve(part).tip.J / integrity.Handbook(name, parameters, material, state).at({})["J"]


def layer_Q(T: float, n: float = 10) -> float:
    """The plastic zone is under a hundredth of the disc."""
    material = fem.RambergOsgood(500, 0.3, sigma0=1, alpha=1, n=n)
    return integrity.CrackModel(integrity.boundary_layer(material, K=0.05, T=T), {}).assess().outputs["Q"]


def run(page: Page) -> None:
    page.say("## Ramberg-Osgood J of the DE(T) plate, on the default meshes")
    rows = []
    for state, stress, alpha, J in INDEPENDENT[: 1 if page.quick else None]:
        material = fem.RambergOsgood(30e6, 0.3, sigma0=22_450, alpha=alpha, n=5)
        built_in, drawn = (
            next(iter(fem.solve(double_edge(material, state, stress, drawn=d)).tips.values())) for d in (False, True)
        )
        rows.append(
            [
                state,
                stress,
                alpha,
                f"{J:g}",
                f"{built_in.J / J - 1:+.2%}",
                f"{built_in.spread['J']:.2%}",
                f"{drawn.J / J - 1:+.2%}",
            ]
        )
    page.table(["state", "stress", "alpha", "independent J", "built in", "its domain spread", "from a .geo"], rows)

    page.say("## Fully plastic J over the EPRI estimate")
    rows = []
    for name in ("centre_crack", "three_point_bend"):
        for state in ("plane_stress", "plane_strain"):
            for ratio, n in [(0.5, 3)] if page.quick else [(r, n) for r in (0.25, 0.5, 0.75) for n in (1, 3, 10)]:
                ours = fully_plastic(name, state, ratio, n, 1)
                finer = [
                    fully_plastic(name, state, ratio, n, r) if abs(ours - 1) > 0.05 and not page.quick else None
                    for r in (2, 3)
                ]
                rows.append([name, state, ratio, n, ours, *finer])
    page.table(["specimen", "state", "a/W", "n", "default mesh", "refinement 2", "refinement 3"], rows)
    page.say("Gaps over 5% were run again on finer meshes. Where the ratio stays put, the gap is not our mesh's.")
    page.found["epri"] = [row[4] for row in rows]

    stresses = [0.0, -0.5] if page.quick else [0.4, 0.2, 0.0, -0.2, -0.4, -0.6]
    curves = {n: [layer_Q(T, n) for T in stresses] for n in ((10,) if page.quick else (5, 10, 20))}
    page.say("## Q in the boundary layer, with E/sigma0 = 500")
    page.table(
        ["T/sigma0", *(f"n = {n}" for n in curves)],
        [[T, *(f"{Q:.3f}" for Q in row)] for T, *row in zip(stresses, *curves.values())],
    )
    ax = study.plots.new_axis()
    for n, curve in curves.items():
        ax.plot(stresses, curve, "o-", label=f"n = {n}")
    ax.set(xlabel="T / sigma0", ylabel="Q")
    ax.legend()
    page.figure(ax, "boundary_layer", "Q falls with negative T")


if __name__ == "__main__":
    main(run)
