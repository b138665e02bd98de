"""Keep the linear-algebra libraries on one thread.

Parallel work is spread over samples, so their own threads would only fight for the cores. One thread
also makes every result the same to the last bit, whichever process computes it.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import LibController, ThreadpoolController


@lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> list[LibController]:
    # The search is slow, so it is repeated only after an import may have brought a new library.
    return ThreadpoolController().lib_controllers


@contextmanager
def one_thread() -> Iterator[None]:
    counts = [(library, library.get_num_threads()) for library in _libraries(len(sys.modules))]
    changed = [(library, count) for library, count in counts if count and count > 1]
    for library, _ in changed:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in changed:
            library.set_num_threads(count)
