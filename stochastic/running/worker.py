"""What runs inside a worker, on this machine or another."""

import os
import pickle
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from ...common.threads import one_thread
from ..model import Model
from .record import Record, analyse

# Each thread has its own model, because a model's matrices are overwritten by every solve.
_kept = threading.local()


def work(
    token: str, payload: bytes | None, keys: Sequence[bytes], by: Sequence[str] | None
) -> tuple[list[Record], float] | None:
    """The records and the seconds that they took, or None if the model is new here and must be sent."""
    models: dict[str, Model] = _kept.__dict__.setdefault("models", {})
    if token not in models:
        if payload is None:
            return None
        if len(models) > 2:
            del models[next(iter(models))]
        models[token] = pickle.loads(payload)
    with one_thread():
        start = time.perf_counter()
        return [analyse(models[token], key, by) for key in keys], time.perf_counter() - start


def watch_parent(parent: int) -> None:
    """End this worker, and any solver that it started, when the run that owns it is killed."""

    def watch() -> None:
        import psutil

        owner = psutil.Process(parent)
        with suppress(psutil.Error):
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()

    def watch_and_exit() -> None:
        try:
            watch()
        finally:
            os._exit(1)

    threading.Thread(target=watch_and_exit, daemon=True).start()
