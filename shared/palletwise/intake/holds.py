"""The ways in which an export marks a pallet as held."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

from palletwise.intake import forms
from palletwise.languages import meaning, squash
from palletwise.runtime.words import counted, some
from palletwise.tables.kinds import FLAG
from palletwise.tables.names import is_term
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table

# SAP's codes, and those of its EWM. Q is stock under inspection.
_CODES = {"blocked": re.compile(r"[SQ]|[QB]\d"), "free": re.compile(r"F\d?")}
# In a free text, these words turn the next one round, and those say that a hold has ended.
_NOT = re.compile(
    "not?|non|off|without|until|nicht|keine?|ohne|bis|niet|geen|zonder|pas|sans|sin|senza|nao|sem"
)
_ENDED = {"ok", "released", "lifted", "passed", "freigegeben", "aufgehoben", "bestanden"}
_ZERO = re.compile(r"0+(?:[.,]0+)?")  # a column of marks may hold the blocked quantity


def hold_what_is_blocked(reader: Reader, table: Table) -> None:
    """By a reason for a hold, or by the stock's category."""
    given = enumerate(zip(table["hold_reason"], table["held"], strict=True))
    if rows := [i for i, (why, held) in given if why and held is None and not _says_no(why)]:
        _hold(table, rows)
        reader.note(table, f"A reason for a hold puts {counted(len(rows), 'pallet')} on hold.")
    categories = table.values.pop("stock_category", ())
    kinds = {name: _kind_of_stock(name) for name in set(categories) if name}
    _note_taken_as_free(reader, table, "stock_category", [it for it in kinds if not kinds[it]])
    if rows := [i for i, name in enumerate(categories) if kinds.get(name) == "blocked"]:
        _hold(table, rows)
        sentence = "Blocked stock and stock under inspection is put on hold"
        names = sorted(name for name, kind in kinds.items() if kind == "blocked")
        fact = f"{sentence}: {counted(len(rows), 'pallet')}, marked {some(names)}."
        reader.note(table, fact, _how_to_free(reader, "stock_category", filter(_is_guessed, names)))


def hold_what_is_marked(reader: Reader, table: Table) -> None:
    """Under a header such as "Blocked", any mark counts, as it may be a reason or a code."""
    for name in (column.name for column in forms.HOLD_MARKS):
        marks = {it for it in set(table[name]) if not _is_free(it)}
        advice = f"If that is wrong, give {reader.options.setting('column', f'{name}=-')}."
        _hold_marked(reader, table, name, marks, advice)
        table.values.pop(name, None)
    marks = set(filter(_says_held, set(table["status"])))
    advice = _how_to_free(reader, "status", filter(_is_guessed, marks))
    _hold_marked(reader, table, "status", marks, advice)


def note_unknown_status(reader: Reader, table: Table) -> None:
    statuses = set(table.values.pop("status", ()))
    unknown = [it for it in statuses if not (_is_free(it) or _says_held(it))]
    _note_taken_as_free(reader, table, "status", unknown)


def note_no_holds(reader: Reader, table: Table) -> None:
    if any(table.values.pop("held", ())):
        reader.note(table, "Held stock counts as free, as replays and studies have no holds.")
    categories = set(table.values.pop("stock_category", ())) - {None}
    if kinds := [name for name in categories if _kind_of_stock(name) != "free"]:
        fact = f"{_stock_with(table, 'stock_category', kinds)} counts as free"
        reader.note(table, f"{fact}, as replays and studies have no holds.")


def _hold(table: Table, rows: Sequence[int]) -> None:
    held = table.to_fill("held")
    for i in rows:
        held[i] = True


def _hold_marked(
    reader: Reader, table: Table, column: str, marks: set[str], advice: str = ""
) -> None:
    if rows := [i for i, it in enumerate(table[column]) if it in marks]:
        _hold(table, rows)
        stock = _stock_with(table, column, marks)
        reader.note(table, f"{stock} is put on hold: {counted(len(rows), 'row')}.", advice)


def _note_taken_as_free(reader: Reader, table: Table, column: str, words: Collection[str]) -> None:
    if words:
        remedy = reader.options.setting("value", f"{column}:{min(words)}=blocked")
        sentence = f"{_stock_with(table, column, words)} is taken as free, so it may be shipped."
        reader.note(table, sentence, f"To put it on hold, give {remedy}.")


def _how_to_free(reader: Reader, column: str, words: Iterable[str]) -> str:
    word = min(words, default="")
    remedy = reader.options.setting("value", f"{column}:{word}=available")
    return f"If that is wrong, give {remedy}." * bool(word)


def _is_guessed(text: str) -> bool:
    return _has_a_word_for_blocked(text) and not meaning("stock", text)


def _stock_with(table: Table, column: str, words: Collection[str]) -> str:
    return f"Stock with {some(sorted(words))} in column {table.headers.get(column, column)!r}"


def _kind_of_stock(category: str) -> str | None:
    coded = (kind for kind, codes in _CODES.items() if codes.fullmatch(category))
    found = next(coded, None) or meaning("stock", category)
    return found or ("blocked" if _has_a_word_for_blocked(category) else None)


def _has_a_word_for_blocked(text: str) -> bool:
    """As in "gesperrt QS" or "Hold - do not ship", but not in "QS frei" or "off hold"."""
    words = ["", *map(squash, re.findall(r"[^\W\d_]+", text))]
    said = [word for before, word in pairwise(words) if not _NOT.fullmatch(before)]
    meanings = {meaning("stock", word) for word in said}
    return "blocked" in meanings and "free" not in meanings and _ENDED.isdisjoint(said)


def _says_no(cell: str) -> bool:
    word = cell.casefold()
    return word in (*FLAG.blanks, "none") or meaning("flag", word) == "no"


def _is_free(mark: str | None) -> bool:
    word = (mark or "").casefold()
    if _says_no(word) or word in ("ok", "released") or _ZERO.fullmatch(word):
        return True
    return meaning("stock", word) == "free"


def _says_held(status: str | None) -> bool:
    word, terms = status or "", ("held", *(column.terms for column in forms.HOLD_MARKS))
    blocked = meaning("stock", word) == "blocked" or _has_a_word_for_blocked(word)
    return blocked or any(is_term(word, term) for term in terms)
