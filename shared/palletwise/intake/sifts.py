"""The rows of an export that do not count. Each function is the `sift` of some forms."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from palletwise.intake import subtotals
from palletwise.intake.movement_types import Movement
from palletwise.languages import meaning
from palletwise.tables.amounts import Quantity, in_pallets
from palletwise.tables.names import is_term
from palletwise.tables.table import Sifted, Table

SIDES = "quantity_in", "quantity_out"
_MARKS = "<‹«"
_MARKED = re.compile(rf"[{_MARKS}]([<‹]?).*[>›»]")
_GROUP = re.compile(r".+ \(\d+\)")  # Odoo heads a group of rows with its name and their number
_UNDONE = "open", "cancelled"
_SUMMARY = "balances and subtotals do not count"


def stock(table: Table) -> Sifted:
    _add_reserved(table)
    yield "the bin is empty", empty_places(table)
    yield from _not_ours(table)
    yield "the stock is zero", without_stock(table)
    yield from _further_goods(table)


def count(table: Table) -> Sifted:
    """Its empty places stay, as they say that nothing is there."""
    _add_reserved(table)
    yield from _not_ours(table)
    yield from _further_goods(table, skipped={*empty_places(table), *without_stock(table)})


def slots(table: Table) -> Sifted:
    """A report of bins has a row for each thing in a bin."""
    if "sku" in table.values:
        table.values.pop("sku")
        yield "the bin is already listed", _repeated(table)
    yield from _outside(table)


def master(table: Table) -> Sifted:
    yield "the SKU is blank", _where(table, "sku", lambda it: it is None)  # Odoo's services are so
    yield "the same row is already listed", _repeated(table)


def orders(table: Table) -> Sifted:
    def is_cancelled(status: str | None) -> bool:
        return meaning("status", status or "") == "cancelled"

    yield "the order is cancelled", _where(table, "status", is_cancelled)


def _repeated(table: Table) -> list[int]:
    seen: dict[tuple[Any, ...], int] = {}
    rows = enumerate(zip(*table.values.values(), strict=True))
    return [i for i, row in rows if seen.setdefault(row, i) != i]


def ledger(table: Table) -> Sifted:
    if "location" in table.values and not any(table["warehouse"]):  # else it is a bin in one
        table.values["warehouse"] = table.values.pop("location")
        table.headers["warehouse"] = table.headers.get("location", "location")
    if "direction" in table.values and "done" not in table["status"]:
        table.values.pop("status", None)  # it is not that of the movement
    yield "the movement is cancelled", _where(table, "cancelled", lambda flag: flag is True)
    # In Dynamics, a receipt and an issue each have a status.
    statuses = (_where(table, name, _UNDONE.__contains__) for name in ("status", *SIDES))
    yield "the movement is not done", sorted(set().union(*statuses))
    if any(table["warehouse"]) and None in table["warehouse"]:
        rows = enumerate(
            zip(table["direction"], table["warehouse"], table["location"], strict=True)
        )
        direct = [i for i, (it, *at) in rows if not any(at) and type(it) is Movement and it.code]
        yield "without a storage location, SAP books no stock of the site", direct
    amounts = [table[name] for name in ("pallets", *SIDES) if name in table.values]
    if amounts and set(map(type, table["time"])) - {int}:
        undated = [i for i, time in enumerate(table["time"]) if type(time) is not int]
        sides = [table[name] for name in SIDES]
        yield "it has no date yet", [i for i in undated if any(it[i] == "done" for it in sides)]
        times, skus = table["time"], table["sku"]
        ways = [table[name] for name in ("direction", "from") if name in table.values]

        def is_summary(i: int) -> bool:
            idle = not any(_number(column[i]) for column in amounts)
            return skus[i] is None or (times[i] is None and (idle or any(not it[i] for it in ways)))

        yield _SUMMARY, filter(is_summary, undated)
    if amounts and "direction" in table.values and None in table["sku"]:  # the sum of a day
        goods = enumerate(zip(table["sku"], table["direction"], strict=True))
        yield _SUMMARY, [i for i, it in goods if it == (None, None)]


def empty_places(table: Table) -> list[int]:
    rows = enumerate(zip(table["sku"], table["pallet"], table["pallets"], strict=True))
    blank = (i for i, (sku, pallet, amount) in rows if not (sku or pallet or _number(amount)))
    return sorted({*blank, *_saying_empty(table["sku"]), *_saying_empty(table["pallet"])})


def without_stock(table: Table) -> list[int]:
    return _where(table, "pallets", lambda it: type(it) is Quantity and it.number == 0)


@lru_cache(100_000)
def is_outside(location: str) -> bool:
    """Of Odoo's locations, such as "Partners/Vendors" or "Virtual Locations/Acme: Scrap"."""
    first, last = (part.rpartition(":")[2] for part in (root_of(location), location.split("/")[-1]))
    return bool(meaning("location", first)) or meaning("location", last) == "transit"


