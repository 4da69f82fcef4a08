"""Commands that show and correct the stock."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from palletwise.cli.options import Files, Json, Out, RequestId, Site, option, whole
from palletwise.cli.output import counted, show
from palletwise.cli.racks import words
from palletwise.cli.racks.moves import PalletId


def stock(
    at: Site,
    sku: Annotated[str, option("Only this SKU.")] = "",
    lot: Annotated[str, option("Only this lot.")] = "",
    floor: Annotated[bool, option("Only pallets on the floor.", "--floor")] = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """List the stock."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.cli.racks import rows
    from palletwise.client import whole_list

    request = rpc.ListStockRequest(site=at.site, sku=sku, lot=lot, floor_only=floor)
    with at.connect() as client:
        answer = whole_list(client.racks.ListStock, request)
    if out:
        rows.write_stock(out, answer.pallets)
        show(answer, as_json, f"Wrote {counted(len(answer.pallets), 'pallet')} to {out}.")
    else:
        show(answer, as_json, words.pallets(answer.pallets) or "No pallets.")


def count(
    at: Site,
    files: Files,
    found: Annotated[
        Path | None, typer.Argument(help="A table of slot and pallet. No pallet: it is empty.")
    ] = None,
    missing: Annotated[list[str] | None, option("A pallet that is gone.", metavar="PALLET")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Set what slots really hold."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.cli.racks import rows
    from palletwise.tables import forms
    from palletwise.tables.table import locating

    request = rpc.CountStockRequest(site=at.site, request_id=request_id, missing_pallets=missing)
    filled = empty = None
    if found:
        with files.reader() as reader:
            table = reader.read(found, forms.COUNT)
        filled = table.where(lambda row: "pallet" in row or "sku" in row)
        empty = table.where(lambda row: "slot" in row and not row.keys() & {"pallet", "sku"})
        request.pallets.extend(map(rows.pallet, filled.rows()))
        request.empty_slots.extend(empty["slot"])
    with at.connect() as client, locating(pallets=filled, empty_slots=empty):
        answer = client.racks.CountStock(request)
    done = f"Counted {counted(len(request.pallets), 'pallet')} and "
    done += f"{counted(len(request.empty_slots), 'empty slot')}."
    show(answer, as_json, done, words.consequences(answer.consequences))


@dataclass
class Chosen:
    pallets: Annotated[list[str] | None, typer.Argument(help="The pallets' ids.")] = None
    sku: Annotated[str, option("All of this SKU that is in stock now.")] = ""
    lot: Annotated[str, option("Only this lot.")] = ""


def hold(
    chosen: Chosen,
    at: Site,
    reason: Annotated[str, option("Why.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Keep stock from being offered by SKU."""
    _set_hold(chosen, at, False, reason, request_id, as_json)


def release(chosen: Chosen, at: Site, request_id: RequestId = "", as_json: Json = False) -> None:
    """Offer held stock again."""
    _set_hold(chosen, at, True, "", request_id, as_json)


def _set_hold(
    chosen: Chosen, at: Site, release: bool, reason: str, request_id: str, as_json: bool
) -> None:
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    request = rpc.HoldStockRequest(
        site=at.site, request_id=request_id, release=release, reason=reason, **vars(chosen)
    )
    with at.connect() as client:
        answer = client.racks.HoldStock(request)
    done = f"{'Released' if release else 'Held'} {counted(answer.pallets, 'pallet')}."
    show(answer, as_json, done, words.consequences(answer.consequences))


def move(
    pallet: PalletId,
    slot: Annotated[str, typer.Argument(help="Its new slot, or '' for the floor.")],
    at: Site,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Book a pallet into another slot."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    request = rpc.MovePalletRequest(site=at.site, request_id=request_id, pallet=pallet, slot=slot)
    with at.connect() as client:
        show(client.racks.MovePallet(request), as_json, f"Moved {pallet} to {words.place(slot)}.")


def measure(
    pallet: PalletId,
    at: Site,
    height_mm: Annotated[int | None, whole("Its height now.")] = None,
    weight_kg: Annotated[float | None, option("Its weight now.")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Record a pallet's new height or weight, as after a partial pick."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    request = rpc.MeasurePalletRequest(
        site=at.site, request_id=request_id, pallet=pallet, height_mm=height_mm, weight_kg=weight_kg
    )
    with at.connect() as client:
        answer = client.racks.MeasurePallet(request)
    show(answer, as_json, words.pallets([answer.pallet]), words.consequences(answer.consequences))


def floor_fits(at: Site, as_json: Json = False) -> None:
    """List the floor pallets that would now fit, each with a slot."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    with at.connect() as client:
        answer = client.racks.ListFloorFits(rpc.ListFloorFitsRequest(site=at.site))
    show(answer, as_json, words.pallets(answer.pallets) or "No floor pallet would fit.")
