"""A study file, read and checked, as the objects that the other packages work on."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError, located, unknown
from ..common.files import read_text
from ..fem import Analysis
from ..formulas import symbol, symbols_in
from ..integrity import Structure, Tearing, Vibrating
from ..integrity.fatigue.model import Fatigue
from ..integrity.part_model import PartModel
from ..stochastic import Model, Problem
from ..stochastic.problem import Variables
from .reading import schema
from .reading.fatigue import life_settings
from .reading.fields import build_fields
from .reading.methods import checked_settings, keys_of
from .reading.models import SIZES, build_model
from .reading.reader import MAX_BYTES, parse_study
from .reading.variables import build_variables


@dataclass(frozen=True)
class Sweep:
    variable: str
    values: list[float]
    methods: list[str] | None


class Study:
    """`fixed` holds variables, random or not, at values. Every mistake that can be seen is refused here."""

    def __init__(self, path: str | os.PathLike[str], fixed: Mapping[str, float] | None = None) -> None:
        self.path, self.fixed = Path(path), dict(fixed or {})
        self.text = read_text(self.path, MAX_BYTES)
        with located(self.path):
            self.tables = parse_study(self.text)
            self.title = self.tables.title or self.path.stem
            self.fields = build_fields(self._written(self.fixed))
            settable = [*self.tables.variables, *(name for field in self.fields.values() for name in field.variables)]
            for name in self.fixed:
                if name not in settable:
                    raise unknown("variable to set,", name, settable)
            self.variables = self._variables(self.fixed)
            self.sorted = Variables(self.variables)
            self.means = self.sorted.means()
            for name, value in self.means.items():
                if not np.isfinite(value):
                    raise InputError(f"variables.{name}: its formula gives {value} at the means.")
            self.methods = {name: checked_settings(name, table) for name, table in self.tables.methods.items()}
            self.sweeps = [self._sweep(k, table) for k, table in enumerate(self.tables.sweeps, 1)]
            self.model = self._model(self.tables.model) if self.tables.model else None
            for name in self.tables.report.outputs if self.model and self.model.outputs else ():
                if self.model and name not in (*self.model.outputs, "g"):
                    raise InputError(f"report.outputs: {unknown('output', name, self.model.outputs)}")
            with located("life"):
                self.life = life_settings(self.tables.life, self.model, self.sorted) if self.tables.life else None
            if self.tables.limit_state:
                self.problem  # noqa: B018 - built now, so that mistakes surface here
            elif not self.model:
                raise InputError("it has neither a [model] nor a [limit_state]. `fractura example` shows some studies.")

    def _written(self, fixed: Mapping[str, float]) -> dict[str, Any]:
        return {name: fixed.get(name, given) for name, given in self.tables.variables.items()}

    def _variables(self, fixed: Mapping[str, float]) -> dict[str, Any]:
        variables = build_variables(self._written(fixed), self.path.parent, self.fields)
        return {name: fixed.get(name, given) for name, given in variables.items()}

    @cached_property
    def _built_in(self) -> set[str]:
        """The names that a field or the mesh is made from, once and for all."""
        model, tables = self.tables.model, [self.tables.variables[name] for name in self.fields]
        sizes = [model.refinement] if model else []
        if model and model.microstructure:
            sizes += [getattr(model.microstructure, key) for key in SIZES]
        names = set(re.findall(r"\w+", str([*sizes, *(list(table.values()) for table in tables)]))) & set(
            self.variables
        )
        return set(symbols_in(*self.sorted.expanded([symbol(name) for name in names])))

    def _model(self, table: schema.Model) -> Model:
        # Meshed at the means as written, so that results change smoothly with a value that is set.
        if self.fixed and not (table.python or table.command):
            try:
                return build_model(
                    table, self.sorted, Variables(self._variables({})).means(), self.path.parent, self.fields
                )
            except InputError:
                pass
        return build_model(table, self.sorted, self.means, self.path.parent, self.fields).for_variables(
            list(self.variables)
        )

    @property
    def part_model(self) -> PartModel | None:
        """The meshed part, whatever is built on it."""
        inner = (
            self.model.at_start
            if isinstance(self.model, Fatigue)
            else self.model.model
            if isinstance(self.model, Tearing)
            else self.model
        )
        return inner if isinstance(inner, PartModel) else None

    @property
    def analysis(self) -> Analysis | None:
        """Of any model that has a mesh."""
        model = self.model.structure if isinstance(self.model, Vibrating) else self.model
        meshed = model if isinstance(model, Structure) else self.part_model
        return meshed.analysis if meshed else None

    @cached_property
    def problem(self) -> Problem:
        if not self.tables.limit_state:
            raise InputError('limit_state: is missing. Say what failure is, as in [limit_state] g = "K_Ic - K_eff".')
        pairs = {(c.between[0], c.between[1]): c.rho for c in self.tables.correlations}
        if len(pairs) < len(self.tables.correlations):
            raise InputError("correlations: one pair of variables is given twice. Keep one.")
        limit = self.tables.limit_state
        return Problem(self.variables, limit.g, self.model, pairs, limit.system, limit.on_error)

    def problem_at(self, variable: str, value: float) -> Problem:
        """The problem with one constant or mean changed, along with any distribution that is written in terms of it."""
        if isinstance(self.tables.variables.get(variable), int | float):
            return replace(self.problem, variables=self._variables(self.fixed | {variable: value}))
        return self.problem.at(variable, value)

    def _sweep(self, number: int, table: schema.Sweep) -> Sweep:
        with located(f"sweeps[{number}]"):
            if table.variable not in self.variables:
                raise unknown("variable", table.variable, self.variables)
            if table.variable in self._built_in:
                raise InputError(
                    f"a field or the mesh is made from {table.variable}, so run once for each value, with --set."
                )
            for method in table.methods or ():
                keys_of(method)
            if table.values is not None and not {"start", "stop", "count"} & table.model_fields_set:
                return Sweep(table.variable, table.values, table.methods)
            if table.values is not None or table.start is None or table.stop is None:
                raise InputError("give either values, or start and stop with a count.")
            return Sweep(table.variable, np.linspace(table.start, table.stop, table.count).tolist(), table.methods)

    def settings(self, method: str, seed: int | None = None) -> dict[str, Any]:
        """A method's arguments. A `seed` given here overrides the file's."""
        settings = dict(self.methods.get(method) or checked_settings(method, {}))
        if "seed" in keys_of(method):
            settings["seed"] = settings.get("seed", self.tables.seed) if seed is None else seed
        return settings
