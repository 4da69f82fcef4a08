"""A replay folder's stock and moves, as one row a pallet."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from palletwise.intake import forms
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder
from palletwise.tables.table import Table


class Step(NamedTuple):
    """One pallet of a row."""

    row: int  # its index in the table
    time_us: int
    inward: bool
    values: dict[str, Any]  # the row's own, over its SKU's

    def require_height(self, table: Table) -> None:
        if "height_mm" not in self.values:
            fault = f"{self.values['sku']!r} has no height, here or in the skus table"
            raise table.fault(self.row, "sku", fault)


@dataclass(frozen=True)
class History:
    skus: dict[str, dict[str, Any]]
    opening_stock: Table | None
    moves: Table

    @classmethod
    def read(cls, reader: Reader, folder: Folder) -> "History":
        skus = reader.find(folder, forms.SKUS)
        by_sku = {row["sku"]: row for row in skus.rows()} if skus else {}
        opening_stock = reader.find(folder, forms.OPENING_STOCK)
        return cls(by_sku, opening_stock, reader.require(folder, forms.MOVES))

    @property
    def start_us(self) -> int:
        return min(self.moves["time"], default=0)

    @property
    def size(self) -> int:
        """How many steps there are."""
        tables = filter(None, (self.opening_stock, self.moves))
        return sum(1 if n is None else n for table in tables for n in table["pallets"])

    def parts(self) -> Iterator[tuple[Table, Iterator[Step]]]:
        """The opening stock, then the moves."""
        if self.opening_stock:
            yield self.opening_stock, self.opening_steps()
        yield self.moves, self.move_steps()

    def opening_steps(self) -> Iterator[Step]:
        if self.opening_stock:
            yield from self._steps(self.opening_stock, range(len(self.opening_stock)), "opening")

    def move_steps(self) -> Iterator[Step]:
        """In order of time, and in the file's order at equal times."""
        order = sorted(range(len(self.moves)), key=self.moves["time"].__getitem__)
        return self._steps(self.moves, order, "in")

    def _steps(self, table: Table, order: Iterable[int], prefix: str) -> Iterator[Step]:
        serial, start_us = count(1), self.start_us
        for index in order:
            row = table.row(index)
            pallets, inward = row.pop("pallets", 1), row.pop("direction", "in") == "in"
            time_us = row.pop("time", start_us)
            if pallets > 1 and "pallet" in row:
                raise table.fault(index, "pallets", "must be 1 in a row that names its pallet")
            values = {**self.skus.get(row["sku"], {}), **row}
            for _ in range(pallets):
                unnamed = inward and "pallet" not in row
                named = {**values, "pallet": f"#{prefix}-{next(serial)}"} if unnamed else values
                yield Step(index, time_us, inward, named)
