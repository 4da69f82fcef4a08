"""Which pallets a vehicle can get at."""

from collections.abc import Iterable
from itertools import takewhile

from palletwise.api.lanes.v1.resources_pb2 import LaneState
from palletwise.lanes.hall import Hall, Stacked


def withheld(site: Hall, pallet: Stacked) -> bool:
    return pallet.held or "" < pallet.expires < site.today


def within_reach(site: Hall, place: str, sku: str, lot: str = "") -> list[str]:
    """In the order in which they should leave: a lane from its mouth, the overflow by age."""
    pile = site.stacked.get(place, {}).get(sku, {}).values()
    if site.is_overflow(place):
        good = (p for p in pile if lot in ("", p.lot) and not withheld(site, p))
        return [p.pallet for p in sorted(good, key=lambda p: (p.expires or "never", p.sequence))]
    lane = site.lane(place)
    if lane.fetching_closed or lot not in ("", lane.lot):
        return []
    in_front: Iterable[Stacked] = sorted(pile, reverse=True)
    if _may_withhold(site, lane):
        in_front = takewhile(lambda pallet: not withheld(site, pallet), in_front)
    return [pallet.pallet for pallet in in_front]


def on_offer(site: Hall, place: str, sku: str, lot: str = "") -> list[str]:
    return [name for name in within_reach(site, place, sku, lot) if name not in site.task_of]


def count_on_offer(site: Hall, lane: LaneState) -> int:
    if lane.fetching_closed or _may_withhold(site, lane):
        return len(on_offer(site, lane.lane, lane.sku))
    stock = site.stacked.get(lane.lane, {}).get(lane.sku, ())
    return len(stock) - len(site.outgoing.get(lane.lane, ()))


def sealed(site: Hall, lane: LaneState) -> bool:
    """New pallets would bury those that are held or expired, which someone has to get at."""
    doubtful = site.stock_at(lane.lane) if _may_withhold(site, lane) else ()
    return lane.storing_closed or any(withheld(site, pallet) for pallet in doubtful)


def _may_withhold(site: Hall, lane: LaneState) -> bool:
    """A quick test that spares most lanes a look at each pallet."""
    return lane.lane in site.held or "" < lane.earliest_expires < site.today
