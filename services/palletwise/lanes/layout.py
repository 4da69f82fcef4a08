"""Loading a site, changing its settings, and summing it up."""

from collections.abc import Mapping, Sequence

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_INBOUND, Sku
from palletwise.api.common.v1.holds_pb2 import Hold
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.books import stack_of
from palletwise.floor.outcome import ignored_signs
from palletwise.floor.plan import Plan
from palletwise.floor.rules import MAX_SKUS, amended
from palletwise.floor.world import NONE
from palletwise.lanes import entries, places, roadside
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.task_ends import source_of, target_of
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.words import counted
from palletwise.stock.holds import in_words
from palletwise.store.state import changed, updated


def load(site: Dispatcher, request: rpc.LoadSiteRequest, plan: Plan) -> rpc.LoadSiteResponse:
    new_site, holds = not site.floors, site.holds.in_force() if request.replace_stock else {}
    if request.replace_stock:
        _drop_stock(site)
    before = None if new_site else site.road_map
    if not new_site:
        _fit_to(site, plan)
    site.plan = plan
    if request.keep_skus:
        _configure(site, request.settings, [it for it in request.skus if it.sku not in site.skus])
    else:
        for name in set(site.skus) - {sku.sku for sku in request.skus}:
            site.skus.remove(name)
        _configure(site, request.settings, request.skus)
    roadside.follow_floor(site, before)
    booked = new_site or request.replace_stock
    for i, pallet in enumerate(request.opening_stock if booked else ()):
        stacked = _stack_opening(site, site.holds.admitted(pallet), f"opening_stock[{i}]")
        if new_site:  # opening stock is where the history starts, and not part of it
            site.pallets.put(stacked.pallet, stacked)
            site.sequence += 1
        else:
            entries.book(site, stacked)
    site.settle([*site.incoming, *site.outgoing], "the floor was loaded again")
    site.emit(kind=pb.CHANGE_KIND_SITE_CHANGED)
    return rpc.LoadSiteResponse(
        consequences=site.dispatch(),
        site=summary(site),
        opening_stock_ignored=bool(request.opening_stock) and not booked,
        warnings=_lifted(holds, site.holds.in_force()) if holds else [],
    )


def _lifted(before: Mapping[str, Hold], after: Mapping[str, Hold]) -> list[str]:
    if not (ended := [hold for name, hold in before.items() if name not in after]):
        return []
    fact = f"Replacing the stock has lifted {counted(len(ended), 'hold')}"
    return [f"{fact}, such as {in_words(ended[0])}. Place again those that still apply."]


def update(site: Dispatcher, request: rpc.UpdateSiteRequest) -> rpc.UpdateSiteResponse:
    skus = [updated(site.skus.get(it.sku), it, request.sku_mask.paths) for it in request.skus]
    least_life, before = dict(site.least_life), site.road_map
    _configure(site, request.settings, skus)
    roadside.follow_floor(site, before)
    if least_life != site.least_life:
        site.settle([*site.incoming, *site.outgoing], "the least shelf life has changed")
    site.emit(kind=pb.CHANGE_KIND_SITE_CHANGED)
    return rpc.UpdateSiteResponse(consequences=site.dispatch(), site=summary(site))


def delete(site: Dispatcher, force: bool) -> rpc.DeleteSiteResponse:
    if (site.pallets or site.tasks) and not force:
        message = f"the site has {len(site.pallets):,} pallets and {len(site.tasks):,} open tasks"
        raise Refusal(Reason.WOULD_DROP_STOCK, message, "force", {"pallets": len(site.pallets)})
    site.instructed.update(site.vehicles)
    return rpc.DeleteSiteResponse(site=summary(site))


def summary(site: Dispatcher) -> pb.Site:
    plan, lanes, road_map = site.plan, site.advisor.world().lanes, site.road_map
    return pb.Site(
        site=site.name,
        settings=changed(site.settings, rules=site.rules),
        scratch=site.scratch,
        lanes=plan.lanes,
        free_lanes=int(((lanes["goods"] == NONE) & ~lanes["sealed"]).sum()),
        pallets=len(site.pallets),
        overflow_pallets=0
        if plan.overflow == NONE
        else len(site.stock_at(plan.names[plan.overflow])),
        honeycomb_places=int((lanes["depth"] * lanes["stack"] - lanes["stock"]).sum()),
        queued_tasks=len(site.queued),
        running_tasks=len(site.tasks) - len(site.queued),
        flagged_tasks=len(site.flagged),
        vehicles=len(site.vehicles),
        sequence=site.sequence,
        paused_points=site.paused_points.values(),
        closed_paths=site.closed_paths.values(),
        link_missing=site.lease.is_missed(),
        blocked_vehicles=sum(bool(it.blocked_us) for it in site.progress.values()),
        warnings=road_map.warnings if road_map else ignored_signs(site.rules, plan.floor),
    )


