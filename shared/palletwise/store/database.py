"""The connection to the database, its format, and who may write to it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
import structlog
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine.interfaces import DBAPICursor

from palletwise.runtime.errors import Reason, Refusal, invalid

FILE_NAME = "palletwise.sqlite"

log = structlog.get_logger()


class Database:
    """Short writes go through one connection, and reads through a pool beside it."""

    def __init__(self, url: str | sa.URL) -> None:
        self.engine = _engine(url)
        self._path = Path(str(self.engine.url.database))
        self._errors = sa.exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error
        self._claims: list[BaseFileLock] = []
        self._writing = threading.Lock()
        try:
            with FileLock(f"{self._path}.migration.lock"):
                self._migrate()
        except (OSError, *self._errors) as error:
            raise _unavailable(error, f"cannot open {self._path}") from None
        self._writer = self.engine.raw_connection()

    @classmethod
    def in_folder(cls, folder: Path) -> "Database":
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise invalid("--data-dir", f"cannot make {folder}: {error.strerror}") from None
        return cls(sa.URL.create("sqlite", database=str(folder / FILE_NAME)))

    def claim(self, service: str) -> None:
        """Makes this process the owner of a service's sites, until it closes or dies."""
        lock = FileLock(f"{self._path}.{service}.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            message = f"another process already serves {service} from {self._path}"
            raise Refusal(Reason.OWNED_ELSEWHERE, message) from None
        self._claims.append(lock)

    def compile(self, statement: sa.ClauseElement) -> str:
        """SQL for `writing`, with named parameters."""
        return str(statement.compile(self.engine))

    def insert_new(self, table: sa.Table) -> sa.Insert:
        """An insert that does nothing if a unique column has the value already."""
        dialect: Any = sqlite if self.engine.name == "sqlite" else postgresql
        insert: sa.Insert = dialect.insert(table).on_conflict_do_nothing()
        return insert

    def upsert(self, table: sa.Table) -> sa.Insert:
        """An insert that replaces the row with the same key."""
        dialect: Any = sqlite if self.engine.name == "sqlite" else postgresql
        insert = dialect.insert(table)
        rest = {c.name: insert.excluded[c.name] for c in table.columns if not c.primary_key}
        upsert: sa.Insert = insert.on_conflict_do_update(
            index_elements=table.primary_key, set_=rest
        )
        return upsert

    @contextmanager
    def writing(self) -> Iterator[DBAPICursor]:
        """One transaction, which is on disk when the block ends.

        It hands out the driver's cursor, for statements compiled once: executing them through
        SQLAlchemy would take longer than deciding a putaway does.
        """
        with self._writing:
            try:
                yield self._writer.cursor()
                self._writer.commit()
            except self._errors as error:
                self._writer.rollback()
                raise _unavailable(error, "the database failed") from None
            except BaseException:
                self._writer.rollback()
                raise

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except self._errors as error:
            raise _unavailable(error, "the database failed") from None

    def close(self) -> None:
        with self._writing:
            self._writer.close()
        self.engine.dispose()
        for lock in self._claims:
            lock.release()

    def _migrate(self) -> None:
        config = Config()
        config.set_main_option("script_location", "palletwise.store:migrations")
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        with self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # sqlite3 starts none for DDL
            found = MigrationContext.configure(connection).get_current_revision()
            if found and found not in known:
                message = f"the data is in format {found}, which needs a newer Palletwise"
                raise Refusal(Reason.STORE_UNAVAILABLE, message)
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def _engine(url: str | sa.URL) -> sa.Engine:
    try:
        url = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        raise invalid("--database", "is not a database URL") from None
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise invalid("--database", "must name a SQLite file, as sqlite:///FILE")
    engine = sa.create_engine(url, paramstyle="named", connect_args={"timeout": 30})

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: Any, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 16777216")  # shrink after a large load

    return engine


def _unavailable(error: BaseException, what: str) -> Refusal:
    cause = str(getattr(error, "orig", None) or error)
    log.warning("database error", cause=cause)
    return Refusal(Reason.STORE_UNAVAILABLE, f"{what}: {cause}")
