"""One durable site: every decision is made once, and committed before anyone hears of it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from time import monotonic, time_ns
from typing import Any, Generic, Protocol, TypeVar, cast
from weakref import WeakKeyDictionary

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from palletwise.runtime import checks
from palletwise.runtime.calls import CLOCK_KEY, Call, still_wanted
from palletwise.runtime.errors import Reason, Refusal, invalid, not_found
from palletwise.store.journal import RECEIPTS_PER_QUERY, Entry, Journal
from palletwise.store.receipts import Receipt, Request, fingerprint_of, first_answer, receipt_for
from palletwise.store.state import State
from palletwise.store.turns import Turns

READER_PATIENCE_S = 3_600

S = TypeVar("S", bound=State)
M = TypeVar("M", bound=Message)


class LoadRequest(Request, Protocol):
    """A request that may create a site."""

    scratch: bool


class Site(Generic[S]):
    """Unless a method says otherwise, callers hold `lock`, which is notified after a commit."""

    def __init__(
        self, name: str, journal: Journal, kind: type[S], on_commit: Callable[[S, Any], None]
    ) -> None:
        self.name, self._journal, self._kind, self._on_commit = name, journal, kind, on_commit
        self.lock = threading.Condition()
        self.last_used = monotonic()
        self.readers: WeakKeyDictionary[Iterator[Any], float] = WeakKeyDictionary()  # since when
        self._in_doubt, self._term = False, journal.term()
        self.exists, self.history_start = False, 0
        self._entries: list[Entry] = []  # decided, and not yet committed
        self._looked_up: dict[str, Receipt | None] = {}  # by request id, since the last commit
        self._turns = Turns(self._transaction)
        self.state: S
        self._load()

    @property
    def gone(self) -> bool:
        """Whether it is certain that the site does not exist."""
        return not self.exists and not self._in_doubt

    def current(self, call: Call | None) -> S:
        """The state as of now, with all that has fallen due done and committed."""
        self.verify()
        state = self._catch_up(call)
        self._commit()
        return state

    def change(self, request: Request, call: Call, decide: Callable[[S], M]) -> M:
        """Makes and commits a decision, or repeats the one that this request already got.

        The caller does not hold the lock.
        """
        turn = partial(self._decide, request, fingerprint_of(request), call, decide)
        return cast(M, self._turns.take(request.request_id, turn))

    def load(self, request: LoadRequest, call: Call, decide: Callable[[S], M]) -> M:
        """A change that may create the site."""

        def of_its_sort(state: S) -> M:
            if request.scratch != state.scratch:
                sort = "scratch" if state.scratch else "live"
                raise Refusal(Reason.NOT_SCRATCH, f"{self.name!r} is a {sort} site", "scratch")
            return decide(state)

        fingerprint = fingerprint_of(request)
        with self._transaction():
            if self.exists:
                return self._decide(request, fingerprint, call, of_its_sort)
            self.sweep()
            earlier = self._earlier_answer(request, fingerprint)
            return earlier or self._create(request, fingerprint, call, decide)

    def delete(self, request: Request, call: Call, decide: Callable[[S], M]) -> M:
        with self._transaction():
            response = self._decide(request, fingerprint_of(request), call, decide)
            self._commit(delete=True)  # of nothing, if the request was a repeat
            return response

    def discard(self) -> None:
        """Deletes the site without a request."""
        state = self.current(None)
        self._entries.append(Entry(state.finish(), None))
        self._commit(delete=True)

    def sweep(self) -> None:
        """If the site does not exist, removes what a delete or a failed load has left of it."""
        self.verify()
        if not self.exists:
            self._journal.sweep(self.name, self._term)

    def verify(self) -> None:
        """Brings memory in line with the database, if they may differ.

        A commit that failed may still have gone through, and between two terms another process
        may have owned the site.
        """
        term = self._journal.term()
        if self._in_doubt or term != self._term:
            head = self._journal.head(self.name)
            if head.sequence != self.state.sequence:
                self._load()
                self.lock.notify_all()
            elif term != self._term:
                self.state.resumed()
            self.history_start = max(self.history_start, head.history_start)
            self._in_doubt, self._term = False, term

    def prune(self, before_ns: int) -> bool:
        """Removes a little of what is older than a time, and says whether it found any.

        The caller does not hold the lock. History waits for those who are reading it.
        """
        found = self._journal.forget_archived(self.name, before_ns)
        if (until := self._journal.old_until(self.name, before_ns)) is None:
            return found
        with self.lock:
            if any(monotonic() - since < READER_PATIENCE_S for since in self.readers.values()):
                return found
            self.history_start = max(self.history_start, until)
        self._journal.forget(self.name, until)
        return True

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """Nobody sees the block's decisions before they are committed, as it holds the lock."""
        with self.lock:
            self.verify()
            try:
                yield
            finally:
                self._commit()

    def _decide(
        self, request: Request, fingerprint: bytes, call: Call, decide: Callable[[S], M]
    ) -> M:
        still_wanted(call)
        if earlier := self._earlier_answer(request, fingerprint):
            return cast(M, earlier)
        state = self._catch_up(call)
        try:
            response = decide(state)
            still_wanted(call)
            receipt = receipt_for(request, fingerprint, response)
        except BaseException:
            state.undo()
            raise
        self._entries.append(Entry(state.finish(), receipt))
        return response

    def _create(
        self, request: LoadRequest, fingerprint: bytes, call: Call, decide: Callable[[S], M]
    ) -> M:
        """On a state of its own, so that there is nothing to undo if this fails."""
        still_wanted(call)
        state = self._new_state(request.scratch, self.state.sequence, 0)
        state.now_ns = _clock(state, call)
        response = decide(state)
        entry = Entry(state.finish(), receipt_for(request, fingerprint, response))
        try:
            self._journal.create(state, self._term, entry, partial(still_wanted, call))
        except BaseException:
            self._in_doubt = True
            raise
        self.state, self.exists = state, True
        self._on_commit(state, entry.step.change_list.changes)
        return response

    def _earlier_answer(self, request: Request, fingerprint: bytes) -> Any:
        """Or None."""
        receipt = self._receipt(request.request_id) if fingerprint else None
        return receipt and first_answer(request, fingerprint, receipt)

    def _catch_up(self, call: Call | None) -> S:
        if not self.exists:
            raise not_found("site", "site", self.name)
        if call:
            self.last_used = monotonic()
        state = self.state
        state.now_ns = _clock(state, call)
        try:
            state.catch_up()
        except BaseException:
            state.undo()
            raise
        if state.touched:
            self._entries.append(Entry(state.finish(), None))
        return state

    def _commit(self, delete: bool = False) -> None:
        entries, self._entries, state = self._entries, [], self.state
        self._looked_up.clear()
        if not entries:
            return
        try:
            self._journal.commit(self.name, self._term, entries, delete)
        except BaseException:
            self._in_doubt = True
            for entry in reversed(entries):
                state.take_back(entry.step)
            raise
        self.exists = not delete
        for entry in entries:
            self._on_commit(state, entry.step.change_list.changes)
        self.lock.notify_all()

    def _receipt(self, request_id: str) -> Receipt | None:
        for _, receipt in self._entries:
            if receipt and receipt.request_id == request_id:
                return receipt
        if request_id not in self._looked_up:  # one query also serves the calls that wait
            waiting = (it for it in self._turns.request_ids() if it not in self._looked_up)
            asked = {request_id, *islice(waiting, RECEIPTS_PER_QUERY - 1)}
            self._looked_up |= self._journal.receipts(self.name, asked)
        return self._looked_up[request_id]

    def _recall(self, kind: str, key: str) -> bytes | None:
        for entry in reversed(self._entries):
            archived: dict[str, bytes] = entry.step.archived.get(kind, {})
            if key in archived:
                return archived[key]
        return self._journal.archived(self.name, kind, key)

    def _load(self) -> None:
        head = self._journal.head(self.name)
        state = self._new_state(head.scratch, head.sequence, head.time_ns)
        if head.exists:
            for kind, records in state.kinds.items():
                records.restore(self._journal.records(self.name, kind))
            state.restored()
            state.begin()
        self.state, self.exists, self.history_start = state, head.exists, head.history_start

    def _new_state(self, scratch: bool, sequence: int, now_ns: int) -> S:
        state = self._kind(self._recall)
        state.name, state.scratch = self.name, scratch
        state.sequence, state.now_ns = sequence, now_ns
        state.begin()
        return state


def _clock(state: State, call: Call | None) -> int:
    if not state.scratch:
        return time_ns()
    given = call and dict(call.invocation_metadata()).get(CLOCK_KEY)
    if not given:
        return state.now_ns
    time = Timestamp()
    try:
        time.FromJsonString(given)
    except ValueError:
        raise invalid(CLOCK_KEY, "must be an RFC 3339 time") from None
    checks.time(time, CLOCK_KEY)
    return max(state.now_ns, time.ToNanoseconds())
