"""Commands on sites and their slots."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from palletwise.cli.options import Files, Json, Out, RequestId, Server, Site, option, whole
from palletwise.cli.output import Figure, columns, counted, enum_value, enum_word, show
from palletwise.cli.racks import words

SlotNames = Annotated[list[str], typer.Argument(help="The slots' names.", metavar="SLOT...")]
Only = Annotated[Literal["putaway", "retrieval"] | None, option("One way only. Default: both.")]
Rule = Literal["best-fit", "first-fit"]


def load(
    slots: Annotated[Path, typer.Argument(help="A table of slots, in travel order.")],
    at: Site,
    files: Files,
    stock: Annotated[Path | None, option("A table of all the stock.")] = None,
    replace_stock: Annotated[
        bool, option("Drop the pallets that --stock does not list.", "--replace-stock")
    ] = False,
    rule: Annotated[Rule | None, option("At first: best-fit.")] = None,
    clearance_mm: Annotated[int | None, whole("Free height above a pallet. At first: 0.")] = None,
    time_zone: Annotated[str | None, option("Where expiry dates end. At first: UTC.")] = None,
    reservation_timeout_s: Annotated[int | None, whole("At first: 1800.")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Create a site, or load its slots again. Stock and settings stay unless they are given."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.api.racks.v1 import resources_pb2 as pb
    from palletwise.cli.racks import rows
    from palletwise.client import in_parts
    from palletwise.tables import forms
    from palletwise.tables.table import locating

    with at.connect() as client:
        # Times without a zone are in the site's, which an earlier load may have set.
        known = client.racks.ListSites(rpc.ListSitesRequest()).sites if stock else ()
        zones = [site.settings.time_zone for site in known if site.site == at.site]
        with files.reader(time_zone or next(iter(zones), "UTC")) as reader:
            slot_table = reader.read(slots, forms.SLOTS)
            stock_table = reader.read(stock, forms.STOCK) if stock else None
        settings = pb.Settings(
            rule=enum_value(pb.Rule, rule),
            clearance_mm=clearance_mm,
            time_zone=time_zone or "",
            reservation_timeout_s=reservation_timeout_s,
        )
        head = rpc.LoadSiteRequest(
            site=at.site, request_id=request_id, settings=settings, replace_stock=replace_stock
        )
        pallets = map(rows.pallet, stock_table.rows()) if stock_table else ()
        with locating(slots=slot_table, stock=stock_table):
            answer = client.racks.LoadSite(
                in_parts(head, slots=rows.slots(slot_table), stock=pallets)
            )
    show(answer, as_json, words.site(answer.site), words.consequences(answer.consequences))


def sites(at: Server, as_json: Json = False) -> None:
    """List the sites."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.client import whole_list

    with at.connect() as client:
        answer = whole_list(client.racks.ListSites, rpc.ListSitesRequest())
    show(answer, as_json, "\n".join(map(words.site, answer.sites)) or "There are no sites.")


def describe(at: Site, as_json: Json = False) -> None:
    """Show a site's settings, and its slots by height."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    with at.connect() as client:
        answer = client.racks.GetSite(rpc.GetSiteRequest(site=at.site))
    settings = answer.site.settings
    rows = [(Figure(h.height_mm or "open"), h.slots, h.free_slots) for h in answer.site.heights]
    show(
        answer,
        as_json,
        words.site(answer.site),
        f"Rule: {enum_word(settings, 'rule')}. Clearance: {settings.clearance_mm} mm. Time zone: "
        f"{settings.time_zone}. Reservations last {settings.reservation_timeout_s:,} s.",
        columns(("Height mm", "Slots", "Free"), rows),
    )


def delete(
    at: Site,
    force: Annotated[bool, option("Even if it has stock.", "--force")] = False,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Delete a site and its history."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    request = rpc.DeleteSiteRequest(site=at.site, request_id=request_id, force=force)
    with at.connect() as client:
        show(client.racks.DeleteSite(request), as_json, f"Deleted site {at.site}.")


def slots(
    at: Site,
    blocked: Annotated[bool, option("Only slots with a block.", "--blocked")] = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """List the slots, in travel order."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.cli.racks import rows
    from palletwise.client import whole_list

    request = rpc.ListSlotsRequest(site=at.site, blocked_only=blocked)
    with at.connect() as client:
        answer = whole_list(client.racks.ListSlots, request)
    answer.slots.sort(key=lambda slot: slot.travel_order)
    if out:
        rows.write_slots(out, answer.slots, blocks=True)
        return show(answer, as_json, f"Wrote {counted(len(answer.slots), 'slot')} to {out}.")
    table = (
        (
            slot.slot,
            Figure(slot.height_mm or "open"),
            slot.zone,
            " ".join(["putaway"] * slot.putaway_blocked + ["retrieval"] * slot.retrieval_blocked),
            slot.block_reason,
        )
        for slot in answer.slots
    )
    text = columns(("Slot", "Height mm", "Zone", "Blocked for", ""), table)
    return show(answer, as_json, text or "No slots.")


def update_slots(
    at: Site,
    files: Files,
    slots: Annotated[Path | None, typer.Argument(help="Slots to add or change.")] = None,
    remove: Annotated[list[str] | None, option("A slot to remove.", metavar="SLOT")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Add, change or remove some slots, and leave the others as they are."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.cli.racks import rows
    from palletwise.tables import forms
    from palletwise.tables.table import locating

    with files.reader() as reader:
        table = reader.read(slots, forms.SLOTS) if slots else None
    request = rpc.UpdateSlotsRequest(
        site=at.site,
        request_id=request_id,
        slots=rows.slots(table) if table else (),
        remove_slots=remove,
    )
    with at.connect() as client, locating(slots=table):
        answer = client.racks.UpdateSlots(request)
    done = f"Set {counted(len(request.slots), 'slot')}, and removed {len(request.remove_slots)}."
    show(answer, as_json, done, words.consequences(answer.consequences))


def block(
    slots: SlotNames,
    at: Site,
    only: Only = None,
    reason: Annotated[str, option("Why.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Block slots for putaway, retrieval or both."""
    _set_blocks(slots, at, only, True, reason, request_id, as_json)


def unblock(
    slots: SlotNames, at: Site, only: Only = None, request_id: RequestId = "", as_json: Json = False
) -> None:
    """Lift the blocks on slots."""
    _set_blocks(slots, at, only, False, "", request_id, as_json)


def _set_blocks(
    slots: list[str], at: Site, only: Only, on: bool, reason: str, request_id: str, as_json: bool
) -> None:
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    request = rpc.BlockSlotsRequest(
        site=at.site,
        request_id=request_id,
        slots=slots,
        putaway_blocked=None if only == "retrieval" else on,
        retrieval_blocked=None if only == "putaway" else on,
        reason=reason,
    )
    with at.connect() as client:
        answer = client.racks.BlockSlots(request)
    done = f"{'Blocked' if on else 'Unblocked'} {counted(len(slots), 'slot')}."
    show(answer, as_json, done, words.consequences(answer.consequences))
