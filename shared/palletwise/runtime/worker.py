"""The inside of a worker process, and what a task can do there."""

import os
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any

_pipe: Connection | None = None
_stop: Any = None


def report(news: object) -> None:
    """Sends the task's submitter something while it runs."""
    if _pipe:
        _pipe.send(("news", news))


def stop_requested() -> bool:
    """Whether the task was cancelled. One that does not end soon after is killed."""
    return bool(_stop and _stop.value)


def main(pipe: Connection, stop: Any, warm_up: str, niceness: int) -> None:
    global _pipe, _stop
    _pipe, _stop = pipe, stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then stops us
    for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(threads, "1")
    threading.Thread(target=_die_with_parent, daemon=True).start()
    from palletwise.runtime.compiled import announcing  # NumPy reads those settings

    with announcing(lambda text: pipe.send(("note", text))):
        if _answer(pipe, lambda: resolve_name(warm_up)() if warm_up else None):
            _step_back(niceness)  # only now, or a busy host would hold the server's start up
            _serve(pipe)


def _step_back(niceness: int) -> None:
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
    if niceness and hasattr(os, "SCHED_BATCH"):  # the same share, but it interrupts nobody
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _serve(pipe: Connection) -> None:
    while True:
        try:
            function, args, kwargs = pipe.recv()
        except EOFError:
            return
        _answer(pipe, partial(function, *args, **kwargs))


def _answer(pipe: Connection, work: Callable[[], object]) -> bool:
    try:
        pipe.send(("result", work()))
    except Exception as error:
        error.add_note(traceback.format_exc())
        pipe.send(("error", error))
        return False
    return True


def _die_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)
