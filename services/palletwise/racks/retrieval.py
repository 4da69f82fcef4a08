"""Which pallets an order gets."""

from collections import Counter

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import reach
from palletwise.racks.reservations import reserve
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import Reason, Refusal
from palletwise.stock.shelf_life import days_after, expired_by


def retrieve(site: Warehouse, request: rpc.RetrieveRequest) -> rpc.RetrieveResponse:
    if request.pallet:
        pallet = site.pallet(request.pallet, "pallet")
        reach.require(site, pallet)
        if expired_by(pallet.expires, request.good_until):
            message = f"{pallet.pallet!r} is good only until {pallet.expires}"
            raise Refusal(Reason.PALLET_UNAVAILABLE, message, "good_until")
        return rpc.RetrieveResponse(
            reservations=[reserve(site, pb.RESERVATION_KIND_RETRIEVAL, pallet)]
        )

    wanted = request.pallets or 1
    offered, passed_over = _choose(site, request, wanted)
    misses = [] if offered else site.near_misses(request.sku, request.lot)
    if len(offered) < wanted and not request.partial:
        lot = f", lot {request.lot!r}" if request.lot else ""
        message = (
            f"the request is for {wanted} of SKU {request.sku!r}{lot}, but only "
            f"{len(offered)} can be "
            "retrieved"
        )
        message += "".join(f"; {n} {cause.replace('_', ' ')}" for cause, n in passed_over.items())
        message = ". ".join((message, *misses)).rstrip(".")
        counts = {"available": len(offered), **passed_over}
        raise Refusal(Reason.NOT_ENOUGH_STOCK, message, details=counts)
    return rpc.RetrieveResponse(
        reservations=[
            reserve(site, pb.RESERVATION_KIND_RETRIEVAL, it, by_sku=True) for it in offered
        ],
        warnings=misses,
        passed_over=pb.PassedOver(**passed_over),
    )


def _choose(
    site: Warehouse, request: rpc.RetrieveRequest, wanted: int
) -> tuple[list[pb.Pallet], Counter[str]]:
    """A buried pallet is on offer only behind one that this same order takes."""
    today, sku = site.today(), site.skus.get(request.sku)
    good_until = max(request.good_until, days_after(today, sku.min_shelf_life_days if sku else 0))
    offered: dict[str, pb.Pallet] = {}
    behind: dict[str, pb.Pallet] = {}  # by the pallet in front
    passed_over: Counter[str] = Counter()
    for pallet in site.in_rotation(request.sku, request.lot):
        front = site.racks.in_front(pallet.slot)
        if cause := _obstacle(site, pallet, today, good_until):
            passed_over[cause] += 1
        elif front and front not in offered:
            behind[front] = pallet
        else:
            offered[pallet.pallet] = pallet
            if len(offered) < wanted and (freed := behind.pop(pallet.pallet, None)):
                offered[freed.pallet] = freed
            if len(offered) == wanted:
                break
    passed_over["buried"] += len(behind)
    return list(offered.values()), +passed_over


def _obstacle(site: Warehouse, pallet: pb.Pallet, today: str, good_until: str) -> str:
    """A field of `PassedOver`, or ""."""
    if expired_by(pallet.expires, good_until):
        return "expired" if expired_by(pallet.expires, today) else "expires_too_soon"
    if pallet.held:
        return "held"
    if reach.in_quarantine(site, pallet):
        return "in_quarantine"
    if pallet.pallet in site.racks.reserved:
        return "reserved"
    if reach.blocked(site, pallet):
        return "blocked"
    return "buried" if site.racks.coming_in_front(pallet.slot) else ""
