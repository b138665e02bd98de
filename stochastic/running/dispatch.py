"""Spreads one batch of analyses over the lanes, and retries what a dead or hung worker left undone."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...common.errors import FracturaError, InputError
from ..model import Model
from .lanes import Lane, ProcessLane
from .record import FAULTY, Record

_TASK_SECONDS = 0.25  # long enough to hide the cost of sending a task, short enough to lose little
_START_SECONDS = 60.0  # allowed for a new worker to start and compile
_TRIES = 2


@dataclass
class Job:
    """A model, the kind of analysis wanted of it, and what is known of its cost."""

    model: Model
    fingerprint: str
    by: Sequence[str] | None
    seconds: float | None = None
    slowest: float = 0.0

    @cached_property
    def payload(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self.model))
        except Exception as error:
            raise InputError(f"the model cannot be sent to workers ({error}). Use one worker.") from None

    def timed(self, seconds: float) -> None:
        # The first analysis includes setting up, so a quicker one replaces the estimate at once.
        self.seconds = seconds if self.seconds is None else min(seconds, 0.7 * self.seconds + 0.3 * seconds)
        self.slowest = max(self.slowest, seconds)


@dataclass
class _Task:
    lane: Lane
    keys: list[bytes]
    deadline: float


class Dispatch:
    """With no `timeout`, an analysis counts as hung after 5 minutes and 50 times the slowest so far."""

    def __init__(self, job: Job, keys: Sequence[bytes], timeout: float | None) -> None:
        self.job, self.timeout = job, timeout
        self.queue = deque(keys)
        self.suspects: deque[bytes] = deque()
        self.strikes: Counter[bytes] = Counter()
        self.running: dict[Future[Any], _Task] = {}

    def results(self, lanes: Callable[[], list[Lane]]) -> Iterator[list[tuple[bytes, Record]]]:
        """Yields what has finished, at least twice a second."""
        try:
            while self.queue or self.suspects or self.running:
                available = lanes()
                busy = {task.lane for task in self.running.values()}
                for lane in available:
                    if lane not in busy and (self.queue or self.suspects):
                        self._start(lane, len(available))
                wait(self.running, timeout=0.5, return_when=FIRST_COMPLETED)
                finished = [self._collect(future) for future in list(self.running)]
                yield [pair for pairs in finished for pair in pairs]
        finally:
            for future, task in self.running.items():
                task.lane.stop(future)

    def _start(self, lane: Lane, lane_count: int) -> None:
        job = self.job
        if self.suspects:
            keys = [self.suspects.popleft()]
        else:
            size = min(int(_TASK_SECONDS / max(job.seconds or math.inf, 1e-5)), math.ceil(len(self.queue) / lane_count))
            keys = [self.queue.popleft() for _ in range(max(1, size))]
        new = job.fingerprint not in lane.knows
        limit = self.timeout or (max(300, 50 * job.slowest) if job.slowest else math.inf)
        allowed = (limit + len(keys) * job.slowest) * (1 if isinstance(lane, ProcessLane) else 2)
        if new and isinstance(lane, ProcessLane):
            # Starting up is a task of its own, so that it does not count against an analysis.
            self.queue.extendleft(reversed(keys)) if keys[0] not in self.strikes else self.suspects.extend(keys)
            keys, allowed = [], math.inf
        future = lane.submit(job.fingerprint, job.payload if new else None, keys, job.by)
        lane.knows.add(job.fingerprint)
        self.running[future] = _Task(lane, keys, time.monotonic() + allowed + new * _START_SECONDS)

    def _collect(self, future: Future[Any]) -> list[tuple[bytes, Record]]:
        task = self.running[future]
        if not future.done() and time.monotonic() < task.deadline:
            return []
        del self.running[future]
        if not future.done():
            return self._retry(future, task, "it ran past the time limit")
        try:
            answer = future.result()
        except (Exception, CancelledError) as error:
            if task.lane.is_death(error) and task.keys:
                return self._retry(future, task, "its worker died")
            task.lane.stop()
            raise FracturaError(
                f"a worker could not run the model ({type(error).__name__}: {error}). Every worker needs this "
                "version of Fractura and whatever the model imports. Finished analyses are kept."
            ) from None
        if answer is None:
            task.lane.knows.discard(self.job.fingerprint)
            self.queue.extendleft(reversed(task.keys))
            return []
        records, seconds = answer
        if records:
            self.job.timed(seconds / len(records))
        return list(zip(task.keys, records))

    def _retry(self, future: Future[Any], task: _Task, reason: str) -> list[tuple[bytes, Record]]:
        """Try the task's analyses again, each alone, so that only the guilty one is blamed."""
        task.lane.stop(future)
        self.strikes.update(dict.fromkeys(task.keys, int(len(task.keys) == 1)))
        if self.strikes[task.keys[0]] >= _TRIES:
            return [(task.keys[0], Record(FAULTY, b"", f"{reason}, and again when it was retried"))]
        self.suspects.extend(task.keys)
        return []
