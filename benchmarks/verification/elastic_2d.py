"""Every 2D elastic case beside its reference, and how the error falls as the mesh is refined."""

from fractura import study

from ..page import Page, main
from .cases import CASES


def run(page: Page) -> None:
    page.say("## K and T in 2D, on the default meshes")
    rows = []
    for name, case in CASES.items():
        solutions = [case.solve(drawn=True), case.solve(drawn=False) if case.built_in else None]
        for key, expected in case.expected.items():
            found = [
                (f"{case.values(s)[key]:.5g}", f"{case.errors(s)[key]:+.3%}") if s else (None, None) for s in solutions
            ]
            rows.append([name, key, f"{expected:.5g}", case.source, *found[0], *found[1]])
    page.table(["case", "", "reference", "source", "from a .geo", "error", "built in", "error"], rows)

    ax = study.plots.new_axis()
    for name in ("plate in shear", "graded plate, beta 5", "slanted crack and hole")[: 1 if page.quick else 3]:
        case = CASES[name]
        for drawn in (True, False)[: 1 + bool(case.built_in)]:
            *coarse, finest = (case.solve(drawn, r) for r in ((0.5, 1, 3) if page.quick else (0.5, 1, 1.5, 2, 3, 6)))
            errors = [abs(solution.tip.K_I / finest.tip.K_I - 1) for solution in coarse]
            ax.loglog(
                [2 * len(s.mesh.nodes) for s in coarse],
                errors,
                "o-" if drawn else "s--",
                label=f"{name}{', .geo' * drawn}",
            )
            page.found[name, drawn] = errors  # type: ignore[index]
    ax.set(xlabel="unknowns", ylabel="error in K_I against the finest mesh")
    ax.legend(fontsize="small")
    page.figure(ax, "convergence", "Convergence of K_I")


if __name__ == "__main__":
    main(run)
