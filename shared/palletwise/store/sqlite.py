"""The store as a file, which the processes of one machine can share."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import sqlalchemy as sa
from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy.dialects import sqlite

from palletwise.store.backend import Backend

if sys.platform != "win32":
    import fcntl


class SQLite(Backend):
    release_s = 0

    def __init__(self, path: Path) -> None:
        self.path, self.place = path, str(path)
        self._claims: list[BaseFileLock] = []
        self._turns: IO[bytes] | None = None
        self.engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(path)),
            paramstyle="named",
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
        name = f"{self.path}.write.lock"
        if sys.platform == "win32":  # it has no lock that waits in a queue
            with FileLock(name).acquire(poll_interval=0.001):
                yield
            return
        self._turns = self._turns or Path(name).open("ab")  # noqa: SIM115
        fcntl.flock(self._turns, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.flock(self._turns, fcntl.LOCK_UN)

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

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path.parent).free

    def close(self) -> None:
        super().close()
        if self._turns:
            self._turns.close()


def _make_durable(connection: Any, _: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # on macOS, fsync leaves data in the drive's cache
    connection.execute("PRAGMA journal_size_limit = 16777216")  # shrink after a large load
