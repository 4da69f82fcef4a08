"""One durable site: every decision is made once, and committed before anyone hears of it."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from hashlib import blake2b
from time import monotonic, time_ns
from typing import Any, Generic, Protocol, TypeVar, cast
from weakref import WeakKeyDictionary

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.timestamp_pb2 import Timestamp

from palletwise.runtime import checks
from palletwise.runtime.calls import CLOCK_KEY, Call, still_wanted
from palletwise.runtime.errors import Reason, Refusal, invalid, not_found
from palletwise.store.journal import Journal, Receipt
from palletwise.store.state import State

READER_PATIENCE_S = 3_600

S = TypeVar("S", bound=State)
M = TypeVar("M", bound=Message)


class Request(Protocol):
    """A request that changes a site."""

    site: str
    request_id: str

    def SerializeToString(self, *, deterministic: bool = ...) -> bytes: ...


class LoadRequest(Request, Protocol):
    """A request that may create a site."""

    scratch: bool


class Site(Generic[S]):
    """Callers hold `lock`, which is also notified after every commit."""

    def __init__(
        self, name: str, journal: Journal, kind: type[S], on_commit: Callable[[S, Any], None]
    ) -> None:
        self.name, self._journal, self._kind, self._on_commit = name, journal, kind, on_commit
        self.lock = threading.Condition()
        self.last_used = monotonic()
        self.readers: WeakKeyDictionary[Iterator[Any], float] = WeakKeyDictionary()  # since when
        self._in_doubt, self._term = False, journal.term()
        self.history_start = 0
        self._load()

    @property
    def gone(self) -> bool:
        """Whether it is certain that the site does not exist."""
        return not self.exists and not self._in_doubt

    def current(self, call: Call | None) -> S:
        """The state as of now, with all that has fallen due done and committed."""
        self.verify()
        if not self.exists:
            raise not_found("site", "site", self.name)
        if call:
            self.last_used = monotonic()
        state = self.state
        state.now_ns = self._clock(call)
        try:
            state.catch_up()
            if state.touched:
                self._commit(None)
        except BaseException:
            state.undo()
            raise
        return state

    def change(
        self,
        request: Request,
        call: Call,
        decide: Callable[[S], M],
        *,
        create_scratch: bool | None = None,
        delete: bool = False,
    ) -> M:
        """Makes and commits a decision, or repeats the one that this request already got.

        `create_scratch` allows the site to be created, and says as which sort.
        """
        still_wanted(call)
        self.verify()
        fingerprint = None
        if request.request_id:
            checks.text(request.request_id, "request_id")
            content = type(request).__name__.encode() + request.SerializeToString(
                deterministic=True
            )
            fingerprint = blake2b(content, digest_size=16).digest()
            if earlier := self._journal.receipt(self.name, request.request_id):
                if earlier.fingerprint != fingerprint:
                    message = f"{request.request_id!r} was already used for another request"
                    raise Refusal(Reason.REQUEST_ID_REUSED, message, "request_id")
                return cast(M, _response_type(request).FromString(earlier.response))

        create = create_scratch is not None and not self.exists
        if create:
            state = self.state
            state.scratch = bool(create_scratch)
            state.now_ns = self._clock(call)
        else:
            state = self.current(call)
            if create_scratch is not None and create_scratch != state.scratch:
                sort = "scratch" if state.scratch else "live"
                raise Refusal(Reason.NOT_SCRATCH, f"{self.name!r} is a {sort} site", "scratch")
        try:
            response = decide(state)
            still_wanted(call)
            receipt = None
            if fingerprint:
                receipt = Receipt(request.request_id, fingerprint, response.SerializeToString())
            self._commit(receipt, create, delete)
        except BaseException:
            state.undo()
            raise
        return response

    def discard(self) -> None:
        """Deletes the site without a request."""
        state = self.current(None)
        try:
            self._commit(None, delete=True)
        finally:
            state.undo()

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

    def _commit(self, receipt: Receipt | None, create: bool = False, delete: bool = False) -> None:
        state = self.state
        state.sequence = max(state.sequence, state.committed_sequence + 1)
        self._in_doubt = True
        self._journal.commit(state, self._term, receipt, create, delete)
        self._in_doubt = False
        changes = state.pending.changes
        state.begin()
        self.exists = not delete
        self._on_commit(state, changes)
        self.lock.notify_all()

    def _clock(self, call: Call | None) -> int:
        if not self.state.scratch:
            return time_ns()
        given = call and dict(call.invocation_metadata()).get(CLOCK_KEY)
        if not given:
            return self.state.now_ns
        time = Timestamp()
        try:
            time.FromJsonString(given)
        except ValueError:
            raise invalid(CLOCK_KEY, "must be an RFC 3339 time") from None
        checks.time(time, CLOCK_KEY)
        return max(self.state.now_ns, time.ToNanoseconds())

    def _load(self) -> None:
        head = self._journal.head(self.name)
        state = self._kind(partial(self._journal.archived, self.name))
        state.name, state.scratch = self.name, head.scratch
        state.sequence, state.now_ns = head.sequence, head.time_ns
        stored = self._journal.records(self.name)
        for kind, records in state.kinds.items():
            records.restore(stored.pop(kind, {}))
        state.restored()
        state.begin()
        self.state, self.exists, self.history_start = state, head.exists, head.history_start


def _response_type(request: Any) -> type[Message]:
    """`buf lint` sees to it that FooRequest is answered by FooResponse."""
    descriptor = request.DESCRIPTOR
    name = descriptor.name.removesuffix("Request") + "Response"
    return GetMessageClass(descriptor.file.message_types_by_name[name])
