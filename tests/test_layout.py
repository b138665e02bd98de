import ast
import subprocess
import sys
import tomllib
from importlib import import_module

import pytest
from helpers import EXAMPLES, ROOT

BASE = {"common", "formulas"}
MAY_IMPORT = {
    "common": set(),
    "formulas": {"common"},
    "meshes": BASE,
    "fem": BASE | {"meshes"},
    "stochastic": BASE,
    "integrity": BASE | {"meshes", "fem", "stochastic"},
    "study": BASE | {"meshes", "fem", "stochastic", "integrity"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    for path in (ROOT / package).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not (node.module or "").startswith("fractura"), f"{path} must import relatively"
                if node.level == depth:
                    used = {node.module.partition(".")[0]} if node.module else {alias.name for alias in node.names}
                    assert used <= MAY_IMPORT[package] | {package}, path


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_every_public_name_exists(package):
    module = import_module(f"fractura.{package}")
    assert all(getattr(module, name) is not None for name in module.__all__)


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        path.parent.relative_to(ROOT).parts for package in MAY_IMPORT for path in (ROOT / package).rglob("__init__.py")
    ]
    assert set(listed) == {".".join(("fractura", *parts)) for parts in found}


def test_a_built_in_specimen_needs_no_gmsh_and_no_slow_imports(tmp_path):
    script = f"""
import sys
sys.modules["gmsh"] = None
from fractura import study
study.solve(study.Study({str(EXAMPLES / "graded_plate.toml")!r}))
print([name for name in ("scipy.stats", "matplotlib", "meshio") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "[]\n"
