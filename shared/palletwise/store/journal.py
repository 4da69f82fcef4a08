"""The SQL behind a service's sites."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import sqlalchemy as sa

from palletwise.runtime.errors import Reason, Refusal
from palletwise.store.database import Database
from palletwise.store.pruner import ROWS_PER_STEP
from palletwise.store.schema import archive, journal, records, sites
from palletwise.store.state import State, Step

CHANGES_PER_READ = 500


class Receipt(NamedTuple):
    """What is kept of a request, to know it again and repeat its answer."""

    request_id: str
    fingerprint: bytes
    response: bytes


class Entry(NamedTuple):
    """A row of the journal."""

    step: Step
    receipt: Receipt | None


class Head(NamedTuple):
    """Where a site's journal stands."""

    exists: bool
    scratch: bool
    history_start: int
    sequence: int
    time_ns: int


def _keyed(table: sa.Table, *columns: str) -> sa.ColumnElement[bool]:
    return sa.and_(*(table.c[name] == sa.bindparam(name) for name in ("site", *columns)))


def _journal_row(site: str, step: Step, receipt: Receipt | None) -> dict[str, object]:
    request_id, fingerprint, response = receipt or (None, None, None)
    return {
        "site": site,
        "first_sequence": step.first_sequence,
        "last_sequence": step.last_sequence,
        "time_ns": step.time_ns,
        "request_id": request_id,
        "fingerprint": fingerprint,
        "response": response,
        "changes": step.change_list.SerializeToString(),
    }


