"""Puts the commands together. Each is imported only when it runs, so that `--help` is quick."""

import signal
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from palletwise.cli.command import command, group

# By name: the module that has the function of that name, or else the group `app`, and its help.
_COMMANDS = {
    "demo": ("demo", "Show what the services decide on example data."),
    "example": ("examples", "List the examples, or copy one into a folder."),
    "inspect": ("inspection", "Say how a file is read, and which command loads it."),
    "serve": ("serve", "Run the services."),
    "web": ("web", "Serve the console, and every call over HTTP and JSON."),
    "racks": ("racks", "Pallet racks: the best-fitting slot for each pallet."),
    "lanes": ("lanes", "Block stacking: a lane and a vehicle for each pallet."),
    "shuttle": ("shuttle", "Shuttle channels: a pick plan with the fewest blockages."),
    "design": ("design", "What-if studies: racks, block layouts, fleets, storage areas."),
    "vda5050": ("vda5050", "Drive real or virtual vehicles, over MQTT."),
    "health": ("health", "Ask a server whether it is serving."),
    "backup": ("backup", "Copy the database to a file, even while the server runs."),
    "restore": ("backup", "Fill an empty database from a backup."),
}


class _Lazy(TyperGroup):
    def resolve_command(self, context: Any, words: list[str]) -> Any:
        name, _, rest = super().resolve_command(context, words)
        module = import_module(f"palletwise.cli.{_COMMANDS[str(name)][0]}")
        if not (found := getattr(module, "app", None)):
            command(found := group(""), name)(getattr(module, str(name)))
        return name, typer.main.get_command(found), rest


app = group("The optimiser that a warehouse management system calls.")
app.info.cls = _Lazy
for _name, (_, _text) in _COMMANDS.items():
    app.command(_name, help=_text, short_help=_text)(lambda: None)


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
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is signal.SIG_DFL:
            # So that a command that is ended still removes its scratch sites and folders.
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    app(prog_name="palletwise")
