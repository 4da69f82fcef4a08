"""An upload with what a person has chosen in the menus beside it, as options for the reader."""

import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import IO, Any, Literal, Self

from palletwise.intake.notes import as_warnings
from palletwise.intake.survey import KINDS
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid
from palletwise.tables.options import Condition, ReadOptions
from palletwise.tables.sheets import ENDINGS
from palletwise.tables.sources import Note
from palletwise.web.console.fields import Fields
from palletwise.web.console.shelf import Shelf, Upload
from palletwise.web.json_messages import parsed

MOST_FAULTS = 5_000
LIF = "lif"  # in place of a table's name
MENUS = {
    "encoding": ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1254", "cp850", "gb18030"),
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first"),
}
_CHOICES = "lif-layout", "lif-vehicle-type"


@dataclass(frozen=True)
class Mapped:
    """`settings` is flat, as a form is: "column:height_cm" names the header for that column.

    Others are "default:OURS", "word:OURS:THEIRS", "keep:HEADER" and "drop:HEADER" with a value a
    line, "sheet", and those of `MENUS`.
    """

    file: Upload
    table: str  # a key of `survey.KINDS`, or empty if that is still to be found out
    settings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, fields: Fields, name: str, table: str, shelf: Shelf) -> Self | None:
        """A page sends an upload as JSON in one field: its settings, "upload" and "name"."""
        if not fields[name]:
            return None
        settings = Fields(parsed(fields[name].encode())).all
        for setting, values in MENUS.items():
            if settings.get(setting, values[0]) not in values:
                raise invalid(setting, f"must be one of {', '.join(values)}")
        return cls(shelf.get(settings.pop("upload", "")), table, settings)

    @property
    def form_name(self) -> str:
        return KINDS[self.table].form.name if self.table in KINDS else self.table

    def prefixed(self, kind: str) -> dict[str, str]:
        pairs = self.settings.items()
        return {k.removeprefix(f"{kind}:"): v for k, v in pairs if k.startswith(f"{kind}:") and v}

    def in_a_folder(self) -> Self:
        """Under the name by which a folder's tables are found."""
        name = self.file.name.lower().removesuffix(".gz")
        ending = next((it for it in ENDINGS if name.endswith(it)), ".csv")
        name = "floor.lif.json" if self.table == LIF else self.form_name + ending
        return replace(self, file=replace(self.file, name=name))

    def options(self, time_zone: str) -> ReadOptions:
        values: dict[str, dict[str, str]] = {}
        for key, word in self.prefixed("word").items():
            ours, _, theirs = key.partition(":")
            values.setdefault(ours, {})[theirs] = word
        where = [
            Condition(header, value.strip(), kind == "keep")
            for kind in ("keep", "drop")
            for header, lines in self.prefixed(kind).items()
            for value in lines.split("\n")
        ]
        menus: dict[str, Any] = {name: self.settings.get(name) for name in MENUS}
        return ReadOptions(
            columns=self.prefixed("column"),
            sheets={"": sheet} if (sheet := self.settings.get("sheet")) else {},
            time_zone=time_zone,
            values=values,
            defaults=self.prefixed("default"),
            where=where,
            choices={name: it for name in _CHOICES if (it := self.settings.get(name))},
            most_faults=MOST_FAULTS,
            setting=in_the_menus,
            **menus,
        )


@dataclass(frozen=True)
class Together:
    """A `Folder` of uploads."""

    files: tuple[Upload, ...]
    name: str = "The upload"

    def iterdir(self) -> Iterable[Upload]:
        return self.files

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Written:
    """A file that was made here, as a `Source`."""

    name: str
    text: str

    def open(self, mode: Literal["rb"], /) -> IO[bytes]:
        return io.BytesIO(self.text.encode())

    def __str__(self) -> str:
        return self.name


def options_for(uploads: Iterable[Mapped | None], time_zone: str = "") -> ReadOptions:
    """Each file is read by its own settings. An article master among them serves the others."""
    is_default = not time_zone
    checks.time_zone(time_zone := time_zone or "UTC", "time_zone")
    own = {it.file: (it, it.options(time_zone)) for it in uploads if it}
    # Some settings are asked for again after reading, when tables are put together.
    return ReadOptions(
        columns={f"{m.form_name}.{k}": v for m, it in own.values() for k, v in it.columns.items()},
        defaults={
            f"{m.form_name}.{k}": v for m, it in own.values() for k, v in it.defaults.items()
        },
        values={k: v for _, it in own.values() for k, v in it.values.items()},
        choices={k: v for _, it in own.values() for k, v in it.choices.items()},
        tables={m.table: file for file, (m, _) in own.items() if m.table == "skus"},
        by_file={file: it for file, (_, it) in own.items()},
        time_zone=time_zone,
        time_zone_is_default=is_default,
        most_faults=MOST_FAULTS,
        setting=in_the_menus,
    )


def by_their_names(notes: Iterable[Note]) -> list[str]:
    """As warnings that call an upload what its sender does, also if it is `in_a_folder`."""
    return as_warnings([it._replace(name=it.source) for it in notes])


def in_the_menus(name: str, value: str = "") -> str:
    """How the reader's advice names a setting here. It mostly follows the word "give"."""
    ours, _, theirs = value.partition("=")
    if name == "column":
        if theirs in ("", "ITS HEADER"):
            return f"the column{f' for {ours}' * bool(ours)} in the menus"
        return "“Ignored” in its menu" if theirs == "-" else f"{ours} in the menu of {theirs!r}"
    return {
        "default": f"a fixed value for {ours.rpartition('.')[2]} under More settings",
        "value": f"{ours.partition(':')[2]!r} the meaning {theirs!r}, under “Words in your file”",
        "where": "a filter under More settings",
        "skus": "the upload “Article master”",
        "decimal": "the decimal mark under More settings",
        "dates": "the order of dates under More settings",
        "start": "start",
        "previous": "previous",
        "done": "the steps made",
        "keep": "the steps kept",
        "time-zone": "the time zone",
    }.get(name, f"the {name.replace('lif-', '').replace('-', ' ')} under More settings")