def root_of(location: str) -> str:
    return location.partition("/")[0].strip()


def _add_reserved(table: Table) -> None:
    """What is reserved is not available, and yet it is there."""
    reserved = table.values.pop("reserved", None)
    if reserved and is_term(table.headers.get("pallets", ""), "available_quantity"):
        table.values["pallets"] = [
            it._replace(number=it.number + abs(more.number))
            if type(it) is type(more) is Quantity
            else it
            for it, more in zip(table["pallets"], reserved, strict=True)
        ]


def _not_ours(table: Table) -> Sifted:
    if "pallets" not in table.values:
        return
    places = next((table[it] for it in ("slot", "lane", "channel") if it in table.values), None)
    rows = enumerate(zip(table["sku"], places, strict=True)) if places else ()
    labels = ((i, sku or place) for i, (sku, place) in rows if not (sku and place))
    ids = table["pallet"]
    heads = {i for i, it in labels if not ids[i] and (not it or _GROUP.fullmatch(str(it)))}
    yield _SUMMARY, sorted(heads.union(subtotals.find(table)))
    negative = _where(table, "pallets", lambda it: type(it) is Quantity and it.number < 0)
    yield "the stock is negative", negative
    yield from _outside(table)


def _outside(table: Table) -> Sifted:
    if _where(table, "slot", lambda it: type(it) is str and "/" in it):  # Odoo's are paths
        away = _where(table, "slot", lambda it: type(it) is str and is_outside(it))
        yield "the location is outside the site", away


def _further_goods(table: Table, skipped: Iterable[int] = ()) -> Sifted:
    """A list with quantities has a row for each SKU and lot on a pallet."""
    if "pallets" not in table.values or "pallet" not in table.values:
        return
    passed, seen, again = set(skipped), set(), []
    rows = zip(table["pallet"], table["slot"], table["lane"], table["channel"], strict=True)
    for i, (key, quantity) in enumerate(zip(rows, table["pallets"], strict=True)):
        pieces = (
            type(quantity) is Quantity and quantity.number > 0 and not in_pallets(quantity.unit)
        )
        if key[0] and pieces and i not in passed:
            if key in seen:
                again.append(i)
            seen.add(key)
    yield "only the first row of a pallet with several rows is used", again


def _saying_empty(names: list[Any]) -> list[int]:
    """Ids are all different, so they are first searched as one text."""
    whole = "".join(name for name in names if type(name) is str)
    if not any(mark in whole for mark in _MARKS):
        return []
    return [i for i, name in enumerate(names) if _says_empty(name)]


def _says_empty(name: object) -> bool:
    """SAP writes "<< empty >>", in the user's language."""
    if type(name) is not str or not (marked := _MARKED.fullmatch(name)):
        return False
    return bool(marked[1]) or meaning("marker", name) == "empty"


def _number(value: Any) -> float:
    """1 for what is filled and no number."""
    return float(value.number) if type(value) is Quantity else float(value is not None)


def _where(table: Table, column: str, test: Callable[[Any], bool]) -> list[int]:
    values = table.values.get(column, ())
    found = set(filter(test, set(values)))
    return [i for i, value in enumerate(values) if value in found] if found else []
