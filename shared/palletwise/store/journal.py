"""The SQL behind a service's sites."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, repeat, takewhile
from typing import Any, NamedTuple

import sqlalchemy as sa

from palletwise.runtime.columns import ROWS_PER_PART
from palletwise.runtime.errors import Reason, Refusal
from palletwise.store import remains
from palletwise.store.database import Database
from palletwise.store.pruner import ROWS_PER_STEP
from palletwise.store.receipts import Receipt
from palletwise.store.schema import archive, journal, records, sites
from palletwise.store.state import State, Step

CHANGES_PER_READ = 500
RECORDS_PER_READ = 2_000
RECEIPTS_PER_QUERY = 8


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


def _receipts(count: int) -> sa.ClauseElement:
    """Not with IN, for which PostgreSQL may read the site's whole journal."""
    one = sa.select(*(journal.c[name] for name in Receipt._fields))
    return sa.union_all(*[one.where(_keyed(journal, "request_id"))] * count)


def _journal_row(site: str, step: Step, receipt: Receipt | None) -> tuple[object, ...]:
    when = step.first_sequence, step.last_sequence, step.time_ns
    return site, *when, *(receipt or (None, None, None)), step.change_list.SerializeToString()


class Journal:
    def __init__(self, database: Database, service: str) -> None:
        database.claim(service)
        self._database, self._prefix = database, f"{service}/"
        self.term = database.term
        sql, value = database.compile, sa.bindparam
        self._receipts = {n + 1: sql(_receipts(n + 1)) for n in range(RECEIPTS_PER_QUERY)}
        self._records = sql(sa.select(records.c.key, records.c.body).where(_keyed(records, "kind")))
        self._append = sql(journal.insert())
        self._put = sql(database.upsert(records))
        self._remove = sql(records.delete().where(_keyed(records, "kind", "key")))
        self._archive = sql(database.upsert(archive))
        self._create = sql(sites.insert())
        self._delete = sql(sites.delete().where(_keyed(sites)))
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
            return self._names_in(connection.scalars(sa.select(sites.c.site)))

    def left_over(self) -> set[str]:
        """The names that have records and no site, as a load or a delete was broken off."""
        return set(self._names_in(remains.sites_with_records(self._database))) - set(self.names())

    def _names_in(self, keys: Iterable[str]) -> list[str]:
        """Of this service's sites."""
        return [key.removeprefix(self._prefix) for key in keys if key.startswith(self._prefix)]

    def sweep(self, name: str, term: int) -> None:
        """Only for a site that does not exist."""
        remains.sweep(self._database, term, self._prefix + name)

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

    def records(self, name: str, kind: str) -> dict[str, bytes]:
        found: dict[str, bytes] = {}
        with self._database.reading() as connection:
            cursor: Any = connection.connection.cursor()  # SQLAlchemy's rows would slow the start
            cursor.execute(self._records, (self._prefix + name, kind))
            while rows := cursor.fetchmany(RECORDS_PER_READ):
                found.update(rows)
        return found

    def archived(self, name: str, kind: str, key: str) -> bytes | None:
        if "\0" in key:  # PostgreSQL's text cannot hold it
            return None
        query = sa.select(archive.c.body).where(_keyed(archive, "kind", "key"))
        with self._database.reading() as connection:
            where = {"site": self._prefix + name, "kind": kind, "key": key}
            body: bytes | None = connection.scalar(query, where)
        return body

    def receipts(self, name: str, request_ids: Collection[str]) -> dict[str, Receipt | None]:
        found: dict[str, Receipt | None] = dict.fromkeys(request_ids)
        values = chain.from_iterable(zip(repeat(self._prefix + name), found))
        for row in self._database.look_up(self._receipts[len(found)], *values):
            receipt = Receipt(*row)
            found[receipt.request_id] = receipt
        return found

    def commit(self, name: str, term: int, entries: Sequence[Entry], delete: bool) -> None:
        """Stores a site's last steps, all or none, if the term of their decisions still lasts."""
        site = self._prefix + name
        rows, kept, gone, archived = [], [], [], []
        for step, receipt in entries:
            rows.append(_journal_row(site, step, receipt))
            for touched, keys in step.before.items():
                for key, body in touched.edits(keys):
                    if body is None:
                        gone.append((site, touched.kind, key))
                    else:
                        kept.append((site, touched.kind, key, body))
            for kind, bodies in step.archived.items():
                archived += [(site, kind, key, step.time_ns, body) for key, body in bodies.items()]
        with self._database.writing(term) as cursor:
            self._database.insert_rows(cursor, self._append, rows)
            if kept:
                self._database.insert_rows(cursor, self._put, kept)
            if gone:
                cursor.executemany(self._remove, gone)
            if archived:
                self._database.insert_rows(cursor, self._archive, archived)
            if delete:
                cursor.execute(self._delete, (site,))

    def create(self, state: State, term: int, entry: Entry, go_on: Callable[[], None]) -> None:
        """Stores a new site, in many short transactions, so that other sites need not wait.

        It exists once the last is committed. Before each, `go_on` may raise.
        """
        site = self._prefix + state.name
        assert not entry.step.archived
        for kind, of_kind in state.kinds.items():
            for keys, bodies in of_kind.parts():
                rows = list(zip(repeat(site), repeat(kind), keys, bodies))
                go_on()
                if len(rows) == ROWS_PER_PART:
                    self._database.require_spare_room()
                with self._database.writing(term) as cursor:
                    self._database.add_rows(cursor, records, rows)
        go_on()
        with self._database.writing(term) as cursor:
            cursor.execute(self._append, _journal_row(site, *entry))
            cursor.execute(self._create, (site, state.scratch, entry.step.first_sequence - 1))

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
            cursor.execute(self._forget, (site, until + 1))
            cursor.execute(self._move_start, (until, site, until))

    def forget_archived(self, name: str, before_ns: int) -> bool:
        """Removes a few records that ended before a time. False if there are none."""
        query = sa.select(*archive.primary_key, archive.c.time_ns).limit(ROWS_PER_STEP)
        query = query.where(archive.c.site == self._prefix + name, archive.c.time_ns < before_ns)
        with self._database.reading() as connection:
            rows = list(map(tuple, connection.execute(query)))
        if rows:
            with self._database.writing() as cursor:
                cursor.executemany(self._forget_archived, rows)
        return bool(rows)
