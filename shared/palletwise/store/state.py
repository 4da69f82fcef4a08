"""A site's state in memory, with every edit noted so that it can be committed or undone."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import islice
from random import getrandbits
from time import time_ns
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp
from sortedcontainers import SortedDict

from palletwise.runtime import checks
from palletwise.runtime.columns import ROWS_PER_PART, Columns

MAX_SCAN = 5_000  # records looked at for one page, which bounds the time under the site's lock

M = TypeVar("M", bound=Message)
Recall = Callable[[str, str], bytes | None]


def _unwatched(old: object, new: object) -> None:
    pass


class Records(Generic[M]):
    """The messages of one kind, by key.

    They are kept serialised, in a seventh of the memory, so every read gives a copy of its own.
    `on_change` sees every old and new value, also while loading and undoing, so an index that is
    kept there stays right. With `in_one_go` it does not see what is restored: `State.restored` then
    builds that index, which is quicker for a million records.
    """

    def __init__(
        self,
        state: "State",
        kind: str,
        body: type[M],
        on_change: Callable[[M | None, M | None], None] = _unwatched,
        in_one_go: bool = False,
    ) -> None:
        self._state, self.kind, self._on_change = state, kind, on_change
        self._body, self._parse = body, body.FromString
        self._sees_restored = on_change is not _unwatched and not in_one_go
        self._by_key: SortedDict[str, bytes] = SortedDict()
        self.before: dict[str, bytes | None] = {}  # of the records that this transaction touched
        self.archived: dict[str, bytes] = {}  # by this transaction
        state.kinds[kind] = self

    def __getitem__(self, key: str) -> M:
        return self._parse(self._by_key[key])

    def __contains__(self, key: object) -> bool:
        return key in self._by_key

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_key)

    def __len__(self) -> int:
        return len(self._by_key)

    def get(self, key: str) -> M | None:
        stored = self._by_key.get(key)
        return None if stored is None else self._parse(stored)

    def values(self) -> Iterator[M]:
        """The records as they are now, in the order of their keys."""
        return map(self._parse, list(map(self._by_key.__getitem__, self._by_key)))

    def parts(self) -> Iterator[tuple[list[str], list[bytes]]]:
        """All keys in their order, with their stored records, some thousand at a time."""
        onward = iter(self._by_key)
        while keys := list(islice(onward, ROWS_PER_PART)):
            yield keys, list(map(self._by_key.__getitem__, keys))

    def columns(self) -> Iterator[tuple[list[str], Columns]]:
        return ((keys, Columns(self._body, bodies)) for keys, bodies in self.parts())

    def put(self, key: str, body: M | None) -> None:
        self.before.setdefault(key, self._by_key.get(key))
        self._state.touched.add(self)
        self._set(key, body)

    def remove(self, key: str) -> None:
        self.put(key, None)

    def archive(self, key: str, body: M) -> None:
        """Drops a record from memory, and keeps its last form for `find`."""
        if key in self._by_key:
            self.remove(key)
        self._state.touched.add(self)
        self.archived[key] = body.SerializeToString()

    def find(self, key: str) -> M | None:
        """A record, live or archived."""
        stored = (
            self._by_key.get(key) or self.archived.get(key) or self._state.recall(self.kind, key)
        )
        return None if stored is None else self._parse(stored)

    def page(
        self, size: int, token: str, wanted: Callable[[M], bool] = lambda _: True, prefix: str = ""
    ) -> tuple[list[M], str]:
        return page(self._by_key, self.__getitem__, size, token, wanted, prefix)

    def page_of_one(
        self, size: int, token: str, wanted: Callable[[M], bool], key: str
    ) -> tuple[list[M], str]:
        """What `page` would give if there were no other key."""
        checks.page_size(size)
        body = self.get(key) if key > token else None
        return [body] if body is not None and wanted(body) else [], ""

    def edits(self, keys: Iterable[str] | None = None) -> Iterator[tuple[str, bytes | None]]:
        """The records that this transaction touched, or these. None is a record that went."""
        return ((key, self._by_key.get(key)) for key in (self.before if keys is None else keys))

    def begin(self) -> None:
        self.before, self.archived = {}, {}

    def undo(self) -> None:
        for key, stored in reversed(self.before.items()):
            self._set(key, None if stored is None else self._parse(stored))

    def _set(self, key: str, body: M | None) -> None:
        old = self.get(key)
        if body is None:
            self._by_key.pop(key, None)
        else:
            self._by_key[key] = body.SerializeToString()
        self._on_change(old, body)

    def restore(self, stored: Mapping[str, bytes]) -> None:
        """Takes the records of a site that is being opened or created. This cannot be undone."""
        self._by_key.update(stored)
        for body in map(self._parse, stored.values()) if self._sees_restored else ():
            self._on_change(None, body)


class Step(NamedTuple):
    """A finished transaction: all that is needed to store it, or to take it back."""

    first_sequence: int
    last_sequence: int
    earlier_ns: int
    time_ns: int
    change_list: Any
    before: dict[Records[Any], dict[str, bytes | None]]
    archived: dict[str, dict[str, bytes]]  # by kind


class State:
    """The base of each service's site. Logic edits it freely, and raises to take all of it back."""

    # A message with `repeated changes`, each of which has a `sequence` and a `time`.
    change_list: ClassVar[type[Message]]

    def __init__(self, recall: Recall = lambda kind, key: None) -> None:
        self.recall = recall
        self.kinds: dict[str, Records[Any]] = {}
        self.touched: set[Records[Any]] = set()
        self.name = ""
        self.scratch = False
        self.now_ns = 0
        self.sequence = 0
        self.begin()

    def begin(self) -> None:
        """Makes the edits so far final."""
        while self.touched:
            self.touched.pop().begin()
        self.pending: Any = self.change_list()
        self.committed_sequence, self._committed_ns = self.sequence, self.now_ns

    def undo(self) -> None:
        for records in self.touched:
            records.undo()
        self.sequence, self.now_ns = self.committed_sequence, self._committed_ns
        self.begin()

    def finish(self) -> Step:
        """Ends the transaction, and begins the next."""
        first = self.committed_sequence + 1
        self.sequence = max(self.sequence, first)
        before = {records: records.before for records in self.touched}
        archived = {records.kind: records.archived for records in self.touched if records.archived}
        step = Step(
            first, self.sequence, self._committed_ns, self.now_ns, self.pending, before, archived
        )
        self.begin()
        return step

    def take_back(self, step: Step) -> None:
        """Undoes the last transaction that was finished."""
        for records, before in step.before.items():
            records.before = before
        self.touched.update(step.before)
        self.committed_sequence, self._committed_ns = step.first_sequence - 1, step.earlier_ns
        self.undo()

    def emit(self, **fields: Any) -> None:
        """Notes a change for the site's history and its watchers."""
        self.sequence += 1
        self.pending.changes.add(sequence=self.sequence, time=stamp(self.now_ns), **fields)

    def restored(self) -> None:
        """Called once all records are loaded, for the indexes that are built in one go."""

    def resumed(self) -> None:
        """Called after a time in which the site could take no calls, so silence meant nothing."""

    def catch_up(self) -> None:
        """Does what has fallen due by `now_ns`, such as ending reservations."""


