"""The flags that describe a shift."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.cli.options import option, whole
from palletwise.intake.periods import read_start
from palletwise.intake.shuttle import add_previous, read_shift
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import enum_value
from palletwise.tables.reader import Reader
from palletwise.tables.table import Tables

RACK, _RULES, _AGAIN = "The rack", "The shift", "Planning again"
_CREW = "The crew (with any of these, the answer says when each load is ready)"
Flow = Annotated[
    Literal["fifo", "lifo"],
    option("Pallets enter at the back (fifo), or at the pick face (lifo).", group=RACK),
]


@dataclass
class Treatment:
    arrivals: Annotated[
        Path | None,
        option(
            "The pallets that arrive: a table of sku and period, with one row for each pallet.",
            group=_RULES,
        ),
    ] = None
    blockers: Annotated[
        Literal["relocate", "stage", "set-aside", "leave"],
        option(
            "What to do with a blocker, which is a pallet in front of a wanted one.", group=_RULES
        ),
    ] = "relocate"
    staging_places: Annotated[
        int | None,
        whole(
            "The number of floor places for blockers. "
            "Required with --blockers stage, and allowed with relocate.",
            group=_RULES,
        ),
    ] = None
    rotation_days: Annotated[
        int | None,
        whole(
            "Ship older stock first. No pallet may stay that is more than this many days older "
            "than a shipped pallet of its SKU. "
            "Default: no rotation.",
            group=_RULES,
        ),
    ] = None
    start: Annotated[
        str | None,
        option(
            "When the work starts, as in '2099-12-31 05:30'. "
            "Default: --lead-minutes before the first departure.",
            group=_RULES,
            metavar="'[DATE] [TIME]'",
        ),
    ] = None


@dataclass
class Crew:
    forklifts: Annotated[
        int | None,
        whole("The number of forklifts that work at the same time. Default: 1.", group=_CREW),
    ] = None
    shuttles: Annotated[
        int | None, whole("The number of shuttles. Default: one for each forklift.", group=_CREW)
    ] = None
    visit_s: Annotated[
        float | None,
        option("The time to carry a shuttle to another channel. Default: 90.", group=_CREW),
    ] = None
    pick_s: Annotated[
        float | None,
        option(
            "The time to take a pallet to its door, and to come back. Default: 75.", group=_CREW
        ),
    ] = None
    relocation_s: Annotated[
        float | None,
        option("The time to move a blocker, and to come back. Default: 120.", group=_CREW),
    ] = None
    lead_minutes: Annotated[
        float | None,
        option(
            "Work on a load starts at most this long before it leaves. Default: 120.", group=_CREW
        ),
    ] = None

    def add_to(self, shift: pb.Shift) -> None:
        """Only what was given, so that the service can say which defaults it used."""
        if given := {name: value for name, value in asdict(self).items() if value is not None}:
            shift.crew.CopyFrom(pb.Crew(**given))


@dataclass
class Again:
    previous: Annotated[
        Path | None,
        option(
            "The earlier plan, as --out wrote it. Give the same stock table as for that plan.",
            group=_AGAIN,
        ),
    ] = None
    done: Annotated[
        int | None,
        whole(
            "The first N steps of that plan are done. "
            "Default: the steps with yes in its column 'done'.",
            group=_AGAIN,
            min=0,
        ),
    ] = None
    keep: Annotated[
        int | None,
        whole("The next N steps of that plan stay as they are. Default: 0.", group=_AGAIN, min=0),
    ] = None

    def add_to(self, shift: pb.Shift, reader: Reader) -> Tables:
        if self.previous is None:
            for flag, value in (("--done", self.done), ("--keep", self.keep)):
                if value is not None:
                    raise invalid(flag, "counts the steps of an earlier plan; give --previous FILE")
            return {}
        return add_previous(reader, shift, self.previous, self.done, self.keep or 0)


def count_or_table(channels: str) -> Path | int:
    return int(channels) if channels.removeprefix("-").isdecimal() else Path(channels)


@dataclass
class Rack:
    stock: Annotated[Path, typer.Argument(help="A table of channel, position and sku.")]
    demand: Annotated[
        Path, typer.Argument(help="A table of sku, pallets, and period or departure.")
    ]
    channels: Annotated[
        str | None,
        option(
            "The number of channels, or a table of them. Default: the channels in the stock table.",
            group=RACK,
            metavar="N|FILE",
        ),
    ] = None
    depth: Annotated[
        int | None,
        whole(
            "The number of places in a channel. Default: the highest position in the stock table.",
            group=RACK,
            min=1,
        ),
    ] = None
    flow: Flow = "fifo"

    @property
    def count_or_table(self) -> Path | int | None:
        return count_or_table(self.channels) if self.channels else None

    def read(self, reader: Reader, treatment: Treatment) -> tuple[pb.Shift, Tables]:
        start = treatment.start
        day, clock = ("", "") if start is None else read_start(start, reader.options)
        shift, tables = read_shift(
            reader, self.stock, self.demand, treatment.arrivals, self.count_or_table
        )
        flags = pb.Shift(
            depth=self.depth or 0,
            flow=enum_value(pb.Flow, self.flow),
            blockers=enum_value(pb.Blockers, treatment.blockers),
            staging_places=treatment.staging_places,
            rotation_days=treatment.rotation_days,
            start_date=day,
            start_time=clock,
        )
        shift.MergeFrom(flags)
        return shift, tables
