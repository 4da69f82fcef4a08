"""Commands for putaway and retrieval."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.blame import by_row
from palletwise.cli.files import GoodsFiles
from palletwise.cli.live import GoodUntil, Held
from palletwise.cli.options import Json, RequestId, Site, Why, option, whole
from palletwise.cli.output import show
from palletwise.cli.racks.service import live, stored_skus
from palletwise.reports import racks as words

PalletId = Annotated[str, typer.Argument(help="The pallet's id.")]
ReservationId = Annotated[str, typer.Argument(help="The reservation's id.")]


@dataclass
class Needs:
    height_mm: Annotated[int | None, whole("With its load. Default: the SKU's.", min=1)] = None
    weight_kg: Annotated[
        float | None, option("Default: the SKU's, or else unknown, which passes every limit.")
    ] = None
    width_mm: Annotated[int | None, whole("Along the beam. Default: as for the weight.")] = None
    zone: Annotated[str, option("Only slots of this zone. Default: the SKU's, or else any.")] = ""


def putaway(
    pallet: PalletId,
    at: Site,
    sku: Annotated[str, option("What it carries.")],
    needs: Needs,
    lot: Annotated[str, option("Its lot.")] = "",
    expires: Annotated[str, option("Its last good day.", metavar="YYYY-MM-DD")] = "",
    hold_reason: Held = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve a slot for a pallet. Confirm or cancel it next."""
    load = pb.Pallet(pallet=pallet, sku=sku, lot=lot, expires=expires, **vars(needs))
    load.held, load.hold_reason = hold_reason is not None, hold_reason or ""
    answer = live.call("Putaway", at, request_id=request_id, pallet=load)
    show(
        answer,
        as_json,
        f"{pallet} goes to {words.place(answer.slot)} ({answer.grounds.reason}).",
        f"Reservation {answer.reservation_id}",
    )


def putaway_batch(
    pallets: Annotated[Path, typer.Argument(help="A table of pallets, in the order they come.")],
    at: Site,
    files: GoodsFiles,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve slots for a table of pallets: for all of them, or none."""
    from palletwise.intake import racks
    from palletwise.intake.master import Master

    with files.reader() as reader:
        master = Master.read(reader).beside(stored_skus(at, live.summary(at)))
        table = racks.read_arriving(master, pallets)
    with by_row({"pallets": table}):
        answer = live.call("BatchPutaway", at, request_id=request_id, pallets=racks.pallets(table))
    show(answer, as_json, words.putaways(table["pallet"], answer.putaways), notes=reader.notes)


def preview(
    at: Site,
    needs: Needs,
    sku: Annotated[str, option("What it carries.")] = "",
    as_json: Json = False,
) -> None:
    """Say where a pallet would go, and reserve nothing."""
    answer = live.call("PreviewPutaway", at, pallet=pb.Pallet(sku=sku, **vars(needs)))
    show(answer, as_json, f"It would go to {words.place(answer.slot)} ({answer.grounds.reason}).")


def retrieve(
    at: Site,
    sku: Annotated[str, option("Earliest expiry first, then oldest.")] = "",
    lot: Annotated[str, option("Only this lot.")] = "",
    pallets: Annotated[int, whole("How many.")] = 1,
    partial: Annotated[bool, option("Accept fewer.", "--partial")] = False,
    pallet: Annotated[str, option("This pallet, in place of a SKU.")] = "",
    good_until: GoodUntil = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve pallets to take out. Confirm or cancel each next."""
    wanted = {"pallet": pallet, "sku": sku, "lot": lot, "pallets": pallets, "partial": partial}
    answer = live.call("Retrieve", at, request_id=request_id, good_until=good_until, **wanted)
    offered = words.reservations(answer.reservations, "No pallet is on offer.")
    show(answer, as_json, offered, words.passed_over(answer.passed_over))


def reserve_move(
    pallet: PalletId,
    at: Site,
    slot: Annotated[
        str | None, option("This slot, or '' for the floor. Default: the site's rule chooses.")
    ] = None,
    zone: Annotated[
        str | None, option("A slot of this zone, or with '' of any. Default: the pallet's own.")
    ] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve another slot for a pallet that is in stock. Confirm or cancel it next."""
    answer = live.call(
        "ReserveMove", at, request_id=request_id, pallet=pallet, slot=slot, zone=zone
    )
    way = f"from {words.place(answer.from_slot)} to {words.place(answer.slot)}"
    goes = f"{pallet} goes {way} ({answer.grounds.reason})."
    show(answer, as_json, goes, f"Reservation {answer.reservation_id}")


def confirm(
    reservation: ReservationId,
    at: Site,
    slot: Annotated[
        str | None, option("The slot really used, or '' for the floor. Default: the reserved one.")
    ] = None,
    reason: Annotated[str, option("Why another slot was used.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Book a reserved move."""
    answer = live.call(
        "Confirm", at, request_id=request_id, reservation_id=reservation, slot=slot, reason=reason
    )
    show(answer, as_json, words.booked(answer.reservation))


def cancel(
    reservation: ReservationId,
    at: Site,
    reason: Why = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Give a reservation up."""
    answer = live.call(
        "Cancel", at, request_id=request_id, reservation_id=reservation, reason=reason
    )
    live.show(answer, as_json, f"Cancelled the reservation of {answer.reservation.pallet}.")


def reservations(at: Site, as_json: Json = False) -> None:
    """List the open reservations."""
    answer = live.call("ListReservations", at)
    show(answer, as_json, words.reservations(answer.reservations, "No open reservations."))
