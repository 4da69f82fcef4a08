"""Unpacks a workbook in a process of its own.

calamine holds a sheet as one rectangle, so a tiny file with a cell in the far corner asks for
gigabytes, and a failed allocation ends the process. Here it ends only this one.
"""

import gc
import io
import pickle
import subprocess
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

MAX_UNPACKED_BYTES = 500 << 20  # XML takes several times the room of CSV
MAX_CELLS = 25_000_000
_MAX_MEMORY_BYTES = 2 << 30
_MAX_CPU_S = 120
_REFUSED = 3
_SHEETS = "xl/worksheets/"
_ERROR = b' t="e"'  # the type of a cell such as #N/A
_PIECE_BYTES = 1 << 18
_TOO_MANY = (
    f"spans more than the limit of {MAX_CELLS:,} cells; is there a filled cell far from the table?"
)

Batches = list[bytes]  # of pickled rows, which take a fraction of the room of the rows themselves


class Unreadable(Exception):
    pass


def unpack(data: bytes, wanted: str) -> dict[str, Batches]:
    """The sheet of that name, or else all that are not hidden."""
    command = [sys.executable, "-P", __file__]
    child = subprocess.run(command, input=pickle.dumps((data, wanted)), capture_output=True)
    if child.returncode == 0:
        sheets: dict[str, Batches] = pickle.loads(child.stdout)
        return sheets
    if child.returncode == _REFUSED:
        raise Unreadable(child.stdout.decode())
    if b"memory" in child.stderr.lower():
        raise Unreadable(_TOO_MANY)
    raise Unreadable("is not a workbook that can be read; save it again, or as CSV")


def rows(batches: Batches) -> Iterator[list[Any]]:
    for batch in batches:
        yield from pickle.loads(batch)


def _sheets(data: bytes, wanted: str) -> dict[str, Batches]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        checked = _checked(data)
        try:
            book = CalamineWorkbook.from_filelike(checked)
        except CalamineError:
            if not data.startswith(b"PK"):
                raise
            # calamine refuses an entry whose time differs from the directory's, as in SAP's files.
            book = CalamineWorkbook.from_filelike(_packed_anew(data))
        tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        names = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
        if wanted:
            names = [tab.name for tab in tabs if tab.name.casefold() == wanted.casefold()]
            if not names:
                others = ", ".join(repr(tab.name) for tab in tabs)
                raise Unreadable(f"has no sheet {wanted!r}, only {others}")
        return {name: list(_batches(book.get_sheet_by_name(name))) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        if "limit exceeded" in str(error):
            raise Unreadable(_TOO_MANY) from None
        if b"opendocument.spreadsheet" in data[:100]:  # of an ods, calamine tells no cause
            raise Unreadable(f"is not a workbook that can be read, or {_TOO_MANY}") from None
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise Unreadable("has a password; save it without one") from None
        raise Unreadable(f"is not a workbook that can be read: {error}") from None


def _checked(data: bytes) -> io.BytesIO:
    """Refuses an archive that is too large, and has an xlsx's #N/A read as text, not as a blank."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise Unreadable(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
    sheets = [name for name in archive.namelist() if name.startswith(_SHEETS)]
    errors = any(_has_errors(archive, name) for name in sheets)
    return _packed_anew(data) if errors else io.BytesIO(data)


def _has_errors(archive: zipfile.ZipFile, sheet: str) -> bool:
    with archive.open(sheet) as part:
        end = b""
        while piece := part.read(_PIECE_BYTES):
            if _ERROR in piece or _ERROR in end + piece[: len(_ERROR)]:
                return True
            end = piece[-len(_ERROR) :]
    return False


def _packed_anew(data: bytes) -> io.BytesIO:
    archive = zipfile.ZipFile(io.BytesIO(data))
    with zipfile.ZipFile(mended := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as to:
        for name in archive.namelist():
            part = _part(archive, name)
            is_sheet = name.startswith(_SHEETS)
            to.writestr(name, part.replace(_ERROR, b' t="str"') if is_sheet else part)
    mended.seek(0)
    return mended


def _part(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as part:  # no more than it admits to, or `read` would unpack it all
        return part.read(archive.getinfo(name).file_size + 1)


def _batches(sheet: Any) -> Iterator[bytes]:
    if not sheet.height:
        return
    if (sheet.end[0] + 1) * sheet.width > MAX_CELLS:
        raise Unreadable(f"sheet {sheet.name!r} {_TOO_MANY}")
    filled = _filled(sheet)
    while batch := list(islice(filled, 1_000)):
        yield pickle.dumps(batch)


def _filled(sheet: Any) -> Iterator[list[Any]]:
    """The rows, with a text that is merged over several of them in each."""
    merged = defaultdict(list)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for number in range(top + 1, min(bottom, sheet.end[0]) + 1):
            merged[number].append(left - sheet.start[1])
    if not merged:
        yield from sheet.iter_rows()
        return
    above: list[Any] = []
    for number, row in enumerate(sheet.iter_rows()):
        for position in merged.get(number, ()):
            if 0 <= position < len(above) and isinstance(above[position], str):
                row[position] = above[position]
        yield (above := row)


def _main() -> None:
    gc.disable()  # rows have no cycles
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_MAX_CPU_S, _MAX_CPU_S))
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    try:
        pickle.dump(_sheets(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    except Unreadable as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        sys.exit(_REFUSED)


if __name__ == "__main__":
    _main()
