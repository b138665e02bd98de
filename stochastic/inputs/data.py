"""Test data: a column read from a CSV file as a spreadsheet saved it, and a distribution fitted to it."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import log_ndtr

from ...common.arrays import Array
from ...common.errors import InputError, located, unknown
from ...common.files import read_text
from .distribution import Distribution
from .families import distribution

_MAX_BYTES = 20_000_000
_DELIMITERS = ",;\t|"
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|std|stdev|median|min|max)s?:?", re.IGNORECASE)
# Scipy's name for each family that can be fitted, what is held fixed, and our names for its results.
_FITS = {
    "normal": ("norm", {}, ("mean", "std")),
    "lognormal": ("norm", {}, ("log_mean", "log_std")),
    "gumbel": ("gumbel_r", {}, ("location", "scale")),
    "weibull": ("weibull_min", {"floc": 0}, ("shape", None, "scale")),
    "gamma": ("gamma", {"floc": 0}, ("shape", None, "scale")),
    "exponential": ("expon", {"floc": 0}, (None, "mean")),
}


def _plain(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u200b", "").split())


def read_column(path: str | os.PathLike[str], column: str, decimal: str | None = None) -> Array:
    """The numbers under the heading `column`. Rows above the heading and empty cells are passed over.

    The delimiter and the decimal mark are detected. Where 1,234 could mean two things, `decimal` must say which.
    """
    return read_columns(path, [column], decimal)[0]


def read_columns(path: str | os.PathLike[str], columns: Sequence[str], decimal: str | None = None) -> Array:
    """Several columns, one to a row of the result. Each line of the file must have all of them or none."""
    text = read_text(Path(path), _MAX_BYTES)
    with located(path):
        if decimal not in (None, ".", ","):
            raise InputError('decimal must be "." or ",".')
        try:
            found, delimiters = zip(*(_cells(text, column) for column in columns))
        except csv.Error as error:
            raise InputError(f"it is not valid CSV ({error}). Is a quotation mark left open?") from None
        lines = [{line for line, _ in cells} for cells in found]
        if partial := set.union(*lines) - set.intersection(*lines):
            raise InputError(f"line {min(partial)} lacks one of {', '.join(columns)}. Fill it in, or remove the line.")
        mark = decimal or _decimal_mark([cell for cells in found for cell in cells], delimiters[0])
        return np.array([[_number(line, cell, mark) for line, cell in cells] for cells in found])


def _cells(text: str, name: str) -> tuple[list[tuple[int, str]], str]:
    """The column's cells with their line numbers, and the delimiter."""
    column, candidates, headings = _plain(name).casefold(), [], []
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [_plain(cell) for cell in row]) for row in reader]
        headings += [
            cell for _, row in rows[:5] for cell in row if re.search(r"[^\W\d]", cell) and not set(cell) & set(",;|")
        ]
        found = [k for k, (_, row) in enumerate(rows) if column in map(str.casefold, row)]
        if found:
            # A title may repeat the column's name, so the widest such row is the heading.
            start = max(found, key=lambda k: sum(map(bool, rows[k][1])))
            candidates.append((len(rows[start][1]), delimiter != ",", delimiter, rows[start:]))
    if not candidates:
        raise unknown("column", name, dict.fromkeys(headings))
    width, _, delimiter, ((_, heading), *rows) = max(candidates, key=lambda c: (c[0], c[1], c[2] == ";"))
    places = [k for k, cell in enumerate(heading) if cell.casefold() == column]
    if len(places) > 1:
        raise InputError(f"two columns are headed '{heading[places[0]]}'. Rename one.")
    cells = []
    for line, row in rows:
        cell = row[places[0]] if places[0] < len(row) else ""
        if any(row[width:]) or (any(row[1:]) and not cell and len(row) < width):
            raise InputError(f"line {line} has {len(row)} cells under {width} headings. Is a decimal comma unquoted?")
        if cell and any(_SUMMARY.fullmatch(other) for other in row):
            raise InputError(f"line {line} looks like a summary of the rows above, not a test. Remove it.")
        if cell and cell.casefold() != column:
            cells.append((line, cell.removeprefix("'")))
    return cells, delimiter if width > 1 else ""


def _decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    marked = [(line, cell) for line, cell in cells if re.search(r"[.,]", cell)]
    for _, cell in marked:
        marks = re.findall(r"[.,]", cell)
        if len(marks) > 1:
            return marks[-1] if marks[0] != marks[-1] else ".,"[marks[0] == "."]
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            return str(marks[0])
    # A point is taken as decimal unless semicolons suggest a country where it groups thousands.
    if marked and ("," in marked[0][1] or delimiter == ";"):
        line, cell = marked[0]
        raise InputError(
            f"line {line}: '{cell}' could have three decimals or be in the thousands. "
            'Say which mark is the decimal one, with decimal = "," or decimal = ".".'
        )
    return "."


def _number(line: int, cell: str, mark: str) -> float:
    group = rf"[{',' if mark == '.' else '.'} '\u2019]"
    if not re.fullmatch(
        rf"[-+]?(?=\D?\d)([0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)(\{mark}[0-9]*)?([eE][-+]?[0-9]{{1,3}})?", cell
    ):
        raise InputError(
            f"line {line}: '{cell[:40]}' is not a number with '{mark}' as its decimal mark. Mend it, or empty the cell."
        )
    return float(re.sub(group, "", cell).replace(",", "."))


def fit(family: str, values: Sequence[float] | Array, **limits: float) -> Distribution:
    """The maximum-likelihood fit, which keeps the values as `data`. `lower` and `upper` truncate it afterwards."""
    from scipy import stats

    if family not in _FITS:
        raise unknown("distribution to fit", family, _FITS)
    data = np.sort(np.asarray(values, dtype=float))
    if len(data) < 3 or not np.isfinite(data).all() or data[0] == data[-1]:
        raise InputError(f"a fit needs at least three finite values that are not all equal, and there are {len(data)}.")
    if family not in ("normal", "gumbel") and data[0] <= 0:
        raise InputError(f"a {family} law has only positive values, but the data include {data[0]:g}.")
    name, fixed, keys = _FITS[family]
    # In units of their own size, since scipy's searches have absolute tolerances.
    unit = 1.0 if family == "lognormal" else float(abs(data).mean())
    found = getattr(stats, name).fit(np.log(data) if family == "lognormal" else data / unit, **fixed)
    given = {key: float(value) * (1 if key == "shape" else unit) for key, value in zip(keys, found) if key}
    law = distribution(family, **given, **limits)
    law.data = data
    return law


def anderson_darling(law: Distribution, data: Array) -> float:
    """For sorted data. Above about 1, a fitted law is rejected at the 1% level."""
    z, rank = law.to_normal(data), np.arange(1, len(data) + 1)
    return float(-len(data) - np.mean((2 * rank - 1) * (log_ndtr(z) + log_ndtr(-z[::-1]))))
