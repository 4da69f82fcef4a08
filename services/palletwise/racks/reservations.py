"""A reservation's life: it is made, and then confirmed or cancelled."""

from typing import Any

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import articles, fit, reach
from palletwise.racks.consequences import after_ending
from palletwise.racks.occupancy import zone_asked
from palletwise.racks.reach import place
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.stock import arrivals
from palletwise.stock.shelf_life import note_expiry
from palletwise.store.state import changed, new_id, stamp


def reserve(
    site: Warehouse, kind: pb.ReservationKind.ValueType, load: pb.Pallet, **more: Any
) -> pb.Reservation:
    reservation = pb.Reservation(
        reservation_id=new_id("r"),
        kind=kind,
        state=pb.RESERVATION_STATE_OPEN,
        pallet=load.pallet,
        slot=load.slot,
        load=load,
        reserve_time=stamp(site.now_ns),
        expire_time=stamp(site.now_ns + site.settings.reservation_timeout_s * 10**9),
        sequence=site.sequence + 1,
        **more,
    )
    site.reservations.put(reservation.reservation_id, reservation)
    site.emit(kind=pb.CHANGE_KIND_RESERVED, reservation=reservation)
    return reservation


def put_away(site: Warehouse, pallet: pb.Pallet, field: str) -> rpc.PutawayResponse:
    _require_new(site, pallet.pallet, f"{field}.pallet")
    load = articles.received(site, site.holds.admitted(pallet), site.sequence + 1, field)
    load.slot, grounds = fit.choose(site, load)
    site.holds.stop_waiting(load.pallet)
    reservation = reserve(site, pb.RESERVATION_KIND_PUTAWAY, load)
    return rpc.PutawayResponse(
        reservation_id=reservation.reservation_id,
        slot=load.slot,
        grounds=grounds,
        expire_time=reservation.expire_time,
        warnings=arrivals.warnings(site.holds, site.skus, pallet, load),
    )


def preview(site: Warehouse, pallet: pb.Pallet) -> rpc.PreviewPutawayResponse:
    load = articles.received(site, site.holds.admitted(pallet), 0, "pallet")
    slot, grounds = fit.choose(site, load)
    warnings = arrivals.warnings(site.holds, site.skus, pallet, load)
    return rpc.PreviewPutawayResponse(slot=slot, grounds=grounds, warnings=warnings)


def confirm(
    site: Warehouse, reservation_id: str, slot: str | None = None, reason: str = ""
) -> pb.Reservation:
    reservation = site.reservation(reservation_id)
    slot = reservation.slot if slot is None else slot
    if reservation.state == pb.RESERVATION_STATE_CONFIRMED and slot == reservation.slot:
        return reservation
    if reservation.state in (pb.RESERVATION_STATE_CONFIRMED, pb.RESERVATION_STATE_CANCELLED):
        raise Refusal(Reason.WRONG_STATE, _fate(reservation), "reservation_id")
    if slot != reservation.slot:
        if reservation.kind == pb.RESERVATION_KIND_RETRIEVAL:
            raise invalid("slot", "only a putaway or a move can be confirmed into another slot")
        if not reason.strip():
            raise invalid("reason", "is required when the slot is not the one reserved")

    late = reservation.state != pb.RESERVATION_STATE_OPEN
    story = f"{_fate(reservation)}, and " if late else ""
    reason = _with_expiry(site, reservation, reason)
    rear, arrives = site.racks.rear_of.get(slot), reservation.kind != pb.RESERVATION_KIND_RETRIEVAL
    if arrives and rear and not site.racks.occupant(rear):
        reason = "; ".join(filter(None, (reason, f"slot {rear!r} behind it stays empty")))
    # Ended first, so that the checks do not count the reservation against itself.
    confirmed = site.end(reservation, pb.RESERVATION_STATE_CONFIRMED, slot=slot, reason=reason)
    if reservation.kind == pb.RESERVATION_KIND_PUTAWAY:
        _require_new(site, reservation.pallet, "reservation_id", story)
        load = reservation.load
        load = site.holds.caught_up(load, load.receive_sequence) if late else load
        _require_slot(site, reservation, slot, load, story)
        site.book(changed(load, slot=slot))
    elif reservation.kind == pb.RESERVATION_KIND_MOVE:
        pallet = reach.still_there(site, reservation, story)
        moved = fit.as_moved(site, pallet, slot, zone_asked(reservation))
        with fit.lifted(site, pallet):
            _require_slot(site, reservation, slot, moved, story)
        site.book(fit.as_arrived(site, pallet, slot, moved))
    else:
        site.book_out(reach.still_there(site, reservation, story))
    return confirmed


def cancel(site: Warehouse, reservation_id: str, reason: str) -> rpc.CancelResponse:
    reservation = site.reservation(reservation_id)
    if reservation.state == pb.RESERVATION_STATE_CONFIRMED:
        raise Refusal(Reason.WRONG_STATE, _fate(reservation), "reservation_id")
    if reservation.state == pb.RESERVATION_STATE_CANCELLED:
        return rpc.CancelResponse(reservation=reservation)
    cancelled = site.end(reservation, pb.RESERVATION_STATE_CANCELLED, reason=reason)
    answer = rpc.CancelResponse(reservation=cancelled)
    after_ending(site, cancelled, answer.consequences)
    return answer


def _require_slot(
    site: Warehouse, reservation: pb.Reservation, slot: str, pallet: pb.Pallet, story: str
) -> None:
    if reservation.state == pb.RESERVATION_STATE_OPEN and slot == reservation.slot:
        fit.require_turn(site, slot)
    else:
        fit.require(site, slot, pallet, story)


def _with_expiry(site: Warehouse, reservation: pb.Reservation, reason: str) -> str:
    made_ns = reservation.reserve_time.ToNanoseconds()
    if not reservation.sequence:  # the first release stored only when it ends
        timeout_ns = site.settings.reservation_timeout_s * 10**9
        made_ns = reservation.expire_time.ToNanoseconds() - timeout_ns
    expires = reservation.load.expires
    return note_expiry(reason, expires, made_ns, site.now_ns, site.settings.time_zone)


def _require_new(site: Warehouse, pallet: str, field: str, story: str = "") -> None:
    if known := site.pallets.get(pallet):
        fact = f"is already in stock, in {place(known.slot)}" if known.slot else "is on the floor"
    elif promise := site.racks.reserved.get(pallet):
        fact = f"already has reservation {promise.reservation_id}, for {place(promise.slot)}"
    else:
        return
    raise Refusal(Reason.PALLET_EXISTS, f"{story}pallet {pallet!r} {fact}", field)


def _fate(reservation: pb.Reservation) -> str:
    match reservation.state:
        case pb.RESERVATION_STATE_CONFIRMED:
            return f"the reservation was already confirmed, for {place(reservation.slot)}"
        case pb.RESERVATION_STATE_EXPIRED:
            return f"the reservation expired at {reservation.expire_time.ToJsonString()[:19]}Z"
        case pb.RESERVATION_STATE_VOIDED:
            return f"the reservation was voided ({reservation.reason})"
    return "the reservation was cancelled"
