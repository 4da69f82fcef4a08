"""Commands that show and correct the lanes and their stock."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from palletwise.cli.blame import by_row
from palletwise.cli.files import GoodsFiles, Out, write
from palletwise.cli.lanes.service import live
from palletwise.cli.live import ways
from palletwise.cli.options import Json, RequestId, Site, Why, option
from palletwise.cli.output import show
from palletwise.reports import lanes as words
from palletwise.runtime.words import counted

LaneNames = Annotated[list[str], typer.Argument(help="The lanes' names.", metavar="LANE...")]
Only = Annotated[
    Literal["storing", "fetching"] | None, option("Change only one of the two. Default: both.")
]
Sku = Annotated[str, option("Only this SKU.")]
_CLOSURES = "storing_closed", "fetching_closed"


def lanes(at: Site, sku: Sku = "", as_json: Json = False) -> None:
    """List the lanes that belong to a SKU, or are closed or blocked."""
    answer = live.call("ListLanes", at, sku=sku)
    show(answer, as_json, words.lanes(answer.lanes))


def close(
    lanes: LaneNames,
    at: Site,
    only: Only = None,
    reason: Why = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Close lanes for storing, fetching or both."""
    closed = ways(_CLOSURES, only, True)
    answer = live.call(
        "CloseLanes", at, request_id=request_id, lanes=lanes, reason=reason, **closed
    )
    live.show(answer, as_json, f"Closed {counted(len(lanes), 'lane')}.")


def reopen(
    lanes: LaneNames, at: Site, only: Only = None, request_id: RequestId = "", as_json: Json = False
) -> None:
    """Open closed lanes again."""
    opened = ways(_CLOSURES, only, False)
    answer = live.call("CloseLanes", at, request_id=request_id, lanes=lanes, **opened)
    live.show(answer, as_json, f"Reopened {counted(len(lanes), 'lane')}.")


def stock(
    at: Site,
    sku: Sku = "",
    lane: Annotated[str, option("Only this lane.")] = "",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """List the stock, each lane from its back to its mouth."""
    answer = _back_to_mouth(at, sku=sku, lane=lane)
    if out:
        write(out, words.stock_table(answer.pallets))
        show(answer, as_json, f"Wrote {counted(len(answer.pallets), 'pallet')} to {out}.")
    else:
        show(answer, as_json, words.pallets(answer.pallets))


def _back_to_mouth(at: Site, **only: str) -> Any:
    answer = live.call("ListStock", at, **only)
    answer.pallets.sort(key=lambda pallet: (pallet.lane, pallet.stack_sequence))
    return answer


def count(
    found: Annotated[
        Path,
        typer.Argument(
            help="A table of lane and pallet, from the back of each lane to its mouth. "
            "A row without a pallet says that the lane is empty."
        ),
    ],
    at: Site,
    files: GoodsFiles,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Book a stock count: say which pallets really are in some lanes."""
    from palletwise.intake.lanes import read_count

    with files.reader(live.time_zone(at)) as reader:
        request, tables = read_count(reader, found, lambda: _back_to_mouth(at).pallets)
    request.site, request.request_id = at.site, request_id
    with at.connect() as client, by_row(tables):
        answer = client.lanes.CountStock(request)
    filled, empty = len(request.pallets), len(request.empty_lanes)
    done = f"Counted {counted(filled, 'pallet')} and {counted(empty, 'empty lane')}."
    live.show(answer, as_json, done, notes=reader.notes)
