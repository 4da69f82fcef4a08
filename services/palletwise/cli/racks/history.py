"""Commands on a site's past: exporting it and replaying it."""

from pathlib import Path
from typing import Annotated

import typer

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.files import GoodsFiles, Report, TimeZone, write_folder, write_page
from palletwise.cli.live import NewFolder, show_export
from palletwise.cli.options import AnyServer, Json, Site, option, whole
from palletwise.cli.output import progress, show
from palletwise.cli.racks.sites import Rule
from palletwise.reports import racks as words
from palletwise.runtime.words import enum_value


def export(folder: NewFolder, at: Site, as_json: Json = False) -> None:
    """Write the site's history as tables that a replay can read."""
    with at.connect() as client:
        history = words.History(client.racks.ExportHistory(rpc.ExportHistoryRequest(site=at.site)))
        write_folder(folder, history.tables())
    flags = f" --clearance-mm {mm}" if (mm := history.settings.clearance_mm) else ""
    show_export(folder, history.moves, as_json, "racks", flags)


def replay(
    folder: Annotated[
        Path, typer.Argument(help="A folder with the tables slots, skus, opening_stock and moves.")
    ],
    at: AnyServer,
    files: GoodsFiles,
    rule: Annotated[Rule, option("The rule for putaway.")] = "best-fit",
    clearance_mm: Annotated[int, whole("The height that must stay free above a pallet.")] = 0,
    time_zone: TimeZone = "UTC",
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Replay past moves on a temporary site. With --report, both rules are compared."""
    from palletwise.intake.notes import as_warnings
    from palletwise.intake.racks import read_replay
    from palletwise.workflows.racks_replay import play

    with files.reader(time_zone, warns=True) as reader:
        past = read_replay(reader, folder)
    rules = [rule, "first-fit" if rule == "best-fit" else "best-fit"] if report else [rule]
    played = []
    with at.connect("racks") as client:
        for word in rules:
            settings = pb.Settings(
                rule=enum_value(pb.Rule, word), clearance_mm=clearance_mm, time_zone=time_zone
            )
            with progress(f"Replaying by {word}") as advance:
                played.append(play(client, past, settings, advance, sampled=bool(report)))
    played[0].totals.warnings[:0] = as_warnings(reader.notes)
    if report:
        from palletwise.reports.pages.racks import page

        write_page(report, page(played[0], played[1], {"Folder": folder}))
    show(played[0].totals, as_json, *words.replayed(played[0]))
