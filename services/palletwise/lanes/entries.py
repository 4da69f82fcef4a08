"""The entries of pallets, tasks and vehicles in a site's records, each with its change."""

import secrets

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.lanes import places
from palletwise.lanes.hall import Hall
from palletwise.lanes.task_ends import FROM_OUTSIDE, lane_filled_by
from palletwise.store.state import changed, stamp

ERRANDS = pb.TASK_KIND_PARK, pb.TASK_KIND_CHARGE
FELL_SILENT, FAILED = "its vehicle fell silent", "its vehicle failed"
_ORDERS_KEPT = 3
_ASKED = (
    *("task_id", "sequence", "kind", "sku", "lot", "good_until", "point", "priority", "reference"),
    *("request_time", "from_place", "to_place", "deadline", "load", "load_position"),
    "consolidates",
)


def book(site: Hall, pallet: pb.Pallet, task: pb.Task | None = None) -> None:
    """Adds a pallet to the stock, or records its new form."""
    before = site.pallets.get(pallet.pallet)
    if before != pallet:
        site.pallets.put(pallet.pallet, pallet)
        site.holds.stop_waiting(pallet.pallet)
        kind = pb.CHANGE_KIND_PALLET_CHANGED if before else pb.CHANGE_KIND_PALLET_ADDED
        site.emit(kind=kind, pallet=pallet, before=before, task=task)


def book_out(site: Hall, pallet: pb.Pallet, task: pb.Task | None = None) -> None:
    site.pallets.remove(pallet.pallet)
    site.emit(kind=pb.CHANGE_KIND_PALLET_REMOVED, pallet=pallet, task=task)


def new_task_id(site: Hall) -> str:
    """It sorts by age, and is not given again even after a backup is restored."""
    return f"t{site.sequence + 1:010x}{secrets.token_hex(5)}"


def record(site: Hall, task: pb.Task, kind: pb.ChangeKind.ValueType) -> pb.Task:
    site.tasks.put(task.task_id, task)
    site.emit(kind=kind, task=task)
    return task


def instruct(site: Hall, vehicle: str, task_id: str, place: str = "") -> None:
    """Sets what a vehicle should do, as of the change that was just noted."""
    record = site.vehicle(vehicle)
    record.task_id, record.sequence = task_id, site.sequence
    record.place = place or record.place
    site.put_vehicle(record)
    site.instructed.add(vehicle)


def assign(site: Hall, task: pb.Task, vehicle: str, takes_us: int) -> None:
    task.state, task.vehicle = pb.TASK_STATE_ASSIGNED, vehicle
    task.assign_time.CopyFrom(stamp(site.now_ns))
    task.due_time.CopyFrom(stamp(site.now_ns + 1000 * takes_us))
    note_battery(site, task)
    record(site, task, pb.CHANGE_KIND_TASK_ASSIGNED)
    instruct(site, vehicle, task.task_id)
    note_told(site, task, site.sequence)


def note_battery(site: Hall, task: pb.Task) -> None:
    if site.metered and (driver := site.vehicle(task.vehicle)).HasField("battery_percent"):
        task.start_battery_percent = driver.battery_percent


def note_told(site: Hall, task: pb.Task, sequence: int) -> None:
    """Keeps the first and the last few orders for a pallet, as its vehicle may act on any."""
    may_change = task.state == pb.TASK_STATE_ASSIGNED or task.kind == pb.TASK_KIND_STORE
    if task.lane and may_change and site.settings.vehicle_timeout_s:
        order = {"task_id": task.task_id, "lane": task.lane, "pallet": task.pallet.pallet}
        told = site.told.setdefault(task.vehicle, [])
        told.append(pb.LostTask(sequence=sequence, assign_time=task.assign_time, **order))
        del told[1:-_ORDERS_KEPT]


def call_off_parking(site: Hall, vehicle: str, reason: str) -> None:
    """For a vehicle that is free, and so has no other kind of task."""
    if task := site.tasks.get(site.vehicles[vehicle].task_id):
        end(site, task, pb.TASK_STATE_CANCELLED, reason)


