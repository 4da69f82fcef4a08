"""A task's life, as the WMS and the vehicles report it."""

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.batteries import percent_of
from palletwise.floor.traffic.state import DROP, PICK
from palletwise.floor.trips import Trip
from palletwise.lanes import entries, errands, places, reach, roadside, unheard
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.entries import FAILED
from palletwise.lanes.task_ends import (
    FROM_OUTSIDE,
    FROM_STOCK,
    INTO_STOCK,
    headed_for,
    lane_filled_by,
    source_of,
    target_of,
)
from palletwise.lanes.unheard import Said
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.stock.shelf_life import expired_by, note_expiry
from palletwise.store.state import changed


def pick_up(site: Dispatcher, request: rpc.PickUpRequest) -> rpc.PickUpResponse:
    said, believed = _as_booked(site, Said(request.task_id, request.vehicle, request.pallet))
    if believed:
        consequences = site.dispatch()
        return rpc.PickUpResponse(task=site.tasks[said.task_id], consequences=consequences)
    task = _reported(site, said.task_id, said.vehicle)
    if not task.HasField("pallet") and task.state == pb.TASK_STATE_ASSIGNED:
        raise Refusal(Reason.WRONG_STATE, "the task has no pallet to pick up", "task_id")
    _require(task, pb.TASK_STATE_ASSIGNED, pb.TASK_STATE_PICKED_UP)
    if task.state == pb.TASK_STATE_ASSIGNED:
        roadside.note_stop(site, said.vehicle, PICK)
    task = _lift(site, task, said.pallet)
    # A pallet that is picked up at an inbound point frees nothing but the road.
    frees = task.kind == pb.TASK_KIND_FETCH or site.road_map
    return rpc.PickUpResponse(task=task, consequences=site.dispatch() if frees else None)


def finish(site: Dispatcher, request: rpc.FinishTaskRequest) -> rpc.FinishTaskResponse:
    said, _ = _as_booked(site, Said(request.task_id, request.vehicle, request.pallet, request.lane))
    task = _reported(site, said.task_id, said.vehicle)
    if (task.kind, task.state) == (pb.TASK_KIND_PARK, pb.TASK_STATE_CANCELLED):
        return rpc.FinishTaskResponse(task=task)  # it arrived before it heard of its work
    lane = target_of(task) if task.kind in INTO_STOCK else task.lane
    same = request.lane in ("", lane) and said.pallet in ("", task.pallet.pallet)
    if task.state == pb.TASK_STATE_DONE and same:
        return rpc.FinishTaskResponse(task=task)
    _require(task, pb.TASK_STATE_ASSIGNED, pb.TASK_STATE_PICKED_UP)
    if request.lane not in ("", lane) and task.kind not in INTO_STOCK:
        raise Refusal(Reason.WRONG_STATE, f"the task's lane is {task.lane!r}", "lane")
    if task.HasField("pallet"):
        roadside.note_stop(site, said.vehicle, DROP)
        task = _lift(site, task, said.pallet)
    if task.kind in INTO_STOCK:
        if not (place := request.lane or lane):
            raise invalid("lane", "is required, as the task has lost its lane")
        task = _put_down(site, task, place)
    elif task.kind == pb.TASK_KIND_FETCH:
        entries.book_out(site, site.pallets[task.pallet.pallet], task)

    vehicle = site.vehicle(task.vehicle)
    if request.HasField("battery_percent"):
        site.put_vehicle(changed(vehicle, battery_percent=request.battery_percent))
    elif task.kind == pb.TASK_KIND_CHARGE and site.metered:
        site.put_vehicle(changed(vehicle, battery_percent=100))  # tasks are taken off that
    elif task.kind == pb.TASK_KIND_CHARGE:
        vehicle.ClearField("battery_percent")  # or the old reading would send it straight back
        site.put_vehicle(vehicle)
    elif task.HasField("start_battery_percent") and vehicle.HasField("battery_percent"):
        left = max(task.start_battery_percent - _percent_used(site, task), 0)
        site.put_vehicle(changed(vehicle, battery_percent=min(vehicle.battery_percent, left)))
    place = vehicle.place if site.is_stuck(vehicle) else target_of(task)
    reason = request.reason or task.reason
    if not site.settings.offer_expired:
        since_ns, zone = task.assign_time.ToNanoseconds(), site.settings.time_zone
        reason = note_expiry(reason, task.pallet.expires, since_ns, site.now_ns, zone)
    done = entries.end(site, task, pb.TASK_STATE_DONE, reason, place=place)
    unplanned = task.grounds in (pb.GROUNDS_DRIVER, pb.GROUNDS_UNSPECIFIED)
    if task.kind in INTO_STOCK and (unplanned or reach.withheld(site, task.sku, task.pallet)):
        site.settle([target_of(task)], "another pallet was stored in its lane")
    return rpc.FinishTaskResponse(task=done, consequences=site.dispatch())


