"""Pictures of random fields and microstructures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, Rectangle

from .plots import literal, new_axis


def field_samples(field: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """From one of a run's `fields`."""
    ax, name = ax or new_axis(), literal(field["name"])
    if len(field["at"]) == 1:
        ax.plot(field["at"][0], np.transpose(field["samples"]), linewidth=1)
        ax.set(xlabel=field["axes"], ylabel=name)
    else:
        ax.figure.colorbar(ax.contourf(*field["at"], np.transpose(field["samples"][0]), 20), ax=ax, label=name)
        ax.set(xlabel=field["axes"][0], ylabel=field["axes"][1], aspect="equal")
    return ax


def particles(section: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """From a run's `particles`."""
    ax = ax or new_axis(5, 5)
    for low, high in np.array(section["windows"]):
        window = ax.add_patch(Rectangle(low, *(high - low), facecolor="0.95", edgecolor="0.3"))
        circles = PatchCollection([Circle((x, y), radius) for x, y, radius in section["circles"]], color="#009e73")
        ax.add_collection(circles, autolim=False).set_clip_path(window)
    ax.add_collection(LineCollection(section["crack"], colors="#d55e00"), autolim=False)
    ax.autoscale_view()
    ax.locator_params(nbins=5)
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    return ax
