"""What all requests share: the server behind, who may call, and the places to work in."""

import asyncio
import secrets
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

import grpc

from palletwise.api.common.v1.server_pb2 import DescribeServerRequest, DescribeServerResponse
from palletwise.client.calling import away
from palletwise.runtime.access import Access
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.quota import Quota
from palletwise.runtime.service_names import ServiceName
from palletwise.runtime.workers import WorkerPool
from palletwise.web.backend import Backend, Caller

MAX_CALLS, MAX_STREAMS = 200, 200  # each keeps a thread
MAX_KEPT_BYTES, MAX_CALL_BYTES = 1 << 30, 256 << 20
MAX_WAITING_FOR_A_WORKER = 32
NICENESS = 10

T = TypeVar("T")


class Bench:
    """Room on the disk, and processes. Reading a file here would keep every call waiting."""

    def __init__(self, workers: WorkerPool, most_bytes: int, what: str) -> None:
        self.room, self._workers = Quota(most_bytes, f"bytes of {what}"), workers
        self._waiting = Quota(MAX_WAITING_FOR_A_WORKER, f"{what} in work")

    def run(self, work: Callable[..., T], *args: Any) -> T:
        self._waiting.take()
        try:
            return self._workers.submit(work, *args).result()
        finally:
            self._waiting.give_back()


class Door:
    """`inner_token` is for services in this process, if callers have no tokens of their own."""

    def __init__(self, backend: Backend, access: Access, inner_token: str | None = None) -> None:
        backend.open()
        self._backend, self._access, self._inner_token = backend, access, inner_token
        self.closing = threading.Event()
        self.streams = Quota(MAX_STREAMS, "open streams")
        self._calls: dict[str, Quota] = {}
        self._stack = ExitStack()
        self._folder = Path(
            self._stack.enter_context(tempfile.TemporaryDirectory("", "palletwise-"))
        )
        self._threads = self._stack.enter_context(ThreadPoolExecutor(2_000, "door"))
        # Two, so that no upload can refuse or delay a large batch of putaways.
        polite, prompt = map(
            self._stack.enter_context, (WorkerPool(2, niceness=NICENESS), WorkerPool(1))
        )
        self.for_uploads = Bench(polite, MAX_KEPT_BYTES, "uploads and reports")
        self.for_calls = Bench(prompt, MAX_CALL_BYTES, "large calls")
        self._stack.callback(backend.close)  # first, as that ends the calls that threads wait for

    def close(self) -> None:
        self.closing.set()
        self._stack.close()

    def caller(self, authorization: str, only_reads: bool = True) -> Caller:
        """Refuses what the door's own tokens refuse. The server checks the token again."""
        refusal = self._access.refusal([("authorization", authorization)], only_reads=False)
        if refusal and not (only_reads and refusal.reason is Reason.READ_ONLY):
            raise refusal
        scheme, _, token = authorization.partition(" ")
        given = token.strip() if scheme.lower() == "bearer" else None
        return Caller(self._backend, self._inner_token or given, read_only=bool(refusal))

    def describe(self, caller: Caller) -> DescribeServerResponse:
        """Also the quickest way to learn whether the server knows the caller."""
        main, *others = self._backend.addresses
        try:
            it = _described(caller, main)
            runs = {*it.services, *dict(self._backend.apart)}
        except (Refusal, grpc.RpcError) as error:
            if not (others and away(error)):
                raise
            it, runs = _described(caller, others[0]), set[str](ServiceName)  # the others still work
        it.services[:] = [name for name in ServiceName if name in runs]
        it.read_only |= caller.read_only
        it.checks_tokens = self._access.checks_tokens or (
            it.checks_tokens and not self._inner_token
        )
        return it

    def new_file(self) -> Path:
        """No name of a caller's becomes part of a path."""
        return self._folder / secrets.token_hex(16)

    async def call(self, kind: str, work: Callable[..., T], *args: Any) -> T:
        """Calls are counted by kind, so that waiting plans cannot shut putaway out."""
        places = self._calls.get(kind) or self._calls.setdefault(
            kind, Quota(MAX_CALLS, "calls at once")
        )
        places.take()
        try:
            return await self.in_thread(work, *args)
        finally:
            places.give_back()

    def in_thread(self, work: Callable[..., T], *args: Any) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._threads, work, *args)

    def apart(self, work: Callable[..., T], *args: Any) -> T:
        """The console's long work, in another process."""
        return self.for_uploads.run(work, *args)


def _described(caller: Caller, address: str) -> DescribeServerResponse:
    return caller.client_at(address).server.DescribeServer(DescribeServerRequest(), timeout=5)
