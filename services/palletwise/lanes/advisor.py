"""Asks the shared rules, on arrays that it keeps in line with a site's records."""

from typing import NamedTuple

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_CHARGER, Sku
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.trips import Trip
from palletwise.floor.world import (
    AWAY,
    BUSY,
    FREE,
    NONE,
    Policy,
    World,
    empty_world,
    expiry_number,
    goods_row,
    policy,
    rank_us,
)
from palletwise.lanes import kernels, reach
from palletwise.lanes.hall import Goods, Hall, Stale

SPARE_ROWS = 1_024


class Advice(NamedTuple):
    task_id: str
    vehicle: str
    lane: str
    trip: Trip


class _OutOfRows(Exception):
    pass


def needs_charging(site: Hall, vehicle: pb.Vehicle) -> bool:
    low = vehicle.HasField("battery_percent")
    low = low and vehicle.battery_percent < site.settings.low_battery_percent
    return low and bool(site.plan.points(POINT_KIND_CHARGER))


def is_ready(vehicle: pb.Vehicle) -> bool:
    return vehicle.state == pb.VEHICLE_STATE_READY and not vehicle.silent


class Advisor:
    """It only reads the site, so nothing here needs undoing."""

    def __init__(self, site: Hall) -> None:
        self._site = site

    @property
    def policy(self) -> Policy:
        return policy(self._site.plan, self._site.rules)

    def next_assignment(self) -> Advice | None:
        if not self._site.queued:
            return None
        world = self.world()
        task, vehicle, lane = kernels.next_assignment(world, self._site.now_ns // 1000)
        if task == NONE:
            return None
        trip = kernels.trip_of(world, task, vehicle, lane)
        return Advice(self._task_ids[task], self._fleet[vehicle], self._place(lane), trip)

    def lane_for(self, inbound: bool, goods: Goods, point: str, now_ns: int) -> str:
        """The place that a task would get now, or ""."""
        world = self.world(goods)
        rule = kernels.lane_to_store if inbound else kernels.lane_to_fetch
        at = self._site.plan.numbers[point]
        return self._place(rule(world, self._goods[goods], at, now_ns // 1000))

    def parking_for(self, vehicle: str) -> str:
        return self._place(kernels.parking_for(self.world(), self._vehicle_rows[vehicle]))

    def world(self, *also: Goods) -> World:
        """Up to date, and with rows for these goods too."""
        site = self._site
        while True:
            stale = site.stale or self._start_over()
            site.stale = None  # should the update break off
            stale.goods.update(goods for goods in also if goods not in self._goods)
            try:
                for update, keys in (
                    (self._update_lane, stale.lanes),
                    (self._update_goods, stale.goods),
                    (self._update_task, stale.tasks),
                    (self._update_vehicle, stale.vehicles),
                ):
                    while keys:
                        update(keys.pop())  # type: ignore[arg-type]
            except _OutOfRows:
                continue
            site.stale = stale
            return self._world

    def _start_over(self) -> Stale:
        site, plan = self._site, self._site.plan
        piled = site.stacked.get(plan.names[plan.overflow], {}) if plan.overflow != NONE else {}
        goods = {site.goods(sku, p.lot) for sku, pile in piled.items() for p in pile.values()}
        goods |= {(lane.sku, lane.lot) for lane in site.lanes.values() if lane.sku}
        goods |= {(sku, "") for sku, _ in goods}
        task_rows = 2 * len(site.queued) + SPARE_ROWS
        self._fleet = list(site.vehicles)
        self._vehicle_rows = {name: row for row, name in enumerate(self._fleet)}
        self._world = empty_world(
            plan, site.rules, 2 * len(goods) + task_rows, task_rows, len(self._fleet)
        )
        self._goods: dict[Goods, int] = {}
        self._task_rows: dict[str, int] = {}
        self._task_ids: dict[int, str] = {}
        self._spare_tasks = list(range(task_rows))
        for task_id in sorted(site.queued):  # in order of age, each joins its queue at the end
            self._update_task(task_id)
        return Stale(set(site.lanes), goods, set(), set(self._fleet))

    def _place(self, number: int) -> str:
        return "" if number == NONE else self._site.plan.names[number]

    def _row_of(self, goods: Goods) -> int:
        if goods not in self._goods:
            sku, lot = goods
            whole = self._row_of((sku, "")) if lot else len(self._goods)
            if (row := len(self._goods)) == len(self._world.goods):
                raise _OutOfRows
            self._world.goods[row] = goods_row(self._site.skus.get(sku) or Sku(), whole)
            self._goods[goods] = row
        return self._goods[goods]

    def _update_lane(self, name: str) -> None:
        site, lanes = self._site, self._world.lanes
        if (number := site.plan.numbers.get(name, len(lanes))) >= len(lanes):
            return
        lane = site.lane(name)
        goods = self._row_of((lane.sku, lane.lot)) if lane.sku else NONE
        if lanes["goods"][number] != goods:
            kernels.give_lane(self._world, number, goods)
        lanes[number] = (
            goods,
            lane.stack_height,
            len(site.stacked.get(name, {}).get(lane.sku, ())),
            len(site.incoming.get(name, ())),
            len(site.outgoing.get(name, ())),
            reach.count_on_offer(site, lane),
            expiry_number(lane.earliest_expires),
            lane.open_time.seconds * 10**6 + lane.open_time.nanos // 1000,
            reach.sealed(site, lane),
            *lanes.item(number)[9:],  # what does not change, and its place in its chain
        )

    def _update_goods(self, goods: Goods) -> None:
        site, row, rows = self._site, self._row_of(goods), self._world.goods
        for field, lanes in (
            ("storing", site.storing.get(goods)),
            ("emptying", site.emptying.get(goods[0])),
        ):
            rows[field][row] = site.plan.numbers[min(lanes)] if lanes else NONE
        overflow = self._place(site.plan.overflow)
        piled = goods[0] in site.stacked.get(overflow, ())
        rows["piled"][row] = len(reach.on_offer(site, overflow, *goods)) if piled else 0

    def _update_task(self, task_id: str) -> None:
        site, world = self._site, self._world
        if task_id in self._task_rows and task_id not in site.queued:
            kernels.dequeue(world, row := self._task_rows.pop(task_id))
            self._spare_tasks.append(row)
        elif task_id in site.queued and task_id not in self._task_rows:
            if not self._spare_tasks:
                raise _OutOfRows
            task = site.tasks[task_id]
            goods = self._row_of(site.goods(task.sku, task.lot))
            inbound, asked = task.kind == pb.TASK_KIND_STORE, task.request_time
            asked_us = asked.seconds * 10**6 + asked.nanos // 1000
            rank = rank_us(world.policy, asked_us, inbound, task.priority)
            row = self._task_rows[task_id] = self._spare_tasks.pop()
            self._task_ids[row], point = task_id, site.plan.numbers[task.point]
            world.tasks[row] = rank, task.sequence, goods, point, inbound, NONE, NONE
            kernels.enqueue(world, row)

    def _update_vehicle(self, name: str) -> None:
        if name not in self._vehicle_rows:
            return
        site = self._site
        vehicle, free_us, state = site.vehicles[name], 0, FREE
        place = vehicle.place
        if task := site.tasks.get(vehicle.task_id):
            free_us = task.due_time.seconds * 10**6 + task.due_time.nanos // 1000
            place = task.lane if task.kind == pb.TASK_KIND_STORE and task.lane else task.point
            state = AWAY if task.kind == pb.TASK_KIND_CHARGE or task.needs_attention else BUSY
        if not is_ready(vehicle) or needs_charging(site, vehicle):
            state = AWAY
        self._world.vehicles[self._vehicle_rows[name]] = free_us, site.plan.numbers[place], state
