"""Places to run tasks. A lane takes one task at a time, so a death or a hang points at its cause."""

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from ...common.errors import FracturaError, InputError
from .worker import watch_parent, work

_WORKER_BYTES = 300e6
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def default_workers(model_bytes: float = 0) -> int:
    """One for each core, or as many as fit in the memory that is free."""
    import loky
    import psutil

    fit = 0.8 * psutil.virtual_memory().available // (_WORKER_BYTES + model_bytes)
    return max(1, min(loky.cpu_count(), int(fit)))


class Lane:
    """A share of somebody else's executor. `knows` holds the models that have been sent along it."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self.knows: set[str] = set()

    def submit(self, *task: Any) -> Future[Any]:
        try:
            return self.executor.submit(work, *task)
        except RuntimeError as error:
            raise FracturaError(f"the executor takes no more work ({error}). Finished analyses are kept.") from None

    def is_death(self, error: BaseException) -> bool:
        from concurrent.futures import BrokenExecutor

        return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"

    def stop(self, future: Future[Any] | None = None) -> None:
        """Give up the running task. The next one starts afresh."""
        if future:
            future.cancel()


class ProcessLane(Lane):
    """One process of our own. Loky sends functions by value and never runs the user's script again."""

    def __init__(self) -> None:
        self.knows = set()
        self._pool: Any = None

    def submit(self, *task: Any) -> Future[Any]:
        import loky
        from loky.process_executor import BrokenProcessPool

        if self._pool:
            with suppress(BrokenProcessPool):
                return self._pool.submit(work, *task)
            self.stop()
        self._pool = loky.ProcessPoolExecutor(1, initializer=watch_parent, initargs=(os.getpid(),), env=_ONE_THREAD)
        with _children_ignore_interrupts():
            return self._pool.submit(work, *task)

    def stop(self, future: Future[Any] | None = None) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool, self.knows = None, set()


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process in the terminal, and only the run itself should act on it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


class Cluster:
    """A connection to a Dask scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a cluster needs Dask. Install Fractura with the extra [cluster].") from None
        try:
            self.client = Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` printed."
            ) from None
        self.executor = self.client.get_executor(pure=False)

    def lane_count(self) -> int:
        """Two for each thread, so that the next task is already there when one ends."""
        try:
            return 2 * max(1, sum(self.client.nthreads().values()))
        except OSError:
            raise FracturaError("the Dask scheduler no longer answers. Finished analyses are kept.") from None

    def close(self) -> None:
        self.client.close()
