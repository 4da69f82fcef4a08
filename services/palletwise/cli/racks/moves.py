"""Commands for putaway and retrieval."""

from pathlib import Path
from typing import Annotated

import typer

from palletwise.cli.options import Files, Json, RequestId, Site, option, whole
from palletwise.cli.output import columns, show
from palletwise.cli.racks import words

PalletId = Annotated[str, typer.Argument(help="The pallet's id.")]
ReservationId = Annotated[str, typer.Argument(help="The reservation's id.")]
Height = Annotated[int, whole("The pallet's height, with its load.")]
Weight = Annotated[float, option("0 is unknown, and passes every limit.")]
Zone = Annotated[str, option("Only slots of this zone.")]


def putaway(
    pallet: PalletId,
    at: Site,
    sku: Annotated[str, option("What it carries.")],
    height_mm: Height,
    weight_kg: Weight = 0,
    lot: Annotated[str, option("Its lot.")] = "",
    expires: Annotated[str, option("Its last good day.", metavar="YYYY-MM-DD")] = "",
    zone: Zone = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve a slot for a pallet. Confirm or cancel it next."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.api.racks.v1 import resources_pb2 as pb

    load = pb.Pallet(pallet=pallet, sku=sku, height_mm=height_mm, weight_kg=weight_kg)
    load.lot, load.expires, load.zone = lot, expires, zone
    request = rpc.PutawayRequest(site=at.site, request_id=request_id, pallet=load)
    with at.connect() as client:
        answer = client.racks.Putaway(request)
    show(
        answer,
        as_json,
        f"{pallet} goes to {words.place(answer.slot)} ({answer.grounds.reason}).",
        f"Reservation {answer.reservation_id}",
    )


def putaway_batch(
    pallets: Annotated[Path, typer.Argument(help="A table of pallets, in the order they come.")],
    at: Site,
    files: Files,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve slots for a table of pallets: for all of them, or none."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.cli.racks import rows
    from palletwise.tables import forms
    from palletwise.tables.table import locating

    with files.reader() as reader:
        table = reader.read(pallets, forms.ARRIVING)
    loads = map(rows.pallet, table.rows())
    request = rpc.BatchPutawayRequest(site=at.site, request_id=request_id, pallets=loads)
    with at.connect() as client, locating(pallets=table):
        answer = client.racks.BatchPutaway(request)
    lines = (
        (pallet, putaway.slot or "(floor)", putaway.reservation_id)
        for pallet, putaway in zip(table["pallet"], answer.putaways, strict=True)
    )
    show(answer, as_json, columns(("Pallet", "Slot", "Reservation"), lines))


def preview(
    at: Site, height_mm: Height, weight_kg: Weight = 0, zone: Zone = "", as_json: Json = False
) -> None:
    """Say where a pallet would go, and reserve nothing."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.api.racks.v1 import resources_pb2 as pb

    load = pb.Pallet(height_mm=height_mm, weight_kg=weight_kg, zone=zone)
    with at.connect() as client:
        answer = client.racks.PreviewPutaway(rpc.PreviewPutawayRequest(site=at.site, pallet=load))
    show(answer, as_json, f"It would go to {words.place(answer.slot)} ({answer.grounds.reason}).")


def retrieve(
    at: Site,
    sku: Annotated[str, option("Earliest expiry first, then oldest.")] = "",
    lot: Annotated[str, option("Only this lot.")] = "",
    pallets: Annotated[int, whole("How many.")] = 1,
    partial: Annotated[bool, option("Accept fewer.", "--partial")] = False,
    pallet: Annotated[str, option("This pallet, in place of a SKU.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Reserve pallets to take out. Confirm or cancel each next."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    request = rpc.RetrieveRequest(site=at.site, request_id=request_id, pallet=pallet, sku=sku)
    request.lot, request.pallets, request.partial = lot, pallets, partial
    with at.connect() as client:
        answer = client.racks.Retrieve(request)
    show(answer, as_json, words.reservations(answer.reservations) or "No pallet is on offer.")


def confirm(
    reservation: ReservationId,
    at: Site,
    slot: Annotated[str | None, option("The slot really used, or '' for the floor.")] = None,
    reason: Annotated[str, option("Why another slot was used.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Book a reserved move."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.api.racks.v1 import resources_pb2 as pb

    request = rpc.ConfirmRequest(
        site=at.site, request_id=request_id, reservation_id=reservation, slot=slot, reason=reason
    )
    with at.connect() as client:
        answer = client.racks.Confirm(request)
    done = answer.reservation
    way = "into" if done.kind == pb.RESERVATION_KIND_PUTAWAY else "out of"
    show(answer, as_json, f"Booked {done.pallet} {way} {words.place(done.slot)}.")


def cancel(
    reservation: ReservationId,
    at: Site,
    reason: Annotated[str, option("Why.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Give a reservation up."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc

    request = rpc.CancelRequest(
        site=at.site, request_id=request_id, reservation_id=reservation, reason=reason
    )
    with at.connect() as client:
        answer = client.racks.Cancel(request)
    show(answer, as_json, f"Cancelled the reservation of {answer.reservation.pallet}.")


def reservations(at: Site, as_json: Json = False) -> None:
    """List the open reservations."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.client import whole_list

    with at.connect() as client:
        answer = whole_list(
            client.racks.ListReservations, rpc.ListReservationsRequest(site=at.site)
        )
    show(answer, as_json, words.reservations(answer.reservations) or "No open reservations.")
