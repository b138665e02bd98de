"""The one scheduler. Methods ask it for analyses; it removes duplicates, stores, and runs the rest in parallel."""

import os
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from ...common.errors import InputError
from ...common.threads import one_thread
from ..model import Model
from .dispatch import Dispatch, Job
from .lanes import Cluster, Lane, ProcessLane, default_workers
from .record import FAULTY, Record, analyse
from .store import Store

_WORTH_WORKERS = 2.0  # seconds of work for which it pays to start them

Progress = Callable[[str, int, int | None], None]


class Scheduler:
    """Share one between methods, so that they share their analyses. Use it in a `with` block.

    workers: processes on this machine; None follows the cores and the memory. With an executor, the number
        of tasks to keep in it.
    store: a SQLite file in which finished analyses outlive the run.
    executor: any `concurrent.futures` executor, or the address of a Dask scheduler.
    timeout: seconds after which one analysis counts as hung.
    progress: called with the method's name, the evaluations done, and their total if that is known.
    listener: called with the method's name and each `Batch` that it evaluates.
    """

    def __init__(
        self,
        workers: int | None = None,
        store: str | os.PathLike[str] | None = None,
        executor: Executor | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
        listener: Callable[[str, Any], None] | None = None,
    ) -> None:
        if workers is not None and not 1 <= workers <= 4096:
            raise InputError(f"workers: must be between 1 and 4096, not {workers}.")
        if timeout is not None and not timeout > 0:
            raise InputError(f"timeout: must be a number of seconds greater than zero, not {timeout}.")
        self.workers, self.timeout, self.progress, self.listener = workers, timeout, progress, listener
        self._cluster = Cluster(executor) if isinstance(executor, str) else None
        self._executor: Any = self._cluster.executor if self._cluster else executor
        self._lanes: list[Lane] = []
        self._counted = -1e9
        self._jobs: dict[tuple[str, Any], Job] = {}
        try:
            self.store = Store(Path(store) if store else None)
        except BaseException:
            self._release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            self.store.close()
        finally:
            self._release()

    def _release(self) -> None:
        for lane in self._lanes:
            lane.stop()
        if self._cluster:
            self._cluster.close()

    def solve(
        self,
        model: Model,
        fingerprint: str,
        keys: Sequence[bytes],
        by: tuple[str, ...] | None = None,
        stop_at_fault: bool = False,
        tick: Callable[[float], None] = lambda share: None,
    ) -> tuple[dict[bytes, Record], int]:
        """The record of each key, and how many analyses were really run.

        With `stop_at_fault`, the keys that were not reached by then are missing.
        """
        job = self._jobs.setdefault((fingerprint, by), Job(model, fingerprint, by))
        shelf = self.store.model(fingerprint if by is None else f"{fingerprint} by {' '.join(by)}")
        distinct = list(dict.fromkeys(keys))
        records = self.store.find(shelf, distinct)
        known = len(records)
        try:
            with one_thread(), closing(self._run(job, [key for key in distinct if key not in records])) as results:
                for finished in results:
                    for key, record in finished:
                        records[key] = record
                        # A fault may not be the sample's own (a licence, a full disk), so it is never kept.
                        if record.status != FAULTY:
                            self.store.add(shelf, key, record)
                    self.store.flush_if_due()
                    tick(len(records) / len(distinct))
                    if stop_at_fault and any(record.status == FAULTY for _, record in finished):
                        break
        except KeyboardInterrupt:
            self.store.flush()
            raise
        return records, len(records) - known

    def _run(self, job: Job, keys: list[bytes]) -> Generator[list[tuple[bytes, Record]]]:
        if self.workers is None and not self._executor:
            self.workers = default_workers(job.model.memory)
        done = 0
        while done < len(keys) and self._stays_here(job, len(keys) - done, done):
            start = time.perf_counter()
            record = analyse(job.model, keys[done], job.by)
            job.timed(time.perf_counter() - start)
            yield [(keys[done], record)]
            done += 1
        if done < len(keys):
            yield from Dispatch(job, keys[done:], self.timeout).results(self._open_lanes)

    def _stays_here(self, job: Job, left: int, done: int) -> bool:
        """Whether the next analysis runs in this process. The answer never changes a result."""
        if self._executor or self.timeout:
            return False
        if self.workers == 1:
            return True
        if job.model.foreign:
            return False
        # The first analyses include setting up, so a quick model is timed a few times before deciding.
        if left == 1 or job.seconds is None or (done < 3 and job.seconds < 1 and not self._lanes):
            return True
        return job.seconds * left < (0.02 if self._lanes else _WORTH_WORKERS)

    def _open_lanes(self) -> list[Lane]:
        count = self.workers or 2 * (os.cpu_count() or 1)
        if self._cluster and not self.workers:
            # Workers come and go on a cluster.
            count = len(self._lanes)
            if time.monotonic() - self._counted > 2:
                count, self._counted = self._cluster.lane_count(), time.monotonic()
        while len(self._lanes) < count:
            self._lanes.append(Lane(self._executor) if self._executor else ProcessLane())
        del self._lanes[count:]
        return self._lanes
