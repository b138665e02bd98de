"""The one way into gmsh, which is a single global program and is imported only when needed."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError

_LOCK = threading.RLock()
_QUIET = {"General.Terminal": 0, "General.AbortOnError": 0, "General.NumThreads": 1, "General.Verbosity": 2}
_PACKAGES = {"libGLU": "libglu1-mesa", "libGL": "libgl1", "libXrender": "libxrender1", "libXcursor": "libxcursor1"}
# Set in full, because a drawing may have changed any of them.
PLAIN_MESH = {
    "Geometry.AutoCoherence": 0,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.ElementOrder": 1,
    "Mesh.LcIntegrationPrecision": 1e-3,
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.Optimize": 1,
    "Mesh.OptimizeNetgen": 0,
    "Mesh.OptimizeThreshold": 0.4,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Renumber": 0,
    "Mesh.Smoothing": 3,
    "Mesh.SubdivisionAlgorithm": 0,
}


def _import() -> Any:
    try:
        import gmsh
    except ImportError:
        raise InputError("this geometry needs gmsh. Install it with: pip install gmsh") from None
    except OSError as error:
        missing = re.search(r"lib\w+", str(error).rpartition("/")[2] if "libgmsh" in str(error) else str(error))
        package = _PACKAGES.get(missing[0] if missing else "", "libglu1-mesa")
        packages = " ".join(dict.fromkeys([package, *_PACKAGES.values(), "libxft2", "libxinerama1", "libgomp1"]))
        raise InputError(
            f"gmsh cannot start ({error}). On Debian or Ubuntu, run: apt-get install {packages}. "
            "The built-in specimens work without it."
        ) from None
    return gmsh


@contextmanager
def gmsh_model(options: Mapping[str, float] | None = None) -> Iterator[Any]:
    """An empty model of our own. A caller's gmsh session gets its model and these options back afterwards."""
    with _LOCK:
        gmsh = _import()
        if not gmsh.isInitialized():
            # gmsh's own handler for Ctrl-C would replace ours, and cannot be installed from a thread.
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        wanted = _QUIET | dict(options or {})
        before, current = {name: gmsh.option.getNumber(name) for name in wanted}, gmsh.model.getCurrent()
        for name, value in wanted.items():
            gmsh.option.setNumber(name, value)
        gmsh.logger.start()
        gmsh.model.add("fractura")
        try:
            yield gmsh
        finally:
            gmsh.model.remove()
            if current in gmsh.model.list():
                gmsh.model.setCurrent(current)
            gmsh.logger.stop()
            for name, value in before.items():
                gmsh.option.setNumber(name, value)


@contextmanager
def restoring(gmsh: Any, options: Iterable[str]) -> Iterator[None]:
    """Options outlive a model, so one that a drawing sets would change every later mesh."""
    before = {}
    for name in options:
        with suppress(Exception):  # gmsh raises no finer kind for an option that is text
            before[name] = gmsh.option.getNumber(name)
    try:
        yield
    finally:
        for name, value in before.items():
            gmsh.option.setNumber(name, value)


def generate(gmsh: Any, dim: int, size_at: Callable[[Array, float], float]) -> None:
    """Mesh the current model. `size_at` is given a point, and the size that gmsh would have chosen there."""
    interrupts: list[BaseException] = []

    def size(dim: int, tag: int, x: float, y: float, z: float, own: float) -> float:
        # An exception cannot pass through gmsh, so Ctrl-C is held until it returns.
        try:
            return 1e22 if interrupts else size_at(np.array([x, y, z]), own)
        except BaseException as interrupt:
            interrupts.append(interrupt)
            return 1e22

    gmsh.model.mesh.setSizeCallback(size)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.removeSizeCallback()
    if interrupts:
        raise interrupts[0]


def first_error(gmsh: Any) -> str | None:
    """The first error that gmsh has logged for the present model."""
    errors = [line.partition(":")[2].strip() for line in gmsh.logger.get() if line.startswith("Error")]
    return errors[0] if errors else None


def physical_groups(gmsh: Any, dim: int) -> dict[str, list[int]]:
    """The entities of each physical group. One without a name is called by its kind and number."""
    groups: dict[str, list[int]] = {}
    for _, tag in gmsh.model.getPhysicalGroups(dim):
        name = gmsh.model.getPhysicalName(dim, tag) or f"{('point', 'curve', 'surface', 'volume')[dim]}_{tag}"
        groups.setdefault(name, []).extend(map(int, gmsh.model.getEntitiesForPhysicalGroup(dim, tag)))
    return groups
