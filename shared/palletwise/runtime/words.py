"""Counts and enum values as words, for services and their clients alike."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from google.protobuf.message import Message

OPEN = "open"  # in a table, as the height of a slot with nothing above it
NO_LINK = (
    "No VDA 5050 link steers this site, so its vehicles get no orders. Check that "
    "`palletwise vda5050` runs, and that it reaches its broker."
)
# Of those that a caller sends with a study.
MAX_WARNINGS, MAX_WARNING_LENGTH = 100, 1_000


def counted(number: int, noun: str) -> str:
    plural = f"{noun}es" if noun.endswith("s") else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def counted_are(number: int, noun: str) -> str:
    """As in "1 task is" and "2 tasks are"."""
    return f"{counted(number, noun)} {'is' if number == 1 else 'are'}"


def some(items: Collection[Any], most: int = 5, word: Callable[[Any], str] = repr) -> str:
    """The first few of a list."""
    return ", ".join(map(word, islice(items, most))) + " and more" * (len(items) > most)


def listed_with_and(words: Sequence[str]) -> str:
    """As in "floor, SKUs and stock"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def enum_value(enum: Any, word: str | None) -> Any:
    """The value for a word: "best-fit" is RULE_BEST_FIT, and no word is unspecified."""
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    return enum.Value(prefix + word.upper().replace("-", "_")) if word else 0


def enum_words(enum: Any) -> dict[str, int]:
    """The values of an enum's descriptor, by the words that a person gives, such as "best-fit"."""
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    return {
        it.name.removeprefix(prefix).lower().replace("_", "-"): it.number for it in enum.values[1:]
    }


def enum_word(message: Message, field: str) -> str:
    """An enum field as words: RULE_BEST_FIT is "best fit"."""
    values = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number  # type: ignore[union-attr]
    name: str = values[getattr(message, field)].name
    return name.removeprefix(values[0].name.removesuffix("UNSPECIFIED")).lower().replace("_", " ")


def unfilled(moves: int) -> list[str]:
    """The warning about a history's moves out that had nothing to take, if there were any."""
    text = (
        f"{counted(moves, 'retrieval')} found no pallet. The opening stock may be incomplete, "
        "and then the racks are fuller than they seem here."
    )
    return [text] if moves else []


def replay_warnings(unfilled_moves: int, buried_moves: int) -> list[str]:
    """About the moves out of a replay in racks."""
    text = (
        f"{counted(buried_moves, 'retrieval')} took a pallet from behind another. The one in front "
        "had to be moved, and the other figures do not count that move."
    )
    return unfilled(unfilled_moves) + [text] * bool(buried_moves)


def at_most_some(warnings: Iterable[str], most: int) -> list[str]:
    """Each once. The last says how many are left out."""
    found = list(dict.fromkeys(warnings))
    more = [f"{counted_are(len(found) - most, 'more warning')} not shown."] * (len(found) > most)
    return found[:most] + more
