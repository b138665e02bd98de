import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
sys.path.append(str(Path(__file__).parents[1]))

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from fractura.study.cli import app  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("FRACTURA_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no test may be skipped here: {report.longrepr}"


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def fractura(tmp_path, monkeypatch, capfd):
    """The command line, run in this process in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        capfd.readouterr()
        with pytest.raises(SystemExit) as exit:
            app([str(argument) for argument in arguments], prog_name="fractura")
        finished = Finished(exit.value.code, *capfd.readouterr())
        assert finished.status == status, finished.out + finished.err
        return finished

    return command