class Journal:
    def __init__(self, database: Database, service: str) -> None:
        database.claim(service)
        self._database, self._prefix = database, f"{service}/"
        self.term = database.term
        sql, value = database.compile, sa.bindparam
        self._receipt = sql(
            sa.select(journal.c.fingerprint, journal.c.response).where(
                _keyed(journal, "request_id")
            )
        )
        self._records = sql(
            sa.select(records.c.kind, records.c.key, records.c.body).where(_keyed(records))
        )
        self._append = sql(journal.insert())
        self._put = sql(database.upsert(records))
        self._remove = sql(records.delete().where(_keyed(records, "kind", "key")))
        self._archive = sql(database.upsert(archive))
        self._create = sql(sites.insert())
        self._clear = [sql(t.delete().where(_keyed(t))) for t in (sites, records, archive)]
        self._forget = sql(
            journal.delete().where(
                _keyed(journal), journal.c.first_sequence < value("first_sequence")
            )
        )
        behind = sites.c.site == value("name"), sites.c.history_start < value("start")
        self._move_start = sql(sites.update().where(*behind).values(history_start=value("start")))
        self._forget_archived = sql(
            archive.delete().where(_keyed(archive, "kind", "key", "time_ns"))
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
        by_kind: dict[str, dict[str, bytes]] = defaultdict(dict)
        with self._database.reading() as connection:
            cursor = connection.connection.cursor()  # SQLAlchemy's rows would slow the start
            cursor.execute(self._records, {"site": self._prefix + name})
            for kind, key, body in cursor.fetchall():
                by_kind[kind][key] = body
        return by_kind

    def archived(self, name: str, kind: str, key: str) -> bytes | None:
        if "\0" in key:  # PostgreSQL's text cannot hold it
            return None
        query = sa.select(archive.c.body).where(_keyed(archive, "kind", "key"))
        with self._database.reading() as connection:
            where = {"site": self._prefix + name, "kind": kind, "key": key}
            body: bytes | None = connection.scalar(query, where)
        return body

    def receipt(self, name: str, request_id: str) -> Receipt | None:
        where = {"site": self._prefix + name, "request_id": request_id}
        row = self._database.look_up(self._receipt, where)
        return None if row is None else Receipt(request_id, *row)

    def commit(
        self, state: State, term: int, entries: Sequence[Entry], create: bool, delete: bool
    ) -> None:
        """Stores a state's last steps, all or none, if the term of their decisions still lasts."""
        site, steps = self._prefix + state.name, [entry.step for entry in entries]
        rows = [_journal_row(site, *entry) for entry in entries]

        # Made as the driver takes them, since a load can have a million.
        def edits(gone: bool) -> Iterator[dict[str, object]]:
            for step in steps:
                for touched, keys in step.before.items():
                    for key, body in touched.edits(keys):
                        if (body is None) == gone:
                            yield {"site": site, "kind": touched.kind, "key": key, "body": body}

        archived = [
            {"site": site, "kind": kind, "key": key, "time_ns": step.time_ns, "body": body}
            for step in steps
            for kind, bodies in step.archived.items()
            for key, body in bodies.items()
        ]
        with self._database.writing(term) as cursor:
            write: Any = cursor.executemany
            write(self._append, rows)
            write(self._put, edits(gone=False))
            if gone := list(edits(gone=True)):
                write(self._remove, gone)
            if archived:
                write(self._archive, archived)
            if create:
                start = steps[0].first_sequence - 1
                site_row = {"site": site, "scratch": state.scratch, "history_start": start}
                cursor.execute(self._create, site_row)
            if delete:
                for sql in (*self._clear, self._forget):
                    cursor.execute(sql, rows[-1])

    def changes(self, name: str, after: int, until: int, newest_first: bool) -> Iterator[bytes]:
        """The change lists of the transactions that have a change in (after, until]."""
        mine, first = journal.c.site == self._prefix + name, journal.c.first_sequence
        low, high = after + 1, until
        while low <= high:
            start = max(low, high - CHANGES_PER_READ + 1) if newest_first else low
            end = min(high, start + CHANGES_PER_READ - 1)
            holds_start = sa.select(sa.func.max(first)).where(mine, first <= start)
            query = sa.select(first, journal.c.last_sequence, journal.c.changes).order_by(first)
            query = query.where(mine, first.between(holds_start.scalar_subquery(), end))
            # No connection is held while the caller is busy, however slowly it reads.
            with self._database.reading() as connection:
                rows = connection.execute(query).all()
            if not rows:
                message = f"change {start} was removed before it could be read"
                raise Refusal(Reason.HISTORY_GONE, message)
            if newest_first:
                high = rows[0].first_sequence - 1
                rows = rows[::-1]
            else:
                low = rows[-1].last_sequence + 1
            yield from (row.changes for row in rows)

    def old_until(self, name: str, before_ns: int) -> int | None:
        """The last change of the first few transactions before a time. Never the newest one's."""
        query = sa.select(journal.c.last_sequence, journal.c.time_ns).where(_keyed(journal))
        query = query.order_by(journal.c.first_sequence).limit(ROWS_PER_STEP + 1)
        with self._database.reading() as connection:
            rows = connection.execute(query, {"site": self._prefix + name}).all()
        old = list(takewhile(lambda row: row.time_ns < before_ns, rows[:-1]))
        return old[-1].last_sequence if old else None

    def forget(self, name: str, until: int) -> None:
        """Removes the transactions up to a change, and with them their request ids."""
        site = self._prefix + name
        with self._database.writing() as cursor:
            cursor.execute(self._forget, {"site": site, "first_sequence": until + 1})
            cursor.execute(self._move_start, {"name": site, "start": until})

    def forget_archived(self, name: str, before_ns: int) -> bool:
        """Removes a few records that ended before a time. False if there are none."""
        query = sa.select(*archive.primary_key, archive.c.time_ns).limit(ROWS_PER_STEP)
        query = query.where(archive.c.site == self._prefix + name, archive.c.time_ns < before_ns)
        with self._database.reading() as connection:
            rows = [row._asdict() for row in connection.execute(query)]
        if rows:
            with self._database.writing() as cursor:
                cursor.executemany(self._forget_archived, rows)
        return bool(rows)
