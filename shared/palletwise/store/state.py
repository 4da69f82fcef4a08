"""A site's state in memory, with every edit noted so that it can be committed or undone."""

import secrets
from collections.abc import Callable, Iterator, Mapping, ValuesView
from time import time_ns
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp
from sortedcontainers import SortedDict

from palletwise.runtime import checks

MAX_SCAN = 20_000  # records looked at for one page, which bounds the time under the site's lock

M = TypeVar("M", bound=Message)
Recall = Callable[[str, str], bytes | None]


class Edits(NamedTuple):
    """What a transaction did, by kind and key. A body of None is a record that went."""

    records: dict[tuple[str, str], Message | None]
    archived: dict[tuple[str, str], Message]
    changes: Any


class Records(Generic[M]):
    """The messages of one kind, by key.

    A stored message is never changed in place: `put` a copy made by `changed`. `on_change` sees
    every old and new value, also while loading and undoing, so an index kept there stays right.
    """

    def __init__(
        self,
        state: "State",
        kind: str,
        body: type[M],
        on_change: Callable[[M | None, M | None], None],
    ) -> None:
        self._state, self._kind, self._body, self._on_change = state, kind, body, on_change
        self._by_key: SortedDict[str, M] = SortedDict()
        self.get: Callable[[str], M | None] = self._by_key.get
        state.kinds[kind] = self

    def __getitem__(self, key: str) -> M:
        return self._by_key[key]

    def __contains__(self, key: str) -> bool:
        return key in self._by_key

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_key)

    def __len__(self) -> int:
        return len(self._by_key)

    def values(self) -> ValuesView[M]:
        """In no particular order."""
        return dict.values(self._by_key)  # type: ignore[arg-type]

    def put(self, key: str, body: M | None) -> None:
        self._state.undo_log.append((self, key, self._by_key.get(key)))
        self._state.edits.records[self._kind, key] = body
        self.set(key, body)

    def remove(self, key: str) -> None:
        self.put(key, None)

    def archive(self, key: str, body: M) -> None:
        """Drops a record from memory, and keeps its last form for `find`."""
        if key in self._by_key:
            self.remove(key)
        self._state.edits.archived[self._kind, key] = body

    def find(self, key: str) -> M | None:
        """A record, live or archived."""
        if body := self._by_key.get(key) or self._state.edits.archived.get((self._kind, key)):
            assert isinstance(body, self._body)
            return body
        stored = self._state.recall(self._kind, key)
        return None if stored is None else self._body.FromString(stored)

    def page(
        self, size: int, token: str, wanted: Callable[[M], bool] = lambda _: True
    ) -> tuple[list[M], str]:
        """The wanted records after the key `token`, and the token of the next page."""
        size = checks.page_size(size)
        found: list[M] = []
        for scanned, key in enumerate(self._by_key.irange(token, inclusive=(False, True))):
            if len(found) == size or scanned == MAX_SCAN:
                return found, token
            if wanted(self._by_key[key]):
                found.append(self._by_key[key])
            token = key
        return found, ""

    def set(self, key: str, body: M | None) -> None:
        """Changes memory alone."""
        old = self._by_key.get(key)
        if body is None:
            self._by_key.pop(key, None)
        else:
            self._by_key[key] = body
        self._on_change(old, body)

    def restore(self, stored: Mapping[str, bytes]) -> None:
        self._by_key.update({key: self._body.FromString(body) for key, body in stored.items()})
        for body in self.values():
            self._on_change(None, body)


class State:
    """The base of each service's site. Logic edits it freely, and raises to take all of it back."""

    # A message with `repeated changes`, each of which has a `sequence` and a `time`.
    change_list: ClassVar[type[Message]]

    def __init__(self, recall: Recall = lambda kind, key: None) -> None:
        self.recall = recall
        self.kinds: dict[str, Records[Any]] = {}
        self.name = ""
        self.scratch = False
        self.now_ns = 0
        self.sequence = 0
        self.begin()

    def begin(self) -> None:
        """Makes the edits so far final."""
        self.undo_log: list[tuple[Records[Any], str, Message | None]] = []
        self.edits = Edits({}, {}, self.change_list())
        self.committed_sequence, self._committed_ns = self.sequence, self.now_ns

    def undo(self) -> None:
        for records, key, before in reversed(self.undo_log):
            records.set(key, before)
        self.sequence, self.now_ns = self.committed_sequence, self._committed_ns
        self.begin()

    def emit(self, **fields: Any) -> None:
        """Notes a change for the site's history and its watchers."""
        self.sequence += 1
        self.edits.changes.changes.add(sequence=self.sequence, time=stamp(self.now_ns), **fields)

    def restored(self) -> None:
        """Called once all records are loaded, for the indexes that are built in one go."""

    def catch_up(self) -> None:
        """Does what has fallen due by `now_ns`, such as ending reservations."""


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


def stamp(nanoseconds: int) -> Timestamp:
    return Timestamp(seconds=nanoseconds // 10**9, nanos=nanoseconds % 10**9)


def new_id(prefix: str) -> str:
    """An id that sorts by age, and is not given again even after a backup is restored."""
    return f"{prefix}{time_ns() // 10**6:011x}{secrets.token_hex(5)}"
