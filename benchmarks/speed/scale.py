"""Many samples: the gain from workers, the cost of the store and of Dask, and how time and memory grow."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count
from pathlib import Path

from fractura import stochastic, study

from ..page import EXAMPLES, Page, main, race

_MEASURE = """
import json, resource, sys, time
from fractura import stochastic, study
problem, start = study.Study(sys.argv[1]).problem, time.perf_counter()
with stochastic.Scheduler(int(sys.argv[4])) as scheduler:
    getattr(stochastic, sys.argv[2])(problem, samples=200, seed=1, scheduler=scheduler)
    if sys.argv[2] == "monte_carlo":
        stochastic.monte_carlo(problem, samples=1000, seed=2, scheduler=scheduler)
    start = time.perf_counter()
    getattr(stochastic, sys.argv[2])(problem, samples=int(sys.argv[3]), scheduler=scheduler)
print(json.dumps([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3]))
"""


@contextmanager
def dask_cluster(workers: int, folder: Path) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """A real scheduler and workers on this machine's loopback address. The workers start in an empty folder."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    dask, address = str(Path(sys.executable).with_name("dask")), f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[dask, "scheduler", "--port", str(port), *local]]
    commands += [[dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]] * workers
    with ExitStack() as stack:
        processes = []
        for command in commands:
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(
                command, cwd=folder, stdout=quiet, stderr=quiet, env=os.environ | {"OMP_NUM_THREADS": "1"}
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            processes.append(process)
        from distributed import Client

        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=60)
        yield address, processes


def _measure(method: str, samples: int) -> list[float]:
    """Seconds, and the peak memory of the main process in MB."""
    command = [sys.executable, "-c", _MEASURE, str(EXAMPLES / "graded_plate.toml"), method, str(samples), "2"]
    return list(json.loads(subprocess.run(command, check=True, capture_output=True).stdout))


def _task_seconds(address: str, processes: list[subprocess.Popen[bytes]], tasks: int) -> float:
    """The processor time that one empty task takes from the busier of the Dask scheduler and the run itself."""
    import psutil
    from distributed import Client

    def used() -> list[float]:
        return [sum(psutil.Process(pid).cpu_times()[:2]) for pid in (processes[0].pid, os.getpid())]

    with Client(address, set_as_default=False) as client:
        executor, before = client.get_executor(pure=False), used()
        for _ in range(tasks // 10):
            for future in [executor.submit(bytes, 20_000) for _ in range(10)]:
                future.result()
        return max(after - then for after, then in zip(used(), before)) / tasks


def run(page: Page) -> None:
    problem, seeds = study.Study(EXAMPLES / "graded_plate.toml").problem, count()
    samples, rounds = (100, 1) if page.quick else (1500, 7)
    with tempfile.TemporaryDirectory() as scratch, dask_cluster(2, Path(scratch)) as cluster, ExitStack() as stack:
        schedulers = {
            "one": stochastic.Scheduler(1),
            "two": stochastic.Scheduler(2),
            "stored": stochastic.Scheduler(2, Path(scratch, "store.sqlite")),
            "dask": stochastic.Scheduler(executor=cluster[0]),
        }
        for scheduler in schedulers.values():
            stack.enter_context(scheduler)

        def sample(scheduler: stochastic.Scheduler) -> None:
            stochastic.monte_carlo(problem, samples, seed=next(seeds), scheduler=scheduler)

        times = race({name: partial(sample, scheduler) for name, scheduler in schedulers.items()}, rounds)
        start = time.perf_counter()
        stochastic.monte_carlo(problem, samples, seed=next(seeds) - 2, scheduler=schedulers["stored"])
        reading = (time.perf_counter() - start) / samples
        task = _task_seconds(*cluster, 20 if page.quick else 1000)

    page.say(f"## Monte Carlo on the graded plate, {samples:,} samples, with the workers already started")
    pairs = [
        ("one worker, over two", times["one"], times["two"], "at least 1.7"),
        ("with the store, over without", times["stored"], times["two"], "at most 1.05"),
        ("two Dask workers, over two local ones", times["dask"], times["two"], "at most 1.2"),
    ]
    page.table(
        ["", "seconds", "seconds", "ratio", "target"], [[what, a, b, f"{a / b:.2f}", aim] for what, a, b, aim in pairs]
    )
    per_sample = times["one"] / samples
    page.say(
        f"A Dask task takes {1e3 * task:.1f} ms from the scheduler or from the run, and each sample about "
        f"{1e6 * reading:.0f} microseconds more from the run. Tasks last 0.25 s or one analysis, so one run "
        f"can feed about {0.25 / (task + 0.25 / per_sample * reading):.0f} workers on this plate, and "
        f"{10 / task:,.0f} on a model that takes 10 s."
    )
    sizes = [("monte_carlo", 5000), ("monte_carlo", 50_000), ("bivariate", 1_000_000), ("bivariate", 10_000_000)]
    rows = [
        [method, size, *_measure(method, size)] for method, size in ([("bivariate", 10_000)] if page.quick else sizes)
    ]
    page.table(["method", "samples", "seconds", "peak memory of the run (MB)"], rows)
    page.found["ratios"] = [a / b for _, a, b, _ in pairs]


if __name__ == "__main__":
    main(run)
