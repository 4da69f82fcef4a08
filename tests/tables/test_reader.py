import csv
import gzip
import io
from datetime import UTC, date, datetime

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from palletwise.tables import forms, sheets
from palletwise.tables.options import ReadOptions
from palletwise.tables.reader import Reader
from palletwise.tables.writer import write_table
from tests.servers import refused


@pytest.fixture
def read(tmp_path):
    def read(content, form=forms.SLOTS, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with Reader(ReadOptions(**options)) as reader:
            return reader.read(path, form)

    return read


def workbook(**tabs):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in tabs.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def pallets(column, *cells):
    rows = "".join(f"P{i};K;1000;{cell}\n" for i, cell in enumerate(cells))
    return f"pallet;sku;height_mm;{column}\n{rows}"


@pytest.mark.parametrize(
    ("header", "cell", "millimetres"),
    [
        ("Height (m)", "1,55", 1550),
        ("HEIGHT [cm]", "155", 1550),
        ("Height in mm", "1.550", 1550),
        ("heightMm", "1 550", 1550),
        ("Height", "2,200 mm", 2200),
        ("Height", "48 in", 1219),
        ("Clear height ft", "5", 1524),
        ("height_mm", "1.2 m", 1200),
        ("height_mm", "Open", "open"),
    ],
)
def test_heights_are_converted(read, header, cell, millimetres):
    assert read(f"slot;{header}\nA;{cell}")["height_mm"] == [millimetres]


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["20991231", "00000000"], ["2099-12-31", None]),
        (["04.03.2099"], ["2099-03-04"]),
        (["31/12/2099", "4/3/2099"], ["2099-12-31", "2099-03-04"]),
        (["12/31/2099", "4/3/2099"], ["2099-12-31", "2099-04-03"]),
        (["46023", "31-Dec-2099", "Mar 4, 2099"], ["2026-01-01", "2099-12-31", "2099-03-04"]),
    ],
)
def test_a_columns_dates_are_read_alike(read, cells, days):
    assert read(pallets("expires", *cells), forms.ARRIVING)["expires"] == days


