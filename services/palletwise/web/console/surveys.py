"""How an upload is read, with the menus that mend it. A worker process makes this HTML."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from typing import Any, NamedTuple

from palletwise.floor.lif import is_lif
from palletwise.intake.lif.survey import survey as survey_lif
from palletwise.intake.survey import KINDS, survey
from palletwise.reports import lif
from palletwise.reports.parts import Listing
from palletwise.runtime.errors import Refusal
from palletwise.tables.kinds import Choice, Text
from palletwise.tables.names import unit_named
from palletwise.tables.options import ReadOptions
from palletwise.tables.reader import Reader
from palletwise.tables.survey import Survey, SurveyedColumn
from palletwise.tables.table import Column
from palletwise.web.console.mapping import (
    LIF,
    MENUS,
    MOST_FAULTS,
    Mapped,
    in_the_menus,
    options_for,
)
from palletwise.web.console.rendering import render

_UNITS = "mm", "cm", "m", "in", "ft", "kg", "t", "lb", "pallets", "pieces"  # each by one name
_TABLES = {
    "skus": "articles (an article master)",
    "pallets": "arriving pallets",
    "count": "counted slots",
    "lane-count": "counted lanes",
    "channel-stock": "stock in shuttle channels",
    "demand": "orders",
    "plan": "a shuttle plan's moves",
    "stays": "pallets and their stays",
    "block-skus": "SKUs for a block study",
    "articles": "articles for an area study",
}
_PLACE = re.compile(r", row (\d+)(?:, column ['\"](.*?)['\"])?: (.*)")


class Option(NamedTuple):
    """In the menu of one of their columns."""

    value: str  # our name for it, maybe with a unit
    label: str
    column: str


class Word(NamedTuple):
    """One of theirs that the reader does not know."""

    column: str
    theirs: str
    choices: list[str]


def surveyed(it: Mapped, master: Mapped | None, time_zone: str, free: bool) -> dict[str, Any]:
    """`signature` is the same for exports of the same layout. The page remembers settings by it.

    If the person is `free` to say which table it is, there is a menu for that too.
    """
    if it.table == LIF or (not it.table and is_lif(it.file.name)):
        found = survey_lif(it.file, it.options("UTC"))
        html = render("lif.html", parts=list(lif.summary(found)), it=it, ok=not found.faults)
        return {"html": html, "signature": ""}
    asked: dict[str, str] = {}

    def setting(name: str, value: str = "") -> str:
        if name == "value" and value:  # the reader asks what a word means, and gives an example
            word, _, example = value.rpartition("=")
            if word.partition(":")[2] not in ("WORD", "NAME"):  # which stand for any
                asked[word] = example
        return in_the_menus(name, value)

    shared = options_for([master], time_zone)
    options = replace(it.options(shared.time_zone), tables=shared.tables, by_file=shared.by_file)
    try:
        read = survey(it.file, replace(options, setting=setting), it.table)
    except Refusal as refusal:
        read = Survey(it.table, "", 0, "", [], faults=refusal.message.splitlines())
    columns = KINDS[read.table].form.with_units if read.table else []
    menu = list(_menu(columns))
    html = render(
        "survey.html",
        it=it,
        read=read,
        free=free,
        tables={name: _TABLES.get(name, name.replace("-", " ")) for name in KINDS},
        most_faults=MOST_FAULTS,
        names=[column.name for column in columns],
        others=list(_others(it)),
        rows=[(column, _chosen(column, menu, columns)) for column in read.columns],
        menu=menu,
        faults=_fault_table(read.faults, str(it.file)),
        words=list(_words(it.prefixed("word") | asked, columns)),
        fixed=_fixable(read, columns, it),
        sheets=_sheets(it, options) if read.sheet or "sheet" in it.settings else [],
        menus=MENUS,
    )
    layout = "\n".join([read.table, *(column.header for column in read.columns)])
    return {"html": html, "signature": sha256(layout.encode(errors="replace")).hexdigest()[:20]}


def _fault_table(faults: Iterable[str], source: str) -> Listing:
    def row(fault: str) -> tuple[object, str, str]:
        if fault.startswith(source) and (match := _PLACE.search(fault, len(source))):
            return int(match[1]), match[2] or "", match[3]
        return None, "", fault.removeprefix(f"{source}: ")

    rows = list(map(row, faults))
    return Listing("", ("Row", "Column", "Fault"), rows, limit=len(rows))


def _menu(columns: list[Column]) -> Iterator[Option]:
    for column in columns:
        stem = column.other_name or column.stem
        units, label = [it for it in _UNITS if it in column.kind.units], stem.replace("_", " ")
        if (name := column.shown_name) not in (f"{stem}_{unit}" for unit in units):
            yield Option(name, name.replace("_", " "), name)  # a column of units may say its unit
        for unit in units:
            shown = "inches" if unit == "in" else unit
            yield Option(f"{stem}_{unit}", f"{label}, in {shown}", name)


def _chosen(theirs: SurveyedColumn, menu: list[Option], columns: list[Column]) -> Option | None:
    if not (column := next((it for it in columns if it.shown_name == theirs.read_as), None)):
        return None
    options = [it for it in menu if it.column == theirs.read_as]
    factors: Any = column.kind.units
    for it in options if theirs.unit in factors else ():
        if (unit := unit_named(it.value, column)) and factors[unit] == factors[theirs.unit]:
            return it
    if plain := [it for it in options if it.label == theirs.read_as.replace("_", " ")]:
        return plain[0]
    # No entry of the menu. If one seemed chosen, it could not be chosen.
    return Option("", f"{options[0].label.partition(', in ')[0]}, unit not named", theirs.read_as)


def _words(examples: dict[str, str], columns: list[Column]) -> Iterator[Word]:
    """`examples` has a word of ours for each "column:their word"."""
    kinds = {it.name: it.kind for it in columns}
    for key, example in list(examples.items())[:100]:
        ours, _, theirs = key.partition(":")
        choices = kind.words if isinstance(kind := kinds.get(ours), Choice) else []
        yield Word(ours, theirs, list(dict.fromkeys((*choices, example))))


def _fixable(read: Survey, columns: list[Column], it: Mapped) -> list[str]:
    """The columns that one value can fill. Those that are missing come first."""
    names = [c.shown_name for c in columns if not isinstance(c.kind, Text) or not c.required]
    names += ["units_per_pallet"] * ("quantity" in names and "units_per_pallet" not in names)
    return sorted(names, key=lambda name: name not in (*read.missing, *it.prefixed("default")))


def _others(it: Mapped) -> Iterator[tuple[str, str]]:
    """The settings that have no menu of their own, each with a sentence."""
    for name, value in it.prefixed("default").items():
        yield f"default:{name}", f"Where {name} is missing, it is {value}."
    for kind, what in ("keep", "Only these are kept"), ("drop", "These are left out"):
        for header, lines in it.prefixed(kind).items():
            values = " or ".join(repr(value.strip()) for value in lines.split("\n"))
            yield f"{kind}:{header}", f"{what}: rows in which {header} is {values}."


def _sheets(it: Mapped, options: ReadOptions) -> list[str]:
    with suppress(Refusal):
        return [sheet.name for sheet in Reader(replace(options, sheets={})).sheets(it.file)]
    return []
