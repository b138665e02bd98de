"""Exact derivatives of the crack integrals, on the factorisation that the analysis already made.

Direct differentiation takes one substitution for each input. The adjoint method takes one for each output
(Belytschko and Liu 1992, section 5.2). Both differentiate the discrete equations, so they agree to rounding.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..common.arrays import Array
from ..formulas import symbol
from .numerics.forms import Form, Integrals, integrate
from .numerics.points import State
from .numerics.symbols import renamed
from .system import System


@lru_cache(maxsize=128)
def _varied(form: Form, names: tuple[str, ...]) -> Form:
    changes = renamed("X", "dX") | renamed("u", "du") | {symbol(name): symbol(f"change of {name}") for name in names}
    return form.varied(changes)


@lru_cache(maxsize=128)
def _for_each_adjoint(form: Form, field: str, count: int) -> Form:
    return form.mapped(lambda e: e[:1]).repeated([renamed(field, f"{field}{k}") for k in range(count)])


def direct(system: System, state: State, names: Sequence[str], rates: Array, velocities: Array) -> Array:
    """Derivatives indexed [tip, quantity, input].

    `velocities` [dimension, component, node] moves the nodes, and `rates` [dimension, input] the dimensions.
    """
    equations, dim = system.equations, system.dim
    work, imposed = (_varied(form, tuple(names)) for form in (equations.work, equations.supports.form))
    result = []
    for name, rate in zip(names, rates.T):
        changes = {f"change of {other}": float(other == name) for other in names}
        moved = state.plus(changes, dX=np.tensordot(rate, velocities, 1))
        du = integrate(imposed, equations.regions, moved, {"r": dim}).by_field["r"][0]
        moved = moved.plus(du=du)
        du -= system.displacements(integrate(work, equations.regions, moved, {"v": dim}).by_field["v"])[0]
        result.append(
            [
                integrate(_varied(tip.form, tuple(names)), tip.regions, tip.weighted(moved)).values
                for tip in equations.tips.values()
            ]
        )
    return np.moveaxis(np.array(result), 0, 2)


def adjoint(system: System, state: State, names: Sequence[str], rates: Array, velocities: Array) -> Array:
    """The same derivatives as `direct`."""
    equations, dim = system.equations, system.dim
    shape = {"X": dim} if len(velocities) else {}
    imposed = equations.supports.form
    result = []
    for tip in equations.tips.values():
        count = tip.form.size
        own = integrate(tip.form, tip.regions, tip.weighted(state), shape | {"u": dim}, names)
        multipliers = {f"v{k}": -field for k, field in enumerate(system.displacements(own.by_field["u"]))}
        fields = shape | ({"u": dim} if imposed.terms else {})
        work = _for_each_adjoint(equations.work, "v", count)
        parts = [own, integrate(work, equations.regions, state.plus(None, **multipliers), fields, names)]
        if imposed.terms:
            reactions = {f"r{k}": field for k, field in enumerate(own.by_field["u"] + parts[1].by_field["u"])}
            moved = _for_each_adjoint(imposed, "r", count)
            parts.append(integrate(moved, equations.regions, state.plus(None, **reactions), shape, names))
        result.append(sum(_by_input(part, rates, velocities) for part in parts))
    return np.array(result)


def of_constants(system: System, state: State, names: Sequence[str], rates: Array, velocities: Array) -> Array:
    """The derivatives of the constants at each tip, which may move through a graded material."""
    parts = (integrate(t.constants, t.regions, state, {"X": system.dim}, names) for t in system.equations.tips.values())
    return np.array([_by_input(part, rates, velocities) for part in parts])


def _by_input(part: Integrals, rates: Array, velocities: Array) -> Array:
    if not len(velocities):
        return part.by_number
    by_node = part.by_field["X"].reshape(len(part.by_number), -1)
    return part.by_number + by_node @ velocities.reshape(len(velocities), -1).T @ rates
