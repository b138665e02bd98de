import json
import os
import random
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, EXAMPLES, needs_gmsh, normals, rewritten

from benchmarks.speed.scale import dask_cluster
from fractura import study
from fractura.common import AnalysisError, FracturaError
from fractura.stochastic import Problem, PythonModel, Scheduler, monte_carlo
from fractura.stochastic.running.lanes import default_workers

STUDY = """
[variables]
x = {{ dist = "normal", mean = 0, std = 1 }}
[model]
python = "model.py:f"
{model}
[limit_state]
g = "1 - y"
[methods.monte_carlo]
samples = {samples}
"""
MODEL = """
import os, time
def f(x):
    {trouble}
    time.sleep({pause})
    with open({log!r}, "a") as log:
        log.write(f"{{x!r}} {{os.getpid()}}\\n")
    return {{"y": x}}
"""


class Job:
    """A study whose model logs every call."""

    def __init__(self, folder, samples=100, pause=0.0, trouble="pass", model=""):
        folder.mkdir(exist_ok=True)
        self.folder, self.log, self.store = folder, folder / "calls", folder / "a_results" / "analyses.sqlite"
        self.log.touch()
        (folder / "a.toml").write_text(STUDY.format(samples=samples, model=model))
        (folder / "model.py").write_text(MODEL.format(log=str(self.log), pause=pause, trouble=trouble))

    @property
    def calls(self):
        return self.log.read_text().splitlines()

    def start(self, *options, **popen):
        command = [*COMMAND, "run", "a.toml", "--json", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=self.folder, start_new_session=True, **pipes, **popen)

    def wait_for(self, calls, process):
        deadline = time.monotonic() + 90
        while len(self.calls) < calls and process.poll() is None:
            assert time.monotonic() < deadline
            time.sleep(0.01)


def numbers(output):
    method = (json.loads(output) if isinstance(output, str) else output)["methods"]["monte_carlo"]
    return method["pf"], method["interval"], method["statistics"]


def undisturbed(folder, samples):
    return numbers(study.run(study.Study(Job(folder / "calm", samples).folder / "a.toml"), workers=1))


def test_killed_twenty_times(tmp_path):
    job, rng = Job(tmp_path, samples=2600, pause=0.01), random.Random(0)
    for attempt in range(20):
        before, process = len(job.calls), job.start("--workers", "2" if attempt % 5 == 0 else "1")
        # Mostly in the thick of the work, and now and then while it starts up and opens the store.
        job.wait_for(before + rng.randrange(1, 200) * (attempt % 4 != 3), process)
        time.sleep(rng.uniform(0, 0.1) if attempt % 4 != 3 else rng.uniform(0.5, 1.5))
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL
        assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=0.1)[1])
        inputs = [line.split()[0] for line in job.calls]
        with closing(sqlite3.connect(job.store)) as store:
            kept = store.execute("SELECT count(*) FROM analyses").fetchone()[0]
        assert len(set(inputs)) - kept <= 400  # two seconds of two workers
    assert kept > 0
    assert numbers(job.start().communicate()[0]) == undisturbed(tmp_path, 2600)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_keeps_what_is_done(tmp_path, workers):
    job = Job(
        tmp_path,
        samples=100,
        trouble=f"time.sleep(600 * (os.path.getsize({str(tmp_path / 'calls')!r}) > 1200 and not os.path.exists('go')))",
    )
    # Tests started in the background ignore Ctrl-C, and their children would too.
    process = job.start("--workers", workers, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    job.wait_for(40, process)
    time.sleep(1)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=20)
    assert (process.returncode, out) == (130, "")
    assert "run the same command again" in err
    assert "Traceback" not in err
    (tmp_path / "go").touch()
    assert numbers(job.start("--workers", "1").communicate()[0]) == undisturbed(tmp_path, 100)
    assert len(job.calls) == 100 or workers == "2"


def test_stopped_after_sixty_of_a_hundred(tmp_path):
    def stop(method, done, total):
        if done >= 60:
            raise KeyboardInterrupt

    problem = Problem(normals(1), lambda x1: 1 - x1)
    with pytest.raises(KeyboardInterrupt), Scheduler(1, tmp_path / "store", progress=stop) as scheduler:
        monte_carlo(problem, 100, scheduler=scheduler)
    with Scheduler(1, tmp_path / "store") as scheduler:
        resumed = monte_carlo(problem, 100, scheduler=scheduler)
    assert (resumed.solves, resumed.statistics) == (40, monte_carlo(problem, 100).statistics)


def test_what_is_reused_and_what_is_not(fractura):
    def solves(*changes):
        path = rewritten("graded_plate", "10000", "40", *changes)
        return study.run(study.Study(path), ["monte_carlo"], out=Path("out"), workers=1)["methods"]["monte_carlo"][
            "solves"
        ]

    assert solves() == 40
    assert solves("samples = 40", "samples = 55") == 15
    assert solves("K_Ic - K_eff", "2000 - J", "Graded", "Another", "mean = 1, std = 0.1", "mean = 3, std = 0.2") == 0
    for change in (("nu = 0", "nu = 0.1"), ("plane_strain", "plane_stress"), ("state =", "refinement = 0.6\nstate =")):
        assert solves(*change) == 40


