"""The results folder: results.json, the part's picture data, and the CSV tables."""

import json
import platform
import tempfile
import zipfile
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.files import read_text, replacing, write_text
from ...fem import Solution
from ...formulas import symbols_in
from ...meshes import Front, Mesh, Tip
from ...stochastic import Distribution, Problem, Result
from ...stochastic.inputs.data import anderson_darling
from ...stochastic.result import plain
from ..solving import Solved
from ..study import Study
from .materials import random_materials
from .tables import write_tables

FORMAT = 1
RESULTS, PART = "results.json", "part.npz"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def start(study: Study, settings: dict[str, Any], seed: int, at_means: Solved | None) -> dict[str, Any]:
    """The results before any method has run: all that is needed to repeat the run."""
    variables = {name: _described(study.variables[name], study.means[name]) for name in study.variables}
    poor = [name for name, variable in variables.items() if variable.get("anderson_darling", 0) > 1.05]
    return {
        "format": FORMAT,
        "title": study.title,
        "methods": {},
        "sweeps": [],
        "warnings": [
            *(at_means.warnings if at_means else ()),
            *(
                f"the distribution of {name} fits its data poorly; see its probability plot, and try another."
                for name in poor
            ),
        ],
        "complete": False,
        "limit_states": study.problem.written,
        "system": study.problem.system,
        "variables": variables,
        "correlations": [[*pair, rho] for pair, rho in study.problem.correlations.items()],
        "at_means": at_means.as_dict() if at_means else None,
        **random_materials(study),
        "seed": seed,
        "settings": settings,
        "set": study.fixed,
        "study": {"file": study.path.name, "text": study.text},
        "versions": {"python": platform.python_version()}
        | {
            package: _version(package)
            for package in ("fractura", "numpy", "scipy", "numba", "cvxopt", "gmsh", "pymetis")
        },
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _described(variable: Any, mean: float) -> dict[str, Any]:
    if not isinstance(variable, Distribution):
        return {"given": str(variable), "mean": mean}
    described = {"given": repr(variable), "mean": mean, "std": variable.std}
    if variable.data is not None:
        # Blom's plotting positions, thinned for a long record.
        ranks = np.unique(np.linspace(0, len(variable.data) - 1, 500).round().astype(int))
        expected = variable.from_normal(ndtri((ranks + 0.625) / (len(variable.data) + 0.25)))
        described |= {
            "count": len(variable.data),
            "anderson_darling": min(anderson_darling(variable, variable.data), 1e9),
        }
        described |= {"measured": variable.data[ranks], "fitted": expected}
    return dict(plain(described))


def shown_outputs(problem: Problem, result: Result) -> list[str]:
    """The outputs whose densities are worth a picture: those in the limit state first."""
    used = symbols_in(*problem.limit_states)
    usual = [name for name in ("K_eff", "K_I", "K_II", "J") if name in result.statistics] or list(result.statistics)[:3]
    return list(dict.fromkeys([*(name for name in used if name in result.statistics), *usual, "g"]))[:6]


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that cannot be written or whose results a newer version wrote."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise InputError(
            f"{folder}: results cannot be written there ({error.strerror}). Is it read-only? "
            "Choose another folder with --out."
        ) from None
    try:
        version = json.loads((folder / RESULTS).read_bytes())["format"]
    except (OSError, ValueError, KeyError, TypeError):
        return
    _check_version(folder / RESULTS, version)


def _check_version(path: Path, version: Any) -> None:
    if not isinstance(version, int) or version > FORMAT:
        raise InputError(
            f"{path}: a newer version of Fractura wrote it (format {version}). Upgrade, or use another folder."
        )


def save(folder: Path, results: dict[str, Any], at_means: Solved | None) -> None:
    if at_means and at_means.solution:
        with replacing(folder / PART) as scratch:
            np.savez_compressed(scratch, **_part_arrays(at_means.solution))  # type: ignore[arg-type]
    write_text(folder / RESULTS, json.dumps(results, indent=1, allow_nan=False))
    write_tables(folder, results)


def load(folder: Path) -> dict[str, Any]:
    path = folder / RESULTS
    if not path.is_file():
        raise InputError(
            f"{folder}: it has no {RESULTS}. Name the folder of a `fractura run` in which a method has finished."
        )
    try:
        results = json.loads(read_text(path, 500_000_000))
        _check_version(path, results["format"])
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: it is damaged. Run the study again; its stored analyses will be reused.") from None
    return dict(results)


def _part_arrays(solution: Solution) -> dict[str, Array]:
    mesh = solution.mesh
    arrays = {"format": np.array(FORMAT), "nodes": mesh.nodes, "displacement": solution.displacement}
    arrays |= {f"stress/{name}": values for name, values in solution.stress.items()}
    for group in ("cells", "boundaries", "points"):
        # Names are the user's text, so they go in an array and not into the archive's file names.
        arrays[group] = np.array(list(getattr(mesh, group)), dtype=str)
        arrays |= {f"{group}/{k}": members for k, members in enumerate(getattr(mesh, group).values())}
    arrays |= {f"fronts/{k}": np.array([f.symmetric, *f.plane, *f.nodes]) for k, f in enumerate(mesh.fronts)}
    return arrays | {
        "tips": np.array([tip.name for tip in mesh.tips], dtype=str),
        "tip_nodes": np.array([tip.node for tip in mesh.tips]),
        "fronts": np.array([front.name for front in mesh.fronts], dtype=str),
    }


def load_part(folder: Path) -> tuple[Mesh, dict[str, Array]] | None:
    """The mesh at the means, and its fields."""
    try:
        with np.load(folder / PART, allow_pickle=False) as arrays:
            _check_version(folder / PART, int(arrays["format"]))
            cells, boundaries, points = (
                {str(name): arrays[f"{group}/{k}"] for k, name in enumerate(arrays[group])}
                for group in ("cells", "boundaries", "points")
            )
            tips = tuple(Tip(str(name), int(node), (), 0) for name, node in zip(arrays["tips"], arrays["tip_nodes"]))
            rows = {str(name): arrays[f"fronts/{k}"] for k, name in enumerate(arrays["fronts"])}
            fronts = tuple(Front(name, row[4:], tuple(row[1:4]), 0, bool(row[0])) for name, row in rows.items())
            fields = {
                key.removeprefix("stress/"): arrays[key]
                for key in arrays
                if key.startswith(("stress/", "displacement"))
            }
            return Mesh(arrays["nodes"], cells, tips, boundaries, points, fronts=fronts), fields
    except InputError:
        raise
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
