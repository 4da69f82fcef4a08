"""The store as a file, which the processes of one machine can share."""

import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from typing import IO, Any

import sqlalchemy as sa
from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy.dialects import sqlite

from palletwise.store.backend import Backend, Row

if sys.platform != "win32":
    import fcntl

ROWS_PER_INSERT = 16
# A checkpoint holds its commit up. With this many pages, fewer than one putaway in 500 meets one.
CHECKPOINT_PAGES = 4_000


class SQLite(Backend):
    release_s = 0

    def __init__(self, path: Path) -> None:
        self.path, self.place = path, str(path)
        self._claims: list[BaseFileLock] = []
        self._turns: IO[bytes] | None = None
        self._polled = FileLock(f"{path}.write.lock")
        self.engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(path)),
            hide_parameters=True,
            connect_args={"timeout": 10},
        )
        sa.event.listen(self.engine, "connect", _make_durable)

    def connect(self) -> Any:
        pooled = self.engine.raw_connection()
        pooled.detach()
        return pooled.dbapi_connection

    def claim(self, writer: Any, service: str) -> bool:
        lock = FileLock(f"{self.path}.{service}.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return False
        self._claims.append(lock)
        return True

    def release(self, writer: Any) -> None:
        while self._claims:
            self._claims.pop().release()

    @contextmanager
    def turn(self, writer: Any) -> Iterator[None]:
        """Processes queue for their turn, and the checkpoint after a commit is part of it.

        SQLite's own lock is polled, with sleeps of up to 100 ms. And before version 3.51.3, a
        write during another connection's checkpoint can corrupt the file (the WAL-reset bug).
        """
        if sys.platform == "win32":  # it has no lock that waits in a queue
            with self._polled.acquire(poll_interval=0.001):
                yield
            return
        self._turns = turns = self._turns or Path(self._polled.lock_file).open("ab")  # noqa: SIM115
        fcntl.flock(turns, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.flock(turns, fcntl.LOCK_UN)

    @contextmanager
    def exclusive(self) -> Iterator[sa.Connection]:
        with self.turn(None), self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # sqlite3 starts none for DDL
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    def insert(self, table: sa.Table) -> Any:
        return sqlite.insert(table)

    def insert_rows(self, cursor: Any, sql: str, rows: Sequence[Row]) -> None:
        """Several in a statement, as the driver gives up the interpreter for each statement."""
        for start in range(0, len(rows), ROWS_PER_INSERT):
            part = rows[start : start + ROWS_PER_INSERT]
            cursor.execute(_for_rows(sql, len(part)), list(chain.from_iterable(part)))

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path.parent).free

    def reusable_bytes(self) -> int:
        query = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"
        with self.engine.connect() as connection:
            return int(connection.exec_driver_sql(query).scalar_one())

    def close(self) -> None:
        super().close()
        if self._turns:
            self._turns.close()


@cache
def _for_rows(insert: str, count: int) -> str:
    return re.sub(r"(?<=VALUES )\([?, ]+\)", lambda row: ", ".join([row[0]] * count), insert)


def _make_durable(connection: Any, _: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # on macOS, fsync leaves data in the drive's cache
    connection.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}")
    connection.execute("PRAGMA journal_size_limit = 33554432")  # shrink after a large load
