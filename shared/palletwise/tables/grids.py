"""The header of a table that is drawn as a grid: a column a position, or a column a period."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from palletwise.tables.dates import looks_like_clock, looks_like_date
from palletwise.tables.sheets import Cell

# In English and German, in full or cut short.
_WEEKDAYS = (
    "mo(?:n|nday|ntag)?",
    "tu(?:e|es|esday)?|di(?:enstag)?",
    "we(?:d|dnesday)?|mi(?:ttwoch)?",
    "th(?:u|ur|urs|ursday)?|do(?:nnerstag)?",
    "fr(?:i|iday|eitag)?",
    "sa(?:t|turday|mstag)?",
    "su(?:n|nday)?|so(?:nntag)?",
)
_WEEKDAY = re.compile(rf"(?:{'|'.join(_WEEKDAYS)})\b[., ]*", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d]*)[\W_]*(\d+)(?:[.,]0+)?(?: *\(\D*\))?")


def labels(cells: Sequence[Cell], taken: Collection[int]) -> dict[int, Cell]:
    """What each column stands for. They are all of one style, so "Total 2026" beside "Day 1" and
    "Day 2" is none of them. Weekdays are numbered from 1 as they come."""
    found = {i: s for i, cell in enumerate(cells) if i not in taken and (s := _styled(cell))}
    if not found:
        return {}
    ((commonest, _),) = Counter(style for style, _ in found.values()).most_common(1)
    # A bare number or a date is never an aside, and had better be refused than left out.
    kept = {i: label for i, (style, label) in found.items() if style in (commonest, "")}
    return {i: n for n, i in enumerate(kept, 1)} if commonest == "(weekday)" else kept


def _styled(cell: Cell) -> tuple[str, Cell] | None:
    if not isinstance(cell, str):
        return None if isinstance(cell, bool) else ("", cell)
    text = cell.strip()
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
        if not looks_like_date(text):
            return "(weekday)", text
    if looks_like_date(text) or looks_like_clock(text):
        return "", text
    numbered = _NUMBERED.fullmatch(text)
    return (numbered[1].casefold()[:1], numbered[2]) if numbered else None
