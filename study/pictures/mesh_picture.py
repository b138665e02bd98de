"""The picture and the listing of `fractura mesh`."""

from pathlib import Path

from matplotlib.figure import Figure

from ...common.errors import AnalysisError, InputError
from ...common.files import replacing
from ..output.terminal import printable
from ..study import Study
from . import plots


def draw_mesh(study: Study, path: Path) -> list[str]:
    """Draw the mesh at the means beside its tips, and return its description."""
    if not study.analysis:
        raise InputError(f"{study.path}: it has no mesh. Give [model] a specimen, a geometry or a mesh.")
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: the picture's name must end in .png, .pdf or .svg.")
    try:
        mesh = study.analysis.place(study.means).moved_mesh
    except AnalysisError as error:
        raise InputError(f"{study.path}: model: {error}") from None
    figure, shown = Figure((11, 7), layout="constrained"), min(len(mesh.tips or mesh.fronts), 3)
    grid = figure.add_gridspec(shown or 1, 2, width_ratios=(3, 2 if shown else 0.01))
    plots.mesh(mesh, figure.add_subplot(grid[:, 0]))
    for k in range(shown):
        plots.mesh(mesh, figure.add_subplot(grid[k, 1]), tip=k)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=130)

    def place(node: int) -> str:
        return f"({', '.join(f'{x:.6g}' for x in mesh.nodes[node].round(12))})"

    tips = [f"{tip.name} at {place(tip.node)}" for tip in mesh.tips]
    tips += [f"{front.name} from {place(front.nodes[0])} to {place(front.nodes[-1])}" for front in mesh.fronts]
    lines = [
        f"{mesh.cell_count:,} elements, {len(mesh.nodes):,} nodes",
        f"{'tips' if mesh.tips else 'fronts'}: {', '.join(tips)}",
    ]
    lines += [
        f"{kind}: {', '.join(getattr(mesh, kind))}"
        for kind in ("boundaries", "points", "regions")
        if getattr(mesh, kind)
    ]
    return [printable(line) for line in (*lines, *mesh.notes)]
