"""Tables and progress bars. Markup is off everywhere, since titles and names are the user's text."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...stochastic.running.scheduler import Progress
from . import summary


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _show(heading: list[str], rows: list[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for k, label in enumerate(heading):
        table.add_column(Text(printable(label)), justify="right" if k else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # Wide enough for any table: a wrapped line is better than a cut number.
    Console(width=10_000, highlight=False).print(table)


def _say(lines: list[str], style: str = "") -> None:
    for line in lines:
        Console(soft_wrap=True).print(Text(printable(line), style))


def show_solved(title: str, solved: dict[str, Any]) -> None:
    _say([title], "bold")
    _show(*summary.outputs_table(solved))
    for table in summary.front_tables(solved):
        _show(*table)
    _say(summary.solved_notes(solved))
    _say([f"warning: {warning}" for warning in solved["warnings"]], "yellow")


def show_results(results: dict[str, Any]) -> None:
    _say([results["title"]], "bold")
    _show(*summary.methods_table(results))
    for sweep in results["sweeps"]:
        _show(*summary.sweep_table(sweep))
    if "life" in results:
        _show(*summary.life_table(results["life"]))
    _say(summary.remarks(results))
    _say([f"warning: {warning}" for warning in results["warnings"]], "yellow")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On standard error: a bar on a terminal, and a line a minute in a log."""
    from rich import progress

    console, shown, logged = Console(stderr=True), [""], [time.monotonic()]
    columns = (progress.TextColumn("{task.description}"), progress.BarColumn(), progress.MofNCompleteColumn())
    with progress.Progress(
        *columns, progress.TimeRemainingColumn(), console=console, transient=True, disable=not console.is_terminal,
        redirect_stdout=False,
    ) as bar:  # fmt: skip

        def update(method: str, done: int, total: int | None) -> None:
            if method != shown[0] or done < bar.tasks[0].completed:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(method, total=total)
                shown[0] = method
            bar.update(bar.task_ids[0], completed=done, total=total)
            if not console.is_terminal and time.monotonic() - logged[0] > 60:
                console.print(Text(f"{method}: {done:,}{f' of {total:,}' if total else ''} evaluations"))
                logged[0] = time.monotonic()

        yield update
