"""The [variables] table as distributions, constants and formulas."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...common.errors import InputError, located, unknown
from ...formulas import parse, symbols_in, value_of
from ...stochastic import Distribution, RandomField, distribution, fit, read_column
from ...stochastic.problem import MAX_VARIABLES, Variables

_DATA_KEYS = ("dist", "data", "column", "decimal", "lower", "upper")


def is_field(given: Any) -> bool:
    return isinstance(given, dict) and not given.keys().isdisjoint("xyz")


def stand_ins(table: Mapping[str, Any]) -> Variables:
    """With a stand-in for each distribution, the constants can be found before the distributions that use them."""
    if len(table) > MAX_VARIABLES:
        raise InputError(f"variables: there are {len(table):,}, and the limit is {MAX_VARIABLES:,}.")
    placeholder = distribution("normal", mean=0, std=1)
    return Variables({name: placeholder if isinstance(given, dict) else given for name, given in table.items()})


def build_variables(table: Mapping[str, Any], folder: Path, fields: Mapping[str, RandomField]) -> dict[str, Any]:
    """A field gives way to its own variables."""
    known = stand_ins(table)
    variables: dict[str, Any] = {}
    for name, given in table.items():
        with located(f"variables.{name}"):
            if name in fields:
                for taken in fields[name].variables.keys() & table.keys():
                    raise InputError(
                        f"this field's own variables are numbered, so the name {taken} is taken. Rename that."
                    )
                variables |= fields[name].variables
            elif not is_field(given):
                variables[name] = _law(given, known, folder) if isinstance(given, dict) else given
    return variables


def constant(given: Any, variables: Variables) -> float:
    """A number, or a formula that uses no random variable."""
    (formula,) = variables.expanded([parse(given, variables.names)])
    for name in symbols_in(formula):
        if name in variables.laws:
            raise InputError(f"it may use constants only, and '{name}' is random.")
    return float(value_of([formula], variables.constants).item())


def _law(table: dict[str, Any], known: Variables, folder: Path) -> Distribution:
    if not isinstance(table.get("dist"), str):
        raise InputError('dist: is missing. Write, for example, { dist = "normal", mean = 1, std = 0.1 }.')
    numbers: dict[str, Any] = {}
    for key, value in table.items():
        if "data" in table and key not in _DATA_KEYS:
            raise unknown("key", key, _DATA_KEYS)
        with located(key):
            if key != "dist" and not ("data" in table and key in _DATA_KEYS[:4]):
                numbers[key] = (
                    [constant(v, known) for v in value] if isinstance(value, list) else constant(value, known)
                )
            elif not isinstance(value, str):
                raise InputError("must be text in quotes.")
    if "data" not in table:
        return distribution(table["dist"], **numbers)
    if "column" not in table:
        raise InputError("column: is missing. Give the heading of the column to fit.")
    return fit(table["dist"], read_column(folder / table["data"], table["column"], table.get("decimal")), **numbers)
