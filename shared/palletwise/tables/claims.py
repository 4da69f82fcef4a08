"""Chooses among a file's columns where several could be one of ours."""

from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

from palletwise.languages import meaning
from palletwise.tables.amounts import Amount, in_pallets
from palletwise.tables.dates import Time
from palletwise.tables.events import Pairing, Remark, Seen
from palletwise.tables.kinds import Label
from palletwise.tables.names import MAPPED, OWN, Match, is_term, names_a_pallet
from palletwise.tables.numbers import Number, readings_of, split, unit_in
from palletwise.tables.sheets import Cell, title
from palletwise.tables.table import Column, Form

NUMBER = "number"  # the term of a bare "No.", which may count anything
_CLOCKS = "clock", "entry_clock"  # terms
# SAP's entry date goes with its entry time, and such a quantity with its own unit.
_PAIRED = "entry_", "ordered_"

Row = Sequence[Cell]
Claims = dict[str, list[Match]]  # by our column, best first


def settled(
    found: list[Match], form: Form, cells: Row, below: list[Row], blank: Callable[[int], bool]
) -> tuple[dict[str, Match], list[str], list[Remark]]:
    """One of the file's columns for each of ours, those of ours for which two are as good, and
    what to say of the choice."""
    if not found:
        return {}, [], []
    claims: Claims = {}
    for match in sorted(found):
        if match.term != NUMBER or not _counts_rows(match, below):
            claims.setdefault(match.name, []).append(match)
    of_a_pallet = {column.name: column.kind for column in form.columns if column.of_a_pallet}
    for name, rivals in claims.items():
        if len(rivals) == 1 or rivals[0].rank == MAPPED:
            continue
        kind = of_a_pallet.get(name)
        if isinstance(kind, Number) and title(cells[rivals[0].position]) != name:
            claims[name] = rivals = _full_pallet_first(rivals, kind, cells, below)
        if blank(rivals[0].position):
            claims[name] = [match for match in rivals if not blank(match.position)] or rivals
    matches = {name: rivals[0] for name, rivals in claims.items()}
    twins = []
    for column in form.columns:
        if not (rivals := claims.get(column.name, [])):
            continue
        if len(rivals) > 1 and rivals[0].rank == rivals[1].rank and not column.tentative:
            twins.append(column.name)
        if isinstance(column.kind, Time):
            clocks = [match for match in rivals if match.term in _CLOCKS or _is_bare_time(match)]
            if clocks and (days := [match for match in rivals if match not in clocks]):
                day, clock = _pair(days, clocks[:1] if _is_bare_time(clocks[0]) else clocks)
                matches[column.name] = clock._replace(day=day.position, mapping=day.mapping)
        elif column.unit and (units := claims.get(column.unit.name)) and not rivals[0].unit:
            amount, unit = _pair(rivals, units)
            if amount != rivals[0] and title(cells[rivals[0].position]) == column.other_name:
                del matches[column.unit.name]  # our own name wins, and the unit is another's
            else:
                matches[column.name], matches[column.unit.name] = amount, unit
    _add_units_beside(matches, form, cells, below)
    remarks = []
    for column in form.columns:
        if matches.keys() & column.stand_ins:
            seen = [Seen(title(cell), _values(i, below)) for i, cell in enumerate(cells)]
            pairing = Pairing((column.name, *column.stand_ins), seen, blank)
            remarks += pairing.settle(claims, matches)
    return matches, twins, remarks


def doubts(
    found: list[Match],
    matches: dict[str, Match],
    form: Form,
    below: list[Row],
    blank: Callable[[int], bool],
) -> list[tuple[Column, int]]:
    """Positions that are not taken, and yet could be this column."""
    return [*_rivals(found, matches, form, blank), *_units(matches, form, below)]


def _values(position: int, below: list[Row]) -> list[str]:
    return [title(row[position]) if position < len(row) else "" for row in below]


