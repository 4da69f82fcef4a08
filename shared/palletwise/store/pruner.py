"""Removes what is older than the operator wants to keep, a little at a time."""

import threading
from collections.abc import Callable
from time import time_ns

import structlog

from palletwise.runtime.errors import Refusal

ROWS_PER_STEP = 500
PAUSE_S = 0.05  # between steps, so that calls have the database most of the time
ROUND_S = 60

# Removes some of what ended before a time, and says whether it found any.
Step = Callable[[int], bool]

log = structlog.get_logger()


class Pruner:
    """With `keep_days` 0 it keeps everything."""

    def __init__(self, keep_days: float) -> None:
        self._keep_s = keep_days * 86_400
        self._steps: list[Step] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._rounds, name="store-pruner", daemon=True)
        self._thread.start()

    def add(self, step: Step) -> None:
        self._steps.append(step)

    def prune(self, before_ns: int) -> None:
        for step in self._steps.copy():
            while step(before_ns) and not self._closing.wait(PAUSE_S):
                pass

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _rounds(self) -> None:
        while self._keep_s and not self._closing.wait(min(ROUND_S, self._keep_s + PAUSE_S)):
            try:
                self.prune(time_ns() - int(self._keep_s * 10**9))
            except Refusal:
                pass  # the database is away, or another process owns it
            except Exception:
                log.exception("pruning failed")
