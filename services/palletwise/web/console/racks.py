"""The racks pages, and what a person does there."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from starlette.responses import Response

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.reports import holds
from palletwise.reports import racks as words
from palletwise.reports.rack_fronts import fronts
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted, listed_with_and, some
from palletwise.web.console import loading, sites, uploads
from palletwise.web.console.rendering import Outcome, sentence
from palletwise.web.console.visit import Visit

DRAWN = 600  # slots on one page
_REPLACED = {"slots": "slots", "stock": "stock", "skus": "article master", "zones": "zones"}


class Found(NamedTuple):
    pallets: list[pb.Pallet]
    more: bool
    slot: pb.Slot | None = None
    reservations: Sequence[pb.Reservation] = ()
    warnings: Sequence[str] = ()


def overview(visit: Visit) -> Response:
    return visit.page("racks.html", sites=sites.live(visit, "racks"))


def site(visit: Visit) -> Response:
    summary, asked, racks = sites.summary(visit, "racks"), visit.fields, visit.client.racks
    name = summary.site
    drawn = racks.ListSlots(
        rpc.ListSlotsRequest(
            site=name,
            page_size=DRAWN,
            page_token=asked["after"],
            name_prefix=asked.typed("from"),
            with_contents=True,
        )
    )
    found = _found(visit) if asked.typed("find") or asked["floor"] else None
    return visit.page(
        "racks_site.html",
        site=summary,
        drawn=drawn,
        fronts=fronts(drawn.slots, drawn.pallets, drawn.reservations),
        found=found,
        holds=_holds(visit, found),
        blocked=_blocked(visit, found),
        subject=holds.subject,
    )


def _found(visit: Visit) -> Found:
    """What was typed may be a pallet or a slot. If it is neither, it may be a SKU or a lot."""
    name, racks = visit.fields["site"], visit.client.racks
    text, warnings = visit.fields.typed("find"), {}

    def stock(**only: Any) -> sites.First:
        def listed(request: rpc.ListStockRequest) -> rpc.ListStockResponse:
            warnings.update(dict.fromkeys((answer := racks.ListStock(request)).warnings))
            return answer

        request = rpc.ListStockRequest(site=name, page_size=sites.LISTED + 1, **only)
        return sites.first(listed, request, "pallets")

    if not text:
        return Found(*stock(floor_only=True))
    request = rpc.ListSlotsRequest(site=name, page_size=1, name_prefix=text, with_contents=True)
    page = racks.ListSlots(request)
    if page.slots and page.slots[0].slot == text:
        pallets = {it.pallet: it for it in (*page.pallets, *stock(pallet=text).rows)}
        return Found(list(pallets.values()), False, page.slots[0], page.reservations)
    for kind in "pallet", "sku", "lot":
        if (listed := stock(**{kind: text})).rows:
            return Found(*listed)
    stock(slot=text)  # for a slot whose name is nearly this
    return Found([], False, warnings=list(warnings))


def _holds(visit: Visit, found: Found | None) -> sites.First:
    """Those on what was found come first, so that each of a long list can be reached."""
    request = rpc.ListHoldsRequest(site=visit.fields["site"], page_size=sites.LISTED + 1)
    listed = sites.first(visit.client.racks.ListHolds, request, "holds")
    ids = {hold.hold_id for pallet in (found.pallets if found else ()) for hold in pallet.holds}
    if not (listed.more and ids):
        return listed
    request.page_size = 0
    own = sites.first(visit.client.racks.ListHolds, request, "holds", lambda it: it.hold_id in ids)
    return sites.First([*own.rows, *(it for it in listed.rows if it.hold_id not in ids)], True)


def _blocked(visit: Visit, found: Found | None) -> sites.First:
    request = rpc.ListSlotsRequest(site=visit.fields["site"], blocked_only=True)
    listed = sites.first(visit.client.racks.ListSlots, request, "slots")
    slot = found.slot if found else None
    if slot and (slot.putaway_blocked or slot.retrieval_blocked) and slot not in listed.rows:
        listed.rows.insert(0, slot)
    return listed


def load(visit: Visit) -> Response:
    files = {name: uploads.mapped(visit, name, name) for name in ("stock", "skus", "zones")}
    files["slots"] = uploads.required(visit, "slots", "slots")
    settings = visit.fields.message(pb.Settings, "clearance_mm", "time_zone")
    given = {name: it for name, it in files.items() if it}
    replaced = listed_with_and([word for name, word in _REPLACED.items() if name in given])
    work = loading.racks_site, settings, given, visit.confirmed
    return sites.load(visit, "racks", replaced, *work)


def try_putaway(visit: Visit) -> Response:
    pallet = visit.fields.message(pb.Pallet, "sku", "height_mm", "weight_kg", "width_mm", "zone")
    request = rpc.PreviewPutawayRequest(site=visit.fields["site"], pallet=pallet)
    answer = visit.client.racks.PreviewPutaway(request)
    where, grounds, *ruled_out = words.previewed(answer)
    said = [where, sentence(str(grounds)), *ruled_out]
    return Outcome(said, answer.warnings, good=bool(answer.slot)).response()


def hold(visit: Visit) -> Response:
    request = visit.fields.message(rpc.HoldStockRequest, "sku", "lot", "reason", "lasting")
    request.MergeFrom(rpc.HoldStockRequest(**visit.head, pallets=visit.fields.names("pallets")))
    answer = visit.client.racks.HoldStock(request)
    said = holds.placed(answer), words.consequences(answer.consequences)
    return Outcome(said, answer.warnings).response()


def release(visit: Visit) -> Response:
    detail = "Its pallets can then be sent out again, unless another hold covers them."
    visit.confirm("release", f"Release the hold on {visit.fields['subject']}?", detail, "Release")
    request = rpc.HoldStockRequest(**visit.head, release=True, hold_ids=[visit.fields["hold"]])
    answer = visit.client.racks.HoldStock(request)
    return Outcome([holds.lifted(answer)], answer.warnings).response()


def block(visit: Visit) -> Response:
    slots, ways = visit.fields.names("slots"), visit.fields["ways"].split()
    if not ways or not set(ways) <= {"putaway", "retrieval"}:
        raise invalid("ways", "must be putaway, retrieval or both")
    blocks: dict[str, Any] = {f"{way}_blocked": True for way in ways}
    reason = visit.fields.typed("reason")
    request = rpc.BlockSlotsRequest(**visit.head, slots=slots, reason=reason, **blocks)
    answer = visit.client.racks.BlockSlots(request)
    said = f"Blocked {counted(len(slots), 'slot')} for {' and '.join(ways)}: {some(slots, 5, str)}."
    return Outcome([said, words.consequences(answer.consequences)]).response()


def unblock(visit: Visit) -> Response:
    slot = visit.fields["slot"]
    visit.confirm("unblock", f"Unblock slot {slot}?", "Pallets can then go in and out.", "Unblock")
    request = rpc.BlockSlotsRequest(
        **visit.head, slots=[slot], putaway_blocked=False, retrieval_blocked=False
    )
    answer = visit.client.racks.BlockSlots(request)
    return Outcome([f"Unblocked slot {slot}.", words.consequences(answer.consequences)]).response()