@needs_gmsh
def test_a_changed_drawing_is_solved_again(fractura):
    fractura("example", "lug")

    def result():
        return fractura("run", "lug.toml", "--json", "--method", "univariate").json["methods"]["univariate"]

    first, again = result(), result()
    Path("lug.geo").write_text(Path("lug.geo").read_text().replace("-90", "-80"))
    assert (first["solves"], again["solves"], result()["solves"]) == (9, 0, 9)


def test_a_changed_python_module_or_data_file_is_solved_again(fractura):
    Path("model.py").write_text(
        "def f(x):\n    import helper\n    return {'y': x * helper.k + float(open('data').read())}"
    )
    Path("a.toml").write_text(STUDY.format(samples=20, model='files = ["data"]'))
    means = []
    for k, shift in ((0, 1), (0, 1), (0, 2), (1, 2)):
        Path("helper.py").write_text(f"k = {k}")
        Path("data").write_text(str(shift))
        method = fractura("run", "a.toml", "--json", "--workers", 1).json["methods"]["monte_carlo"]
        means.append((method["solves"], method["statistics"]["y"]["mean"] == shift))
    assert means == [(20, True), (0, True), (20, True), (20, False)]


def test_a_changed_closure_is_solved_again():
    def scaled(k):
        return Problem(normals(1), lambda x1: k * x1)

    with Scheduler(1) as scheduler:
        assert [monte_carlo(scaled(k), 10, scheduler=scheduler).solves for k in (1, 1, 2)] == [10, 0, 10]


def test_a_lambda_on_two_workers_with_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text("""
from fractura import stochastic as s
open("runs", "a").write("x")
problem = s.Problem({"x": s.normal(mean=0, std=1)}, lambda x: 1 - x)
with s.Scheduler(workers=2) as scheduler:
    print(s.monte_carlo(problem, 500, scheduler=scheduler).statistics == s.monte_carlo(problem, 500).statistics)
""")
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True) == "True\n"
    assert (tmp_path / "runs").read_text() == "x"


@pytest.mark.parametrize("kind", ["workers", "threads", "processes"])
def test_any_workers_give_the_serial_numbers_to_the_last_bit(kind):
    problem = study.Study(EXAMPLES / "graded_plate.toml").problem
    executor = {
        "threads": lambda: ThreadPoolExecutor(2),
        "processes": lambda: ProcessPoolExecutor(2, get_context("spawn")),
    }.get(kind, lambda: None)()
    with Scheduler(2, executor=executor, timeout=300) as scheduler:
        assert monte_carlo(problem, 80, scheduler=scheduler).statistics == monte_carlo(problem, 80).statistics
    if executor:
        executor.shutdown()


def test_workers_follow_memory_and_use_one_thread_each():
    assert default_workers(model_bytes=1e15) == 1 <= default_workers() <= os.cpu_count()

    def threads(x1):
        import threadpoolctl

        return {"most": max(library["num_threads"] for library in threadpoolctl.threadpool_info())}

    with Scheduler(2) as scheduler:
        assert monte_carlo(Problem(normals(1), "most", threads), 4, scheduler=scheduler).statistics["most"]["mean"] == 1


@pytest.mark.parametrize("mishap", ["os.kill(os.getpid(), 9)", "time.sleep(600)"])
def test_a_worker_that_dies_or_hangs_is_replaced(tmp_path, mishap):
    mark = repr(str(tmp_path / "mark"))
    once = f"if x > 1.5 and not os.path.exists({mark}): open({mark}, 'w'); {mishap}"
    job = Job(tmp_path, trouble=once, model="timeout = 2")
    assert numbers(study.run(study.Study(job.folder / "a.toml"), workers=2)) == undisturbed(tmp_path, 100)
    assert (tmp_path / "mark").exists()


@pytest.mark.parametrize(
    ("mishap", "reason"), [("os._exit(3)", "its worker died"), ("time.sleep(600)", "past the time limit")]
)
def test_a_sample_that_fails_again_is_reported_with_its_inputs(tmp_path, mishap, reason):
    job = Job(tmp_path, trouble=f"if x > 2: {mishap}", model="timeout = 1")
    message = study.run(study.Study(job.folder / "a.toml"), workers=2)["methods"]["monte_carlo"]["message"]
    assert f"{reason}, and again when it was retried. Its inputs were x = 2.00" in message


