"""Traffic control on WEPA's moves: the service, the simulator's speed, and the live calls.

WEPA has no roads for it, so `two_tracks` makes some up. Set FLOOR to a folder with lanes, paths and
points to use others, except for the ten halls.
"""

import os
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import count, product
from multiprocessing import get_context
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from statistics import median
from time import perf_counter, process_time
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from benchmarks import wepa
from benchmarks.bare import bare_call
from benchmarks.harness import Result, serving
from benchmarks.putaway import seconds
from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.client import connect
from palletwise.design.block import replay
from palletwise.design.block.simulator import simulate
from palletwise.design.work import Work
from palletwise.floor.plan import Plan
from palletwise.floor.rules import completed
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.intake.floor import read_floor, read_replay
from palletwise.tables.reader import Reader
from palletwise.workflows.routed_drive import RoutedDrive

MOVES, LIVE_MOVES, VEHICLES, SEPARATION_M = 12_000, 100, 40, 1.3
GAP_M, WEST_M, EAST_M, AISLES_M = 1.4, 2.8, 170.8, (23.8, 53.2, 82.6)
GATES_M = 37.8, 67.2  # where two tracks lead on to the next hall


def two_tracks(plain: pb.Floor) -> pb.Floor:
    """A one-way track each way in the three aisles and three cross-aisles, with links between."""
    floor = pb.Floor(lanes=plain.lanes)

    def path(x1: float, y1: float, x2: float, y2: float, one_way: bool = False) -> None:
        floor.paths.add(x1_m=x1, y1_m=y1, x2_m=x2, y2_m=y2, one_way=one_way)

    def spur(name: str, kind: str, x: float, y: float, to_x: float, to_y: float) -> None:
        path(x, y, to_x, to_y)
        floor.points.add(point=name, kind=f"POINT_KIND_{kind}", x_m=to_x, y_m=to_y)

    for lane in floor.lanes:
        lane.y_m += GAP_M * (lane.heading_deg == 90)
    for y in AISLES_M:
        path(WEST_M, y, EAST_M + GAP_M, y, True)
        path(EAST_M + GAP_M, y + GAP_M, WEST_M, y + GAP_M, True)
        for x in np.arange(WEST_M + 4 * GAP_M, EAST_M, 4 * GAP_M):
            path(x, y, x, y + GAP_M)
    south, north = AISLES_M[0], AISLES_M[-1] + GAP_M
    for x in (WEST_M, 86.8, EAST_M):
        path(x, north, x, south, True)
        path(x + GAP_M, south, x + GAP_M, north, True)
    walls = (WEST_M, -3), (EAST_M + GAP_M, 3)
    kept_free = np.array([AISLES_M[1], *GATES_M]) + GAP_M / 2
    rows = [y for y in np.arange(south + 3.5, north - 2, 2) if abs(y - kept_free).min() > 2.1]
    for number, (y, (x, out)) in enumerate(product(rows, walls), 1):
        spur(f"PARK{number}", "PARKING", x, y, x + out, y)
        path(x, y, x - np.sign(out) * GAP_M, y)
    for point in plain.points:
        if point.kind == pb.POINT_KIND_OUTBOUND:
            spur(point.point, "OUTBOUND", point.x_m, south, point.x_m, point.y_m)
        elif point.kind == pb.POINT_KIND_INBOUND:
            to = (WEST_M, point.y_m) if point.y_m > north else (WEST_M - 5, point.y_m)
            spur(point.point, "INBOUND", WEST_M, min(point.y_m, north), *to)
    spur("OVERFLOW", "OVERFLOW", EAST_M + GAP_M, north, EAST_M + 5, north)
    return floor


def study_of(moves: int | None, own: str | None = None) -> ReplayStudy:
    study, _ = read_replay(Reader(), wepa.folder())
    study.floor.CopyFrom(read_floor(Reader(), Path(own))[0] if own else two_tracks(study.floor))
    study.vehicles, study.rules.separation_m = VEHICLES, SEPARATION_M
    del study.moves[moves or len(study.moves) :]
    return study


def side_by_side(one: ReplayStudy, copies: int) -> ReplayStudy:
    """Halls with their own SKUs, joined by two gates. All share one overflow point."""
    study, moves = ReplayStudy(rules=one.rules, vehicles=copies * one.vehicles), []
    step_m, ready = EAST_M + 15, replay.prepare(one)
    flows = replace(ready.flows, moves=ready.flows.moves[:0])
    stocked = simulate(ready.plan, ready.rules, flows, one.vehicles).opening["lane"]
    for copy in range(copies):
        part, shift_m = ReplayStudy.FromString(one.SerializeToString()), copy * step_m
        for lane in part.floor.lanes:
            lane.lane, lane.x_m = f"{copy}/{lane.lane}", lane.x_m + shift_m
        for point in part.floor.points:
            point.point, point.x_m = f"{copy}/{point.point}", point.x_m + shift_m
        for path in part.floor.paths:
            path.x1_m, path.x2_m = path.x1_m + shift_m, path.x2_m + shift_m
        for it in (*part.skus, *part.opening_stock, *part.moves):
            it.sku = f"{copy}/{it.sku}"
        for move in part.moves:
            move.point, move.time_s = f"{copy}/{move.point}", move.time_s + copy
        for pallet, lane in zip(part.opening_stock, stocked, strict=True):
            pallet.lane = f"{copy}/{ready.plan.names[lane]}"
        if copy:
            del part.floor.points[-1]
            ends = shift_m - step_m + EAST_M, shift_m + WEST_M + GAP_M
            for y_m, back in product(GATES_M, (False, True)):
                (x1_m, x2_m), y_m = ends[:: -1 if back else 1], y_m + GAP_M * back
                part.floor.paths.add(x1_m=x1_m, y1_m=y_m, x2_m=x2_m, y2_m=y_m, one_way=True)
        study.floor.MergeFrom(part.floor)
        study.skus.extend(part.skus)
        study.opening_stock.extend(part.opening_stock)
        moves += part.moves
    study.moves.extend(sorted(moves, key=lambda move: move.time_s))
    return study


