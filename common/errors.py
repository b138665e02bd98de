"""The errors that a user is meant to read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class FracturaError(Exception):
    """A problem whose message says what to do about it."""


class InputError(FracturaError, ValueError):
    """The study, a file or an argument is wrong. The command line exits with status 2."""


class AnalysisError(FracturaError):
    """An analysis or a method could not give a number. The command line exits with status 1."""


class Severed(AnalysisError):
    """The crack has cut through the part. Such a sample counts as a failure."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file name or a key in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(kind: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one and the list."""
    names = list(choices)
    by_lower = {choice.lower(): choice for choice in names}
    nearest = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return InputError(f"unknown {kind} '{name}'.{hint} Choose from: {listed or '(there are none)'}.")
