"""A part made ready for many analyses: meshed once, with its pattern and symbolic factorisation kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError, InputError, unknown
from ..common.threads import one_thread
from ..formulas import ZERO, Expr, gradient, symbol, symbols_in, value_of
from ..formulas.calculus import has_steps
from ..meshes import Mesh, Placement
from ..meshes.blunting import Blunted
from . import newton, sensitivities
from .cracks.domains import DOMAINS
from .load_cases import LoadCases, case_forms, find_load_cases
from .numerics.forms import integrate
from .numerics.points import State
from .numerics.symbols import COORDINATES
from .part import Part
from .resolution import check_fields
from .solution import Solution
from .system import BALANCE, UNBALANCED, Response, System, check_balance


@dataclass(frozen=True)
class Superposed:
    """For many samples: the integrals, indexed [sample, tip, quantity, domain], and whether the loads balance."""

    integrals: Array
    balanced: Array
    noise: Array  # a K that is too small to tell from rounding


class Analysis:
    """`reference` gives the inputs at which the part is meshed. Other values move that mesh's nodes.

    `system` has the equations and matrices on that mesh. `tips` names the tips, or the points along the fronts.
    """

    def __init__(self, part: Part, reference: Mapping[str, float] | None = None) -> None:
        self.part, self.reference = part, dict(reference or {})
        places = [*part.materials, *(item.on for item in (*part.loads, *part.supports) if item.on)]
        geometry = part.geometry.remade(part.geometry.refinement, True) if part.plastic else part.geometry
        geometry = geometry.detailed(part.detail) if part.detail else geometry
        self._geometry = Blunted(geometry.keeping(places)) if part.plastic else geometry.keeping(places)
        self._dimensions = tuple(part.dimensions.values())
        self._check_names(symbols_in(*self._dimensions))
        self.reference_dimensions = self._dimension_values(self.reference)
        try:
            home = self.place(self.reference)
        except AnalysisError as error:
            raise InputError(f"parameters: {error}") from None
        self.mesh, self.system = home.mesh, System(part, home.mesh, home.nodes)
        self.notes = check_fields(home.moved_mesh, self.system.equations.work, self.system.equations.regions)
        self._other_system = lru_cache(maxsize=32 if home.mesh.dim == 2 else 1)(partial(System, part))
        equations = self.system.equations
        forms = (equations.work, equations.supports.form)
        used = symbols_in(*self._dimensions, *(integrand for form in forms for integrand in form.integrands))
        self.inputs = tuple(name for name in used if ":" not in name)
        self._check_names(self.inputs)
        if "X:2:0" in used and self.mesh.dim == 2:
            raise InputError("a formula uses z, but a 2D part has only x and y.")
        self.tips, self.quantities = equations.sites, equations.quantities

    def __reduce__(self) -> tuple[Any, ...]:
        return Analysis, (self.part, self.reference)

    def system_on(self, mesh: Mesh) -> System:
        return self.system if mesh is self.mesh else self._other_system(mesh)

    def system_at(self, values: Mapping[str, float]) -> System:
        return self.system_on(self.place(values).mesh)

    def _check_names(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.reference:
                raise unknown("name in a formula,", name, self.reference)

    def _dimension_values(self, values: Mapping[str, float]) -> dict[str, float]:
        return dict(zip(self.part.dimensions, value_of(self._dimensions, values)[:, 0].tolist()))

    def place(self, values: Mapping[str, float]) -> Placement:
        return self._geometry.place(self._dimension_values(values), self.reference_dimensions)

    def state_at(self, placement: Placement, values: Mapping[str, float]) -> State:
        return State({"X": np.ascontiguousarray(placement.nodes.T)}, values)

    def check_loads(self, placement: Placement, values: Mapping[str, float]) -> None:
        """For a kernel that solves by other means."""
        system, state = self.system_on(placement.mesh), self.state_at(placement, values)
        if len(motions := system.equations.supports.free_motions(placement.nodes)):
            forces = system.out_of_balance(
                case_forms(LoadCases(), system.equations.work, system.equations.supports.form).start,
                state.plus(u0=0 * placement.nodes.T),
            )
            if not check_balance(np.ones((1, 1)), system.balance(state, forces, motions)[None])[0][0]:
                raise AnalysisError(UNBALANCED)

    @cached_property
    def kappa(self) -> float:
        tip = next(iter(self.system.equations.tips.values()))
        state = tip.framed(self.state_at(self.place(self.reference), self.reference))
        return float(integrate(tip.constants, tip.regions, state.plus(q=next(tip.constant_weights()))).values[1])

    @cached_property
    def has_steps(self) -> bool:
        """Whether a material or an eigenstrain jumps inside a region, where the mesh cannot follow it."""
        zones = self.system.equations.zones.values()
        return not self.part.detail and has_steps(
            [e for z in zones for e in (*z.material.constants.values(), *z.eigenstrain.ravel())], COORDINATES
        )

    def solve(
        self, values: Mapping[str, float] | None = None, by: Sequence[str] = (), method: str = "auto"
    ) -> Solution:
        """One analysis, with derivatives by the inputs named in `by`.

        `method` is "direct", "adjoint", or "auto" for whichever takes fewer substitutions.
        """
        values = self.reference | dict(values or {})
        if method not in ("auto", "direct", "adjoint"):
            raise unknown("method", method, ("auto", "direct", "adjoint"))
        for name in (*values, *by):
            if name not in self.reference:
                raise unknown("input", name, self.reference)
        with one_thread():
            placement = self.place(values)
            system = self.system_on(placement.mesh)
            response = self._respond(placement, values, LoadCases())
            balanced, noise = check_balance(np.ones((1, 1)), response.balance[None])
            if not balanced[0]:
                raise AnalysisError(UNBALANCED)
            state = response.state if self.part.nonlinear else response.state.plus(u=response.state.fields["u0"])
            slopes, constant_slopes = response.integrals[:, :, :0], response.constants[:, :, None][:, :, :0]
            if by:
                if self.part.nonlinear:
                    system.factorise(state)
                if method == "auto":
                    method = "direct" if len(by) < len(self.tips) * len(self.quantities) else "adjoint"
                differentiate = sensitivities.direct if method == "direct" else sensitivities.adjoint
                motion = self.motion(placement, values, tuple(by))
                slopes = differentiate(system, state, by, *motion)
                constant_slopes = sensitivities.of_constants(system, state, by, *motion)
        return Solution(
            placement,
            system.equations,
            state,
            response.integrals,
            noise.item(),
            tuple(by),
            slopes,
            response.constants,
            constant_slopes,
        )

    def motion(self, placement: Placement, values: Mapping[str, float], by: tuple[str, ...]) -> tuple[Array, Array]:
        """The rates of the dimensions that the inputs affect, and the node velocities of those."""
        moving, rates = _rates(self._dimensions, by)
        names = list(self.part.dimensions)
        velocities = np.array([placement.velocity(names[i]).T for i in moving]).reshape(-1, *placement.nodes.T.shape)
        return value_of(rates, values).reshape(len(moving), len(by)), velocities

    @cached_property
    def cases(self) -> LoadCases:
        equations = self.system.equations
        if self.part.nonlinear:
            return LoadCases()
        shape = symbols_in(*self._dimensions)
        return find_load_cases(equations.work, equations.supports.form, [n for n in self.inputs if n not in shape])

    @cached_property
    def solver_inputs(self) -> dict[str, Expr]:
        """What a solve for all load cases depends on, by name, as expressions of the inputs."""
        names = {name: symbol(name) for name in self.inputs if name not in self.cases.scales}
        return names | {f"switch {i}": test for i, test in enumerate(self.cases.switches)}

    def respond(self, solver_values: Mapping[str, float]) -> Response:
        """Solve every load case on one factorisation."""
        return self._respond(self.place(solver_values), solver_values, self.cases)

    def _respond(self, placement: Placement, values: Mapping[str, float], cases: LoadCases) -> Response:
        system = self.system_on(placement.mesh)
        if not self.part.nonlinear:
            return system.respond(placement.nodes, values, cases)
        return newton.respond(system, placement.nodes, values, self._start if placement.mesh is self.mesh else None)

    @cached_property
    def _start(self) -> Array | None:
        """The solution at the reference inputs. Every sample starts from it, never from the sample before."""
        try:
            return newton.respond(self.system, self.place(self.reference).nodes, self.reference, None).state.fields["u"]
        except AnalysisError:
            return None

    def superpose(self, responses: Array, scales: Array) -> Superposed:
        """Combine the load cases. Each row has one sample's integrals and then its balance."""
        cases, count = self.cases, len(scales)
        factors = cases.factors(scales)
        integrals, balance = np.hsplit(responses, [-cases.count * BALANCE])
        integrals = integrals.reshape(count, len(self.tips), -1, DOMAINS)
        linear = integrals[:, :, : -len(cases.pairs)].reshape(count, len(self.tips), cases.count, -1, DOMAINS)
        products = np.column_stack([factors[:, i] * factors[:, j] for i, j in cases.pairs])
        J = (integrals[:, :, -len(cases.pairs) :] * products[:, None, :, None]).sum(axis=2, keepdims=True)
        combined = np.concatenate([(linear * factors[:, None, :, None, None]).sum(axis=2), J], axis=2)
        return Superposed(combined, *check_balance(factors, balance.reshape(count, cases.count, BALANCE)))


@lru_cache(maxsize=64)
def _rates(dimensions: tuple[Expr, ...], by: tuple[str, ...]) -> tuple[list[int], list[Expr]]:
    rows = [gradient(dimension, [symbol(name) for name in by]) for dimension in dimensions]
    moving = [i for i, row in enumerate(rows) if any(rate is not ZERO for rate in row)]
    return moving, [rate for i in moving for rate in rows[i]]


def solve(part: Part, values: Mapping[str, float] | None = None, gradients: bool = False) -> Solution:
    """Mesh and analyse a part once. For many analyses of one part, keep an `Analysis`."""
    analysis = Analysis(part, values)
    return analysis.solve(by=analysis.inputs if gradients else ())
