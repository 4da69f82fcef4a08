"""Results go to standard output, and everything else to standard error.

Users' text is printed as it is: nothing here reads markup.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby, takewhile
from textwrap import fill, indent
from threading import Timer
from time import monotonic

from google.protobuf.message import Message

from palletwise.reports.parts import Figure, Listing, Part, Section
from palletwise.tables.sources import Note

WIDTH = 100
SILENCE_S = 10  # between two lines about progress


def show(
    message: Message, as_json: bool, *parts: Part, notes: Sequence[Note] | None = None
) -> None:
    """Prints an answer: for a program, or in these parts for a person.

    If it has warnings, they follow its first sentences. A program also gets the `notes` on the
    files among its warnings. A person has seen those already.
    """
    if as_json and notes is not None:
        from palletwise.intake.notes import as_warnings

        warnings = [*as_warnings(notes), *getattr(message, "warnings", ())]
        answer = json.loads(_json(message, indent=None)) | {"warnings": warnings}
        _print(json.dumps(answer, indent=2))
        return
    if as_json:
        _print(_json(message, indent=2))
        return
    lead = len(list(takewhile(lambda part: isinstance(part, str), parts)))
    warnings = [f"Warning: {warning}" for warning in getattr(message, "warnings", ())]
    show_parts(*parts[:lead], *warnings, *parts[lead:])


def show_parts(*parts: Part) -> None:
    blocks: list[str] = []
    for kind, run in groupby(parts, type):
        texts = [text for part in run if (text := _text(part))]
        blocks += ["\n".join(texts)] if kind is str else texts
    _print("\n\n".join(filter(None, blocks)))


def show_line(message: Message, as_json: bool, line: str) -> None:
    """Prints one item of a stream that has no end."""
    _print(_json(message, indent=None) if as_json else line)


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


@contextmanager
def progress(title: str) -> Iterator[Callable[[float, str], None]]:
    """A bar on the terminal, or else lines. Call the result with the share done, and some words."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _now_and_then(title)
        return
    parts = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    text = TextColumn("{task.description}", markup=False)
    with Progress(title, *parts, text, console=console, transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, words: bar.update(task, completed=share, description=words)


@contextmanager
def if_slow(text: str) -> Iterator[None]:
    """Explains a wait that has no progress to show."""
    timer = Timer(SILENCE_S, note, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _now_and_then(title: str) -> Callable[[float, str], None]:
    start = said = monotonic()

    def advance(share: float, words: str) -> None:
        nonlocal said
        if (now := monotonic()) - said >= SILENCE_S:
            said = now
            note(f"{title}: {share:.0%} after {now - start:,.0f} s" + f" ({words})" * bool(words))

    return advance


def _text(part: Part) -> str:
    if isinstance(part, Section):
        lines = (indent(fill(line, WIDTH, break_on_hyphens=False), "  ") for line in part.lines)
        return "\n".join((part.title, *lines))
    if isinstance(part, Listing):
        table, rest = columns(part.header, part.rows[: part.limit]), len(part.rows) - part.limit
        more = f"... and {rest:,} more. {part.caption or '--json lists them.'}" if rest > 0 else ""
        return "\n".join(filter(None, (part.title, table or part.empty, more)))
    return part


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
