"""The store on a PostgreSQL server.

A claim is an advisory lock of the very session that commits. So a process that has lost its claim
has lost the means to commit, and whoever gets the claim next sees all that the last owner did.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql

from palletwise.runtime.errors import invalid
from palletwise.store.backend import Backend, Row

OLDEST_VERSION = 14  # the first with idle_session_timeout
SILENCE_S = 10  # after which the server ends a writer's session, and with it the claims

# libpq's settings, unless the URL has them. Its own defaults wait for ever, or for hours.
_CONNECTING = {
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 1,
    "keepalives_count": 5,
    "tcp_user_timeout": 10_000,
    "target_session_attrs": "read-write",
    "application_name": "palletwise",
}


class Postgres(Backend):
    release_s = 2

    def __init__(self, url: sa.URL, password: str | None) -> None:
        if "@" in (url.host or "") + (url.database or ""):  # the rest of a password
            raise invalid("--database", "is not a database URL; write an @ in a password as %40")
        self.place = f"PostgreSQL database {url.database or os.environ.get('PGDATABASE', '')!r}"
        settings = {name: value for name, value in _CONNECTING.items() if name not in url.query}
        try:
            self.engine = sa.create_engine(
                url.set(drivername="postgresql+psycopg", password=password or url.password),
                paramstyle="format",
                hide_parameters=True,
                pool_pre_ping=True,
                pool_size=4,
                max_overflow=4,
                pool_timeout=10,
                connect_args={**settings, "client_encoding": "utf8"},
            )
        except ImportError:
            raise invalid("--database", "PostgreSQL needs the extra `postgres` installed") from None
        except sa.exc.ArgumentError:
            raise invalid("--database", "is not a database URL") from None
        sa.event.listen(self.engine, "connect", _prepare)

    def connect(self) -> Any:
        pooled = self.engine.raw_connection()
        pooled.detach()
        writer: Any = pooled.dbapi_connection
        writer.autocommit = True  # a look-up then takes one round trip, and not three
        for setting in ("idle_session_timeout", "idle_in_transaction_session_timeout"):
            writer.execute(f"SET {setting} = '{SILENCE_S}s'")
        # These end the session if its machine dies in the middle of a statement.
        writer.execute("SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 1")
        writer.execute(f"SET tcp_keepalives_count = 5; SET tcp_user_timeout = '{SILENCE_S}s'")
        return writer

    def claim(self, writer: Any, service: str) -> bool:
        return bool(writer.execute(f"SELECT pg_try_advisory_lock({_key(service)})").fetchone()[0])

    def release(self, writer: Any) -> None:
        writer.execute("SELECT pg_advisory_unlock_all()")

    @contextmanager
    def turn(self, writer: Any) -> Iterator[None]:
        writer.execute("BEGIN ISOLATION LEVEL READ COMMITTED")
        yield

    @contextmanager
    def exclusive(self) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")  # a migration may be long
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_key('format')})")
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield connection

    def insert(self, table: sa.Table) -> Any:
        return postgresql.insert(table)

    def add_rows(self, cursor: Any, table: sa.Table, rows: Sequence[Row]) -> None:
        columns = ", ".join(f'"{name}"' for name in table.columns.keys())  # noqa: SIM118
        with cursor.copy(f"COPY {table.name} ({columns}) FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([it.type.compile(self.engine.dialect).lower() for it in table.columns])
            for row in rows:
                copy.write_row(row)


def _prepare(connection: Any, _: object) -> None:
    if connection.info.server_version < OLDEST_VERSION * 10_000:
        raise invalid("--database", f"needs PostgreSQL {OLDEST_VERSION} or later")
    if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
        raise invalid("--database", f"needs the encoding UTF8, and has {encoding}")
    # "off" would acknowledge what a crash can lose. Every other value is the operator's choice.
    if connection.execute("SHOW synchronous_commit").fetchone() == ("off",):
        connection.execute("SET synchronous_commit = on")
    connection.execute("SET lock_timeout = '10s'")
    connection.commit()


def _key(name: str) -> int:
    """Advisory locks are numbered within a database. All versions must agree on the numbers."""
    return int.from_bytes(blake2b(f"palletwise/{name}".encode(), digest_size=7).digest())
