"""Whether a pallet may be put into a slot, and why it got the one that it did."""

from collections.abc import Iterator
from contextlib import contextmanager

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.occupancy import goods
from palletwise.racks.slot_index import Needs, Usage, Use
from palletwise.racks.slot_table import clear_height, grams, weight_limit
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.twins import twin_hint
from palletwise.stock.shelf_life import expired_by
from palletwise.store.state import changed

_CAUSES = {
    "wrong_zone": "in another zone",
    "exclusive_zone": "in an exclusive zone",
    "too_low": "too low",
    "too_weak": "too weak",
    "blocked": "blocked",
    "occupied": "occupied",
    "reserved": "reserved",
    "retrieval_blocked": "blocked for retrieval",
    "front_taken": "behind a pallet",
    "rear_first": "waiting for the rear slot",
    "beam_full": "on a full beam",
    "too_narrow": "on a beam with too little width left",
}


def find(site: Warehouse, pallet: pb.Pallet) -> str:
    """The slot that the site's rule gives a pallet, or "" for the floor."""
    return site.index.find(_needs(site, pallet))


def choose(site: Warehouse, pallet: pb.Pallet) -> tuple[str, pb.Grounds]:
    """That slot, and the grounds for it."""
    needs = _needs(site, pallet)
    if not (name := site.index.find(needs)):
        ruled_out = site.index.ruled_out(needs)
        counts = [f"{n:,} {text}" for it, text in _CAUSES.items() if (n := getattr(ruled_out, it))]
        reason = f"no free slot suits it: {', '.join(counts) or 'the site has no slots'}"
        if pallet.zone and pallet.zone not in site.index.zones:
            hint = twin_hint(pallet.zone, site.index.zones)
            reason += f"; there is no zone {pallet.zone!r}{hint}"
        return "", pb.Grounds(reason=reason, ruled_out=ruled_out)
    slot, grounds = site.slots[name], pb.Grounds()
    best = f"the {'smallest' if site.settings.rule == pb.RULE_BEST_FIT else 'first'} free slot"
    if slot.open_top:
        main = f"{best} that suits it has an open top"
    else:
        spare = grounds.spare_height_mm = slot.height_mm - needs.height_mm
        main = f"{best} that suits it: {slot.height_mm} mm, with {spare} mm to spare"
    grounds.reason = "; ".join((main, *_circumstances(site, slot, pallet)))
    return name, grounds


def misfit(site: Warehouse, slot: pb.Slot, pallet: pb.Pallet) -> str:
    """What is wrong with a pallet in a slot, whatever else is in the racks; "" if nothing."""
    if pallet.zone and slot.zone not in site.zones.to_try(pallet.zone):
        return f"is not in zone {pallet.zone!r}{twin_hint(pallet.zone, [slot.zone])}"
    if not pallet.zone and slot.zone in site.zones.exclusive:
        return f"is in zone {slot.zone!r}, which takes only pallets that name it"
    if (needed := pallet.height_mm + site.settings.clearance_mm) > clear_height(slot):
        return f"is {slot.height_mm} mm high, and the pallet needs {needed} mm"
    if grams(pallet.weight_kg) > weight_limit(slot):
        return f"takes {slot.max_weight_kg:g} kg, and the pallet weighs {pallet.weight_kg:g} kg"
    return ""


def objection(site: Warehouse, slot: pb.Slot, pallet: pb.Pallet) -> str:
    """To putting a pallet into a slot, the beam and other pallets' putaways aside; "" if none."""
    racks, name = site.racks, slot.slot
    why = f" ({slot.block_reason})" if slot.block_reason else ""
    if occupant := racks.occupant(name):
        return f"holds pallet {occupant!r}"
    if slot.putaway_blocked:
        return f"is blocked for putaway{why}"
    if slot.retrieval_blocked and (name in racks.rear_of or _must_get_out(site, pallet)):
        return f"is blocked for retrieval{why}, so the pallet could not leave again"
    if racks.shut_in(name) and _must_get_out(site, pallet):
        return f"is behind {slot.behind!r}, which is blocked for retrieval"
    if (front := racks.in_front(name)) not in ("", pallet.pallet):
        return f"is behind pallet {front!r}"
    behind = racks.occupant(racks.rear_of.get(name, ""))
    if behind in racks.reserved and behind != pallet.pallet:
        return f"is in front of pallet {behind!r}, which is about to be taken out"
    return misfit(site, slot, pallet)


