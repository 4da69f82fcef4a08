"""A reader's notes as the warnings of a result."""

from collections.abc import Sequence

from palletwise.runtime.words import MAX_WARNING_LENGTH, MAX_WARNINGS
from palletwise.tables.sources import Note


def as_warnings(notes: Sequence[Note]) -> list[str]:
    """They name files without their folders, and keep to the limits of a study's."""
    routine_last = sorted(notes, key=lambda note: bool(note.dropped or note.about_columns))
    lines = dict.fromkeys(_printable(f"{note.name}: {note.sentence}") for note in routine_last)
    found = [line[:MAX_WARNING_LENGTH] for line in lines]
    if len(found) > MAX_WARNINGS:
        left_out = len(found) - MAX_WARNINGS + 1
        found[MAX_WARNINGS - 1 :] = [f"There are {left_out:,} more notes on the files."]
    return found


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
