"""A shift and a plan's moves, from their tables."""

from collections import defaultdict

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.intake import forms, periods, units
from palletwise.intake.holds import hold_what_is_blocked, hold_what_is_marked, note_unknown_status
from palletwise.intake.master import Master
from palletwise.intake.messages import only
from palletwise.intake.stock import (
    note_doubts_of_stock,
    note_mixed,
    one_by_one,
)
from palletwise.languages import squash
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted, enum_value
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.tables.table import Form, Table, Tables

_MOST_CHANNELS = 2**31 - 1  # that the field holds. The service refuses far fewer
_SAP_PRIORITIES = 100  # SAP has 1 to 99, and 0 for none
_FINER = "its dates have no times, and the period numbers divide each day further"


def read_shift(
    reader: Reader,
    stock: Source,
    demand: Source,
    arrivals: Source | None = None,
    channels: Source | int | None = None,
) -> tuple[pb.Shift, Tables]:
    """`channels` is their table, or their number. The caller adds what no table says."""
    master = Master.read(reader)
    stocked = read_stock(master, stock)
    ordered, coming = _demand_and_arrivals(master, demand, arrivals)
    _share_doors(reader, ordered)
    if not any(stocked["lot"]) and not (coming and any(coming["lot"])):
        _drop_lots(reader, ordered)
    shift = pb.Shift(
        depth=max(stocked.drawn.get("position", [0])),  # a drawn rack shows its empty places
        stock=(pb.Pallet(**only(pb.Pallet, row)) for row in stocked.rows()),
        demand=(pb.Demand(**only(pb.Demand, row)) for row in ordered.rows()),
        arrivals=(pb.Arrival(**only(pb.Arrival, row)) for row in (coming.rows() if coming else ())),
    )
    if channels is None:
        shift.channels.extend(pb.Channel(channel=name) for name in stocked.drawn.get("channel", []))
    listed = None if channels is None else add_channels(reader, shift, channels)
    return shift, {"stock": stocked, "demand": ordered, "arrivals": coming, "channels": listed}


def add_previous(
    reader: Reader, shift: pb.Shift, source: Source, done: int | None, keep: int
) -> Tables:
    """The moves of an earlier plan that are made, and those that stay as they are."""
    made, kept = read_previous(reader, source, done, keep)
    shift.made.extend(moves(made))
    shift.kept.extend(moves(kept))
    return {"made": made or None, "kept": kept or None}


def add_channels(reader: Reader, shift: pb.Shift, channels: Source | int) -> Table | None:
    if isinstance(channels, int):
        shift.channel_count = max(-1, min(channels, _MOST_CHANNELS))
        return None
    listed = reader.read(channels, forms.CHANNELS)
    shift.channels.extend(pb.Channel(**row) for row in listed.rows())
    return listed


def read_turnover(reader: Reader, source: Source) -> tuple[list[pb.Turnover], Table]:
    table = reader.read(source, forms.TURNOVER)
    return [pb.Turnover(**row) for row in table.rows()], table


def read_stock(master: Master, source: Source) -> Table:
    table = master.reader.read(source, forms.CHANNEL_STOCK)
    note_doubts_of_stock(master.reader, table)
    table.values.pop("pallets", None)  # a place holds one
    master.cover(table, forms.CHANNEL_STOCK)
    hold_what_is_blocked(master.reader, table)
    hold_what_is_marked(master.reader, table)
    note_unknown_status(master.reader, table)
    return table


def read_demand(master: Master, source: Source) -> Table:
    return _demand_and_arrivals(master, source, None)[0]


def read_arrivals(master: Master, source: Source) -> Table:
    periods.settle(master.reader, table := _arrivals(master, source))
    return table


def _arrivals(master: Master, source: Source) -> Table:
    table = _orders(master.reader, source, forms.ARRIVALS)
    table = one_by_one(master, table, forms.ARRIVALS, single=True)
    hold_what_is_blocked(master.reader, table)
    return table


def _demand_and_arrivals(
    master: Master, demand: Source, arrivals: Source | None
) -> tuple[Table, Table | None]:
    """If one of them has only numbers for its periods, the other has to go by its numbers too."""
    ordered = _demand(master, demand)
    coming = _arrivals(master, arrivals) if arrivals else None
    finer = _FINER * periods.numbers_are_finer(*(it for it in (ordered, coming) if it is not None))
    numbered = coming is not None and periods.goes_by_numbers(coming)
    periods.settle(
        master.reader, ordered, "the arrivals have only period numbers" if numbered else finer
    )
    if coming is not None:
        numbered = periods.goes_by_numbers(ordered)
        periods.settle(
            master.reader, coming, "the demand has only period numbers" if numbered else finer
        )
    return ordered, coming


def _demand(master: Master, source: Source) -> Table:
    table = _orders(master.reader, source, forms.DEMAND)
    measure, amounts = units.of_rows(master, master.complete(table, forms.DEMAND), table)
    table.values["pallets"] = units.pallets_of(measure, table, amounts)
    measure.note("Each order line is rounded up to whole pallets.")
    if not any(amounts):
        master.reader.note(table, "It orders nothing.")
    _settle_priority(master.reader, table)
    return table


