"""Linear vibration from rest, of plain matrices or of a part."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.ndimage import maximum_filter1d

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError, located
from ...common.fingerprints import digest, source_digest
from ...fem import Eigenstrain, Temperature
from ...fem.equations import Equations
from ...fem.numerics.assembly import Assembler
from ...fem.numerics.forms import Form, integrate
from ...fem.numerics.matrix import BlockMatrix
from ...fem.physics.point import inner
from ...formulas import ZERO, Expr, Formula, parse, symbols_in, value_of
from ...stochastic import Model, Outcome
from ...stochastic.model import STEP, Expansion
from .newmark import Motion, march
from .static import Structure

_SECULAR = "the terms that grow with time spoil the deviations, which in the end overshoot. Use quadrature"


@dataclass(frozen=True)
class Timing:
    """`steps` equal steps, of which `records` are kept. The damping is Rayleigh's. `history` scales every load."""

    duration: float
    steps: int = 1000
    records: int = 50
    mass_damping: Formula = 0.0
    stiffness_damping: Formula = 0.0
    history: Formula = 1.0

    def __post_init__(self) -> None:
        if (
            not (1e-100 < self.duration < 1e100 and 1 <= self.records <= min(self.steps, 1000) and self.steps <= 10**6)
            or self.steps % self.records
        ):
            raise InputError(
                "duration must be above zero, and steps (at most a million) a multiple of records (at most 1,000)."
            )


class Transient(Model):
    """The output `u_3` is `u` at the third of `times`, and `u_peak` its largest size at any step."""

    expands = True

    def __init__(self, names: Sequence[str], formulas: Sequence[Expr], timing: Timing) -> None:
        self.names, self.timing = tuple(names), timing
        with located("transient"):
            self._damping, self._history = (
                [parse(timing.mass_damping), parse(timing.stiffness_damping)],
                parse(timing.history),
            )
        if "t" in symbols_in(*self._damping):
            raise InputError("transient: only the loads can depend on the time t.")
        self.inputs = tuple(sorted(set(symbols_in(*formulas, *self._damping, self._history)) - set("txyz")))
        self.outputs = tuple(f"{name}_{k}" for name in names for k in ("peak", *range(1, timing.records + 1)))
        self.times = np.arange(1, timing.records + 1) / timing.records * timing.duration

    @abstractmethod
    def undamped(self, values: Mapping[str, float]) -> tuple[Any, Any, Any, Array, Sequence[Expr], Array]:
        """The fields of a `Motion` before Rayleigh's damping, with each load's history as a formula of t."""

    def _motion(self, x: Array, steps: int) -> Motion:
        values = dict(zip(self.inputs, x.tolist()))
        mass, damping, stiffness, loads, histories, readers = self.undamped(values)
        alpha, beta = value_of(self._damping, values)[:, 0]
        times = {"t": np.linspace(0, self.timing.duration, steps + 1)}
        history = value_of([each * self._history for each in histories], {**values, **times}, steps + 1)
        if not np.isfinite(history).all():
            raise AnalysisError("a load is not a finite number at some time. Check its formula.")
        return Motion(mass, damping + alpha * mass + beta * stiffness, stiffness, loads, history, readers)

    def _march(self, x: Array, steps: int) -> Array:
        return march([self._motion(row, steps) for row in x], self.timing.duration / steps)

    def _recorded(self, found: Array) -> Array:
        stride = self.timing.steps // self.timing.records
        return np.concatenate([abs(found).max(axis=2, keepdims=True), found[:, :, stride::stride]], axis=2).reshape(
            len(found), -1
        )

    def solve(self, key: Array) -> Array:
        return self._recorded(self._march(key[None], self.timing.steps))[0]

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        return Outcome(dict(zip(self.outputs, solved.T)))

    def step_error(self, values: Mapping[str, float]) -> float:
        """By how much of its peak any response changes on half the time step."""
        x = np.array([[values[name] for name in self.inputs]])
        coarse, fine = (self._march(x, k * self.timing.steps)[0, :, ::k] for k in (1, 2))
        return float((abs(fine - coarse).max(axis=1) / np.maximum(abs(fine).max(axis=1), 1e-300)).max())

    def expand(self, x: Array) -> Expansion:
        found, count = self._march(x, self.timing.steps), len(x) // 2
        # A random frequency shifts the phase ever further, which a polynomial in it follows only for a while.
        first = np.linalg.norm(found[1 : 1 + count] - found[1 + count :], axis=0) / 2
        second, window = abs((found[1:] - found[0]).sum(axis=0)) / 2, 1 + self.timing.steps // 10
        ratio = maximum_filter1d(second, window) / np.maximum(maximum_filter1d(first, window), 1e-300) / STEP
        cautions = {}
        if (late := (ratio > 0.12).any(axis=0)).any():
            time = self.timing.duration * late.argmax() / self.timing.steps
            cautions[f"from about t = {time:.2g} on, {_SECULAR}"] = np.ones(len(x), dtype=bool)
        return Expansion(Outcome(self.finish(x, self._recorded(found), ()).outputs, cautions))


