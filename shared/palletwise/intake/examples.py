"""The bundled examples. Each is a folder, with a README.txt whose first line says what it is."""

import re
from importlib.resources import files

from palletwise.intake.study_file import Beside
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source

FOLDER = files("palletwise.intake") / "example_data"


def about() -> dict[str, str]:
    """By name."""
    readmes = {folder.name: folder / "README.txt" for folder in FOLDER.iterdir()}
    return {
        name: readmes[name].read_text(encoding="utf-8").splitlines()[0]
        for name in sorted(readmes)
        if readmes[name].is_file()
    }


def study_kinds() -> dict[str, str]:
    """Of the examples that are studies, by name. Each README has the command that runs it."""
    readmes = {name: (FOLDER / name / "README.txt").read_text(encoding="utf-8") for name in about()}
    found = {name: re.search(r"design (\w+) study\.toml", text) for name, text in readmes.items()}
    return {name: match[1] for name, match in found.items() if match}


def study(name: str) -> tuple[Reader, Source, Beside]:
    """What a subject's `read` needs for an example's study."""
    return Reader(), FOLDER / name / "study.toml", (FOLDER / name).joinpath
