"""Running every script of one page, each in a process of its own."""

import argparse
import subprocess
import sys
from pathlib import Path

from .page import OUTPUT
from .publish import PAGES


def run_all(page: str) -> None:
    parser = argparse.ArgumentParser(description=f"Run every script behind docs/{page}.md.")
    parser.add_argument("--quick", action="store_true", help="few samples, as the tests run them")
    parser.add_argument("--out", type=Path, default=OUTPUT, help="folder for the figures and the stored analyses")
    given = parser.parse_args()
    command = ["--out", str(given.out), *["--quick"] * given.quick]
    failed = [
        name
        for name in PAGES[page][2]
        if subprocess.call([sys.executable, "-m", f"benchmarks.{page}.{name}", *command])
    ]
    sys.exit(f"These failed: {', '.join(failed)}" if failed else 0)