def _orders(reader: Reader, source: Source, form: Form) -> Table:
    """A status such as "Received" may be of the order or of its goods, so a person must choose."""
    table = reader.read(source, form)
    note_mixed(reader, table, "status", "All are planned.")
    if form is forms.ARRIVALS:
        hold_what_is_marked(reader, table)
    table.values.pop("status", None)
    return table


def _settle_priority(reader: Reader, table: Table) -> None:
    """Systems differ in which end is urgent, so any header but our own gets a note."""
    setting, ranks = reader.options.setting, table.values.pop("delivery_priority", [])
    theirs = table.headers.get("delivery_priority", "delivery_priority")
    if any(table["priority"]):
        if squash(header := table.headers.get("priority", "priority")) != "priority":
            reader.note(
                table,
                f"In column {header!r}, the higher number is taken as the more urgent.",
                f"If 1 is most urgent, give {setting('column', f'delivery_priority={header}')}.",
            )
        if any(ranks):
            reader.note(table, f"Column {theirs!r} is ignored, as {header!r} gives the priority.")
    elif any(ranks):
        table.values["priority"] = [_SAP_PRIORITIES - rank if rank else None for rank in ranks]
        table.headers["priority"] = theirs
        reader.note(
            table,
            f"In column {theirs!r}, 1 is taken as the most urgent, as in SAP. 0 or none is last.",
            f"If the higher is more urgent, give {setting('column', f'priority={theirs}')}.",
        )


def _share_doors(reader: Reader, demand: Table) -> None:
    """An export may name the door on only an order's first line, but it is all one truck."""
    keys = list(zip(*(demand[name] for name in ("order", "period", "date", "time")), strict=True))
    doors, named = demand["door"], defaultdict(set)
    for key, door in zip(keys, doors, strict=True):
        if key[0] and door:
            named[key].add(door)
    if rows := [i for i, key in enumerate(keys) if not doors[i] and len(named[key]) == 1]:
        for i in rows:
            [doors[i]] = named[keys[i]]
        lines = counted(len(rows), "line")
        reader.note(demand, f"The order's door is also taken for {lines} without a door.")


def _drop_lots(reader: Reader, demand: Table) -> None:
    """Where no pallet has a lot, an order for one could only go short."""
    if any(demand.values.pop("lot", ())):
        header = demand.headers.get("lot", "lot")
        reader.note(demand, f"Column {header!r} is ignored, because no pallet in stock has a lot.")


def read_moves(reader: Reader, source: Source) -> Table:
    """In the order of their steps."""
    table = _moves(reader, source)
    if _lacks_steps(table):
        rows = counted(table["step"].count(None), "row")
        reader.note(table, f"Moves without a step's number are taken first ({rows}).")
    return table


def _moves(reader: Reader, source: Source) -> Table:
    table = reader.read(source, forms.PLAN)
    periods.settle(reader, table)
    table.values.pop("load", None)  # each plan numbers its loads anew
    steps = table["step"]
    return table.pick(sorted(range(len(table)), key=lambda row: steps[row] or 0))


def _lacks_steps(table: Table) -> bool:
    return 0 < table["step"].count(None) < len(table)


def moves(table: Table) -> list[pb.Move]:
    return [
        pb.Move(**only(pb.Move, row) | {"kind": enum_value(pb.MoveKind, row["kind"])})
        for row in table.rows()
    ]


def made_and_rest(table: Table) -> tuple[Table, Table]:
    """The moves that are marked as done, and the others."""
    marks = list(enumerate(table["done"]))
    return table.pick(i for i, it in marks if it), table.pick(i for i, it in marks if not it)


def read_previous(
    reader: Reader, source: Source, done: int | None = None, keep: int = 0
) -> tuple[Table, Table]:
    """Of an earlier plan: the moves that are made, and the next `keep` of the others.

    The first `done` are made. Without that number, those are that the table marks.
    """
    table, setting = _moves(reader, source), reader.options.setting
    if _lacks_steps(table):
        fault = "is blank, so the order of the moves is unclear. Number every row, or none"
        raise table.fault(table["step"].index(None), "step", fault)
    if done is not None:
        if done > len(table):
            has = f"{table.source} has only {counted(len(table), 'step')}"
            raise invalid(setting("done"), f"is {done:,}, but {has}")
        if True in (later := table["done"][done:]):
            fault = f"is marked as done, but comes after {setting('done', str(done))}"
            advice = "That number counts from the table's first step"
            raise table.fault(done + later.index(True), "done", f"{fault}. {advice}")
        table.values["done"] = [i < done for i in range(len(table))]
    made, rest = made_and_rest(table)
    kept = rest.pick(range(min(keep, len(rest))))
    if not made and not kept:
        raise invalid(
            setting("previous"),
            f"no step of {table.source} is done or kept. Give {setting('done', 'N')} or "
            f"{setting('keep', 'N')}, or write yes in its column 'done'",
        )
    return made, kept
