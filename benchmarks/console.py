"""The console in Chromium: how soon a large racks site opens, and how smooth a large floor is."""

import random
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from statistics import median, quantiles
from time import perf_counter

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.harness import Result, serving, web
from benchmarks.putaway import SITE, load
from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.client import Client, connect, in_parts, whole_list

SLOTS, OPENINGS = 200_000, 5
AISLES, ROWS, ROWS_PER_BLOCK, DEPTH = 40, 250, 25, 4  # lanes stand on both sides: 20,000
VEHICLES, PITCH_M, AISLE_SPACING_M = 400, 1.4, 15
REPORT_S, WATCH_MS, SMOOTH_MS = 1, 15_000, 50
SLOWER = 4  # as Chromium's own tools take a middling tablet or phone to be
WINDOW = {"width": 1360, "height": 900}

# The time between frames. Meanwhile a wheel may turn, in and out again, once in each frame.
FRAMES = """([ms, zooms]) => new Promise((resolve) => {
  const [floor, times] = [document.getElementById("floor"), []];
  const { left, top } = floor?.getBoundingClientRect() ?? {};
  requestAnimationFrame(function next(now) {
    times.push(now);
    const turn = (now - times[0]) % 3000; // it rests for a third of the time
    const wheel = { deltaY: turn < 1000 ? -20 : 20, clientX: left + 300, clientY: top + 200 };
    if (zooms && turn < 2000) floor.dispatchEvent(new WheelEvent("wheel", wheel));
    if (now - times[0] < ms) requestAnimationFrame(next);
    else resolve(times.slice(1).map((it, i) => it - times[i]));
  });
})"""


