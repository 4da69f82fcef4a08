"""The WMS is the master: what it reports is accepted, and the reservations give way."""

from collections.abc import Iterable

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import fit
from palletwise.racks.reservations import overtaken
from palletwise.racks.warehouse import Warehouse


def settle(site: Warehouse, slots: Iterable[str], pallets: Iterable[str] = ()) -> pb.Consequences:
    """Voids the reservations that cannot be kept after these slots and pallets have changed."""
    touched = sorted({slot for slot in slots if slot})
    found = pb.Consequences()

    def void(reservation: pb.Reservation, reason: str) -> None:
        found.voided.append(site.end(reservation, pb.RESERVATION_STATE_VOIDED, reason=reason))

    standing = filter(None, map(site.occupant, touched))
    for name in (*pallets, *standing):
        if (reservation := site.reserved.get(name)) and (fact := _pallet_fact(site, reservation)):
            void(reservation, f"pallet {name!r} {fact}")
    for name in touched:
        if (promise := site.promised.get(name)) and (fact := _slot_fact(site, promise)):
            void(promise, f"slot {name!r} {fact}")

    index = site.index
    for name in touched:
        if name in site.slots and index.beam_room_g(name) < 0:
            promises = [site.promised[s] for s in index.on_same_beam(name) if s in site.promised]
            promises.sort(key=lambda promise: promise.load.receive_sequence)
            while promises and index.beam_room_g(name) < 0:
                void(promises.pop(), "its beam would be overloaded")
        if pallet := site.pallets.get(site.occupant(name)):
            fault = fit.misfit(site, site.slots[name], pallet)
            if not fault and (room_g := index.beam_room_g(name)) < 0:
                fault = f"is on a beam that is overloaded by {-room_g / 1000:g} kg"
            if fault:
                found.misfits.add(pallet=pallet.pallet, slot=name, reason=f"the slot {fault}")
    return found


def _pallet_fact(site: Warehouse, reservation: pb.Reservation) -> str:
    if reservation.kind == pb.RESERVATION_KIND_RETRIEVAL:
        return overtaken(site, reservation.load)
    return "was counted into stock" if reservation.pallet in site.pallets else ""


def _slot_fact(site: Warehouse, promise: pb.Reservation) -> str:
    slot = site.slots.get(promise.slot)
    if slot is None:
        return "was removed"
    return fit.unavailable(site, slot) or fit.misfit(site, slot, promise.load)
