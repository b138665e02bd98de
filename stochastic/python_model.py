"""A Python function as a model."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import AnalysisError, InputError
from ..common.fingerprints import digest, function_digest
from .model import Model, Outcome


class PythonModel(Model):
    """Calls `function` with the variables that it names as keywords, or all of them if it takes `**kwargs`.

    It returns a dict of outputs, or one number, which is named `value`. A `vectorised` function is called
    with arrays, in this process, and is not stored.

    Stored analyses are reused while the function's code, the values that it closes over and its source file
    are unchanged. If it also reads data that may change, say what it is now in `version`.
    """

    SINGLE = "value"
    foreign = True

    def __init__(self, function: Callable[..., Any], vectorised: bool = False, version: str = "") -> None:
        if not callable(function):
            raise InputError(f"a Python model must be a function, not {type(function).__name__}.")
        self.function, self.dear, self.version = function, not vectorised, version
        self.inputs = ()

    def for_variables(self, names: Sequence[str]) -> Model:
        parameters = inspect.signature(self.function).parameters.values()
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        wanted = {p.name for p in named if p.name in names or p.default is p.empty}
        if any(p.kind is p.VAR_KEYWORD for p in parameters):
            wanted |= set(names)
        bound = copy.copy(self)
        bound.inputs = tuple(sorted(wanted))
        return bound

    def _call(self, arguments: Iterable[Any]) -> Mapping[str, Any]:
        result = self.function(**dict(zip(self.inputs, arguments)))
        return result if isinstance(result, Mapping) else {self.SINGLE: result}

    def solve(self, key: Array) -> Mapping[str, float]:
        outputs = {}
        for name, value in self._call(key.tolist()).items():
            value = np.asarray(value)
            if value.size == 1 and value.dtype.kind in "biufc":
                # A fractional power of a negative number is complex in Python, and no answer.
                outputs[str(name)] = float(value.real.item()) if value.imag.item() == 0 else np.nan
        if not outputs:
            raise AnalysisError("the function returned no numbers. Return a dict such as {'K': 12.5}")
        return outputs

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        if self.dear:
            return super().finish(x, solved, names)
        try:
            outputs = {name: np.broadcast_to(row, len(x)).astype(float) for name, row in self._call(x.T).items()}
        except Exception as error:
            ranges = ", ".join(f"{name} from {row.min():g} to {row.max():g}" for name, row in zip(self.inputs, x.T))
            raise AnalysisError(f"the vectorised model failed ({type(error).__name__}: {error}) on {ranges}.") from None
        return Outcome(outputs)

    def fingerprint(self) -> str:
        return digest(function_digest(self.function), self.version, self.inputs)
