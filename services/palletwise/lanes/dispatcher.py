"""A site that starts tasks: it books what the rules advise, and what follows from any change."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_CHARGER
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.trips import drive_us, times_of
from palletwise.lanes import entries, places, reach
from palletwise.lanes.advisor import Advice, Advisor, is_ready, needs_charging
from palletwise.lanes.hall import Hall
from palletwise.store.state import Recall, changed, stamp

CHECK_EVERY_NS = 10**9


class Dispatcher(Hall):
    def __init__(self, recall: Recall) -> None:
        super().__init__(recall)
        self.advisor = Advisor(self)
        self._checked_ns = 0

    def restored(self) -> None:
        if self.floors:
            self.advisor.world()  # built now, and not on the first caller's time

    def resumed(self) -> None:
        self.heard_ns.clear()

    def catch_up(self) -> None:
        if 0 <= self.now_ns - self._checked_ns < CHECK_EVERY_NS:
            return
        self._checked_ns, new_day = self.now_ns, self.turn_the_calendar()
        timeout_ns = self.settings.vehicle_timeout_s * 10**9
        for name in self.vehicles if timeout_ns else ():
            overdue = self.now_ns - self.heard_ns.setdefault(name, self.now_ns) > timeout_ns
            if overdue and not (vehicle := self.vehicle(name)).silent:
                self.announce(changed(vehicle, silent=True))
                self.relieve(name, "its vehicle fell silent")
        # A task may have waited for a vehicle that is now late. In a replay none ever is.
        if self.touched or new_day or not self.scratch:
            self.dispatch()

    def turn_the_calendar(self) -> bool:
        """Whether other pallets count as expired than before."""
        now = datetime.fromtimestamp(self.now_ns // 10**9, ZoneInfo(self.settings.time_zone))
        today = "" if self.settings.offer_expired else now.date().isoformat()
        if today == self.today:
            return False
        self.today, self.stale = today, None
        self.settle([*self.incoming, *self.outgoing], "stock in its lane has expired")
        return True

    def _settings_changed(self, old: pb.Settings | None, new: pb.Settings | None) -> None:
        super()._settings_changed(old, new)
        self._checked_ns = -CHECK_EVERY_NS  # an undo may have changed what day it is

    def announce(self, vehicle: pb.Vehicle) -> None:
        self.put_vehicle(vehicle)
        self.emit(kind=pb.CHANGE_KIND_VEHICLE_CHANGED, vehicle=vehicle)

    def relieve(self, vehicle: str, reason: str) -> None:
        """Takes its task from a vehicle that cannot go on, unless the pallet is on it."""
        if task := self.tasks.get(self.vehicles[vehicle].task_id):
            if task.state != pb.TASK_STATE_PICKED_UP:
                entries.queue_again(self, task, reason)
            elif not task.needs_attention:
                entries.flag(self, task, reason)

    def dispatch(self, avoid: str = "") -> pb.Consequences:
        """Starts all that can start, and sums up this transaction. `avoid` is a broken charger."""
        for task in map(self.tasks.__getitem__, sorted(self.flagged)):
            vehicle = self.vehicles[task.vehicle]
            if not (task.lane or vehicle.silent or vehicle.state == pb.VEHICLE_STATE_FAILED):
                self._redirect(changed(task, needs_attention=False, reason="a lane has room again"))
        while advice := self.advisor.next_assignment():
            self._start(advice)
        for name in sorted(self.touched_vehicles()):
            if not (vehicle := self.vehicles[name]).task_id and is_ready(vehicle):
                self._send_away(vehicle, avoid)
        consequences = pb.Consequences()
        for change in self.pending.changes:
            kind = change.kind
            if kind in (pb.CHANGE_KIND_TASK_ASSIGNED, pb.CHANGE_KIND_TASK_REDIRECTED):
                consequences.assigned.append(change.task)
            elif kind == pb.CHANGE_KIND_TASK_QUEUED_AGAIN:
                consequences.queued_again.append(change.task)
            elif kind == pb.CHANGE_KIND_TASK_FLAGGED:
                consequences.flagged.append(change.task)
            elif kind == pb.CHANGE_KIND_PALLET_REMOVED and not change.HasField("task"):
                consequences.removed.append(change.pallet)
        return consequences

    def touched_vehicles(self) -> list[str]:
        return [name for name, stored in self.vehicles.edits() if stored is not None]

    def settle(self, names: Iterable[str], reason: str) -> None:
        """Makes the tasks that counted on these places give way to what is there now."""
        homeless = []
        for place in sorted(set(names) - {""}):
            for task in map(self.tasks.__getitem__, sorted(self.outgoing.get(place, ()))):
                if task.pallet.pallet not in reach.within_reach(self, place, task.sku, task.lot):
                    entries.queue_again(self, task, reason)
            arriving = map(self.tasks.__getitem__, self.incoming.get(place, ()))
            kept = 0
            for task in sorted(arriving, key=lambda task: (-task.state, task.sequence)):
                goods = self.goods(task.sku, task.lot)
                if not (places.closure(self, place) or places.objection(self, place, goods, kept)):
                    places.claim(self, place, goods)
                    kept += 1
                elif task.state == pb.TASK_STATE_ASSIGNED:
                    entries.queue_again(self, task, reason)
                else:
                    homeless.append(changed(task, lane="", reason=reason))
                    self.tasks.put(task.task_id, homeless[-1])
            places.release(self, place)
        for task in homeless:
            if not self._redirect(task):
                entries.flag(self, task, f"{reason}, and no other lane has room")
                entries.instruct(self, task.vehicle, task.task_id)

    def explained(self, task: pb.Task) -> pb.Task:
        """The task, with what it waits for if it is queued."""
        if task.state == pb.TASK_STATE_QUEUED:
            inbound, goods = task.kind == pb.TASK_KIND_STORE, self.goods(task.sku, task.lot)
            if self.advisor.lane_for(inbound, goods, task.point, self.now_ns):
                task.grounds = pb.GROUNDS_WAITS_FOR_VEHICLE
            else:
                task.grounds = pb.GROUNDS_WAITS_FOR_ROOM if inbound else pb.GROUNDS_WAITS_FOR_STOCK
        return task

    def _start(self, advice: Advice) -> None:
        task, trip = self.tasks[advice.task_id], advice.trip
        inbound = task.kind == pb.TASK_KIND_STORE
        takes_us = times_of(self.advisor.policy, trip, inbound).free_us
        (self._promise_room if inbound else self._promise_pallet)(task, advice.lane)
        task.approach_m, task.haul_m, task.in_lane_m = (mm / 1000 for mm in trip)
        self._assign(task, advice.vehicle, takes_us)

    def _assign(self, task: pb.Task, vehicle: str, takes_us: int) -> None:
        task.state, task.vehicle = pb.TASK_STATE_ASSIGNED, vehicle
        task.assign_time.CopyFrom(stamp(self.now_ns))
        task.due_time.CopyFrom(stamp(self.now_ns + 1000 * takes_us))
        entries.record(self, task, pb.CHANGE_KIND_TASK_ASSIGNED)
        entries.instruct(self, vehicle, task.task_id)

    def _promise_room(self, task: pb.Task, place: str) -> None:
        """For an open lane the task's own record is the whole promise, here and below."""
        task.lane = place
        if self.is_overflow(place):
            task.grounds = pb.GROUNDS_OVERFLOW
        elif (lane := self.lane(place)).storing:
            task.grounds = pb.GROUNDS_OPEN_LANE
        else:
            task.grounds = pb.GROUNDS_PART_EMPTY_LANE if lane.sku else pb.GROUNDS_EMPTY_LANE
            places.promise_room(self, place, self.goods(task.sku, task.lot))

    def _promise_pallet(self, task: pb.Task, place: str) -> None:
        task.lane = place
        task.pallet.CopyFrom(self.pallets[reach.on_offer(self, place, task.sku, task.lot)[0]])
        if self.is_overflow(place):
            task.grounds = pb.GROUNDS_OVERFLOW
        elif self.emptying.get(task.sku) == {place}:
            task.grounds = pb.GROUNDS_OPEN_LANE
        else:
            task.grounds = pb.GROUNDS_NEXT_TO_EMPTY
            places.promise_pallet(self, place, self.goods(task.sku, task.lot))

    def _redirect(self, task: pb.Task) -> bool:
        """Finds another lane for a pallet that is on its vehicle."""
        goods = self.goods(task.sku, task.lot)
        if place := self.advisor.lane_for(True, goods, task.point, self.now_ns):
            self._promise_room(task, place)
            task.haul_m = self.plan.distance_m(task.point, place)
            entries.record(self, task, pb.CHANGE_KIND_TASK_REDIRECTED)
            entries.instruct(self, task.vehicle, task.task_id)
        return bool(place)

    def _send_away(self, vehicle: pb.Vehicle, avoid: str) -> None:
        """To a charger or to parking, if a vehicle without work should go there."""
        if needs_charging(self, vehicle):
            kind, point = pb.TASK_KIND_CHARGE, self._charger_for(vehicle, avoid)
        elif self.rules.park_when_idle:
            kind, point = pb.TASK_KIND_PARK, self.advisor.parking_for(vehicle.vehicle)
        else:
            return
        if point:
            task = pb.Task(
                task_id=entries.new_task_id(self),
                kind=kind,
                point=point,
                sequence=self.sequence + 1,
            )
            task.request_time.FromNanoseconds(self.now_ns)
            task.approach_m = self.plan.distance_m(vehicle.place, point)
            takes_us = drive_us(self.advisor.policy, round(task.approach_m * 1000))
            self._assign(task, vehicle.vehicle, takes_us)

    def _charger_for(self, vehicle: pb.Vehicle, avoid: str) -> str:
        """The nearest of those that the fewest vehicles use."""
        tasks = (self.tasks.get(other.task_id) for other in self.vehicles.values())
        used = [task.point for task in tasks if task and task.kind == pb.TASK_KIND_CHARGE]
        chargers = [self.plan.names[place] for place in self.plan.points(POINT_KIND_CHARGER)]
        return min(
            chargers,
            key=lambda c: (c == avoid, used.count(c), self.plan.distance_m(vehicle.place, c)),
        )
