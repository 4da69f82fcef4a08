"""A shift from its tables and flags, and a plan's moves as a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from palletwise.cli.options import INT32, option, whole
from palletwise.cli.output import enum_value, enum_word

if TYPE_CHECKING:
    from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
    from palletwise.tables.reader import Reader
    from palletwise.tables.table import Table

_MOVE_COLUMNS = "sku", "from_channel", "to_channel", "pallet", "order"


@dataclass
class Rack:
    stock: Annotated[Path, typer.Argument(help="A table of channel, position and sku.")]
    demand: Annotated[Path, typer.Argument(help="A table of sku, period and pallets.")]
    channels: Annotated[
        str | None,
        option("How many, or a table of them. Default: those in the stock.", metavar="N|FILE"),
    ] = None
    depth: Annotated[int | None, whole("Of a channel. Default: the deepest stock.", min=1)] = None
    flow: Annotated[Literal["fifo", "lifo"], option("Where pallets enter.")] = "fifo"


@dataclass
class Treatment:
    arrivals: Annotated[Path | None, option("A table of sku and period, a pallet a row.")] = None
    blockers: Annotated[
        Literal["relocate", "stage", "set-aside", "leave"], option("What is done with a blocker.")
    ] = "relocate"
    staging_places: Annotated[int | None, whole("For --blockers stage.")] = None


class ShiftFiles:
    def __init__(self, reader: Reader, rack: Rack, treatment: Treatment) -> None:
        from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
        from palletwise.tables import forms

        counted = rack.channels is None or rack.channels.lstrip("-").isdecimal()
        stock, demand = (
            reader.read(rack.stock, forms.CHANNEL_STOCK),
            reader.read(rack.demand, forms.DEMAND),
        )
        arrivals = reader.read(treatment.arrivals, forms.ARRIVALS) if treatment.arrivals else None
        channels = None if counted else reader.read(Path(rack.channels or ""), forms.CHANNELS)
        self.tables: dict[str, Table | None] = {
            "stock": stock,
            "demand": demand,
            "arrivals": arrivals,
            "channels": channels,
        }
        # A drawn rack shows its empty channels, and their depth.
        drawn = [] if rack.channels else stock.drawn.get("channel", [])
        listed = channels.rows() if channels else ({"channel": name} for name in drawn)
        self.shift = pb.Shift(
            channel_count=max(-1, min(int(rack.channels or 0), INT32)) if counted else 0,
            channels=(pb.Channel(**row) for row in listed),
            depth=rack.depth or max(stock.drawn.get("position", [0])),
            flow=enum_value(pb.Flow, rack.flow),
            blockers=enum_value(pb.Blockers, treatment.blockers),
            staging_places=treatment.staging_places,
            stock=(pb.Pallet(**row) for row in stock.rows()),
            demand=(pb.Demand(**_dated(row)) for row in demand.rows()),
            arrivals=(pb.Arrival(**_dated(row)) for row in (arrivals.rows() if arrivals else ())),
        )


def write_moves(path: Path, moves: Sequence[pb.Move]) -> None:
    from palletwise.tables.writer import write_table

    rows = (
        [
            *(step, move.date or move.period, enum_word(move, "kind")),
            *(getattr(move, column) for column in _MOVE_COLUMNS),
        ]
        for step, move in enumerate(moves, 1)
    )
    write_table(path, ("step", "period", "kind", *_MOVE_COLUMNS), rows)


def moves_in(table: Table) -> list[pb.Move]:
    from palletwise.api.shuttle.v1 import shuttle_pb2 as pb

    moves = []
    for row in table.rows():
        row.pop("step", None)
        moves.append(pb.Move(**_dated(row) | {"kind": enum_value(pb.MoveKind, row["kind"])}))
    return moves


def _dated(row: dict[str, Any]) -> dict[str, Any]:
    if isinstance(row["period"], str):
        row["date"] = row.pop("period")
    return row
