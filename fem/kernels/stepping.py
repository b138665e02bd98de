"""Derivatives of the kernels whose arithmetic lets a complex step through."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np

from ...common.arrays import Array
from ...meshes import Mesh
from ..analysis import Analysis

STEP = 1e-30
Data = TypeVar("Data")


def stepped(
    analysis: Analysis, values: Mapping[str, float], name: str, make: Callable[[Mesh, Array, Mapping[str, float]], Data]
) -> Data:
    """What `make` gives, after a complex step in one input. It is differenced, which takes no analysis."""
    placement, step = analysis.place(values), 1e-6 * (abs(values[name]) or 1)
    rates, velocities = analysis.motion(placement, values, (name,))
    velocity = np.tensordot(rates[:, 0], velocities, 1).T
    here, ahead, behind = (
        make(placement.mesh, placement.nodes + s * velocity, {**values, name: values[name] + s})
        for s in (0, step, -step)
    )
    parts = {f.name: [getattr(data, f.name) for data in (here, ahead, behind)] for f in fields(here)}  # type: ignore[arg-type]
    # Which rigid motion is taken out makes no difference to K.
    moving = {key: found for key, found in parts.items() if np.asarray(found[0]).dtype == float and key != "motions"}
    return replace(here, **{key: at + 1j * STEP * (a - b) / (2 * step) for key, (at, a, b) in moving.items()})  # type: ignore[type-var]
