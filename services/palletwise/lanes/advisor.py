"""Asks the shared rules, on arrays that it keeps in line with a site's records."""

from typing import NamedTuple

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_CHARGER
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.trips import Trip
from palletwise.floor.world import (
    AWAY,
    BUSY,
    FREE,
    NONE,
    Policy,
    Task,
    Vehicle,
    World,
    empty_world,
    policy,
    rank_us,
)
from palletwise.lanes import kernels, reach, rows
from palletwise.lanes.hall import GoodsKey, Hall, Stale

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

    def lane_for(self, inbound: bool, goods: GoodsKey, point: str, now_ns: int) -> str:
        """The place that a task would get now, or ""."""
        world = self.world(goods)
        rule = kernels.lane_to_store if inbound else kernels.lane_to_fetch
        at = self._site.plan.numbers[point]
        return self._place(rule(world, self._goods[goods], at, now_ns // 1000))

    def parking_for(self, vehicle: str) -> str:
        return self._place(kernels.parking_for(self.world(), self._vehicle_rows[vehicle]))

    def world(self, *also: GoodsKey) -> World:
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
        self._goods: dict[GoodsKey, int] = {}
        self._task_rows: dict[str, int] = {}
        self._task_ids: dict[int, str] = {}
        self._spare_tasks = list(range(task_rows))
        for task_id in sorted(site.queued):  # in order of age, each joins its queue at the end
            self._update_task(task_id)
        return Stale(set(site.lanes), goods, set(), set(self._fleet))

    def _place(self, number: int) -> str:
        return "" if number == NONE else self._site.plan.names[number]

    def _row_of(self, goods: GoodsKey) -> int:
        if goods not in self._goods:
            sku, lot = goods
            whole = self._row_of((sku, "")) if lot else len(self._goods)
            if (number := len(self._goods)) == len(self._world.goods):
                raise _OutOfRows
            rows.goods(self._site, goods, number, whole).copy_to(self._world.goods, number)
            self._goods[goods] = number
        return self._goods[goods]

    def _update_lane(self, name: str) -> None:
        site, lanes = self._site, self._world.lanes
        if (number := site.plan.numbers.get(name, len(lanes))) >= len(lanes):
            return
        lane, goods_before = site.lane(name), int(lanes["goods"][number])
        row = rows.lane(site, lane, self._row_of((lane.sku, lane.lot)) if lane.sku else NONE)
        row.offered, row.sealed = reach.count_on_offer(site, lane), reach.sealed(site, lane)
        row.copy_to(lanes, number)
        if row.goods != goods_before:
            kernels.refile(self._world, number, goods_before)

    def _update_goods(self, goods: GoodsKey) -> None:
        site, number = self._site, self._row_of(goods)
        overflow = self._place(site.plan.overflow)
        row = rows.goods(site, goods, number, self._goods[goods[0], ""])
        piled = goods[0] in site.stacked.get(overflow, ())
        row.piled = len(reach.on_offer(site, overflow, *goods)) if piled else 0
        row.copy_to(self._world.goods, number)

    def _update_task(self, task_id: str) -> None:
        site, world = self._site, self._world
        if task_id in self._task_rows and task_id not in site.queued:
            kernels.dequeue(world, row := self._task_rows.pop(task_id))
            self._spare_tasks.append(row)
        elif task_id in site.queued and task_id not in self._task_rows:
            if not self._spare_tasks:
                raise _OutOfRows
            task, waiting = site.tasks[task_id], Task()
            waiting.number, waiting.point = task.sequence, site.plan.numbers[task.point]
            waiting.goods = self._row_of(site.goods(task.sku, task.lot))
            waiting.inbound = task.kind == pb.TASK_KIND_STORE
            asked_us = rows.microseconds(task.request_time)
            waiting.rank_us = rank_us(world.policy, asked_us, waiting.inbound, task.priority)
            row = self._task_rows[task_id] = self._spare_tasks.pop()
            self._task_ids[row] = task_id
            waiting.copy_to(world.tasks, row)
            kernels.enqueue(world, row)

    def _update_vehicle(self, name: str) -> None:
        if name not in self._vehicle_rows:
            return
        site = self._site
        vehicle, row = site.vehicles[name], Vehicle()
        place, row.free_us, row.state = vehicle.place, 0, FREE
        if task := site.tasks.get(vehicle.task_id):
            row.free_us = rows.microseconds(task.due_time)
            place = task.lane if task.kind == pb.TASK_KIND_STORE and task.lane else task.point
            row.state = AWAY if task.kind == pb.TASK_KIND_CHARGE or task.needs_attention else BUSY
        if not is_ready(vehicle) or needs_charging(site, vehicle):
            row.state = AWAY
        row.place = site.plan.numbers[place]
        row.copy_to(self._world.vehicles, self._vehicle_rows[name])
