"""Corrections to the stock: counts, holds and new measures."""

from collections.abc import Iterator, Sequence

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import articles
from palletwise.racks.consequences import settle
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime import words
from palletwise.runtime.errors import invalid, not_found
from palletwise.stock import holding
from palletwise.stock.counts import recounted
from palletwise.store.state import changed


def count(site: Warehouse, request: rpc.CountStockRequest) -> rpc.CountStockResponse:
    for i, name in enumerate(request.empty_slots):
        site.slot(name, f"empty_slots[{i}]")
    counted = [*request.empty_slots, *(pallet.slot for pallet in request.pallets)]
    found = {pallet.pallet for pallet in request.pallets}
    displaced = set(map(site.racks.occupant, counted))
    gone = (displaced | set(request.missing_pallets)) - found
    removed = [site.pallets[name] for name in sorted(gone) if name in site.pallets]
    emptied = [site.pallets[name].slot for name in found if name in site.pallets]
    warnings = _sent_to_the_floor(site, request.pallets)
    for pallet in removed:
        site.book_out(pallet)
    replaced = book_counted(site, request.pallets, "pallets")
    consequences = settle(site, [*counted, *emptied], sorted(found | gone))
    consequences.removed.extend(removed)
    consequences.replaced.extend(replaced)
    return rpc.CountStockResponse(consequences=consequences, warnings=warnings)


def _sent_to_the_floor(site: Warehouse, counted: Sequence[pb.Pallet]) -> list[str]:
    """A slot that was forgotten looks the same as the floor."""
    known = (site.pallets.get(it.pallet) for it in counted if not it.slot)
    if not (moved := [it for it in known if it and it.slot]):
        return []
    return [
        f"The count gives no slot for {words.counted(len(moved), 'pallet')} that had one, such as "
        f"{moved[0].pallet!r} in {moved[0].slot!r}. A pallet without a slot is booked to the floor."
    ]


def book_counted(site: Warehouse, pallets: Sequence[pb.Pallet], field: str) -> list[pb.Pallet]:
    """Returns the loads whose ids now carry other goods."""
    # All are checked before the first is booked: half a count can have two pallets in one slot.
    records = [record.SerializeToString() for record in _as_counted(site, pallets, field)]
    replaced = []
    for record in map(pb.Pallet.FromString, records):
        known = site.pallets.get(record.pallet)
        if known and known.receive_sequence != record.receive_sequence:
            site.book_out(known)
            replaced.append(known)
        elif not known and (promise := site.racks.reserved.get(record.pallet)):
            replaced += [promise.load] * site.holds.other_goods(promise.load, record)
        site.book(record)
    return replaced


def _as_counted(site: Warehouse, pallets: Sequence[pb.Pallet], field: str) -> Iterator[pb.Pallet]:
    """The records of counted pallets: what the count says, over what was known."""
    sequence = site.sequence
    for i, pallet in enumerate(pallets):
        _require_slot(site, pallet, field, i)
        promise = site.racks.reserved.get(pallet.pallet)
        known = site.pallets.get(pallet.pallet) or (promise and promise.load)
        record = recounted(site.holds, known, pallet)
        record.slot = pallet.slot
        if known and not site.holds.other_goods(known, pallet):
            record.receive_sequence = known.receive_sequence
            yield record
        else:
            sequence += 1
            yield _as_new(site, record, sequence, f"{field}[{i}]")


def opening(site: Warehouse, pallets: Sequence[pb.Pallet], field: str) -> dict[str, bytes]:
    """The records of a new site's stock. Its history starts after them. `pallets` are changed."""
    records = {}
    for i, pallet in enumerate(pallets):
        _require_slot(site, pallet, field, i)
        site.sequence += 1
        record = _as_new(site, site.holds.admitted(pallet), site.sequence, f"{field}[{i}]")
        records[record.pallet] = record.SerializeToString()
    return records


def hold(site: Warehouse, request: rpc.HoldStockRequest) -> rpc.HoldStockResponse:
    outcome = holding.decide(site, request)
    for pallet in outcome.pallets:
        if pallet.pallet in site.pallets:
            site.book(pallet)
        promise = site.racks.reserved.get(pallet.pallet)
        if promise and promise.kind != pb.RESERVATION_KIND_RETRIEVAL:
            load = changed(pallet, slot=promise.slot)
            site.reservations.put(promise.reservation_id, changed(promise, load=load))
    consequences = settle(site, (), [pallet.pallet for pallet in outcome.pallets])
    return rpc.HoldStockResponse(
        consequences=consequences, **holding.answer(site, request, outcome)
    )


def measure(site: Warehouse, request: rpc.MeasurePalletRequest) -> rpc.MeasurePalletResponse:
    pallet = site.pallet(request.pallet, "pallet")
    for name in ("height_mm", "weight_kg", "width_mm"):
        if request.HasField(name):
            setattr(pallet, name, getattr(request, name))
    site.book(pallet)
    consequences = settle(site, [pallet.slot], [pallet.pallet])
    return rpc.MeasurePalletResponse(consequences=consequences, pallet=pallet)


def _require_slot(site: Warehouse, pallet: pb.Pallet, field: str, i: int) -> None:
    if (slot := pallet.slot) and slot not in site.slots:
        raise not_found(f"{field}[{i}].slot", "slot", slot, site.slots)


def _as_new(site: Warehouse, record: pb.Pallet, sequence: int, field: str) -> pb.Pallet:
    if not record.sku:
        raise invalid(f"{field}.sku", "is required for a new pallet")
    return articles.complete(site, record, sequence, field)
