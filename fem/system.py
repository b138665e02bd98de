"""The linear system of a part on one mesh: assembled, factorised, and solved for its load cases."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError
from ..meshes import Mesh
from .equations import Equations
from .load_cases import LoadCases, case_integrals, case_loads
from .numerics.assembly import Assembler
from .numerics.cholesky import Cholesky
from .numerics.forms import integrate
from .numerics.points import State
from .part import Part
from .supports import MOTIONS


@dataclass(frozen=True)
class Response:
    """The solution of every load case.

    `integrals` is indexed [tip, term, domain], with the terms of `case_integrals`. `balance` has a row for
    each case: the forces needed to stop free rigid motion, then the size of the load.
    """

    state: State
    integrals: Array
    balance: Array


class System:
    def __init__(self, part: Part, mesh: Mesh) -> None:
        self.equations = equations = Equations(part, mesh)
        self.dim = part.point.dim
        guards = {zone: [1 - holds for holds in needs.values()] for zone, needs in equations.requirements.items()}
        self.assembler = Assembler(equations.work, equations.regions, equations.supports.free, guards)
        self.solver = Cholesky(self.assembler.rows, self.assembler.columns, self.assembler.size)
        number = self.assembler.number.ravel()
        self._free = np.flatnonzero(number >= 0)[np.argsort(number[number >= 0])]

    def factorise(self, state: State) -> tuple[Array, Array, Array]:
        """Returns the component, node and stiffness of the springs that stop free rigid motion."""
        for zone, failures in self.assembler.assemble(state, self.solver.values).items():
            for requirement, count in zip(self.equations.requirements[zone], failures):
                if count != 0:
                    raise AnalysisError(f"{requirement}.")
        axes, nodes = self.equations.supports.springs(state.fields["X"].T)
        entries = self.assembler.diagonal[self.assembler.number[axes, nodes]]
        stiffness = self.solver.values[entries]
        self.solver.values[entries] += stiffness
        self.solver.factorise()
        return axes, nodes, stiffness

    def displacements(self, forces: Array) -> Array:
        """The response, with the supports held at zero, to forces indexed [case, component, node]."""
        flat = np.zeros((len(forces), forces[0].size))
        flat[:, self._free] = self.solver.solve(forces.reshape(flat.shape).take(self._free, axis=1))
        return flat.reshape(forces.shape)

    def respond(self, nodes: Array, numbers: Mapping[str, float], cases: LoadCases) -> Response:
        equations = self.equations
        state = State({"X": np.ascontiguousarray(nodes.T)}, numbers)
        axes, anchors, stiffness = self.factorise(state)

        work, imposed, conflict = case_loads(cases, equations.work, equations.supports.form)
        u = integrate(imposed, equations.regions, state, {"r": self.dim}).by_field["r"]
        if conflict.terms and abs(integrate(conflict, equations.regions, state).values).max() > 1e-16 * (u**2).max():
            raise AnalysisError("supports: two of them give one node different displacements. Make them agree.")
        state = state.plus(**{f"u{case}": field for case, field in enumerate(u)})
        forces = -integrate(work, equations.regions, state, {"v": self.dim}).by_field["v"]
        size = abs(forces).sum(axis=(1, 2))
        if not np.isfinite(size + u.sum()).all():
            raise AnalysisError("loads: a load or an imposed displacement is not a finite number. Check its formula.")
        u += self.displacements(forces)

        balance = np.zeros((cases.count, MOTIONS + 1))
        balance[:, : len(axes)], balance[:, -1] = u[:, axes, anchors] * stiffness, size
        integrals = [
            integrate(case_integrals(cases, tip.form), tip.regions, state, {"q": 1}).by_field["q"][:, 0]
            @ tip.domains.weights
            for tip in equations.tips.values()
        ]
        return Response(state, np.array(integrals), balance)
