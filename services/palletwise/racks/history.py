"""A site's past as moves in and out, and such moves played on a scratch site."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import reservations
from palletwise.racks.moves import move as move_pallet
from palletwise.racks.rotation import rank
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.words import replay_warnings

_DIRECTIONS = {
    pb.CHANGE_KIND_PALLET_ADDED: pb.DIRECTION_IN,
    pb.CHANGE_KIND_PALLET_REMOVED: pb.DIRECTION_OUT,
}


def opening_stock(stock: Iterable[pb.Pallet], newest_first: Iterable[pb.Change]) -> list[pb.Pallet]:
    """Today's stock with the changes taken back, which is right however much history is kept."""
    pallets = {pallet.pallet: pallet for pallet in stock}
    for change in newest_first:
        if change.kind == pb.CHANGE_KIND_PALLET_ADDED:
            del pallets[change.pallet.pallet]
        elif change.kind == pb.CHANGE_KIND_PALLET_REMOVED:
            pallets[change.pallet.pallet] = change.pallet
        elif change.kind == pb.CHANGE_KIND_PALLET_CHANGED:
            pallets[change.pallet.pallet] = change.before
    return sorted(pallets.values(), key=lambda pallet: rank(pallet)[1:])


def moves(changes: Iterable[pb.Change]) -> Iterator[pb.Move]:
    for change in changes:
        if direction := _DIRECTIONS.get(change.kind):
            yield pb.Move(time=change.time, direction=direction, pallet=change.pallet)


def replay(site: Warehouse, past: Sequence[pb.Move]) -> rpc.ReplayMovesResponse:
    if not site.scratch:
        raise Refusal(Reason.NOT_SCRATCH, f"{site.name!r} is a live site", "site")
    totals = rpc.ReplayMovesResponse()
    for i, move in enumerate(past):
        site.now_ns = max(site.now_ns, move.time.ToNanoseconds())
        site.catch_up()
        if move.direction == pb.DIRECTION_IN:
            putaway = reservations.put_away(site, move.pallet, f"moves[{i}].pallet")
            reservations.confirm(site, putaway.reservation_id)
            totals.putaways += 1
            totals.floor_putaways += not putaway.slot
        elif pallet := _leaving(site, move.pallet):
            totals.buried_retrievals += _take_out(site, pallet)
            totals.retrievals += 1
        else:
            totals.unfilled_retrievals += 1
    totals.pallets_in_stock, totals.floor_pallets = len(site.pallets), len(site.on_floor)
    totals.warnings.extend(replay_warnings(totals.unfilled_retrievals, totals.buried_retrievals))
    return totals


def _leaving(site: Warehouse, wanted: pb.Pallet) -> pb.Pallet | None:
    """The pallet named, or else the SKU's first: opening stock often has no ids to go by."""
    named = site.pallets.get(wanted.pallet)
    buried = None
    for pallet in [named] if named else site.in_rotation(wanted.sku, wanted.lot):
        if pallet.pallet not in site.racks.reserved:
            if not site.racks.in_front(pallet.slot):
                return pallet
            buried = buried or pallet
    return buried


def _take_out(site: Warehouse, pallet: pb.Pallet) -> bool:
    """It did leave, whatever was in the way. Returns whether that was a pallet.

    That one is put back at the rear, if it may stand there.
    """
    reservation = reservations.reserve(site, pb.RESERVATION_KIND_RETRIEVAL, pallet)
    site.end(reservation, pb.RESERVATION_STATE_CONFIRMED)
    site.book_out(pallet)
    if front := site.racks.in_front(pallet.slot):
        with suppress(Refusal):
            move_pallet(site, front, pallet.slot)
    return bool(front)