def page(
    keys: "SortedDict[str, bytes]",
    read: Callable[[str], M],
    size: int,
    token: str,
    wanted: Callable[[M], bool],
    prefix: str = "",
) -> tuple[list[M], str]:
    """The wanted records after the key `token`, and the token of the next page.

    Keys that start with `prefix` stand together, so the others are not even looked at.
    """
    size = checks.page_size(size)
    found: list[M] = []
    onward = keys.irange(max(token, prefix), inclusive=(prefix > token, True))
    for scanned, key in enumerate(onward):
        if not key.startswith(prefix):
            break
        if len(found) == size or scanned == MAX_SCAN:
            return found, token
        if wanted(body := read(key)):
            found.append(body)
        token = key
    return found, ""


def changed(body: M, **fields: Any) -> M:
    """A copy of a message, with some fields replaced."""
    copy = type(body)()
    copy.CopyFrom(body)
    for name, value in fields.items():
        if isinstance(value, Message):
            getattr(copy, name).CopyFrom(value)
        else:
            setattr(copy, name, value)
    return copy


def updated(known: M | None, given: M, fields: Collection[str]) -> M:
    """`known` with these fields of `given`, set or not. Without fields, `given` replaces it."""
    if known is None or not fields:
        return changed(given)
    record = changed(known)
    for name in fields:
        record.ClearField(name)
    for field, value in given.ListFields():
        if field.name in fields:
            setattr(record, field.name, value)
    return record


def stamp(nanoseconds: int) -> Timestamp:
    return Timestamp(seconds=nanoseconds // 10**9, nanos=nanoseconds % 10**9)


def new_id(prefix: str) -> str:
    """An id that sorts by age, and is not given again even after a backup is restored."""
    return f"{prefix}{time_ns() // 10**6:011x}{getrandbits(40):010x}"
