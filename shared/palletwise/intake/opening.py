"""The stock at the start of a history, or of a new site of lanes."""

from collections import Counter
from collections.abc import Collection

from palletwise.intake import balances, forms, units
from palletwise.intake.emptying import Goods
from palletwise.intake.master import Master, Skus
from palletwise.intake.stock import PART_PALLETS, note_doubts_of_stock
from palletwise.runtime.twins import twin_hint
from palletwise.runtime.words import counted, some
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table

Stock = list[tuple[Goods, int]]  # with amounts


def bins_as_lanes(reader: Reader, opening: Table, lanes: Collection[str]) -> None:
    """An export knows a lane as a bin."""
    if "lane" in opening.values or not (bins := set(opening["slot"]) - {None}):
        return
    header = opening.headers.get("slot", "slot")
    if others := sorted(bins.difference(lanes)):
        remedy = reader.options.setting("where", f"{header}!={others[0]}")
        reader.note(
            opening,
            f"Column {header!r} has places that are not lanes: {some(others, 3)}"
            f"{twin_hint(others[0], lanes)}. So it is ignored, and the lane rule places all stock.",
            f"To leave one out, give {remedy}." * (len(others) < len(bins)),
        )
    else:
        opening.values["lane"], opening.headers["lane"] = opening.values.pop("slot"), header
        reader.note(opening, f"Column {header!r} is read as the lane.")


def opened(master: Master, table: Table | None) -> tuple[Skus, Stock]:
    """Makes a table of opening stock count whole pallets. Returns its SKUs and its goods."""
    if table is None:
        return {}, []
    skus = master.cover(table, forms.OPENING_STOCK)
    note_doubts_of_stock(master.reader, table)
    table.values.pop("slot", None)  # a replay chooses the slots itself
    measure, amounts = units.of_rows(master, skus, table)
    measure.note(PART_PALLETS)
    table.values["pallets"] = units.pallets_of(measure, table, amounts)
    goods = map(Goods, table["sku"], table["lot"], table["pallet"])
    return skus, list(zip(goods, amounts, strict=True))


def by_warehouse(table: Table, stock: Stock) -> balances.Opening:
    amounts = Counter[tuple[str, str | None]]()
    for (goods, amount), warehouse in zip(stock, table["warehouse"], strict=True):
        amounts[goods.sku, warehouse] += amount
    return amounts


def oldest_first(table: Table, stock: Stock) -> Stock:
    """If a row lacks its date, the table's own order stays."""
    if None in (received := table["received"]):
        return stock
    return [stock[i] for i in sorted(range(len(stock)), key=received.__getitem__)]


def note_lacking(
    reader: Reader, rows: Table, lacking: Table, by_balances: bool, for_study: bool
) -> None:
    evidence = "balances and moves show" if by_balances else "moves take out"
    fact = (
        f"There is no opening stock, but the {evidence} "
        f"{counted(sum(lacking['pallets']), 'pallet')} of "
        f"{counted(len(set(lacking['sku'])), 'SKU')} that never came in."
    )
    inferred = (
        "They are taken as the opening stock. That is the least possible: goods that did not move "
        "are missing, so the real stock is larger."
    )
    counted_so = (
        "The replay starts empty, so the real site is fuller than it seems here. Those moves fail "
        "in racks. In lanes they wait for later goods, which makes the service times too long."
    )
    remedy = "For a correct answer, add the stock at the start as the table opening_stock."
    reader.note(rows, f"{fact} {inferred if for_study else counted_so} {remedy}")
