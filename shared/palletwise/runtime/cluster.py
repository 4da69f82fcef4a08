"""An executor on a Dask cluster.

Dask's own executor cancels its tasks for good when the scheduler restarts. This one connects
again and hands them in again. While there is no scheduler, or no worker, tasks wait.
"""

import logging
import pickle
import threading
import traceback
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from time import monotonic
from typing import Any, TypeVar

import structlog
from prometheus_client.core import GaugeMetricFamily

from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.workers import WorkerDied

POLL_S = 0.1
PATIENCE_S = 5

T = TypeVar("T")

log = structlog.get_logger()


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise invalid("--cluster", "needs the extra `cluster` installed") from None
        scheme, _, place = address.rpartition("://")
        host, _, port = place.rpartition(":")
        if scheme not in ("", "tcp", "tls") or not host or not port.isdecimal():
            raise invalid("--cluster", "must be a scheduler's tcp://HOST:PORT or tls://HOST:PORT")
        dask_log = logging.getLogger("distributed")  # on import it sets up a format of its own
        dask_log.handlers, dask_log.propagate, dask_log.level = [], True, logging.WARNING
        self._dask: Any = distributed
        self._address, self._workers = address, 0
        self._open: dict[Future[Any], bytes] = {}
        self._wake, self._closing = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="cluster", daemon=True)
        self._keeper.start()

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        task: Future[T] = Future()
        # As bytes, or Dask would search the arguments for tasks of its own, and rebuild them.
        self._open[task] = pickle.dumps((function, args, kwargs))
        self._wake.set()
        return task

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Always cancels what has not finished."""
        self._closing.set()
        self._wake.set()
        for task in self._open.copy():
            task.cancel()
        if wait:
            self._keeper.join()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        text = "Workers of the Dask cluster. It is also 0 while the scheduler cannot be reached."
        yield GaugeMetricFamily("palletwise_cluster_workers", text, self._workers)

    def _keep(self) -> None:
        complaint = ""
        while not self._closing.is_set():
            try:
                client = self._dask.Client(self._address, timeout=PATIENCE_S, set_as_default=False)
                with client:
                    complaint = ""
                    log.info("connected to the cluster", address=self._address)
                    self._hand_out(client)
            except Exception as error:
                if complaint != (complaint := str(error)):
                    log.warning("the cluster cannot be reached, so studies wait", cause=complaint)
            self._workers = 0
            self._open_tasks()
            self._closing.wait(1)

    def _open_tasks(self) -> dict[Future[Any], bytes]:
        for task in self._open.copy():
            if task.done():
                del self._open[task]
        return self._open.copy()

    def _hand_out(self, client: Any) -> None:
        """Until the scheduler is lost. Dask itself runs a task again whose worker has died."""
        sent: dict[Future[Any], Any] = {}
        counted_at = 0.0
        while client.status == "running" and not self._closing.is_set():
            self._wake.clear()
            for task, call in self._open_tasks().items():
                if task not in sent:
                    key = f"palletwise-{uuid.uuid4().hex}"
                    sent[task] = client.submit(_call, _version(), call, key=key)
                    sent[task].add_done_callback(lambda _: self._wake.set())
            for task, remote in list(sent.items()):
                if task.cancelled():
                    sent.pop(task).cancel()
                elif remote.done() and self._settle(task, remote):
                    del sent[task]
            if monotonic() > counted_at + 1:
                self._workers, counted_at = len(client.nthreads()), monotonic()
            self._wake.wait(POLL_S)

    def _settle(self, task: Future[Any], remote: Any) -> bool:
        """Whether the remote future is finished with. A task that is still open is sent again."""
        try:
            failed, outcome = pickle.loads(remote.result(PATIENCE_S))
        except TimeoutError:
            return False  # the worker died with the result, which is being made again
        except self._dask.KilledWorker:
            failed, outcome = True, WorkerDied("several workers died while they ran the task")
        except CancelledError:
            return True
        except Exception as error:
            if remote.status != "error" and isinstance(error, OSError):
                raise  # of the connection, and not of the task
            failed, outcome = True, error
        with suppress(InvalidStateError):  # it was cancelled
            (task.set_exception if failed else task.set_result)(outcome)
        return True


@cache
def _version() -> str:
    return version("palletwise")


def _call(wanted: str, call: bytes) -> bytes:
    """Runs on a worker. Returns whether the task failed, and its error or result."""
    try:
        if wanted != _version():
            message = f"the cluster has Palletwise {_version()}, and the server {wanted}"
            raise Refusal(Reason.WRONG_STATE, message)
        function, args, kwargs = pickle.loads(call)
        return pickle.dumps((False, function(*args, **kwargs)))
    except Exception as error:
        error.add_note(traceback.format_exc())
        return pickle.dumps((True, error))
