"""All the sites of one service."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any, Generic, TypeVar

import structlog
from google.protobuf.message import Message

from palletwise.runtime import checks
from palletwise.runtime.calls import Call, still_wanted
from palletwise.runtime.errors import Reason, Refusal, not_found
from palletwise.store.database import Database
from palletwise.store.journal import Journal
from palletwise.store.receipts import Request
from palletwise.store.site import LoadRequest, Site
from palletwise.store.state import State

TICK_S = 0.25
SWEEP_S = 5
SCRATCH_IDLE_S = 3_600
CHANGES_PER_MESSAGE = 500
MAX_SITES = 10_000

S = TypeVar("S", bound=State)
M = TypeVar("M", bound=Message)
T = TypeVar("T")

log = structlog.get_logger()


class Sites(Generic[S]):
    """Loads the sites, hands each to one call at a time, and keeps their clocks running.

    `on_commit` gets a site's state and the changes that were just committed.
    """

    def __init__(
        self, database: Database, service: str, kind: type[S], on_commit: Callable[[S, Any], None]
    ) -> None:
        self._journal, self._kind, self._on_commit = Journal(database, service), kind, on_commit
        self._sites: dict[str, Site[S]] = {}
        self._term = 0  # the one in which the sites were last listed
        self._roster = threading.Lock()  # held to create or delete a site
        self._unswept: set[str] = set()  # names that may have rows and no site
        self._standing_by = database.standing_by
        database.pruner.add(self._prune)
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=work, name=f"{service}-{name}", daemon=True)
            for name, work in (("clock", self._tick), ("sweeper", self._sweep))
        ]

    def open(self) -> None:
        """Reads the sites. A standby does that when it takes over."""
        if not self._standing_by():
            self._take_over()
        for thread in self._threads:
            thread.start()

    def change(self, request: Request, call: Call, decide: Callable[[S], M]) -> M:
        return self._site(request.site).change(request, call, decide)

    def load(self, request: LoadRequest, call: Call, decide: Callable[[S], M]) -> M:
        """A change that creates the site if there is none."""
        with self._swept_afterwards(request.site) as site:
            return site.load(request, call, decide)

    def delete(self, request: Request, call: Call, decide: Callable[[S], M]) -> M:
        with self._swept_afterwards(request.site) as site:
            return site.delete(request, call, decide)

    @contextmanager
    def read(self, name: str, call: Call) -> Iterator[S]:
        """The state, to look at. Whatever is tried out on it is undone."""
        site = self._site(name)
        with site.lock:
            still_wanted(call)
            state = site.current(call)
            try:
                yield state
            finally:
                state.undo()

    def survey(self, look: Callable[[S], T], after: str = "") -> Iterator[T]:
        """Looks at each site in the order of their names, without touching the database.

        There are none while the database is away, as another process may be their owner.
        """
        try:
            if self._journal.term() != self._term:
                return
        except Refusal:
            return
        for name, site in sorted(self._sites.copy().items()):
            if name > after and site.exists:  # one that is being created keeps its lock long
                with site.lock:
                    seen = [look(site.state)] if site.exists else []
                yield from seen

    def page(self, size: int, token: str, look: Callable[[S], T]) -> tuple[list[T], str]:
        size = checks.page_size(size)
        term = self._take_over()
        found: list[T] = []
        for name, seen in self.survey(lambda state: (state.name, look(state)), token):
            if len(found) == size:
                return found, token
            found.append(seen)
            token = name
        if self._journal.term() != term:  # then the survey may have left sites out
            raise Refusal(
                Reason.STORE_UNAVAILABLE, "the connection to the database was lost for a moment"
            )
        return found, ""

    def history(self, name: str, until: int, newest_first: bool = False) -> Iterator[Any]:
        """Every change that is kept, up to a sequence number.

        While the caller has the iterator, the history starts where it did.
        """
        site = self._known(name)  # the caller may hold its lock, which comes after the roster's
        with site.lock:
            changes = self._changes(name, site.history_start, until, newest_first)
            site.readers[changes] = monotonic()
        return changes

    def watch(self, name: str, after: int | None, call: Call) -> Iterator[tuple[list[Any], int]]:
        """Batches of changes as they are committed, each with the number to resume after.

        They are read from the journal as the caller takes them, so a slow one costs no memory.
        """
        site = self._site(name)
        with site.lock:
            newest = site.current(call).sequence
            seen = newest if after is None else after or site.history_start
        if not site.history_start <= seen <= newest:
            message = f"only the changes from {site.history_start + 1} to {newest} are kept"
            if seen > newest:
                message = f"is {seen}, but the newest change is {newest}"
            raise Refusal(Reason.HISTORY_GONE, message, "after_sequence")
        yield [], seen
        while True:
            newest, batch = self._wait(site, seen, call), []
            for change in self._changes(name, seen, newest):
                batch.append(change)
                if len(batch) == CHANGES_PER_MESSAGE:
                    yield batch, change.sequence
                    batch = []
            if batch:
                yield batch, newest
            seen = newest

    def drain(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        self.drain()
        for thread in self._threads:
            if thread.is_alive():
                thread.join()

    def _wait(self, site: Site[S], seen: int, call: Call) -> int:
        with site.lock:
            while True:
                still_wanted(call)
                if self._stopping.is_set():
                    raise Refusal(Reason.STOPPING, "the server is stopping")
                site.verify()
                if not site.exists:
                    raise not_found("site", "site", site.name)
                if site.state.sequence > seen:
                    return site.state.sequence
                site.lock.wait(TICK_S)

    def _changes(
        self, name: str, after: int, until: int, newest_first: bool = False
    ) -> Iterator[Any]:
        for stored in self._journal.changes(name, after, until, newest_first):
            change_list: Any = self._kind.change_list.FromString(stored)
            for change in reversed(change_list.changes) if newest_first else change_list.changes:
                if change.sequence > after:
                    yield change

    def _open(self, name: str) -> Site[S]:
        return Site(name, self._journal, self._kind, self._on_commit)

    def _take_over(self) -> int:
        """Reads what has changed, at the start of each term. Returns the term."""
        if self._journal.term() != self._term:
            with self._roster:
                if (term := self._journal.term()) != self._term:
                    for name in {*self._journal.names(), *self._sites}:
                        site = self._sites[name] = self._sites.get(name) or self._open(name)
                        with site.lock:
                            site.verify()
                        if site.gone:
                            del self._sites[name]
                    self._unswept |= self._journal.left_over()
                    self._term = term
        return self._term

    def _prune(self, before_ns: int) -> bool:
        """A scratch site has a clock of its own, and soon goes as a whole."""
        live = [site for site in list(self._sites.values()) if not site.state.scratch]
        return any([site.prune(before_ns) for site in live])  # noqa: C419 - each gets its turn

    def _site(self, name: str) -> Site[S]:
        self._take_over()
        return self._known(name)

    def _known(self, name: str) -> Site[S]:
        if site := self._sites.get(name):
            return site
        checks.name(name, "site")
        raise not_found("site", "site", name, list(self._sites))

    @contextmanager
    def _present_or_not(self, name: str) -> Iterator[Site[S]]:
        checks.name(name, "site")
        self._take_over()
        with self._roster:
            site = self._sites.get(name)
            if site is None and len(self._sites) >= MAX_SITES:
                raise Refusal(Reason.TOO_LARGE, f"there are {MAX_SITES:,} sites, the limit", "site")
            if site is None or site.gone:
                site = self._sites[name] = self._open(name)
            with site.lock:
                try:
                    yield site
                finally:
                    if site.gone:
                        del self._sites[name]

    @contextmanager
    def _swept_afterwards(self, name: str) -> Iterator[Site[S]]:
        with self._present_or_not(name) as site:
            try:
                yield site
            finally:
                self._unswept.add(name)
                with suppress(Refusal):  # the call's outcome stands, and `_sweep` tries again
                    site.sweep()
                    self._unswept.remove(name)

    def _sweep(self) -> None:
        """In a thread of its own, as a large site takes seconds."""
        while not self._stopping.wait(SWEEP_S):
            for name in list(self._unswept):
                with _housekeeping(site=name), self._swept_afterwards(name):
                    pass

    def _tick(self) -> None:
        while not self._stopping.wait(TICK_S):
            with _housekeeping():
                self._take_over()
                for site in list(self._sites.values()):
                    with _housekeeping(site=site.name):
                        self._look_after(site)

    def _look_after(self, site: Site[S]) -> None:
        if site.state.scratch and monotonic() - site.last_used > SCRATCH_IDLE_S:
            with self._swept_afterwards(site.name) as abandoned:
                abandoned.discard()
        elif site.lock.acquire(blocking=False):  # a busy site catches up by itself
            try:
                site.current(None)
            finally:
                site.lock.release()


@contextmanager
def _housekeeping(**about: str) -> Iterator[None]:
    try:
        yield
    except Refusal:
        pass  # the database is away, or the site has just gone; the next tick will see
    except Exception:
        log.exception("housekeeping failed", **about)
