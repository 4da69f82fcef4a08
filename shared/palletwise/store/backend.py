"""What differs between SQLite and PostgreSQL."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import sqlalchemy as sa

from palletwise.runtime.errors import Reason, Refusal

Row = tuple[object, ...]  # values, in the order of their table's columns


class Backend(ABC):
    """A `writer` is a connection of the driver's own, outside the engine's pool."""

    engine: sa.Engine
    place: str  # for messages, so it holds no password
    release_s: float  # how long a dead process's claim may outlive it

    @abstractmethod
    def connect(self) -> Any:
        """A new writer."""

    @abstractmethod
    def claim(self, writer: Any, service: str) -> bool:
        """Takes a lock that one process can have, and that ends with the process."""

    @abstractmethod
    def release(self, writer: Any) -> None:
        """Gives up all claims."""

    @abstractmethod
    def turn(self, writer: Any) -> AbstractContextManager[None]:
        """Lasts from before a writer's transaction until that is committed or rolled back."""

    @abstractmethod
    def exclusive(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that may change the tables, while no other process does."""

    @abstractmethod
    def snapshot(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that sees one moment, and keeps no writer waiting."""

    @abstractmethod
    def insert(self, table: sa.Table) -> Any:
        """The dialect's insert, which knows ON CONFLICT."""

    def insert_rows(self, cursor: Any, sql: str, rows: Sequence[Row]) -> None:
        """Runs an insert of one row for each of these."""
        cursor.executemany(sql, rows)

    def add_rows(self, cursor: Any, table: sa.Table, rows: Sequence[Row]) -> None:
        """Inserts thousands of rows that are all new."""
        self.insert_rows(cursor, str(table.insert().compile(self.engine)), rows)

    def free_bytes(self) -> int | None:
        """The room on the database's disk, if that can be seen from here."""
        return None

    def reusable_bytes(self) -> int:
        """The room inside the database that removed rows have left."""
        return 0

    def close(self) -> None:
        self.engine.dispose()

    @property
    def errors(self) -> tuple[type[Exception], ...]:
        return sa.exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error, OSError

    @contextmanager
    def refusing(self, what: str) -> Iterator[None]:
        """Turns the driver's errors into refusals."""
        try:
            yield
        except self.errors as error:
            raise unavailable(error, what) from None


def unavailable(error: BaseException, what: str = "the database failed") -> Refusal:
    # The later lines of an error can quote a row.
    cause = str(getattr(error, "orig", None) or error).partition("\n")[0]
    return Refusal(Reason.STORE_UNAVAILABLE, f"{what}: {cause}")