def test_dask_gives_the_serial_numbers_even_when_a_worker_is_killed(tmp_path):
    job = Job(tmp_path, samples=400, pause=0.02)
    (tmp_path / "elsewhere").mkdir()
    with dask_cluster(2, tmp_path / "elsewhere") as (address, processes):
        plate = study.Study(rewritten("graded_plate", "10000", "60", folder=tmp_path))
        assert numbers(study.run(plate, ["monte_carlo"], executor=address)) == numbers(
            study.run(plate, ["monte_carlo"], workers=1)
        )

        # The workers must not need the model's file.
        read = study.Study(job.folder / "a.toml")
        (job.folder / "model.py").unlink()

        def kill(method, done, total):
            if done > 150 and processes[1].poll() is None:
                processes[1].kill()

        assert numbers(study.run(read, executor=address, progress=kill)) == undisturbed(tmp_path, 400)
        assert {int(line.split()[1]) for line in job.calls} == {process.pid for process in processes[1:]}
        assert processes[1].wait(10) == -signal.SIGKILL

        fresh = Job(tmp_path / "fresh", samples=30)
        assert numbers(fresh.start("--scheduler", address).communicate()[0]) == undisturbed(tmp_path, 30)


def test_two_runs_share_a_store(tmp_path):
    job = Job(tmp_path, samples=400, pause=0.015)
    first = job.start("--workers", "1")
    job.wait_for(1, first)
    second = job.start("--workers", "1")
    outputs = [process.communicate()[0] for process in (first, second)]
    assert numbers(outputs[0]) == numbers(outputs[1]) == undisturbed(tmp_path, 400)
    assert f"another run (process {first.pid})" in json.loads(outputs[1])["warnings"][0]


def _newer(path):
    with closing(sqlite3.connect(path)) as store:
        store.execute("PRAGMA user_version = 99")


def _foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as other:
        other.execute("CREATE TABLE theirs (a)")


def _flipped(path):
    with closing(sqlite3.connect(path)) as store, store:
        store.execute("UPDATE analyses SET outputs = zeroblob(8) WHERE rowid = 7")


@pytest.mark.parametrize(
    ("damage", "advice", "status"),
    [
        (_newer, "newer version", 2),
        (_foreign, "not a Fractura store", 2),
        (lambda path: path.write_bytes(b"rubbish" * 999), "damaged", 2),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged", 2),
        (lambda path: path.with_name("results.json").write_text('{"format": 99}'), "newer version", 2),
        (_flipped, "damaged", 1),
    ],
)
def test_a_bad_store_is_explained_and_left_alone(fractura, tmp_path, damage, advice, status):
    job = Job(tmp_path)
    fractura("run", "a.toml", "--workers", 1)
    damage(job.store)
    before = {path: path.read_bytes() for path in job.store.parent.iterdir() if status == 2 or path != job.store}
    assert advice in fractura("run", "a.toml", "--workers", 1, status=status).err
    assert {path: path.read_bytes() for path in before} == before


def test_a_full_disk_loses_nothing(tmp_path):
    job = Job(tmp_path, samples=100)
    job.start("--workers", "1").communicate()
    report = (job.store.parent / "report.html").read_bytes()
    (tmp_path / "a.toml").write_text(STUDY.format(samples=3000, model=""))
    # A limit on file size makes writes fail as a full disk does.
    limit = job.store.stat().st_size + 60_000
    process = job.start("--workers", "1", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    err = process.communicate()[1]
    assert process.returncode == 1
    assert "the disk may be full" in err
    assert "Traceback" not in err
    assert (job.store.parent / "report.html").read_bytes() == report
    final = json.loads(job.start("--workers", "1").communicate()[0])
    assert final["methods"]["monte_carlo"]["solves"] <= 2900
    assert numbers(final) == undisturbed(tmp_path, 3000)


def test_a_read_only_folder(tmp_path):
    job = Job(tmp_path)
    job.store.parent.mkdir(mode=0o555)
    # Root may write anywhere, so the run gives up that right first.
    plain = ["setpriv", "--bounding-set=-dac_override", "--"] if os.geteuid() == 0 else []
    finished = subprocess.run([*plain, *COMMAND, "run", "a.toml"], cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 2
    assert "read-only" in finished.stderr
    assert not job.calls


def test_a_result_file_is_replaced_whole_or_not_at_all(tmp_path):
    from fractura.common.files import replacing

    (tmp_path / "a").write_text("old")
    with pytest.raises(FracturaError, match="untouched"), replacing(tmp_path / "a") as scratch:
        scratch.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_faults_are_not_stored(tmp_path):
    def flaky(x1):
        return {"y": float((tmp_path / "licence").read_text())}

    problem = Problem(normals(1), "y", PythonModel(flaky))
    with Scheduler(1) as scheduler:
        with pytest.raises(AnalysisError, match="FileNotFoundError"):
            monte_carlo(problem, 5, scheduler=scheduler)
        (tmp_path / "licence").write_text("1")
        assert monte_carlo(problem, 5, scheduler=scheduler).pf == 0
