"""The further ways in which a shuttle's stock and arrivals mark a pallet as held."""

import re

from palletwise.intake import forms
from palletwise.languages import meaning
from palletwise.runtime.words import counted, some
from palletwise.tables.kinds import FLAG
from palletwise.tables.names import is_term
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table

_ZERO = re.compile(r"0+(?:[.,]0+)?")  # such a column may hold the blocked quantity


def hold_what_is_marked(reader: Reader, table: Table) -> None:
    """Under a header such as "Blocked", any mark counts, as it may be a reason or a code."""
    for name in (column.name for column in forms.HOLD_MARKS):
        marks = {it for it in set(table[name]) if not _is_free(it)}
        advice = f"If that is wrong, give {reader.options.setting('column', f'{name}=-')}."
        _hold(reader, table, name, marks, advice)
        table.values.pop(name, None)
    _hold(reader, table, "status", set(filter(_says_held, set(table["status"]))))


def note_unknown_status(reader: Reader, table: Table) -> None:
    statuses = set(table.values.pop("status", ()))
    if unknown := sorted(it for it in statuses if not (_is_free(it) or _says_held(it))):
        header = table.headers.get("status", "status")
        remedy = reader.options.setting("value", f"status:{unknown[0]}=blocked")
        reader.note(
            table,
            f"Stock with {some(unknown)} in column {header!r} is taken as free.",
            f"To put it on hold, give {remedy}.",
        )


def _hold(reader: Reader, table: Table, name: str, marks: set[str], advice: str = "") -> None:
    if rows := [i for i, it in enumerate(table[name]) if it in marks]:
        held = table.to_fill("held")
        for i in rows:
            held[i] = True
        where = f"{some(sorted(marks))} in column {table.headers.get(name, name)!r}"
        sentence = f"Stock with {where} is put on hold: {counted(len(rows), 'row')}."
        reader.note(table, sentence, advice)


def _is_free(mark: str | None) -> bool:
    word = (mark or "").casefold()
    if word in (*FLAG.blanks, "none", "ok", "released") or _ZERO.fullmatch(word):
        return True
    return meaning("flag", word) == "no" or meaning("stock", word) == "free"


def _says_held(status: str | None) -> bool:
    word, terms = status or "", ("held", *(column.terms for column in forms.HOLD_MARKS))
    return meaning("stock", word) == "blocked" or any(is_term(word, term) for term in terms)
