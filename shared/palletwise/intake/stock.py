"""A list of stock, as one row a pallet."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from palletwise.intake import holds, pallet_ids, sifts, units
from palletwise.intake.master import Master
from palletwise.runtime.words import counted, some
from palletwise.tables import cells
from palletwise.tables.names import is_term
from palletwise.tables.options import MAX_FAULTS, bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sheets import MAX_ROWS
from palletwise.tables.sources import Source
from palletwise.tables.table import Form, Table

PART_PALLETS = "A part of a pallet counts as one."

Booked = Callable[[], Iterable[Any]]  # asks a site for its pallets, each lane from its back


def one_by_one(master: Master, table: Table, form: Form, single: bool = False) -> Table:
    """Each row once for each of its pallets, with what the master knows of them.

    A row in a slot, or any row if `single`, is one pallet unless its quantity surely says more.
    """
    skus = master.complete(table, form)
    if "pallets" not in table.values and "unit" not in table.headers:
        return table
    filled = zip(table["pallet"], table["pallets"], strict=True)
    table.values["pallets"] = [None if name else quantity for name, quantity in filled]
    measure, amounts = units.of_rows(master, skus, table)
    counts = units.pallets_of(measure, table, amounts)
    rows = enumerate(zip(table["sku"], table["slot"], table["pallets"], counts, strict=True))
    if unclear := [
        i
        for i, (sku, slot, quantity, count) in rows
        if (slot or single) and count > 1 and sku in measure.bare and not quantity.unit
    ]:
        for i in unclear:
            counts[i] = 1
        master.reader.note(
            table,
            f"Column {table.headers.get('pallets', 'pallets')!r} names no unit. Without a "
            f"units_per_pallet, a row is one pallet ({counted(len(unclear), 'row')}).",
        )
        measure.bare -= {table["sku"][i] for i in unclear}
    measure.note(PART_PALLETS)
    if sum(counts) > MAX_ROWS:
        raise bad_file(f"{table.source}: has more than the limit of {MAX_ROWS:,} pallets")
    table.values.pop("pallets", None)
    if set(counts) <= {1}:
        return table
    return table.pick(i for i, count in enumerate(counts) for _ in range(count))


def placed(master: Master, table: Table, form: Form, place: str, booked: Booked = tuple) -> Table:
    """As `one_by_one`, and each pallet has an id. `place` is the column "slot" or "lane"."""
    if None in table["sku"] and "pallet" not in table.values:
        raise table.fault(table["sku"].index(None), "sku", "is blank")
    note_doubts_of_stock(master.reader, table)
    table = one_by_one(master, table, form)
    unnamed = [i for i, name in enumerate(table["pallet"]) if name is None]
    if unnamed:
        pallet_ids.make(master.reader, table, place, unnamed, list(booked()))
    if place == "slot":
        _one_a_slot(master.reader, table, unnamed)
    holds.hold_what_is_blocked(master.reader, table)
    return table


def read_count(
    reader: Reader,
    source: Source,
    form: Form,
    place: str,
    booked: Booked = tuple,
    stored_skus: Iterable[Any] = (),
) -> tuple[Table, Table]:
    """The pallets that were found, and the rows of the places that are empty."""
    table = reader.read(source, form)
    if not table.headers.keys() & {"pallet", "sku"}:
        remedy = reader.options.setting("column", "pallet=ITS HEADER")
        raise bad_file(f"{table.source}: has no column for pallet, nor for sku. Give {remedy}")
    nothing = {*sifts.empty_places(table), *sifts.without_stock(table)}
    filled = table.pick(i for i in range(len(table)) if i not in nothing)
    if "pallets" not in table.values and "pallet" in table.values and None in filled["pallet"]:
        raise filled.fault(filled["pallet"].index(None), "pallet", "is blank")
    taken = {None, *filled[place]}
    empty = {table[place][i]: i for i in sorted(nothing) if table[place][i] not in taken}
    master = Master.read(reader).beside(stored_skus)
    return placed(master, filled, form, place, booked), table.pick(empty.values())


def note_doubts_of_stock(reader: Reader, table: Table) -> None:
    note_warehouses(reader, table)
    header = table.headers.get("pallets", "")
    if is_term(header, "available_quantity") and "reserved" not in table.headers:
        reader.note(
            table,
            f"Column {header!r} does not count reserved stock. A reserved or blocked pallet may be "
            "missing, and then its place looks free. Export the total stock if you can.",
        )


def note_warehouses(reader: Reader, table: Table) -> None:
    for column in ("site", "warehouse"):
        note_mixed(reader, table, column, "All count as one warehouse.")


def note_mixed(reader: Reader, table: Table, column: str, outcome: str) -> None:
    """Of a column by which a person may want to filter."""
    if len(found := set(table[column]) - {None}) > 1:
        header = table.headers.get(column, column)
        remedy = reader.options.setting("where", f"{header}=VALUE")
        reader.note(
            table,
            f"Column {header!r} has {some(sorted(found))}. {outcome}",
            f"To choose, give {remedy}.",
        )


def _one_a_slot(reader: Reader, table: Table, unnamed: list[int]) -> None:
    """Two pallets with ids in one slot are a fault. Those without go to the floor."""
    slots, guessed = table["slot"], set(unnamed)
    named = table.pick(i for i in range(len(table)) if i not in guessed) if unnamed else table
    if faults := [fault for _, fault in islice(cells.repeats(named, ("slot",)), MAX_FAULTS + 1)]:
        where = reader.options.setting("where", "HEADER!=VALUE")
        raise bad_file(
            *faults, f"A slot holds one pallet. Leave out other kinds of bin with {where}"
        )
    if not unnamed:
        return
    taken, overfull = set(named["slot"]), Counter[str]()
    for i in unnamed:
        if slots[i] and slots[i] in taken:
            overfull[slots[i]] += 1
            slots[i] = None
        taken.add(slots[i])
    if overfull:
        reader.note(
            table,
            f"A slot holds one pallet, but the list has more in {some(overfull, 3)}. "
            f"So the floor gets {counted(overfull.total(), 'pallet')}.",
        )
