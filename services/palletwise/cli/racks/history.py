"""Commands on a site's past: watching it, exporting it and replaying it."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from palletwise.cli.options import AnyServer, Files, Json, Site, option, whole
from palletwise.cli.output import counted, enum_value, enum_word, progress, show, show_line
from palletwise.cli.racks import words
from palletwise.cli.racks.sites import Rule
from palletwise.cli.reports import Report


def watch(
    at: Site,
    after: Annotated[
        int | None, option("Start after this change; 0 for all.", min=0, max=2**63 - 1)
    ] = None,
    as_json: Annotated[bool, option("Print a JSON object a line.", "--json")] = False,
) -> None:
    """Print the site's changes as they happen, until Ctrl-C."""
    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.client import resuming

    request = rpc.WatchChangesRequest(site=at.site, after_sequence=after)
    with at.connect() as client, suppress(KeyboardInterrupt):
        client.racks.GetSite(rpc.GetSiteRequest(site=at.site))  # `resuming` would wait for ever
        for message in resuming(client.racks.WatchChanges, request):
            for change in message.changes:
                about = change.reservation if change.HasField("reservation") else change.pallet
                subject = f"{about.pallet}, {words.place(about.slot)}" if about.pallet else ""
                when = f"{change.sequence} {change.time.ToJsonString()[:19]}Z"
                text = f"{when} {enum_word(change, 'kind')} {subject or change.slot.slot}"
                show_line(change, as_json, text)


def export(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    at: Site,
    as_json: Json = False,
) -> None:
    """Write the site's history as a replay folder."""
    from google.protobuf.struct_pb2 import Struct

    from palletwise.api.racks.v1 import racks_pb2 as rpc
    from palletwise.cli.racks.replay import write_folder

    with at.connect() as client:
        parts = client.racks.ExportHistory(rpc.ExportHistoryRequest(site=at.site))
        settings, moves = write_folder(folder, parts)
    answer = Struct()
    answer.update({"folder": str(folder), "moves": moves})
    flags = f" --clearance-mm {settings.clearance_mm}" if settings.clearance_mm else ""
    again = f"palletwise racks replay {shlex.quote(str(folder))}{flags}"
    show(answer, as_json, f"Wrote {counted(moves, 'move')}. Replay them: {again}")


def replay(
    folder: Annotated[Path, typer.Argument(help="Has slots, skus, opening_stock and moves.")],
    at: AnyServer,
    files: Files,
    rule: Annotated[Rule, option("The rule for putaway.")] = "best-fit",
    clearance_mm: Annotated[int, whole("Free height above a pallet.")] = 0,
    time_zone: Annotated[str, option("For times that name no zone.")] = "UTC",
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Send past moves through the service, on a scratch site. A report plays both rules."""
    from palletwise.api.racks.v1 import resources_pb2 as pb
    from palletwise.cli.racks.replay import play
    from palletwise.cli.replay_folder import History
    from palletwise.tables import forms

    with files.reader(time_zone) as reader:
        slots, history = reader.require(folder, forms.SLOTS), History.read(reader, folder)
    rules = [rule, "first-fit" if rule == "best-fit" else "best-fit"] if report else [rule]
    played = []
    with at.connect("racks") as client:
        for word in rules:
            settings = pb.Settings(
                rule=enum_value(pb.Rule, word), clearance_mm=clearance_mm, time_zone=time_zone
            )
            with progress(f"Replaying by {word}") as advance:
                played.append(play(client, slots, history, settings, advance, bool(report)))
    if report:
        from palletwise.cli.reports.racks import page

        page(played[0], played[1], {"Folder": folder}).write(report)
    totals, share = played[0].totals, played[0].floor_share
    unfilled = totals.unfilled_retrievals
    show(
        totals,
        as_json,
        f"{counted(totals.putaways, 'putaway')} and {counted(totals.retrievals, 'retrieval')}.",
        f"{counted(totals.floor_putaways, 'pallet')} ({share:.1%}) went to the floor by {rule}.",
        f"At the end: {totals.pallets_in_stock:,} in stock, {totals.floor_pallets:,} on the floor.",
        f"{counted(unfilled, 'move')} out found no pallet." if unfilled else "",
    )
