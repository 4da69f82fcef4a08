"""Wakes one vehicle's streams. Waking them all at each commit would slow a large fleet down."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Doorbells:
    def __init__(self) -> None:
        self._bells: dict[tuple[str, str], set[threading.Event]] = {}
        self._lock = threading.Lock()

    @contextmanager
    def listening(self, site: str, vehicle: str) -> Iterator[threading.Event]:
        key, bell = (site, vehicle), threading.Event()
        with self._lock:
            self._bells.setdefault(key, set()).add(bell)
        try:
            yield bell
        finally:
            with self._lock:
                self._bells[key].remove(bell)
                if not self._bells[key]:
                    del self._bells[key]

    def ring(self, site: str, vehicle: str) -> None:
        with self._lock:
            for bell in self._bells.get((site, vehicle), ()):
                bell.set()

    def ring_all(self) -> None:
        for key in list(self._bells):
            self.ring(*key)
