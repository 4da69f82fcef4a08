"""Loading a site, and changing its slots while it runs."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import validation
from palletwise.racks.consequences import settle, settle_all
from palletwise.racks.soundness import check_beams, check_pairs, zone_doubts
from palletwise.racks.stock import book_counted, opening
from palletwise.racks.validation import MAX_SKUS, MAX_SLOTS, MAX_ZONES
from palletwise.racks.warehouse import DEFAULTS, Warehouse
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, not_found
from palletwise.runtime.words import counted_are
from palletwise.store.state import Records, changed, updated


def load(site: Warehouse, request: rpc.LoadSiteRequest) -> rpc.LoadSiteResponse:
    found = pb.Consequences()
    if site.settings is DEFAULTS:
        _create(site, request)
    else:
        _load_again(site, request, found)
    check_beams(site, request.slots)
    check_pairs(site, request.slots)
    found.MergeFrom(settle_all(site))
    site.emit(kind=pb.CHANGE_KIND_SITE_LOADED)
    return rpc.LoadSiteResponse(site=site.summary(), consequences=found, warnings=zone_doubts(site))


def _create(site: Warehouse, request: rpc.LoadSiteRequest) -> None:
    """There may be a million records, so the request's own messages become them."""
    site.configure(request.settings)
    _replace(site.stored_zones, request.zones)
    site.skus.restore({sku.sku: sku.SerializeToString() for sku in request.skus})
    slots = map(_ordered, request.slots, count())
    site.slots.restore({slot.slot: slot.SerializeToString() for slot in slots})
    site.pallets.restore(opening(site, request.stock, "stock"))
    site.restored()


def _load_again(site: Warehouse, request: rpc.LoadSiteRequest, found: pb.Consequences) -> None:
    names = {slot.slot for slot in request.slots}
    dropped_slots = [name for name in site.slots if name not in names]
    if request.stock or request.replace_stock:
        listed = {pallet.pallet for pallet in request.stock}
        removed = [site.pallets[name] for name in site.pallets if name not in listed]
        why = "not in the stock that was sent"
    else:
        removed = [site.pallets[held] for held in map(site.racks.occupant, dropped_slots) if held]
        why = "in slots that were not sent"
    if removed and not request.replace_stock:
        message = f"{counted_are(len(removed), 'pallet')} {why}, such as {removed[0].pallet!r}"
        raise Refusal(Reason.WOULD_DROP_STOCK, message, "replace_stock", {"pallets": len(removed)})

    site.configure(request.settings)
    for name in dropped_slots:
        site.slots.remove(name)
    for order, slot in enumerate(request.slots):
        _put(site, slot, order)
    _replace(site.stored_zones, request.zones)
    _replace(site.skus, request.skus)
    for pallet in removed:
        site.book_out(pallet)
    found.removed.extend(removed)
    found.replaced.extend(book_counted(site, request.stock, "stock"))


def update_site(site: Warehouse, request: rpc.UpdateSiteRequest) -> rpc.UpdateSiteResponse:
    clearance_mm = site.settings.clearance_mm
    site.configure(request.settings)
    _amend(site.stored_zones, request.zones, request.zone_mask.paths, request.remove_zones)
    _amend(site.skus, request.skus, request.sku_mask.paths, request.remove_skus)
    checks.at_most(site.stored_zones, MAX_ZONES, "zones")
    checks.at_most(site.skus, MAX_SKUS, "skus")
    unsettled = request.zones or request.remove_zones or clearance_mm != site.settings.clearance_mm
    consequences = None
    if unsettled:
        consequences = settle_all(site)
    elif request.skus or request.remove_skus:  # a move may go by its SKU's zone
        consequences = settle(site, (), list(site.racks.reserved))
    site.emit(kind=pb.CHANGE_KIND_SITE_LOADED)
    return rpc.UpdateSiteResponse(
        site=site.summary(), consequences=consequences, warnings=zone_doubts(site)
    )


