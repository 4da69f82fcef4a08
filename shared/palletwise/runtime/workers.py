"""A pool of low-priority processes for solving and simulating.

The standard library's pool fails every task when one worker dies, and cannot cancel a task that
has started. This one can do both, and passes on a running task's reports.
"""

import multiprocessing
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from time import monotonic
from typing import Any, NamedTuple, TypeVar

import structlog

from palletwise.runtime import worker

POLL_S = 0.05

T = TypeVar("T")

log = structlog.get_logger()


class WorkerDied(Exception):
    """The process ended while it ran the task, for example because memory ran out."""


class Task(Future[T]):
    """Stays pending until it ends, so that `cancel` works while it runs."""

    def __init__(self, *call: Any) -> None:
        super().__init__()
        self.call = call
        self.started = threading.Event()
        self.news: queue.SimpleQueue[Any] = queue.SimpleQueue()


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(NamedTuple):
    """How a server wants its pools."""

    processes: int = 0  # 0: one a processor
    idle: bool = False  # they run only when nothing else wants the processor

    @property
    def size(self) -> int:
        return self.processes or processors()


class WorkerPool(Executor):
    """`warm_up` is "module:function". Each worker calls it before it takes a task.

    A cancelled task has `patience_s` to end by itself. Then its worker is replaced.
    """

    def __init__(self, workers: Workers, warm_up: str = "", patience_s: float = 1.0) -> None:
        self._warm_up, self._idle, self._patience_s = warm_up, workers.idle, patience_s
        self._tasks: queue.SimpleQueue[Task[Any] | None] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._noted: set[str] = set()
        self._ready: list[Future[None]] = [Future() for _ in range(workers.size)]
        self._keepers = [
            threading.Thread(target=self._keep, args=[ready], name="worker-keeper", daemon=True)
            for ready in self._ready
        ]
        for keeper in self._keepers:
            keeper.start()

    def wait_until_ready(self) -> None:
        for ready in self._ready:
            ready.result()

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Task[T]:
        task: Task[T] = Task(function, args, kwargs)
        self._tasks.put(task)
        return task

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Always cancels what has not finished."""
        self._closing.set()
        for _ in self._keepers:
            self._tasks.put(None)
        for keeper in self._keepers if wait else ():
            keeper.join()

    def _keep(self, ready: Future[None]) -> None:
        """Keeps one worker alive, and hands it tasks."""
        context = multiprocessing.get_context("spawn")  # gRPC does not survive a fork
        while not self._closing.is_set():
            pipe, theirs = context.Pipe()
            stop = context.RawValue("b", 0)
            process = context.Process(
                target=worker.main, args=(theirs, stop, self._warm_up, self._idle), daemon=True
            )
            process.start()
            theirs.close()
            try:
                self._await(pipe, stop, Task())
                if not ready.done():
                    ready.set_result(None)
                while task := self._tasks.get():
                    if not process.is_alive():  # it died idle, which is not this task's fault
                        self._tasks.put(task)
                        break
                    self._run(pipe, stop, task)
            except WorkerDied as death:
                if not ready.done():
                    ready.set_exception(death)
                self._closing.wait(POLL_S)
            finally:
                process.kill()
                process.join()
                pipe.close()

    def _run(self, pipe: Any, stop: Any, task: Task[Any]) -> None:
        if self._closing.is_set():
            task.cancel()
        if task.cancelled():
            return
        task.started.set()
        stop.value = 0
        outcome: tuple[str, Any] = "error", WorkerDied("a worker process died")
        try:
            outcome = self._await(pipe, stop, task)
        finally:
            if self._closing.is_set():
                task.cancel()
            with suppress(InvalidStateError):  # it was cancelled
                (task.set_exception if outcome[0] == "error" else task.set_result)(outcome[1])

    def _await(self, pipe: Any, stop: Any, task: Task[Any]) -> tuple[str, Any]:
        """Sends the task, if it has a call, and waits for the worker's last word on it."""
        kill_at = float("inf")
        try:
            if task.call:
                pipe.send(task.call)
            while monotonic() < kill_at and not self._closing.is_set():
                if task.cancelled() and not stop.value:
                    stop.value, kill_at = 1, monotonic() + self._patience_s
                if not pipe.poll(POLL_S):
                    continue
                kind, content = pipe.recv()
                if kind == "news":
                    task.news.put(content)
                elif kind != "note":
                    return kind, content
                elif content not in self._noted:
                    self._noted.add(content)
                    log.warning(content)
        except (EOFError, OSError):
            log.warning("a worker process died")
        raise WorkerDied("a worker process died")
