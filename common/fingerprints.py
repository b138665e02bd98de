"""Short texts that change whenever what they stand for does."""

import hashlib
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


@cache
def source_digest(*packages: str) -> str:
    """The version of some of our own packages, taken from their source so that nobody can forget to raise it."""
    folders = [Path(import_module(f"..{package}", __package__).__path__[0]) for package in packages]
    return digest(*(path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))))
