"""Which way each row of a ledger goes, from whatever columns the file has."""

from collections import defaultdict
from dataclasses import dataclass
from math import copysign

from palletwise.intake import signs
from palletwise.intake.movement_types import ELSEWHERE, IN, OUT, SENT, SIGNED, TRANSFER, Movement
from palletwise.intake.sifts import is_outside, root_of
from palletwise.runtime.errors import Refusal
from palletwise.runtime.words import counted, some
from palletwise.tables.amounts import Quantity, in_pallets
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table

_IN, _OUT, _SIGNED, _TRANSFER = map(Movement, (IN, OUT, SIGNED, TRANSFER))
# Why a row is no entry.
_ZERO = "the quantity is zero"
_INSIDE = "a transfer inside the site is neither in nor out"
_IN_TRANSIT = "the goods are in transit, at a partner, or not yet stock"


@dataclass(slots=True)
class Entry:
    """Goods that come into the site, or leave it."""

    row: int  # its index in the table
    inward: bool
    quantity: Quantity  # with the file's sign
    kind: Movement
    amount: int = 0  # as `Units` gives it

    @property
    def whole(self) -> bool:
        """Whether it is counted in whole pallets."""
        return in_pallets(self.quantity.unit) and not self.quantity.number % 1


def entries_of(
    reader: Reader, table: Table, quantities: signs.Quantities
) -> tuple[list[Entry], list[Entry]]:
    """The movements in and out, and then the rows of transfers that have a type and a sign."""
    kinds = _kinds(reader, table, quantities)
    signed = quantities.signs_given or _outs_have_a_minus(table["sku"], kinds, quantities)
    entries, inside, against = [], [], []
    skipped: dict[str, list[int]] = {_ZERO: [], _INSIDE: [], _IN_TRANSIT: []}
    for row, quantity in zip(quantities.rows, quantities.values, strict=True):
        kind = kinds[row]
        way = _way(kind, quantity.number, signed)
        if way in skipped:
            skipped[way].append(row)
            if way == _INSIDE and signed and "direction" in table.values:
                inside.append(Entry(row, quantity.number > 0, quantity, kind))
        elif way == SIGNED:
            raise _needs_a_sign(reader, table, row, kind)
        else:
            entries.append(Entry(row, way == IN, quantity, kind))
            if way != kind.way and kind.way in (IN, OUT) and not kind.reversal:
                against.append(table.row_numbers[row])
    for why, rows in skipped.items():
        reader.dropped(table, why, [table.row_numbers[row] for row in rows])
    if against:
        reader.note(
            table,
            f"The sign does not agree with the movement type in {counted(len(against), 'row')}, "
            "first in row "
            f"{against[0]}. Such a row counts as a return, since what leaves seems to have "
            f"{'a' if signed else 'no'} minus in this file.",
        )
    return entries, inside


def _way(kind: Movement, number: float, signed: bool) -> str:
    """IN or OUT, or why the row is neither. SIGNED means that it cannot be told."""
    if not number:
        return _ZERO
    if kind.way == TRANSFER:
        return _INSIDE
    if kind.way == ELSEWHERE:
        return _IN_TRANSIT
    if kind.way in (SIGNED, SENT) and not signed:
        return SIGNED
    if kind.way == SENT:
        here = number > 0 if kind.reversal else number < 0
        return _opposite(OUT, kind.reversal) if here else _IN_TRANSIT
    if kind.reversal and kind.way != SIGNED:
        return _opposite(kind.way)
    if signed:
        return IN if number > 0 else OUT
    return _opposite(kind.way, number < 0)


def _opposite(way: str, turned: bool = True) -> str:
    return (OUT if way == IN else IN) if turned else way


def _kinds(reader: Reader, table: Table, quantities: signs.Quantities) -> list[Movement]:
    """By row."""
    types = table["direction"]
    if quantities.from_sides:
        return [_SIGNED if it is None or it.way in (IN, OUT) else it for it in types]
    if "direction" in table.values:
        if None in types:
            raise table.fault(types.index(None), "direction", "is blank")
        return types
    if "from" in table.values and "to" in table.values:
        return _between_locations(reader, table)
    if not (quantities.signs_given or any(it.number < 0 for it in quantities.values)):
        raise bad_file(
            f"{table.source}: no column for direction. It needs a type, a signed quantity, "
            "quantities in and out, or locations from and to. "
            f"Give {reader.options.setting('column', 'direction=ITS HEADER')}"
        )
    reader.note(table, "A positive quantity is read as coming in, and a negative one as leaving.")
    return [_SIGNED] * len(table)


def _between_locations(reader: Reader, table: Table) -> list[Movement]:
    setting = reader.options.setting
    for column in ("from", "to"):
        if None in table[column]:
            remedy = f"If that means outside, give {setting('default', f'{column}=outside')}"
            raise table.fault(table[column].index(None), column, f"is blank. {remedy}")
    # What a person calls outside is so in both columns, and with all that is under it.
    said = (reader.options.values.get(column, {}) for column in ("from", "to"))
    own = tuple(f"{name}/" for words in said for name, it in words.items() if is_outside(it))
    names = {*table["from"], *table["to"]}
    outside = {name: is_outside(name) or f"{name}/".startswith(own) for name in names}
    remedy = setting("value", "from:NAME=outside")
    if outside and not any(outside.values()):
        raise bad_file(
            f"{table.source}: no location is known as a supplier's or a customer's among "
            f"{some(sorted(outside), 8)}. Name them, as in {remedy}"
        )
    if inside := sorted({root_of(name) for name, away in outside.items() if not away}):
        others = sorted(name for name, away in outside.items() if away and root_of(name) in inside)
        named = some(inside, 8) + (f", except {some(others)}" if others else "")
        reader.note(
            table,
            f"These locations, and those under them, are taken as the site: {named}.",
            f"To leave one out, give {remedy}.",
        )
    ways = {(True, False): _IN, (False, True): _OUT}
    trips = zip(table["from"], table["to"], strict=True)
    return [ways.get((outside[start], outside[end]), _TRANSFER) for start, end in trips]


def _outs_have_a_minus(
    skus: list[str], kinds: list[Movement], quantities: signs.Quantities
) -> bool:
    """If they have none, a minus turns a row's direction round.

    More of a SKU leaves than comes back. Units differ, so each SKU has a vote for each of its rows.
    """
    if all(it.number >= 0 for it in set(quantities.values)):
        return False
    outs: dict[str, list[float]] = defaultdict(list)
    for row, it in zip(quantities.rows, quantities.values, strict=True):
        if (kind := kinds[row]).way == OUT and not kind.reversal and it.number:
            outs[skus[row]].append(it.number)
    votes = (copysign(len(it), round(sum(it), 6) or it[0]) for it in outs.values())
    return (sum(votes) or sum(map(sum, outs.values()))) <= 0


def _needs_a_sign(reader: Reader, table: Table, row: int, kind: Movement) -> Refusal:
    remedy = reader.options.setting("value", f"direction:{kind.word}=in")
    return table.fault(
        row,
        "direction",
        f"{kind.word!r} needs a signed quantity to tell in from out, and no row has one. "
        f"Export the signs, or give {remedy}, or =out, or =transfer to leave it out",
    )