def fail(site: Dispatcher, request: rpc.FailTaskRequest) -> rpc.FailTaskResponse:
    said = Said(request.task_id, request.vehicle)
    # Only a pallet that was picked up can have been set down.
    said = _as_booked(site, said)[0] if request.lane else unheard.booked(site, said)
    task = _reported(site, said.task_id, said.vehicle)
    if task.state == pb.TASK_STATE_FAILED:
        return rpc.FailTaskResponse(task=task)
    _require(task, pb.TASK_STATE_QUEUED, pb.TASK_STATE_ASSIGNED, pb.TASK_STATE_PICKED_UP)
    if request.lane:
        if task.state != pb.TASK_STATE_PICKED_UP:
            raise invalid("lane", "is only for a pallet that was picked up")
        task = _put_down(site, task, request.lane)
    elif task.state == pb.TASK_STATE_PICKED_UP and task.kind in FROM_STOCK:
        entries.book_out(site, site.pallets[task.pallet.pallet])
    failed = entries.end(site, task, pb.TASK_STATE_FAILED, request.reason)
    site.settle([request.lane], "a pallet was put back in its lane")
    errands.pause(site, failed)
    if task.consolidates:
        site.consolidation.pause()
    return rpc.FailTaskResponse(task=failed, consequences=site.dispatch())


def cancel(site: Dispatcher, request: rpc.CancelTaskRequest) -> rpc.CancelTaskResponse:
    task = site.task(request.task_id)
    if task.state == pb.TASK_STATE_CANCELLED:
        return rpc.CancelTaskResponse(task=task)
    _require(task, pb.TASK_STATE_QUEUED, pb.TASK_STATE_ASSIGNED)
    if site.has_begun(task):
        message = "its pick is released, so the vehicle may have the pallet; finish or fail it"
        raise Refusal(Reason.WRONG_STATE, message, "task_id")
    cancelled = entries.end(site, task, pb.TASK_STATE_CANCELLED, request.reason)
    if task.consolidates:
        site.consolidation.pause()
    return rpc.CancelTaskResponse(task=cancelled, consequences=site.dispatch())


def _percent_used(site: Dispatcher, task: pb.Task) -> float:
    trip = Trip(*(round(1000 * m) for m in (task.approach_m, task.haul_m, task.in_lane_m)))
    return percent_of(site.advisor.policy, trip, onward_mm=0, moves=int(bool(task.sku)))


def _reported(site: Dispatcher, task_id: str, vehicle: str) -> pb.Task:
    task = site.task(task_id)
    if vehicle and vehicle != task.vehicle:
        now = f"belongs to {task.vehicle!r}" if task.vehicle else "has no vehicle"
        raise Refusal(Reason.WRONG_STATE, f"the task {now}", "vehicle")
    site.hear(vehicle)
    return task


def _as_booked(site: Dispatcher, said: Said) -> tuple[Said, bool]:
    """A report on a task that was lost in silence, as one on the task that has its pallet.

    Also returns whether the pallet was booked only now.
    """
    said = unheard.booked(site, said)
    if not (lost := unheard.meant(site, said)):
        unheard.reconcile(site, said)
        return said, False
    site.hear(said.vehicle)
    task = unheard.believe(site, said, lost)
    if (vehicle := site.vehicles[said.vehicle]).state == pb.VEHICLE_STATE_FAILED:
        site.relieve(said.vehicle, FAILED, vehicle.reason)
    if said.stored_in is None or task.kind == pb.TASK_KIND_FETCH:  # a stored pallet is where it is
        site.settle([task.lane], "another vehicle was there first")
    return said._replace(task_id=task.task_id, pallet=""), True


def _require(task: pb.Task, *states: pb.TaskState.ValueType) -> None:
    if task.state not in states:
        word = pb.TaskState.Name(task.state).removeprefix("TASK_STATE_").lower().replace("_", " ")
        message = f"the task is {word}" + ", and has no vehicle yet" * (word == "queued")
        raise Refusal(Reason.WRONG_STATE, message, "task_id", {"state": word})


