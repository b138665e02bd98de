"""The random fields among the [variables], and their place in a model's formulas."""

from collections.abc import Mapping
from typing import Any

from ...common.errors import InputError, located
from ...formulas import parse, substitute, symbol, symbols_in
from ...stochastic import RandomField
from ...stochastic.problem import Variables
from . import schema
from .reader import validated
from .variables import constant, is_field, stand_ins


def build_fields(table: Mapping[str, Any]) -> dict[str, RandomField]:
    fields = {}
    for name in (name for name, given in table.items() if is_field(given)):
        known = stand_ins(table)
        for other in (other for other, formula in known.formulas.items() if name in symbols_in(formula)):
            raise InputError(
                f"variables.{other}: it uses the field {name}, which has no single value. Use that in a material or "
                f"a load."
            )
        with located(f"variables.{name}"):
            given = validated(schema.RandomField, table[name]).given()
            for key, value in given.items():
                with located(key):
                    given[key] = _resolved(key, value, known)
            fields[name] = RandomField(name, **given)
    return fields


def _resolved(key: str, value: Any, known: Variables) -> Any:
    """With the study's constants put in."""
    if key in ("x", "y", "z", "length", "lower", "upper"):
        return [constant(item, known) for item in value] if isinstance(value, list) else constant(value, known)
    if key not in ("mean", "std", "cov", "correlation") or value in ("exponential", "gaussian"):
        return value
    own = ("r", "dx", "dy", "dz") if key == "correlation" else ("x", "y", "z")
    formula = parse(value, [*known.names, *own])
    return substitute(
        [formula], {symbol(name): constant(name, known) for name in symbols_in(formula) if name not in own}
    )[0]


def with_fields(value: Any, fields: Mapping[str, RandomField]) -> Any:
    """Tables of formulas, with each field's name replaced by its expansion."""
    if isinstance(value, schema.Table):
        return value.model_copy(update={key: with_fields(item, fields) for key, item in value.given("on").items()})
    if isinstance(value, dict):
        return {key: with_fields(item, fields) for key, item in value.items()}
    if isinstance(value, list):
        return [with_fields(item, fields) for item in value]
    if isinstance(value, str) and fields.keys() & set(symbols_in(parse(value))):
        return substitute([parse(value)], {symbol(name): field.formula for name, field in fields.items()})[0]
    return value
