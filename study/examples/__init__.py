"""The shipped studies. Each is NAME.toml, with any other files that it names."""

import re
from pathlib import Path

from ...common.errors import InputError, unknown
from ...common.files import replacing

_FOLDER = Path(__file__).parent


def titles() -> dict[str, str]:
    studies = {path.stem: path.read_text(encoding="utf-8") for path in sorted(_FOLDER.glob("*.toml"))}
    return {name: re.findall(r'^title = "(.*)"', text, re.MULTILINE)[0] for name, text in studies.items()}


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy a study and its files. A file of the user's with the same name is never replaced."""
    name = name.removesuffix(".toml")
    if name not in titles():
        raise unknown("example", name, titles())
    study = _FOLDER / f"{name}.toml"
    text = study.read_text(encoding="utf-8")
    files = [study, *(path for path in sorted(_FOLDER.iterdir()) if path.is_file() and f'"{path.name}' in text)]
    for path in files:
        target = folder / path.name
        if target.exists() and (not target.is_file() or target.read_bytes() != path.read_bytes()):
            raise InputError(
                f"{target}: it exists and differs from the example, so it was left alone. Move it away first."
            )
    for path in files:
        with replacing(folder / path.name) as scratch:
            scratch.write_bytes(path.read_bytes())
    return [folder / path.name for path in files]
