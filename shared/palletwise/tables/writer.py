"""Writes a table: CSV for programs, or xlsx for people, by the file's ending."""

import csv
import gzip
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from palletwise.tables.options import bad_file

XLSX_ROWS = 1_048_576
_FORMULA = re.compile(r"'*[-=+@]")

Rows = Iterable[Sequence[object]]


def write_table(path: Path, header: Sequence[str], rows: Rows) -> None:
    """None is a blank. The file appears whole or not at all."""
    ending = path.suffix.lower()
    if ending in (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".html", ".pdf"):
        raise bad_file(f"{path}: a table is written as .csv or .xlsx, not as {ending}")
    with replacing(path) as draft:
        if ending == ".xlsx":
            _write_xlsx(draft, header, rows)
            return
        opener = gzip.open if ending == ".gz" else open
        with opener(draft, "wt", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t" if ending == ".tsv" else ",")
            writer.writerow(map(_inert, header))
            writer.writerows([_inert(cell) for cell in row] for row in rows)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place if the block succeeds."""
    try:
        if path.exists() and not path.is_file():
            raise bad_file(f"{path}: is a folder or a device; name a file")
        draft = path.with_name(f".{uuid.uuid4().hex}.draft")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise bad_file(f"{path}: cannot be written: {error.strerror}") from None


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """A draft of a folder that is missing or empty. Its files appear if the block succeeds."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise bad_file(f"{folder}: is not empty; choose another folder")
        with tempfile.TemporaryDirectory(dir=folder, prefix=".draft") as draft:
            yield Path(draft)
            for file in Path(draft).iterdir():
                file.replace(folder / file.name)
    except OSError as error:
        raise bad_file(f"{folder}: cannot be written: {error.strerror}") from None


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run gets an apostrophe, which our reader takes off again."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _write_xlsx(path: Path, header: Sequence[str], rows: Rows) -> None:
    from xlsxwriter import Workbook

    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(path, options) as book:
        sheet = book.add_worksheet()
        sheet.set_column(0, len(header) - 1, 20)
        sheet.freeze_panes(1, 0)
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for position, name in enumerate(header):
            sheet.write_string(0, position, name, bold)
        for number, row in enumerate(rows, 1):
            if number == XLSX_ROWS:
                raise bad_file(f"a sheet holds only {XLSX_ROWS:,} rows; write CSV instead")
            for position, cell in enumerate(row):
                # `write` would take {=...} for a formula. The format keeps 007 through an edit.
                if isinstance(cell, str):
                    sheet.write_string(number, position, cell, text)
                else:
                    sheet.write(number, position, cell)
