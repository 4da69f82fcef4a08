"""`palletwise example`: the bundled data, listed or written out."""

import json
from pathlib import Path
from typing import Annotated

import typer

from palletwise.cli.options import Json
from palletwise.cli.output import columns
from palletwise.intake import examples
from palletwise.runtime.errors import did_you_mean, invalid


def example(
    name: Annotated[str | None, typer.Argument(help="The example to write.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(help="The folder to write. Default: the example's name.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the examples, or copy one into a folder."""
    about = examples.about()
    if name is None:
        listed = [{"name": name, "about": text} for name, text in about.items()]
        print(json.dumps({"examples": listed}) if as_json else columns(("Name", ""), about.items()))
        return
    if name not in about:
        raise invalid("", f"there is no example {name!r}; {did_you_mean(name, list(about))}")
    folder = folder or Path(name)
    files = sorted(path.name for path in (examples.FOLDER / name).iterdir())
    if taken := [file for file in files if (folder / file).exists()]:
        raise invalid("", f"{folder / taken[0]} exists already; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            (folder / file).write_bytes((examples.FOLDER / name / file).read_bytes())
    except OSError as error:
        raise invalid("", f"{folder}: cannot be written: {error.strerror}") from None
    if as_json:
        print(json.dumps({"folder": str(folder), "files": files}))
    else:
        print(
            f"Wrote {', '.join(files)} to {folder}\n\n{(folder / 'README.txt').read_text()}", end=""
        )
