"""The [model.tearing] table."""

from pathlib import Path

from ...common.errors import InputError, located
from ...formulas import Formula, parse
from ...integrity import Handbook, Resistance, Tearing, fit_constraint
from ...integrity.part_model import PartModel
from ...stochastic.inputs.data import read_columns
from . import schema


def build_tearing(table: schema.Tearing, model: PartModel | Handbook, means: dict[str, float], folder: Path) -> Tearing:
    parts: dict[str, Formula] = {}
    for key, formula, tests in (
        ("J_Ic", table.J_Ic, table.J_Ic_tests),
        ("C", table.C, table.C_tests),
        ("exponent", table.exponent, None),
    ):
        if formula is not None and tests:
            raise InputError(
                f"give {key} or {key}_tests, not both. To keep the tests' trend at another level, use at_zero."
            )
        with located(f"{key}_tests" if tests else key):
            if tests:
                columns = read_columns(folder / tests.data, [tests.constraint, tests.column], tests.decimal)
                at_zero = None if tests.at_zero is None else parse(tests.at_zero, means)
                parts[key] = fit_constraint(columns[0], columns[1], tests.degree).formula(at_zero)
            elif formula is not None:
                parts[key] = parse(formula, [*means, "Q"])
    if "J_Ic" not in parts:
        raise InputError("J_Ic: is missing. Give the toughness at initiation, or J_Ic_tests to fit it to.")
    if "Q" in means:
        raise InputError("Q is the constraint here, so no variable may have that name. Rename it.")
    return Tearing(model, Resistance(**parts), table.crack, table.load, means.get(table.load, 1.0))
