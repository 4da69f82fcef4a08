"""A file as rows of cells, whatever its format and encoding."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from palletwise.tables.options import bad_file

MAX_BYTES = 200 << 20
MAX_WORKBOOK_BYTES = 500 << 20  # unpacked: XML takes several times the room of CSV
ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")

Cell = str | float | int | bool | date | datetime | time | timedelta
Rows = Iterator[Sequence[Cell]]

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949"]


class Sheet(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text with one delimiter."""

    name: str
    delimiter: str
    rows: Callable[[], Rows]


def open_sheets(path: Path, encoding: str | None, note: Callable[[str], None]) -> list[Sheet]:
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(path, data)
    encoding = encoding or _detect(path, data, note)
    try:
        head = data.decode(encoding)[:20].lstrip("\ufeff")
    except LookupError:
        raise bad_file(f"--encoding: {encoding!r} is not an encoding") from None
    except UnicodeError as error:
        raise bad_file(f"{path}: is not {encoding} text ({error}); try --encoding") from None
    declared = re.match(r'"?sep=(.)"?[\r\n]', head, re.IGNORECASE)
    delimiters = declared[1] if declared else ",;\t|"
    return [Sheet("", mark, partial(_text_rows, data, encoding, mark)) for mark in delimiters]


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
    except UnicodeDecodeError:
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


def _text_rows(data: bytes, encoding: str, delimiter: str) -> Rows:
    text = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    # Strict, or a quote that is never closed would swallow the rows after it without a word.
    lines = (line.strip("\ufeff\x1a") for line in text)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    def rows(name: str) -> Rows:
        try:
            sheet = book.get_sheet_by_name(name)
        except CalamineError as error:
            raise bad_file(f"{path}: sheet {name!r} cannot be read: {error}") from None
        return sheet.iter_rows() if sheet.height else iter(())

    try:
        if data.startswith(b"PK"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unpacked > MAX_WORKBOOK_BYTES:
                limit = MAX_WORKBOOK_BYTES >> 20
                raise bad_file(f"{path}: unpacks to more than the limit of {limit} MiB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise bad_file(f"{path}: is not a workbook that can be read: {error}") from None
    return [Sheet(name, "", partial(rows, name)) for name in book.sheet_names]