def redirect(site: Hall, task: pb.Task) -> None:
    """The task keeps its vehicle, and has another lane or pallet."""
    record(site, task, pb.CHANGE_KIND_TASK_REDIRECTED)
    instruct(site, task.vehicle, task.task_id)
    note_told(site, task, site.sequence)


def lift(site: Hall, task: pb.Task, pallet: pb.Pallet) -> None:
    """Books a pallet from its lane onto the vehicle of a fetch."""
    task.state = pb.TASK_STATE_PICKED_UP
    task.pallet.CopyFrom(pallet)
    places.take(site, task.lane)
    record(site, task, pb.CHANGE_KIND_TASK_PICKED_UP)
    book(site, changed(pallet, lane=""))


def end(
    site: Hall, task: pb.Task, state: pb.TaskState.ValueType, reason: str = "", place: str = ""
) -> pb.Task:
    """Frees all that a task held. `place` is where its vehicle is now, if that is known."""
    promised = site.tasks[task.task_id]
    ended = changed(task, state=state, needs_attention=False, end_time=stamp(site.now_ns))
    ended.reason, ended.late = reason or task.reason, is_late(task, site.now_ns)
    site.tasks.archive(ended.task_id, ended)
    site.emit(kind=pb.CHANGE_KIND_TASK_ENDED, task=ended)
    if task.kind in FROM_OUTSIDE and task.pallet.pallet not in site.pallets:
        site.holds.wait_for(task.pallet)
    if (state, task.lane, task.to_place) != (pb.TASK_STATE_DONE, promised.lane, promised.to_place):
        _release_lanes(site, promised)
    if task.vehicle:
        instruct(site, task.vehicle, "", place)
    return ended


def queue_again(site: Hall, task: pb.Task, reason: str) -> None:
    """Takes a task from its vehicle. It keeps its rank in the queue."""
    has_lane = site.plan.numbers.get(task.to_place, site.plan.lanes) < site.plan.lanes
    if task.kind in ERRANDS or task.consolidates:
        end(site, task, pb.TASK_STATE_CANCELLED, reason)
        return
    if task.kind == pb.TASK_KIND_RELOCATE and not has_lane:
        end(site, task, pb.TASK_STATE_FAILED, f"{reason}, and it has lost its lane")
        return
    record(site, as_asked(task, reason), pb.CHANGE_KIND_TASK_QUEUED_AGAIN)
    _release_lanes(site, task)
    instruct(site, task.vehicle, "")


def _release_lanes(site: Hall, task: pb.Task) -> None:
    """After a promise that was not kept."""
    for lane in dict.fromkeys((task.lane, lane_filled_by(task))):
        places.release(site, lane)


def is_late(task: pb.Task, end_ns: int) -> bool:
    return task.HasField("deadline") and end_ns > task.deadline.ToNanoseconds()


def call_back(site: Hall, task: pb.Task, reason: str) -> bool:
    """Queues a task again if it is sure that its pallet was not lifted, and else flags it."""
    if task.state != pb.TASK_STATE_PICKED_UP and not site.has_begun(task):
        queue_again(site, task, reason)
        return True
    # The flag for a halt is lifted without a person, so it may not hide one for another reason.
    says_more = reason not in (FELL_SILENT, FAILED, task.reason)
    if not task.needs_attention or (is_for_a_halt(task) and says_more):
        flag(site, task, reason)
    return False


def is_for_a_halt(task: pb.Task) -> bool:
    """Of a task's flag. The vehicle's own words may follow the reason."""
    return task.reason.partition(":")[0] in (FELL_SILENT, FAILED)


def as_asked(task: pb.Task, reason: str) -> pb.Task:
    return pb.Task(
        **{field.name: value for field, value in task.ListFields() if field.name in _ASKED},
        pallet=task.pallet if task.kind in FROM_OUTSIDE else None,
        state=pb.TASK_STATE_QUEUED,
        reason=reason,
    )


def flag(site: Hall, task: pb.Task, reason: str) -> None:
    record(site, changed(task, needs_attention=True, reason=reason), pb.CHANGE_KIND_TASK_FLAGGED)
