"""Short texts that change whenever what they stand for does."""

import hashlib
import inspect
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path


def digest(*parts: object) -> str:
    """Parts other than bytes count by their `repr`, so it must show everything about them."""
    hasher = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else repr(part).encode()
        hasher.update(len(content).to_bytes(8) + content)
    return hasher.hexdigest()


def function_digest(function: Callable[..., object]) -> str:
    """From a function's code, the values that it closes over, and the file that it is in."""
    import cloudpickle

    if own := getattr(function, "fingerprint", None):
        return str(own)
    try:
        code = cloudpickle.dumps(function)
    except Exception:
        # Nothing can be known about it, so nothing stored may be trusted.
        return uuid.uuid4().hex
    source = b""
    with suppress(OSError, TypeError, AttributeError):
        if function.__module__ != "__main__":
            source = Path(inspect.getfile(getattr(function, "func", function))).read_bytes()
    return digest(code, source)


@cache
def source_digest(*packages: str) -> str:
    """The version of some of our own packages, taken from their source so that nobody can forget to raise it."""
    folders = [Path(import_module(f"..{package}", __package__).__path__[0]) for package in packages]
    return digest(*(path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))))
