"""The files that a command reads and writes, and the flags about them."""

from __future__ import annotations

import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from palletwise.cli.options import OUTPUT, option
from palletwise.cli.output import note
from palletwise.reports.parts import Document, Export
from palletwise.runtime.errors import invalid

if TYPE_CHECKING:
    from palletwise.reports.pages.page import Page
    from palletwise.tables.options import ReadOptions
    from palletwise.tables.reader import Reader


def _about_files(text: str, **more: Any) -> Any:
    return option(text, group="Reading files", **more)


@dataclass
class Files:
    column: Annotated[
        list[str] | None,
        _about_files(
            "Say which column of your file to use, as in height_cm=Size. "
            "With height_cm=- that column is not read.",
            metavar="COLUMN=HEADER",
        ),
    ] = None
    value: Annotated[
        list[str] | None,
        _about_files(
            "Say what a word in your file means, as in direction:Z01=in.",
            metavar="COLUMN:WORD=VALUE",
        ),
    ] = None
    default: Annotated[
        list[str] | None,
        _about_files(
            "The value to use for a missing column or a blank cell, as in height_mm=1500.",
            metavar="COLUMN=VALUE",
        ),
    ] = None
    where: Annotated[
        list[str] | None,
        _about_files(
            "Read only the rows with this value, as in Plant=1000. "
            "With != these rows are left out.",
            metavar="HEADER=VALUE",
        ),
    ] = None
    sheet: Annotated[
        list[str] | None,
        _about_files(
            "The sheet of a workbook. Default: the one with the right columns.",
            metavar="[TABLE=]SHEET",
        ),
    ] = None
    encoding: Annotated[
        str | None,
        _about_files(
            "The encoding of a text file, such as cp1250. Default: detected.", metavar="NAME"
        ),
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None,
        _about_files("The decimal mark. Default: detected."),
    ] = None
    dates: Annotated[
        Literal["day-first", "month-first"] | None,
        _about_files("How to read 03/04/2099. Default: detected."),
    ] = None

    @contextmanager
    def reader(self, time_zone: str = "UTC", warns: bool = False) -> Iterator[Reader]:
        """Its notes are printed at the end, also before a refusal, which they may explain.

        If the answer `warns` of them too, a screen gets only those here that name a flag.
        """
        from palletwise.tables.reader import Reader

        with Reader(self.options(time_zone)) as reader:
            brief = False
            try:
                yield reader
                brief = warns and sys.stdout.isatty() and sys.stderr.isatty()
            finally:
                for found in reader.notes:
                    if found.advice or not brief:
                        note(str(found))

    def options(self, time_zone: str) -> ReadOptions:
        from palletwise.runtime import checks
        from palletwise.tables.options import Condition, ReadOptions

        checks.time_zone(time_zone or "UTC", "--time-zone")
        values: dict[str, dict[str, str]] = {}
        for ours, theirs, word in _parts(
            "value", self.value, "([^:]+):(.*)=(.*)", "COLUMN:WORD=VALUE"
        ):
            values.setdefault(ours, {})[theirs] = word
        conditions = _parts("where", self.where, "(.+?)(!?)=(.*)", "HEADER=VALUE")
        return ReadOptions(
            columns=dict(_parts("column", self.column, "(.*?)=(.+)", "COLUMN=HEADER")),
            sheets=dict(choice.rpartition("=")[::2] for choice in self.sheet or ()),
            encoding=self.encoding,
            decimal=self.decimal,
            dates=self.dates,
            time_zone=time_zone or "UTC",
            time_zone_is_default=not time_zone,
            values=values,
            defaults=dict(_parts("default", self.default, r"(.+?)=\s*(\S.*)", "COLUMN=VALUE")),
            where=[Condition(header, value, not negated) for header, negated, value in conditions],
            setting=as_flag,
        )


@dataclass
class GoodsFiles(Files):
    """For a command that reads SKUs."""

    skus: Annotated[
        Path | None,
        _about_files("The article master, with each SKU's height and units_per_pallet."),
    ] = None

    def options(self, time_zone: str) -> ReadOptions:
        tables = {"skus": self.skus} if self.skus else {}
        return replace(super().options(time_zone), tables=tables)


def _about_lif(text: str) -> Any:
    return option(text, group="Reading a LIF file", metavar="ID")