def _lift(site: Dispatcher, task: pb.Task, taken: str) -> pb.Task:
    """Books the pallet onto the vehicle, if it is not there yet."""
    named = task.pallet.pallet
    can_choose = task.kind in FROM_STOCK and task.state == pb.TASK_STATE_ASSIGNED
    if taken not in ("", named) and not can_choose:
        raise Refusal(Reason.WRONG_STATE, f"the task's pallet is {named!r}", "pallet")
    if task.state == pb.TASK_STATE_PICKED_UP:
        return task
    unheard.note_pick_up(site, task.vehicle, source_of(task))
    if task.kind in FROM_OUTSIDE:
        task.state = pb.TASK_STATE_PICKED_UP
        entries.note_told(site, task, site.sequence)
        return entries.record(site, task, pb.CHANGE_KIND_TASK_PICKED_UP)

    if taken in ("", named) and site.may_carry_unbooked(task.task_id, task.lane):
        return _lift_unbooked(site, task, taken)
    piled, mouth = site.is_overflow(task.lane), max(site.stock_at(task.lane), default=None)
    front = mouth.pallet if mouth and not piled else ""
    pallet = site.pallet(taken or front or named, "pallet")
    if past := "" if front == pallet.pallet else front:
        lost = unheard.maybe_gone(site, task.lane, task.vehicle)
        gone = {name for name, other in lost.items() if other.silent} - {pallet.pallet}
        stock = reach.from_the_mouth(site, task.lane)
        front = next((it.pallet for it in stock if it.pallet not in gone), front)
    if pallet.pallet != named or front not in ("", named):
        _require_instead(site, task, pallet, front)
    rivals = site.task_of.get(pallet.pallet, set()) - {task.task_id}
    entries.lift(site, task, pallet)
    if past:
        entries.flag(
            site, task, f"{past!r} was not in the lane; a silent vehicle may have taken it"
        )
    # In a lane, the pallets are dealt again. Here it gets the one that this task leaves behind.
    for rival in map(site.tasks.__getitem__, rivals if piled else ()):
        reason = "its pallet was taken"
        entries.redirect(site, changed(rival, pallet=site.pallets[named], reason=reason))
        site.settle([task.lane], reason)
    return site.tasks[task.task_id]


def _lift_unbooked(site: Dispatcher, task: pb.Task, taken: str) -> pb.Task:
    """The count missed the pallet, because it was on the vehicle already."""
    name = task.pallet.pallet
    if name in site.pallets or not taken:
        found = site.pallets.get(name)
        fault = f"found {name!r} in {found.lane!r}" if found else f"did not find {name!r}"
        message = f"a count {fault}; name the pallet that the vehicle has, or fail the task"
        raise Refusal(Reason.PALLET_UNAVAILABLE, message, "pallet")
    task.state = pb.TASK_STATE_PICKED_UP
    entries.record(site, task, pb.CHANGE_KIND_TASK_PICKED_UP)
    entries.book(site, site.holds.caught_up(changed(task.pallet, lane=""), task.sequence))
    return task


def _require_instead(site: Dispatcher, task: pb.Task, pallet: pb.Pallet, front: str) -> None:
    stock = reach.within_reach(site, task.lane, task.sku, task.lot)
    if (pallet.lane, pallet.sku) != (task.lane, task.sku) or task.lot not in ("", pallet.lot):
        fault = f"is not a pallet of these goods in {task.lane!r}"
    elif front not in ("", pallet.pallet):
        fault = f"is behind {front!r}; if it is not so, count the lane"
    elif pallet.pallet not in (it.pallet for it in stock):
        fault = "is held or expired"
    elif expired_by(pallet.expires, task.good_until):
        fault = f"is good only until {pallet.expires}"
    else:
        return
    raise Refusal(Reason.PALLET_UNAVAILABLE, f"{pallet.pallet!r} {fault}", "pallet")


def _put_down(site: Dispatcher, task: pb.Task, place: str) -> pb.Task:
    """Books the pallet from the vehicle into a lane."""
    pallet = site.pallets.get(task.pallet.pallet) or task.pallet
    inbound = task.kind == pb.TASK_KIND_STORE
    if place != lane_filled_by(task):
        places.require_room(site, place, changed(task, pallet=pallet), "lane")
        task.grounds = pb.GROUNDS_DRIVER
    task = headed_for(task, place) if task.kind in INTO_STOCK else changed(task, lane=place)
    task.pallet.CopyFrom(places.set_down(site, pallet, place))
    entries.book(site, task.pallet, task if inbound else None)
    return task
