"""What a benchmark shows: tables, notes and figures, printed as they come and kept as Markdown."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from fractura import study

EXAMPLES = Path(study.__file__).with_name("examples")
OUTPUT = Path(__file__).with_name("output")


class Page:
    """`found` holds the figures that the tests check."""

    def __init__(self, name: str, quick: bool = False, folder: Path = OUTPUT) -> None:
        # A quick run has a folder of its own, so that it is never published in place of a full one.
        self.name, self.quick, self.folder = name, quick, folder / "quick" if quick else folder
        self.lines: list[str] = []
        self.found: dict[str, Any] = {}
        self.folder.mkdir(parents=True, exist_ok=True)

    @property
    def store(self) -> Path:
        """Where a long run keeps its analyses, so that it can resume."""
        return self.folder / f"{self.name}.sqlite"

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        self.lines += [text, ""]
        (self.folder / f"{self.name}.md").write_text("\n".join(self.lines), encoding="utf-8")

    def table(self, heading: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        cells = [list(heading), *([_cell(value) for value in row] for row in rows)]
        widths = [max(3, *map(len, column)) for column in zip(*cells)]
        cells.insert(1, ["-" * width for width in widths])
        self.say("\n".join(f"| {' | '.join(cell.ljust(w) for cell, w in zip(row, widths))} |" for row in cells))

    def figure(self, ax: Axes, name: str, caption: str) -> None:
        file = f"{self.name}_{name}.png"
        ax.figure.savefig(self.folder / file, dpi=80)  # type: ignore[union-attr]
        self.say(f"![{caption}]({file})")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def main(run: Callable[..., None], **options: Any) -> None:
    """Run one script from the command line. `options` are further flags with their defaults."""
    script = Path(run.__code__.co_filename)
    parser = argparse.ArgumentParser(description=run.__globals__["__doc__"])
    parser.add_argument("--quick", action="store_true", help="few samples, as the tests run it")
    parser.add_argument("--out", type=Path, default=OUTPUT, help="folder for the figures and the stored analyses")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    given = vars(parser.parse_args())
    run(Page(script.stem, given.pop("quick"), given.pop("out")), **given)


def race(contestants: dict[str, Callable[[], object]], rounds: int = 7, repeats: int = 1) -> dict[str, float]:
    """The median seconds of a call to each. They take turns, so that a busy machine slows all alike."""
    times: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(rounds + 1):
        for name, call in contestants.items():
            start = time.perf_counter()
            for _ in range(repeats):
                call()
            times[name].append((time.perf_counter() - start) / repeats)
    return {name: sorted(found[1:])[rounds // 2] for name, found in times.items()}
