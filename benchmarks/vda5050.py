"""The link with 200 vehicles in five WEPA halls. Lanes, broker, link and fleet are a process each.

The time is taken at the vehicles, from sending a state to getting the update that follows from it.
No update follows if the vehicle must wait for another, so the answers of lanes say which count.
"""

import json
import os
import tempfile
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.bare import bare_call
from benchmarks.harness import Result, serving, started
from benchmarks.mosquitto import mosquitto
from benchmarks.putaway import seconds
from benchmarks.timed_fleet import SITE, VEHICLES
from benchmarks.traffic import side_by_side, study_of
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.client import connect, in_parts

HALLS, OPEN_TASKS = 5, 260
WARM_UP_S, MEASURED_S = 120, int(os.environ.get("MEASURED_S", "300"))


def load(lanes: Any) -> Iterator[rpc.NewTask]:
    """Returns WEPA's moves as tasks. They are shuffled, so that all the docks have work."""
    study = side_by_side(study_of(12_000), HALLS)
    request = rpc.LoadSiteRequest(site=SITE, floor=study.floor, skus=study.skus)
    request.settings.rules.CopyFrom(study.rules)
    for number, it in enumerate(study.opening_stock):
        request.opening_stock.add(pallet=f"S{number}", sku=it.sku, lane=it.lane)
    lanes.LoadSite(in_parts(request))
    shuffled = (study.moves[i] for i in np.random.default_rng(0).permutation(len(study.moves)))
    return (
        rpc.NewTask(kind="TASK_KIND_STORE", sku=it.sku, point=it.point, pallet=f"P{number}")
        if it.inbound
        else rpc.NewTask(kind="TASK_KIND_FETCH", sku=it.sku, point=it.point)
        for number, it in enumerate(shuffled)
    )


def supply(
    lanes: Any, tasks: Iterator[rpc.NewTask], bare: Callable[[], object], for_s: float
) -> list[float]:
    """Keeps a backlog of tasks. Returns the times of the bare calls that it makes meanwhile."""
    until_s, bare_s = time.monotonic() + for_s, []
    while time.monotonic() < until_s:
        site = lanes.GetSite(rpc.GetSiteRequest(site=SITE)).site
        if site.queued_tasks + site.running_tasks < OPEN_TASKS:
            lanes.AddTasks(rpc.AddTasksRequest(site=SITE, tasks=[next(tasks)]))
        bare_s.append(seconds(bare))
        time.sleep(0.15)
    return bare_s


def reactions(folder: Path, since_s: float, until_s: float) -> tuple[list[float], list[bool]]:
    """How long each update took, and for each state whether its vehicle had an order."""
    sent_s, orders, working = {}, defaultdict(list), []
    for time_s, kind, name, step, *more in map(
        json.loads, (folder / "fleet").read_text().splitlines()
    ):
        if kind == "order":
            orders[name].append((step, time_s))
        else:
            sent_s.setdefault((name, step, more[0]), time_s)
            working += more[1:] if since_s <= time_s <= until_s else ()
    times_s = []
    for name, step, loaded, released in map(json.loads, (folder / "link").read_text().splitlines()):
        if since_s <= (asked_s := sent_s[name, step, loaded]) <= until_s:
            at = bisect_left(orders[name], (released, 0))
            times_s.append(orders[name][at][1] - asked_s if at < len(orders[name]) else np.inf)
    return times_s, working


def run() -> list[Result]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        bare_call() as bare,
        serving("lanes") as server,
        connect(server.address) as client,
        mosquitto() as broker,
    ):
        tasks, folder, where = load(client.lanes), Path(scratch), (server.address, broker.url)
        with (
            started("benchmarks.timed_fleet", "fleet", *where, folder / "fleet"),
            started("benchmarks.timed_fleet", "link", *where, folder / "link") as link,
        ):
            supply(client.lanes, tasks, bare, WARM_UP_S)
            since_s, before_mb = time.monotonic(), link.process.memory_info().rss / 1e6
            bare_s = supply(client.lanes, tasks, bare, MEASURED_S)
            until_s, after_mb = time.monotonic(), link.process.memory_info().rss / 1e6
            time.sleep(2)  # for the last updates
        times_s, working = reactions(folder, since_s, until_s)
    median_ms, worst_ms = 1000 * np.percentile(times_s, [50, 99], method="higher")
    bare_ms = 1000 * np.percentile(bare_s, 99)
    return [
        Result(
            f"Link, {VEHICLES} vehicles: from a state to its update, 99th percentile",
            f"{worst_ms:.0f} ms, {worst_ms / bare_ms:.1f}x; median {median_ms:.0f} ms",
            f"bare call {bare_ms:.1f} ms; {len(times_s):,} updates; "
            f"{len(working) / MEASURED_S:.0f} states a second, {np.mean(working):.0%} at work",
            "100 ms",
            worst_ms <= 100,
        ),
        Result(
            f"Link, memory after {MEASURED_S} s more",
            f"{after_mb:.0f} MB, {after_mb / before_mb:.2f}x",
            f"{before_mb:.0f} MB after {WARM_UP_S} s",
            "1.1x",
            after_mb <= 1.1 * before_mb,
        ),
    ]
