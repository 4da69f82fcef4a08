"""Takes the steps of the floor's books on a site's records.

A step gets rows that are made from the records. What it decides about the lane is stored. Its
counts are not, since they follow from the pallet or the task that the caller then records.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor import books
from palletwise.floor.world import NONE, Goods, Lane, expiry_number, expiry_text
from palletwise.lanes import reach, rows
from palletwise.lanes.hall import GoodsKey, Hall
from palletwise.runtime.errors import Reason, Refusal
from palletwise.store.state import changed

_SKU, _LOT, _OTHER_GOODS = range(3)  # the numbers of goods on a page


class _Page(NamedTuple):
    """All that a step looks at."""

    lane: Lane
    goods: Goods
    sku: Goods


def stack_height(site: Hall, place: str, goods: GoodsKey) -> int:
    page = _page(site, site.lane(place), goods)
    return books.stack_in(page.lane, page.goods)


def objection(site: Hall, place: str, goods: GoodsKey, promised: int | None = None) -> str:
    """Why one more pallet cannot go there, besides those that are promised, or ""."""
    if site.is_overflow(place):
        return ""
    page = _page(site, lane := site.lane(place), goods)
    if promised is not None:
        page.lane.incoming = promised
    match books.objection(page.lane, page.goods):
        case books.OTHER_GOODS:
            return f"belongs to SKU {lane.sku!r}" + (f", lot {lane.lot!r}" if lane.lot else "")
        case books.TOO_LOW:
            return "is too low"
        case books.FULL:
            room = books.capacity_for(page.lane, page.goods)
            return f"has room for only {room} pallets of this SKU"
    return ""


def closure(site: Hall, place: str, task: pb.Task) -> str:
    """Why a task may not put its pallet there, however much room there is, or ""."""
    if site.is_overflow(place):
        return ""
    lane = site.lane(place)
    if others := [vehicle for vehicle in lane.blocked_by if vehicle != task.vehicle]:
        return f"is blocked by {others[0]}, which has failed in it"
    if lane.storing_closed:
        return "is closed"
    if reach.withheld(site, task.sku, task.pallet):
        return ""
    return "has held or expired stock" if reach.has_withheld(site, lane) else ""


def require_room(site: Hall, place: str, task: pb.Task, field: str) -> None:
    site.plan.lane(place, field, or_overflow=True)
    goods = site.goods(task.pallet.sku, task.pallet.lot)
    if fault := objection(site, place, goods) or closure(site, place, task):
        raise Refusal(Reason.PLACE_UNSUITABLE, f"lane {place!r} {fault}", field)


def claim(site: Hall, place: str, goods: GoodsKey) -> None:
    if not site.is_overflow(place):
        with _booking(site, place, goods) as page:
            books.claim(page.lane, page.goods, site.now_ns // 1000)


def promise_room(site: Hall, place: str, goods: GoodsKey) -> None:
    with _booking(site, place, goods) as page:
        books.promise_room(page.lane, page.goods, site.now_ns // 1000)


def promise_pallet(site: Hall, place: str, goods: GoodsKey) -> None:
    with _booking(site, place, goods) as page:
        books.promise_pallet(page.lane, page.goods)


def set_down(site: Hall, pallet: pb.Pallet, place: str, opening: bool = False) -> pb.Pallet:
    """The pallet as it stands at the mouth of a lane. The caller records it.

    It may come without a promise, from a count or by a driver's choice. Of those, only `opening`
    stock makes its lane the one that the goods are stored in.
    """
    stacked = changed(pallet, lane=place, stack_sequence=site.sequence + 1)
    if not stacked.HasField("receive_time"):
        stacked.receive_time.FromNanoseconds(site.now_ns)
    if not site.is_overflow(place):
        came_ns = stacked.receive_time.ToNanoseconds()
        with _booking(site, place, site.goods(pallet.sku, pallet.lot), came_ns) as page:
            make_room = books.promise_room if opening else books.claim
            make_room(page.lane, page.goods, came_ns // 1000)
            books.set_down(page.lane, expiry_number(pallet.expires))
    return stacked


def take(site: Hall, place: str) -> None:
    """Before the pallet's record leaves the lane."""
    if place in site.lanes:
        with _booking(site, place) as page:
            books.take(*page)


def release(site: Hall, place: str) -> None:
    if place in site.lanes:
        with _booking(site, place) as page:
            books.release(*page)


def cleared(lane: pb.LaneState) -> pb.LaneState:
    kept = "lane", "storing_closed", "fetching_closed", "close_reason", "blocked_by"
    return pb.LaneState(**{field: getattr(lane, field) for field in kept})


def put_lane(site: Hall, lane: pb.LaneState) -> None:
    worth_keeping = lane.sku or lane.storing_closed or lane.fetching_closed or lane.blocked_by
    site.lanes.put(lane.lane, lane if worth_keeping else None)


def _page(site: Hall, lane: pb.LaneState, key: GoodsKey) -> _Page:
    sku = rows.goods(site, (key[0], ""), _SKU, _SKU)
    goods = rows.goods(site, key, _LOT, _SKU) if key[1] else sku
    owner = goods.number if (lane.sku, lane.lot) == key else _OTHER_GOODS
    return _Page(rows.lane(site, lane, owner if lane.sku else NONE), goods, sku)


@contextmanager
def _booking(
    site: Hall, place: str, key: GoodsKey | None = None, at_ns: int | None = None
) -> Iterator[_Page]:
    """For the lane's own goods, unless others are named, and now, unless it is `at_ns`."""
    before = site.lane(place)
    key = key or (before.sku, before.lot)
    yield (page := _page(site, before, key))
    row, lane = page.lane, changed(before)
    if row.goods == NONE:
        lane = cleared(before)
    else:
        if not before.sku:
            (lane.sku, lane.lot), lane.stack_height = key, row.stack
            lane.open_time.FromNanoseconds(site.now_ns if at_ns is None else at_ns)
        lane.earliest_expires = expiry_text(row.expires)
        if page.goods.storing == row.number:
            _hand_over(site, lane, "storing", site.storing.get(key))
        if page.sku.emptying == row.number:
            _hand_over(site, lane, "emptying", site.emptying.get(key[0]))
    if lane != before:
        put_lane(site, lane)


def _hand_over(site: Hall, to: pb.LaneState, role: str, holders: set[str] | None) -> None:
    setattr(to, role, True)
    for name in (holders or set()) - {to.lane}:
        site.lanes.put(name, changed(site.lanes[name], **{role: False}))
