"""Puts the command groups together. They import what is slow only when they run."""

from typing import Annotated

import typer

from palletwise.cli import backup, demo, design, examples, health, lanes, racks, serve, shuttle
from palletwise.cli.command import command, group

app = group("The optimiser that a warehouse management system calls.")
command(app)(demo.demo)
command(app)(examples.example)
command(app)(serve.serve)
command(app)(health.health)
command(app)(backup.backup)
command(app)(backup.restore)
app.add_typer(racks.app, name="racks")
app.add_typer(lanes.app, name="lanes")
app.add_typer(shuttle.app, name="shuttle")
app.add_typer(design.app, name="design")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("palletwise"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    app(prog_name="palletwise")
