"""The [model.fatigue] and [life] tables."""

from typing import Any

from ...common.errors import InputError, located
from ...formulas import parse
from ...integrity import Block, Handbook, Inspection, Paris, with_fatigue
from ...integrity.fatigue.model import Fatigue
from ...integrity.part_model import PartModel
from ...stochastic import Model
from ...stochastic.problem import Variables
from . import schema
from .variables import constant

_SETTINGS = ("path", "crack", "step")


def build_fatigue(table: schema.Fatigue, model: PartModel | Handbook, variables: Variables) -> Fatigue:
    law = Paris(**table.given("blocks", *_SETTINGS), blocks=[Block(**block.given()) for block in table.blocks])
    for key, value in table.given("blocks", *_SETTINGS).items():
        with located(key):
            parse(value, variables.names)
    for number, block in enumerate(table.blocks, 1):
        for key, value in block.given().items():
            with located(f"blocks[{number}].{key}"):
                parse(value, variables.names)
    return with_fatigue(model, law, table.path, table.crack, table.step)


def life_settings(table: schema.Life, model: Model | None, variables: Variables) -> dict[str, Any]:
    """The arguments of `life_curves`."""
    if not isinstance(model, Fatigue):
        raise InputError("it needs a model with a [model.fatigue] table.")
    with located("cycles"):
        settings: dict[str, Any] = {"cycles": constant(table.cycles, variables), "samples": table.samples}
    with located("inspection"):
        return settings | {"inspection": Inspection(**table.inspection.given()) if table.inspection else None}
