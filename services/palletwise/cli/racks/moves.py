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
from palletwise.runtime.words import at_most_some

PalletId = Annotated[str, typer.Argument(help="The pallet's id.")]
ReservationId = Annotated[str, typer.Argument(help="The reservation's id.")]


@dataclass
class Needs:
    height_mm: Annotated[
        int | None, whole("The pallet's height, with its load. Default: the SKU's height.", min=1)
    ] = None
    weight_kg: Annotated[
        float | None,
        option(
            "The pallet's weight. Default: the SKU's weight. "
            "If neither is known, weight limits are not checked."
        ),
    ] = None
    width_mm: Annotated[
        int | None,
        whole(
            "The pallet's width along the beam. Default: the SKU's width. "
            "If neither is known, widths are not checked."
        ),
    ] = None
    zone: Annotated[
        str, option("Use only slots of this zone. Default: the SKU's zone, or else any.")
    ] = ""


def putaway(
    pallet: PalletId,
    at: Site,
    sku: Annotated[str, option("The SKU on the pallet.")],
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
    doubts = at_most_some((it for one in answer.putaways for it in one.warnings), words.SHOWN)
    placed = words.putaways(table["pallet"], answer.putaways)
    show(answer, as_json, *(f"Warning: {it}" for it in doubts), placed, notes=reader.notes)


def preview(
    at: Site,
    needs: Needs,
    sku: Annotated[str, option("The SKU on the pallet.")] = "",
    as_json: Json = False,
) -> None:
    """Say where a pallet would go, and reserve nothing."""
    answer = live.call("PreviewPutaway", at, pallet=pb.Pallet(sku=sku, **vars(needs)))
    show(answer, as_json, f"It would go to {words.place(answer.slot)} ({answer.grounds.reason}).")


def retrieve(
    at: Site,
    sku: Annotated[
        str, option("The SKU. The pallets that expire first are taken first, and then the oldest.")
    ] = "",
    lot: Annotated[str, option("Only this lot.")] = "",
    pallets: Annotated[int, whole("The number of pallets.")] = 1,
    partial: Annotated[
        bool, option("Accept fewer pallets, if there are not enough.", "--partial")
    ] = False,
    pallet: Annotated[str, option("Retrieve this pallet, instead of any pallet of a SKU.")] = "",
    good_until: GoodUntil = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve pallets to take out. Confirm or cancel each next."""
    wanted = {"pallet": pallet, "sku": sku, "lot": lot, "pallets": pallets, "partial": partial}
    answer = live.call("Retrieve", at, request_id=request_id, good_until=good_until, **wanted)
    offered = words.reservations(answer.reservations, "No pallet can be retrieved.")
    show(answer, as_json, offered, words.passed_over(answer.passed_over))


def reserve_move(
    pallet: PalletId,
    at: Site,
    slot: Annotated[
        str | None, option("The new slot, or '' for the floor. Default: the site's rule chooses.")
    ] = None,
    zone: Annotated[
        str | None,
        option("Choose a slot in this zone. '' means any zone. Default: the pallet's zone."),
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
    """Confirm that a reserved move has been done."""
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
    """Cancel a reservation."""
    answer = live.call(
        "Cancel", at, request_id=request_id, reservation_id=reservation, reason=reason
    )
    live.show(answer, as_json, f"Cancelled the reservation of {answer.reservation.pallet}.")


def reservations(at: Site, as_json: Json = False) -> None:
    """List the open reservations."""
    answer = live.call("ListReservations", at)
    show(answer, as_json, words.reservations(answer.reservations, "No open reservations."))