def update(site: Warehouse, request: rpc.UpdateSlotsRequest) -> pb.Consequences:
    fields = set(request.slot_mask.paths)
    if fields & {"height_mm", "open_top"}:
        fields |= {"height_mm", "open_top"}
    for i, slot in enumerate(request.slots if fields else ()):
        if not (slot.height_mm or slot.open_top or slot.slot in site.slots):
            lack = not_found(f"slots[{i}].slot", "slot", slot.slot, site.slots)
            raise Refusal(lack.reason, f"{lack.message}; a new one needs a height", lack.field)
    slots = [updated(site.slots.get(slot.slot), slot, fields) for slot in request.slots]
    validation.slots(slots)
    for i, name in enumerate(request.remove_slots):
        slot = site.slot(name, f"remove_slots[{i}]")
        if pallet := site.racks.occupant(name):
            message = f"slot {name!r} holds pallet {pallet!r}; move it first"
            raise Refusal(Reason.WOULD_DROP_STOCK, message, f"remove_slots[{i}]")
        site.slots.remove(name)
        site.emit(kind=pb.CHANGE_KIND_SLOT_REMOVED, slot=slot)
    last = max((slot.travel_order for slot in site.slots.values()), default=-1)
    for slot in slots:
        known = site.slots.get(slot.slot)
        if _put(site, slot, known.travel_order if known else last + 1):
            site.emit(kind=pb.CHANGE_KIND_SLOT_CHANGED, slot=site.slots[slot.slot])
        last = max(last, site.slots[slot.slot].travel_order)
    checks.at_most(site.slots, MAX_SLOTS, "slots")
    check_beams(site, slots)
    check_pairs(site, slots)
    # A limit given for one slot also binds the others on its beam.
    beams = [other for slot in slots for other in site.index.on_same_beam(slot.slot)]
    # A pallet that moves along its beam adds no load, until its slot is given another beam.
    moves = (site.racks.reserved.get(site.racks.occupant(slot.slot)) for slot in slots)
    return settle(site, [*request.remove_slots, *beams, *(it.slot for it in moves if it)])


def block(site: Warehouse, request: rpc.BlockSlotsRequest) -> pb.Consequences:
    for i, name in enumerate(request.slots):
        slot = site.slot(name, f"slots[{i}]")
        if request.HasField("putaway_blocked"):
            slot.putaway_blocked = request.putaway_blocked
        if request.HasField("retrieval_blocked"):
            slot.retrieval_blocked = request.retrieval_blocked
        blocked = slot.putaway_blocked or slot.retrieval_blocked
        slot.block_reason = (request.reason or slot.block_reason) if blocked else ""
        if slot != site.slots[name]:
            site.slots.put(name, slot)
            site.emit(kind=pb.CHANGE_KIND_SLOT_CHANGED, slot=slot)
    return settle(site, request.slots)


def delete(site: Warehouse, force: bool) -> pb.Site:
    if (site.pallets or site.reservations) and not force:
        message = f"the site has {len(site.pallets):,} pallets and {len(site.reservations):,} open"
        raise Refusal(Reason.WOULD_DROP_STOCK, f"{message} reservations", "force")
    return site.summary()


def _ordered(slot: pb.Slot, travel_order: int) -> pb.Slot:
    if not slot.HasField("travel_order"):
        slot.travel_order = travel_order
    return slot


def _put(site: Warehouse, given: pb.Slot, travel_order: int) -> bool:
    """Stores a slot, with the blocks that it had. Returns whether anything changed."""
    slot = _ordered(changed(given), travel_order)
    if known := site.slots.get(slot.slot):
        slot.putaway_blocked |= known.putaway_blocked
        slot.retrieval_blocked |= known.retrieval_blocked
        slot.block_reason = slot.block_reason or known.block_reason
    if slot == known:
        return False
    site.slots.put(slot.slot, slot)
    return True


def _replace(records: Records[Any], given: Sequence[Any]) -> None:
    """Zones or SKUs, each of which has its name in the field of that word. None change nothing."""
    if given:
        names = {getattr(record, records.kind) for record in given}
        _amend(records, given, (), [name for name in records if name not in names])


def _amend(
    records: Records[Any], given: Sequence[Any], fields: Sequence[str], removed: Sequence[str]
) -> None:
    for i, name in enumerate(removed):
        if name not in records:
            raise not_found(f"remove_{records.kind}s[{i}]", records.kind, name, records)
        records.remove(name)
    for record in given:
        known = records.get(name := getattr(record, records.kind))
        if (record := updated(known, record, fields)) != known:
            records.put(name, record)
