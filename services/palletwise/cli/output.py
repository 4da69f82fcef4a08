"""Results go to standard output, and everything else to standard error.

Users' text is printed as it is: nothing here reads markup.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from google.protobuf.message import Message


def show(message: Message, as_json: bool, *lines: str) -> None:
    """Prints an answer: for a program, or in these lines for a person."""
    _print(_json(message, indent=2) if as_json else "\n".join(filter(None, lines)))


def show_line(message: Message, as_json: bool, line: str) -> None:
    """Prints one item of a stream that has no end."""
    _print(_json(message, indent=None) if as_json else line)


def _print(text: str) -> None:
    """A letter that the terminal's code page lacks must not cost the answer."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _json(message: Message, indent: int | None) -> str:
    from google.protobuf.json_format import MessageToJson

    return MessageToJson(
        message,
        indent=indent,
        preserving_proto_field_name=True,
        always_print_fields_with_no_presence=True,
    )


def note(text: str) -> None:
    print(text, file=sys.stderr)


def columns(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> str:
    """A table in plain text, with numbers to the right. Without rows it is empty."""
    body = list(rows)
    if not body:
        return ""
    right = [isinstance(cell, int | float | Figure) for cell in body[0]]
    cells = [header, *([f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        indent
        + "  ".join(
            cell.rjust(width) if numeric else cell.ljust(width)
            for cell, width, numeric in zip(row, widths, right, strict=True)
        ).rstrip()
        for row in cells
    )


class Figure(str):
    """A number that is already formatted, and goes to the right of its column."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def progress(title: str) -> Iterator[Callable[[float, str], None]]:
    """A bar on the terminal. Call the result with the share done, and a few words."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    parts = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    text = TextColumn("{task.description}", markup=False)
    with Progress(
        title, *parts, text, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, words: bar.update(task, completed=share, description=words)


def enum_value(enum: Any, word: str | None) -> Any:
    """The value for a flag's word: "best-fit" is RULE_BEST_FIT, and no word is unspecified."""
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    return enum.Value(prefix + word.upper().replace("-", "_")) if word else 0


def enum_word(message: Message, field: str) -> str:
    """An enum field as words: RULE_BEST_FIT is "best fit"."""
    values = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number  # type: ignore[union-attr]
    name: str = values[getattr(message, field)].name
    return name.removeprefix(values[0].name.removesuffix("UNSPECIFIED")).lower().replace("_", " ")
