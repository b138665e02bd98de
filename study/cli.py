"""The `fractura` command. Exit status: 0 done, 1 an analysis failed, 2 bad input, 130 interrupted."""

import json
import math
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.errors import FracturaError, InputError

if TYPE_CHECKING:
    from .study import Study

app = typer.Typer(
    help="How likely is this cracked part to fail?",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file in TOML.")]
Fixed = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Fix a variable. Repeatable.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


@contextmanager
def _explained(interrupted: str = "Interrupted.") -> Iterator[None]:
    """Turn errors into a message and an exit status. Meanwhile, what a user's model prints goes to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (FracturaError, MemoryError) as error:
        from .output.terminal import printable

        print(
            f"error: {printable(str(error) or 'out of memory. Use a coarser mesh or fewer workers.')}", file=sys.stderr
        )
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except KeyboardInterrupt:
        print(interrupted, file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def _load(path: Path, assignments: list[str] | None) -> "Study":
    from .study import Study

    fixed = {}
    for assignment in assignments or ():
        name, _, value = assignment.partition("=")
        try:
            fixed[name.strip()] = float(value)
        except ValueError:
            fixed[name.strip()] = math.nan
        if not math.isfinite(fixed[name.strip()]):
            raise InputError(f"--set {assignment}: write a name, an equals sign and a number, as in --set a=3.5.")
    return Study(path, fixed)


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="The study to write.")] = None) -> None:
    """List the shipped studies, or write one here."""
    from . import examples

    with _explained():
        lines = [f"Wrote {path}" for path in examples.write_example(name, Path())] if name else []
    print("\n".join(lines or [f"{name:<22}{title}" for name, title in examples.titles().items()]))


@app.command()
def solve(
    path: StudyPath,
    fixed: Fixed = None,
    gradients: Annotated[bool, typer.Option("--gradients", help="Add every output's derivatives.")] = False,
    vtu: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the fields for ParaView.")] = None,
    as_json: AsJson = False,
) -> None:
    """One analysis, with every random variable at its mean."""
    with _explained():
        from . import solving

        study = _load(path, fixed)
        solved = solving.solve(study, gradients)
        if vtu:
            from .output.vtu import write_vtu

            if not solved.solution:
                raise InputError(f"{path}: --vtu needs a finite-element model, and this study has none.")
            write_vtu(solved.solution, vtu)
    if as_json:
        print(json.dumps(solved.as_dict()))
    else:
        from .output.terminal import show_solved

        show_solved(study.title, solved.as_dict())


@app.command()
def run(
    path: StudyPath,
    fixed: Fixed = None,
    method: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Run only this method. Repeatable.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Seed of the random numbers.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes. Default: as cores and memory allow.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Results folder. Default: STUDY_results.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")] = None,
    samples: Annotated[bool, typer.Option("--samples", help="Write every evaluated point to CSV.")] = False,
    store: Annotated[bool, typer.Option(help="Keep finished analyses, and reuse those kept.")] = True,
    as_json: AsJson = False,
) -> None:
    """Find the probability of failure, and write a report. Running again resumes."""
    kept = "Finished analyses are kept: run the same command again to go on." if store else "Nothing was stored."
    with _explained(f"Interrupted. {kept}"):
        from . import comparison, running
        from .output import terminal

        study = _load(path, fixed)
        folder = out or running.default_folder(study)
        with terminal.progress_bar() as progress:
            results = running.run(study, method or (), seed, folder, workers, scheduler, store, samples, progress)
    if as_json:
        print(json.dumps(results))
    else:
        terminal.show_results(results)
        print(f"Report: {folder / 'report.html'}")
    raise typer.Exit(int(comparison.failed(results)))


@app.command()
def mesh(
    path: StudyPath,
    fixed: Fixed = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="PNG, PDF or SVG. Default: STUDY_mesh.png.")] = None,
) -> None:
    """Draw the mesh with its named boundaries and tips."""
    with _explained():
        from .pictures.mesh_picture import draw_mesh

        out = out or path.with_name(f"{path.stem}_mesh.png")
        lines = draw_mesh(_load(path, fixed), out)
    print("\n".join([*lines, f"Wrote {out}"]))


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results folder of a run.")]) -> None:
    """Rebuild the report from a results folder."""
    with _explained():
        from .output.report import write_report

        path = write_report(folder)
    print(f"Report: {path}")


def main() -> None:
    # Idle threads of the numerical libraries would spin, and one each is all that is used.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A batch system's request to stop is as good a reason to save as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    app(prog_name="fractura")
