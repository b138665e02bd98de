"""Where a drawing comes from: a .geo or STEP file, or a Python function on gmsh's API."""

import inspect
import re
import tempfile
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.files import decode, read_bytes
from ...common.fingerprints import digest, function_digest
from ..gmsh_session import first_error, restoring

_MAX_BYTES = 50_000_000
_CAD = (".step", ".stp", ".brep", ".iges", ".igs")
_COMMENT_OR_TEXT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_READS = re.compile(r'\b(Include|Merge|ShapeFromFile)(\s*\(?\s*)"([^"]+)"')
# We mesh the drawing ourselves, and read it many times, so its own meshing and saving are left out.
_COMMANDS = re.compile(r'(?<![\w."])(Mesh\s+\d|RefineMesh|SetOrder\s+\d|Exit|Save\s+[^;]+|Plugin\s*\(\w+\)\.Run)\s*;')
# The graphical interface writes a parameter this way.
_NUMBER = re.compile(r"(\w+)\s*=\s*DefineNumber\s*\[(.*?)\]\s*;", re.DOTALL)


def _blanked(match: re.Match[str]) -> str:
    """Only the line ends, so that gmsh's line numbers stay those of the user's file."""
    return "\n" * match[0].count("\n")


class GeoFile:
    """The text of a .geo file and of the files that it reads, so that a worker needs no file system in common."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.files: dict[str, bytes] = {}
        self.shown: dict[str, str] = {}
        self.parameters: dict[str, float] = {}
        if path.suffix.lower() in _CAD:
            self.shown["file0.geo"] = f"a drawing of {path}"
            self.files["file0.geo"] = f'SetFactory("OpenCASCADE"); Merge "{self._gather(path)}";\n'.encode()
        self._main = "file0.geo" if self.files else self._gather(path)

    def _gather(self, path: Path) -> str:
        for name, shown in self.shown.items():
            if shown == str(path):
                return name
        if len(self.shown) > 100:
            raise InputError(f"{self.name}: it reads more than 100 files. Does one include itself?")
        name, content = f"file{len(self.shown)}{path.suffix if self.shown else '.geo'}", read_bytes(path, _MAX_BYTES)
        self.shown[name] = str(path)
        if not name.lower().endswith(_CAD):
            try:
                text = _COMMENT_OR_TEXT.sub(lambda match: match[1] or _blanked(match), decode(content))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            text = _NUMBER.sub(r"DefineConstant[\1 = {\2}];", text)
            self.parameters |= dict.fromkeys(_constants(text), 0.0)
            text = _READS.sub(
                lambda m: f'{m[1]}{m[2]}"{self._gather(path.parent / m[3])}"', _COMMANDS.sub(_blanked, text)
            )
            # gmsh ignores a last line that has no line end, and remembers the last file's choice of kernel.
            content = (('SetFactory("Built-in");' if name == "file0.geo" else "") + text + "\n").encode()
        self.files[name] = content
        return name

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_folder"}

    @cached_property
    def _folder(self) -> tempfile.TemporaryDirectory[str]:
        folder = tempfile.TemporaryDirectory(prefix="fractura-")
        for name, content in self.files.items():
            Path(folder.name, name).write_bytes(content)
        return folder

    def identity(self) -> str:
        return digest(*self.files.values())

    def draw(self, gmsh: Any, values: Mapping[str, float]) -> None:
        # gmsh remembers named constants from one reading to the next, in two places.
        gmsh.parser.clear()
        gmsh.onelab.clear()
        for name, value in values.items():
            gmsh.parser.setNumber(name, [value])
        options = re.findall(rb"\b((?:Mesh|Geometry|General)\.\w+)\s*=", b"".join(self.files.values()))
        with restoring(gmsh, map(bytes.decode, options)):
            gmsh.merge(str(Path(self._folder.name, self._main)))
        if error := first_error(gmsh):
            place = re.match(r"'.*?(file\d+\.\w*)', line (\d+) *: *(.*)", error)
            raise InputError(
                f"{self.shown[place[1]]}, line {place[2]}: {place[3]}" if place else f"{self.name}: {error}"
            )
        for name, value in values.items():
            if list(gmsh.parser.getNumber(name)) != [value]:
                raise InputError(f"{self.name}: it assigns to '{name}', so the study cannot set it. Remove that line.")


def _constants(text: str) -> list[str]:
    """The names that `DefineConstant` declares."""
    names = []
    for block in re.findall(r"DefineConstant\s*\[(.*?)\]\s*;", re.sub(r'"[^"\n]*"', "", text), re.DOTALL):
        while (flat := re.sub(r"\{[^{}]*\}|\([^()]*\)|\[[^][]*\]", "", block)) != block:
            block = flat
        names += re.findall(r"(?:^|,)\s*([A-Za-z_]\w*)", block)
    return names


class DrawingFunction:
    """A function that takes the dimensions as keywords and draws in gmsh's current model."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, getattr(function, "__name__", "the drawing function")
        self.parameters = {
            p.name: None if p.default is p.empty else 0.0
            for p in inspect.signature(function).parameters.values()
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        }

    def identity(self) -> str:
        return function_digest(self.function)

    def draw(self, gmsh: Any, values: Mapping[str, float]) -> None:
        try:
            self.function(**values)
        except Exception as error:
            raise InputError(f"{self.name}: {first_error(gmsh) or f'{type(error).__name__}: {error}'}") from None
        if not gmsh.isInitialized():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            raise InputError(
                f"{self.name}: it should only draw. Remove its calls to gmsh.initialize and gmsh.finalize."
            )
        if not gmsh.model.getEntities(2):
            gmsh.model.occ.synchronize()
            gmsh.model.geo.synchronize()
        if error_text := first_error(gmsh):
            raise InputError(f"{self.name}: {error_text}")


class Extended:
    """A plane drawing with a crack added along `path`. Each of `shifts` is a dimension that moves its points so."""

    def __init__(self, source: "Source", path: Array, shifts: Mapping[str, Array]) -> None:
        self._source, self._path, self._shifts = source, path, shifts
        self.name: str = source.name
        self.parameters: dict[str, Any] = {**source.parameters, **dict.fromkeys(shifts, 0.0)}

    def identity(self) -> str:
        return digest(self._source.identity(), self._path.tobytes())

    def draw(self, gmsh: Any, values: Mapping[str, float]) -> None:
        self._source.draw(gmsh, {name: value for name, value in values.items() if name not in self._shifts})
        path = self._path + sum(values.get(name, 0) * shift for name, shift in self._shifts.items())
        kernel = gmsh.model.occ if gmsh.model.occ.getEntities(2) else gmsh.model.geo
        points = [kernel.addPoint(x, y, 0) for x, y in path]
        lines = [kernel.addLine(*ends) for ends in pairwise(points)]
        kernel.synchronize()
        gmsh.model.addPhysicalGroup(1, lines, name="crack, grown")


Source = GeoFile | DrawingFunction | Extended
