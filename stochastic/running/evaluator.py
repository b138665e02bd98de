"""A problem as a method sees it: a function of standard normal variables, with an account of what it cost."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError
from ...common.threads import one_thread
from ...formulas import gradient, symbol, symbols_in, value_of
from ...formulas.graph import walk
from ..model import Outcome
from ..problem import Problem
from .record import FAULTY, SEVERED, SOLVED, Record, pack, unpack
from .scheduler import Scheduler

_STEPS = ("floor", "ceil", "rint", "sign")


class SampleError(AnalysisError):
    """A sample could not be analysed. The message shows its inputs."""


@dataclass(frozen=True)
class Batch:
    """Evaluated points. `g` is minus infinity where the part was already broken, and NaN where it is unknown."""

    u: Array
    variables: dict[str, Array]
    outputs: dict[str, Array]
    components: Array  # [point, limit state]
    g: Array
    faults: dict[int, str]
    cautions: dict[str, Array]


class Evaluator:
    def __init__(self, problem: Problem, scheduler: Scheduler, method: str) -> None:
        self.problem, self.scheduler, self.method = problem, scheduler, method
        self.model, self.size = problem.solver, problem.space.size
        self.evaluations = self.solves = 0
        self.planned: int | None = None
        self.history: list[Batch] | None = None
        self.warnings: list[str] = []
        self._fingerprint = self.model.fingerprint() if self.model and self.model.dear else ""
        self._names_checked = not self.model or bool(self.model.outputs)
        self._used = set(symbols_in(*problem.limit_states))
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}
        self._start = time.perf_counter()

    def __call__(self, u: Array, trial: bool = False) -> Batch:
        """Evaluate points given one to a row. A `trial` point that cannot be analysed gives NaN, not an error."""
        if not self._names_checked and len(u) > 1:
            # One analysis shows which outputs there are, before a long batch is spent on a misspelt one.
            self._evaluate(u[:1], trial, count=False)
        return self._evaluate(u, trial)

    def _evaluate(self, u: Array, trial: bool, count: bool = True) -> Batch:
        values = self._variables(u)
        outcome, severed = Outcome({}), np.zeros(len(u), dtype=bool)
        faults: dict[int, str] = {}
        if self.model:
            x = np.array([values[name] for name in self.model.inputs]).reshape(-1, len(u)).T
            if self.model.dear:
                outcome, severed, faults = self._solve(x, stop=not trial and self.problem.on_error == "stop")
            else:
                outcome = self.model.finish(x, np.zeros((len(u), 0)), ())
        return self._judge(u, values, outcome, severed, faults, trial, count)

    def _variables(self, u: Array) -> dict[str, Array]:
        return self.complete(self.problem.space.values(u), len(u))

    def complete(self, random: Mapping[str, Array], count: int) -> dict[str, Array]:
        if isinstance(self.scheduler, _Rehearsal):
            raise _Ready
        return self.problem.sorted.complete(random, count)

    def _request(self, keys: Array, by: tuple[str, ...] | None, stop: bool) -> list[Record | None]:
        assert self.model
        # Adding zero turns -0.0 into 0.0, which is the same input.
        packed = [pack(key) for key in keys + 0.0]
        found, solves = self.scheduler.solve(
            self.model, self._fingerprint, packed, by, stop, lambda share: self._report(int(share * len(keys)))
        )
        self.solves += solves
        return [found.get(key) for key in packed]

    def _solve(self, x: Array, stop: bool) -> tuple[Outcome, Array, dict[int, str]]:
        assert self.model
        records = self._request(self.model.keys(x), None, stop)
        faults = {i: r.text for i, r in enumerate(records) if r and r.status == FAULTY}
        severed = np.array([r is not None and r.status == SEVERED for r in records])
        solved = {i: r for i, r in enumerate(records) if r and r.status == SOLVED}
        if not solved or (stop and faults):
            return Outcome({}), severed, faults
        names = next(iter(solved.values())).text
        faults |= {
            i: "the model returned other outputs than for the rest" for i, r in solved.items() if r.text != names
        }
        rows = [i for i in solved if i not in faults]
        table = unpack(b"".join(solved[i].values for i in rows)).reshape(len(rows), -1)
        outcome = self.model.finish(x[rows], table, names.split("\n"))

        def spread(columns: Mapping[str, Array], filler: Any) -> dict[str, Array]:
            full = {name: np.full(len(x), filler) for name in columns}
            for name, column in columns.items():
                full[name][rows] = column
            return full

        gaps = {name: (why, spread({name: where}, False)[name]) for name, (why, where) in outcome.gaps.items()}
        whole = Outcome(
            spread(outcome.outputs, np.nan), spread(outcome.cautions, False), spread(outcome.faults, False), gaps
        )
        return whole, severed, faults

    def _judge(
        self,
        u: Array,
        values: dict[str, Array],
        outcome: Outcome,
        severed: Array,
        faults: dict[int, str],
        trial: bool,
        count: bool = True,
    ) -> Batch:
        """Apply the limit states, and the rules for samples that have no answer."""
        problem = self.problem
        severed = severed if outcome.severed is None else outcome.severed
        components = np.full((len(u), len(problem.limit_states)), np.nan)
        if outcome.outputs or not self.model:
            if not self._names_checked:
                problem.check_outputs(list(outcome.outputs))
                self._names_checked = True
            missing = self._used - values.keys() - outcome.outputs.keys()
            components = value_of(
                problem.limit_states, dict.fromkeys(missing, np.nan) | outcome.outputs | values, len(u)
            ).T
            undefined = np.isnan(components).any(axis=1) & ~severed
            reasons = [(why, where & undefined) for name, (why, where) in outcome.gaps.items() if name in self._used]
            for message, where in (
                *outcome.faults.items(),
                *reasons,
                ("the limit state is not a number (NaN)", undefined),
            ):
                faults = dict.fromkeys(np.flatnonzero(where).tolist(), message) | faults
        components[severed] = -np.inf
        components[list(faults)] = -np.inf if problem.on_error == "fail" else np.nan
        cautions = {f"had this warning: {message}": where for message, where in outcome.cautions.items()}
        cautions["had a severed ligament and count as failures"] = severed
        batch = Batch(u, values, outcome.outputs, components, problem.combined(components), faults, cautions)
        if faults and not trial and problem.on_error == "stop":
            raise self.sample_error(batch, min(faults))
        if count:
            self._account(batch, trial)
        return batch

    def _account(self, batch: Batch, trial: bool) -> None:
        self.evaluations += len(batch.u)
        self._report(0)
        if batch.faults:
            fate = "count as failures" if self.problem.on_error == "fail" else "were trials far from the answer"
            self._note(batch, f"could not be analysed and {fate}", np.isin(np.arange(len(batch.u)), list(batch.faults)))
        # Trial points lie far out in the tails, so their cautions say nothing about the answer.
        if not trial:
            self.heed(batch, np.ones(len(batch.u), dtype=bool))
        if self.history is not None:
            self.history.append(batch)
        if self.scheduler.listener:
            self.scheduler.listener(self.method, batch)

    def heed(self, batch: Batch, chosen: Array) -> None:
        """Pass on the model's cautions about the chosen points."""
        for note, where in batch.cautions.items():
            self._note(batch, note, where & chosen)

    def _note(self, batch: Batch, note: str, where: Array) -> None:
        if where.any():
            first = int(where.argmax())
            self._counts[note] += int(where.sum())
            reason = f" ({batch.faults[first].rstrip('.')})" if first in batch.faults else ""
            self._examples.setdefault(note, self.describe(batch, first) + reason)

    def _report(self, extra: int) -> None:
        if self.scheduler.progress:
            self.scheduler.progress(self.method, self.evaluations + extra, self.planned)

    def describe(self, batch: Batch, row: int, digits: int = 6) -> str:
        return ", ".join(f"{name} = {batch.variables[name][row]:.{digits}g}" for name in self.problem.space.names)

    def sample_error(self, batch: Batch, row: int) -> SampleError:
        return SampleError(
            f"a sample could not be analysed: {batch.faults[row].rstrip('.')}. Its inputs were "
            f"{self.describe(batch, row, 12)}. Limit the distributions with `lower` and `upper`, or set "
            'on_error = "fail" in [limit_state] to count such samples as failures.'
        )

    @cached_property
    def has_gradients(self) -> bool:
        """Rounding makes an exact derivative misleading, so then there is none."""
        steps = any(node.op in _STEPS for node in walk([*self.problem.limit_states, *self.problem.model_inputs]))
        return not steps and (self.model is None or self.model.has_gradients)

    @cached_property
    def _chain(self) -> tuple[tuple[str, ...], list[Any]]:
        """The model inputs that are random, and the partial derivatives that join the model to the rest."""
        problem, random = self.problem, self.problem.space.names
        inputs = dict(zip(self.model.inputs, problem.model_inputs)) if self.model else {}
        by = tuple(name for name, formula in inputs.items() if set(symbols_in(formula)) & set(random))
        leaves = [symbol(name) for name in (*random, *(self.model.outputs if self.model else ()))]
        return by, [
            slope for root in (*problem.limit_states, *(inputs[n] for n in by)) for slope in gradient(root, leaves)
        ]

    def with_gradient(self, u: Array, trial: bool = True) -> tuple[Batch, Array]:
        """One point, and the exact derivatives of its limit states indexed [limit state, normal variable]."""
        values = self._variables(u[None])
        by, partials = self._chain
        outcome, slopes, record = Outcome({}), np.zeros((0, 0)), Record(SOLVED, b"", "")
        if self.model:
            x = np.array([values[name][0] for name in self.model.inputs])
            if self.model.dear:
                record = self._request(x[None], by, False)[0] or record
            if record.status == SOLVED:
                outcome, slopes = self.model.finish_gradient(x, unpack(record.values), by)
        faults = {0: record.text} if record.status == FAULTY else {}
        batch = self._judge(u[None], values, outcome, np.array([record.status == SEVERED]), faults, trial)
        count = len(self.problem.limit_states)
        if not np.isfinite(batch.components).all():
            return batch, np.full((count, self.size), np.nan)
        table = value_of(partials, outcome.outputs | values).reshape(count + len(by), -1)
        through_model = table[:count, self.size :]
        used = through_model.any(axis=0)
        by_variable = table[:count, : self.size] + through_model[:, used] @ slopes[used] @ table[count:, : self.size]
        with np.errstate(invalid="ignore"):
            return batch, by_variable @ self.problem.space.jacobian(u)

    def cost(self) -> dict[str, Any]:
        """The fields that every result has."""
        counted = [
            f"{count:,} of {self.evaluations:,} points {note.rstrip('.')}. The first was {self._examples[note]}."
            for note, count in self._counts.items()
        ]
        return {
            "method": self.method,
            "evaluations": self.evaluations,
            "solves": self.solves,
            "seconds": time.perf_counter() - self._start,
            "warnings": tuple(dict.fromkeys([*self.warnings, *counted])),
        }


@contextmanager
def evaluating(problem: Problem, scheduler: Scheduler | None, method: str) -> Iterator[Evaluator]:
    """An evaluator for one run of a method. With no scheduler, it runs in this process and keeps nothing."""
    if not problem.space.size:
        raise InputError("variables: none is random, so there is no probability to find. Give one a distribution.")
    with nullcontext(scheduler) if scheduler else Scheduler(workers=1) as active, one_thread():
        evaluator = Evaluator(problem, active, method)
        try:
            yield evaluator
        except AnalysisError as error:
            error.cost = evaluator.cost()  # type: ignore[attr-defined]
            raise
        finally:
            active.store.flush()


class _Rehearsal(Scheduler):
    pass


class _Ready(Exception):
    pass


def rehearse(method: Callable[..., object], problem: Problem, **settings: Any) -> None:
    """Run a method up to its first evaluation, so that bad settings are refused before any long work."""
    with _Rehearsal(workers=1) as scheduler, suppress(_Ready):
        method(problem, scheduler=scheduler, **settings)
