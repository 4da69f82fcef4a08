"""How long `--help`, the first `serve` and the demo take, beside the start of Python itself."""

import os
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from random import Random
from statistics import median
from time import perf_counter

from benchmarks.harness import Result, started
from benchmarks.putaway import load, p99, putaways, seconds
from palletwise.api.racks.v1.racks_pb2 import ListSitesRequest
from palletwise.client import connect


def python_s(*words: str) -> float:
    return seconds(
        lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)
    )


def first_serve() -> list[Result]:
    """All four services, with nothing compiled yet."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        flags = "--port", port, "--metrics-port", 0, "--data-dir", folder
        server = started(
            "palletwise.cli", "serve", *flags, env={**os.environ, "NUMBA_CACHE_DIR": folder}
        )
        client = stack.enter_context(connect(f"127.0.0.1:{port}"))
        with ThreadPoolExecutor() as threads:
            start = perf_counter()
            whole = threads.submit(stack.enter_context, server)
            client.racks.ListSites(ListSitesRequest())
            racks_s = perf_counter() - start
            load(client, 2_000)
            rng, times = Random(1), []
            while not whole.done():
                times += putaways(client, rng, 10)
            all_s = perf_counter() - start
    meanwhile = f"median {1000 * median(times):.1f} ms, 99th percentile {1000 * p99(times):.0f} ms"
    return [
        Result(
            "The first serve, until racks answers",
            f"{racks_s:.1f} s",
            f"all services {all_s:.0f} s",
            "4 s",
            racks_s < 4,
        ),
        Result("  a putaway while the others compile", meanwhile),
    ]


def run() -> list[Result]:
    bare_s = median(python_s("-c", "") for _ in range(9))
    help_s = median(python_s("-m", "palletwise.cli", "--help") for _ in range(9))
    with tempfile.TemporaryDirectory() as folder:  # the first run may have to compile
        demo_s = min(python_s("-m", "palletwise.cli", "demo", "--out", folder) for _ in range(2))
    beside = f"Python alone {bare_s:.2f} s"
    return [
        Result("palletwise --help", f"{help_s:.2f} s", beside, "0.3 s", help_s < 0.3),
        Result("palletwise demo, once compiled", f"{demo_s:.0f} s", beside, "30 s", demo_s < 30),
        *first_serve(),
    ]