def require(
    site: Warehouse, name: str, pallet: pb.Pallet, story: str = "", for_later: bool = False
) -> None:
    """Refuses a slot that `choose` could not have given. `story` goes before the objection.

    The pallet goes there now, unless the slot is only reserved `for_later`.
    """
    if not name:
        return
    fault = objection(site, site.slot(name, "slot"), pallet)
    if not fault and (promise := site.racks.promised.get(name)):
        fault = f"is reserved for pallet {promise.pallet!r}"
    if not fault and for_later and (coming := site.racks.coming_in_front(name)):
        fault = f"is behind a slot that is reserved for pallet {coming!r}"
    if not fault and site.racks.usage(name).use == Use.REAR_FIRST:
        fault = f"is in front of {site.racks.rear_of[name]!r}, which is empty and is filled first"
    room = site.index.beam_room(name)
    if not fault and (over := grams(pallet.weight_kg) - room.weight_g) > 0:
        fault = f"is on a beam that the pallet would overload by {over / 1000:g} kg"
    if not fault and (over := pallet.width_mm - room.width_mm) > 0:
        fault = f"is on a beam that is {over} mm too short for the pallet"
    if fault:
        raise Refusal(Reason.PLACE_UNSUITABLE, f"{story}slot {name!r} {fault}", "slot")
    if not for_later:
        require_turn(site, name, story)


def require_turn(site: Warehouse, name: str, story: str = "") -> None:
    """Refuses a front slot while a pallet is still on its way to the rear one."""
    if promise := site.racks.promised.get(site.racks.rear_of.get(name, "")):
        message = (
            f"{story}slot {name!r} is in front of {promise.slot!r}, which pallet "
            f"{promise.pallet!r} has yet to reach; confirm or cancel {promise.reservation_id} first"
        )
        raise Refusal(Reason.PLACE_UNSUITABLE, message, "slot")


def as_moved(site: Warehouse, pallet: pb.Pallet, slot: str | None, zone: str | None) -> pb.Pallet:
    """A pallet in stock, with the zone that counts for a move to this slot or zone, or to any."""
    here = site.slots[pallet.slot].zone if pallet.slot else ""
    if zone is None and here in site.zones.quarantine and slot != "":
        if slot and slot in site.slots and site.slots[slot].zone in site.zones.quarantine:
            zone = site.slots[slot].zone
        elif pallet.zone in site.zones.quarantine:  # it came straight here, and now leaves
            zone = (site.skus.get(pallet.sku) or pb.Sku()).zone
    return changed(pallet, zone=pallet.zone if zone is None else zone)


def as_arrived(site: Warehouse, pallet: pb.Pallet, slot: str, moved: pb.Pallet) -> pb.Pallet:
    """In quarantine it keeps its own zone, to go back to."""
    keeps_zone = slot and site.slots[slot].zone in site.zones.quarantine
    return changed(pallet if keeps_zone else moved, slot=slot)


@contextmanager
def lifted(site: Warehouse, pallet: pb.Pallet) -> Iterator[None]:
    """Takes a pallet off its beam and out of its pair for a check, and keeps its slot taken."""
    site.pallets.remove(pallet.pallet)
    if pallet.slot:
        site.index.update(pallet.slot, Usage(Use.OCCUPIED))
    try:
        yield
    finally:
        site.pallets.put(pallet.pallet, pallet)


def _must_get_out(site: Warehouse, pallet: pb.Pallet) -> bool:
    """Good stock. The other sorts may be meant for a cage."""
    expired = pallet.expires and expired_by(pallet.expires, site.today())
    return not (pallet.held or expired or pallet.zone in site.zones.quarantine)


def _needs(site: Warehouse, pallet: pb.Pallet) -> Needs:
    return Needs(
        height_mm=pallet.height_mm + site.settings.clearance_mm,
        weight_g=grams(pallet.weight_kg),
        width_mm=pallet.width_mm,
        zones=site.zones.to_try(pallet.zone),
        goods=goods(pallet),
        way_out=_must_get_out(site, pallet),
    )


def _circumstances(site: Warehouse, slot: pb.Slot, pallet: pb.Pallet) -> Iterator[str]:
    if pallet.zone not in ("", slot.zone):
        yield f"zone {pallet.zone!r} has no suitable slot, and falls back to {slot.zone!r}"
    if slot.zone in site.zones.quarantine:
        yield "it is in quarantine there"
    if slot.behind:
        yield f"it is the rear of an empty pair, behind {slot.behind!r}"
    elif slot.slot in site.racks.rear_of and (buried := site.racks.usage(slot.slot).buries):
        yield f"it is in front of {'the same' if buried == goods(pallet) else 'other'} goods"
    if (widths := site.index.beam_widths(slot.slot)) is not None:
        if not pallet.width_mm:
            yield "the pallet's width is unknown, so it may not fit the beam"
        elif not widths:
            yield "its beam is empty"
        else:
            yield f"its beam holds {'this width' if pallet.width_mm in widths else 'other widths'}"
