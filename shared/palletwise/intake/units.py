"""How many pallets a quantity is."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from palletwise.intake.master import Master, Skus
from palletwise.languages import meaning, squash
from palletwise.runtime.twins import twin_hint
from palletwise.runtime.words import counted, some
from palletwise.tables.amounts import BASE_UNIT, PALLETS, Quantity, in_pallets
from palletwise.tables.options import bad_file
from palletwise.tables.table import Table

ONE = 1_000_000  # amounts are whole millionths of a unit, so that they add up exactly
MAX_IN_A_ROW = 1_000_000  # pallets
UNCONVERTED = "unconverted"  # in the details of a refusal: how many SKUs lack a conversion
A_PALLET = Quantity(1, PALLETS)  # a row without a quantity


class Units:
    """Turns a table's quantities into amounts: of a SKU's own unit if its `units_per_pallet` is
    known, and else of pallets. It refuses a table with a quantity that it could not turn.
    """

    def __init__(
        self,
        master: Master,
        skus: Skus,
        table: Table,
        used: Iterable[tuple[int, Quantity]],
        column: str = "pallets",
    ) -> None:
        """`used` are the quantities that count, each with the index of its row."""
        self._master, self._skus, self._table, self._column = master, skus, table, column
        self.per_pallet: dict[str, int] = {
            sku: round(ONE * values["units_per_pallet"])
            for sku, values in skus.items()
            if "units_per_pallet" in values
        }
        flag = master.reader.options.setting("skus")
        self._remedy = f"Put units_per_pallet into the article master ({flag})"
        self._amounts: dict[tuple[Quantity, int | None, bool], int] = {}
        names, ids = table["sku"], table["pallet"]
        self._first: dict[tuple[str, str], int] = {}  # by SKU and unit
        blank = None
        for i, quantity in used:
            if not ids[i]:
                self._first.setdefault((names[i], quantity.unit), i)
                if quantity is A_PALLET and blank is None:
                    blank = i
        self._has_blanks = blank is not None
        pieces = [(sku, unit) for sku, unit in self._first if not in_pallets(unit)]
        self.converted = {sku for sku, _ in pieces if sku in self.per_pallet}
        self.bare = {sku for sku, unit in pieces if not unit} - self.converted
        if blank is not None and self.converted:  # among pieces, it cannot mean a pallet
            remedy = master.reader.options.setting("default", "quantity=0")
            raise table.fault(blank, column, f"is blank. If that means none, give {remedy}")
        self._refuse_unconverted([it for it in pieces if it[1] and it[0] not in self.per_pallet])
        self._refuse_mixed(
            [it for it in pieces if it[1] not in ("", BASE_UNIT) and it[0] in self.per_pallet]
        )

    def amount(self, index: int, sku: str, quantity: Quantity, pallet: str | None) -> int:
        """Without its sign. `pallet` is the row's id."""
        key = quantity, self.per_pallet.get(sku), not pallet
        if (amount := self._amounts.get(key)) is None:
            amount = self._amounts[key] = self._checked(index, *key)
        return amount

    def _checked(self, index: int, quantity: Quantity, full: int | None, unnamed: bool) -> int:
        number, pallets, fault = abs(quantity.number), in_pallets(quantity.unit), ""
        amount = round(number * (full if full and pallets else ONE))
        if not unnamed and pallets and number > 1:
            fault = "must be 1 in a row that names its pallet"
        elif unnamed and not full and number % 1:
            fault = f"{number:g} is not a whole number of pallets. {self._remedy}"
        elif unnamed and amount > MAX_IN_A_ROW * (full or ONE):
            fault = f"is more than {MAX_IN_A_ROW:,} pallets, the limit of a row"
        if fault:
            raise self._table.fault(index, self._column, fault)
        return amount

    def pallets(self, sku: str, amount: int) -> int:
        """As many as it fills or starts."""
        return -(-amount // self.per_pallet.get(sku, ONE))

    def note(self, rule: str) -> None:
        """Says how the quantities were read. `rule` is what became of those in pieces."""
        reader, header = self._master.reader, self._table.headers.get(self._column)
        if self.converted:
            used = {unit for sku, unit in self._first if sku in self.converted}
            named = sorted(it for it in used - {"", BASE_UNIT} if not in_pallets(it))
            counting = (
                f" That is assumed to be in the same unit as the quantities: {some(named)}."
                if named
                else ""
            )
            turned = f"The quantities of {counted(len(self.converted), 'SKU')} are turned into"
            reader.note(self._table, f"{turned} pallets by units_per_pallet.{counting} {rule}")
        countable = "unit" in self._table.headers or self.per_pallet
        if countable and self._has_blanks and not header:
            reader.note(
                self._table,
                "No column is known as its quantity, so each row is one pallet.",
                f"To name one, give {reader.options.setting('column', 'quantity=ITS HEADER')}.",
            )
        if self.bare and header:
            reader.note(
                self._table,
                f"Column {header!r} names no unit, so it is read as pallets for "
                f"{counted(len(self.bare), 'SKU')} without a units_per_pallet, such as "
                f"{min(self.bare)!r}.",
                f"Does it count pieces? {self._remedy}.",
            )

    def _refuse_unconverted(self, pieces: list[tuple[str, str]]) -> None:
        setting, by_unit = self._master.reader.options.setting, defaultdict(list)
        for sku, unit in pieces:
            by_unit[unit].append(sku)
        faults = [
            f"{self._table.place(self._first[skus[0], unit], self._column)}: the unit {unit!r} is "
            f"not a pallet, and there is no units_per_pallet for {counted(len(skus), 'SKU')}: "
            f"{some(skus, 3)}{twin_hint(skus[0], self._master.skus)}. {self._remedy}, "
            f"or give {setting('default', 'units_per_pallet=NUMBER')}. If the unit is a pallet, "
            f"give {setting('value', f'unit:{unit}=pallet')}"
            for unit, skus in by_unit.items()
        ]
        if faults:
            raise bad_file(*faults, details={UNCONVERTED: len(pieces)})

    def _refuse_mixed(self, pieces: list[tuple[str, str]]) -> None:
        """One `units_per_pallet` cannot be right for both pieces and boxes."""
        seen, here = self._master.units, self._table.name
        for sku, values in self._skus.items():
            if "unit" in values and not in_pallets(values["unit"]):
                seen[sku] = values["unit"], "the article master"
        faults: dict[tuple[str, str], str] = {}
        for sku, unit in pieces:
            other, where = seen.setdefault(sku, (unit, here))
            if _kind_of(other) != _kind_of(unit):
                where = "an earlier row" if where == here else where
                remedy = self._master.reader.options.setting("value", f"unit:{unit}={other}")
                faults.setdefault(
                    (unit, other),
                    f"{self._table.place(self._first[sku, unit], self._column)}: {sku!r} is in "
                    f"{unit!r} here, and in {other!r} in {where}. Export its quantity in the base "
                    f"unit. If the two are the same, give {remedy}",
                )
        if faults:
            raise bad_file(*faults.values())


@lru_cache(1_000)
def _kind_of(unit: str) -> str:
    return "piece" if meaning("unit", unit) == "piece" else squash(unit)


def of_rows(master: Master, skus: Skus, table: Table) -> tuple[Units, list[int]]:
    """The amount in each row of a list, in which none may be negative."""
    quantities = [quantity or A_PALLET for quantity in table["pallets"]]
    units = Units(master, skus, table, enumerate(quantities))
    amounts = []
    for i, (sku, name, it) in enumerate(
        zip(table["sku"], table["pallet"], quantities, strict=True)
    ):
        if it.number < 0:
            raise table.fault(i, "pallets", f"{it.number:g} is negative")
        amounts.append(units.amount(i, sku, it, name))
    return units, amounts


def pallets_of(units: Units, table: Table, amounts: list[int]) -> list[int]:
    """A row with a pallet id is one pallet."""
    rows = zip(table["sku"], table["pallet"], amounts, strict=True)
    return [min(amount, 1) if name else units.pallets(sku, amount) for sku, name, amount in rows]
