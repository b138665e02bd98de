"""A reliability problem: variables, a model, and the limit states that say what failure is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, located, unknown
from ..formulas import (
    Expr,
    Formula,
    apply,
    check_name,
    degree,
    gradient,
    parse,
    substitute,
    symbol,
    symbols_in,
    value_of,
)
from .inputs.distribution import Distribution, FromScipy
from .inputs.families import with_moments
from .inputs.space import Correlations, Space
from .model import Model
from .python_model import PythonModel

MAX_VARIABLES = 1000

Variable = Distribution | Formula | Any  # the last is a frozen scipy.stats distribution
LimitState = str | Sequence[str] | Mapping[str, str] | Callable[..., float]


class Variables:
    """Sorts variables into random `laws`, `constants`, and `formulas` of those two kinds."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"variables: there are {len(variables):,}, and the limit is {MAX_VARIABLES:,}.")
        self.laws: dict[str, Distribution] = {}
        self.constants: dict[str, float] = {}
        written: dict[str, Expr] = {}
        for name, given in variables.items():
            with located(f"variables.{name}"):
                check_name(name)
                given = FromScipy(given) if hasattr(given, "ppf") else given
                if isinstance(given, Distribution):
                    if given.std != 0:
                        self.laws[name] = given
                        continue
                    given = given.mean
                expression = parse(given, variables)
                if expression.op == "number":
                    self.constants[name] = expression.value
                else:
                    written[name] = expression
        needs = {name: [n for n in symbols_in(formula) if n in written] for name, formula in written.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            raise InputError(f"variables: the formulas are cyclic: {circle}. Give one of them a value.") from None
        self.formulas: dict[str, Expr] = {}
        for name in order:
            self.formulas[name] = substitute([written[name]], {symbol(n): self.formulas[n] for n in needs[name]})[0]
        self.names, self._written = list(variables), written

    def chain(self, slopes: Mapping[str, Array], values: Mapping[str, float]) -> dict[str, Array]:
        """Derivatives by every variable, from the partial ones that hold the formulas' values fixed."""
        total = {name: slopes.get(name, 0.0) + 0 * next(iter(slopes.values())) for name in self.names}
        for name in reversed(self.formulas):
            used = symbols_in(self._written[name])
            rates = value_of(gradient(self._written[name], [symbol(other) for other in used]), values)
            for other, rate in zip(used, rates):
                total[other] = total[other] + rate * total[name]
        return total

    def expanded(self, expressions: Sequence[Expr]) -> list[Expr]:
        """The expressions in terms of random variables and constants alone."""
        return substitute(expressions, {symbol(name): formula for name, formula in self.formulas.items()})

    def complete(self, random: Mapping[str, Array | float], count: int = 1) -> dict[str, Array]:
        """Every variable, given the random ones."""
        rows = value_of([self.formulas.get(n, symbol(n)) for n in self.names], {**self.constants, **random}, count)
        return dict(zip(self.names, rows))

    def means(self) -> dict[str, float]:
        """Every variable with the random ones at their means."""
        return {n: row.item() for n, row in self.complete({n: law.mean for n, law in self.laws.items()}).items()}


@dataclass(frozen=True, eq=False)
class Problem:
    """Failure is `limit_state < 0`.

    A variable is a distribution, a number, or a formula of other variables. The limit state is a formula of
    the variables and the model's outputs, several such formulas, or a Python function of the variables.
    Several fail in `series` (any one) or in `parallel` (all). The model may be a plain function that returns
    a dict. `on_error = "fail"` counts a sample that cannot be analysed as a failure, where "stop" raises.
    """

    variables: Mapping[str, Variable]
    limit_state: LimitState
    model: Model | Callable[..., Any] | None = None
    correlations: Correlations = field(default_factory=dict)
    system: str = "series"
    on_error: str = "stop"

    def __post_init__(self) -> None:
        for key, choices in (("system", ("series", "parallel")), ("on_error", ("stop", "fail"))):
            if getattr(self, key) not in choices:
                with located(f"limit_state.{key}"):
                    raise unknown("choice", getattr(self, key), choices)
        if callable(self.limit_state) and self.model is not None:
            raise InputError("limit_state: with a model, write it as a formula of the model's outputs.")
        self.space, self.limit_states  # noqa: B018 - built now, so that mistakes surface here
        if self.solver:
            for name in self.solver.inputs:
                if name not in self.variables:
                    with located("model"):
                        raise unknown("variable", name, self.variables)
        if self.solver is None or self.solver.outputs:
            self.check_outputs(self.solver.outputs if self.solver else ())

    @cached_property
    def sorted(self) -> Variables:
        return Variables(self.variables)

    @cached_property
    def space(self) -> Space:
        # A variable that was fixed at a value takes its correlations with it.
        fixed = self.sorted.constants
        return Space(self.sorted.laws, {p: rho for p, rho in self.correlations.items() if fixed.keys().isdisjoint(p)})

    @cached_property
    def solver(self) -> Model | None:
        """The model, whichever way it was given."""
        model = self.limit_state if callable(self.limit_state) else self.model
        if model is None:
            return None
        return (model if isinstance(model, Model) else PythonModel(model)).for_variables(list(self.variables))

    @cached_property
    def written(self) -> dict[str, str]:
        """The limit states by name, as text."""
        given = PythonModel.SINGLE if callable(self.limit_state) else self.limit_state
        if isinstance(given, str):
            return {"g": given}
        if not given:
            raise InputError("limit_state.g: is empty. Give at least one formula.")
        return dict(given) if isinstance(given, Mapping) else {f"g{i}": text for i, text in enumerate(given, 1)}

    @cached_property
    def limit_states(self) -> list[Expr]:
        """In terms of random variables, constants and the model's outputs."""
        with located("limit_state.g"):
            return self.sorted.expanded([parse(text) for text in self.written.values()])

    @cached_property
    def model_inputs(self) -> list[Expr]:
        return self.sorted.expanded([symbol(name) for name in self.solver.inputs]) if self.solver else []

    @cached_property
    def hidden(self) -> list[str]:
        """The random variables that only seed a model's own randomness, so that nothing is smooth in them."""
        seeds = symbols_in(*self.sorted.expanded([symbol(name) for name in self.solver.hidden])) if self.solver else []
        return [name for name, law in self.sorted.laws.items() if law.family == "hidden" or name in seeds]

    @cached_property
    def smoothed(self) -> "Problem":
        """The same failures, by limit states that a search or a polynomial can follow through the model's jumps."""
        if not (self.solver and (rule := self.solver.continuation)):
            return self
        output, states, gated = symbol(rule.output), dict(zip(self.written, self.limit_states)), False
        for name, g in states.items():
            ends = value_of([g], dict.fromkeys(symbols_in(g), 1.0) | {rule.output: np.array([0, np.inf])}, 2)[0]
            if rule.output in symbols_in(g) and ends[1] == np.inf:
                # Below zero it may go on falling, if that cannot make a failure safe.
                falls = degree([g], [rule.output]) == 1 and ends[0] < 0
                g = substitute([g], {output: rule.formula if falls else apply("max", rule.formula, 1e-300)})[0]
                gated = bool(rule.gate)
                alone = len(states) == 1 or self.system == "parallel"
                states[name] = apply("max", g, rule.gate) if rule.gate and not alone else g
        if gated and rule.gate and (len(states) == 1 or self.system == "parallel"):
            return replace(self, limit_state=states | {f"a finite {rule.output}": rule.gate}, system="parallel")  # type: ignore[arg-type]
        return replace(self, limit_state=states)  # type: ignore[arg-type]

    def check_smooth(self) -> None:
        for name in self.hidden:
            raise InputError(
                f"variables.{name}: stands for hidden randomness, which neither a gradient nor a polynomial can "
                "follow. Use moment_pdd, monte_carlo, subset or auto."
            )

    def check_outputs(self, outputs: Sequence[str]) -> None:
        with located("limit_state.g"):
            for text in self.written.values():
                for name in symbols_in(parse(text)):
                    if self.solver and name in self.solver.absent and name not in (*self.variables, *outputs):
                        raise InputError(f"this model gives no {name}. {self.solver.absent[name]}")
                for name in symbols_in(parse(text, [*self.variables, *outputs])):
                    if name in outputs and name in self.variables:
                        raise InputError(
                            f"'{name}' is both a variable and an output of the model. Rename the variable."
                        )

    def combined(self, components: Array) -> Array:
        """The system's limit state, from those of its components along the last axis."""
        return components.min(axis=-1) if self.system == "series" else components.max(axis=-1)

    def at(self, name: str, value: float) -> "Problem":
        """The problem with a constant, or the mean of a random variable, at another value."""
        if name not in self.variables:
            raise unknown("variable", name, self.variables)
        if name in self.sorted.formulas:
            raise InputError(f"'{name}' is a formula. Vary a constant or a random variable that it uses.")
        law = self.sorted.laws.get(name, self.variables[name])
        with located(f"variables.{name}"):
            moved = with_moments(law, value) if isinstance(law, Distribution) else value
        return replace(self, variables={**self.variables, name: moved})
