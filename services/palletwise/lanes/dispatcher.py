"""A site that starts tasks: it books what the rules advise, and what follows from any change."""

from collections.abc import Iterable, Iterator

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.trips import times_of
from palletwise.lanes import consolidation, entries, errands, places, reach, turns, unheard
from palletwise.lanes.advisor import Advice, Advisor
from palletwise.lanes.controller import Controller
from palletwise.lanes.entries import FELL_SILENT
from palletwise.lanes.hall import Hall
from palletwise.lanes.lease import Lease
from palletwise.lanes.rows import is_halted
from palletwise.lanes.task_ends import headed_for, source_of, target_of
from palletwise.stock.shelf_life import day_at, expired_by
from palletwise.store.state import Recall, changed

CHECK_EVERY_NS = 10**9
_NO_LANE = "no other lane has room", "it gets another lane once its pallet is picked up"


class Dispatcher(Hall):
    def __init__(self, recall: Recall) -> None:
        super().__init__(recall)
        self.advisor = Advisor(self)
        self.controller = Controller(self, self.advisor)
        self._checked_ns = 0
        self.lease = Lease(self)
        self.consolidation = consolidation.Consolidation(self, self.advisor)

    def restored(self) -> None:
        if self.floors:
            self.advisor.world()  # built now, and not on the first caller's time
            self.controller.prepare()

    def undo(self) -> None:
        super().undo()
        self.controller.forget_unsaved()

    def resumed(self) -> None:
        self.heard_ns.clear()
        self.lease.forget()

    def catch_up(self) -> None:
        if 0 <= self.now_ns - self._checked_ns < CHECK_EVERY_NS:
            if self.controller.is_due() and not self.scratch:
                self.dispatch()
            return
        self._checked_ns, new_day = self.now_ns, self.turn_the_calendar()
        timeout_ns = self.settings.vehicle_timeout_s * 10**9
        for name in self.vehicles if timeout_ns else ():
            overdue = self.now_ns - self.heard_ns.setdefault(name, self.now_ns) > timeout_ns
            if overdue and not (vehicle := self.vehicle(name)).silent:
                self.silence(vehicle)
        errands.resume(self)
        self.holds.give_up_waiting()
        # A task may have waited for a vehicle that is now late. In a replay none ever is.
        if self.touched or new_day or not self.scratch:
            self.dispatch()

    def turn_the_calendar(self) -> bool:
        """Whether other pallets count as expired than before."""
        today = "" if self.settings.offer_expired else day_at(self.now_ns, self.settings.time_zone)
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

    def silence(self, vehicle: pb.Vehicle, words: str = "") -> None:
        # With traffic control, it loses only a task that it cannot have begun.
        if not (self.road_map or vehicle.silent):
            unheard.remember(self, vehicle)
        self.announce(changed(vehicle, silent=True, reason=words or vehicle.reason))
        self.relieve(vehicle.vehicle, FELL_SILENT, words)

    def hear(self, name: str) -> bool:
        """Returns whether the vehicle was silent until now."""
        if name not in self.vehicles:
            return False
        unheard.hear(self, vehicle := self.vehicle(name))
        if vehicle.silent:
            self.announce(heard(vehicle))
        return vehicle.silent

    def relieve(self, vehicle: str, reason: str, words: str = "") -> None:
        """Takes its task from a vehicle that cannot go on, unless the pallet may be on it."""
        if task := self.tasks.get(self.vehicles[vehicle].task_id):
            entries.call_back(self, task, f"{reason}: {words}" if words else reason)

    def dispatch(self) -> pb.Consequences:
        """Starts all that can start, and sums up this transaction."""
        for task in map(self.tasks.__getitem__, sorted(self.flagged)):
            if is_halted(self.vehicles[task.vehicle]):
                continue
            if not target_of(task):
                cleared = changed(task, needs_attention=False, reason="a lane has room again")
                self._redirect(task if unheard.is_spare(self, task) else cleared)
            elif entries.is_for_a_halt(task) and self.controller.is_present(task.vehicle):
                back = changed(task, needs_attention=False, reason="its vehicle is back")
                entries.record(self, back, pb.CHANGE_KIND_TASK_UNFLAGGED)
        if self.road_map:
            return self._dispatch_in_traffic()
        self.unsteered.clear()
        turns.deal_all(self)
        while advice := self.advisor.next_assignment():
            inbound = self.tasks[advice.task_id].kind == pb.TASK_KIND_STORE
            self._start(advice, times_of(self.advisor.policy, advice.trip, inbound).free_us)
        turns.deal_all(self)
        errands.send_idle_away(self, self.advisor)
        return self._summed_up()

    def _dispatch_in_traffic(self) -> pb.Consequences:
        """In the simulator's order, so that the two decide alike."""
        controller = self.controller
        turns.deal_all(self, controller.pick_time_s)
        self.consolidation.give_way()
        if hindered := controller.mend():
            for task in hindered:
                if task.state == pb.TASK_STATE_ASSIGNED:
                    entries.queue_again(self, task, "its vehicle cannot get to the pallet")
                elif self.advisor.lane_for_carried(task) not in ("", lane := target_of(task)):
                    self.tasks.put(task.task_id, headed_for(task, ""))
                    places.release(self, lane)
                    self._redirect(changed(task, reason="its lane cannot be reached"))
            controller.mend()
        while start := controller.next_start():
            self._start(*start)
        errands.send_to_charge(self, self.advisor, controller)
        if self.consolidation.make_task() and (start := controller.next_start()):
            self._start(*start)
        turns.deal_all(self, controller.pick_time_s)
        controller.conclude()
        return controller.save(self._summed_up())

    def settle(self, names: Iterable[str], reason: str) -> None:
        """Makes the tasks that counted on these places give way to what is there now."""
        homeless = []
        for place in sorted(set(names) - {""}):
            for task in map(self.tasks.__getitem__, sorted(self.outgoing.get(place, ()))):
                stock = reach.within_reach(self, place, task.sku, task.lot)
                good = (it.pallet for it in stock if not expired_by(it.expires, task.good_until))
                if task.pallet.pallet not in good:
                    entries.call_back(self, task, reason)
            for task in self._turned_away(place):
                if task.state == pb.TASK_STATE_ASSIGNED and not self.has_begun(task):
                    entries.queue_again(self, task, reason)
                else:
                    homeless.append(changed(headed_for(task, ""), reason=reason))
                    self.tasks.put(task.task_id, homeless[-1])
            places.release(self, place)
        for task in homeless:
            if not self._redirect(task):
                entries.flag(self, task, f"{reason}, and {_NO_LANE[_is_in_its_lane(task)]}")
                entries.instruct(self, task.vehicle, task.task_id)

    def _turned_away(self, place: str) -> Iterator[pb.Task]:
        """The stores that a lane no longer takes. Good and withheld pallets are not mixed."""
        if self.is_overflow(place) or place not in self.incoming:
            return
        arriving = map(self.tasks.__getitem__, self.incoming[place])
        lane, mouth, kept = self.lane(place), max(self.stock_at(place), default=None), 0
        sort = reach.withheld(self, lane.sku, mouth) if mouth else None
        for task in sorted(arriving, key=lambda task: (-task.state, task.sequence)):
            goods, own = self.goods(task.sku, task.lot), reach.withheld(self, task.sku, task.pallet)
            closed = places.closure(self, place, task) or (lane.fetching_closed and not own)
            dropping = task.state == pb.TASK_STATE_PICKED_UP and self.has_begun(task)
            fault = places.objection(self, place, goods, kept) or sort not in (None, own)
            if fault or (closed and not dropping):
                yield task
            else:
                places.claim(self, place, goods)
                sort, kept = own, kept + 1

    def _summed_up(self) -> pb.Consequences:
        found, assigned = pb.Consequences(), dict[str, pb.Task]()
        for change in self.pending.changes:
            kind, task = change.kind, change.task
            if kind in (pb.CHANGE_KIND_TASK_ASSIGNED, pb.CHANGE_KIND_TASK_REDIRECTED):
                renamed = kind == pb.CHANGE_KIND_TASK_REDIRECTED and task.kind == pb.TASK_KIND_FETCH
                if task.task_id in assigned or not (renamed and self.scratch):
                    assigned[task.task_id] = task
            elif kind == pb.CHANGE_KIND_TASK_QUEUED_AGAIN:
                assigned.pop(task.task_id, None)
                found.queued_again.append(task)
            elif kind == pb.CHANGE_KIND_TASK_FLAGGED:
                found.flagged.append(task)
            elif kind == pb.CHANGE_KIND_PALLET_REMOVED and not change.HasField("task"):
                now = self.pallets.get(change.pallet.pallet)
                back = now and self.holds.other_goods(change.pallet, now)
                (found.replaced if back else found.removed).append(change.pallet)
        found.assigned.extend(assigned.values())
        return found

    def _start(self, advice: Advice, takes_us: int) -> None:
        entries.call_off_parking(self, advice.vehicle, "its vehicle got work")
        task, trip = self.tasks[advice.task_id], advice.trip
        if task.kind == pb.TASK_KIND_STORE:
            self._promise_room(task, advice.lane)
        elif task.kind == pb.TASK_KIND_FETCH:
            self._promise_pallet(task, advice.lane)
        elif task.kind == pb.TASK_KIND_RELOCATE:
            self._name_pallet(task, advice.lane)
            places.claim(self, task.to_place, self.goods(task.sku, task.lot))
        task.approach_m, task.haul_m, task.in_lane_m = (mm / 1000 for mm in trip)
        entries.assign(self, task, advice.vehicle, takes_us)

    def _promise_room(self, task: pb.Task, place: str) -> None:
        """For an open lane the task's own record is the whole promise, here and below."""
        task.lane = place
        if self.is_overflow(place):
            task.grounds = pb.GROUNDS_OVERFLOW
        elif (lane := self.lane(place)).storing:
            task.grounds = pb.GROUNDS_OPEN_LANE
        else:
            task.grounds = pb.GROUNDS_PART_EMPTY_LANE if lane.sku else pb.GROUNDS_EMPTY_LANE
            apart = reach.withheld(self, task.sku, task.pallet)  # good stock keeps its open lane
            promise = places.claim if apart else places.promise_room
            promise(self, place, self.goods(task.sku, task.lot))

    def _name_pallet(self, task: pb.Task, place: str) -> None:
        task.lane = place
        first = reach.on_offer(self, place, task.sku, task.lot, task.good_until)[0]
        task.pallet.CopyFrom(self.pallets[first.pallet])

    def _promise_pallet(self, task: pb.Task, place: str) -> None:
        self._name_pallet(task, place)
        if self.is_overflow(place):
            task.grounds = pb.GROUNDS_OVERFLOW
        elif self.emptying.get(task.sku) == {place}:
            task.grounds = pb.GROUNDS_OPEN_LANE
        else:
            task.grounds = pb.GROUNDS_NEXT_TO_EMPTY
            if not task.good_until:  # or the other fetches would follow it past older stock
                places.promise_pallet(self, place, self.goods(task.sku, task.lot))

    def _redirect(self, task: pb.Task) -> bool:
        """Finds another lane for a pallet that is on its vehicle."""
        if _is_in_its_lane(task) or not (place := self.advisor.lane_for_carried(task)):
            return False
        if task.kind == pb.TASK_KIND_STORE:
            self._promise_room(task, place)
        else:
            places.claim(self, place, self.goods(task.sku, task.lot))
            task.to_place = place
        task.haul_m = self.plan.distance_m(source_of(task), place)
        entries.redirect(self, task)
        return True


def heard(vehicle: pb.Vehicle) -> pb.Vehicle:
    """A copy that is not silent."""
    ready = vehicle.state == pb.VEHICLE_STATE_READY
    return changed(vehicle, silent=False, reason="" if ready else vehicle.reason)


def _is_in_its_lane(task: pb.Task) -> bool:
    """The pallet of a relocation, which so might be sent to the lane that it is leaving."""
    return (task.kind, task.state) == (pb.TASK_KIND_RELOCATE, pb.TASK_STATE_ASSIGNED)