def one_way_grid() -> pb.Floor:
    """Aisles and cross-aisles take turns in their direction. Parking and docks are dead ends."""
    floor = pb.Floor(pallet_pitch_mm=round(1000 * PITCH_M))
    xs, block_m = [AISLE_SPACING_M * i for i in range(AISLES)], (ROWS_PER_BLOCK + 3) * PITCH_M
    ys = [block_m * i for i in range(ROWS // ROWS_PER_BLOCK + 1)]

    def path(x1: float, y1: float, x2: float, y2: float, one_way: bool = True) -> None:
        floor.paths.add(x1_m=x1, y1_m=y1, x2_m=x2, y2_m=y2, one_way=one_way)

    def spur(name: str, kind: str, x: float, y: float, to_y: float) -> None:
        path(x, y, x, to_y, one_way=False)
        floor.points.add(point=name, kind=f"POINT_KIND_{kind}", x_m=x, y_m=to_y)

    for i, x in enumerate(xs):
        path(x, ys[-(i % 2)], x, ys[i % 2 - 1])
        for row, side in product(range(ROWS), (0, 1)):
            y_m = ys[row // ROWS_PER_BLOCK] + (row % ROWS_PER_BLOCK + 2) * PITCH_M
            name = f"A{i + 1:02}{'EW'[side]}{row + 1:03}"
            floor.lanes.add(lane=name, depth=DEPTH, x_m=x, y_m=y_m, heading_deg=180 * side)
    for i, y in enumerate(ys):
        eastward = i % 2 or y == ys[-1]
        path(xs[not eastward and -1], y, xs[eastward and -1], y)
    for i, (x, (y, out)) in enumerate(product(xs[:-1], ((ys[0], -4), (ys[-1], 4)))):
        spur(f"DOCK{i + 1}", "OUTBOUND" if i else "INBOUND", x + 1.5, y, y + out)
        for place in range(6):
            spur(f"PARK{6 * i + place + 1}", "PARKING", x + 3.5 + 2 * place, y, y + out)
    return floor


def load_floor(client: Client) -> None:
    """Three lanes in four hold pallets, and every vehicle has one to fetch."""
    rng, floor = random.Random(1), one_way_grid()
    lanes = rng.sample([it.lane for it in floor.lanes], len(floor.lanes) * 3 // 4)
    skus = [f"K{i}" for i in range(len(lanes) // 10)]
    request = rpc.LoadSiteRequest(site=SITE, floor=floor, skus=[{"sku": it} for it in skus])
    request.settings.rules.separation_m, request.settings.vehicle_timeout_s = 1.3, 0
    for number, lane in enumerate(lanes):
        for place in range(rng.randint(1, DEPTH)):
            request.opening_stock.add(pallet=f"{lane}-{place}", sku=skus[number // 10], lane=lane)
    client.lanes.LoadSite(in_parts(request))
    names = [f"V{i + 1}" for i in range(VEHICLES)]
    client.lanes.RegisterVehicles(rpc.RegisterVehiclesRequest(site=SITE, vehicles=names))
    docks = [it.point for it in floor.points if it.kind == pb.POINT_KIND_OUTBOUND]
    tasks = [
        {"kind": "TASK_KIND_FETCH", "sku": sku, "point": rng.choice(docks)}
        for sku in rng.sample(skus, VEHICLES + 100)
    ]
    client.lanes.AddTasks(rpc.AddTasksRequest(site=SITE, tasks=tasks), timeout=600)


@contextmanager
def driving(client: Client) -> Iterator[list[int]]:
    """Each vehicle that may drive makes a step a second. Gives how many did so in each round."""
    stop, moved = threading.Event(), []

    def drive() -> None:
        while not stop.wait(REPORT_S):
            routes = whole_list(client.lanes.ListRoutes, rpc.ListRoutesRequest(site=SITE)).routes
            steps = [
                {"vehicle": it.vehicle, "reached_step": it.reached_step + 1}
                for it in (route.release for route in routes)
                if it.reached_step < it.released_step
            ]
            client.lanes.ReportProgress(rpc.ReportProgressRequest(site=SITE, progress=steps))
            moved.append(len(steps))

    (thread := threading.Thread(target=drive)).start()
    try:
        yield moved
    finally:
        stop.set()
        thread.join()


def opening_s(browser: Browser, url: str) -> float:
    """With an empty cache, until the first frame that has the slots."""
    with browser.new_context(viewport=WINDOW) as context:
        tab, start = context.new_page(), perf_counter()
        tab.goto(url)
        tab.locator("[data-slot]").first.wait_for()
        tab.evaluate("new Promise(requestAnimationFrame)")
        return perf_counter() - start


def racks(browser: Browser, client: Client, url: str) -> Result:
    times_s = {}
    for slots in SLOTS // 100, SLOTS:
        load(client, slots)
        page = f"{url}/racks/site?site={SITE}"
        times_s[slots] = [opening_s(browser, page) for _ in range(OPENINGS)]
    small, large = times_s.values()
    return Result(
        f"Console, a site of {SLOTS:,} slots opens",
        f"median {median(large):.2f} s, longest {max(large):.2f} s",
        f"{SLOTS // 100:,} slots {median(small):.2f} s",
        "2 s",
        max(large) <= 2,
    )


def frames_ms(tab: Page, zooms: bool = False) -> tuple[float, float]:
    """Their 95th percentile, and the longest."""
    times = tab.evaluate(FRAMES, [WATCH_MS, zooms])
    return quantiles(times, n=20)[-1], max(times)


def lanes(browser: Browser, client: Client, url: str) -> Iterator[Result]:
    load_floor(client)
    floor = f"{2 * AISLES * ROWS} lanes, {VEHICLES} vehicles"
    with browser.new_context(viewport=WINDOW) as context, driving(client) as moved:
        empty_ms, _ = frames_ms(tab := context.new_page())
        answers, start = [], perf_counter()
        tab.on("response", lambda it: "/traffic" in it.url and answers.append(perf_counter()))
        tab.goto(f"{url}/lanes/site?site={SITE}")
        tab.locator(f"#floor[data-drawn='{floor}']").wait_for()
        opened_s = perf_counter() - start
        for what, zooms, slower in (
            ("watched", False, 1),
            ("zoomed", True, 1),
            (f"zoomed at 1/{SLOWER} of the speed", True, SLOWER),
        ):
            context.new_cdp_session(tab).send("Emulation.setCPUThrottlingRate", {"rate": slower})
            usual, longest = frames_ms(tab, zooms)
            yield Result(
                f"Console, {floor}, {what}: 95th percentile of a frame",
                f"{usual:.0f} ms, longest {longest:.0f} ms",
                f"an empty page {empty_ms:.0f} ms",
                f"{SMOOTH_MS} ms",
                usual <= SMOOTH_MS,
            )
    every_s = (answers[-1] - answers[0]) / (len(answers) - 1)
    yield Result(
        "Console, that floor",
        f"opens in {opened_s:.1f} s, new positions every {every_s:.1f} s",
        f"{median(moved):.0f} vehicles move each second",
    )


def run() -> list[Result]:
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        return [Result("Console", "not run: it needs Chromium")]
    with (
        serving("racks", "lanes") as server,
        connect(server.address) as client,
        web("--server", server.address) as door,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=["--no-sandbox"]) as browser,
    ):
        return [racks(browser, client, door.address), *lanes(browser, client, door.address)]