@pytest.mark.parametrize(
    "cell", ["2026-07-01T14:30", "2026-07-01T12:30:00Z", "01.07.2026 14:30", "2026-07-01 2:30 PM"]
)
def test_a_time_without_a_zone_is_the_sites(read, cell):
    table = read(f"time;direction;sku\n{cell};in;K", forms.MOVES, time_zone="Europe/Berlin")
    assert table["time"] == [datetime(2026, 7, 1, 12, 30, tzinfo=UTC).timestamp() * 10**6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("slot,height\nA,120", "row 1, column 'height': has no unit.*--column"),
        ("slot,height_mm\nA,1.2", "row 2, column 'height_mm': 1.2 mm is outside"),
        ("slot,height_mm\nA,0", "row 2, column 'height_mm'"),
        ("Title\n\nBin,height_mm\nA,900\nA,900", "row 5, column 'Bin'.*already in row 4"),
        ("slot,height_mm\nA,\nB,x", "row 2.*blank\n.*row 3.*not a number"),
        ("slot,height_m\nA,1,2", "row 2: has more cells"),
        ("slot,height_mm\n3.4E+17,900", "Excel has ruined"),
        ('slot,height_mm\n"A,900\nB,900', "row 2: has a stray quote"),
        ("slot,size\nA,900", "no column for height_mm among 'slot', 'size'"),
        ("slot,height_mm,height_cm\nA,900,80", "two columns"),
        ("slot;height_mm;max_weight_t\nA;900;1,5\nB;900;1.25\nC;900;2,5", "row 3.*decimal mark"),
        ("", "is empty"),
        (b"PK\x03\x04 broken", "not a workbook"),
        (gzip.compress(b"slot,height_mm\n" * 99)[:-9], "cannot be read"),
        (workbook(a=[["slot", "height_mm"], [date(2003, 2, 1), 900]]), "into the date"),
        (workbook(a=[["slot", "height_mm"], [3.4e17, 900]]), "15 digits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_fault_is_told_by_file_row_and_column(read, content, message):
    with refused("INVALID_FIELD", match=f"t.csv.*{message}"):
        read(content)


def test_what_reads_both_ways_needs_an_option(read):
    dates, weights = pallets("expires", "3/4/2099"), pallets("weight_kg", "12,500")
    with refused("INVALID_FIELD", match="--dates"):
        read(dates, forms.ARRIVING)
    with refused("INVALID_FIELD", match="--decimal"):
        read(weights, forms.ARRIVING)
    assert read(dates, forms.ARRIVING, dates="month-first")["expires"] == ["2099-03-04"]
    assert read(weights, forms.ARRIVING, decimal="comma")["weight_kg"] == [12.5]


def test_a_mapping_can_bring_the_unit_and_must_be_used(read):
    assert read("slot,Size\nA,120", columns={"height_cm": "size"})["height_mm"] == [1200]
    with refused("INVALID_FIELD", match="--column zone=Area"):
        read("slot,height_mm\nA,900", columns={"zone": "Area"})


def test_the_sheet_with_the_table_is_found_or_asked_for(read):
    north, south = ([[], ["slot", "height_mm"], [name, 900]] for name in (101, "007"))
    assert read(workbook(notes=[["Hello"]], empty=[], north=north))["slot"] == ["101"]
    with refused("INVALID_FIELD", match="--sheet"):
        read(workbook(north=north, south=south))
    table = read(workbook(north=north, south=south), sheets={"": "South"})
    assert (table["slot"], table.row_numbers) == (["007"], [3])


@pytest.mark.parametrize(
    ("name", "encoding"), [("Kühl-1", "cp1252"), ("Холодильник верхний ярус", "cp1251")]
)
def test_code_pages_are_recognised(read, name, encoding):
    assert read(f"slot,height_mm\n{name},900".encode(encoding))["slot"] == [name]


def test_a_file_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_BYTES", 1 << 20)
    with refused("INVALID_FIELD", match="limit of 1 MiB"):
        read(gzip.compress(b"0" * (2 << 20)))


@pytest.mark.parametrize("file", ["t.csv", "t.csv.gz", "t.xlsx"])
def test_what_is_written_is_read_back_and_is_no_formula(tmp_path, file):
    names = ["=1+1", "{=A1}", "@x", "-5", "'=kept", "007", "01-02-03", 'a "b", c']
    write_table(tmp_path / file, ["slot", "height_mm"], [(name, 900) for name in names])
    assert Reader().read(tmp_path / file, forms.SLOTS)["slot"] == names
    if file == "t.csv":
        assert not any(line[0] in "=+-@" for line in (tmp_path / file).read_text().splitlines())


NAMES = st.text('AZaz09üé-/ ;,|"', min_size=1, max_size=22).map(lambda name: f"0{name}0")
ROWS = st.lists(
    st.tuples(NAMES, st.integers(100, 3000), st.dates(date(2020, 1, 1), date(2099, 1, 1))),
    max_size=6,
    unique_by=lambda row: row[0],
)


@settings(max_examples=200)
@given(ROWS, st.randoms(use_true_random=True))
def test_any_table_in_any_form_reads_the_same(tmp_path_factory, rows, rng):
    rows = [*rows, ("LAST", 1234, date(2030, 12, 31))]  # settles the order of day and month
    unit, scale = rng.choice([("mm", 1), ("cm", 10), ("m", 1000)])
    mark = rng.choice(".,")
    style = rng.choice(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"])
    case = rng.choice([str.upper, str.title, " {} ".format])
    header = [case(name) for name in ("license plate", "matnr", f"height ({unit})", "sled", "note")]
    body = [
        [name, "007", f"{mm / scale:g}".replace(".", mark), f"{day:{style}}", "x"]
        for name, mm, day in rows
    ]
    order = rng.sample(range(5), 5)
    lines = [[*(line[i] for i in order), ""] for line in (header, *body)]
    lines = [["Stock list"], []][: rng.randrange(3)] + lines + [[""] * 6] * rng.randrange(2)
    if rng.random() < 0.2:
        content = workbook(stock=lines)
    else:
        text, delimiter = io.StringIO(), rng.choice(",;\t|")
        text.write(f"sep={delimiter}\n" * rng.randrange(2))
        end = rng.choice(["\n", "\r\n", "\r"])
        csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(lines)
        content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
    path = tmp_path_factory.getbasetemp() / "random-form"
    path.write_bytes(gzip.compress(content) if rng.random() < 0.2 else content)
    assert list(Reader().read(path, forms.ARRIVING).rows()) == [
        {"pallet": name, "sku": "007", "height_mm": mm, "expires": str(day)}
        for name, mm, day in rows
    ]
