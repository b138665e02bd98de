"""Refusing work that the machine cannot hold, before it starts."""

from contextlib import suppress
from pathlib import Path

from .errors import InputError


def memory_limit() -> float:
    """The machine's memory in bytes, or less if a container or a batch job allows less."""
    import psutil

    limit = float(psutil.virtual_memory().total)
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limit = min(limit, float(Path(path).read_text()))
    return limit


def check_memory(needed: float, unknowns: int) -> None:
    if needed > 2e8 and needed > 0.9 * (limit := memory_limit()):
        raise InputError(
            f"an analysis with {unknowns:,} unknowns needs about {needed / 1e9:.1f} GB of memory, and there are "
            f"{limit / 1e9:.1f} GB. Lower the refinement, or model half of a symmetric part."
        )