def _configure(site: Dispatcher, given: pb.Settings, skus: Sequence[Sku]) -> None:
    settings, by_lot = changed(site.settings), site.rules.separate_lots
    settings.MergeFrom(given)
    settings.rules.CopyFrom(amended(site.settings.rules, given.rules))
    site.stored_settings.put("", settings)
    if site.rules.separate_lots != by_lot and (site.pallets or site.tasks):
        message = "can change only while the site has no stock and no tasks"
        raise Refusal(Reason.WRONG_STATE, message, "settings.rules.separate_lots")
    for sku in skus:
        site.skus.put(sku.sku, sku)
    checks.at_most(site.skus, MAX_SKUS, "skus")
    site.turn_the_calendar()
    site.reconsider_vehicles()


def _drop_stock(site: Dispatcher) -> None:
    if busy := [task for task in site.tasks.values() if task.sku]:
        message = f"{len(busy):,} tasks are open, such as {busy[0].task_id}; end them first"
        raise Refusal(Reason.WRONG_STATE, message, "opening_stock")
    for pallet in site.pallets.values():
        entries.book_out(site, pallet)
    for lane in list(site.lanes):
        places.release(site, lane)


def _fit_to(site: Dispatcher, plan: Plan) -> None:
    """Refuses a floor that has no place for the stock and the tasks."""
    old = site.plan

    def stays(name: str) -> bool:
        there = name in plan.numbers
        return there and plan.kinds.get(plan.numbers[name]) == old.kinds.get(old.numbers[name])

    for lane in site.lanes.values():
        if stays(lane.lane):
            clear_mm = plan.floor.lanes[plan.numbers[lane.lane]].clear_height_mm
            height_mm = (site.skus.get(lane.sku) or Sku()).height_mm
            if (lower := stack_of(lane.stack_height, height_mm, clear_mm)) < lane.stack_height:
                site.lanes.put(lane.lane, changed(lane, stack_height=lower))
    for place in [place for place, piles in site.stacked.items() if piles]:
        stock, room = site.stock_at(place), 0
        if stays(place) and place in site.lanes:
            room = plan.floor.lanes[plan.numbers[place]].depth * site.lanes[place].stack_height
        if len(stock) > room and not (stays(place) and site.is_overflow(place)):
            message = f"{place!r} holds {len(stock):,} pallets, and would have room for {room:,}"
            raise Refusal(Reason.WOULD_DROP_STOCK, message, "replace_stock")
    for task in site.tasks.values():
        if gone := [
            place for place in (source_of(task), target_of(task)) if place and not stays(place)
        ]:
            message = f"lacks {gone[0]!r}, which task {task.task_id} needs; end that task first"
            raise Refusal(Reason.WRONG_STATE, message, "floor")
    for records in (site.lanes, site.paused_points):
        for name in [name for name in records if not stays(name)]:
            records.remove(name)
    for vehicle in map(site.vehicle, list(site.vehicles)):
        if vehicle.place not in plan.numbers:
            site.put_vehicle(changed(vehicle, place=plan.names[plan.home]))


def _stack_opening(site: Dispatcher, pallet: pb.Pallet, field: str) -> pb.Pallet:
    goods, plan = site.goods(pallet.sku, pallet.lot), site.plan
    time_ns = (
        pallet.receive_time.ToNanoseconds() if pallet.HasField("receive_time") else site.now_ns
    )
    if place := pallet.lane:
        plan.lane(place, f"{field}.lane", or_overflow=True)
        fault = places.objection(site, place, goods)
        fault = fault and f"lane {place!r} {fault}"
    else:
        first_inbound = plan.names[plan.points(POINT_KIND_INBOUND)[0]]
        task = pb.Task(kind=pb.TASK_KIND_STORE, sku=pallet.sku, lot=pallet.lot, point=first_inbound)
        # If there is no room apart for a withheld pallet, it still has to stand somewhere.
        place = site.advisor.lane_for(changed(task, pallet=pallet), time_ns)
        place = place or site.advisor.lane_for(task, time_ns)
        fault = "" if place else "no lane has room, and the floor has no overflow point"
    if fault:
        raise Refusal(Reason.PLACE_UNSUITABLE, fault, field)
    return places.set_down(site, pallet, place, opening=True)
