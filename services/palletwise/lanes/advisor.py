"""Asks the shared rules, on arrays that it keeps in line with a site's records."""

from typing import NamedTuple

import numpy as np

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.abilities import equip, is_able, only_for
from palletwise.floor.batteries import metering
from palletwise.floor.dispatch import Assignment
from palletwise.floor.lane_choice import can_carry
from palletwise.floor.trips import Trip
from palletwise.floor.world import (
    ANY_KIND,
    NONE,
    Policy,
    World,
    empty_world,
    expiry_number,
    free_count,
    policy,
)
from palletwise.lanes import kernels, reach, rows
from palletwise.lanes.hall import GoodsKey, Hall, Stale
from palletwise.lanes.task_ends import FROM_OUTSIDE, GIVEN
from palletwise.stock.shelf_life import expired_by

SPARE_ROWS = 1_024


class Advice(NamedTuple):
    task_id: str
    vehicle: str
    lane: str
    trip: Trip


class Wanted(NamedTuple):
    """Tasks of one way that agree in this wait in one queue."""

    goods: GoodsKey
    good_until: str = ""
    withheld: bool = False
    point: str = ""  # if batteries may allow one point and not another
    places: tuple[str, str] = "", ""  # if it names both


class _OutOfRows(Exception):
    pass


def wanted_by(site: Hall, task: pb.Task) -> Wanted:
    apart = task.kind in FROM_OUTSIDE and reach.is_kept_back(site, task)
    goods, places = site.goods(task.sku, task.lot), (task.from_place, task.to_place)
    return Wanted(goods, task.good_until, apart, task.point * site.metered, places)


