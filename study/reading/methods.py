"""The methods that a study can name. Their keys are the arguments of the Python functions."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ... import stochastic
from ...common.errors import InputError, located, unknown
from .reader import described

SAMPLING = ("monte_carlo", "latin_hypercube", "sobol", "importance_sampling", "subset", "auto")
_APPROXIMATE = (
    "form",
    "sorm",
    "inverse_form",
    "univariate",
    "bivariate",
    "decomposition",
    "pdd",
    "moment_pdd",
    "perturbation",
    "quadrature",
)
METHODS: dict[str, Callable[..., stochastic.Result]] = {
    name: getattr(stochastic, name) for name in _APPROXIMATE + SAMPLING
}


def keys_of(method: str) -> dict[str, inspect.Parameter]:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    parameters = inspect.signature(METHODS[method]).parameters
    return {key: parameter for key, parameter in parameters.items() if key not in ("problem", "scheduler")}


def checked_settings(method: str, table: Mapping[str, Any]) -> dict[str, Any]:
    with located("methods"):
        keys = keys_of(method)
    settings = {}
    with located(f"methods.{method}"):
        for key, value in table.items():
            if key not in keys:
                raise unknown("key", key, keys)
            adapter: TypeAdapter[Any] = TypeAdapter(
                keys[key].annotation, config=ConfigDict(strict=True, allow_inf_nan=False)
            )
            try:
                settings[key] = adapter.validate_python(
                    int(value) if isinstance(value, float) and value.is_integer() else value
                )
            except ValidationError as error:
                raise InputError(f"{key}: {described(error.errors()[0])}.") from None
        for key, parameter in keys.items():
            if parameter.default is parameter.empty and key not in settings:
                raise InputError(f"{key}: is missing.")
    return settings
