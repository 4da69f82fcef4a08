"""Runs traffic control for a site, on arrays that it writes back to the site's records.

The records are the truth. After an undo or a restart, the arrays are made from them again.
"""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.routes_pb2 import StoredProgress
from palletwise.floor.traffic import control
from palletwise.floor.traffic.regions import CUT_OFF
from palletwise.floor.traffic.state import (
    DROP,
    FOREVER,
    PICK,
    STALLED,
    Driver,
    Traffic,
    empty_traffic,
    step_of,
    stop_of,
)
from palletwise.floor.world import NONE, World
from palletwise.lanes import stored_routes, traffic_kernels
from palletwise.lanes.advisor import Advice, Advisor
from palletwise.lanes.hall import Hall
from palletwise.lanes.rows import is_halted
from palletwise.lanes.task_ends import INTO_STOCK, source_of, target_of


class Controller:
    def __init__(self, site: Hall, advisor: Advisor) -> None:
        self._site, self._advisor = site, advisor
        self._unsaved = False
        self._due_us = FOREVER
        self._marked: World | None = None

    @property
    def _now_us(self) -> int:
        return self._site.now_ns // 1000

    def prepare(self) -> None:
        if self._site.road_map:
            self._arrays()

    def forget_unsaved(self) -> None:
        self._site.traffic_stands &= not self._unsaved
        self._unsaved = False

    def is_due(self) -> bool:
        return self._now_us >= self._due_us and bool(self._site.road_map)

    def is_present(self, vehicle: str) -> bool:
        return vehicle in self._site.routes

    def cut_off_places(self) -> list[str]:
        return [
            self._site.plan.names[place] for place in np.flatnonzero(self._regions() == CUT_OFF)
        ]

    def is_cut_off(self, place: str, of: str = "") -> bool:
        """From all parking points, or from a point."""
        if not self._site.road_map:
            return False
        regions, numbers = self._regions(), self._site.plan.numbers
        own = regions[numbers[place]]
        return bool(own == CUT_OFF or own != regions[numbers[of or place]])

    def pick_time_s(self, vehicle: str) -> float:
        traffic, row = self._arrays()[1], self._rows[vehicle]
        step = stop_of(traffic, row, PICK).step
        return FOREVER if step == NONE else step_of(traffic, row, step).arrive_us / 1e6

    def holder_of(self, vehicle: str, node: int, way: int) -> str:
        traffic = self._arrays()[1]
        stretch = node if way == NONE else traffic.roads.ways[way].stretch
        holder = control.holder_of(traffic, self._rows.get(vehicle, NONE), stretch)
        return "" if holder == NONE else self._fleet[holder]

    def is_taken(self, place: int) -> bool:
        """Whether a stretch too near it is released."""
        traffic = self._arrays()[1]
        return control.holder_of(traffic, NONE, traffic.roads.places[place].node) != NONE

    def put_down(self, vehicle: str, node: int, way: int) -> None:
        control.put_down(self._changing()[1], self._rows[vehicle], node, way, self._now_us)

    def take_off(self, vehicle: str) -> None:
        control.take_off(self._changing()[1], self._rows[vehicle])

    def close(self, path: str, closed: bool) -> None:
        """Before the path's record is changed."""
        traffic = self._changing()[1]
        for stretch in self._road_map.stretches_of(path, "paths"):
            control.close(traffic, stretch, closed)

    def reach(self, steps: Mapping[str, int]) -> None:
        world, traffic = self._changing()
        reports = [(self._rows[vehicle], step) for vehicle, step in steps.items()]
        traffic_kernels.reach(world, traffic, np.array(reports, np.int64).reshape(-1, 2))
        self._reported.update(row for row, _ in reports)

    def mend(self) -> list[pb.Task]:
        """Returns the tasks that need another vehicle, or another lane for their pallet."""
        site, (world, traffic) = self._site, self._steered()
        self._order_loads()
        doubts = traffic_kernels.mend(world, traffic, self._now_us, self._doubtful)
        while self._order_loads():
            doubts = traffic_kernels.mend(world, traffic, self._now_us, self._doubtful)
        found = []
        for row in np.flatnonzero(self._doubtful).tolist() if doubts else ():
            task = site.tasks[site.vehicles[self._fleet[row]].task_id]
            stores, point = task.kind in INTO_STOCK, site.plan.numbers[site.storing_from(task)]
            if control.should_give_up(traffic, row) or (
                stores and control.needs_other_lane(world, traffic, row, point)
            ):
                found.append(task)
        return found

    def next_start(self) -> tuple[Advice, int] | None:
        """With how long it should take, in microseconds."""
        if not self._site.queued:
            return None
        world, traffic = self._changing()
        self._order_loads()
        start, trip, end_us = traffic_kernels.next_start(world, traffic, self._now_us)
        if start.task == NONE:
            return None
        return self._advisor.named(start, trip), end_us - self._now_us

    def to_charger(self, vehicle: str) -> tuple[str, int] | None:
        """Plans the way. Returns the charger, and how many millimetres away it is."""
        (world, traffic), row = self._steered(), self._rows[vehicle]
        if (charger := traffic_kernels.send_to_charge(world, traffic, row, self._now_us)) == NONE:
            return None
        here, end = (step_of(traffic, row, traffic.drivers[it][row]) for it in ("passed", "last"))
        return self._site.plan.names[charger], int(end.odometer_mm - here.odometer_mm)

    def conclude(self) -> None:
        traffic_kernels.conclude(*self._steered(), self._now_us)

    def save(self, consequences: pb.Consequences | None = None) -> pb.Consequences:
        """Writes what has changed to the records, and adds it to the consequences."""
        site, traffic = self._site, self._traffic
        found, tally = consequences or pb.Consequences(), traffic.tally
        rows = sorted(self._reported.union(traffic.news[: tally["news"][0]].tolist()))
        for row in rows:
            if record := self._save(row, stored_routes.driver_of(traffic, row)):
                found.releases.append(record.release)
        for name in ("noted", "rerouted", "retimed"):
            traffic.drivers[name] = False
        tally["news"] = 0
        self._reported.clear()
        self._due_us = int(control.next_call(traffic, self._now_us))
        if self._due_us < FOREVER:
            found.next_dispatch_time.FromMicroseconds(self._due_us)
        site.traffic_stands, self._unsaved = True, False
        return found

    def _save(self, row: int, driver: Driver) -> StoredProgress | None:
        site, name = self._site, self._fleet[row]
        if driver.rerouted or driver.retimed:
            route = stored_routes.route_record(self._traffic, row, driver)
            site.routes.put(name, route if driver.present else None)
        old = site.progress.get(name) or StoredProgress()
        new = stored_routes.progress_record(
            self._traffic, row, driver, self._fleet, site.plan.names
        )
        new.sequence, new.release.route_version = old.sequence, old.release.route_version
        if driver.rerouted:
            new.release.route_version += 1
            site.disturbed.add(new.stops[PICK].place)  # its turn in the lane may have changed
        stands = driver.present and driver.passed == driver.released
        steps = [stop.step for stop in new.stops if stop.place]
        has_to_go = driver.passed < driver.last or driver.astray or NONE in steps
        if stands and has_to_go and driver.passed not in steps and not driver.halted:
            same_spot = old.release.reached_step == driver.passed
            new.blocked_us = (same_spot and old.blocked_us) or self._now_us
        if new == old:
            return None
        new.sequence = max(site.sequence, site.committed_sequence + 1)
        site.progress.put(name, new)
        site.instructed.add(name)
        return new

    def _order_loads(self) -> bool:
        """Puts each drop after those before it in its load. Returns whether a route must change."""
        traffic, upset = self._traffic, False
        for load in self._site.loads.values():
            if not any(it.vehicle for it in load.values()):
                continue
            turn_us = latest_us = 0
            in_order = sorted(load.items(), key=lambda it: it[1].position)
            for _, together in groupby(in_order, lambda it: it[1].position):
                for task_id, loading in together:
                    at_us = STALLED
                    if not loading.vehicle:
                        self._advisor.hold_drop(task_id, turn_us)
                    else:
                        stop = stop_of(traffic, row := self._rows[loading.vehicle], DROP)
                        stop.not_before_us = turn_us
                        if stop.step != NONE:
                            at_us = min(step_of(traffic, row, stop.step).arrive_us, STALLED)
                        # One that was released was before a task that has been added since.
                        if at_us < turn_us and stop.step > traffic.drivers[row].released:
                            control.change_stop(traffic, row, DROP, stop.place, stop.stack)
                            at_us, upset = STALLED, True
                    latest_us = max(latest_us, at_us)
                turn_us = latest_us
        return upset

    def _regions(self) -> NDArray[np.int64]:
        world = self._arrays()[0]
        return np.concatenate((world.lanes["region"], world.points["region"]))

    def _steered(self) -> tuple[World, Traffic]:
        """With each vehicle's state and stops as its record and its task say."""
        site, (world, traffic) = self._site, self._changing()
        for name in sorted(site.unsteered & self._rows.keys()):
            vehicle, row = site.vehicles[name], self._rows[name]
            driver, task = stored_routes.driver_of(traffic, row), site.tasks.get(vehicle.task_id)
            if driver.halted != is_halted(vehicle):
                control.set_halted(traffic, row, not driver.halted)
            if driver.charger != NONE and not (task and task.kind == pb.TASK_KIND_CHARGE):
                control.end_charging(traffic, row)
            for which, place in enumerate(_stops_of(task)):
                number = site.plan.numbers.get(place, NONE)
                stop = stored_routes.stop_copy(traffic, row, which)
                if number == NONE != stop.place and stop.step == driver.passed:
                    control.finish_stop(traffic, row, which)
                elif number != stop.place:
                    control.change_stop(traffic, row, which, number, site.lane(place).stack_height)
        site.unsteered.clear()
        return world, traffic

    def _changing(self) -> tuple[World, Traffic]:
        arrays, self._unsaved = self._arrays(), True
        return arrays

    def _arrays(self) -> tuple[World, Traffic]:
        if not (self._site.traffic_stands or self._unsaved):
            self._start_over()
        if (world := self._advisor.world()) is not self._marked:
            traffic_kernels.mark(world, self._traffic)
            self._marked = world
        return world, self._traffic

    def _start_over(self) -> None:
        site, road_map = self._site, self._site.road_map
        assert road_map
        traffic_kernels.warm_up_for(site.rules)
        self._road_map, self._fleet = road_map, list(site.vehicles)
        self._rows = {name: row for row, name in enumerate(self._fleet)}
        speeds_m_s = [vehicle.abilities.speed_m_s for vehicle in site.vehicles.values()]
        traffic = self._traffic = empty_traffic(road_map, site.rules, speeds_m_s)
        self._doubtful, self._reported = np.zeros(len(self._fleet), bool), set[int]()
        for row, name in enumerate(self._fleet):
            if progress := site.progress.get(name):
                stored_routes.restore(traffic, road_map, row, site.routes.get(name), progress)
            control.set_halted(traffic, row, is_halted(site.vehicles[name]))
        for path in site.closed_paths:
            for stretch in road_map.stretches_of(path, "paths"):
                control.close(traffic, stretch, True)
        traffic.tally["wake_us"] = self._now_us  # a dispatch finds out who waits for whom
        traffic.tally["upset"] |= traffic.drivers["astray"].any()
        site.unsteered.update(self._fleet)
        site.waypoints.clear()  # an undo may give another route the same version
        site.traffic_stands, self._marked, self._due_us = True, None, self._now_us


def _stops_of(task: pb.Task | None) -> tuple[str, str]:
    """The places of the pick and the drop that are still to do."""
    if not (task and task.sku):
        return "", ""
    return source_of(task) if task.state == pb.TASK_STATE_ASSIGNED else "", target_of(task)
