"""Pictures of fatigue, each from a run's `life`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .plots import new_axis


def sizes(life: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    ax, (low, median, high) = ax or new_axis(), life["sizes"]
    ax.fill_between(life["cycles"], low, high, alpha=0.25, linewidth=0, label="5% to 95%")
    ax.plot(life["cycles"], median, label="median")
    ax.set(xlabel="cycles", ylabel="crack size", yscale="log")
    ax.legend(frameon=False)
    return ax


def risk(life: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    ax = ax or new_axis()
    for label, pf, interval in (("no inspection", "pf", "interval"), ("inspected", "inspected", "inspected_interval")):
        if life[pf] is not None and np.any(life[pf]):
            seen = np.where(np.array(life[pf]) > 0, 1, np.nan)
            ax.semilogy(life["cycles"], life[pf] * seen, label=label)
            ax.fill_between(life["cycles"], *(np.transpose(life[interval]) * seen), alpha=0.2, linewidth=0)
            ax.legend(frameon=False)
    ax.set(xlabel="cycles", ylabel="probability of failure")
    return ax


def beta(life: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    ax = ax or new_axis()
    ax.plot(life["cycles"], np.array(life["beta"], dtype=float))
    ax.set(xlabel="service life, cycles", ylabel="beta")
    return ax


def paths(life: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """On the `outline` of the part at the means, if that is given."""
    ax = ax or new_axis(5, 5)
    ax.add_collection(LineCollection(life.get("outline", []), colors="0.3"))
    ax.plot(*np.transpose(life["paths"], (1, 2, 0)), color="#d55e00", alpha=0.3, linewidth=0.7)
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    return ax
