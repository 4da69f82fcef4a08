"""A replay folder's stock and moves, as one row a pallet."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from statistics import median_high
from typing import Any, NamedTuple

from palletwise.intake import balances, forms, ledger, units
from palletwise.intake.emptying import Emptying, Goods, Lacking, least_stock
from palletwise.intake.holds import note_no_holds
from palletwise.intake.master import Master, Skus
from palletwise.intake.opening import (
    Stock,
    bins_as_lanes,
    by_warehouse,
    note_lacking,
    oldest_first,
    opened,
)
from palletwise.runtime.twins import sku_warnings
from palletwise.runtime.words import counted
from palletwise.tables.memory import without_collecting
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder
from palletwise.tables.table import Table

_OF_A_PALLET = "sku", "pallet", "height_mm", "weight_kg", "lot", "expires", "zone", "width_mm"
_OF_A_MOVE = "time", "point", "priority", *_OF_A_PALLET
_TWINS_NAMED = 3


class Step(NamedTuple):
    """One pallet of a row."""

    row: int  # its index in the table
    time_us: int
    inward: bool
    values: dict[str, Any]  # the row's own, over its SKU's


@dataclass(frozen=True)
class History:
    """Its tables count whole pallets, and its moves are in order of time."""

    master: Master
    skus: Skus
    opening_stock: Table | None
    moves: Table
    picks: Counter[str]  # issues of less than whole pallets, by SKU
    span_us: tuple[int, int]  # of all movements, also those that moved no pallet

    @classmethod
    def read(
        cls, reader: Reader, folder: Folder, for_study: bool = False, lanes: Collection[str] = ()
    ) -> "History":
        """A study without opening stock gets the least that its moves need."""
        master = Master.read(reader, folder)
        opening = reader.find(folder, forms.OPENING_STOCK)
        if opening and lanes:
            bins_as_lanes(reader, opening, lanes)
        return cls.of(master, opening, reader.require(folder, forms.MOVES), for_study)

    @classmethod
    @without_collecting()
    def of(cls, master: Master, opening: Table | None, rows: Table, for_study: bool) -> "History":
        reader = master.reader
        skus, stock = opened(master, opening)
        moved = master.cover(rows, forms.MOVES)
        skus = master.skus | {sku: skus.get(sku, {}) | moved.get(sku, {}) for sku in skus | moved}
        amounts: balances.Opening = {}
        if opening:
            note_no_holds(reader, opening)
            amounts, stock = by_warehouse(opening, stock), oldest_first(opening, stock)
        book = ledger.read(master, skus, rows, amounts)
        _note_doubts(reader, rows, book, stock)
        inferring = False
        if not stock and (least := least_stock(rows, book)):
            lacking, inferring = _as_stock(rows, least), for_study
            note_lacking(reader, rows, lacking, bool(book.before), for_study)
            if inferring:
                opening = _with_heights(reader, lacking, rows, skus)
                stock = [(goods, it.amount) for goods, it in least.items()]
        played = Emptying(rows, book)
        if book.in_pieces:
            played.play(stock, inferring)
        if again := [rows.row_numbers[row] for row in played.topped_up]:
            reader.note(
                rows,
                f"A pallet that is in stock comes in again in {counted(len(again), 'row')}, first "
                f"in row {again[0]}. Those goods count as more of what is on that pallet.",
            )
        first, last = (rows["time"][book.entries[i].row] if book.entries else 0 for i in (0, -1))
        moves = _pallet_moves(rows, book, played)
        return cls(master, skus, opening, moves, played.picks, (first, last))

    @property
    def start_us(self) -> int:
        return min(self.moves["time"], default=0)

    @property
    def size(self) -> int:
        """How many steps there are."""
        return sum(sum(table["pallets"]) for table in (self.opening_stock, self.moves) if table)

    def refuse_over(self, limit: int) -> None:
        if self.size > limit:
            raise bad_file(f"{self.moves.source}: moves more than {limit:,} pallets in and out")

    def require_height(self, table: Table, step: Step) -> None:
        if "height_mm" not in step.values:
            raise table.fault(step.row, "sku", self.master.no_height(step.values["sku"]))

    def parts(self) -> Iterator[tuple[Table, Iterator[Step]]]:
        """The opening stock, then the moves."""
        if self.opening_stock:
            yield self.opening_stock, self.opening_steps()
        yield self.moves, self.move_steps()

    def opening_steps(self) -> Iterator[Step]:
        if self.opening_stock:
            yield from steps(self.opening_stock, self.skus, "opening", self.start_us)

    def move_steps(self) -> Iterator[Step]:
        return steps(self.moves, self.skus, "in")

    def heights(self) -> dict[str, int]:
        """Each SKU's: the master's, or else that of its tallest pallet."""
        own = _tallest(table for table in (self.opening_stock, self.moves) if table)
        return own | {sku: it["height_mm"] for sku, it in self.skus.items() if "height_mm" in it}


def steps(table: Table, skus: Skus, prefix: str, start_us: int = 0) -> Iterator[Step]:
    serial = count(1)
    for index, row in enumerate(table.rows()):
        pallets, inward = row.pop("pallets"), row.pop("direction", "in") == "in"
        time_us = row.pop("time", start_us)
        values = {**skus.get(row["sku"], {}), **row}
        for _ in range(pallets):
            unnamed = inward and "pallet" not in row
            named = {**values, "pallet": f"#{prefix}-{next(serial)}"} if unnamed else values
            yield Step(index, time_us, inward, named)


def _pallet_moves(rows: Table, book: ledger.Ledger, played: Emptying) -> Table:
    """Rows of whole pallets stay as they are, so that a replay chooses which pallet leaves."""
    entries = [entry for entry, _, _ in played.moved] if book.in_pieces else book.entries
    moves = _only(rows, _OF_A_MOVE).pick(entry.row for entry in entries)
    values = moves.values
    values["direction"] = ["in" if entry.inward else "out" for entry in entries]
    if book.in_pieces:
        values["pallets"] = [pallets for _, pallets, _ in played.moved]
        for i, name in enumerate(Goods._fields):
            values[name] = [goods[i] for _, _, goods in played.moved]
    else:
        values["pallets"] = units.pallets_of(book.units, moves, [it.amount for it in entries])
    return moves


def _only(table: Table, columns: Iterable[str]) -> Table:
    return replace(table, values={name: table[name] for name in columns if name in table.values})


def _as_stock(rows: Table, least: dict[Goods, Lacking]) -> Table:
    table = _only(rows, _OF_A_PALLET).pick(it.row for it in least.values())
    table.values["lot"] = [goods.lot for goods in least]
    table.values["pallet"] = [goods.pallet for goods in least]
    table.values["pallets"] = [it.pallets for it in least.values()]
    return table


def _with_heights(reader: Reader, opening: Table, rows: Table, skus: Skus) -> Table:
    """A move out seldom has a height. It gets the tallest of its SKU, or else a middling one."""
    if all("height_mm" in skus[sku] for sku in opening["sku"]):
        return opening
    tallest, own = _tallest([rows]), zip(rows["sku"], rows["height_mm"], strict=True)
    known = [it for sku, height in own if (it := height or skus[sku].get("height_mm"))]
    if not known:
        return opening
    heights = opening.to_fill("height_mm")
    usual, guessed = median_high(known), 0
    for i, sku in enumerate(opening["sku"]):
        if heights[i] is None and "height_mm" not in skus[sku]:
            heights[i], guessed = tallest.get(sku, usual), guessed + opening["pallets"][i]
    if guessed:
        sentence = f"The heights of {counted(guessed, 'pallet')} of that stock are not known"
        reader.note(rows, f"{sentence}, and are taken from the pallets that came in.")
    return opening


def _tallest(tables: Iterable[Table]) -> dict[str, int]:
    found: dict[str, int] = {}
    for table in tables:
        for sku, height in set(zip(table["sku"], table["height_mm"], strict=True)):
            if height:
                found[sku] = max(height, found.get(sku, 0))
    return found


def _note_doubts(reader: Reader, rows: Table, book: ledger.Ledger, stock: Stock) -> None:
    skus = rows["sku"]
    came = {skus[it.row] for it in book.entries if it.inward} | {goods.sku for goods, _ in stock}
    for warning in sku_warnings({skus[it.row] for it in book.entries}, came)[:_TWINS_NAMED]:
        reader.note(rows, warning)
    if len(book.entries) > 1 and ledger.has_only_days(reader, rows):
        reader.note(
            rows,
            "It has days and no times of day, so each day's moves happen at midnight. "
            "Peaks of stock and of work are not the real ones.",
        )
