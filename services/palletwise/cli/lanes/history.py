"""Commands on a site's past: watching it, exporting it and replaying it."""

from contextlib import suppress
from typing import Annotated

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.files import FloorFiles, write_folder
from palletwise.cli.lanes.options import FloorSizes, RuleOptions
from palletwise.cli.lanes.replay import Folder, Replay
from palletwise.cli.lanes.service import live
from palletwise.cli.live import After, JsonLines, NewFolder, show_export
from palletwise.cli.options import AnyServer, Json, Site, option
from palletwise.cli.output import note, progress, show_line
from palletwise.client import resuming
from palletwise.reports import lanes as words
from palletwise.reports.lif import renamed_edges
from palletwise.runtime.calls import merge

LONG_REPLAY = 20_000  # moves


def watch(
    at: Site,
    vehicle: Annotated[str, option("Print only the instructions for this vehicle.")] = "",
    after: After = None,
    as_json: JsonLines = False,
) -> None:
    """Print the site's changes as they happen, until Ctrl-C."""
    if not vehicle:
        live.watch(at, after, as_json)
        return
    live.call("GetSite", at)  # `resuming` would wait for ever
    request = rpc.WatchVehicleRequest(site=at.site, vehicle=vehicle, after_sequence=after or 0)
    with at.connect() as client, suppress(KeyboardInterrupt):
        for order in resuming(client.lanes.WatchVehicle, request):
            doing = words.task(order.task) if order.HasField("task") else "no task"
            show_line(order, as_json, f"{order.sequence} {doing}")


def export(folder: NewFolder, at: Site, as_json: Json = False) -> None:
    """Write the site's history as tables that a replay can read."""
    with at.connect() as client:
        history = merge(client.lanes.ExportHistory(rpc.ExportHistoryRequest(site=at.site)))
    write_folder(folder, words.history_tables(history))
    for warning in renamed_edges(history.floor) if history.floor.nodes else ():
        note(f"Warning: {warning}")
    flags = f" --pallet-pitch-mm {mm}" if (mm := history.floor.pallet_pitch_mm) else ""
    flags += " --separate-lots" if history.settings.rules.separate_lots else ""
    show_export(folder, len(history.moves), as_json, "design", flags)


def replay(
    folder: Folder,
    how: Replay,
    sizes: FloorSizes,
    rule_options: RuleOptions,
    at: AnyServer,
    files: FloorFiles,
) -> None:
    """Replay past moves through the service, on a temporary site with simulated vehicles."""
    from palletwise.workflows.lanes_replay import play

    study, tables, warnings = how.read(folder, files, sizes, rule_options)
    if len(study.moves) >= LONG_REPLAY:
        note(
            f"The service gets {len(study.moves):,} moves call by call, which takes minutes. "
            "`palletwise design replay` makes the same decisions in seconds."
        )
    with at.connect("lanes") as client, by_row_or_flag(tables), progress("Replaying") as advance:
        result = play(client, study, advance)
    result.warnings[:0] = warnings
    how.show(folder, study, tables, result)
