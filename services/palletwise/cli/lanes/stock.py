"""Commands that show and correct the lanes and their stock."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from palletwise.cli.lanes import words
from palletwise.cli.lanes.sites import time_zone_of
from palletwise.cli.options import Files, Json, Out, RequestId, Site, option
from palletwise.cli.output import columns, counted, show
from palletwise.cli.racks.stock import Chosen

LaneNames = Annotated[list[str], typer.Argument(help="The lanes' names.", metavar="LANE...")]
Only = Annotated[Literal["storing", "fetching"] | None, option("One way only. Default: both.")]
Reason = Annotated[str, option("Why.")]
Sku = Annotated[str, option("Only this SKU.")]


def lanes(at: Site, sku: Sku = "", as_json: Json = False) -> None:
    """List the lanes that belong to a SKU or are closed."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.client import whole_list

    with at.connect() as client:
        answer = whole_list(client.lanes.ListLanes, rpc.ListLanesRequest(site=at.site, sku=sku))
    marks = "storing", "emptying", "storing_closed", "fetching_closed"
    rows = (
        (
            *(it.lane, it.sku, it.lot, it.pallets, it.capacity, it.incoming, it.outgoing),
            ", ".join(mark.replace("_", " ") for mark in marks if getattr(it, mark)),
        )
        for it in answer.lanes
    )
    header = "Lane", "SKU", "Lot", "Pallets", "Capacity", "In", "Out", ""
    show(answer, as_json, columns(header, rows) or "No lanes are in use.")


def close(
    lanes: LaneNames,
    at: Site,
    only: Only = None,
    reason: Reason = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Close lanes for storing, fetching or both."""
    _set_closed(lanes, at, only, True, reason, request_id, as_json)


def reopen(
    lanes: LaneNames, at: Site, only: Only = None, request_id: RequestId = "", as_json: Json = False
) -> None:
    """Open closed lanes again."""
    _set_closed(lanes, at, only, False, "", request_id, as_json)


def stock(
    at: Site,
    sku: Sku = "",
    lane: Annotated[str, option("Only this lane.")] = "",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """List the stock, each lane from its back to its mouth."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.client import whole_list
    from palletwise.tables.writer import write_table

    request = rpc.ListStockRequest(site=at.site, sku=sku, lane=lane)
    with at.connect() as client:
        answer = whole_list(client.lanes.ListStock, request)
    answer.pallets.sort(key=lambda pallet: (pallet.lane, pallet.stack_sequence))
    header = "lane", "pallet", "sku", "lot", "expires", "held"
    rows = [(p.lane, p.pallet, p.sku, p.lot, p.expires, "yes" * p.held) for p in answer.pallets]
    if out:
        write_table(out, header, rows)
        show(answer, as_json, f"Wrote {counted(len(rows), 'pallet')} to {out}.")
    else:
        show(answer, as_json, columns([word.title() for word in header], rows) or "No pallets.")


def count(
    found: Annotated[
        Path, typer.Argument(help="A table of lane and pallet, back to mouth. No pallet: empty.")
    ],
    at: Site,
    files: Files,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Set what lanes really hold."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.cli.lanes import rows
    from palletwise.tables import forms
    from palletwise.tables.table import locating

    with at.connect() as client:
        with files.reader(time_zone_of(client, at.site)) as reader:
            table = reader.read(found, forms.LANE_COUNT)
        filled = table.where(lambda row: set(row) != {"lane"})
        empty = table.where(lambda row: set(row) == {"lane"})
        request = rpc.CountStockRequest(
            site=at.site,
            request_id=request_id,
            pallets=map(rows.pallet, filled.rows()),
            empty_lanes=empty["lane"],
        )
        with locating(pallets=filled, empty_lanes=empty):
            answer = client.lanes.CountStock(request)
    done = f"Counted {counted(len(filled), 'pallet')} and {counted(len(empty), 'empty lane')}."
    show(answer, as_json, done, words.consequences(answer.consequences))


def hold(
    chosen: Chosen, at: Site, reason: Reason = "", request_id: RequestId = "", as_json: Json = False
) -> None:
    """Keep stock from being fetched."""
    _set_hold(chosen, at, False, reason, request_id, as_json)


def release(chosen: Chosen, at: Site, request_id: RequestId = "", as_json: Json = False) -> None:
    """Offer held stock again."""
    _set_hold(chosen, at, True, "", request_id, as_json)


def _set_closed(
    lanes: list[str], at: Site, only: Only, on: bool, reason: str, request_id: str, as_json: bool
) -> None:
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc

    request = rpc.CloseLanesRequest(
        site=at.site,
        request_id=request_id,
        lanes=lanes,
        storing_closed=None if only == "fetching" else on,
        fetching_closed=None if only == "storing" else on,
        reason=reason,
    )
    with at.connect() as client:
        answer = client.lanes.CloseLanes(request)
    done = f"{'Closed' if on else 'Reopened'} {counted(len(lanes), 'lane')}."
    show(answer, as_json, done, words.consequences(answer.consequences))


def _set_hold(
    chosen: Chosen, at: Site, release: bool, reason: str, request_id: str, as_json: bool
) -> None:
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc

    request = rpc.HoldStockRequest(
        site=at.site, request_id=request_id, release=release, reason=reason, **vars(chosen)
    )
    with at.connect() as client:
        answer = client.lanes.HoldStock(request)
    done = f"{'Released' if release else 'Held'} {counted(answer.pallets, 'pallet')}."
    show(answer, as_json, done, words.consequences(answer.consequences))
