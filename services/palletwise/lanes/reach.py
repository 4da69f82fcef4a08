"""Which pallets a vehicle can get at."""

from collections.abc import Iterable
from itertools import takewhile

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_OUTBOUND
from palletwise.api.lanes.v1.resources_pb2 import TASK_KIND_STORE, LaneState, Pallet, Task
from palletwise.lanes.hall import Hall, Stacked
from palletwise.stock.shelf_life import expired_by


def withheld(site: Hall, sku: str, pallet: Stacked | Pallet) -> bool:
    """No fetch may have it: it is held, expired, or too near its expiry for its SKU."""
    return pallet.held or expired_by(pallet.expires, site.good_from(sku))


def is_kept_back(site: Hall, task: Task) -> bool:
    """A withheld pallet is stored apart, and is not transferred to an outbound point."""
    ships = site.plan.kinds.get(site.plan.numbers.get(task.to_place, -1)) == POINT_KIND_OUTBOUND
    return (ships or task.kind == TASK_KIND_STORE) and withheld(site, task.sku, task.pallet)


def from_the_mouth(site: Hall, lane: str) -> list[Stacked]:
    return sorted(site.stock_at(lane), reverse=True)


def within_reach(site: Hall, place: str, sku: str, lot: str = "") -> list[Stacked]:
    """In the order in which they should leave: a lane from its mouth, the overflow by age."""
    pile = site.stacked.get(place, {}).get(sku, {}).values()
    if site.is_overflow(place):
        good = (p for p in pile if lot in ("", p.lot) and not withheld(site, sku, p))
        return sorted(good, key=lambda p: (p.expires or "never", p.sequence))
    lane = site.lane(place)
    if lane.fetching_closed or lane.blocked_by or lot not in ("", lane.lot):
        return []
    in_front: Iterable[Stacked] = sorted(pile, reverse=True)
    if _may_withhold(site, lane):
        in_front = takewhile(lambda pallet: not withheld(site, sku, pallet), in_front)
    return list(in_front)


def on_offer(
    site: Hall, place: str, sku: str, lot: str = "", good_until: str = ""
) -> list[Stacked]:
    """The rules see to it that a fetch gets a lane only if the first of these lasts long enough."""
    free = (it for it in within_reach(site, place, sku, lot) if it.pallet not in site.task_of)
    return [pallet for pallet in free if not expired_by(pallet.expires, good_until)]


def count_on_offer(site: Hall, lane: LaneState) -> int:
    """Any vehicle may come first, so each pallet that is promised must do for every fetch."""
    dates = [site.fetches[it].good_until for it in site.outgoing.get(lane.lane, ())]
    if latest := max(dates, default=""):
        offered = on_offer(site, lane.lane, lane.sku)
        return len(list(takewhile(lambda it: not expired_by(it.expires, latest), offered)))
    if lane.fetching_closed or lane.blocked_by or _may_withhold(site, lane):
        return len(on_offer(site, lane.lane, lane.sku))
    stock = site.stacked.get(lane.lane, {}).get(lane.sku, ())
    return len(stock) - len(site.outgoing.get(lane.lane, ()))


def next_expiry(site: Hall, lane: LaneState) -> str:
    """The earliest of the pallets that a new fetch might find in front."""
    stock = from_the_mouth(site, lane.lane) if lane.earliest_expires else []
    first = stock[: len(site.outgoing.get(lane.lane, ())) + 1]
    return min((pallet.expires for pallet in first if pallet.expires), default="")


def has_withheld(site: Hall, lane: LaneState) -> bool:
    doubtful = site.stock_at(lane.lane) if _may_withhold(site, lane) else ()
    return any(withheld(site, lane.sku, pallet) for pallet in doubtful)


def sealed(site: Hall, lane: LaneState) -> bool:
    """For good pallets. They would be shut in, or bury those that someone has to get at."""
    if lane.storing_closed or lane.fetching_closed or lane.blocked_by:
        return True
    return has_withheld(site, lane) or any(_arrivals_withheld(site, lane))


def takes_withheld(site: Hall, lane: LaneState) -> bool:
    """A withheld pallet goes only in front of another, where it buries nothing good."""
    if lane.storing_closed or lane.blocked_by:
        return False
    sorts = _arrivals_withheld(site, lane)
    if stock := site.stock_at(lane.lane):
        sorts.append(withheld(site, lane.sku, max(stock)))
    return bool(sorts) and all(sorts)


def _arrivals_withheld(site: Hall, lane: LaneState) -> list[bool]:
    return [withheld(site, lane.sku, site.arriving[it]) for it in site.incoming.get(lane.lane, ())]


def _may_withhold(site: Hall, lane: LaneState) -> bool:
    """A quick test that spares most lanes a look at each pallet."""
    return lane.lane in site.held or expired_by(lane.earliest_expires, site.good_from(lane.sku))
