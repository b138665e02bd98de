"""K at the end of a grown path, by finite elements on a new mesh of the user's drawing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ...fem import Analysis
from ...fem.kernels.stepping import STEP
from ...formulas import symbol
from ...meshes import Drawing


def on_new_mesh(analysis: Analysis, values: Mapping[str, float], by: Sequence[str], path: Array) -> Array:
    """For `trace`. Each lane's step in the path becomes a dimension of the drawing, which follows that lane's input."""
    part = analysis.part
    if path.shape[1] == 1:
        tip = analysis.solve(values, by).tip
    else:
        assert isinstance(part.geometry, Drawing)
        shifts = {f"shift {k}": lane.imag / STEP for k, lane in enumerate(path[: len(by)])}
        follow = {shift: symbol(name) - values[name] for shift, name in zip(shifts, by)}
        grown = replace(
            part, geometry=part.geometry.extended(path[0].real, shifts), parameters={**part.parameters, **follow}
        )
        try:
            tip = Analysis(grown, values).solve(by=by).tip
        except InputError as error:
            raise AnalysisError(f"fatigue: the grown crack could not be meshed: {error}") from None
    K = np.array([[tip.K_I, tip.K_II]])
    return (
        K + 1j * STEP * np.array([[tip.gradients[mode][name] for mode in ("K_I", "K_II")] for name in by]) if by else K
    )