class Matrices(Transient):
    """Each entry is a formula. Those of `force` may use the time t. The unknowns are `u1`, `u2` and so on."""

    def __init__(
        self,
        mass: Sequence[Sequence[Formula]],
        stiffness: Sequence[Sequence[Formula]],
        force: Sequence[Formula],
        timing: Timing,
        damping: Sequence[Sequence[Formula]] | None = None,
    ) -> None:
        size, self._entries = len(force), []
        for key, rows in (("mass", mass), ("damping", damping or [[0] * size] * size), ("stiffness", stiffness)):
            with located(f"matrices.{key}"):
                if not size or [len(row) for row in rows] != [size] * size:
                    raise InputError(f"give {size} rows of {size}, one for each entry of force.")
                self._entries += [parse(entry) for row in rows for entry in row]
                if "t" in symbols_in(*self._entries):
                    raise InputError("only the force can depend on the time t.")
        with located("matrices.force"):
            self._force = [parse(entry) for entry in force]
        super().__init__([f"u{k + 1}" for k in range(size)], [*self._entries, *self._force], timing)

    def fingerprint(self) -> str:
        return digest(source_digest("formulas", "integrity"), self._entries, self._force, self.timing)

    def undamped(self, values: Mapping[str, float]) -> tuple[Any, Any, Any, Array, Sequence[Expr], Array]:
        identity = np.eye(len(self._force))
        mass, damping, stiffness = value_of(self._entries, values).reshape(3, *identity.shape)
        return mass, damping, stiffness, identity, self._force, identity


@lru_cache(maxsize=8)
def _masses(equations: Equations, density: Expr) -> Assembler:
    point, mesh = equations.point, equations.mesh
    work = [density * inner(point.field("u"), point.field("v")) * point.volume]
    return Assembler(
        Form.of(1, [(zone, work) for zone in equations.zones]), equations.regions, len(mesh.nodes), mesh.dim, {}
    )


def _sparse(matrix: BlockMatrix, free: Array) -> Any:
    lower = sparse.bsr_array((matrix.values.swapaxes(1, 2), matrix.rows, matrix.starts)).tocsr()
    return (sparse.tril(lower) + sparse.tril(lower, -1).T).tocsr()[free][:, free]


class Vibrating(Transient):
    """A structure of that `density`, whose outputs are its probes."""

    def __init__(self, structure: Structure, density: Formula, timing: Timing) -> None:
        part, self.structure, self._density = structure.analysis.part, structure, parse(density)
        moving = any(value is not ZERO for support in part.supports for value in support.components(3).values())
        if (
            part.nonlinear
            or part.reduced
            or moving
            or any(isinstance(load, Temperature | Eigenstrain) for load in part.loads)
        ):
            raise InputError(
                "transient: it needs a linear, fully integrated part, with fixed supports and no free strain."
            )
        if "t" in structure.inputs:
            raise InputError("transient: t is the time, which only `history` can use. Rename the variable.")
        super().__init__(structure.outputs, [self._density], timing)
        self.inputs, self.memory = tuple(sorted({*self.inputs, *structure.inputs})), 5 * structure.memory

    def fingerprint(self) -> str:
        return digest(self.structure.fingerprint(), self._density, self.timing)

    def undamped(self, values: Mapping[str, float]) -> tuple[Any, Any, Any, Array, Sequence[Expr], Array]:
        analysis = self.structure.analysis
        placement = analysis.place(values)
        system, state = (
            analysis.system_on(placement.mesh),
            analysis.state_at(placement, values).plus(u=0 * placement.nodes.T),
        )
        equations, masses = system.equations, _masses(system.equations, self._density)
        system.assemble(state)
        masses.assemble(state)
        free, (form, regions) = equations.supports.free.T.ravel(), self.structure.form(equations)
        mass, loads = (
            _sparse(masses.matrix, free),
            system.out_of_balance(equations.work, state)[0].T.reshape(-1, 1)[free],
        )
        if not mass.diagonal().min() > 0:
            raise AnalysisError("transient: density must be greater than zero.")
        readers = integrate(form, regions, state, {"u": system.dim}).by_field["u"].swapaxes(1, 2).reshape(form.size, -1)
        return mass, 0 * mass, _sparse(system.matrix, free), loads, [parse(1)], readers[:, free]
