"""Whether a pallet can be taken from where it stands."""

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.occupancy import source
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.words import enum_word


def blocked(site: Warehouse, pallet: pb.Pallet) -> bool:
    return bool(site.racks.shut_in(pallet.slot))


def in_quarantine(site: Warehouse, pallet: pb.Pallet) -> bool:
    """One that names a quarantine zone is not set free by that zone being full."""
    if not (zones := site.zones.quarantine):
        return False
    return pallet.zone in zones or (bool(pallet.slot) and site.slots[pallet.slot].zone in zones)


def require(site: Warehouse, pallet: pb.Pallet) -> None:
    """Refuses a pallet that is asked for by its id, and cannot be had."""
    if other := site.racks.reserved.get(pallet.pallet):
        fact = f"is reserved, by {enum_word(other, 'kind')} {other.reservation_id}"
    elif slot := site.racks.shut_in(pallet.slot):
        where = "in" if slot == pallet.slot else "behind"
        fact = f"is {where} slot {slot!r}, which is blocked for retrieval"
    elif front := site.racks.in_front(pallet.slot):
        fact = f"is behind pallet {front!r}, in slot {site.racks.front_of[pallet.slot]!r}"
    elif coming := site.racks.coming_in_front(pallet.slot):
        fact = f"is behind a slot that is reserved for pallet {coming!r}"
    else:
        return
    raise Refusal(Reason.PALLET_UNAVAILABLE, f"{pallet.pallet!r} {fact}", "pallet")


def overtaken(site: Warehouse, reservation: pb.Reservation) -> str:
    """What stands in the way of a retrieval or move since it was reserved; "" if nothing."""
    load, pallet = reservation.load, site.pallets.get(reservation.pallet)
    if pallet is None or pallet.receive_sequence != load.receive_sequence:
        return "has left the stock"
    if pallet.slot != source(reservation):
        return f"has moved to {place(pallet.slot)}"
    if (pallet.sku, pallet.lot, pallet.expires) != (load.sku, load.lot, load.expires):
        return "was counted with another SKU, lot or expiry date"
    if reservation.kind == pb.RESERVATION_KIND_MOVE:
        if (pallet.weight_kg, pallet.width_mm) != (load.weight_kg, load.width_mm):
            return "has another weight or width"
    elif pallet.held and not load.held:
        return "is held"
    elif reservation.by_sku and in_quarantine(site, pallet):
        return "is in quarantine"
    if blocked(site, pallet):
        return "is in or behind a slot that is blocked for retrieval"
    if (front := site.racks.in_front(pallet.slot)) and not _leaves_with(site, front, reservation):
        return f"is behind pallet {front!r}"
    return ""


def still_there(site: Warehouse, reservation: pb.Reservation, story: str) -> pb.Pallet:
    """The pallet of a retrieval or move that is confirmed now."""
    fact = overtaken(site, reservation)
    if not fact and (other := site.racks.reserved.get(reservation.pallet)):
        fact = f"now has reservation {other.reservation_id}"
    if not fact and (front := site.racks.in_front(source(reservation))):
        first = site.racks.reserved[front].reservation_id
        fact = f"is behind pallet {front!r}; confirm {first} first"
    if fact:
        told = f"pallet {reservation.pallet!r} {fact}"
        message = story.removesuffix(", and ") if told in story else story + told
        raise Refusal(Reason.PALLET_UNAVAILABLE, message, "reservation_id")
    return site.pallets[reservation.pallet]


def place(slot: str) -> str:
    return f"slot {slot!r}" if slot else "the floor"


def _leaves_with(site: Warehouse, front: str, reservation: pb.Reservation) -> bool:
    """One retrieval may take both pallets of a pair. They then expire together too."""
    other = site.racks.reserved.get(front)
    if other is None or other.expire_time != reservation.expire_time:
        return False
    return other.kind == reservation.kind == pb.RESERVATION_KIND_RETRIEVAL
