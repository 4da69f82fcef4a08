"""`palletwise backup` and `palletwise restore`."""

import json
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from palletwise.cli.options import Json
from palletwise.cli.settings import Store
from palletwise.runtime.words import counted


def backup(
    file: Annotated[Path, typer.Argument(help="The backup file to write. It must not exist yet.")],
    store: Store,
    as_json: Json = False,
) -> None:
    """Copy the database to a file. The servers can keep running."""
    from palletwise.store.backup import back_up
    from palletwise.store.places import backend_at

    with closing(backend_at(store.place(), store.password(), create=False)) as source:
        _show(back_up(source, file), as_json, f"Backed {source.place} up to {file}")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `palletwise backup` has written.")],
    store: Store,
    as_json: Json = False,
) -> None:
    """Fill a new data folder or an empty database from a backup.

    A backup of SQLite can fill PostgreSQL, and the other way round.
    """
    from palletwise.store import backup
    from palletwise.store.places import backend_at

    found = backup.format_of(file)
    with closing(backend_at(store.place(), store.password())) as target:
        _show(backup.restore(file, found, target), as_json, f"Restored {file} to {target.place}")


def _show(rows: dict[str, int], as_json: bool, done: str) -> None:
    content = f"{counted(rows['sites'], 'site')} and {counted(rows.get('jobs', 0), 'job')}"
    print(json.dumps({"rows": rows}, indent=2) if as_json else f"{done}: {content}.")