class Advisor:
    """It only reads the site, so nothing here needs undoing."""

    def __init__(self, site: Hall) -> None:
        self._site = site
        self._task_rows: dict[str, int] = {}
        self._world: World

    @property
    def policy(self) -> Policy:
        site = self._site
        return metering(policy(site.plan, site.rules), site.settings)

    @property
    def _now_us(self) -> int:
        return self._site.now_ns // 1000

    def next_assignment(self) -> Advice | None:
        if not self._site.queued:
            return None
        world = self.world()
        task, vehicle, lane = kernels.next_assignment(world, self._now_us)
        if task == NONE:
            return None
        trip = kernels.trip_of(world, task, vehicle, lane, self._now_us)
        return self.named(Assignment(task, vehicle, lane), trip)

    def named(self, rows: Assignment, trip: Trip) -> Advice:
        task, vehicle, lane = rows
        return Advice(self._task_ids[task], self._fleet[vehicle], self._place(lane), trip)

    def lane_for(self, task: pb.Task, now_ns: int) -> str:
        """The place that a task would get now, or "". If it names both, that is its first."""
        world = self.world(wanted := wanted_by(self._site, task))
        if task.kind in GIVEN:
            source, target = (self._site.plan.numbers[place] for place in wanted.places)
            can_start = can_carry(world, self._row_for(wanted), source, target)
            return task.from_place if can_start else ""
        rule = kernels.lane_to_store if task.kind == pb.TASK_KIND_STORE else kernels.lane_to_fetch
        at = self._site.plan.numbers[task.point]
        return self._place(rule(world, self._row_for(wanted), at, now_ns // 1000))

    def lane_for_carried(self, task: pb.Task) -> str:
        """For a pallet that is on its vehicle, or "". Only that vehicle's abilities count."""
        site, goods = self._site, {name: getattr(task, name) for name in ("sku", "lot", "pallet")}
        store = pb.Task(kind=pb.TASK_KIND_STORE, point=site.storing_from(task), **goods)
        with only_for(self.world(wanted_by(site, store)), self._vehicle_rows[task.vehicle]):
            return self.lane_for(store, site.now_ns)

    def has_free_vehicle(self) -> bool:
        return bool(free_count(self.world()))

    def lacks_able_vehicle(self, task_id: str, lane: str) -> bool:
        """For a queued task: whether no vehicle may work at both its places, and reaches there."""
        world, place, row = self.world(), self._site.plan.numbers[lane], self._task_rows[task_id]
        fleet = range(len(self._fleet))
        return bool(fleet) and not any(is_able(world, row, place, vehicle) for vehicle in fleet)

    def is_fleet_limited(self) -> bool:
        """Whether the abilities of the vehicles keep some lanes from being chosen."""
        world = self.world()
        return bool(world.lanes["lift_mm"].any() or (world.vehicles["kind"] != ANY_KIND).any())

    def hold_drop(self, task_id: str, until_us: int) -> None:
        """Of a queued task. It is forgotten when its load changes."""
        if (row := self._task_rows.get(task_id)) is not None:
            self._world.tasks["not_before_us"][row] = until_us

    def lacks_battery(self, task_id: str, lane: str) -> bool:
        """Whether vehicles are free, and none could finish this queued task."""
        world, place = self.world(), self._site.plan.numbers[lane]
        if not self._site.metered or not self.has_free_vehicle():
            return False
        return not kernels.some_can_finish(world, self._task_rows[task_id], place, self._now_us)

    def in_need_of_charge(self) -> list[str]:
        """The emptiest first. They may be busy, or charging already."""
        site = self._site
        if not site.plan.has_chargers:
            return []
        vehicles = (world := self.world()).vehicles
        if site.metered:
            kernels.note_the_weak(world, self._now_us)
        battery = vehicles["battery_percent"]
        rows = np.flatnonzero(vehicles["too_weak"] | (battery < site.settings.low_battery_percent))
        return [self._fleet[row] for row in sorted(rows, key=battery.__getitem__)]

    def charger_for(self, vehicle: str) -> str:
        world = self.world()
        return self._place(
            kernels.nearest_charger(world, self._vehicle_rows[vehicle], self._now_us)
        )

    def parking_for(self, vehicle: str) -> str:
        world = self.world()
        return self._place(
            kernels.nearest_parking(world, self._vehicle_rows[vehicle], self._now_us)
        )

    def is_full(self, point: str) -> bool:
        return kernels.is_full(self.world(), self._site.plan.numbers[point])

    def way_mm(self, vehicle: str, place: str) -> int:
        world, number = self.world(), self._site.plan.numbers[place]
        return kernels.way_mm(world, self._vehicle_rows[vehicle], number, self._now_us)

    def world(self, *also: Wanted) -> World:
        """Up to date, and with rows for these goods too."""
        site = self._site
        while True:
            stale = site.stale or self._start_over()
            site.stale = None  # should the update break off
            stale.goods.update(it.goods for it in also if it.goods not in self._goods)
            try:
                for update, keys in (
                    (self._update_lane, stale.lanes),
                    (self._update_goods, stale.goods),
                    (self._update_task, stale.tasks),
                    (self._update_vehicle, stale.vehicles),
                ):
                    while keys:
                        update(keys.pop())  # type: ignore[arg-type]
                for wanted in also:
                    self._row_for(wanted)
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
        asleep_us = (
            {it: self._world.tasks[row].asleep_us for it, row in self._task_rows.items()}
            if site.road_map
            else {}
        )
        self._fleet = list(site.vehicles)
        self._vehicle_rows = {name: row for row, name in enumerate(self._fleet)}
        network = road_map.roads.network if (road_map := site.road_map) else None
        self._world = empty_world(
            plan, site.rules, 2 * len(goods) + 2 * task_rows, task_rows, len(self._fleet), network
        )._replace(policy=self.policy)
        equip(self._world, plan, [vehicle.abilities for vehicle in site.vehicles.values()])
        for name in site.paused_points:
            self._world.points["paused"][plan.numbers[name] - plan.lanes] = True
        self._goods: dict[GoodsKey, int] = {}
        self._special: dict[GoodsKey, dict[Wanted, int]] = {}
        self._spare_goods = iter(range(len(self._world.goods)))
        self._task_rows = {}
        self._task_ids: dict[int, str] = {}
        self._spare_tasks = list(range(task_rows))
        for task_id in sorted(site.queued):  # in order of age, each joins its queue at the end
            self._update_task(task_id)
            if task_id in asleep_us and task_id in self._task_rows:
                self._world.tasks[self._task_rows[task_id]].asleep_us = asleep_us[task_id]
        return Stale(set(site.lanes), goods, set(), set(self._fleet))

    def _place(self, number: int) -> str:
        return "" if number == NONE else self._site.plan.names[number]

    def _row_of(self, goods: GoodsKey) -> int:
        if goods not in self._goods:
            sku, lot = goods
            whole = self._row_of((sku, "")) if lot else None
            number = self._goods[goods] = self._new_row()
            row = rows.goods(self._site, goods, number, number if whole is None else whole)
            row.copy_to(self._world.goods, number)
        return self._goods[goods]

    def _row_for(self, wanted: Wanted) -> int:
        plain = self._row_of(wanted.goods)
        if wanted == Wanted(wanted.goods):
            return plain
        if wanted not in (special := self._special.setdefault(wanted.goods, {})):
            special[wanted] = self._new_row()
            self._update_goods(wanted.goods)
        return special[wanted]

    def _new_row(self) -> int:
        if (number := next(self._spare_goods, None)) is None:
            raise _OutOfRows
        return number

    def _update_lane(self, name: str) -> None:
        site, lanes = self._site, self._world.lanes
        if (number := site.plan.numbers.get(name, len(lanes))) >= len(lanes):
            return
        lane, goods_before = site.lane(name), int(lanes["goods"][number])
        row = rows.lane(site, lane, self._row_of((lane.sku, lane.lot)) if lane.sku else NONE)
        row.offered, row.sealed = reach.count_on_offer(site, lane), reach.sealed(site, lane)
        row.takes_withheld = row.sealed and reach.takes_withheld(site, lane)
        row.next_expires = expiry_number(reach.next_expiry(site, lane))
        row.copy_to(lanes, number)
        if row.goods != goods_before:
            kernels.refile(self._world, number, goods_before)

    def _update_goods(self, goods: GoodsKey) -> None:
        site, number = self._site, self._row_of(goods)
        overflow = self._place(site.plan.overflow)
        row = rows.goods(site, goods, number, self._goods[goods[0], ""])
        is_piled = goods[0] in site.stacked.get(overflow, ())
        piled = reach.on_offer(site, overflow, *goods) if is_piled else []
        row.piled = len(piled)
        row.copy_to(self._world.goods, number)
        for wanted, special in self._special.get(goods, {}).items():
            row.number, row.withheld = special, wanted.withheld
            row.good_until = expiry_number(wanted.good_until) if wanted.good_until else 0
            row.piled = sum(not expired_by(it.expires, wanted.good_until) for it in piled)
            row.copy_to(self._world.goods, special)

    def _update_task(self, task_id: str) -> None:
        site, world = self._site, self._world
        if task_id in self._task_rows:  # if it still waits, a hold may have changed its queue
            kernels.dequeue(world, row := self._task_rows.pop(task_id))
            self._spare_tasks.append(row)
        task = site.tasks[task_id] if task_id in site.queued else None
        if task and not site.loaded_before(task, queued=True):
            if not self._spare_tasks:
                raise _OutOfRows
            waiting = rows.task(site, task, world.policy, self._row_for(wanted_by(site, task)))
            row = self._task_rows[task_id] = self._spare_tasks.pop()
            self._task_ids[row] = task_id
            waiting.copy_to(world.tasks, row)
            kernels.enqueue(world, row)

    def _update_vehicle(self, name: str) -> None:
        if name not in self._vehicle_rows:
            return
        row, number = rows.vehicle(self._site, name), self._vehicle_rows[name]
        if row.state != self._world.vehicles["state"][number]:
            kernels.set_state(self._world, number, row.state)
        row.copy_to(self._world.vehicles, number)
