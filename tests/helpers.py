import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from fractura import fem, meshes, stochastic

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "study" / "examples"
COMMAND = [sys.executable, "-m", "fractura.study"]

STEEL = fem.Elastic(200e3, 0.3, expansion=1e-5)
TENSION = [fem.Traction("top", [0, 1]), fem.Traction("bottom", [0, -1])]
CLAMPED = [fem.Support("bottom", 0, 0)]
GRADED = "(E1 + E2)/2 + (E1 - E2)/2 * tanh(beta * (x*cos(theta) + y*sin(theta)))"
MEANS = {"a": 3.5, "W": 7.5, "sigma": 1, "tau": 1, "theta": 0, "E1": 1, "E2": 3, "beta": 5}


def _gmsh_starts():
    try:
        import gmsh  # noqa: F401
    except OSError:
        return False
    return True


needs_gmsh = pytest.mark.skipif(not _gmsh_starts(), reason="gmsh needs Debian's libglu1-mesa")


def needs(program, package):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs Debian's {package}")


def graded_plate(refinement=1):
    shape = {"a": "a", "width": "W", "height": 16}
    loads = [fem.Traction("top", ["tau", "sigma"])]
    return fem.Part(meshes.specimen("edge_crack", refinement), shape, fem.Elastic(GRADED, 0), loads, CLAMPED)


def plate(name="edge_crack", loads=TENSION, supports=(), material=STEEL, refinement=1, state="plane_strain", **shape):
    return fem.Part(meshes.specimen(name, refinement), shape, material, loads, supports, state)


def normals(count):
    return {f"x{i + 1}": stochastic.normal(mean=0, std=1) for i in range(count)}


def holds(result, pf):
    return result.interval[0] <= pf <= result.interval[1]


def close_to(result, pf, deviations=3.5):
    """Within the sampling error that the result itself claims."""
    return abs(result.pf - pf) <= deviations * result.cov * result.pf


def check_gradients(analysis, values=(), tolerance=1e-5):
    """Adjoint against direct, and both against central differences, for every quantity and input."""
    values = analysis.reference | dict(values)
    adjoint, direct = (analysis.solve(values, analysis.inputs, method) for method in ("adjoint", "direct"))
    steps = np.array([2e-5 * (abs(values[name]) or 1) for name in analysis.inputs])
    # Each derivative times its step, so that inputs in any units compare; K, T and J each by their largest.
    scale = abs(adjoint.slopes * steps).max(axis=-1, keepdims=True)
    scale[:, :2] = scale[:, :2].max(axis=1, keepdims=True)
    assert (abs(adjoint.slopes - direct.slopes) * steps <= 1e-9 * scale).all()
    for k, (name, step) in enumerate(zip(analysis.inputs, steps)):
        ahead, behind = (
            analysis.solve(values | {name: values[name] + s}).integrals.mean(axis=-1) for s in (step, -step)
        )
        assert (abs((ahead - behind) / 2 - adjoint.slopes[..., k] * step) <= tolerance * scale[..., 0]).all(), name


def rewritten(name, *changes, folder=Path()):
    """A shipped study with some of its text replaced, written to study.toml."""
    text = (EXAMPLES / f"{name}.toml").read_text()
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text, old
        text = text.replace(old, new, 1)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"
