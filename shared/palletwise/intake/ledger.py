"""A ledger of movements as what came into the site and what left it, in order of time."""

from datetime import datetime, time
from itertools import groupby
from operator import gt, lt
from typing import NamedTuple
from zoneinfo import ZoneInfo

from palletwise.intake import balances, reversals, signs, transfers
from palletwise.intake.directions import Entry, entries_of
from palletwise.intake.master import Master, Skus
from palletwise.intake.movement_types import IN, OUT
from palletwise.intake.stock import note_warehouses
from palletwise.intake.units import Units
from palletwise.languages import meaning
from palletwise.tables.amounts import BASE_UNIT, Quantity
from palletwise.tables.names import is_term
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table


class Ledger(NamedTuple):
    entries: list[Entry]
    units: Units
    in_pieces: bool  # then a pallet may be emptied by several issues
    new_ids: set[str]  # of pallets that came under another
    before: balances.Before


def read(master: Master, skus: Skus, table: Table, opening: balances.Opening) -> Ledger:
    reader = master.reader
    quantities = signs.read(reader, table)
    times, before = table["time"], {}
    if "balance" in table.values:
        before = balances.follow(reader, skus, table, quantities, _in_order(times), opening)
    entries, inside = entries_of(reader, table, quantities)
    mapped = reader.options.columns.keys() & {"unit", "moves.unit"}
    if not mapped and is_term(table.headers.get("unit", ""), "document_unit"):
        _take_base_units(reader, skus, table, entries)
    used = ((it.row, it.quantity) for it in entries)
    units = Units(master, skus, table, used, quantities.column)
    names, ids = table["sku"], table["pallet"]
    for entry in entries:
        entry.amount = units.amount(entry.row, names[entry.row], entry.quantity, ids[entry.row])
    in_pieces = bool(units.converted) or any(_is_a_part(it, ids[it.row]) for it in entries)
    plain = not in_pieces and all(map(_is_plain, entries))
    if not plain and _newest_first(times):
        entries.reverse()
    entries.sort(key=lambda entry: times[entry.row])
    new_ids = set()
    if not plain:
        reversals.undo(reader, table, entries)
        new_ids = transfers.cancel(reader, table, entries, not has_only_days(reader, table))
    transfers.follow(reader, table, inside)  # only now, as a reversal goes by its lot
    transfers.note_dead_ends(reader, table, entries, inside)
    note_warehouses(reader, table)
    if "status" in table.headers and "status" not in table.values:
        reader.note(
            table,
            f"Column {table.headers['status']!r} has no value that means done, so all rows "
            "are used.",
            "To use only the rows that are done, give "
            f"{reader.options.setting('value', 'status:WORD=done')}.",
        )
    units.note("Each receipt is rounded up to whole pallets, and the oldest is emptied first.")
    return Ledger([entry for entry in entries if entry.amount], units, in_pieces, new_ids, before)


def _in_order(times: list[int]) -> list[int]:
    listed = range(len(times))
    return sorted(reversed(listed) if _newest_first(times) else listed, key=times.__getitem__)


def _take_base_units(reader: Reader, skus: Skus, table: Table, entries: list[Entry]) -> None:
    """Business Central's ledger counts in the base unit, and shows the unit of the document."""
    names, header = table["sku"], table.headers["unit"]
    known = [it for it in entries if "units_per_pallet" in skus[names[it.row]]]
    shown = {it.quantity.unit for it in known} - {BASE_UNIT}
    if any(meaning("unit", unit) != "piece" for unit in shown):
        reader.note(
            table,
            f"The quantities are taken as in each SKU's base unit, whatever {header!r} says.",
            f"If they are in that unit, give {reader.options.setting('column', f'unit={header}')}.",
        )
    for entry in known:
        entry.quantity = Quantity(entry.quantity.number, BASE_UNIT)


def _is_a_part(entry: Entry, pallet: str | None) -> bool:
    """Whether it may be less than whole pallets, though no unit was converted."""
    number = abs(entry.quantity.number)
    return number != 1 and not entry.whole if pallet else bool(number % 1)


def _is_plain(entry: Entry) -> bool:
    return not entry.kind.code and entry.kind.way in (IN, OUT) and entry.quantity.number > 0


def _newest_first(times: list[int]) -> bool:
    """SAP lists each material's movements so, and then those of one day are in that order too."""
    return sum(map(gt, times, times[1:])) > sum(map(lt, times, times[1:]))


def has_only_days(reader: Reader, table: Table) -> bool:
    zone = ZoneInfo(reader.options.time_zone)
    times = (us for us, _ in groupby(table["time"]))
    moments = (datetime.fromtimestamp(us / 1e6, zone) for us in times)
    return all(moment.time() == time() for moment in moments)
