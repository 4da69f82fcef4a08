"""Commands on a site's past: watching it, exporting it and replaying it."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.lanes import words
from palletwise.cli.lanes.options import RuleOptions
from palletwise.cli.lanes.replay import Folder, Replay
from palletwise.cli.options import AnyServer, Files, Json, Site, option
from palletwise.cli.output import counted, enum_word, progress, show, show_line


def watch(
    at: Site,
    vehicle: Annotated[str, option("Only what this vehicle should do.")] = "",
    after: Annotated[
        int | None, option("Start after this change; 0 for all.", min=0, max=2**63 - 1)
    ] = None,
    as_json: Annotated[bool, option("Print a JSON object a line.", "--json")] = False,
) -> None:
    """Print the site's changes as they happen, until Ctrl-C."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.client import resuming

    with at.connect() as client, suppress(KeyboardInterrupt):
        client.lanes.GetSite(rpc.GetSiteRequest(site=at.site))  # `resuming` would wait for ever
        if vehicle:
            one = rpc.WatchVehicleRequest(site=at.site, vehicle=vehicle, after_sequence=after or 0)
            for order in resuming(client.lanes.WatchVehicle, one):
                doing = words.task(order.task) if order.HasField("task") else "no task"
                show_line(order, as_json, f"{order.sequence} {doing}")
        request = rpc.WatchChangesRequest(site=at.site, after_sequence=after)
        for message in resuming(client.lanes.WatchChanges, request):
            for change in message.changes:
                about = change.pallet.pallet or change.lane.lane or change.vehicle.vehicle
                about = about or (words.task(change.task) if change.HasField("task") else "")
                when = f"{change.sequence} {change.time.ToJsonString()[:19]}Z"
                show_line(change, as_json, f"{when} {enum_word(change, 'kind')} {about}")


def export(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    at: Site,
    as_json: Json = False,
) -> None:
    """Write the site's history as a replay folder."""
    from google.protobuf.struct_pb2 import Struct

    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.cli.lanes.rows import write_history
    from palletwise.runtime.calls import merge

    with at.connect() as client:
        history = merge(client.lanes.ExportHistory(rpc.ExportHistoryRequest(site=at.site)))
    write_history(folder, history)
    answer = Struct()
    answer.update({"folder": str(folder), "moves": len(history.moves)})
    pitch_mm = history.floor.pallet_pitch_mm
    flags = f" --pallet-pitch-mm {pitch_mm}" if pitch_mm else ""
    flags += " --separate-lots" if history.settings.rules.separate_lots else ""
    again = f"palletwise design replay {folder}{flags}"
    show(answer, as_json, f"Wrote {counted(len(history.moves), 'move')}. Replay them: {again}")


def replay(
    folder: Folder, how: Replay, rule_options: RuleOptions, at: AnyServer, files: Files
) -> None:
    """Send past moves through the service, on a scratch site with imaginary vehicles."""
    from palletwise.cli.lanes.driver import play

    study, tables = how.read(folder, files, rule_options.message())
    with at.connect("lanes") as client, by_row_or_flag(tables), progress("Replaying") as advance:
        result = play(client, study, advance)
    how.show(study, tables, result)