@dataclass
class FloorFiles(GoodsFiles):
    """For a command that reads a floor."""

    lif_layout: Annotated[
        str | None, _about_lif("The layout to read, if the file has several.")
    ] = None
    lif_vehicle_type: Annotated[
        str | None,
        _about_lif(
            "Read the roads of this vehicle type. Default: the roads that all types may use."
        ),
    ] = None

    def options(self, time_zone: str) -> ReadOptions:
        choices = {"lif-layout": self.lif_layout, "lif-vehicle-type": self.lif_vehicle_type}
        given = {setting: value for setting, value in choices.items() if value}
        return replace(super().options(time_zone), choices=given)


def _parts(flag: str, given: list[str] | None, pattern: str, form: str) -> list[Any]:
    found = []
    for text in given or ():
        if not (match := re.fullmatch(pattern, text)):
            raise invalid(f"--{flag}", f"{text!r} is not of the form {form}")
        found.append(tuple(map(str.strip, match.groups())))
    return found


def as_flag(name: str, value: str = "") -> str:
    return f"--{name} {shlex.quote(value)}" if value else f"--{name}"


def beside(study: Path, name: str) -> Path:
    """A file or folder that a study names."""
    path = study.parent / name
    return path.resolve() if path.name in ("", "..") else path


def write(path: Path, table: Export) -> None:
    from palletwise.tables.writer import write_table

    write_table(path, *table)


def write_folder(folder: Path, tables: Iterable[tuple[str, Export | Document]]) -> None:
    """All of them appear, or none."""
    from palletwise.tables.writer import new_folder

    with new_folder(folder) as draft:
        for name, table in tables:
            if isinstance(table, Document):
                (draft / name).write_text(table.text, encoding="utf-8")
            else:
                write(draft / f"{name}.csv", table)


def write_page(path: Path, page: Page, quiet: bool = False) -> None:
    """The file appears whole or not at all, and standard error says where."""
    from palletwise.tables.writer import replacing

    with replacing(path) as draft:
        draft.write_text(page.html(), encoding="utf-8", errors="replace")
    if not quiet:
        note(f"Report: {path}")


def write_bytes(path: Path, content: bytes) -> None:
    """The file appears whole or not at all."""
    from palletwise.tables.writer import replacing

    with replacing(path) as draft:
        draft.write_bytes(content)


def refuse_overwriting(
    outputs: Iterable[tuple[str, Path | None]], inputs: Iterable[object]
) -> None:
    """`outputs` are flags with their files. Of the `inputs`, only the paths count."""
    taken = [(it, "is one of the inputs") for it in inputs if isinstance(it, Path)]
    for flag, path in outputs:
        if path is None:
            continue
        for other, why in taken:
            if _is_same(path, other):
                raise invalid(flag, f"{path} {why}; choose another name")
        taken.append((path, f"is already written by {flag}"))


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:  # one of them does not exist yet
        return os.path.realpath(one) == os.path.realpath(other)


def _page_path(path: Path | None) -> Path | None:
    # The ending also keeps a slip of the hand from overwriting one of the inputs.
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter(f"{path} must end in .html")
    return path and _writable(path)


def _sheet_paths(paths: list[Path] | None) -> list[Path]:
    for path in paths or ():
        if path.suffix.lower() not in (".html", ".htm", ".xlsx"):
            raise typer.BadParameter(f"{path} must end in .html or .xlsx")
    return [_writable(path) for path in paths or ()]


def _writable(path: Path) -> Path:
    """Refuses a bad path before the work starts."""
    try:
        if path.is_dir():
            raise typer.BadParameter(f"{path} is a folder")
        nearest = next(folder for folder in path.absolute().parents if folder.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise typer.BadParameter(f"{path} cannot be written: {error.strerror}") from None
    return path


def written(text: str, *names: str, **more: Any) -> Any:
    """An option that names something to write."""
    return option(text, *names, group=OUTPUT, **more)


Out = Annotated[Path | None, written("Write the result as a table, to a .csv or .xlsx file.")]
Report = Annotated[
    Path | None,
    written("Also write a report, as one HTML file.", metavar="FILE.html", callback=_page_path),
]
Sheets = Annotated[
    list[Path] | None,
    written(
        "Also write a pick sheet for each load: .html to print, or .xlsx.", callback=_sheet_paths
    ),
]
TimeZone = Annotated[
    str, _about_files("The time zone of times that are written without one, such as Europe/Berlin.")
]
StudyTimeZone = Annotated[
    str,
    _about_files(
        "The time zone of times that are written without one. "
        "Default: the study's calendar.time_zone, or else UTC."
    ),
]
