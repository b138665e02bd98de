"""Keep the linear-algebra libraries on one thread.

Parallel work is spread over samples, so their own threads would only fight for the cores. One thread
also makes every result the same to the last bit, whichever process computes it.
"""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> ThreadpoolController:
    # The search for libraries is slow, so it is repeated only after an import may have brought a new one.
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    return _controller(len(sys.modules)).limit(limits=1)
