"""Loading a site, and changing its slots while it runs."""

from collections.abc import Sequence
from itertools import chain

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.consequences import settle
from palletwise.racks.stock import as_counted
from palletwise.racks.validation import MAX_SLOTS, MAX_SLOTS_ON_BEAM
from palletwise.racks.warehouse import DEFAULTS, Warehouse
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.store.state import changed


def load(site: Warehouse, request: rpc.LoadSiteRequest) -> rpc.LoadSiteResponse:
    new_site = site.settings is DEFAULTS
    names = {slot.slot for slot in request.slots}
    dropped_slots = [name for name in site.slots if name not in names]
    if request.stock or request.replace_stock:
        listed = {pallet.pallet for pallet in request.stock}
        removed = [site.pallets[name] for name in site.pallets if name not in listed]
        why = "are not in the stock that was sent"
    else:
        removed = [site.pallets[held] for held in map(site.occupant, dropped_slots) if held]
        why = "stand in slots that were not sent"
    if removed and not request.replace_stock:
        message = f"{len(removed):,} pallets {why}, such as {removed[0].pallet!r}"
        raise Refusal(Reason.WOULD_DROP_STOCK, message, "replace_stock", {"pallets": len(removed)})

    site.configure(request.settings)
    for name in dropped_slots:
        site.slots.remove(name)
    for order, slot in enumerate(request.slots):
        _put(site, slot, order)
    _check_beams(site, request.slots)
    for pallet in removed:
        site.book_out(pallet)
    for pallet in as_counted(site, request.stock, "stock"):
        if new_site:  # opening stock is where the history starts, and not part of it
            site.pallets.put(pallet.pallet, pallet)
            site.sequence += 1
        else:
            site.book(pallet)
    consequences = settle(site, [*site.occupied, *site.promised], list(site.reserved))
    consequences.removed.extend(removed)
    site.emit(kind=pb.CHANGE_KIND_SITE_LOADED)
    return rpc.LoadSiteResponse(site=site.summary(), consequences=consequences)


def update(site: Warehouse, request: rpc.UpdateSlotsRequest) -> pb.Consequences:
    for i, name in enumerate(request.remove_slots):
        slot = site.slot(name, f"remove_slots[{i}]")
        if pallet := site.occupant(name):
            message = f"slot {name!r} holds pallet {pallet!r}; move it first"
            raise Refusal(Reason.WOULD_DROP_STOCK, message, f"remove_slots[{i}]")
        site.slots.remove(name)
        site.emit(kind=pb.CHANGE_KIND_SLOT_REMOVED, slot=slot)
    last = max((slot.travel_order for slot in site.slots.values()), default=-1)
    for slot in request.slots:
        known = site.slots.get(slot.slot)
        if _put(site, slot, known.travel_order if known else last + 1):
            site.emit(kind=pb.CHANGE_KIND_SLOT_CHANGED, slot=site.slots[slot.slot])
        last = max(last, site.slots[slot.slot].travel_order)
    checks.at_most(site.slots, MAX_SLOTS, "slots")
    _check_beams(site, request.slots)
    # A limit given for one slot also binds the others on its beam.
    beams = [other for slot in request.slots for other in site.index.on_same_beam(slot.slot)]
    return settle(site, [*request.remove_slots, *beams])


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


def _put(site: Warehouse, given: pb.Slot, travel_order: int) -> bool:
    """Stores a slot, with the blocks that it had. Returns whether anything changed."""
    slot = changed(given)
    if not slot.HasField("travel_order"):
        slot.travel_order = travel_order
    if known := site.slots.get(slot.slot):
        slot.putaway_blocked |= known.putaway_blocked
        slot.retrieval_blocked |= known.retrieval_blocked
        slot.block_reason = slot.block_reason or known.block_reason
    if slot == known:
        return False
    site.slots.put(slot.slot, slot)
    return True


def _check_beams(site: Warehouse, sent: Sequence[pb.Slot]) -> None:
    """The slots of a beam agree on its limit."""
    names = {slot.slot for slot in sent}
    others = (site.slots[name] for name in site.slots if name not in names)
    limits: dict[str, float] = {}
    sizes: dict[str, int] = {}
    for i, slot in chain(((-1, slot) for slot in others), enumerate(sent)):
        if not slot.beam:
            continue
        sizes[slot.beam] = sizes.get(slot.beam, 0) + 1
        if sizes[slot.beam] > MAX_SLOTS_ON_BEAM:
            message = f"beam {slot.beam!r} has over {MAX_SLOTS_ON_BEAM} slots; name each beam apart"
            raise Refusal(Reason.TOO_LARGE, message, f"slots[{i}].beam")
        limit = slot.beam_max_weight_kg
        if limit and limits.setdefault(slot.beam, limit) != limit:
            message = f"another slot gives beam {slot.beam!r} a limit of {limits[slot.beam]:g} kg"
            raise invalid(f"slots[{i}].beam_max_weight_kg", message)
