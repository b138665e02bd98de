"""CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files import replacing, write_text
from ...stochastic.running.evaluator import Batch

_COLUMNS = ("status", "pf", "low", "high", "beta", "evaluations", "solves")


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _write(path: Path, heading: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in (heading, *rows))
    write_text(path, text.getvalue())


def _row(result: dict[str, Any]) -> list[Any]:
    values = result | dict(zip(("low", "high"), result.get("interval") or ()))
    return [values.get(column) for column in _COLUMNS]


def write_tables(folder: Path, results: dict[str, Any]) -> None:
    rows = [[name, *_row(m), m["seconds"], m.get("error"), m.get("message")] for name, m in results["methods"].items()]
    _write(folder / "methods.csv", ["method", *_COLUMNS, "seconds", "error", "message"], rows)
    rows = [
        [sweep["variable"], value, name, *_row(point)]
        for sweep in results["sweeps"]
        for name, points in sweep["methods"].items()
        for value, point in zip(sweep["values"], points)
    ]
    if rows or (folder / "sweeps.csv").exists():
        _write(folder / "sweeps.csv", ["variable", "value", "method", *_COLUMNS], rows)


class SampleWriter(ExitStack):
    """Writes every point that a method evaluates to samples_<method>.csv, as it comes."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self._files: dict[str, tuple[Any, list[str]]] = {}

    def __call__(self, method: str, batch: Batch) -> None:
        columns = batch.outputs | batch.variables | {"g": batch.g}
        if method not in self._files:
            scratch = self.enter_context(replacing(self.folder / f"samples_{method.replace(' ', '_')}.csv"))
            names = list(dict.fromkeys([*batch.variables, *batch.outputs, "g"]))
            self._files[method] = csv.writer(self.enter_context(scratch.open("w", encoding="utf-8", newline=""))), names
            self._files[method][0].writerow(map(_cell, names))
        writer, names = self._files[method]
        missing = np.full(len(batch.g), np.nan)
        writer.writerows(np.column_stack([columns.get(name, missing) for name in names]).tolist())
