"""The one seam: a model maps named inputs to named outputs."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError, Severed
from ..formulas import Expr

STEP = 0.02  # of a deviation, between the points given to `Model.expand`


@dataclass(frozen=True)
class Outcome:
    """Outputs for many samples. `cautions` and `faults` map a message to the samples that it applies to.

    A caution becomes a warning. A fault means that the sample has no valid outputs. `gaps` says, for an
    output that is NaN in some samples, why and in which. `severed` marks parts that have already failed.
    """

    outputs: dict[str, Array]
    cautions: dict[str, Array] = field(default_factory=dict)
    faults: dict[str, Array] = field(default_factory=dict)
    gaps: dict[str, tuple[str, Array]] = field(default_factory=dict)
    severed: Array | None = None


@dataclass(frozen=True)
class Continuation:
    """An output that stops at zero or jumps to infinity, in terms of smooth ones.

    It is `formula` or zero, whichever is larger, while `gate` is below zero, and else infinite.
    """

    output: str
    formula: Expr
    gate: Expr | None = None


@dataclass(frozen=True)
class Expansion:
    """What `Model.expand` finds. `fields` gives values at the nodes of a mesh, indexed [point, node]."""

    outcome: Outcome
    fields: Callable[[], dict[str, Array]] = dict


class Model(ABC):
    """The work is split in two. `solve` is the dear part: it is cached, stored and run in parallel.
    `finish` is the cheap rest, done for a whole batch at once. Inputs that only `finish` needs cost no solves.

    `outputs` is empty if the names are not known before the first solve. `foreign` marks code that is not
    ours, which may crash or hang. A model that is not `dear` has nothing to solve.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...] = ()
    absent: Mapping[str, str] = {}  # outputs that a user might expect, and why there are none
    hidden: tuple[str, ...] = ()  # inputs that seed random numbers of the model's own
    continuation: Continuation | None = None
    has_gradients = False
    expands = False
    foreign = False
    dear = True
    memory = 0.0  # bytes that one solve needs

    def for_variables(self, names: Sequence[str]) -> "Model":
        """The model to use with these variables, for one that takes whatever it is offered."""
        return self

    def keys(self, x: Array) -> Array:
        """What `solve` depends on, for inputs given with one sample to a row."""
        return x

    @abstractmethod
    def solve(self, key: Array) -> Array | Mapping[str, float]:
        """Raise `Severed` for a part that has already failed; any other exception is a fault of that sample."""

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        """`solved` has a row for each sample; `names` are its columns if `solve` returned a mapping."""
        return Outcome(dict(zip(names, solved.T)))

    def at(self, values: Mapping[str, float]) -> dict[str, float]:
        """The outputs of one sample, for a model that names its outputs. Cautions are raised as Python warnings."""
        x = np.array([[values[name] for name in self.inputs]], dtype=float)
        outcome = self.finish(x, np.asarray(self.solve(self.keys(x)[0]))[None] if self.dear else x[:, :0], ())
        if outcome.severed is not None and outcome.severed[0]:
            raise Severed("the crack leaves no ligament.")
        for message in (message for message, where in outcome.faults.items() if where[0]):
            raise AnalysisError(f"{message}.")
        for message in (message for message, where in outcome.cautions.items() if where[0]):
            warnings.warn(message, stacklevel=2)
        return {name: column.item() for name, column in outcome.outputs.items()}

    def expand(self, x: Array) -> Expansion:
        """The outputs at a point, at small steps ahead of it and at the same steps behind, from one solve.

        They need only have the right first differences, and the right sum of second ones.
        """
        raise NotImplementedError

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        """Like `solve`, for one sample and with the derivatives by some inputs."""
        raise NotImplementedError

    def finish_gradient(self, x: Array, solved: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        """The outcome of one sample, and its derivatives indexed [output, input]."""
        raise NotImplementedError

    @abstractmethod
    def fingerprint(self) -> str:
        """Text that changes whenever any answer might. Stored analyses are reused only under the same one."""
