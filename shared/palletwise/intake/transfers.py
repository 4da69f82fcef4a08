"""A transfer inside the site is two opposite rows, whether or not they have a type."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby

from palletwise.intake.directions import Entry
from palletwise.intake.movement_types import SIGNED
from palletwise.runtime.words import counted, some
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table


def cancel(reader: Reader, table: Table, entries: list[Entry], timed: bool) -> set[str]:
    """Takes those without a type out of the amounts. Returns the pallet ids that goods got.

    Without times of day, a receipt here and a shipment there would look like a transfer, so they
    need a document or a type in common.
    """
    if not (signed := [entry for entry in entries if entry.kind.way == SIGNED]):
        return set()
    documents, ids = table["document"], table["pallet"]
    warehouses, bins = table["warehouse"], table["location"]
    gone, new_ids = [], set()
    for group in _booked_together(table, signed):
        coming, going = [it for it in group if it.inward], [it for it in group if not it.inward]
        to, start = ({(warehouses[e.row], bins[e.row]) for e in side} for side in (coming, going))
        if not (documents[group[0].row] or group[0].kind.code or (timed and to != start)):
            continue
        moved = min(sum(entry.amount for entry in side) for side in (coming, going))
        if moved:
            gone += _take(coming, moved) + _take(going, moved)
            new_ids |= {ids[it.row] for it in coming} - {ids[it.row] for it in going}
    why = "two opposite rows make a transfer inside the site"
    reader.dropped(table, why, sorted(table.row_numbers[row] for row in gone))
    return new_ids - {None}


def _booked_together(table: Table, entries: list[Entry]) -> Iterator[list[Entry]]:
    """`entries` are in order of time, and most are alone in theirs."""
    skus, lots, times, documents = table["sku"], table["lot"], table["time"], table["document"]
    for _, same_time in groupby(entries, lambda entry: times[entry.row]):
        if len(run := list(same_time)) > 1:
            groups: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
            for it in run:
                groups[skus[it.row], lots[it.row], documents[it.row], it.kind.code].append(it)
            yield from (group for group in groups.values() if len(group) > 1)


def _take(side: list[Entry], amount: int) -> list[int]:
    """Returns the rows of which nothing is left."""
    emptied = []
    for entry in side:
        taken = min(amount, entry.amount)
        entry.amount, amount = entry.amount - taken, amount - taken
        if taken and not entry.amount:
            emptied.append(entry.row)
    return emptied


def note_dead_ends(reader: Reader, table: Table, entries: list[Entry], inside: list[Entry]) -> None:
    """Of storage locations that get goods by transfer and never issue any, such as a buffer."""
    places, setting = table["warehouse"], reader.options.setting
    issuing = {places[it.row] for it in (*entries, *inside) if not it.inward}
    if piling := Counter(at for it in inside if (at := places[it.row]) and at not in issuing):
        remedy = setting("where", f"{table.headers.get('warehouse', 'warehouse')}!={min(piling)}")
        reader.note(
            table,
            f"Goods are transferred into {some(sorted(piling))} in {counted(piling.total(), 'row')}"
            ", and nothing ever leaves from there. They stay in the stock, so the stock may be far "
            "too large.",
            f"If that place is not part of your area, give {remedy}.",
        )


def follow(reader: Reader, table: Table, inside: list[Entry]) -> None:
    """Those with a type should cancel out. Where they do not, goods changed their SKU or lot."""
    sums: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)  # by type, SKU and unit
    skus, lots, by_lot = table["sku"], table["lot"], Counter[tuple[str, str]]()
    for it in inside:
        thousandths = round(it.quantity.number * 1_000)
        sums[str(it.kind.code or it.kind.word)][skus[it.row], it.quantity.unit] += thousandths
        by_lot[skus[it.row], lots[it.row]] += thousandths
    gaining = {sku for (sku, _), net in by_lot.items() if net > 0}
    if mixed := gaining & {sku for (sku, _), net in by_lot.items() if net < 0}:
        table.values["lot"] = [None if s in mixed else it for s, it in zip(skus, lots, strict=True)]
        reader.note(
            table,
            f"Transfers move goods from one lot to another, so the lots of {some(sorted(mixed))} "
            "are ignored, and their oldest goods leave first.",
        )
    if uneven := sorted(word for word, by_sku in sums.items() if any(by_sku.values())):
        remedy = reader.options.setting("value", f"direction:{uneven[0]}=signed")
        reader.note(
            table,
            f"The transfers of type {some(uneven)} do not add up to zero for each SKU. If those "
            "goods did enter or leave this warehouse, its stock is wrong here.",
            f"To count them, give {remedy}.",
        )
