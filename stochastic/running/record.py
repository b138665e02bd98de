"""What one analysis leaves behind."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import FracturaError, Severed
from ..model import Model

SOLVED, SEVERED, FAULTY = range(3)


class Record(NamedTuple):
    """`text` is the names of the values, one to a line, or else what went wrong."""

    status: int
    values: bytes
    text: str


def pack(values: Array) -> bytes:
    return np.asarray(values, dtype="<f8").tobytes()


def unpack(content: bytes) -> Array:
    return np.frombuffer(content, dtype="<f8")


def analyse(model: Model, key: bytes, by: Sequence[str] | None) -> Record:
    """Run one analysis, with gradients if `by` is given. Whatever it raises becomes part of the record."""
    try:
        result = model.solve(unpack(key)) if by is None else model.differentiate(unpack(key), by)
    except Severed as error:
        return Record(SEVERED, b"", str(error))
    except FracturaError as error:
        return Record(FAULTY, b"", str(error))
    except (Exception, SystemExit) as error:
        return Record(FAULTY, b"", f"{type(error).__name__}: {error}")
    if isinstance(result, Mapping):
        names = sorted(result)
        return Record(SOLVED, pack(np.array([result[name] for name in names])), "\n".join(names))
    return Record(SOLVED, pack(result), "")
