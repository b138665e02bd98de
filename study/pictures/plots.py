"""Pictures. Each draws onto a given matplotlib axis, or onto a new one, and returns it."""

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from ...common.arrays import Array
from ...meshes import Mesh
from ..output.summary import sweep_label
from . import solid_plots

# Each quadratic element as small triangles between its own nodes.
_FACETS = {
    "quad8": ((0, 4, 7), (1, 5, 4), (2, 6, 5), (3, 7, 6), (4, 5, 6), (4, 6, 7)),
    "triangle6": ((0, 3, 5), (1, 4, 3), (2, 5, 4), (3, 4, 5)),
}
_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#7a5195",
    "#8c6d31",
    "#555555",
)  # safe for colour blindness


def new_axis(width: float = 6.0, height: float = 4.0) -> Axes:
    return Figure((width, height), layout="constrained").add_subplot()


def _colours(methods: Collection[str]) -> dict[str, str]:
    """A usual method has the same colour in every picture. The others take those that are left."""
    usual = ("form", "univariate", "bivariate", "auto", "sorm", "pdd", "importance_sampling", "monte_carlo")
    own = {method: colour for method, colour in zip(usual, _COLOURS) if method in methods}
    spare = cycle([*(colour for colour in _COLOURS if colour not in own.values()), *(f"C{k}" for k in range(10))])
    return {method: own.get(method) or next(spare) for method in methods}


def literal(text: str) -> str:
    """Dollar signs would start mathematics, and a leading underscore would hide a label."""
    return text.replace("$", r"\$").replace("_", " _", text.startswith("_"))


def _edges(mesh: Mesh, faces: Array) -> Array:
    return mesh.nodes[faces[:, [0, 2, 1]]]


def _frame(ax: Axes, mesh: Mesh, tip: int | None) -> None:
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    ax.autoscale_view()
    if tip is not None:
        centre = mesh.nodes[mesh.tips[tip].node]
        distances = np.sort(np.linalg.norm(mesh.nodes - centre, axis=1))
        reach = 1.2 * distances[min(700, len(distances) // 2)]
        ax.set(xlim=centre[0] + [-reach, reach], ylim=centre[1] + [-reach, reach])
        ax.locator_params(nbins=4)


def mesh(mesh: Mesh, ax: Axes | None = None, tip: int | None = None) -> Axes:
    """The elements with the named boundaries, points and tips; or a close view of the tip or front with that number."""
    ax, names = ax or new_axis(), [name for name in mesh.boundaries if name != "crack"][:15]
    colours = {name: _COLOURS[k % len(_COLOURS)] for k, name in enumerate(names)} | {"crack": "#d55e00"}
    if mesh.dim == 3 and tip is not None:
        solid_plots.crack_plane(mesh, mesh.fronts[tip], colours["crack"], ax)
    elif mesh.dim == 3:
        solid_plots.body(mesh, colours, ax)
        keys = [Patch(color=colour, alpha=0.6, label=literal(name)) for name, colour in colours.items()]
        ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize="small")
    if mesh.dim == 3:
        return ax
    ax.add_collection(LineCollection(list(_edges(mesh, mesh.faces)), colors="0.55", linewidths=0.3))
    for name, colour in colours.items():
        edges = list(_edges(mesh, mesh.faces_of(mesh.boundaries[name])))
        ax.add_collection(LineCollection(edges, colors=colour, linewidths=2, label=literal(name)))
    for k, (name, nodes) in enumerate(list(mesh.points.items())[:8]):
        ax.plot(*mesh.nodes[nodes].T, "s^Dv"[k % 4], color=_COLOURS[-1 - k], markersize=5, label=literal(name))
    for each in mesh.tips:
        ax.plot(*mesh.nodes[each.node], "o", color="black", markersize=3)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        ax.annotate(literal(each.name), tuple(mesh.nodes[each.node]), (6, 6), textcoords="offset points", bbox=box)
    _frame(ax, mesh, tip)
    if tip is None:
        ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize="small")
    return ax


def field(mesh: Mesh, values: Array, label: str, displacement: Array | None = None, ax: Axes | None = None) -> Axes:
    """Nodal values, on the deformed part if `displacement` is given. The colours stop short of the tip's peak."""
    ax, nodes = ax or new_axis(), mesh.nodes
    if displacement is not None and np.ptp(displacement, axis=0).max() > 0:
        scale = 0.06 * np.ptp(nodes, axis=0).max() / np.ptp(displacement, axis=0).max()
        nodes = nodes + scale * (displacement - displacement.mean(axis=0))
        ax.set_title(f"displacements times {scale:.2g}", fontsize="small")
    if mesh.dim == 3:
        solid_plots.field(mesh, nodes, values, label, ax)
        return ax
    triangles = np.vstack([cells[:, facet] for kind, cells in mesh.cells.items() for facet in _FACETS[kind]])
    low, high = np.quantile(values, [0.0, 0.85])
    picture = ax.tripcolor(
        Triangulation(nodes[:, 0], nodes[:, 1], triangles), values, shading="gouraud", vmin=low, vmax=high
    )
    ax.figure.colorbar(picture, ax=ax, label=label, extend="max", shrink=0.8)
    _frame(ax, mesh, None)
    return ax


