"""Finds out which table a file is, and reads it as the command for that table would."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from palletwise.intake import areas, forms, history, racks, shuttle, stock, units
from palletwise.intake.master import Master
from palletwise.intake.opening import opened
from palletwise.languages import squash
from palletwise.runtime.errors import Refusal, did_you_mean, invalid
from palletwise.runtime.words import counted
from palletwise.tables.claims import NUMBER
from palletwise.tables.headers import Header
from palletwise.tables.options import ReadOptions, bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.tables.survey import Survey, columns_of
from palletwise.tables.table import Form, Table

_ARTICLES = forms.articles(1, 8, 250)


def _moves(reader: Reader, source: Source) -> str:
    master = Master.read(reader)
    moves = history.History.of(master, None, reader.read(source, forms.MOVES), False).moves
    rows = list(zip(moves["direction"], moves["pallets"], strict=True))
    came, left = (sum(n for it, n in rows if it == way) for way in ("in", "out"))
    return f"{counted(came, 'pallet')} in and {left:,} out, of {_skus(moves)}"


def _master(reader: Reader, source: Source) -> str:
    return counted(len(Master.of(reader, reader.read(source, forms.SKUS)).skus), "SKU")


def _stock(reader: Reader, source: Source) -> str:
    table = racks.read_stock(Master.read(reader), source)
    return f"{counted(len(table), 'pallet')} of {_skus(table)}"


def _opening(reader: Reader, source: Source) -> str:
    opened(Master.read(reader), table := reader.read(source, forms.OPENING_STOCK))
    return _pallets(table)


def _count(form: Form, place: str) -> Callable[[Reader, Source], str]:
    def read(reader: Reader, source: Source) -> str:
        filled, empty = stock.read_count(reader, source, form, place)
        return f"{counted(len(filled), 'pallet')} and {counted(len(empty), f'empty {place}')}"

    return read


def _rows(read: Callable[[Reader, Source], Table], noun: str) -> Callable[[Reader, Source], str]:
    return lambda reader, source: counted(len(read(reader, source)), noun)


def _pallets(table: Table) -> str:
    return f"{counted(sum(table['pallets']), 'pallet')} of {_skus(table)}"


def _skus(table: Table) -> str:
    return counted(len(set(table["sku"])), "SKU")


class _Kind(NamedTuple):
    form: Form
    read: Callable[[Reader, Source], str] | None = None  # returns what the table amounts to


# Of two that fit equally well, the earlier is the likelier.
KINDS = {
    "slots": _Kind(forms.SLOTS, _rows(racks.read_slots, "slot")),
    "stock": _Kind(forms.STOCK, _stock),
    "skus": _Kind(forms.SKUS, _master),
    "moves": _Kind(forms.MOVES, _moves),
    "opening-stock": _Kind(forms.OPENING_STOCK, _opening),
    "pallets": _Kind(
        forms.ARRIVING, _rows(lambda r, it: racks.read_arriving(Master.read(r), it), "pallet")
    ),
    "count": _Kind(forms.COUNT, _count(forms.COUNT, "slot")),
    "zones": _Kind(forms.ZONES),
    "lanes": _Kind(forms.LANES),
    "paths": _Kind(forms.PATHS),
    "points": _Kind(forms.POINTS),
    "stations": _Kind(forms.STATIONS),
    "lane-count": _Kind(forms.LANE_COUNT, _count(forms.LANE_COUNT, "lane")),
    "channels": _Kind(forms.CHANNELS),
    "channel-stock": _Kind(
        forms.CHANNEL_STOCK, _rows(lambda r, it: shuttle.read_stock(Master.read(r), it), "row")
    ),
    "demand": _Kind(forms.DEMAND, lambda r, it: _pallets(shuttle.read_demand(Master.read(r), it))),
    "arrivals": _Kind(
        forms.ARRIVALS, _rows(lambda r, it: shuttle.read_arrivals(Master.read(r), it), "pallet")
    ),
    "plan": _Kind(forms.PLAN, _rows(shuttle.read_moves, "row")),
    "turnover": _Kind(forms.TURNOVER),
    "stays": _Kind(forms.STAYS),
    "block-skus": _Kind(forms.BLOCK_SKUS),
    "articles": _Kind(
        _ARTICLES, _rows(lambda r, it: areas.read_articles(r, it, _ARTICLES), "article")
    ),
}


class _Watching(Reader):
    """Keeps a table's first row as it was read, before anything is made of it."""

    def __init__(self, options: ReadOptions, form: Form) -> None:
        super().__init__(options)
        self._form = form
        self.first: tuple[int, dict[str, Any]] | None = None
        self.headers_read: dict[str, str] | None = None

    def read(self, file: Source, form: Form) -> Table:
        table = super().read(file, form)
        if form is self._form and len(table):
            self.first, self.headers_read = (
                (table.row_numbers[0], table.row(0)),
                dict(table.headers),
            )
        return table


