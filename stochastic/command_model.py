"""An outside solver as a model: each analysis fills in templates in a folder of its own and runs a program there."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath

from ..common.arrays import Array
from ..common.errors import AnalysisError, InputError, located
from ..common.files import read_bytes, read_text
from ..common.fingerprints import digest
from ..formulas import Expr, check_name, parse, symbols_in, value_of
from .model import Model

_MAX_BYTES = 200_000_000
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|nan|inf)"


class Template:
    """Text with `{{ formula }}` or `{{ formula : 12.5e }}` in it. Only numbers are ever put in."""

    def __init__(self, text: str) -> None:
        parts = re.split(r"\{\{(.*?)\}\}", text)
        self._between = parts[::2]
        fields = [field.partition(":") for field in parts[1::2]]
        self.formulas: list[Expr] = [parse(formula) for formula, _, _ in fields]
        # Thirteen digits fit the 20 characters that many solvers allow a number.
        self._formats = [style.strip() or ".13g" for _, _, style in fields]
        for style in self._formats:
            if not re.fullmatch(r"[-+ ]?\d{0,2}(\.\d{1,2})?[eEfgG]", style):
                raise InputError(f"'{style}' is not a number format. Write one such as 12.5e or .3f.")

    def filled(self, values: Mapping[str, float]) -> str:
        numbers = [format(value, style) for value, style in zip(value_of(self.formulas, values)[:, 0], self._formats)]
        return "".join(text + number for text, number in zip(self._between, [*numbers, ""]))


class CommandModel(Model):
    """Runs `command`, a list of arguments, with no shell and at most `timeout` seconds.

    `templates` are filled in and `files` copied, both from `folder`; so is any file there that the command names.
    `outputs` maps a name to a `pattern`, a regular expression whose group is the number, and the `file` to
    search (standard output by default). The last match counts. With no `outputs`, standard output must be
    a JSON object or lines of `name = number`.
    """

    foreign = True

    def __init__(
        self,
        command: Sequence[str],
        templates: Sequence[str] = (),
        outputs: Mapping[str, Mapping[str, str]] | None = None,
        files: Sequence[str] = (),
        timeout: float = 3600.0,
        folder: str | os.PathLike[str] = ".",
    ) -> None:
        if isinstance(command, str) or not command:
            raise InputError('command: give a list of arguments, such as ["ccx", "-i", "job"]. No shell is used.')
        if not timeout > 0:
            raise InputError("timeout: must be a number of seconds greater than zero.")
        folder, self.timeout = Path(folder), timeout
        with located("command"):
            self.command = [Template(argument) for argument in command]
        named = [a for a in command if _is_inside(a) and a not in templates and os.path.isfile(folder / a)]
        with located("files"):
            self.files = {_inside(name): read_bytes(folder / name, _MAX_BYTES) for name in (*files, *named)}
        self._executable = [name for name in self.files if os.access(folder / name, os.X_OK)]
        texts = {_inside(name): read_text(folder / name, _MAX_BYTES) for name in templates}
        self.templates = {}
        for name, text in texts.items():
            with located(f"templates: {name}"):
                self.templates[name] = Template(text)
        program = shutil.which(command[0])
        if not program and command[0] not in self._executable:
            raise InputError(f"command: the program '{command[0]}' was not found. Install it, or give its full path.")

        self.readers = {}
        for name, where in (outputs or {}).items():
            with located(f"outputs.{name}"):
                check_name(name)
                self.readers[name] = where.get("file") and _inside(where["file"]), _pattern(where["pattern"])
        self.outputs = tuple(self.readers)
        self.inputs = tuple(symbols_in(*(f for t in (*self.command, *self.templates.values()) for f in t.formulas)))
        if not self.inputs:
            raise InputError("command: no variable reaches the solver. Write {{name}} in a template or an argument.")
        # A program or script elsewhere on the machine is part of the model too.
        elsewhere = [
            os.stat(path) for path in (program, *filter(os.path.isabs, command)) if path and os.path.isfile(path)
        ]
        versions = [(status.st_size, status.st_mtime_ns) for status in elsewhere]
        self._fingerprint = digest(list(command), texts, self.files, outputs, versions)

    def fingerprint(self) -> str:
        return self._fingerprint

    def solve(self, key: Array) -> Mapping[str, float]:
        values = dict(zip(self.inputs, key.tolist()))
        with tempfile.TemporaryDirectory(prefix="fractura-") as scratch:
            folder = Path(scratch, "work")
            folder.mkdir()
            for name, content in (
                self.files | {n: t.filled(values).encode() for n, t in self.templates.items()}
            ).items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
                (folder / name).chmod(0o755 if name in self._executable else 0o644)
            printed = self._run([argument.filled(values) for argument in self.command], folder)
            return self._read(folder, printed) if self.readers else _named_numbers(printed)

    def _run(self, arguments: list[str], folder: Path) -> str:
        program = str(folder / arguments[0]) if arguments[0] in self._executable else arguments[0]
        out, err = folder.with_name("stdout"), folder.with_name("stderr")
        with out.open("wb") as stdout, err.open("wb") as stderr:
            process = subprocess.Popen(
                [program, *arguments[1:]], cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
            )
            try:
                process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                raise AnalysisError(f"{arguments[0]} ran past its time limit of {self.timeout:g} s") from None
            finally:
                if process.poll() is None:
                    _kill_with_children(process.pid)
                    process.wait()
        if process.returncode:
            said = _tail(_text(err) or _text(out))
            raise AnalysisError(f"{arguments[0]} ended with status {process.returncode}, saying: {said}")
        return _text(out)

    def _read(self, folder: Path, printed: str) -> dict[str, float]:
        found = {}
        for name, (file, pattern) in self.readers.items():
            matches = pattern.findall(_text(folder / file) if file else printed)
            if not matches or not re.fullmatch(_NUMBER, matches[-1].strip(), re.IGNORECASE):
                raise AnalysisError(
                    f"no number for '{name}' in {file or 'the output'}. The solver said: {_tail(printed)}"
                )
            found[name] = _float(matches[-1])
        return found


def _is_inside(name: str) -> bool:
    return not PurePath(name).is_absolute() and ".." not in PurePath(name).parts


def _inside(name: str) -> str:
    if not _is_inside(name):
        raise InputError(f"'{name}' must be a path inside the study's folder, since it is copied to the solver's.")
    return name


def _pattern(text: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text, re.MULTILINE)
    except re.error as error:
        raise InputError(f"pattern: is not a regular expression ({error}).") from None
    if pattern.groups != 1:
        raise InputError("pattern: needs exactly one group, in parentheses, round the number.")
    return pattern


def _text(path: Path) -> str:
    return path.read_text(errors="replace") if path.is_file() else ""


def _tail(text: str) -> str:
    return " ".join(text[-400:].split()) or "(nothing)"


def _float(text: str) -> float:
    return float(text.lower().replace("d", "e"))


def _named_numbers(printed: str) -> dict[str, float]:
    for candidate in (printed, printed.strip().rpartition("\n")[2]):
        with suppress(ValueError, AttributeError):
            return {
                name: float(value) for name, value in json.loads(candidate).items() if isinstance(value, int | float)
            }
    pairs = re.findall(rf"^\s*([^\W\d]\w*)\s*[=:]\s*({_NUMBER})\s*$", printed, re.MULTILINE | re.IGNORECASE)
    if not pairs:
        raise AnalysisError(f"the solver printed neither JSON nor lines of name = number, but: {_tail(printed)}")
    return {name: _float(value) for name, value in pairs}


def _kill_with_children(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        for process in (*psutil.Process(pid).children(recursive=True), psutil.Process(pid)):
            with suppress(psutil.Error):
                process.kill()
