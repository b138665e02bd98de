"""A function in the user's own Python file. It travels to workers as source, with the local modules it imports."""

import ast
import inspect
import sys
import tempfile
import traceback
import types
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from ...common.errors import InputError, unknown
from ...common.files import read_bytes
from ...common.fingerprints import digest

_MAX_BYTES = 200_000_000
_ours: set[str] = set()  # the local modules that were imported for a user's file


class UserFunction:
    """`reference` is "file.py:name". `files` lists data files beside it that it reads."""

    def __init__(self, reference: str, folder: Path, files: Sequence[str] = ()) -> None:
        file, _, self.__name__ = reference.rpartition(":")
        if not file or not self.__name__.isidentifier():
            raise InputError(f'write the file and the function as "file.py:name", not "{reference}".')
        self.path = (folder / file).absolute()
        self.sources: dict[str, bytes] = {}
        self._gather(self.path)
        for name in files:
            path = (folder / name).absolute()
            if not path.resolve().is_relative_to(self.path.parent.resolve()):
                raise InputError(f"files: '{name}' must be in the folder of {file}, or below it.")
            self.sources[str(path.resolve().relative_to(self.path.parent.resolve()))] = read_bytes(path, _MAX_BYTES)
        self.fingerprint = digest(self.__name__, self.path.name, sorted(self.sources.items()))
        self.__signature__ = inspect.signature(self._function)

    def _gather(self, path: Path) -> None:
        root = self.path.parent
        if str(path.relative_to(root)) in self.sources:
            return
        source = self.sources[str(path.relative_to(root))] = read_bytes(path, _MAX_BYTES)
        try:
            nodes = list(ast.walk(ast.parse(source)))
        except (SyntaxError, ValueError) as error:
            raise InputError(
                f"{path.name}, line {getattr(error, 'lineno', '?')}: {getattr(error, 'msg', error)}."
            ) from None
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
        for top in {name.partition(".")[0] for name in names}:
            for local in (root / f"{top}.py", *sorted((root / top).rglob("*.py"))):
                if local.is_file():
                    self._gather(local)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in self.__dict__.items() if key not in ("_function", "_copy", "__signature__")
        }

    def _folder(self) -> Path:
        """The user's own folder if it is here and unchanged, or else a copy."""
        root = self.path.parent
        if all(
            (root / name).is_file() and (root / name).read_bytes() == content for name, content in self.sources.items()
        ):
            return root
        self._copy = tempfile.TemporaryDirectory(prefix="fractura-")
        for name, content in self.sources.items():
            Path(self._copy.name, name).parent.mkdir(parents=True, exist_ok=True)
            Path(self._copy.name, name).write_bytes(content)
        return Path(self._copy.name)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        folder = self._folder()
        # Neither an earlier study's modules nor cached bytecode may stand in for the sources that were fingerprinted.
        for name in [name for name in sys.modules if name.partition(".")[0] in _ours]:
            del sys.modules[name]
        _ours.update({Path(name).parts[0].removesuffix(".py") for name in self.sources} - sys.modules.keys())
        sys.path.insert(0, str(folder))
        sys.dont_write_bytecode = True
        module = sys.modules[f"_user_{self.fingerprint}"] = types.ModuleType(f"_user_{self.fingerprint}")
        module.__file__ = str(folder / self.path.name)
        try:
            exec(compile(self.sources[self.path.name], module.__file__, "exec"), module.__dict__)
        except (Exception, SystemExit) as error:
            line = [
                frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == module.__file__
            ]
            raise InputError(
                f"{self.path.name}, line {line[-1] if line else '?'}: {type(error).__name__}: {error}"
            ) from None
        functions = {name: value for name, value in vars(module).items() if callable(value)}
        if self.__name__ not in functions:
            raise unknown(f"function in {self.path.name},", self.__name__, functions)
        return functions[self.__name__]

    def __call__(self, **values: Any) -> Any:
        return self._function(**values)
