"""Exact derivatives of the crack integrals, on the factorisation that the analysis already made.

Direct differentiation takes one substitution for each input. The adjoint method takes one for each output
(Belytschko and Liu 1992, section 5.2). Both differentiate the discrete equations, so they agree to rounding.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ..common.arrays import Array
from ..formulas import symbol
from .cracks.tips import TipIntegrals
from .numerics.forms import Form, Integrals, integrate
from .numerics.points import State
from .numerics.symbols import renamed
from .system import System

_STEP = 1e-40


@lru_cache(maxsize=128)
def _varied(form: Form, names: tuple[str, ...]) -> Form:
    changes = {old: new for field in "XuFA" for old, new in renamed(field, f"d{field}").items()}
    return form.varied(changes | {symbol(name): symbol(f"change of {name}") for name in names})


@lru_cache(maxsize=128)
def _for_each_adjoint(form: Form, field: str, count: int) -> Form:
    return form.mapped(lambda e: e[:1]).repeated([renamed(field, f"{field}{k}") for k in range(count)])


def direct(system: System, state: State, names: Sequence[str], rates: Array, velocities: Array) -> Array:
    """Derivatives indexed [site, quantity, input].

    `velocities` [dimension, component, node] moves the nodes, and `rates` [dimension, input] the dimensions.
    """
    equations, dim = system.equations, system.dim
    work, imposed = (_varied(form, tuple(names)) for form in (equations.work, equations.supports.form))
    frames = {tip: _frame_velocities(tip, state, velocities) for tip in equations.tips.values()}
    result = []
    for name, rate in zip(names, rates.T):
        changes = {f"change of {other}": float(other == name) for other in names}
        moved = state.plus(changes, dX=np.tensordot(rate, velocities, 1))
        du = integrate(imposed, equations.regions, moved, {"r": dim}).by_field["r"][0]
        moved = moved.plus(du=du)
        du -= system.displacements(integrate(work, equations.regions, moved, {"v": dim}).by_field["v"])[0]
        rows = []
        for tip in equations.tips.values():
            turning = {f"d{key}": np.tensordot(rate, field, 1) for key, field in frames[tip].items()}
            change = tip.by_weight(_varied(tip.form, tuple(names)), tip.framed(moved).plus(None, **turning))
            rows.append(tip.at_sites(change, state.fields["X"].T).mean(axis=2))
        result.append(np.concatenate(rows))
    return np.stack(result, axis=2) + _by_weights(system, state, rates, velocities)


def adjoint(system: System, state: State, names: Sequence[str], rates: Array, velocities: Array) -> Array:
    """The same derivatives as `direct`."""
    equations, dim = system.equations, system.dim
    shape = {"X": dim} if len(velocities) else {}
    imposed = equations.supports.form
    result = []
    for tip in equations.tips.values():
        count, framed = tip.form.size, tip.framed(state)
        moving = {"X": velocities} | _frame_velocities(tip, state, velocities)
        for weight in tip.weights(state.fields["X"].T):
            wanted = dict.fromkeys(moving if shape else (), dim) | {"u": dim}
            own = integrate(tip.form, tip.regions, framed.plus(q=weight), wanted, names)
            multipliers = {f"v{k}": -field for k, field in enumerate(system.displacements(own.by_field["u"]))}
            fields = shape | ({"u": dim} if imposed.terms else {})
            work = _for_each_adjoint(equations.work, "v", count)
            parts = [own, integrate(work, equations.regions, state.plus(None, **multipliers), fields, names)]
            if imposed.terms:
                reactions = {f"r{k}": field for k, field in enumerate(own.by_field["u"] + parts[1].by_field["u"])}
                moved = _for_each_adjoint(imposed, "r", count)
                parts.append(integrate(moved, equations.regions, state.plus(None, **reactions), shape, names))
            result.append(sum(_by_input(part, rates, moving) for part in parts))
    return np.array(result) + _by_weights(system, state, rates, velocities)


def of_constants(system: System, state: State, names: Sequence[str], rates: Array, velocities: Array) -> Array:
    """The derivatives of the constants at each site, which may move through a graded material."""
    result = []
    for tip in system.equations.tips.values():
        framed, moving = tip.framed(state), {"X": velocities} | _frame_velocities(tip, state, velocities)
        for weight in tip.constant_weights():
            fields = dict.fromkeys(moving, system.dim)
            part = integrate(tip.constants, tip.regions, framed.plus(q=weight), fields, names)
            result.append(_by_input(part, rates, moving))
    return np.array(result)


def _nudged(state: State, velocities: Array) -> list[Array]:
    """The nodes after a complex step along each velocity."""
    return [(state.fields["X"] + 1j * _STEP * velocity).T for velocity in velocities]


def _frame_velocities(tip: TipIntegrals, state: State, velocities: Array) -> dict[str, Array]:
    still = tip.frame(state.fields["X"].T)
    frames = [tip.frame(nodes) for nodes in _nudged(state, velocities)] if still else []
    return {key: np.reshape([frame[key].imag / _STEP for frame in frames], velocities.shape) for key in still}


def _by_weights(system: System, state: State, rates: Array, velocities: Array) -> Array | float:
    """The change that comes from the weights alone, as a front changes its length."""
    if system.dim == 2 or not len(velocities):
        return 0.0
    rows = []
    for tip in system.equations.tips.values():
        by_weight = tip.by_weight(tip.form, tip.framed(state))
        slopes = [tip.at_sites(by_weight, nodes).imag.mean(axis=2) / _STEP for nodes in _nudged(state, velocities)]
        rows.append(np.stack(slopes, axis=2) @ rates)
    return np.concatenate(rows)


def _by_input(part: Integrals, rates: Array, moving: Mapping[str, Array]) -> Array:
    result = part.by_number
    for key in moving if len(rates) else ():
        if key in part.by_field:
            by_node = part.by_field[key].reshape(len(result), -1)
            result = result + by_node @ moving[key].reshape(len(rates), -1).T @ rates
    return result
