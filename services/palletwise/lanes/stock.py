"""Corrections to lanes and stock: closures, counts and holds."""

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.books import capacity
from palletwise.floor.world import NONE
from palletwise.lanes import entries, places, reach, rows
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.task_ends import FROM_OUTSIDE, headed_for, lane_filled_by
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.stock import holding
from palletwise.stock.counts import recounted
from palletwise.store.state import changed


def close(site: Dispatcher, request: rpc.CloseLanesRequest) -> rpc.CloseLanesResponse:
    for i, name in enumerate(request.lanes):
        site.plan.lane(name, f"lanes[{i}]")
        lane = site.lane(name)
        if request.HasField("storing_closed"):
            lane.storing_closed = request.storing_closed
        if request.HasField("fetching_closed"):
            lane.fetching_closed = request.fetching_closed
        closed = lane.storing_closed or lane.fetching_closed
        lane.close_reason = (request.reason or lane.close_reason) if closed else ""
        places.put_lane(site, lane)
        site.emit(kind=pb.CHANGE_KIND_LANE_CHANGED, lane=lane)
    site.settle(request.lanes, "its lane was closed")
    return rpc.CloseLanesResponse(consequences=site.dispatch())


def described(site: Dispatcher, lane: pb.LaneState) -> pb.LaneState:
    row = rows.lane(site, lane, NONE)
    lane.pallets, lane.capacity = row.stock, capacity(row)
    lane.incoming, lane.outgoing = row.incoming, row.outgoing
    return lane


def hold(site: Dispatcher, request: rpc.HoldStockRequest) -> rpc.HoldStockResponse:
    outcome, disturbed = holding.decide(site, request), set()
    for pallet in sorted(outcome.pallets, key=lambda pallet: pallet.pallet):
        if pallet.pallet in site.pallets:
            entries.book(site, pallet)
            disturbed.add(pallet.lane)
        for task in map(site.tasks.__getitem__, list(site.task_of.get(pallet.pallet, ()))):
            if task.kind != pb.TASK_KIND_FETCH:
                site.tasks.put(task.task_id, task := changed(task, pallet=pallet))
                disturbed.add(lane_filled_by(task))
                ships = task.kind == pb.TASK_KIND_TRANSFER and task.vehicle
                if ships and reach.is_kept_back(site, task):
                    entries.call_back(site, task, "its pallet was held on its way out")
            elif not (pallet.lane or request.release):
                entries.flag(site, task, "its pallet was held on its way out")
    site.settle(disturbed, f"stock for its lane was {'released' if request.release else 'held'}")
    return rpc.HoldStockResponse(
        consequences=site.dispatch(), **holding.answer(site, request, outcome)
    )


def count(site: Dispatcher, request: rpc.CountStockRequest) -> rpc.CountStockResponse:
    for i, name in enumerate(request.empty_lanes):
        site.plan.lane(name, f"empty_lanes[{i}]", or_overflow=True)
    found = [_as_counted(site, pallet, f"pallets[{i}]") for i, pallet in enumerate(request.pallets)]
    counted = {*request.empty_lanes, *(pallet.lane for pallet in found)}
    names = {pallet.pallet for pallet in found}
    left = {site.pallets[name].lane for name in names if name in site.pallets}
    for pallet in request.pallets:
        _end_earlier_load(site, pallet)
    owners = {pallet.lane: site.goods(pallet.sku, pallet.lot) for pallet in reversed(found)}
    for place in sorted(counted):
        for stacked in site.stock_at(place):
            if stacked.pallet not in names:
                entries.book_out(site, site.pallets[stacked.pallet])
        lane = site.lane(place)
        if owners.get(place) == (lane.sku, lane.lot):  # it keeps its age and its roles
            higher = max(lane.stack_height, places.stack_height(site, place, owners[place]))
            places.put_lane(site, changed(lane, earliest_expires="", stack_height=higher))
        else:
            places.put_lane(site, places.cleared(lane))
    # All are lifted before the first is put back, as a count may swap the lanes' contents.
    known = {name: site.pallets[name] for name in names if name in site.pallets}
    for name, pallet in known.items():
        site.pallets.put(name, changed(pallet, lane=""))
    for i, pallet in enumerate(found):
        goods = site.goods(pallet.sku, pallet.lot)
        if fault := places.objection(site, pallet.lane, goods, promised=0):
            message = f"lane {pallet.lane!r} {fault}"
            raise Refusal(Reason.PLACE_UNSUITABLE, message, f"pallets[{i}].lane")
        stacked_pallet = places.set_down(site, pallet, pallet.lane)
        if pallet.pallet in known:
            site.pallets.put(pallet.pallet, known[pallet.pallet])  # for the change to show
        _book_found(site, stacked_pallet)
    site.settle(counted | left, "its lane was counted")
    return rpc.CountStockResponse(consequences=site.dispatch())


def _as_counted(site: Dispatcher, pallet: pb.Pallet, field: str) -> pb.Pallet:
    """What the count says, over what was known."""
    site.plan.lane(pallet.lane, f"{field}.lane", or_overflow=True)
    record: pb.Pallet = recounted(site.holds, _known(site, pallet.pallet), pallet)
    if not record.sku:
        raise invalid(f"{field}.sku", "is required for a new pallet")
    return record


def _known(site: Dispatcher, name: str) -> pb.Pallet | None:
    return site.here_or_coming(name, "") if name in site.pallets or name in site.task_of else None


def _end_earlier_load(site: Dispatcher, counted: pb.Pallet) -> None:
    """If the id now carries other goods. A fetch that has not got it yet is settled later."""
    if not ((known := _known(site, counted.pallet)) and site.holds.other_goods(known, counted)):
        return
    for task in map(site.tasks.__getitem__, list(site.task_of.get(known.pallet, ()))):
        if task.kind in FROM_OUTSIDE or task.state == pb.TASK_STATE_PICKED_UP:
            reason = f"a count found its pallet in {counted.lane!r}, with other goods"
            entries.end(site, task, pb.TASK_STATE_FAILED, reason)
    if known.pallet in site.pallets:
        entries.book_out(site, known)


def _book_found(site: Dispatcher, pallet: pb.Pallet) -> None:
    """A pallet that stands in a lane is on no vehicle, and need not be stored."""
    entries.book(site, pallet)
    for task_id in list(site.task_of.get(pallet.pallet, ())):
        task, reason = site.tasks[task_id], f"a count found its pallet in {pallet.lane!r}"
        carried = task.state == pb.TASK_STATE_PICKED_UP
        moved = carried or (site.has_begun(task) and pallet.lane != task.lane)
        if task.kind == pb.TASK_KIND_STORE or (task.kind == pb.TASK_KIND_RELOCATE and moved):
            entries.end(site, headed_for(task, pallet.lane), pb.TASK_STATE_DONE, reason)
        elif task.kind == pb.TASK_KIND_TRANSFER:
            entries.end(site, task, pb.TASK_STATE_FAILED, reason)
        elif carried:
            entries.queue_again(site, task, reason)