def _counts_rows(match: Match, below: list[Row]) -> bool:
    first = [*filter(None, _values(match.position, below))][:3]
    return bool(first) and all(it.rstrip(".") == str(n) for n, it in enumerate(first, 1))


def _full_pallet_first(
    rivals: list[Match], kind: Number, cells: Row, below: list[Row]
) -> list[Match]:
    """A pallet's measure is preferred. But if it is the smaller, it is that of an empty one."""

    def sizes(match: Match) -> Iterator[list[float]]:
        for value in _values(match.position, below):
            number = split(value)
            unit = (number and number["unit"]) or match.unit
            readings = readings_of(number, ".,") if number else ()
            yield [it * kind.scale.get(unit, 1) for it in readings if it]

    def is_less(match: Match, other: Match) -> bool:
        pairs = [(a, b) for a, b in zip(sizes(match), sizes(other), strict=True) if a and b]
        alike = bool(match.unit) == bool(other.unit)
        return alike and bool(pairs) and all(max(a) < min(b) for a, b in pairs)

    def place(match: Match) -> int:
        if not names_a_pallet(cells[match.position]):
            return 1
        return 2 if any(is_less(match, other) for other in rivals) else 0

    return sorted(rivals, key=place)


def _rivals(
    found: list[Match], matches: dict[str, Match], form: Form, blank: Callable[[int], bool]
) -> Iterator[tuple[Column, int]]:
    """Of two heights or weights, one may be of a piece and one of a pallet."""
    for column in form.columns:
        chosen = matches.get(column.name)
        if not chosen or chosen.rank == MAPPED:
            continue
        others = [it for it in found if it.name == column.name and it != chosen]
        if isinstance(column.kind, Amount):  # passed over only for a unit
            others = [it for it in others if it.rank < chosen.rank]
        if isinstance(column.kind, Number | Amount) or (
            column.guarding and isinstance(column.kind, Label)
        ):
            yield from ((column, it.position) for it in others if not blank(it.position))


def _units(matches: dict[str, Match], form: Form, below: list[Row]) -> Iterator[tuple[Column, int]]:
    """Columns that hold words such as "PAL" or "EA", if a quantity has no unit."""
    for column in form.columns:
        match, unit = matches.get(column.name), column.unit
        if not (match and unit and isinstance(column.kind, Amount)):
            continue
        if match.unit or in_pallets(match.term) or unit.name in matches:
            continue
        for position, cells in enumerate(zip_longest(*below, fillvalue="")):
            if any(meaning("unit", title(cell)) in ("pallet", "piece") for cell in cells):
                yield unit, position


def _is_bare_time(match: Match) -> bool:
    return match.rank == OWN and match.name == "time"


def _pair(firsts: list[Match], seconds: list[Match]) -> tuple[Match, Match]:
    """The best two that belong together, or else the best of each."""
    if MAPPED not in (firsts[0].rank, seconds[0].rank):
        for first in firsts:
            for second in seconds:
                if _belong(first, second):
                    return first, second
    return firsts[0], seconds[0]


def _belong(first: Match, second: Match) -> bool:
    return all(first.term.startswith(it) == second.term.startswith(it) for it in _PAIRED)


def _add_units_beside(matches: dict[str, Match], form: Form, cells: Row, below: list[Row]) -> None:
    """A column that is headed just "Unit" belongs to the length or weight before it, if it fits."""
    for column in form.columns:
        match = matches.get(column.name)
        if not (match and column.unit and isinstance(column.kind, Number)):
            continue
        beside = match.position + 1
        if column.unit.name in matches or beside == len(cells):
            continue
        said = (title(row[beside]) for row in below if beside < len(row))
        fits = any(unit_in(word, column.kind.units) for word in said)
        if fits and is_term(cells[beside], "unit"):
            for name in [name for name, other in matches.items() if other.position == beside]:
                del matches[name]
            matches[column.unit.name] = Match(column.unit.name, match.rank, beside)
