"""A vehicle that fell silent may have picked up its pallet all the same. It is believed."""

from typing import NamedTuple

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.trips import Trip, times_of
from palletwise.floor.world import policy
from palletwise.lanes import entries, places, reach
from palletwise.lanes.hall import GoodsKey, Hall
from palletwise.runtime.errors import Reason, Refusal
from palletwise.store.state import changed, stamp

REMEMBERED = 8


class Said(NamedTuple):
    """A vehicle's report that it has picked up a pallet."""

    task_id: str
    vehicle: str
    pallet: str = ""
    stored_in: str | None = None  # it has also put it down: there, or if "" where it was told


def hear(site: Hall, vehicle: pb.Vehicle) -> None:
    """From now on it acts on its present order, or on a later one."""
    site.heard_ns[vehicle.vehicle] = site.now_ns
    if told := site.told.get(vehicle.vehicle):
        told[:] = told[-1:] if told[-1].task_id == vehicle.task_id else []


def remember(site: Hall, vehicle: pb.Vehicle) -> None:
    """Notes on a vehicle that falls silent what it may have done since it was heard."""
    if not site.told.get(vehicle.vehicle) and (task := site.tasks.get(vehicle.task_id)):
        entries.note_told(site, task, vehicle.sequence)  # as after a restart
    vehicle.lost_tasks.extend(site.told.get(vehicle.vehicle, ()))
    del vehicle.lost_tasks[:-REMEMBERED]


def note_pick_up(site: Hall, name: str, place: str) -> None:
    """A vehicle that picks up a pallet was not carrying one, and is where that stood."""
    site.told.pop(name, None)
    vehicle = site.vehicle(name)
    vehicle.ClearField("lost_tasks")
    if not site.is_stuck(vehicle):  # or a person has done it
        vehicle.place = place
    site.put_vehicle(vehicle)


def maybe_gone(site: Hall, lane: str, vehicle: str) -> dict[str, pb.Vehicle]:
    """The pallets of a lane that other vehicles may have taken unheard, with those vehicles."""
    seen = {it.pallet: it.sequence for it in site.stock_at(lane)}  # when stored or last counted
    return {
        lost.pallet: other
        for other in site.vehicles.values()
        for lost in other.lost_tasks
        if other.vehicle != vehicle and not lost.booked_task_id
        if lost.pallet in seen and seen[lost.pallet] <= lost.sequence
    }


def booked(site: Hall, said: Said) -> Said:
    """A further report on a pick-up that was believed, as one on the task that has its pallet."""
    for lost in _orders(site, said, booked=True):
        task = site.tasks.find(lost.booked_task_id)
        if task and task.vehicle == said.vehicle and task.state != pb.TASK_STATE_ASSIGNED:
            pallet = "" if said.pallet == lost.pallet else said.pallet
            return said._replace(task_id=task.task_id, pallet=pallet)
    return said


def meant(site: Hall, said: Said) -> pb.LostTask | None:
    """What the vehicle had been told, if its report is about that and not about today's task."""
    if not (orders := _orders(site, said)):
        return None
    task = site.task(said.task_id)
    if task.kind == pb.TASK_KIND_STORE:
        named = [it for it in orders if it.lane == said.stored_in]
        as_today = said.stored_in == task.lane
    else:
        named = [it for it in orders if it.pallet == said.pallet]
        as_today = said.pallet == task.pallet.pallet
    if task.vehicle != said.vehicle or task.state == pb.TASK_STATE_CANCELLED:
        return (named or orders)[0]
    return named[0] if named and task.state == pb.TASK_STATE_ASSIGNED and not as_today else None


def reconcile(site: Hall, said: Said) -> None:
    """For a task that the vehicle has kept or got again. It may have missed the latest order."""
    task, orders = site.tasks.get(said.task_id), _orders(site, said)
    if not (orders and task and task.vehicle == said.vehicle):
        return
    lane, earlier_lanes = said.stored_in or "", {it.lane for it in orders} - {task.lane}
    if task.kind == pb.TASK_KIND_STORE and lane in earlier_lanes:
        site.tasks.put(task.task_id, changed(task, lane=""))
        places.release(site, task.lane)
        _make_room(site, lane, site.goods(task.sku, task.lot))
        site.tasks.put(task.task_id, task := changed(task, lane=lane, grounds=pb.GROUNDS_DRIVER))
    doubt = _guessed(orders, said, pb.LostTask(lane=task.lane, pallet=task.pallet.pallet))
    if site.vehicles[said.vehicle].silent:
        doubt = doubt or _out_of_turn(site, task, orders[0], said)
    if doubt:
        entries.flag(site, task, doubt)


