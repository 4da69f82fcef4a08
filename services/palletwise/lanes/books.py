"""The single steps that keep lanes, pallets, tasks and vehicles in agreement."""

import secrets

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.lane_choice import stack_of
from palletwise.lanes import reach
from palletwise.lanes.hall import Goods, Hall
from palletwise.runtime.errors import Reason, Refusal
from palletwise.store.state import changed, stamp


def stack_height(site: Hall, lane: str, sku: str) -> int:
    goods = site.skus.get(sku) or Sku()
    clear_mm = site.plan.floor.lanes[site.plan.numbers[lane]].clear_height_mm
    return stack_of(goods.stack_height or 1, goods.height_mm, clear_mm)


def capacity(site: Hall, lane: pb.LaneState) -> int:
    return site.plan.floor.lanes[site.plan.numbers[lane.lane]].depth * lane.stack_height


def objection(site: Hall, place: str, goods: Goods, promised: int | None = None) -> str:
    """Why one more pallet cannot go there, besides those that are promised, or ""."""
    if site.is_overflow(place):
        return ""
    lane = site.lane(place)
    if not lane.sku:
        lane.stack_height = stack_height(site, place, goods[0])
    elif (lane.sku, lane.lot) != goods:
        return f"belongs to SKU {lane.sku!r}" + (f", lot {lane.lot!r}" if lane.lot else "")
    if not lane.stack_height:
        return "is too low"
    promised = len(site.incoming.get(place, ())) if promised is None else promised
    if len(site.stock_at(place)) + promised >= capacity(site, lane):
        return f"has room for only {capacity(site, lane)} pallets of this SKU"
    return ""


def closure(site: Hall, place: str) -> str:
    sealed = not site.is_overflow(place) and reach.sealed(site, site.lane(place))
    return "is closed, or has held or expired stock" if sealed else ""


def require_room(site: Hall, place: str, goods: Goods, field: str) -> None:
    site.plan.lane(place, field, or_overflow=True)
    if fault := objection(site, place, goods) or closure(site, place):
        raise Refusal(Reason.PLACE_UNSUITABLE, f"lane {place!r} {fault}", field)


def claim(site: Hall, place: str, goods: Goods, time_ns: int) -> None:
    """Gives an empty lane to these goods."""
    if not site.is_overflow(place) and not (lane := site.lane(place)).sku:
        (lane.sku, lane.lot), lane.stack_height = goods, stack_height(site, place, goods[0])
        lane.open_time.FromNanoseconds(time_ns)
        site.lanes.put(place, lane)


def make_open(site: Hall, place: str, role: str, before: set[str] | None) -> None:
    """Makes a lane the one for "storing" or "emptying", in place of those that were."""
    if before != {place} and not site.is_overflow(place):
        for name, is_open in (*((name, False) for name in before or ()), (place, True)):
            site.lanes.put(name, changed(site.lanes[name], **{role: is_open}))


def release(site: Hall, place: str) -> None:
    """Frees a lane for all SKUs, if nothing is in it or on its way."""
    if place in site.lanes and not site.stacked.get(place) and place not in site.incoming:
        put_lane(site, cleared(site.lanes[place]))


def cleared(lane: pb.LaneState) -> pb.LaneState:
    kept = "lane", "storing_closed", "fetching_closed", "close_reason"
    return pb.LaneState(**{field: getattr(lane, field) for field in kept})


def put_lane(site: Hall, lane: pb.LaneState) -> None:
    worth_keeping = lane.sku or lane.storing_closed or lane.fetching_closed
    site.lanes.put(lane.lane, lane if worth_keeping else None)


def stack(site: Hall, pallet: pb.Pallet, place: str) -> pb.Pallet:
    """The pallet as it stands at the mouth of a lane. The caller books it."""
    stacked = changed(pallet, lane=place, stack_sequence=site.sequence + 1)
    if not stacked.HasField("receive_time"):
        stacked.receive_time.FromNanoseconds(site.now_ns)
    claim(site, place, site.goods(pallet.sku, pallet.lot), stacked.receive_time.ToNanoseconds())
    if pallet.expires and (lane := site.lanes.get(place)):
        earliest = min(pallet.expires, lane.earliest_expires or pallet.expires)
        if earliest != lane.earliest_expires:
            site.lanes.put(place, changed(lane, earliest_expires=earliest))
    return stacked


def book(site: Hall, pallet: pb.Pallet, task: pb.Task | None = None) -> None:
    """Adds a pallet to the stock, or records its new form."""
    before = site.pallets.get(pallet.pallet)
    if before != pallet:
        site.pallets.put(pallet.pallet, pallet)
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


def instruct(site: Hall, vehicle: str, task_id: str, **fields: str) -> None:
    """Sets what a vehicle should do, as of the change that was just noted."""
    site.put_vehicle(
        changed(site.vehicle(vehicle), task_id=task_id, sequence=site.sequence, **fields)
    )
    site.instructed.add(vehicle)


def end(
    site: Hall, task: pb.Task, state: pb.TaskState.ValueType, reason: str = "", **vehicle: str
) -> pb.Task:
    """Frees all that a task held. `vehicle` has fields to set on its vehicle."""
    promised = site.tasks[task.task_id].lane
    ended = changed(task, state=state, needs_attention=False, end_time=stamp(site.now_ns))
    ended.reason = reason or task.reason
    site.tasks.archive(ended.task_id, ended)
    site.emit(kind=pb.CHANGE_KIND_TASK_ENDED, task=ended)
    release(site, promised)
    if task.vehicle:
        instruct(site, task.vehicle, "", **vehicle)
    return ended


def queue_again(site: Hall, task: pb.Task, reason: str) -> None:
    """Takes a task from its vehicle. It keeps its rank in the queue."""
    if task.kind in (pb.TASK_KIND_PARK, pb.TASK_KIND_CHARGE):
        end(site, task, pb.TASK_STATE_CANCELLED, reason)
        return
    asked = "task_id", "kind", "sku", "lot", "point", "priority", "reference", "request_time"
    again = pb.Task(
        **{field: getattr(task, field) for field in (*asked, "sequence")},
        pallet=task.pallet if task.kind == pb.TASK_KIND_STORE else None,
        state=pb.TASK_STATE_QUEUED,
        reason=reason,
    )
    record(site, again, pb.CHANGE_KIND_TASK_QUEUED_AGAIN)
    release(site, task.lane)
    instruct(site, task.vehicle, "")


def flag(site: Hall, task: pb.Task, reason: str) -> None:
    record(site, changed(task, needs_attention=True, reason=reason), pb.CHANGE_KIND_TASK_FLAGGED)
