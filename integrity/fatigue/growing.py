"""Choosing how a model's crack is grown."""

import numpy as np

from ...common.errors import InputError, located, unknown
from ...formulas import as_expr, parse, symbol
from ..handbook.model import Handbook
from ..part_model import PartModel
from .closed_form import ClosedForm
from .law import Paris
from .model import SIZE, Fatigue
from .surface import Surface
from .tabulated import Tabulated


def with_fatigue(
    model: PartModel | Handbook, law: Paris, path: str = "straight", crack: str | None = None, step: float = 1.0
) -> Fatigue:
    """The model with the output `life`, in cycles.

    On a "straight" path the dimension `crack` grows, by default `a`; a surface crack's `c` grows too.
    On a "curved" one the crack turns by the maximum hoop stress, and `step` scales its steps.
    """
    if path not in ("straight", "curved"):
        with located("path"):
            raise unknown("path", path, ("straight", "curved"))
    if "K_I" not in model.outputs:
        raise InputError("a crack grows by K, which a plastic model does not give. Remove sigma0, alpha and n.")
    if path == "curved":
        if isinstance(model, Handbook) or crack:
            raise InputError("path: a curved path needs a specimen or a drawing, and no `crack`.")
        from .curved import Curved

        return Curved(model, law, step)
    if isinstance(model, Handbook):
        sizes = {name: parse(formula) for name, formula in model.parameters.items()}
    else:
        sizes = {
            name: as_expr(value)
            for name, value in model.analysis.part.geometry.parameters.items()
            if isinstance(value, float)
        }
        sizes |= model.analysis.part.dimensions
    crack = crack or "a"
    if crack not in sizes or (isinstance(model, Handbook) and crack != "a"):
        raise InputError(f"crack: name the dimension that is the crack's length. Choose from: {', '.join(sizes)}.")
    if "K_I_deepest" in model.outputs:
        return Surface(model, law, [sizes["a"], sizes["c"]])
    if isinstance(model, Handbook):
        return ClosedForm(model, law, sizes["a"])
    inner = model.with_parameters(**{crack: symbol(SIZE)})
    return Tabulated(model, inner, law, sizes[crack], _moving_sites(inner, crack))


def _moving_sites(model: PartModel, crack: str) -> list[str]:
    """The tips, or the means of the fronts, that advance as far as the dimension grows."""
    placement = model.analysis.place(model.reference)
    mesh, velocity = placement.moved_mesh, placement.velocity(crack)
    advances = {tip.name: velocity[[tip.node]] @ tip.direction(mesh.nodes) for tip in mesh.tips}
    for front in mesh.fronts:
        ahead = np.cross(front.normal(mesh.nodes), front.tangents(mesh.nodes))
        advances[f"{front.name}_" * (len(mesh.fronts) > 1) + "mean"] = (velocity[front.nodes] * ahead).sum(axis=1)
    for name, advance in advances.items():
        if abs(advance - 1).max() > 0.02:
            raise InputError(
                f"crack: a change of {crack} must advance every tip by as much, but it moves '{name}' by "
                f"{advance.mean():.2f} of that. Name the dimension that is the crack's length."
            )
    if not model.reference[SIZE] > 0:
        raise InputError(f'crack: {crack} must be the crack\'s whole length. For a mesh file, use path = "curved".')
    return list(advances)
