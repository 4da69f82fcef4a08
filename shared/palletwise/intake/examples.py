"""The bundled examples. Each is a folder, with a README.txt whose first line says what it is."""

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


def study(name: str) -> tuple[Reader, Source, Beside]:
    """What a subject's `read` needs for an example's study."""
    return Reader(), FOLDER / name / "study.toml", (FOLDER / name).joinpath
