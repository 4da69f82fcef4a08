"""A putaway over HTTP beside one over gRPC, and while large uploads go through the same port."""

import json
import random
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from statistics import median
from time import perf_counter, sleep
from typing import Any

from benchmarks.harness import Result, serving, web
from benchmarks.putaway import CALLS, HEIGHTS_MM, ROUNDS, SITE, arrival, load, p99, putaways
from palletwise.client import connect

RACKS = "/palletwise.api.racks.v1.RacksService/"
SLOTS, UPLOADED_ROWS, LOADED_SLOTS = 20_000, 1_000_000, 200_000
PAUSE_S = 0.01  # between putaways during an upload, which would otherwise get no time

Post = Callable[..., Any]


@contextmanager
def posting(url: str) -> Iterator[Post]:
    """On one connection that is kept open, as a WMS does."""
    with closing(HTTPConnection(url.removeprefix("http://"), timeout=600)) as connection:

        def post(path: str, body: dict[str, Any] | bytes, kind: str = "application/json") -> Any:
            content = body if isinstance(body, bytes) else json.dumps(body).encode()
            connection.request("POST", path, content, {"Content-Type": kind})
            with connection.getresponse() as answer:
                if answer.status != 200:
                    raise RuntimeError(answer.read().decode())
                return json.loads(answer.read())

        yield post


def putaway_s(post: Post, rng: random.Random) -> tuple[float, str]:
    """With writing and reading the JSON. Also gives the reservation's id."""
    fields = {field.name: value for field, value in arrival(rng).ListFields()}
    request = {"site": SITE, "request_id": uuid.uuid4().hex, "pallet": fields}
    start = perf_counter()
    answer = post(RACKS + "Putaway", request)
    return perf_counter() - start, answer["reservation_id"]


def http_putaways(post: Post, rng: random.Random, calls: int, pause_s: float = 0) -> list[float]:
    timed = []
    for _ in range(calls):
        timed.append(putaway_s(post, rng))
        if pause_s:
            sleep(pause_s)
    for _, reservation in timed:
        post(RACKS + "Cancel", {"site": SITE, "reservation_id": reservation})
    return [took for took, _ in timed]


def file_upload(url: str) -> Callable[[], None]:
    """What the console does with a file that is dropped on it."""
    rows = (f"S{i:07},{HEIGHTS_MM[i % 5]},1200\n" for i in range(UPLOADED_ROWS))
    content = ("slot,height_mm,max_weight_kg\n" + "".join(rows)).encode()

    def upload() -> None:
        with posting(url) as post:
            file = post("/files/upload?name=slots.csv", content, "application/octet-stream")
            post("/files/survey", {"file": json.dumps(file), "table": "slots"})

    return upload


def site_upload(url: str) -> Callable[[], None]:
    slots = [{"slot": f"S{i:07}", "height_mm": HEIGHTS_MM[i % 5]} for i in range(LOADED_SLOTS)]
    content = json.dumps({"site": "another", "slots": slots}).encode()

    def upload() -> None:
        with posting(url) as post:
            post(RACKS + "LoadSite", content)

    return upload


def during(what: str, upload: Callable[[], None], post: Post, rng: random.Random) -> Result:
    quiet, busy = http_putaways(post, rng, 5 * CALLS, PAUSE_S), []
    with ThreadPoolExecutor(1) as thread:
        work = thread.submit(upload)
        while not work.done():
            busy += http_putaways(post, rng, 10, PAUSE_S)
        work.result()

    def figures(times: list[float]) -> str:
        ms = (1000 * figure(times) for figure in (median, p99, max))
        return "median {:.1f} ms, 99th {:.1f} ms, longest {:.0f} ms".format(*ms)

    return Result(f"Putaway over HTTP, while {what}", figures(busy), f"quiet: {figures(quiet)}")


def run() -> list[Result]:
    rng = random.Random(2)
    with ExitStack() as stack:
        server = stack.enter_context(serving("racks"))
        client = stack.enter_context(connect(server.address))
        door = stack.enter_context(web("--server", server.address))
        post = stack.enter_context(posting(door.address))
        load(client, SLOTS)
        # In turns, so that a slow spell of the disk falls on both.
        over_grpc, over_http = [], []
        for _ in range(ROUNDS):
            over_grpc += putaways(client, rng, CALLS)
            over_http += http_putaways(post, rng, CALLS)
        uploads = {
            f"a file of {UPLOADED_ROWS:,} rows is read": file_upload(door.address),
            f"another site of {LOADED_SLOTS:,} slots is loaded": site_upload(door.address),
        }
        beside = [during(what, upload, post, rng) for what, upload in uploads.items()]
    grpc_ms, http_ms = 1000 * median(over_grpc), 1000 * median(over_http)
    figures = f"{http_ms:.2f} ms, {http_ms / grpc_ms:.2f}x", f"gRPC {grpc_ms:.2f} ms", "2x"
    return [Result("Putaway over HTTP, median", *figures, http_ms <= 2 * grpc_ms), *beside]
