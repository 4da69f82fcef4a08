"""Calls that wait for one site are served together, so that they share one sync of the disk."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import islice
from time import monotonic
from typing import Any

GROUP_S = 0.005  # of deciding, after which a group takes no more: its first call is waiting
# Callers who were busy a moment ago are probably about to call again. If there were this many, the
# next group waits for them, until this long after the last. PostgreSQL's `commit_delay` is alike.
CROWD, GATHER_S = 4, 0.003


class _Turn:
    def __init__(self, request_id: str, decide: Callable[[], Any]) -> None:
        self.request_id, self.decide = request_id, decide
        self.result: Any = None
        self.error: BaseException | None = None
        self.served = False
        self.waiting = threading.Lock()
        self.waiting.acquire()


class Turns:
    """The call at the head of the queue serves those behind it, in its own thread.

    They decide one after the other inside `transaction`. If that fails, so do all of them, even
    those that were refused: the refusal may rest on a decision that is now undone.
    """

    def __init__(self, transaction: Callable[[], AbstractContextManager[object]]) -> None:
        self._transaction = transaction
        self._queue: deque[_Turn] = deque()  # its head stays in it until the group has ended
        self._lock = threading.Lock()
        self._gathered = threading.Condition(self._lock)
        self._expected, self._expected_until = 0, 0.0

    def request_ids(self) -> list[str]:
        with self._lock:
            return [turn.request_id for turn in self._queue if turn.request_id]

    def take(self, request_id: str, decide: Callable[[], Any]) -> Any:
        turn = _Turn(request_id, decide)
        with self._lock:
            self._queue.append(turn)
            first = len(self._queue) == 1
            if len(self._queue) == self._expected >= CROWD:
                self._gathered.notify()
        if not first:
            turn.waiting.acquire()
        if not turn.served:
            self._serve(turn)
        if turn.error:
            try:
                raise turn.error
            finally:
                turn.error = None  # or it and its traceback keep each other, and the request
        return turn.result

    def _serve(self, head: _Turn) -> None:
        group = [head]
        try:
            if self._expected >= CROWD:
                self._wait_for_the_crowd()
            with self._transaction():
                for turn in self._gather(group):
                    try:
                        turn.result = turn.decide()
                    except Exception as error:
                        turn.error = error
        except BaseException as error:
            for turn in group:
                turn.error = error
        with self._lock:
            self._expected, self._expected_until = len(self._queue), monotonic() + GATHER_S
            for turn in group:
                self._queue.popleft()
                turn.served = True
            woken = [*islice(self._queue, 1), *group[1:]]
        for turn in woken:
            turn.waiting.release()

    def _wait_for_the_crowd(self) -> None:
        with self._lock:
            left_s = self._expected_until - monotonic()
            self._gathered.wait_for(lambda: len(self._queue) >= self._expected, left_s)

    def _gather(self, group: list[_Turn]) -> Iterator[_Turn]:
        until = monotonic() + GROUP_S
        yield group[0]
        while len(group) < len(self._queue) and monotonic() < until:
            group.append(self._queue[len(group)])
            yield group[-1]
