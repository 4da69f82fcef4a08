import gzip
import io
import zipfile
from contextlib import contextmanager

import pytest
import xlsxwriter

from palletwise.intake import forms
from palletwise.tables import sheets, workbook
from tests.servers import refused
from tests.tables import saved

SLOTS = [["slot", "height_mm", "zone"], ["A", 900, "cold"], ["B", 900]]


@contextmanager
def edited(file):
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet("North")
        for number, row in enumerate(SLOTS, 2):
            sheet.write_row(number, 1, row)
        yield book, sheet


@pytest.mark.parametrize("save", [saved.xlsx, saved.xls, saved.ods])
def test_a_fault_is_told_by_the_sheets_own_row(read, save):
    content = save(notes=[["Hello"]], north=[[], [], *SLOTS, ["C", 1.2]])
    with refused("INVALID_FIELD", match="sheet 'north', row 6, column 'height_mm'"):
        read(content)
    with refused("INVALID_FIELD", match="no sheet 'south', only 'notes', 'north'"):
        read(content, sheets={"slots": "south"})
    with refused("INVALID_FIELD", match="not a workbook"):
        read(content[: len(content) // 3])


def test_a_formulas_error_is_not_taken_for_a_blank(read):
    with edited(file := io.BytesIO()) as (_, sheet):
        sheet.write_formula("D5", "=NA()", None, "#N/A")
    with refused("INVALID_FIELD", match="row 5, column 'zone': #N/A"):
        read(file.getvalue())


@pytest.mark.parametrize("before", range(10, 17))
def test_an_error_is_found_wherever_the_sheet_is_cut_into_pieces(monkeypatch, before):
    monkeypatch.setattr(workbook, "_PIECE_BYTES", 16)
    with zipfile.ZipFile(io.BytesIO(), "w") as archive:
        archive.writestr("error", b"x" * before + b' t="e"' + b"x" * 20)
        archive.writestr("text", b"x" * before + b' t="s"' + b"x" * 20)
        assert [workbook._has_errors(archive, it) for it in ("error", "text")] == [True, False]


def test_a_merged_cell_holds_for_all_its_rows_and_a_hidden_sheet_is_passed_over(read):
    with edited(file := io.BytesIO()) as (book, sheet):
        sheet.merge_range("D4:D5", "cold")
        hidden = book.add_worksheet("Old")
        hidden.write_row(0, 0, SLOTS[0])
        hidden.hide()
    assert read(file.getvalue())["zone"] == ["cold", "cold"]
    assert len(read(file.getvalue(), sheets={"": "old"})) == 0


@pytest.mark.parametrize("corner", ["XFD1048576", "ZZ130000"])
def test_a_small_workbook_that_spans_gigabytes_is_refused(read, corner):
    with edited(file := io.BytesIO()) as (_, sheet):
        sheet.write(corner, "x")
    with refused("INVALID_FIELD", match="limit of 25,000,000 cells"):
        read(file.getvalue())


def test_an_ods_that_repeats_a_cell_a_billion_times_is_refused(read):
    with refused("INVALID_FIELD", match="limit of 25,000,000 cells"):
        read(saved.ods(repeat=1_000_000, slots=[["x"]]))


def test_an_archive_that_unpacks_past_the_limit_is_refused_unopened(read):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
        archive.getinfo("content.xml").file_size = workbook.MAX_UNPACKED_BYTES + 1
    with refused("INVALID_FIELD", match="limit of 500 MiB"):
        read(file.getvalue())


@pytest.mark.parametrize(
    ("piece", "pieces", "limit"),
    [(b"0", 2_000, "1 MiB"), (b"\n", 1, "1,000 rows"), (b",", 1, "100,000 characters")],
)
def test_text_that_unpacks_past_a_limit_is_refused(read, monkeypatch, piece, pieces, limit):
    monkeypatch.setattr(sheets, "MAX_BYTES", 1 << 20)
    monkeypatch.setattr(sheets, "MAX_ROWS", 1_000)
    with refused("INVALID_FIELD", match=limit):
        read(gzip.compress(piece * 1_000_000) * pieces, forms.SKUS)


def test_an_entry_may_have_another_time_than_the_zips_directory(read):
    content = bytearray(saved.xlsx(slots=SLOTS))
    for entry in zipfile.ZipFile(io.BytesIO(content)).infolist():
        content[entry.header_offset + 10 : entry.header_offset + 14] = b"\x00\x60\x9d\x5c"
    assert read(bytes(content))["slot"] == ["A", "B"]


def test_the_end_of_a_day_as_a_time_stays_in_that_day(read):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["sku", "Entry Date", "Time of Entry"])
        sheet.write_row(1, 0, ["A", "1970-01-02"])
        sheet.write_number(1, 2, 1, book.add_format({"num_format": "[h]:mm:ss"}))
    assert read(file.getvalue(), forms.MOVES)["time"] == [(2 * 86_400 - 1) * 10**6]
