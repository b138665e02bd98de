"""Equilibrium of a part that is plastic, deflects far, or has a crack that may close.

Deformation plasticity has a convex energy, so Newton's method with a line search converges from anywhere.
Between factorisations of the consistent tangent, BFGS updates keep the last one useful. If a solve is slow
all the same, the load is applied in steps.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError
from .closing import close
from .equations import LOAD_FACTOR
from .numerics.cholesky import SingularMatrix
from .numerics.forms import Form
from .numerics.points import State
from .physics.contact import FIRMNESS
from .physics.materials import YIELDING
from .system import UNBALANCED, Response, System, check_balance

MAX_FACTORISATIONS = 40  # for one load step
_SMALLEST_STEP = 1e-3
_TOLERANCE = 1e-19  # of the energy, so displacements are good to about 1e-9
_ROUNDING = 1e-11  # of the energy; a solve that stalls below this has done what double precision can


class NotConverged(AnalysisError):
    """The model is sound, but no equilibrium was found."""


class _Stuck(Exception):
    pass


@lru_cache(maxsize=32)
def _parts(supports: Form) -> tuple[Form, Form]:
    return supports.mapped(lambda e: e[:1]), supports.mapped(lambda e: e[1:])


@np.errstate(all="ignore")
def respond(system: System, nodes: Array, numbers: Mapping[str, float], start: Array | None) -> Response:
    """`start` is a solution for other inputs on the same mesh."""
    equations = system.equations
    state = State(
        {"X": np.ascontiguousarray(nodes.T)}, {**numbers, LOAD_FACTOR.name: 1.0, YIELDING.name: 1.0, FIRMNESS.name: 1.0}
    )
    imposed = system.imposed(*_parts(equations.supports.form), state)[0]
    elastic = state.plus({YIELDING.name: 0.0}, u=imposed)
    forces = system.out_of_balance(equations.work, elastic)
    balance = system.balance(state, forces, equations.supports.free_motions(nodes))
    if not check_balance(np.ones((1, 1)), balance[None])[0][0]:
        raise AnalysisError(UNBALANCED)

    if equations.part.contact:
        balance[:, -1] *= 1e4  # the springs leave a closed crack a K of its own, far above rounding
    if equations.part.contact and not equations.part.plastic:
        guess = imposed if start is None else np.where(equations.supports.free, start, imposed)
        u, converged = close(system, state, guess, balance[0, -2], start is not None)
        try:
            return system.response(state.plus(u=u if converged else _equilibrium(system, state, u, False)), balance)
        except _Stuck as stuck:
            raise NotConverged(f"the contact between the crack's faces did not settle: {stuck}.") from None
    if start is not None:
        try:
            guess = np.where(equations.supports.free, start, imposed)
            return system.response(state.plus(u=_equilibrium(system, state, guess, not imposed.any())), balance)
        except _Stuck:
            pass
    system.factorise(elastic)
    u, reached, step = imposed + system.displacements(forces)[0], 0.0, 1.0
    if equations.part.contact:
        u = close(system, elastic, u, balance[0, -2])[0]
    while reached < 1:
        factor = min(1.0, reached + step)
        try:
            guess = u * factor / (reached or 1)
            u = _equilibrium(system, state.plus({LOAD_FACTOR.name: factor}), guess, not imposed.any())
            reached, step = factor, min(1.5 * step, factor)
        except _Stuck as stuck:
            step = (factor - reached) / 4
            if step < _SMALLEST_STEP * max(reached, 0.05):
                raise NotConverged(
                    f"the nonlinear analysis did not converge beyond {reached:.1%} of the load: {stuck}. The part has "
                    "probably collapsed there. Check the load against the material, and their units."
                ) from None
    return system.response(state.plus(u=u), balance)


def _equilibrium(system: System, state: State, u: Array, scalable: bool) -> Array:
    free = system.equations.supports.free

    def unbalanced(u: Array) -> Array:
        return system.out_of_balance(system.equations.work, state.plus(u=u))[0] * free

    forces = unbalanced(u)
    if scalable and (push := _work(forces, u)):
        # A power law's field mostly keeps its shape as the load changes, so first find its best size.
        direction = u * (0.5 if push > 0 else -0.2)
        length, forces = _line_search(unbalanced, u, direction, forces, 0.02)
        u = u + length * direction
    energy = abs(_work(unbalanced(u * ~free), u))

    factorisations, previous = 0, np.inf
    updates: list[tuple[Array, Array]] = []
    for _ in range(8 * MAX_FACTORISATIONS):
        step = _quasi_newton(system, forces, updates) if factorisations else forces
        gain = _work(forces, step)
        if factorisations and abs(gain) <= _TOLERANCE * energy:
            return u + step
        if not factorisations or not 0 < gain < 0.1 * previous:
            if 0 <= gain <= _ROUNDING * energy and len(updates) <= 1 and factorisations:
                return u
            if factorisations == MAX_FACTORISATIONS:
                break
            _factorise(system, state.plus(u=u))
            factorisations, updates, step = factorisations + 1, [], system.displacements(forces[None])[0]
            gain = _work(forces, step)
            energy = max(energy, gain) if factorisations == 1 else energy
            if not gain:
                return u
        length, after = _line_search(unbalanced, u, step, forces, 0.4)
        if _work(length * step, forces - after) > 0:
            updates.append((length * step, forces - after))
        u, forces, previous = u + length * step, after, gain
    raise _Stuck("the forces would not come into balance")


def _work(forces: Array, motion: Array) -> np.float64:
    return np.float64(np.vdot(forces, motion))


def _factorise(system: System, state: State) -> None:
    try:
        system.factorise(state)
    except SingularMatrix:
        raise _Stuck("the material has lost nearly all its stiffness") from None


def _quasi_newton(system: System, forces: Array, updates: list[tuple[Array, Array]]) -> Array:
    """The two-loop recursion of limited-memory BFGS, round the last factorisation."""
    shares = []
    for step, change in reversed(updates):
        shares.append(_work(step, forces) / _work(step, change))
        forces = forces - shares[-1] * change
    result = system.displacements(forces[None])[0]
    for (step, change), share in zip(updates, reversed(shares)):
        result += step * (share - _work(change, result) / _work(step, change))
    return result


def _line_search(
    unbalanced: Callable[[Array], Array], u: Array, step: Array, forces: Array, slack: float
) -> tuple[float, Array]:
    """A length at which the forces do little work along the step, which is near the least energy; and those forces."""
    first = _work(forces, step)
    low, high, length = (0.0, first), None, 1.0
    for _ in range(25):
        forces = unbalanced(u + length * step)
        push = _work(forces, step)
        if abs(push) <= slack * abs(first):
            break
        if push > 0:
            before, low = low, (length, push)
        else:
            high = (length, push)
        if high is None:
            # The secant falls short on a softening material, so it is the least that is tried.
            secant = length + push * (length - before[0]) / max(before[1] - push, 1e-300)
            length = min(max(secant, 1.5 * length), 30 * length)
        else:
            share = low[1] / (low[1] - high[1]) if np.isfinite(high[1]) else 0
            length = low[0] + (high[0] - low[0]) * min(max(share, 0.1), 0.7 if share < 0.95 else 0.9)
    else:
        length = low[0]
        forces = unbalanced(u + length * step)
    if not np.isfinite(forces).all():
        raise _Stuck("the strains grew past any number")
    return length, forces