def front(table: Mapping[str, Any], quantities: Sequence[str], ax: Axes | None = None) -> Axes:
    """Quantities along one of a solution's `fronts`. Points on a free surface are hollow."""
    ax, shares, flagged = ax or new_axis(), 100 * np.array(table["share"]), np.array(table["flagged"], dtype=bool)
    for name, colour in zip(quantities, _COLOURS):
        values = np.array(table[name], dtype=float)
        ax.plot(shares[~flagged], values[~flagged], "o-", color=colour, markersize=3, label=name)
        ax.plot(shares[flagged], values[flagged], "o", color=colour, markerfacecolor="none")
    ax.set(xlabel="per cent of the front's length", ylabel=", ".join(quantities))
    ax.axhline(0, color="0.5", linewidth=0.5)
    ax.legend(frameon=False)
    return ax


def joint_density(joint: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Contours, from one entry of a method's `joint_densities`."""
    ax, (first, second) = ax or new_axis(), joint["outputs"]
    picture = ax.contourf(*joint["at"], np.transpose(joint["density"]), 12, cmap="Blues")
    ax.figure.colorbar(picture, ax=ax, label="joint probability density")
    ax.set(xlabel=literal(first), ylabel=literal(second))
    return ax


def curves(sweep: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Probability against the swept value, from one entry of a run's `sweeps`."""
    ax = ax or new_axis()
    for name, colour in _colours(sweep["methods"]).items():
        points = sweep["methods"][name]
        pf = np.array([point["pf"] or np.nan for point in points])
        ax.plot(sweep["values"], pf, "o-", color=colour, markersize=3, label=name)
        if all(point.get("interval") for point in points):
            low, high = np.where(np.isnan(pf), np.nan, np.array([point["interval"] for point in points]).T)
            ax.fill_between(sweep["values"], low, high, color=colour, alpha=0.2, linewidth=0)
    if any(point["pf"] for points in sweep["methods"].values() for point in points):
        ax.set_yscale("log")
    ax.set(xlabel=sweep_label(dict(sweep)), ylabel="probability of failure")
    ax.grid(alpha=0.3)
    ax.legend(frameon=False)
    return ax


def densities(methods: Mapping[str, Any], output: str, ax: Axes | None = None) -> Axes:
    """One output's density by each of a run's `methods` that has it."""
    ax, colours = ax or new_axis(), _colours(methods)
    for name, method in methods.items():
        if curve := method.get("densities", {}).get(output):
            ax.plot(curve["at"], curve["density"], color=colours[name], label=name)
    ax.set(xlabel=literal(output), ylabel="probability density", ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def history(times: Sequence[float], methods: Mapping[str, Any], name: str, ax: Axes | None = None) -> Axes:
    """A transient output's mean and its bounds at three deviations, by each of a run's `methods` that has moments."""
    ax, colours = ax or new_axis(), _colours(methods)
    for label, method in methods.items():
        if f"{name}_1" in method.get("statistics", ()):
            mean, std = np.transpose(
                [list(method["statistics"][f"{name}_{k + 1}"].values()) for k in range(len(times))]
            )
            ax.plot(times, mean, color=colours[label], label=label)
            ax.plot(times, mean[:, None] + std[:, None] * [-3, 3], ":", color=colours[label])
            ax.legend(frameon=False)
    ax.set(xlabel="time", ylabel=literal(name))
    return ax


def shares(series: Mapping[str, Mapping[str, float]], label: str, ax: Axes | None = None) -> Axes:
    """Bars for importance factors or Sobol indices, largest first."""
    ax, last = ax or new_axis(), list(series.values())[-1]
    names = sorted(last, key=lambda name: -last[name])[:20]
    for k, (colour, (key, values)) in enumerate(zip(_COLOURS, series.items())):
        height = 0.8 / len(series)
        ax.barh(
            np.arange(len(names)) + k * height - 0.4,
            [values[n] for n in names],
            height,
            align="edge",
            color=colour,
            label=key,
        )
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel=literal(label), ylim=(len(names) - 0.5, -0.5))
    if len(series) > 1:
        ax.legend(frameon=False)
    return ax


def probability_plot(name: str, variable: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Test data against the quantiles of the law fitted to them. A good fit follows the line."""
    ax = ax or new_axis()
    ax.plot(variable["fitted"], variable["fitted"], color="0.5", linewidth=1)
    ax.plot(variable["fitted"], variable["measured"], "o", color=_COLOURS[0], markersize=4)
    ax.set(xlabel=f"{name}, fitted quantile", ylabel=f"{name}, measured")
    return ax


def tearing(curve: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Load and J against crack extension, from `Tearing.curve`."""
    ax = ax or new_axis()
    ax.plot(curve["extension"], curve["load"], color=_COLOURS[0])
    ax.set_xlabel("crack extension")
    ax.set_ylabel("load", color=_COLOURS[0])
    resistance = ax.twinx()
    resistance.plot(curve["extension"], curve["J"], "--", color=_COLOURS[1])
    resistance.set_ylabel("J on the resistance curve", color=_COLOURS[1])
    return ax
