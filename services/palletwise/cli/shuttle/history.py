"""The command that plays past moves through a rack."""

from pathlib import Path
from typing import Annotated

import typer

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.files import GoodsFiles, TimeZone
from palletwise.cli.options import AnyServer, Json, option, whole
from palletwise.cli.output import progress, show
from palletwise.cli.shuttle.shift import RACK, Flow, count_or_table
from palletwise.intake.notes import as_warnings
from palletwise.intake.shuttle_history import read_replay
from palletwise.reports.shuttle_replay import replayed
from palletwise.runtime.words import enum_value
from palletwise.workflows.plans import play


def replay(
    folder: Annotated[
        Path,
        typer.Argument(
            help="A folder with the table moves. It may also have opening_stock and skus."
        ),
    ],
    channels: Annotated[
        str, option("The number of channels, or a table of them.", group=RACK, metavar="N|FILE")
    ],
    at: AnyServer,
    files: GoodsFiles,
    depth: Annotated[
        int | None,
        whole(
            "The number of places in a channel. Required if --channels is a number.",
            group=RACK,
            min=1,
        ),
    ] = None,
    flow: Flow = "fifo",
    shift_hours: Annotated[
        float, option("The length of a shift. New orders become known when a shift starts.")
    ] = 8,
    horizon_hours: Annotated[
        float, option("How many hours of orders are known when a shift starts.")
    ] = 24,
    time_zone: TimeZone = "UTC",
    as_json: Json = False,
) -> None:
    """Replay past moves in a shuttle rack, and compare the extra moves with a simple rule."""
    with files.reader(time_zone, warns=True) as reader:
        request, tables = read_replay(reader, folder, count_or_table(channels))
    request.rack.MergeFrom(pb.Shift(depth=depth or 0, flow=enum_value(pb.Flow, flow)))
    request.shift_hours, request.horizon_hours = shift_hours, horizon_hours
    with (
        at.connect("shuttle", plans=True) as client,
        by_row_or_flag(tables),
        progress("Replaying") as advance,
    ):
        result = play(client, request, advance)
    result.warnings[:0] = as_warnings(reader.notes)
    show(result, as_json, *replayed(result))