def is_spare(site: Hall, task: pb.Task) -> bool:
    """Whether it was made for a pallet that was picked up unheard, and that nobody asks for."""
    lost_tasks = site.vehicles[task.vehicle].lost_tasks
    return any(it.booked_task_id == task.task_id != it.task_id for it in lost_tasks)


def believe(site: Hall, said: Said, lost: pb.LostTask) -> pb.Task:
    """Books the pallet onto the vehicle. The caller settles the lane."""
    _, vehicle, pallet, stored_in = said
    guessed = _guessed(_orders(site, said), said, lost)
    if current := site.tasks.get(site.vehicles[vehicle].task_id):
        if current.state == pb.TASK_STATE_PICKED_UP:
            message = f"it carries {current.pallet.pallet!r}, for task {current.task_id}"
            raise Refusal(Reason.WRONG_STATE, message, "vehicle")
        entries.queue_again(site, current, "its vehicle already has a pallet")
    task = _taken_back(site, site.task(lost.task_id), vehicle)
    task.vehicle, task.lane = vehicle, lost.lane
    if (inbound := task.kind == pb.TASK_KIND_STORE) and stored_in:
        site.plan.lane(stored_in, "lane", or_overflow=True)
        task.lane = stored_in
    _measure(site, task, lost)
    if inbound:
        _lift_at_the_dock(site, task, lost, pallet, stored_in is not None)
    else:
        entries.lift(site, task, _taken(site, task, lost, pallet))
    entries.instruct(site, vehicle, task.task_id)
    note_pick_up(site, vehicle, task.point if inbound else task.lane)
    record = site.vehicle(vehicle)  # it keeps this for its next reports
    record.lost_tasks.append(
        changed(lost, pallet=pallet or lost.pallet, booked_task_id=task.task_id)
    )
    site.put_vehicle(record)
    if doubt := _doubt(task, lost, pallet) or guessed or _out_of_turn(site, task, lost, said):
        entries.flag(site, task, doubt)
    return site.tasks[task.task_id]


def _orders(site: Hall, said: Said, booked: bool = False) -> list[pb.LostTask]:
    lost_tasks = (site.vehicles.get(said.vehicle) or pb.Vehicle()).lost_tasks
    return [
        it for it in lost_tasks if (it.task_id, bool(it.booked_task_id)) == (said.task_id, booked)
    ]


def _guessed(orders: list[pb.LostTask], said: Said, taken: pb.LostTask) -> str:
    """A doubt, if the report also fits another order than the one that is `taken` as meant."""
    for other in orders:
        if other.pallet != taken.pallet and not said.pallet:
            return f"its vehicle named no pallet, and may have {other.pallet!r} instead"
        if (other.pallet, said.stored_in) == (taken.pallet, "") and other.lane != taken.lane:
            return f"its vehicle named no lane, and may have been in {other.lane!r} instead"
    return ""


def _out_of_turn(site: Hall, task: pb.Task, lost: pb.LostTask, said: Said) -> str:
    """A pallet is booked at the mouth, but it may have been put down long ago."""
    stored = task.kind == pb.TASK_KIND_STORE and said.stored_in is not None and task.lane
    if stored and not site.is_overflow(task.lane):
        last = max(site.stock_at(task.lane), default=None)
        if last and last.sequence > lost.sequence:
            return f"its pallet may stand behind {last.pallet!r}; a person should count the lane"
    return ""


def _doubt(task: pb.Task, lost: pb.LostTask, said: str) -> str:
    if said not in ("", booked := task.pallet.pallet):
        return f"its vehicle has {said!r}, so the vehicle that was booked with it has {booked!r}"
    if task.task_id != lost.task_id:
        return f"a silent vehicle picked the pallet up, and {lost.task_id} no longer needs it"
    if task.kind == pb.TASK_KIND_FETCH and task.pallet.held:
        return "its pallet was held on its way out"
    return "" if task.lane else "its lane has no room any more"


