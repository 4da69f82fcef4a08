"""The tables of a racks site as messages."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from google.protobuf.message import Message

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.intake import forms, holds, stock
from palletwise.intake.history import History, Step
from palletwise.intake.master import Master
from palletwise.intake.messages import only, pallet
from palletwise.intake.movement_types import IN, OUT
from palletwise.languages import meaning
from palletwise.runtime.twins import twin_hint
from palletwise.runtime.words import OPEN, counted, some
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Table, Tables

_ZONES_NAMED = 3
_INTERIM = re.compile(r"9\d\d")  # SAP's storage types for receiving, shipping and differences


class Replay(NamedTuple):
    slots: Table
    history: History
    zones: Table | None


def read_site(
    reader: Reader,
    slot_file: Source,
    stock_file: Source | None,
    zone_file: Source | None,
    stored_skus: Callable[[], Iterable[pb.Sku]],
) -> tuple[dict[str, Iterable[Message]], Tables]:
    """The rows for each list of a LoadSiteRequest, and the tables that they come from."""
    slot_table, master = read_slots(reader, slot_file), Master.read(reader)
    master = master if master.table else master.beside(stored_skus())
    stock_table = read_stock(master, stock_file) if stock_file else None
    zone_table = read_zones(reader, zone_file) if zone_file else None
    rows: dict[str, Iterable[Message]] = {
        "slots": slots(slot_table),
        "stock": pallets(stock_table),
        "zones": zones(zone_table),
        "skus": skus(master),
    }
    tables = slot_table, stock_table, zone_table, master.table
    return rows, dict(zip(rows, tables, strict=True))


def read_slots(reader: Reader, source: Source) -> Table:
    return _as_slots(reader, reader.read(source, forms.SLOTS))


def read_slot_changes(reader: Reader, source: Source) -> Table:
    table = _as_slots(reader, reader.read(source, forms.SLOT_CHANGES))
    if False in (*table["putaway_blocked"], *table["retrieval_blocked"]):
        reader.note(
            table, "A table can block a slot, but it cannot unblock one. Use unblock for that."
        )
    return table


def read_zones(reader: Reader, source: Source) -> Table:
    if not (table := reader.read(source, forms.ZONES)):
        reader.note(table, "It has no rows, so the site keeps the zones that it has.")
    return table


def _as_slots(reader: Reader, table: Table) -> Table:
    stock.note_mixed(reader, table, "place_type", "All are loaded as slots.")
    if interim := sorted(filter(_INTERIM.fullmatch, set(table["zone"]) - {None})):
        remedy = f"{table.headers.get('zone', 'zone')}!={interim[0]}"
        reader.note(
            table,
            f"The bins of {some(interim)} are loaded as slots. "
            "In SAP, those storage types are not racks.",
            f"To leave them out, give {reader.options.setting('where', remedy)}.",
        )
    if any(table["beam_width_mm"]):
        _note_unshared_beams(reader, table)
    inactive = [i for i, flag in enumerate(table.values.pop("active", ())) if flag is False]
    if inactive:
        _block(table, "putaway_blocked", inactive)
        reader.note(table, f"Putaway is blocked for {counted(len(inactive), 'inactive slot')}.")
    # Business Central has "Inbound", "Outbound" or "All". Any other word blocks both ways too.
    words = enumerate(table.values.pop("blocked_movement", ()))
    ways = {i: meaning("direction", it) for i, it in words if it and meaning("flag", it) != "no"}
    _block(table, "retrieval_blocked", [i for i, way in ways.items() if way != IN])
    _block(table, "putaway_blocked", [i for i, way in ways.items() if way != OUT])
    if ways:
        header = table.headers.get("blocked_movement", "blocked_movement")
        reader.note(table, f"Column {header!r} blocks {counted(len(ways), 'slot')}.")
    return table


def _note_unshared_beams(reader: Reader, table: Table) -> None:
    """The two rows of a double-deep rack stand on beams of their own."""
    beam_of = dict(zip(table["slot"], table["beam"], strict=True))
    rows = zip(table["beam"], table["behind"], strict=True)
    if shared := sorted({beam for beam, front in rows if beam and beam == beam_of.get(front)}):
        fact = f"Front and rear slots share beam {some(shared, 3)}, so they share its width"
        reader.note(table, f"{fact}. If each row has that width, give the rows beams of their own.")


def _block(table: Table, column: str, rows: list[int]) -> None:
    for i in rows:
        table.to_fill(column)[i] = True


def read_stock(master: Master, source: Source) -> Table:
    table = stock.placed(master, master.reader.read(source, forms.STOCK), forms.STOCK, "slot")
    master.require_heights(table)
    return table


def read_arriving(master: Master, source: Source) -> Table:
    master.complete(table := master.reader.read(source, forms.ARRIVING), forms.ARRIVING)
    holds.hold_what_is_blocked(master.reader, table)
    master.require_heights(table)
    return table


def zones(table: Table | None) -> Iterator[pb.Zone]:
    return (pb.Zone(**row) for row in (table.rows() if table else ()))


def skus(master: Master) -> list[pb.Sku]:
    return [pb.Sku(**only(pb.Sku, row)) for row in master.listed().values()]


def slots(table: Table | None) -> Iterator[pb.Slot]:
    for row in table.rows() if table else ():
        if row.get("height_mm") == OPEN:
            row.update(height_mm=0, open_top=True)
        yield pb.Slot(**only(pb.Slot, row))


def pallets(table: Table | None) -> Iterator[pb.Pallet]:
    return (pallet(pb.Pallet, row) for row in (table.rows() if table else ()))


def read_count(
    reader: Reader, source: Source, booked: stock.Booked = tuple, stored_skus: Iterable[pb.Sku] = ()
) -> tuple[rpc.CountStockRequest, Tables]:
    """A row without a pallet says that its slot is empty."""
    filled, empty = stock.read_count(reader, source, forms.COUNT, "slot", booked, stored_skus)
    request = rpc.CountStockRequest(pallets=pallets(filled), empty_slots=empty["slot"])
    return request, {"pallets": filled, "empty_slots": empty}


def read_replay(reader: Reader, folder: Folder) -> Replay:
    table = _as_slots(reader, reader.require(folder, forms.SLOTS))
    history, zones = History.read(reader, folder), set(table["zone"]) - {None}
    wanted = {history.skus[sku].get("zone", "") for sku in set(history.moves["sku"])}
    wanted.update(*(part["zone"] for part, _ in history.parts()))
    rules = reader.find(folder, forms.ZONES)
    falling_back = {row["zone"] for row in rules.rows() if "next_zone" in row} if rules else set()
    for zone in sorted(filter(None, wanted - zones - falling_back))[:_ZONES_NAMED]:
        fact = f"No slot is in zone {zone!r}{twin_hint(zone, zones)}"
        reader.note(table, f"{fact}. Pallets for that zone go to the floor.")
    return Replay(table, history, rules)


def move(history: History, table: Table, step: Step) -> pb.Move:
    if step.inward:
        history.require_height(table, step)
    direction = pb.DIRECTION_IN if step.inward else pb.DIRECTION_OUT
    message = pb.Move(direction=direction, pallet=pallet(pb.Pallet, step.values))
    message.time.FromMicroseconds(step.time_us)
    return message
