"""Uploads, kept for a while under names that nobody can guess."""

import threading
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import IO, Literal

from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.quota import Quota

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


class Shelf:
    def __init__(self, room: Quota, closing: threading.Event) -> None:
        self._room, self._lock = room, threading.Lock()
        self._kept: dict[str, tuple[Upload, int, float]] = {}  # with its size and its last use
        threading.Thread(target=self._sweep, args=[closing], name="shelf", daemon=True).start()

    def _sweep(self, closing: threading.Event) -> None:
        while not closing.wait(SWEEP_S):
            with self._lock:
                stale = [key for key, it in self._kept.items() if monotonic() - it[2] > KEEP_S]
            for key in stale:
                self.remove(key)

    def refuse_if_full(self) -> None:
        if len(self._kept) >= MAX_FILES:
            raise Refusal(Reason.BUSY, f"the limit of {MAX_FILES:,} uploads is reached")

    def add(self, name: str, path: Path, size: int) -> str:
        """The size is already taken from the room. Returns the upload's id."""
        label = "".join(filter(str.isprintable, name.replace("\\", "/").rpartition("/")[2]))
        label = label[-200:] or "upload"
        with self._lock:
            self._kept[path.name] = Upload(label, label, path), size, monotonic()
        return path.name

    def get(self, key: str) -> Upload:
        with self._lock:
            if key not in self._kept:
                raise Refusal(
                    Reason.NOT_FOUND, "a file is no longer on the server. Choose it again"
                )
            upload, size, _ = self._kept[key]
            self._kept[key] = upload, size, monotonic()
        return upload

    def remove(self, key: str) -> None:
        with self._lock:
            gone = self._kept.pop(key, None)
        if gone:
            gone[0].path.unlink(missing_ok=True)
            self._room.give_back(gone[1])
