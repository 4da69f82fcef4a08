"""The SQL behind a service's sites."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from palletwise.store.database import Database
from palletwise.store.schema import archive, journal, records, sites
from palletwise.store.state import State

ROWS_PER_READ = 100


class Receipt(NamedTuple):
    """What is kept of a request, to know it again and repeat its answer."""

    request_id: str
    fingerprint: bytes
    response: bytes


class Head(NamedTuple):
    """Where a site's journal stands."""

    exists: bool
    scratch: bool
    history_start: int
    sequence: int
    time_ns: int


def _keyed(table: sa.Table, *columns: str) -> sa.ColumnElement[bool]:
    return sa.and_(*(table.c[name] == sa.bindparam(name) for name in ("site", *columns)))


class Journal:
    def __init__(self, database: Database, service: str) -> None:
        database.claim(service)
        self._database, self._prefix = database, f"{service}/"
        sql = database.compile
        self._receipt = sql(
            sa.select(journal.c.fingerprint, journal.c.response).where(
                _keyed(journal, "request_id")
            )
        )
        self._append = sql(journal.insert())
        self._put = sql(database.upsert(records))
        self._remove = sql(records.delete().where(_keyed(records, "kind", "key")))
        self._archive = sql(database.upsert(archive))
        self._create = sql(sites.insert())
        self._clear = [sql(t.delete().where(_keyed(t))) for t in (sites, records, archive)]
        self._forget = sql(
            journal.delete().where(
                _keyed(journal), journal.c.first_sequence < sa.bindparam("first_sequence")
            )
        )

    def names(self) -> list[str]:
        with self._database.reading() as connection:
            keys = connection.scalars(sa.select(sites.c.site)).all()
        return [key.removeprefix(self._prefix) for key in keys if key.startswith(self._prefix)]

    def head(self, name: str) -> Head:
        """A deleted site keeps its last entry, so that its numbers are never given again."""
        key = {"site": self._prefix + name}
        newest = sa.select(journal.c.last_sequence, journal.c.time_ns).where(_keyed(journal))
        newest = newest.order_by(journal.c.first_sequence.desc()).limit(1)
        with self._database.reading() as connection:
            site = connection.execute(sa.select(sites).where(_keyed(sites)), key).first()
            sequence, time_ns = connection.execute(newest, key).first() or (0, 0)
        if site is None:
            return Head(False, False, sequence, sequence, 0)
        return Head(True, site.scratch, site.history_start, sequence, time_ns)

    def records(self, name: str) -> dict[str, dict[str, bytes]]:
        query = sa.select(records.c.kind, records.c.key, records.c.body).where(_keyed(records))
        by_kind: dict[str, dict[str, bytes]] = defaultdict(dict)
        with self._database.reading() as connection:
            for kind, key, body in connection.execute(query, {"site": self._prefix + name}).all():
                by_kind[kind][key] = body
        return by_kind

    def archived(self, name: str, kind: str, key: str) -> bytes | None:
        query = sa.select(archive.c.body).where(_keyed(archive, "kind", "key"))
        with self._database.reading() as connection:
            where = {"site": self._prefix + name, "kind": kind, "key": key}
            body: bytes | None = connection.scalar(query, where)
        return body

    def receipt(self, name: str, request_id: str) -> Receipt | None:
        with self._database.writing() as cursor:
            cursor.execute(self._receipt, {"site": self._prefix + name, "request_id": request_id})
            row = cursor.fetchone()
        return None if row is None else Receipt(request_id, *row)

    def commit(self, state: State, receipt: Receipt | None, create: bool, delete: bool) -> None:
        """Stores a state's edits, all or none."""
        site = self._prefix + state.name
        request_id, fingerprint, response = receipt or (None, None, None)
        entry = {
            "site": site,
            "first_sequence": state.committed_sequence + 1,
            "last_sequence": state.sequence,
            "time_ns": state.now_ns,
            "request_id": request_id,
            "fingerprint": fingerprint,
            "response": response,
            "changes": state.pending.SerializeToString(),
        }

        with self._database.writing() as cursor:

            def write(sql: str, kind: str, bodies: Iterable[tuple[str, bytes | None]]) -> None:
                shared = {"site": site, "kind": kind, "time_ns": state.now_ns}
                # Made as the driver takes them, since a load can have a million.
                rows: Any = ({**shared, "key": key, "body": body} for key, body in bodies)
                cursor.executemany(sql, rows)

            cursor.execute(self._append, entry)
            for touched in state.touched:
                write(self._put, touched.kind, (e for e in touched.edits() if e[1] is not None))
                if gone := [edit for edit in touched.edits() if edit[1] is None]:
                    write(self._remove, touched.kind, gone)
                if touched.archived:
                    write(self._archive, touched.kind, touched.archived.items())
            if create:
                start = state.committed_sequence
                site_row = {"site": site, "scratch": state.scratch, "history_start": start}
                cursor.execute(self._create, site_row)
            if delete:
                for sql in (*self._clear, self._forget):
                    cursor.execute(sql, entry)

    def changes(self, name: str, after: int, until: int, newest_first: bool) -> Iterator[bytes]:
        """The change lists of the transactions that have a change in (after, until]."""
        mine, first = journal.c.site == self._prefix + name, journal.c.first_sequence
        with self._database.reading() as connection:
            start = sa.select(sa.func.max(first)).where(mine, first <= after + 1)
            low, high = connection.scalar(start) or 0, until
        query = sa.select(first, journal.c.changes).where(mine).limit(ROWS_PER_READ)
        query = query.order_by(first.desc() if newest_first else first)
        while low <= high:
            # No connection is held while the caller is busy, however slowly it reads.
            with self._database.reading() as connection:
                rows = connection.execute(query.where(first.between(low, high))).all()
            yield from (row.changes for row in rows)
            if len(rows) < ROWS_PER_READ:
                return
            if newest_first:
                high = rows[-1].first_sequence - 1
            else:
                low = rows[-1].first_sequence + 1
