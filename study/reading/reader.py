"""From the text of a study file to its checked tables."""

import re
import tomllib
import typing
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from ...common.errors import InputError, unknown
from .schema import StudyFile, Table

FORMAT = 1
MAX_BYTES = 1_000_000
_Table = typing.TypeVar("_Table", bound=Table)

_EXPECTED = {
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "list_type": "must be a list; repeated tables take double brackets, as in [[model.loads]]",
    "string_type": "must be text in quotes",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "missing": "is missing",
}
_TYPING_SLIPS = (
    (r"[\u201c\u201d\u2018\u2019\u201e]", " Use straight quotes, not curly ones."),
    (r"=\s*-?\d+,\d", " Decimals take a point, not a comma."),
    (r"=\s*-?(\.\d|\d+\.(?!\d))", " A number needs a digit on both sides of its point."),
    (r"[\u00a0\u2212\u2013]", " Retype the spaces and minus signs on that line; one is a look-alike."),
    (r'"[^"]*\\', " Write paths with / and patterns in 'single quotes'."),
    (r"=\s*(?!true|false)[A-Za-z(]", " Put text and formulas in quotes."),
)


def parse_study(text: str) -> StudyFile:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1][:2000] if place else ""
        hint = next((hint for pattern, hint in _TYPING_SLIPS if re.search(pattern, line)), "")
        raise InputError(f"it is not valid TOML: {error}.{hint}") from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply, or holds a number that is too long.") from None
    if isinstance(tables.get("format"), int) and tables["format"] > FORMAT:
        raise InputError(f"format: it is {tables['format']}, and this version of Fractura reads {FORMAT}. Upgrade.")
    return validated(StudyFile, tables)


def validated(kind: type[_Table], tables: dict[str, Any]) -> _Table:
    try:
        return kind.model_validate(tables)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the news.
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        if problem["type"] == "extra_forbidden":
            *path, key = problem["loc"]
            advice = unknown("key", str(key), _table_at(kind, path).model_fields)
            raise InputError(f"{key_path(path)}: {advice}" if path else str(advice)) from None
        raise InputError(f"{key_path(problem['loc'])}: {described(problem)}.") from None


def described(problem: Any) -> str:
    message = problem["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
    return str(_EXPECTED.get(problem["type"], message))


def key_path(path: Sequence[str | int]) -> str:
    """Repeated tables are counted from one."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def _table_at(kind: type[Table], path: Sequence[str | int]) -> type[Table]:
    table: Any = kind
    keyed = False
    for part in path:
        if keyed or isinstance(part, int):
            keyed = False
            continue
        annotation = table.model_fields[part].annotation
        keyed = typing.get_origin(annotation) is dict
        table = next(
            t for t in (annotation, *typing.get_args(annotation)) if isinstance(t, type) and issubclass(t, Table)
        )
    return typing.cast(type[Table], table)
