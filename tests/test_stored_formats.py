"""What earlier releases wrote must still open. Add a folder for each format version, and never change one."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from helpers import ROOT


@pytest.mark.parametrize("stored", sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name)
def test_a_stored_run_is_reported_and_resumed(fractura, tmp_path, stored):
    def analyses():
        with closing(sqlite3.connect(tmp_path / "plate_results" / "analyses.sqlite")) as store:
            return set(store.execute("SELECT * FROM analyses"))

    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    before = analyses()
    fractura("report", "plate_results")
    assert "Stress on the deformed part" in (tmp_path / "plate_results" / "report.html").read_text()
    assert 0.01 < fractura("run", "plate.toml", "--json", "--workers", 1).json["methods"]["monte_carlo"]["pf"] < 0.9
    assert len(before) == 20 and before <= analyses()
