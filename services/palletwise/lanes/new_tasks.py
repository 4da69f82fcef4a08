"""Takes the tasks that a WMS asks for into the queue."""

from collections.abc import Sequence
from itertools import islice

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_INBOUND, POINT_KIND_OUTBOUND
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.lanes import entries, reach, roadside, waiting
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.task_ends import FROM_OUTSIDE, GIVEN, target_of
from palletwise.runtime.errors import Reason, Refusal, invalid, not_found
from palletwise.runtime.words import at_most_some, counted
from palletwise.stock import arrivals
from palletwise.store.state import stamp

MAX_OPEN_TASKS, MAX_TASKS_A_LOAD = 100_000, 200
_EXPLAINED = 20  # kinds of goods, and arriving pallets, in one call
_AS_GIVEN = {
    *("kind", "sku", "lot", "good_until", "priority", "reference"),
    *("from_place", "to_place", "deadline", "load", "load_position"),
}


def add(site: Dispatcher, wanted: Sequence[rpc.NewTask]) -> rpc.AddTasksResponse:
    if len(site.tasks) + len(wanted) > MAX_OPEN_TASKS:
        raise Refusal(Reason.BUSY, f"at most {MAX_OPEN_TASKS:,} tasks can be open")
    ids = [_queue(site, new, f"tasks[{i}]") for i, new in enumerate(wanted)]
    consequences = site.dispatch()
    tasks = waiting.explained(site, map(site.tasks.__getitem__, ids))
    fetches = (task for task in tasks if task.kind == pb.TASK_KIND_FETCH and not task.vehicle)
    lacking = islice(dict.fromkeys((task.sku, task.lot) for task in fetches), _EXPLAINED)
    warnings = [warning for goods in lacking for warning in site.near_misses(*goods)]
    doubts = (
        warning
        for new, task in zip(wanted, tasks, strict=True)
        if new.kind in FROM_OUTSIDE
        for warning in arrivals.warnings(site.holds, site.skus, new, task.pallet)
    )
    warnings += at_most_some(doubts, _EXPLAINED)
    if late := [task.task_id for task in tasks if task.late]:
        warnings.append(f"{counted(len(late), 'task')} will miss the deadline, such as {late[0]}.")
    return rpc.AddTasksResponse(tasks=tasks, consequences=consequences, warnings=warnings)


def _queue(site: Dispatcher, new: rpc.NewTask, field: str) -> str:
    task = pb.Task(
        task_id=entries.new_task_id(site),
        state=pb.TASK_STATE_QUEUED,
        request_time=stamp(site.now_ns),
        sequence=site.sequence + 1,
        **{it.name: value for it, value in new.ListFields() if it.name in _AS_GIVEN},
    )
    if new.kind not in GIVEN:
        inbound = new.kind == pb.TASK_KIND_STORE
        task.point = site.plan.names[site.plan.dock(new.point, inbound, f"{field}.point")]
    else:
        roadside.require_traffic(site, f"{field}.kind")
        for name in ("from_place", "to_place"):
            _require_place(site, new.kind, getattr(new, name), f"{field}.{name}")
    if new.kind in FROM_OUTSIDE:
        _admit(site, task, new, field)
    elif new.kind == pb.TASK_KIND_RELOCATE:
        _take_goods_of_lane(site, task, field)
    elif new.lot and not site.rules.separate_lots:
        raise invalid(f"{field}.lot", "can be asked for only if the site keeps lots apart")
    if new.load:
        _require_load(site, task, f"{field}.load")
    return entries.record(site, task, pb.CHANGE_KIND_TASK_QUEUED).task_id


def _require_place(site: Dispatcher, kind: pb.TaskKind.ValueType, name: str, field: str) -> None:
    plan, docks = site.plan, (POINT_KIND_INBOUND, POINT_KIND_OUTBOUND)
    if kind == pb.TASK_KIND_RELOCATE:
        plan.lane(name, field)
    elif plan.kinds.get(plan.numbers.get(name, -1)) not in docks:
        raise not_found(field, "inbound or outbound point", name, plan.numbers)


def _admit(site: Dispatcher, task: pb.Task, new: rpc.NewTask, field: str) -> None:
    if new.pallet in site.pallets or new.pallet in site.task_of:
        message = f"{new.pallet!r} is in stock, or on its way in"
        raise Refusal(Reason.PALLET_EXISTS, message, f"{field}.pallet")
    pallet = pb.Pallet(pallet=new.pallet, sku=new.sku, lot=new.lot, expires=new.expires)
    pallet.held, pallet.hold_reason = new.held, new.hold_reason
    task.pallet.CopyFrom(site.holds.admitted(pallet))
    site.holds.stop_waiting(new.pallet)
    if new.kind == pb.TASK_KIND_TRANSFER and reach.is_kept_back(site, task):
        message = f"{new.pallet!r} is held or too old, so it may not go to an outbound point"
        raise Refusal(Reason.PALLET_UNAVAILABLE, message, f"{field}.pallet")


def _take_goods_of_lane(site: Dispatcher, task: pb.Task, field: str) -> None:
    lane = site.lane(task.from_place)
    if not lane.sku or task.sku not in ("", lane.sku) or task.lot not in ("", lane.lot):
        fault = f"has SKU {lane.sku!r}" + f", lot {lane.lot!r}" * bool(lane.lot)
        message = f"lane {lane.lane!r} {fault if lane.sku else 'is empty'}"
        raise Refusal(Reason.PALLET_UNAVAILABLE, message, f"{field}.from_place")
    task.sku, task.lot = lane.sku, lane.lot


def _require_load(site: Dispatcher, task: pb.Task, field: str) -> None:
    roadside.require_traffic(site, field)
    others = site.loads.get(task.load, {})
    if len(others) >= MAX_TASKS_A_LOAD:
        raise Refusal(Reason.TOO_LARGE, f"has at most {MAX_TASKS_A_LOAD} open tasks", field)
    if others and (point := target_of(site.tasks[next(iter(others))])) != target_of(task):
        raise invalid(field, f"{task.load!r} is loaded at {point!r}, and a load has one point")
    for later in (site.tasks[it] for it in others if others[it].position > task.load_position):
        if later.state == pb.TASK_STATE_PICKED_UP or site.has_begun(later):
            message = f"comes before position {later.load_position}, which is on its way already"
            raise Refusal(Reason.WRONG_STATE, message, f"{field}_position")
