"""What a queued task waits for."""

from collections import Counter
from collections.abc import Iterable

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.lanes import entries, places, reach
from palletwise.lanes.advisor import wanted_by
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.task_ends import GIVEN, source_of, target_of
from palletwise.runtime.words import counted
from palletwise.stock.shelf_life import expired_by

_CUT_OFF = "cut off by a closed path or a halted vehicle"


def explained(site: Dispatcher, tasks: Iterable[pb.Task]) -> list[pb.Task]:
    """The tasks, each with its grounds if it is queued."""
    known: dict[object, tuple[pb.Grounds.ValueType, str]] = {}
    for task in (tasks := list(tasks)):
        if not task.HasField("end_time"):
            task.late = entries.is_late(task, max(site.now_ns, task.due_time.ToNanoseconds()))
        if task.state == pb.TASK_STATE_QUEUED and (first := site.loaded_before(task, queued=True)):
            task.grounds = pb.GROUNDS_WAITS_FOR_LOAD
            task.waits_because = f"task {first} comes first in load {task.load}"
        elif task.state == pb.TASK_STATE_QUEUED:
            alike = task.kind, task.point, wanted_by(site, task)
            if alike not in known:
                known[alike] = _grounds(site, task)
            task.grounds, task.waits_because = known[alike]
    return tasks


def _grounds(site: Dispatcher, task: pb.Task) -> tuple[pb.Grounds.ValueType, str]:
    if lane := site.advisor.lane_for(task, site.now_ns):
        places_named = f"{lane} and {task.point or task.to_place}"
        if site.road_map and site.advisor.lacks_able_vehicle(task.task_id, lane):
            why = f"no vehicle may work at {places_named} and lifts high enough"
            return pb.GROUNDS_WAITS_FOR_VEHICLE, why
        weak = site.advisor.lacks_battery(task.task_id, lane)
        if not weak and site.road_map and site.advisor.has_free_vehicle():
            return pb.GROUNDS_WAITS_FOR_VEHICLE, f"it waits for its turn at {places_named}"
        return pb.GROUNDS_WAITS_FOR_VEHICLE, "no free vehicle has enough battery for it" * weak
    if task.kind in GIVEN:
        return _grounds_if_given(site, task)
    if site.controller.is_cut_off(task.point):
        return pb.GROUNDS_WAITS_FOR_VEHICLE, f"{task.point} is {_CUT_OFF}"
    if task.kind == pb.TASK_KIND_STORE:
        apart = reach.withheld(site, task.sku, task.pallet)
        if not apart and site.advisor.is_fleet_limited():
            why = f"no lane has room where a vehicle that serves {task.point} can work"
            return pb.GROUNDS_WAITS_FOR_ROOM, why
        return (
            pb.GROUNDS_WAITS_FOR_ROOM,
            "its pallet is held or too old, and may not stand in front of good stock" * apart,
        )
    stocked = sorted(site.places_of.get(task.sku, ()))
    causes = Counter(filter(None, (_obstacle(site, task, place) for place in stocked)))
    words = ", ".join(f"{counted(n, 'place')} {cause}" for cause, n in causes.items())
    return pb.GROUNDS_WAITS_FOR_STOCK, words and f"its stock is in {words}"


def _grounds_if_given(site: Dispatcher, task: pb.Task) -> tuple[pb.Grounds.ValueType, str]:
    source, target = source_of(task), target_of(task)
    if site.controller.is_cut_off(source, target):
        return pb.GROUNDS_WAITS_FOR_VEHICLE, f"{source} or {target} is {_CUT_OFF}"
    if task.kind == pb.TASK_KIND_TRANSFER:
        return pb.GROUNDS_WAITS_FOR_STOCK, "its pallet is held or too old"
    if not reach.on_offer(site, source, task.sku, task.lot):
        return pb.GROUNDS_WAITS_FOR_STOCK, f"lane {source} has no such pallet that can be fetched"
    fault = places.objection(site, target, site.goods(task.sku, task.lot))
    fault = "is full" if fault.startswith("has room for only") else fault
    fault = fault or places.closure(site, target, task) or "is kept for held or expired pallets"
    return pb.GROUNDS_WAITS_FOR_ROOM, f"lane {target} {fault}"


def _obstacle(site: Dispatcher, task: pb.Task, place: str) -> str:
    pile = site.stacked[place][task.sku].values()
    free = [it for it in pile if task.lot in ("", it.lot) and it.pallet not in site.task_of]
    if not free:
        return ""
    lane, first = site.lane(place), max(free)
    if lane.blocked_by:
        return "blocked by a failed vehicle"
    if site.controller.is_cut_off(place, task.point):
        return _CUT_OFF
    if lane.fetching_closed:
        return "closed for fetching"
    if place in site.outgoing and not site.is_overflow(place):
        return "that other fetches must use first"
    if first.held:
        return "with a held pallet in front"
    too_old = expired_by(first.expires, max(task.good_until, site.good_from(task.sku)))
    if not too_old and site.advisor.is_fleet_limited():
        return f"where no vehicle that serves {task.point} can work"
    expired = expired_by(first.expires, site.today)
    return f"with a pallet in front that {'has expired' if expired else 'expires too soon'}"
