"""The inside of a worker process, and what a task can do there."""

import os
import signal
import threading
import traceback
from contextlib import suppress
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any

NICENESS = 15

_pipe: Connection | None = None
_stop: Any = None


def report(news: object) -> None:
    """Sends the task's submitter something while it runs."""
    if _pipe:
        _pipe.send(("news", news))


def stop_requested() -> bool:
    """Whether the task was cancelled. One that does not end soon after is killed."""
    return bool(_stop and _stop.value)


def main(pipe: Connection, stop: Any, warm_up: str, idle: bool) -> None:
    global _pipe, _stop
    _pipe, _stop = pipe, stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then stops us
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    if idle and hasattr(os, "SCHED_IDLE"):  # then any other thread that wakes runs at once
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(threads, "1")
    threading.Thread(target=_die_with_parent, daemon=True).start()
    from palletwise.runtime.compiled import COMPILING, announcing  # NumPy reads those settings

    with announcing(lambda: pipe.send(("note", COMPILING))):
        _serve(pipe, warm_up)


def _serve(pipe: Connection, warm_up: str) -> None:
    if warm_up:
        resolve_name(warm_up)()
    pipe.send(("ready", None))
    while True:
        try:
            function, args, kwargs = pipe.recv()
        except EOFError:
            return
        try:
            pipe.send(("result", function(*args, **kwargs)))
        except Exception as error:
            error.add_note(traceback.format_exc())
            pipe.send(("error", error))


def _die_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)