def survey(source: Source, options: ReadOptions, table: str = "") -> Survey:
    """`table` is a key of `KINDS`, if the file is known to be that."""
    if table and table not in KINDS:
        raise invalid("", f"there is no table {table!r}; {did_you_mean(table, list(KINDS))}")
    reader = Reader(options)
    sheets, fits = reader.sheets(source), {}
    for name in [table] if table else KINDS:
        if found := reader.headers(sheets, KINDS[name].form):
            fits[name] = max(found, key=lambda header: header.merit)
    if not fits:
        raise bad_file(f"{source}: is empty")
    scores = {name: _score(source, KINDS[name].form, header) for name, header in fits.items()}
    best = [name for name in fits if scores[name] == max(scores.values())]
    if not table and (scores[best[0]] < 0 or not fits[best[0]].matches):
        header = fits[best[0]]._replace(matches={}, across={})
        columns = columns_of(header, KINDS[best[0]].form, header.last_row + 2, {}, options)
        return Survey("", header.sheet.name, header.row + 1, header.language, columns)
    chosen = _read_as(best[0], source, fits[best[0]], options)
    # Orders have the columns of a ledger, but no direction.
    if chosen.faults and "demand" in best[1:]:
        orders = _read_as("demand", source, fits["demand"], options)
        chosen = chosen if orders.faults else orders
    close = (name for name in fits if scores[name] == scores[chosen.table])
    chosen.also = [name for name in close if name != chosen.table and not fits[name].missing]
    return chosen


def _score(source: Source, form: Form, header: Header) -> int:
    named = squash(form.name) in (squash(source.name.partition(".")[0]), squash(header.sheet.name))
    # Any list may name a warehouse, and a bare "No." speaks against a table that needs it.
    telling = [it for name, it in header.matches.items() if name not in ("site", "warehouse")]
    # A date and its time are one fact, as they are in a ledger.
    stand_ins = {name for column in form.columns for name in column.stand_ins}
    timing = [it for it in telling if it.name in ("period", *stand_ins)]
    telling = [it for it in telling if it not in timing[1:]]
    used = sum(-1 if it.term == NUMBER else 1 for it in telling) + 2 * bool(header.across)
    if form.name == "count" and not header.matches.keys() & {"pallet", "sku"}:
        return -1
    # An export seldom lacks more than a height.
    return used + 2 * named - sum(1 if name.endswith("_mm") else 4 for name in header.missing)


def _read_as(name: str, source: Source, header: Header, options: ReadOptions) -> Survey:
    form, read = KINDS[name]
    sheets = {form.name: header.sheet.name} if header.sheet.name else {}
    reader = _Watching(replace(options, sheets=sheets), form)
    it = Survey(name, header.sheet.name, header.row + 1, header.language, [])
    unconverted = False
    try:
        with reader:
            result = (
                read(reader, source) if read else counted(len(reader.read(source, form)), "row")
            )
        it.result = result
    except Refusal as refusal:
        it.faults = refusal.message.splitlines()
        unconverted = units.UNCONVERTED in refusal.details
    if reader.headers_read is not None:  # without the columns that turned out to mean other things
        matches = {name: m for name, m in header.matches.items() if name in reader.headers_read}
        header = header._replace(matches=matches)
    it.columns = columns_of(header, form, *(reader.first or (header.last_row + 2, {})), options)
    it.missing = [*header.missing]
    if _needs_a_master(it, header, reader, unconverted):
        it.missing.append("skus")
    for note in reader.notes:
        if not note.about_columns:
            about = "" if note.source.startswith(str(source)) else f"{note.name}: "
            said = f"{about}{note.sentence} {note.advice}".strip()
            (it.dropped if note.dropped else it.warnings).append(said)
    return it


def _needs_a_master(it: Survey, header: Header, reader: Reader, unconverted: bool) -> bool:
    form = KINDS[it.table].form
    if reader.options.tables or form is forms.SKUS:
        return False
    height = next((c for c in form.columns if c.name == "height_mm" and c.shared), None)
    if height and "height_mm" not in header.matches and reader.default(form.name, height) is None:
        return form is not forms.COUNT
    return unconverted
