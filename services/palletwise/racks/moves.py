"""Moves inside the site: booked at once, or reserved first."""

from collections.abc import Iterator
from itertools import islice

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import fit, reach
from palletwise.racks.occupancy import zone_asked
from palletwise.racks.reservations import reserve
from palletwise.racks.rotation import rank
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import Reason, Refusal
from palletwise.store.state import changed


def move(site: Warehouse, name: str, slot: str) -> pb.Pallet:
    pallet = site.pallet(name, "pallet")
    if slot != pallet.slot:
        reach.require(site, pallet)
        moved = fit.as_moved(site, pallet, slot, None)
        with fit.lifted(site, pallet):
            fit.require(site, slot, moved)
        site.book(fit.as_arrived(site, pallet, slot, moved))
    return site.pallets[name]


def reserve_move(site: Warehouse, request: rpc.ReserveMoveRequest) -> rpc.ReserveMoveResponse:
    pallet, slot = site.pallet(request.pallet, "pallet"), request.slot
    reach.require(site, pallet)
    if request.HasField("slot") and slot == pallet.slot:
        message = f"{pallet.pallet!r} is already {'in' if slot else 'on'} {reach.place(slot)}"
        raise Refusal(Reason.PLACE_UNSUITABLE, message, "slot")
    zone = zone_asked(request)
    moved = fit.as_moved(site, pallet, slot if request.HasField("slot") else None, zone)
    with fit.lifted(site, pallet):
        if request.HasField("slot"):
            fit.require(site, slot, moved, for_later=True)
            grounds = pb.Grounds(reason="as asked")
        else:
            slot, grounds = fit.choose(site, moved)
            if not slot:
                counts = {field.name: n for field, n in grounds.ruled_out.ListFields()}
                raise Refusal(Reason.PLACE_UNSUITABLE, grounds.reason, details=counts)
    if reach.in_quarantine(site, pallet) and not reach.in_quarantine(
        site, changed(moved, slot=slot)
    ):
        grounds.reason += "; it leaves quarantine"
    reservation = _reserve(site, pallet, slot, zone)
    return rpc.ReserveMoveResponse(
        reservation_id=reservation.reservation_id,
        slot=slot,
        grounds=grounds,
        expire_time=reservation.expire_time,
        from_slot=pallet.slot,
    )


def reserve_floor_fits(site: Warehouse, limit: int) -> list[pb.Reservation]:
    return [_reserve(site, pallet, slot) for pallet, slot in islice(_fitting(site), limit)]


def floor_fits(site: Warehouse, limit: int) -> list[pb.Pallet]:
    """Reserves them, so that no two pallets get one slot. The caller undoes that."""
    return [reservation.load for reservation in reserve_floor_fits(site, limit)]


def _fitting(site: Warehouse) -> Iterator[tuple[pb.Pallet, str]]:
    """The caller reserves each. A rear slot that is taken opens its front to those passed over."""
    opened = True
    while opened:
        opened = False
        waiting = map(site.pallets.__getitem__, site.on_floor - site.racks.reserved.keys())
        for pallet in sorted(waiting, key=lambda pallet: rank(pallet)[1:]):
            if slot := fit.find(site, pallet):
                opened |= slot in site.racks.front_of
                yield pallet, slot


def _reserve(
    site: Warehouse, pallet: pb.Pallet, slot: str, zone: str | None = None
) -> pb.Reservation:
    load = changed(pallet, slot=slot)
    return reserve(site, pb.RESERVATION_KIND_MOVE, load, from_slot=pallet.slot, zone=zone)
