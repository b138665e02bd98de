import re
import shlex
from pathlib import Path

import pytest
from helpers import EXAMPLES, ROOT, needs_gmsh

from fractura.formulas.parser import FUNCTIONS
from fractura.integrity.handbook.model import SOLUTIONS
from fractura.meshes.specimens import SPECIMENS
from fractura.stochastic.inputs.families import FAMILIES
from fractura.study.reading import schema
from fractura.study.reading.methods import METHODS, keys_of
from fractura.study.reading.reader import parse_study

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def blocks(name):
    return re.findall(r"^```(\w+)\n(.*?)^```", PAGES[name].read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[needs_gmsh] * (n in ("tutorial.md", "parts.md"))) for n in PAGES]
)
def test_examples_run_and_links_lead_somewhere(fractura, name):
    names = {}
    for language, text in blocks(name):
        if file := re.match(r"(?:#|//) (\w+\.\w+)\n", text):
            Path(file[1]).write_text(text)
        if language == "toml":
            parse_study(text)
        elif language == "python":
            exec(text, names)
        elif language == "sh" and name != "README.md":
            for line in re.findall(r"^fractura (.*)", text, re.MULTILINE):
                fractura(*shlex.split(line))
    for target in re.findall(r"\]\(([^):#]+)\)", PAGES[name].read_text()):
        assert (PAGES[name].parent / target).exists(), target


def test_the_tutorial_shows_the_shipped_lug():
    (_, drawing), (_, study) = [block for block in blocks("tutorial.md") if block[0] != "sh"][:2]
    assert study in (EXAMPLES / "lug.toml").read_text()
    assert all(line in (EXAMPLES / "lug.geo").read_text() for line in drawing.splitlines() if "..." not in line)


def test_every_key_and_name_is_documented():
    text = "".join(PAGES[name].read_text() for name in PAGES)
    tables = [table for table in vars(schema).values() if isinstance(table, type) and issubclass(table, schema.Table)]
    keys = [key for table in tables for key in table.model_fields] + [
        key for method in METHODS for key in keys_of(method)
    ]
    for name in (*keys, *METHODS, *FAMILIES, *FUNCTIONS, *SPECIMENS, *SOLUTIONS):
        assert re.search(rf"`{name}`|^{name} =", text, re.MULTILINE), name
