"""Backups. One is a SQLite file with the store's tables, whichever database it came from."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

import sqlalchemy as sa

from palletwise.runtime.errors import invalid
from palletwise.store import formats
from palletwise.store.backend import Backend

ROWS_PER_STEP = 200


def back_up(source: Backend, file: Path) -> dict[str, int]:
    """Copies one moment of a database that may be in use. Returns the rows of each table."""
    if file.exists():
        raise invalid("", f"{file} exists; a backup never replaces a file")
    try:
        handle, name = tempfile.mkstemp(".part", f"{file.name}.", file.parent)  # for its owner only
    except OSError as error:
        raise invalid("", f"cannot write {file}: {error.strerror}") from None
    os.close(handle)
    part = Path(name)
    try:
        with source.refusing(f"cannot back {source.place} up"), source.snapshot() as reader:
            if not (found := formats.stored(reader)):
                raise invalid("", f"{source.place} has no data of Palletwise")
            with _plain_file(part, "rw").begin() as writer:
                rows = _copy(reader, writer, found)
        part.rename(file)
        _sync(file.parent)
    finally:
        part.unlink(missing_ok=True)
    return rows


def restore(file: Path, found: str, target: Backend) -> dict[str, int]:
    """Fills a new database from a backup in the format `found`, in one transaction."""
    with (
        target.refusing(f"cannot restore to {target.place}"),
        _plain_file(file, "ro").connect() as reader,
        target.exclusive() as writer,
    ):
        if formats.stored(writer):
            raise invalid("", f"{target.place} is in use; restore to a new folder or database")
        return _copy(reader, writer, found)


def format_of(file: Path) -> str:
    """Refuses a file that is not a whole backup."""
    if not file.is_file():
        raise invalid("", f"there is no file {file}")
    try:
        with _plain_file(file, "ro").connect() as reader:
            whole = reader.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
            found = whole and formats.stored(reader)
    except sa.exc.DBAPIError:
        found = None
    if not found:
        raise invalid("", f"{file} is damaged, or is not a backup of Palletwise")
    return found


def _copy(reader: sa.Connection, writer: sa.Connection, found: str) -> dict[str, int]:
    """In the data's own format, so that a new program can back up what it is about to migrate."""
    formats.migrate(writer, found)
    rows = {}
    for table in _tables(found):
        rows[table.name] = 0
        result = reader.execute(sa.select(table).execution_options(yield_per=ROWS_PER_STEP))
        for step in result.mappings().partitions():
            writer.execute(table.insert(), list(map(dict, step)))
            rows[table.name] += len(step)
    return rows


def _tables(found: str) -> list[sa.Table]:
    """The tables of a format. A database may hold others, which are not ours to copy."""
    metadata = sa.MetaData()

    @sa.event.listens_for(metadata, "column_reflect")
    def for_any_database(
        _: object, __: object, column: dict[str, sa.types.TypeEngine[object]]
    ) -> None:
        column["type"] = column["type"].as_generic()

    with closing(sqlite3.connect(":memory:")) as memory:
        engine = sa.create_engine("sqlite://", creator=lambda: memory)
        with engine.begin() as connection:
            formats.migrate(connection, found)
            metadata.reflect(connection)
    return [table for table in metadata.sorted_tables if table.name != formats.VERSION_TABLE]


def _plain_file(file: Path, mode: str) -> sa.Engine:
    """Without a write-ahead log, so that the one file is all there is."""
    uri = f"{sqlite_uri(file.resolve())}?mode={mode}"
    return sa.create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(uri, uri=True), poolclass=sa.NullPool
    )


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so that of a Windows UNC path goes into the path."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"


def _sync(folder: Path) -> None:
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
