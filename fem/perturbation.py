"""Perturbation finite elements (Belytschko and Liu 1992, sections 3 to 5): q + 2 substitutions on one factorisation.

The equations' derivatives are differences of the forces at nearby inputs, which takes no solve.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError
from .analysis import Analysis
from .numerics.points import State
from .solution import Solution


def perturbed(analysis: Analysis, near: Sequence[Mapping[str, float]]) -> list[Solution]:
    """`near` lists the mean inputs, then a small step ahead along each of q directions, then the same steps behind.

    The solutions there are right to first order. The sum of their second differences is right too, which is all
    that the mean needs, and takes one substitution in place of q.
    """
    centre = analysis.solve(near[0])
    system, start = analysis.system_on(centre.placement.mesh), centre.state.fields["u"]
    equations, count = system.equations, len(near) // 2
    if analysis.part.nonlinear:
        system.factorise(centre.state)
    placements = [analysis.place(values) for values in near]
    if any(placement.mesh is not centre.placement.mesh for placement in placements):
        raise AnalysisError("the part is meshed again right at the means. Change a mean or the refinement slightly.")
    values_form, conflict_form = (equations.supports.form.mapped(lambda e, k=k: e[k : k + 1]) for k in (0, 1))  # type: ignore[misc]
    states = [
        State({"X": np.ascontiguousarray(p.nodes.T)}, {**centre.state.numbers, **v}) for p, v in zip(placements, near)
    ]
    u = np.array(
        [
            np.where(equations.supports.free, start, system.imposed(values_form, conflict_form, state)[0])
            for state in states
        ]
    )

    def unbalanced() -> Array:
        return np.array(
            [system.out_of_balance(equations.work, state.plus(u=field))[0] for state, field in zip(states, u)]
        )

    forces = unbalanced()
    first = system.displacements((forces[1 : 1 + count] - forces[1 + count :]) / 2)
    u[1:] += np.concatenate([first, -first])
    u[1:] += system.displacements((unbalanced()[1:] - forces[0]).mean(axis=0)[None])
    solutions = []
    for placement, state, field in zip(placements, states, u):
        found = system.response(state.plus(u=field), np.zeros(0))
        solutions.append(
            replace(
                centre, placement=placement, state=found.state, integrals=found.integrals, constants=found.constants
            )
        )
    return solutions


def node_values(solutions: Sequence[Solution]) -> dict[str, Array]:
    """Displacements and stresses, indexed [solution, node]."""
    found = {
        f"u{axis}": np.array([each.displacement[:, k] for each in solutions])
        for k, axis in enumerate("xyz"[: solutions[0].mesh.dim])
    }
    return found | {name: np.array([each.stress[name] for each in solutions]) for name in solutions[0].stress}