def _taken_back(site: Hall, task: pb.Task, vehicle: str) -> pb.Task:
    """The task as it was asked for, or a new one like it if it has gone too far."""
    reason = f"{vehicle} picked it up while it was silent"
    if task.state == pb.TASK_STATE_ASSIGNED:
        entries.queue_again(site, task, reason)
    again = entries.as_asked(task, reason)
    if task.state not in (pb.TASK_STATE_QUEUED, pb.TASK_STATE_ASSIGNED):
        again.task_id, again.sequence = entries.new_task_id(site), site.sequence + 1
    return again


def _measure(site: Hall, task: pb.Task, lost: pb.LostTask) -> None:
    """The vehicle has at most the haul before it."""
    known = task.lane in site.plan.numbers and task.point in site.plan.numbers
    if not known:
        raise Refusal(Reason.WRONG_STATE, "the floor no longer has the task's places", "task_id")
    task.haul_m = site.plan.distance_m(task.lane, task.point)
    times = times_of(policy(site.plan, site.rules), Trip(0, round(1000 * task.haul_m), 0), False)
    task.assign_time.CopyFrom(lost.assign_time)
    entries.note_battery(site, task)
    task.due_time.CopyFrom(stamp(site.now_ns + 1000 * (times.free_us - times.picked_up_us)))


def _lift_at_the_dock(
    site: Hall, task: pb.Task, lost: pb.LostTask, taken: str, stored: bool
) -> None:
    name, goods = task.pallet.pallet, site.goods(task.sku, task.lot)
    if taken not in ("", name):
        raise Refusal(Reason.WRONG_STATE, f"the task's pallet is {name!r}", "pallet")
    first = site.task(lost.task_id)
    came = first.state == pb.TASK_STATE_DONE or first.pallet.lane  # it may have left again
    if came or name in site.pallets or site.task_of.get(name, set()) - {task.task_id}:
        message = f"{name!r} was booked into stock, or is on its way with another vehicle or task"
        raise Refusal(Reason.PALLET_EXISTS, message, "pallet")
    if task.task_id not in site.tasks:
        task.pallet.CopyFrom(site.holds.caught_up(task.pallet, first.sequence))
        site.holds.stop_waiting(name)
    if stored:
        _make_room(site, task.lane, goods)
    elif places.closure(site, task.lane, task) or places.objection(site, task.lane, goods):
        task.lane = ""
    else:
        places.claim(site, task.lane, goods)
    task.state = pb.TASK_STATE_PICKED_UP
    entries.record(site, task, pb.CHANGE_KIND_TASK_PICKED_UP)


def _make_room(site: Hall, lane: str, goods: GoodsKey) -> None:
    """The pallet stands there, so what was only promised since gives way."""
    for task_id in sorted(site.incoming.get(lane, ()), reverse=True):
        if not places.objection(site, lane, goods):
            break
        task, reason = site.tasks[task_id], "a silent vehicle has stored a pallet in its lane"
        if task.state == pb.TASK_STATE_ASSIGNED:
            entries.queue_again(site, task, reason)
        else:
            entries.flag(site, changed(task, lane=""), reason)  # until it gets another lane
            entries.instruct(site, task.vehicle, task_id)
            places.release(site, lane)
    if fault := places.objection(site, lane, goods):
        raise Refusal(Reason.PLACE_UNSUITABLE, f"lane {lane!r} {fault}; count it", "lane")
    places.claim(site, lane, goods)


def _taken(site: Hall, task: pb.Task, lost: pb.LostTask, said: str) -> pb.Pallet:
    """It took the pallet that was in front then. Those stored since do not count."""
    name = said or lost.pallet
    if not site.is_overflow(lost.lane):
        stock = reach.from_the_mouth(site, lost.lane)
        there = [it.pallet for it in stock if it.sequence <= lost.sequence or it.pallet == name]
        in_front = there[: there.index(name)] if name in there else there
        gone = maybe_gone(site, lost.lane, task.vehicle)
        if first := next((it for it in in_front if it not in gone), None):
            if said in there:
                raise Refusal(Reason.PALLET_UNAVAILABLE, f"{said!r} is behind {first!r}", "pallet")
            # Another vehicle found this one in front, and did not say which it took.
            name = first if said in ("", lost.pallet) else name
    pallet = site.pallets.get(name)
    if not pallet or (pallet.lane, pallet.sku) != (lost.lane, task.sku):
        message = f"{name!r} is not booked in {lost.lane!r}; a person should count that lane"
        raise Refusal(Reason.PALLET_UNAVAILABLE, message, "pallet")
    return pallet