class Played(NamedTuple):
    moves_per_s: float
    service_s: float
    metres: float
    unserved: int
    peak_mb: float


def played(
    moves: int | None, own: str | None, copies: int = 1, separation_m: float = SEPARATION_M
) -> Played:
    """For a process of its own. The time is the CPU's, without reading and without compiling."""
    replay.prepare(study_of(10))(Work())
    study = side_by_side(study_of(moves), copies) if copies > 1 else study_of(moves, own)
    study.rules.separation_m = separation_m
    ready, start = replay.prepare(study), process_time()
    result = ready(Work())
    rate, peak_kb = result.moves / (process_time() - start), getrusage(RUSAGE_SELF).ru_maxrss
    figures = result.mean_service_s, result.metres_per_move, result.unserved_moves
    return Played(rate, *figures, peak_kb / 1000)


def apart(*arguments: object) -> Played:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(played, *arguments).result()


class _Timed:
    """Stands for the lanes client. It times each call, and a bare call after every tenth."""

    def __init__(self, lanes: object, bare: Callable[[], object]) -> None:
        self._lanes, self._bare, self._calls = lanes, bare, count()
        self.times_s: dict[str, list[float]] = defaultdict(list)

    def __getattr__(self, name: str) -> Callable[..., object]:
        def call(request: Any, **options: object) -> object:
            alone = len(getattr(request, "tasks", getattr(request, "progress", "1"))) == 1
            start = perf_counter()
            answer = getattr(self._lanes, name)(request, **options)
            self.times_s[name if alone else "batches"].append(perf_counter() - start)
            if next(self._calls) % 10 == 0:
                self.times_s["bare"].append(seconds(self._bare))
            return answer

        return call


class _OneByOne(RoutedDrive):
    """As real vehicles do, each reports each step by itself."""

    def _arrive(self) -> None:
        super()._arrive()
        self._report()

    def _report(self) -> None:
        waiting, self._unreported = self._unreported, set()
        for number in sorted(waiting):
            self._unreported = {number}
            super()._report()


def live(own: str | None) -> list[Result]:
    study = study_of(MOVES, own)
    first = next(i for i, move in enumerate(study.moves) if not move.inbound)  # the first trucks
    del study.moves[first + LIVE_MOVES :], study.moves[:first]
    for number, move in enumerate(study.moves):  # so that each is a call of its own
        move.time_s += number / 1000
    road_map = RoadMap(Plan(study.floor), completed(study.rules))
    with bare_call() as bare, serving("lanes") as server, connect(server.address) as client:
        timed = _Timed(client.lanes, bare)
        drive = _OneByOne(SimpleNamespace(lanes=timed), study, road_map)
        drive.load("benchmark")
        drive.run(lambda *_: None)
    least, results = 1000 * median(timed.times_s["bare"]), []
    for what, name, most in (("a progress report", "ReportProgress", 2), ("a task", "AddTasks", 4)):
        ms = 1000 * median(timed.times_s[name])
        figures = f"{ms:.2f} ms, {ms / least:.2f}x", f"bare call {least:.2f} ms", f"{most}x"
        results.append(Result(f"Traffic, live: {what}", *figures, ms <= most * least))
    return results


def run() -> list[Result]:
    own = os.environ.get("FLOOR")
    usual, free, month = apart(MOVES, own), apart(MOVES, own, 1, 0), apart(None, own)
    small, large = apart(MOVES, None) if own else usual, apart(MOVES, None, 10)
    longer, larger = usual.moves_per_s / month.moves_per_s, small.moves_per_s / large.moves_per_s
    return [
        Result(
            f"Traffic, {MOVES:,} moves",
            f"{usual.service_s:.0f} s, {usual.metres:.0f} m a move",
            f"without traffic {free.service_s:.0f} s, {free.metres:.0f} m",
            "345 s, 255 m",
            usual.service_s <= 345 and usual.metres <= 255,
        ),
        Result(
            "Traffic, moves a second",
            f"{usual.moves_per_s:,.0f}",
            f"without traffic {free.moves_per_s:,.0f}",
            "2,000",
            usual.moves_per_s >= 2_000,
        ),
        Result(
            "Traffic, time a move over 30 days",
            f"{longer:.2f}x, {month.peak_mb:,.0f} MB, {month.unserved} moves left",
            f"{MOVES:,} moves; the service is {month.service_s:,.0f} s",
            "1.5x, 2 GB",
            longer <= 1.5 and month.peak_mb <= 2_000 and not month.unserved,
        ),
        Result(
            "Traffic, time a move with ten halls and 400 vehicles",
            f"{larger:.2f}x, {large.peak_mb:,.0f} MB",
            f"one hall; the service is {large.service_s:,.0f} s",
            "3x",
            larger <= 3,
        ),
        *live(own),
    ]
