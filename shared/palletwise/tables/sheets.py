"""A file as rows of cells, whatever its format and encoding."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from palletwise.tables import workbook
from palletwise.tables.options import bad_file

MAX_BYTES = 200 << 20
MAX_ROWS = 5_000_000
MAX_LINE = 100_000
ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

Cell = str | float | int | bool | date | datetime | time | timedelta
Rows = Iterator[Sequence[Cell]]

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MARKUP = re.compile(r"\s*(?:<\?xml|<!doctype|<html|<table|mime-version:)", re.IGNORECASE)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949"]


class Sheet(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text with one delimiter."""

    name: str
    delimiter: str
    rows: Callable[[], Rows]


def open_sheets(
    path: Path, encoding: str | None, note: Callable[[str], None], sheet: str = ""
) -> list[Sheet]:
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        try:
            sheets = workbook.unpack(data, sheet)
        except workbook.Unreadable as error:
            raise bad_file(f"{path}: {error}") from None
        return [Sheet(name, "", partial(workbook.rows, rows)) for name, rows in sheets.items()]
    if data.startswith((b"%PDF", b"\x89PNG", b"\xff\xd8\xff")):
        raise bad_file(f"{path}: is a PDF or a picture; export the table as CSV or xlsx")
    encoding = encoding or _detect(path, data, note)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise bad_file(f"--encoding: {encoding!r} is not an encoding") from None
    except UnicodeError as error:
        raise bad_file(f"{path}: is not {encoding} text ({error}); try --encoding") from None
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise bad_file(f"{path}: has more than the limit of {MAX_ROWS:,} rows")
    head = text[:100].lstrip("\ufeff")
    if _MARKUP.match(head):  # SAP and many web applications save these under the name of .xls
        raise bad_file(f"{path}: is a web page or XML; open it in Excel and save it as xlsx")
    declared = re.match(r'"?sep=(.)"?[\r\n]', head, re.IGNORECASE)
    marks = declared[1] if declared and declared[1] not in '" \r' else ",;\t|"
    return [Sheet("", mark, partial(_text_rows, path, data, encoding, mark)) for mark in marks]


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip, and refused before it can fill the memory."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise bad_file(f"{path}: cannot be read: {cause}") from None
    if len(data) > MAX_BYTES:
        raise bad_file(f"{path}: is larger than the limit of {MAX_BYTES >> 20} MiB")
    return data


def marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _detect(path: Path, data: bytes, note: Callable[[str], None]) -> str:
    if encoding := marked_encoding(data):
        return encoding
    start = data[:2_000]
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        text = data[: 1 << 20].decode(errors="replace")
        stray = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) - stray > 2 * stray:
            line = len(data[: error.start + 1].splitlines())
            raise bad_file(
                f"{path}, row {line}: has a letter that is not UTF-8, unlike the rest of the file; "
                "type it again, or give --encoding"
            ) from None
        encoding = _code_page(data)
        note(f"{path}: not UTF-8, so read as {encoding}; if letters look wrong, give --encoding")
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Western European, unless the words make no sense in it: a few codes are too little for a
    statistical guess, which would pick a rarer page by chance."""
    words = b" ".join(dict.fromkeys(re.findall(rb"[\w\x80-\xff]*[\x80-\xff]\w*", data[: 1 << 20])))
    # Other alphabets make whole words of high bytes; Central European text shows as symbols.
    foreign = rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbf][a-z]"
    if re.search(foreign, words):
        from charset_normalizer import from_bytes

        if guess := from_bytes(words[:20_000], cp_isolation=_CODE_PAGES).best():
            return guess.encoding
    return "cp1252"


def _text_rows(path: Path, data: bytes, encoding: str, delimiter: str) -> Rows:
    def lines() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(data), encoding, newline=""):
            if len(line) > MAX_LINE:
                raise bad_file(f"{path}: has a line of over {MAX_LINE:,} characters, the limit")
            yield line.strip("\ufeff\x1a")

    # Strict, or a quote that is never closed would swallow the rows after it without a word.
    return csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
