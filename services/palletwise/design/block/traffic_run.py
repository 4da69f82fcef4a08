"""Runs the simulator with traffic piece by piece, to report progress and to keep tracks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.design.block import driving
from palletwise.design.block.agenda import IDLE
from palletwise.design.block.driving import Clock, Closing, Drive, Motion
from palletwise.design.block.run import Run
from palletwise.floor.rows import Rows
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.state import FOREVER, Traffic, step_of
from palletwise.floor.traffic.tracks import Mark, Pen
from palletwise.floor.world import NONE, World

EVENTS_A_PIECE = 1_000_000
MARKS_A_PIECE = 100_000


@dataclass(frozen=True)
class Driven:
    road_map: RoadMap
    waited_us: NDArray[np.int64]  # by node
    starved_us: NDArray[np.int64]  # by move: how long it waited while no vehicle was free
    marks: Rows[Mark]
    stranded: int  # vehicles that could not end their tasks


class TrafficRun:
    def __init__(
        self,
        world: World,
        run: Run,
        road_map: RoadMap,
        traffic: Traffic,
        closures: Sequence[pb.Closure],
        advance: Callable[[float], None],
    ) -> None:
        self._world, self._run, self._road_map, self._advance = world, run, road_map, advance
        vehicles = len(world.vehicles)
        start_us = int(run.moves[0].time_us) if len(run.moves) else 0
        self._traffic = traffic
        driving.place_fleet(self._traffic, start_us)
        self._drive = Drive(
            clock=Clock.table(1, now_us=start_us, warm=run.warm_up_us <= 0),
            motions=Motion.table(vehicles, since_us=start_us, arrived_us=start_us),
            closings=_closings(road_map, closures, start_us),
            pens=Pen.table(vehicles),
            marks=Mark.table(MARKS_A_PIECE),
            waited_us=np.zeros(len(road_map.roads.nodes), np.int64),
            starved_us=np.zeros(len(run.moves), np.int64),
        )
        self._marks = [Mark.table(0)]

    def to_the_end(self, tracked_us: tuple[int, int] | None) -> tuple[int, Driven]:
        """With the tracks between two times. Also returns when it ended."""
        run, drive, clock = self._run, self._drive, self._drive.clock[0]
        if tracked_us:
            self._drive_until(tracked_us[0])
            self._marks.append(first := self._last_at_nodes())
            for name in ("time_us", "x_mm", "y_mm"):
                drive.pens[name] = first[name]
            self._mark_drives_under_way()
            clock.drawing = True
            self._drive_until(tracked_us[1])
            self._mark_the_end()
            clock.drawing = False
        self._drive_until(IDLE)
        end_us = int(clock.now_us) if run.end_us == IDLE else run.end_us
        driving.close_books(self._world, run, end_us)
        waiting = run.done["lane"] == NONE
        drive.starved_us[waiting] += clock.starved_us + (end_us - clock.now_us) * clock.starved
        stranded = run.errands["task"][(run.errands["task"] != NONE) & (run.end_us == IDLE)]
        run.done["lane"][stranded] = run.done["vehicle"][stranded] = NONE
        marks = cast("Rows[Mark]", np.concatenate(self._marks).view(Mark.dtype))
        return end_us, Driven(
            self._road_map, drive.waited_us, drive.starved_us, marks, len(stranded)
        )

    def _drive_until(self, until_us: int) -> None:
        run, drive, clock = self._run, self._drive, self._drive.clock[0]
        until_us, next_us = min(until_us, run.end_us, FOREVER), 0
        while next_us < until_us:
            next_us = driving.drive_on(
                self._world, run, self._traffic, drive, until_us, EVENTS_A_PIECE
            )
            self._marks.append(drive.marks[: clock.marks].copy())
            clock.marks = 0
            self._advance(clock.move / max(len(run.moves), 1))

    def _last_at_nodes(self, ahead: int = 0) -> Rows[Mark]:
        """When each vehicle came to its node. With `ahead`, one that drives is at its next."""
        traffic, motions = self._traffic, self._drive.motions
        drives = motions["doing"] == driving.DRIVES
        steps = (traffic.drivers["passed"] + ahead * drives).tolist()
        nodes = [step_of(traffic, vehicle, step).node for vehicle, step in enumerate(steps)]
        x_mm, y_mm = self._road_map.xy_mm[nodes].T
        due_us = self._run.agenda["due_us"][len(self._run.agenda) // 2 :][: len(nodes)]
        time_us = np.where(drives, due_us if ahead else motions["since_us"], motions["arrived_us"])
        vehicles = np.arange(len(nodes))
        return Mark.table(len(nodes), vehicle=vehicles, time_us=time_us, x_mm=x_mm, y_mm=y_mm)

    def _mark_drives_under_way(self) -> None:
        self._marks.append(ahead := self._last_at_nodes(1))
        for name in ("time_us", "x_mm", "y_mm"):
            self._drive.pens[name] = ahead[name]

    def _mark_the_end(self) -> None:
        self._marks.append(arrived := self._last_at_nodes(1))
        self._marks.append(last := arrived.copy())
        last["time_us"] = np.maximum(last["time_us"], self._drive.clock[0].now_us)


def _closings(road_map: RoadMap, closures: Sequence[pb.Closure], start_us: int) -> Rows[Closing]:
    events = sorted(
        (start_us + round(1e6 * time_s), stretch, closed)
        for i, closure in enumerate(closures)
        for stretch in road_map.stretches_of(closure.path, f"disruptions.closures[{i}].path")
        for time_s, closed in ((closure.from_s, True), (closure.until_s, False))
        if closed or time_s
    )
    time_us, stretch, closed = np.array(events, np.int64).reshape(-1, 3).T
    return Closing.table(len(events), time_us=time_us, stretch=stretch, closed=closed)
