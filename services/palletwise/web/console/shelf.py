"""Uploads, kept for a while under names that nobody can guess."""

import threading
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import IO, Literal

from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.quota import Quota
from palletwise.web.backend import Caller

MAX_FILES = 1_000
KEEP_S = 2 * 3_600  # after its last use
SWEEP_S = 60


@dataclass(frozen=True)
class Upload:
    """A `Source`. Messages call it by `label`, and never by its path."""

    name: str
    label: str
    path: Path

    def open(self, mode: Literal["rb"], /) -> IO[bytes]:
        return self.path.open(mode)

    def __str__(self) -> str:
        return self.label


@dataclass
class _Kept:
    upload: Upload
    size: int
    sender: Caller
    last_use: float = field(default_factory=monotonic)


class Shelf:
    def __init__(self, room: Quota, closing: threading.Event) -> None:
        self._room, self._lock = room, threading.Lock()
        self._kept: dict[str, _Kept] = {}
        threading.Thread(target=self._sweep, args=[closing], name="shelf", daemon=True).start()

    def _sweep(self, closing: threading.Event) -> None:
        while not closing.wait(SWEEP_S):
            with self._lock:
                stale = [it for it in self._kept.values() if monotonic() - it.last_use > KEEP_S]
            for it in stale:
                self.remove(it.upload.path.name, it.sender)

    def refuse_if_full(self) -> None:
        if len(self._kept) >= MAX_FILES:
            raise Refusal(Reason.BUSY, f"the limit of {MAX_FILES:,} uploads is reached")

    def add(self, name: str, path: Path, size: int, sender: Caller) -> str:
        """The size is already taken from the room. Returns the upload's id."""
        label = "".join(filter(str.isprintable, name.replace("\\", "/").rpartition("/")[2]))
        label = label[-200:] or "upload"
        with self._lock:
            self._kept[path.name] = _Kept(Upload(label, label, path), size, sender)
        return path.name

    def get(self, key: str) -> Upload:
        with self._lock:
            if key not in self._kept:
                raise Refusal(
                    Reason.NOT_FOUND, "a file is no longer on the server. Choose it again"
                )
            self._kept[key].last_use = monotonic()
            return self._kept[key].upload

    def remove(self, key: str, caller: Caller) -> None:
        """Only its sender can. Others learn its id from a plan that was made with it."""
        with self._lock:
            if not (gone := self._kept.get(key)) or gone.sender != caller:
                return
            del self._kept[key]
        gone.upload.path.unlink(missing_ok=True)
        self._room.give_back(gone.size)
