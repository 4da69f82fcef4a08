"""Commands that show and correct the stock."""

from pathlib import Path
from typing import Annotated

import typer

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.cli.blame import by_row
from palletwise.cli.files import GoodsFiles, Out, write
from palletwise.cli.options import Json, RequestId, Site, option, whole
from palletwise.cli.output import show
from palletwise.cli.racks.moves import PalletId
from palletwise.cli.racks.service import live, stored_skus
from palletwise.reports import racks as words
from palletwise.runtime.words import counted


def stock(
    at: Site,
    sku: Annotated[str, option("Only this SKU.")] = "",
    lot: Annotated[str, option("Only this lot.")] = "",
    floor: Annotated[bool, option("Only pallets on the floor.", "--floor")] = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """List the stock."""
    answer = live.call("ListStock", at, sku=sku, lot=lot, floor_only=floor)
    if out:
        write(out, words.stock_table(answer.pallets))
        show(answer, as_json, f"Wrote {counted(len(answer.pallets), 'pallet')} to {out}.")
    else:
        show(answer, as_json, words.pallets(answer.pallets))


def count(
    at: Site,
    files: GoodsFiles,
    found: Annotated[
        Path | None,
        typer.Argument(
            help="A table of slot and pallet. A row without a pallet says that the slot is empty."
        ),
    ] = None,
    missing: Annotated[list[str] | None, option("A pallet that is gone.", metavar="PALLET")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Book a stock count: say which pallets really are in some slots."""
    from palletwise.intake.racks import read_count

    with files.reader() as reader:
        request, tables = (
            read_count(
                reader,
                found,
                lambda: live.call("ListStock", at).pallets,
                stored_skus(at, live.summary(at)),
            )
            if found
            else (rpc.CountStockRequest(), {})
        )
    request.site, request.request_id = at.site, request_id
    request.missing_pallets.extend(missing or ())
    with at.connect() as client, by_row(tables):
        answer = client.racks.CountStock(request)
    filled, empty = len(request.pallets), len(request.empty_slots)
    done = f"Counted {counted(filled, 'pallet')} and {counted(empty, 'empty slot')}."
    live.show(answer, as_json, done, notes=reader.notes)


def move(
    pallet: PalletId,
    slot: Annotated[str, typer.Argument(help="Its new slot, or '' for the floor.")],
    at: Site,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Book a pallet into another slot."""
    answer = live.call("MovePallet", at, request_id=request_id, pallet=pallet, slot=slot)
    show(answer, as_json, f"Moved {pallet} to {words.place(slot)}.")


def measure(
    pallet: PalletId,
    at: Site,
    height_mm: Annotated[int | None, whole("Its height now. Default: unchanged.")] = None,
    weight_kg: Annotated[float | None, option("Its weight now. Default: unchanged.")] = None,
    width_mm: Annotated[int | None, whole("Its width now. Default: unchanged.")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Record a pallet's new height, weight or width, as after a partial pick."""
    now = {"height_mm": height_mm, "weight_kg": weight_kg, "width_mm": width_mm}
    answer = live.call("MeasurePallet", at, request_id=request_id, pallet=pallet, **now)
    live.show(answer, as_json, words.pallets([answer.pallet]))


def floor_fits(
    at: Site,
    reserve: Annotated[bool, option("Reserve a move for each.", "--reserve")] = False,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """List the floor pallets that would now fit, each with a slot. At most 1,000 at a time."""
    none = "No floor pallet would fit."
    if reserve:
        answer = live.call("ReserveFloorFits", at, request_id=request_id)
        show(answer, as_json, words.reservations(answer.reservations, none))
    else:
        answer = live.call("ListFloorFits", at)
        show(answer, as_json, words.pallets(answer.pallets, none))
