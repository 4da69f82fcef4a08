"""What a queued task waits for."""

from collections import Counter
from collections.abc import Iterable

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.lanes import reach
from palletwise.lanes.advisor import wanted_by
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.runtime.words import counted
from palletwise.stock.shelf_life import expired_by

_CUT_OFF = "cut off by a closed path or a halted vehicle"


def explained(site: Dispatcher, tasks: Iterable[pb.Task]) -> list[pb.Task]:
    """The tasks, each with its grounds if it is queued."""
    known: dict[object, tuple[pb.Grounds.ValueType, str]] = {}
    for task in (tasks := list(tasks)):
        if task.state == pb.TASK_STATE_QUEUED:
            alike = task.kind, task.point, wanted_by(site, task)
            if alike not in known:
                known[alike] = _grounds(site, task)
            task.grounds, task.waits_because = known[alike]
    return tasks


def _grounds(site: Dispatcher, task: pb.Task) -> tuple[pb.Grounds.ValueType, str]:
    if lane := site.advisor.lane_for(task, site.now_ns):
        weak = site.advisor.lacks_battery(task.task_id, lane)
        if not weak and site.road_map and site.advisor.has_free_vehicle():
            return pb.GROUNDS_WAITS_FOR_VEHICLE, f"it starts in time for {lane} and {task.point}"
        return pb.GROUNDS_WAITS_FOR_VEHICLE, "no free vehicle has enough battery for it" * weak
    if site.controller.is_cut_off(task.point):
        return pb.GROUNDS_WAITS_FOR_VEHICLE, f"{task.point} is {_CUT_OFF}"
    if task.kind == pb.TASK_KIND_STORE:
        apart = reach.withheld(site, task.sku, task.pallet)
        return (
            pb.GROUNDS_WAITS_FOR_ROOM,
            "it cannot be fetched, and may not bury good stock" * apart,
        )
    places = sorted(site.places_of.get(task.sku, ()))
    causes = Counter(filter(None, (_obstacle(site, task, place) for place in places)))
    words = ", ".join(f"{counted(n, 'place')} {cause}" for cause, n in causes.items())
    return pb.GROUNDS_WAITS_FOR_STOCK, words and f"its stock is in {words}"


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
        return "that other fetches must leave first"
    if first.held:
        return "with a held pallet next"
    expired = expired_by(first.expires, site.today)
    return f"with a pallet next that {'has expired' if expired else 'expires too soon'}"
