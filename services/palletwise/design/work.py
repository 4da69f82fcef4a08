"""How a study hands out its heavy parts, and says how far it is."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from math import inf
from time import monotonic
from typing import Any, TypeVar

from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.workers import NoWorker, Task, WorkerDied

TRIES = 3
POLL_S = 0.1
PATIENCE_S = 60  # while no worker can start

T = TypeVar("T")
R = TypeVar("R")


class Stopped(Exception):
    """The job was cancelled, or this server may no longer run it."""


class Work:
    """Without an executor, everything runs in place.

    At most `width` pieces are handed out at a time, so that jobs take turns.
    """

    def __init__(self, executor: Executor | None = None, width: int = 1) -> None:
        self._executor, self._width = executor, width
        self.share, self.activity = 0.0, ""
        self._scale = 1.0
        self.stop = threading.Event()
        self.allowed_until = inf  # on the monotonic clock

    @property
    def stopped(self) -> bool:
        if monotonic() > self.allowed_until:
            self.stop.set()
        return self.stop.is_set()

    def progress(self, share: float, activity: str = "") -> None:
        self._go_on()
        self.share, self.activity = min(max(self.share, share * self._scale), 1.0), activity

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """In this block, progress from 0 to 1 is only that through the first share of the job."""
        self._scale = share
        try:
            yield
        finally:
            self._scale = 1.0

    def call(self, function: Callable[..., R], *args: Any) -> R:
        """The function may pass the share that it has done to `worker.report`."""
        return self._run(function, [args], None)[0]

    def map(
        self, function: Callable[[T], R], items: Iterable[T], until: float | None = None
    ) -> list[R]:
        """The results in the items' order. Progress moves on to the share `until` as they come."""
        return self._run(function, [(item,) for item in items], until)

    def _run(
        self, function: Callable[..., R], pieces: list[tuple[Any, ...]], until: float | None
    ) -> list[R]:
        start, results = self.share, {}
        for index, result in self._finished(function, pieces):
            results[index] = result
            if until is not None:
                self.progress(start + (until - start) * len(results) / len(pieces), self.activity)
        return [results[index] for index in range(len(pieces))]

    def _finished(
        self, function: Callable[..., R], pieces: list[tuple[Any, ...]]
    ) -> Iterable[tuple[int, R]]:
        if self._executor is None:
            yield from ((index, function(*args)) for index, args in enumerate(pieces))
            return
        waiting = list(reversed(range(len(pieces))))
        running: dict[Future[R], int] = {}
        deaths, stalled_since = [0] * len(pieces), inf
        try:
            while waiting or running:
                self._go_on()
                while waiting and len(running) < self._width:
                    index = waiting.pop()
                    running[self._executor.submit(function, *pieces[index])] = index
                for future in running if len(pieces) == 1 else ():
                    while isinstance(future, Task) and not future.news.empty():
                        self.progress(min(future.news.get(), 0.98), self.activity)
                for future in wait(running, POLL_S, FIRST_COMPLETED).done:
                    index = running.pop(future)
                    if not isinstance(fault := future.exception(), WorkerDied):
                        stalled_since = inf
                        yield index, future.result()
                        continue
                    if isinstance(fault, NoWorker):
                        stalled_since = min(stalled_since, monotonic())
                        if monotonic() - stalled_since > PATIENCE_S:
                            raise Refusal(Reason.BUSY, f"{fault}. Submit the study again later")
                    else:
                        deaths[index] += 1
                    if deaths[index] == TRIES:
                        message = f"{TRIES} workers died on this study; they may lack memory"
                        raise Refusal(Reason.TOO_LARGE, message)
                    waiting.append(index)
        finally:
            for future in running:
                future.cancel()

    def _go_on(self) -> None:
        if self.stopped:
            raise Stopped
