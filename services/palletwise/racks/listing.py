"""Pages of slots and of stock. They are read under the site's lock, so each is little work."""

from collections.abc import Sequence

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.twins import name_warnings


def slots(site: Warehouse, request: rpc.ListSlotsRequest) -> tuple[list[pb.Slot], str]:
    def wanted(slot: pb.Slot) -> bool:
        return not request.blocked_only or slot.putaway_blocked or slot.retrieval_blocked

    return site.slots.page(request.page_size, request.page_token, wanted, request.name_prefix)


def contents(
    site: Warehouse, slots: Sequence[pb.Slot]
) -> tuple[list[pb.Pallet], list[pb.Reservation]]:
    """The pallets in these slots, and the open reservations that fill or empty them."""
    racks, names = site.racks, [slot.slot for slot in slots]
    pallets = [site.pallets[racks.occupant(name)] for name in names if name in racks.standing]
    ids = {racks.promised[name].reservation_id for name in names if name in racks.promised}
    ids.update(*(racks.leaving[name] for name in names if name in racks.leaving))
    return pallets, [site.reservations[it] for it in sorted(ids)]


def stock(site: Warehouse, request: rpc.ListStockRequest) -> tuple[list[pb.Pallet], str]:
    sku, lot, slot, floor_only = request.sku, request.lot, request.slot, request.floor_only

    def wanted(pallet: pb.Pallet) -> bool:
        matches = sku in ("", pallet.sku) and lot in ("", pallet.lot) and slot in ("", pallet.slot)
        return matches and not (floor_only and pallet.slot)

    if request.pallet or slot:
        name = request.pallet or site.racks.occupant(slot)
        return site.pallets.page_of_one(request.page_size, request.page_token, wanted, name)
    return site.pallets.page(request.page_size, request.page_token, wanted)


def near_misses(site: Warehouse, request: rpc.ListStockRequest) -> list[str]:
    """Warnings for a request that has found no pallet."""
    return [
        *site.near_misses(request.sku, request.lot),
        *name_warnings("pallet", request.pallet, site.pallets),
        *name_warnings("slot", request.slot, site.slots),
    ]
