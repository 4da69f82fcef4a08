"""The least that a durable call can cost: Python gRPC, and one synced SQLite insert."""

import json
import sqlite3
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import grpc

from benchmarks.harness import started
from palletwise.client.lines import NO_PROXY

LIFETIME_S = 1_800


@contextmanager
def bare_call() -> Iterator[Callable[[], object]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        started("benchmarks.bare", folder) as server,
        grpc.insecure_channel(server.address, [NO_PROXY]) as channel,
    ):
        insert = channel.unary_unary("/bare.Bare/Insert")
        yield lambda: insert(b"x" * 80, timeout=30)


def serve(folder: Path) -> None:
    database = sqlite3.connect(folder / "bare.sqlite", check_same_thread=False)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.execute("CREATE TABLE calls (body BLOB)")
    lock = threading.Lock()

    def insert(body: bytes, _: object) -> bytes:
        with lock, database:
            database.execute("INSERT INTO calls VALUES (?)", (body,))
        return body

    server = grpc.server(ThreadPoolExecutor(16))
    methods = {"Insert": grpc.unary_unary_rpc_method_handler(insert)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("bare.Bare", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(json.dumps({"event": "serving", "address": f"127.0.0.1:{port}"}), file=sys.stderr)
    server.wait_for_termination(LIFETIME_S)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
