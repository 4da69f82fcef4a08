"""A vehicle that fell silent may have picked up its pallet all the same. It is believed."""

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.trips import Trip, times_of
from palletwise.floor.world import policy
from palletwise.lanes import entries, places, reach
from palletwise.lanes.hall import Hall
from palletwise.runtime.errors import Reason, Refusal
from palletwise.store.state import changed, stamp

REMEMBERED = 4


def remember(site: Hall, vehicle: pb.Vehicle) -> None:
    """Notes on a vehicle that falls silent the task that it is about to lose."""
    task = site.tasks.get(vehicle.task_id)
    if task and task.state == pb.TASK_STATE_ASSIGNED and task.kind not in entries.ERRANDS:
        told = {"lane": task.lane, "pallet": task.pallet.pallet, "sequence": vehicle.sequence}
        vehicle.lost_tasks.add(task_id=task.task_id, **told)
        del vehicle.lost_tasks[:-REMEMBERED]


def forget(site: Hall, name: str) -> None:
    """A vehicle that picks up a pallet was not carrying one."""
    if site.vehicles[name].lost_tasks:
        (vehicle := site.vehicle(name)).ClearField("lost_tasks")
        site.put_vehicle(vehicle)


def meant(site: Hall, task_id: str, vehicle: str, pallet: str) -> pb.LostTask | None:
    """What the vehicle had been told, if its report is about that and not about today's task."""
    lost_tasks = reversed((site.vehicles.get(vehicle) or pb.Vehicle()).lost_tasks)
    if not (its := [lost for lost in lost_tasks if lost.task_id == task_id]):
        return None
    task = site.task(task_id)
    named = next((lost for lost in its if lost.pallet == pallet), None)
    if task.vehicle != vehicle or task.state == pb.TASK_STATE_CANCELLED:
        return named or its[0]
    given_again = task.state == pb.TASK_STATE_ASSIGNED and pallet != task.pallet.pallet
    return named if given_again else None


def believe(site: Hall, vehicle: str, lost: pb.LostTask, pallet: str) -> pb.Task:
    """Books the pallet onto the vehicle. The caller settles the lane."""
    if current := site.tasks.get(site.vehicles[vehicle].task_id):
        if current.state == pb.TASK_STATE_PICKED_UP:
            if current.pallet.pallet != (pallet or lost.pallet):
                message = f"it carries {current.pallet.pallet!r}, for task {current.task_id}"
                raise Refusal(Reason.WRONG_STATE, message, "vehicle")
            return current
        entries.queue_again(site, current, "its vehicle already has a pallet")
    task = _taken_back(site, site.task(lost.task_id), vehicle)
    task.vehicle, task.lane = vehicle, lost.lane
    _time(site, task)
    if task.kind == pb.TASK_KIND_STORE:
        _lift_at_the_dock(site, task, pallet)
    else:
        entries.lift(site, task, _taken(site, task, lost, pallet))
    entries.instruct(site, vehicle, task.task_id)
    lost = changed(lost, pallet=task.pallet.pallet)  # for a repeat, and for the report of its end
    (record := site.vehicle(vehicle)).ClearField("lost_tasks")
    record.lost_tasks.append(lost)
    site.put_vehicle(record)
    if task.task_id != lost.task_id:
        entries.flag(site, task, f"it was picked up unheard, and {lost.task_id} no longer needs it")
    elif task.kind == pb.TASK_KIND_FETCH and task.pallet.held:
        entries.flag(site, task, "its pallet was held on its way out")
    elif not task.lane:
        entries.flag(site, task, "its lane has no room any more")
    return site.tasks[task.task_id]


def _taken_back(site: Hall, task: pb.Task, vehicle: str) -> pb.Task:
    """The task as it was asked for, or a new one like it if it has gone too far."""
    reason = f"{vehicle} picked it up while it was not heard"
    if task.state == pb.TASK_STATE_ASSIGNED:
        entries.queue_again(site, task, reason)
    again = entries.as_asked(task, reason)
    if task.state not in (pb.TASK_STATE_QUEUED, pb.TASK_STATE_ASSIGNED):
        again.task_id, again.sequence = entries.new_task_id(site), site.sequence + 1
    return again


def _time(site: Hall, task: pb.Task) -> None:
    """The vehicle has at most the haul before it."""
    known = task.lane in site.plan.numbers and task.point in site.plan.numbers
    if not known:
        raise Refusal(Reason.WRONG_STATE, "the floor no longer has the task's places", "task_id")
    task.haul_m = site.plan.distance_m(task.lane, task.point)
    times = times_of(policy(site.plan, site.rules), Trip(0, round(1000 * task.haul_m), 0), False)
    task.assign_time.CopyFrom(stamp(site.now_ns))
    task.due_time.CopyFrom(stamp(site.now_ns + 1000 * (times.free_us - times.picked_up_us)))


def _lift_at_the_dock(site: Hall, task: pb.Task, taken: str) -> None:
    name, goods = task.pallet.pallet, site.goods(task.sku, task.lot)
    if taken not in ("", name):
        raise Refusal(Reason.WRONG_STATE, f"the task's pallet is {name!r}", "pallet")
    if name in site.pallets or site.task_of.get(name, set()) - {task.task_id}:
        message = f"{name!r} is booked in stock, or on its way in with another vehicle or task"
        raise Refusal(Reason.PALLET_EXISTS, message, "pallet")
    if task.task_id not in site.tasks:
        task.pallet.CopyFrom(site.holds.caught_up(task.pallet, task.sequence))
    if places.closure(site, task.lane, task) or places.objection(site, task.lane, goods):
        task.lane = ""
    else:
        places.claim(site, task.lane, goods)
    task.state = pb.TASK_STATE_PICKED_UP
    entries.record(site, task, pb.CHANGE_KIND_TASK_PICKED_UP)


def _taken(site: Hall, task: pb.Task, lost: pb.LostTask, name: str) -> pb.Pallet:
    """It took the pallet that was in front then. Those stored since do not count."""
    if site.is_overflow(lost.lane):
        first = name = name or lost.pallet
    else:
        stock = reach.from_the_mouth(site, lost.lane)
        old = (
            it for it in stock if it.sequence <= lost.sequence or it.pallet in (name, lost.pallet)
        )
        first = next((it.pallet for it in old), "")
        name = name or first or lost.pallet
    pallet = site.pallets.get(name)
    if not pallet or (pallet.lane, pallet.sku) != (lost.lane, task.sku):
        fault = f"is not booked in {lost.lane!r}; a person should count that lane"
    elif name != first:
        fault = f"is behind {first!r}"
    else:
        return pallet
    raise Refusal(Reason.PALLET_UNAVAILABLE, f"{name!r} {fault}", "pallet")
