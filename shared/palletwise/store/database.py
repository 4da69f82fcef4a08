"""The connection to the database: who may write, and how it comes back after a failure."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep
from typing import Any

import sqlalchemy as sa
import structlog
from sqlalchemy.engine.interfaces import DBAPICursor

from palletwise.runtime.errors import Reason, Refusal
from palletwise.store import formats
from palletwise.store.backend import unavailable
from palletwise.store.metrics import StoreMetrics
from palletwise.store.places import backend_at
from palletwise.store.pruner import Pruner
from palletwise.store.schema import archive

BEAT_S = 0.25
STALL_S = 20.0
TRIAL_BYTES = 64 << 10
SPARE_BYTES = 64 << 20  # for SQLite's log, and to copy that into the database

log = structlog.get_logger()


class Database:
    """Short writes go through one connection, the writer, and reads through a pool beside it.

    A thread keeps checking the writer. Once that is lost, calls are refused at once until the
    thread has a new one with all the claims. That begins a new *term*: others may have written.
    `place` is a folder or a URL. A `standby` waits for the claims that another process has.
    """

    def __init__(
        self,
        place: Path | str,
        *,
        password: str | None = None,
        standby: bool = False,
        keep_days: float = 0,
    ) -> None:
        self._backend = backend = backend_at(place, password)
        self.engine, self._standby = backend.engine, standby
        self.insert_rows, self.add_rows = backend.insert_rows, backend.add_rows
        with ExitStack() as undo, backend.refusing(f"cannot open {backend.place}"):
            undo.callback(backend.close)
            with backend.exclusive() as connection:
                formats.migrate(connection)
            self._writer: Any = backend.connect()
            undo.pop_all()
        self._errors = backend.errors
        self._lock = threading.Lock()  # of the writer
        self._held_since: float | None = None
        self._claims: set[str] = set()
        self._term = 1
        self._away: Refusal | None = None  # why nothing can be done
        self._unwritable = False
        self.metrics = StoreMetrics(self.healthy, self.standing_by, backend.free_bytes)
        self.pruner = Pruner(keep_days)
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="store-keeper", daemon=True)
        self._keeper.start()

    def claim(self, service: str) -> None:
        """Makes this process the owner of a service's sites, until it ends or is cut off."""
        patience = monotonic() + (0 if self._standby else self._backend.release_s)
        with self._lock, self._backend.refusing("the database failed"):
            while not self._away and not self._backend.claim(self._writer, service):
                if monotonic() < patience:
                    sleep(BEAT_S)
                elif self._standby:
                    self._stand_by(service)
                else:
                    raise self._owned_elsewhere(service, "Give --standby to wait for it to end")
            self._claims.add(service)

    def term(self) -> int:
        """The number of the present term. Refuses if there is none."""
        if away := self._away:
            raise Refusal(away.reason, away.message)
        if self._stalled():
            raise Refusal(Reason.STORE_UNAVAILABLE, "the database does not answer")
        return self._term

    def healthy(self) -> bool:
        return not (self._away or self._unwritable or self._stalled())

    def standing_by(self) -> bool:
        return (away := self._away) is not None and away.reason is Reason.OWNED_ELSEWHERE

    def require_spare_room(self) -> None:
        """Before a step of a long write. On a disk that it had filled, nothing could remove it."""
        with self._backend.refusing("the database failed"):
            free = self._backend.free_bytes()
            if free is None or free >= SPARE_BYTES:
                return
            if free + self._backend.reusable_bytes() >= SPARE_BYTES:
                return
        message = f"the database's disk has only {free >> 20} MiB free, which is too little"
        raise Refusal(Reason.STORE_UNAVAILABLE, f"{message} for this site")

    def compile(self, statement: sa.ClauseElement) -> str:
        """SQL for `writing` and `look_up`. It takes its values in the order that it names them.

        Values are not passed by name, as SQLite's driver gives up the interpreter for each name.
        """
        return str(statement.compile(self.engine))

    def insert_new(self, table: sa.Table) -> sa.Insert:
        """An insert that does nothing if a unique column has the value already."""
        insert: sa.Insert = self._backend.insert(table).on_conflict_do_nothing()
        return insert

    def upsert(self, table: sa.Table) -> sa.Insert:
        """An insert that replaces the row with the same key."""
        insert = self._backend.insert(table)
        rest = {c.name: insert.excluded[c.name] for c in table.columns if not c.primary_key}
        upsert: sa.Insert = insert.on_conflict_do_update(
            index_elements=table.primary_key, set_=rest
        )
        return upsert

    @contextmanager
    def writing(self, term: int | None = None) -> Iterator[DBAPICursor]:
        """One transaction, which is on disk when the block ends. Refused if `term` is over.

        It hands out the driver's cursor, for statements compiled once: executing them through
        SQLAlchemy would take longer than deciding a putaway does.
        """
        with self._holding(term) as writer, self._backend.turn(writer):
            start = monotonic()
            try:
                yield writer.cursor()
                writer.commit()
            except BaseException:
                with suppress(*self._errors):
                    writer.rollback()
                raise
            self.metrics.commits.observe(monotonic() - start)

    def look_up(self, sql: str, *values: object) -> Any:
        """The rows of a quick query. It is on a call's path, so uses the writer."""
        with self._holding(None) as writer:
            return writer.execute(sql, values).fetchall()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        self.term()
        try:
            with self._backend.refusing("the database failed"), self.engine.connect() as connection:
                yield connection
        except sa.exc.TimeoutError:
            raise Refusal(Reason.BUSY, "too many calls are reading the database") from None

    def close(self) -> None:
        self._closing.set()
        self.pruner.close()
        self._keeper.join()
        with self._lock:
            self._away = Refusal(Reason.STOPPING, "the server is stopping")
            self._disconnect()
        self._backend.close()

    def _stalled(self) -> bool:
        return (since := self._held_since) is not None and monotonic() - since > STALL_S

    @contextmanager
    def _holding(self, term: int | None) -> Iterator[Any]:
        """The writer, for this thread alone."""
        self.term()
        while not self._lock.acquire(timeout=1):
            self.term()
        try:
            if term not in (self.term(), None):
                message = "the connection to the database was lost for a moment"
                raise Refusal(Reason.STORE_UNAVAILABLE, message)
            self._held_since = monotonic()
            yield self._writer
        except self._errors as error:
            raise self._failed(error) from None
        finally:
            self._let_go()

    def _let_go(self) -> None:
        if self._stalled():  # calls were refused, as between any two terms
            self._term += 1
        self._held_since = None
        self._lock.release()

    def _failed(self, error: Exception) -> Refusal:
        refusal = unavailable(error)
        self.metrics.failures.inc()
        if getattr(self._writer, "closed", False):
            self._lose(refusal)
        elif not self._unwritable:
            self._unwritable = True
            log.error("cannot write to the database", cause=refusal.message)
        return refusal

    def _keep(self) -> None:
        while not self._closing.wait(BEAT_S):
            self._lock.acquire()
            self._held_since = monotonic()
            try:
                self._beat()
            except Refusal as refusal:
                self._lose(refusal)
            except Exception as error:
                self._lose(unavailable(error))
            finally:
                self._let_go()
            if self._unwritable:
                with suppress(Refusal):
                    self._try_writing()

    def _beat(self) -> None:
        """Shows the database that this process lives, and gets back whatever was lost."""
        self._writer = self._writer or self._backend.connect()
        query = f"SELECT version_num FROM {formats.VERSION_TABLE}"
        [(found,)] = self._writer.execute(query).fetchall()
        if found != formats.known()[0]:
            raise formats.unknown(found)
        if self._away:
            # In one order, so that of two standbys one gets all.
            for service in sorted(self._claims):
                if not self._backend.claim(self._writer, service):
                    self._stand_by(service)
                    return
            self._term += 1
            self._away = None
            log.warning("the database is available", owner_of=sorted(self._claims))

    def _try_writing(self) -> None:
        """A server that is known to be ill gets no calls, so it must find out by itself."""
        row = "", "trial", "", 0, os.urandom(TRIAL_BYTES)
        removal = archive.delete().where(archive.c.site == sa.bindparam("site"))
        for statement, values in ((self.upsert(archive), row), (removal, row[:1])):
            with self.writing() as cursor:
                cursor.execute(self.compile(statement), values)
        self._unwritable = False
        log.warning("the database can be written to again")

    def _stand_by(self, service: str) -> None:
        if not self.standing_by():
            log.warning("standing by", service=service)
        self._away = self._owned_elsewhere(service, "This one stands by")
        self._backend.release(self._writer)

    def _owned_elsewhere(self, service: str, advice: str) -> Refusal:
        message = f"another process already serves {service} from {self._backend.place}. {advice}"
        return Refusal(Reason.OWNED_ELSEWHERE, message)

    def _lose(self, why: Refusal) -> None:
        if not self._away or self._away.message != why.message:
            log.error("the database cannot be reached", cause=why.message)
        self._away = why
        self._disconnect()

    def _disconnect(self) -> None:
        if writer := self._writer:
            self._writer = None
            with suppress(*self._errors):
                self._backend.release(writer)
            with suppress(*self._errors):
                writer.close()
