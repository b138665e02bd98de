"""The linear system of a part on one mesh: assembled, factorised, and solved for its load cases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError
from ..common.memory import check_memory
from ..meshes import Mesh
from .equations import Equations
from .load_cases import LoadCases, case_forms, case_integrals
from .numerics.assembly import Assembler
from .numerics.cholesky import Cholesky
from .numerics.forms import Form, integrate
from .numerics.points import State
from .part import Part

if TYPE_CHECKING:
    from .numerics.multigrid import Multigrid

BALANCE = 8
UNBALANCED = "loads: they do not balance, and the supports leave the part free to move. Add a support or a load."
_UNBALANCE = 1e-4  # of the total load
_LARGE = 25_000  # unknowns, from which multigrid is the faster in an elastic solid


@dataclass(frozen=True)
class Response:
    """The solution of every load case.

    `integrals` is indexed [tip, term, domain], with the terms of `case_integrals`. `balance` has a row for
    each case: the work of its load on each free rigid motion, the size of the load, and a K of that size.
    """

    state: State
    integrals: Array
    balance: Array
    constants: Array  # [tip, constant]


def check_balance(factors: Array, balance: Array) -> tuple[Array, Array]:
    """For sums of load cases: whether each balances, and a K that is too small to tell from rounding."""
    left_over = abs((factors[:, :, None] * balance[:, :, :-2]).sum(axis=1)).max(axis=1)
    load, typical_K = (abs(factors)[:, :, None] * balance[:, :, -2:]).sum(axis=1).T
    return left_over <= _UNBALANCE * load, 1e-7 * typical_K


class System:
    """`typical` gives the nodes at the reference dimensions, if this is the mesh for those."""

    def __init__(self, part: Part, mesh: Mesh, typical: Array | None = None) -> None:
        self.dim, self.factorisations, self._typical = mesh.dim, 0, typical
        check_memory(1000 * self.dim**2 * len(mesh.nodes), mesh.nodes.size)
        self.equations = equations = Equations(part, mesh)
        guards = {zone: [1 - holds for holds in needs.values()] for zone, needs in equations.requirements.items()}
        self.assembler = Assembler(equations.work, equations.regions, len(mesh.nodes), self.dim, guards)
        self.matrix = self.assembler.matrix

    @cached_property
    def solver(self) -> "Cholesky | Multigrid":
        part, mesh, free = self.equations.part, self.equations.mesh, self.equations.supports.free
        # Plastic flow keeps its volume, which the linear elements of the coarse level cannot do.
        large = mesh.nodes.size > _LARGE and not part.plastic
        if self.dim == 2 or not (large if part.solver == "auto" else part.solver == "multigrid"):
            return Cholesky(self.matrix, free)
        from .numerics.multigrid import Multigrid

        return Multigrid(self.matrix, free, mesh, self._typical, mesh.nodes_of("crack") if part.contact else [])

    def assemble(self, state: State) -> None:
        for zone, failures in self.assembler.assemble(state).items():
            for requirement, count in zip(self.equations.requirements.get(zone, ()), failures):
                if count != 0:
                    raise AnalysisError(f"{requirement}.")

    def factorise(self, state: State) -> Array:
        """Returns the rigid motions that the supports leave free."""
        self.assemble(state)
        nodes = state.fields["X"].T
        motions = self.equations.supports.free_motions(nodes)
        if len(motions):
            axes, sprung = self.equations.supports.springs(motions)
            self.matrix.values[self.matrix.diagonal[sprung], axes, axes] *= 2
        self.solver.prepare(nodes if self._typical is None else self._typical)
        self.factorisations += 1
        return motions

    def displacements(self, forces: Array, rough: bool = False) -> Array:
        """The response, with the supports held at zero, to forces indexed [case, component, node].

        A `rough` one is for a step that will be corrected, and lets an iterative solver stop early.
        """
        return self.solver.solve(forces, rough)

    @np.errstate(all="ignore")  # bad constants and loads are caught by name, not as arithmetic warnings
    def respond(self, nodes: Array, numbers: Mapping[str, float], cases: LoadCases) -> Response:
        equations = self.equations
        state = State({"X": np.ascontiguousarray(nodes.T)}, numbers)
        motions = self.factorise(state)

        forms = case_forms(cases, equations.work, equations.supports.form)
        u = self.imposed(forms.imposed, forms.conflict, state)
        state = state.plus(**{f"u{case}": field for case, field in enumerate(u)})
        forces = self.out_of_balance(forms.start, state)
        balance = self.balance(state, forces, motions)
        u += self.displacements(forces)
        self._polish(forms.work, state, u, balance[:, -2])
        return self.response(state, balance, partial(case_integrals, cases))

    def imposed(self, values: Form, conflict: Form, state: State) -> Array:
        regions = self.equations.regions
        u = integrate(values, regions, state, {"r": self.dim}).by_field["r"]
        if conflict.terms and abs(integrate(conflict, regions, state).values).max() > 1e-16 * (u**2).max():
            raise AnalysisError("supports: two of them give one node different displacements. Make them agree.")
        return u

    def balance(self, state: State, forces: Array, motions: Array) -> Array:
        size = abs(forces).sum(axis=(1, 2))
        if not np.isfinite(size.sum()):
            raise AnalysisError("loads: a load or an imposed displacement is not a finite number. Check its formula.")
        balance = np.zeros((len(forces), BALANCE))
        balance[:, : len(motions)] = forces.reshape(len(forces), -1) @ motions.reshape(len(motions), forces[0].size).T
        balance[:, -2], balance[:, -1] = size, size / self._span(state)
        return balance

    def response(self, state: State, balance: Array, expand: Callable[[Form], Form] = lambda form: form) -> Response:
        tips = self.equations.tips.values()
        if not tips:
            return Response(state, np.zeros((0, 4, 1)), balance, np.zeros((0, 1)))
        integrals, constants = zip(*(tip.results(expand(tip.form), state) for tip in tips))
        return Response(state, np.concatenate(integrals), balance, np.concatenate(constants))

    def out_of_balance(self, work: Form, state: State) -> Array:
        return -integrate(work, self.equations.regions, state, {"v": self.dim}).by_field["v"]

    def _polish(self, work: Form, state: State, u: Array, size: Array) -> None:
        """Correct for rounding where it could reach K: when a thin ligament lets stiff parts swing far.

        Forces summed from strains are far more accurate then than the matrix is.
        """
        stiffness = self.matrix.trace()
        if (1e-16 * stiffness * abs(u).max(axis=(1, 2)) <= 2e-7 * size).all():
            return
        for _ in range(20):
            change = self.displacements(self.out_of_balance(work, state))
            u += change
            if (abs(change).max(axis=(1, 2)) <= 1e-7 * abs(u).max(axis=(1, 2))).all():
                return
        raise AnalysisError("rounding errors swamp the solution. The part is too slender, or its moduli too far apart.")

    def _span(self, state: State) -> float:
        """The length to the power 3/2 that turns a force into a K of like size."""
        x = state.fields["X"]
        extent = float(x.max() - x.min())
        solid = self.dim == 3 or self.equations.supports.axisymmetric
        depth = extent if solid else self.equations.thickness(state.numbers)
        return depth * extent**0.5
