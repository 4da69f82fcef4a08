"""The WMS is the master: what it reports is accepted, and the reservations give way."""

from collections.abc import Iterable
from itertools import chain

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import fit, reach
from palletwise.racks.occupancy import source, target, zone_asked
from palletwise.racks.warehouse import Warehouse


def settle(site: Warehouse, slots: Iterable[str], pallets: Iterable[str] = ()) -> pb.Consequences:
    """Voids the reservations that cannot be kept after these slots and pallets have changed."""
    racks, touched = site.racks, sorted({slot for slot in slots if slot})
    near = [*touched, *filter(None, map(racks.partner, touched))]
    promised = [racks.promised[slot].pallet for slot in near if slot in racks.promised]
    concerned = chain(pallets, map(racks.occupant, near), promised)
    names = dict.fromkeys(name for name in concerned if name in racks.reserved)
    found = pb.Consequences()
    for fact_of in (_pallet_fact, _slot_fact):
        for name in names:
            if (reservation := racks.reserved.get(name)) and (fact := fact_of(site, reservation)):
                _void(site, reservation, fact, found)
    for name in filter(site.slots.__contains__, touched):
        if excess := _excess(site, name):
            _relieve_beam(site, name, found)
            excess = _excess(site, name)
        if pallet := site.pallets.get(racks.occupant(name)):
            slot = site.slots[name]
            if slot.zone in site.zones.quarantine:  # any goods may be there
                pallet.zone = slot.zone
            if fault := fit.misfit(site, slot, pallet) or excess:
                found.misfits.add(pallet=pallet.pallet, slot=name, reason=f"the slot {fault}")
    return found


def settle_all(site: Warehouse) -> pb.Consequences:
    slots, clearance_mm = list(site.racks.promised), site.settings.clearance_mm
    for _, pallets in site.pallets.columns():
        needed_mm = [mm + clearance_mm for mm in pallets["height_mm"]]
        slots += site.index.may_not_suit(pallets["slot"], needed_mm, pallets["zone"])
    return settle(site, slots, list(site.racks.reserved))


def after_ending(site: Warehouse, ended: pb.Reservation, found: pb.Consequences) -> None:
    """A pallet that stays keeps in the one behind it."""
    behind = site.racks.occupant(site.racks.rear_of.get(source(ended), ""))
    if (reservation := site.racks.reserved.get(behind)) and (
        fact := _pallet_fact(site, reservation)
    ):
        _void(site, reservation, fact, found)


def _void(site: Warehouse, reservation: pb.Reservation, why: str, found: pb.Consequences) -> None:
    found.voided.append(site.end(reservation, pb.RESERVATION_STATE_VOIDED, reason=why))
    after_ending(site, reservation, found)


def _pallet_fact(site: Warehouse, reservation: pb.Reservation) -> str:
    if reservation.kind != pb.RESERVATION_KIND_PUTAWAY:
        fact = reach.overtaken(site, reservation)
    else:
        fact = "was counted into stock" if reservation.pallet in site.pallets else ""
    return fact and f"pallet {reservation.pallet!r} {fact}"


def _slot_fact(site: Warehouse, promise: pb.Reservation) -> str:
    if not (name := target(promise)):
        return ""
    pallet = promise.load
    if promise.kind == pb.RESERVATION_KIND_MOVE:
        pallet = fit.as_moved(site, site.pallets[promise.pallet], name, zone_asked(promise))
    slot = site.slots.get(name)
    fact = fit.objection(site, slot, pallet) if slot else "was removed"
    return fact and f"slot {name!r} {fact}"


def _excess(site: Warehouse, slot: str) -> str:
    room = site.index.beam_room(slot)
    if room.weight_g < 0:
        return f"is on a beam that is overloaded by {-room.weight_g / 1000:g} kg"
    return f"is on a beam that is {-room.width_mm} mm too short" if room.width_mm < 0 else ""


def _relieve_beam(site: Warehouse, slot: str, found: pb.Consequences) -> None:
    """The newest promise goes first. A putaway of the first release has no sequence of its own."""
    promised = site.racks.promised
    promises = [promised[it] for it in site.index.on_same_beam(slot) if it in promised]
    promises.sort(key=lambda promise: promise.sequence or promise.load.receive_sequence)
    while promises and _excess(site, slot):
        why = "overloaded" if site.index.beam_room(slot).weight_g < 0 else "too short"
        _void(site, promises.pop(), f"its beam would be {why}", found)
