import gzip
from datetime import UTC, date, datetime

import pytest

from palletwise.intake import forms
from palletwise.tables.reader import Reader
from palletwise.tables.writer import write_table
from tests.servers import refused
from tests.tables.saved import xlsx as workbook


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
        ("slot,height_mm\n3.4E+17,900", "Excel has rounded"),
        ('slot,height_mm\n"A,900\nB,900', "row 2: has a stray quote"),
        ("slot,size\nA,900", "no column for height_mm among 'slot', 'size'"),
        ("slot,height_mm,height_cm\nA,900,80", "two columns"),
        ("slot;height_mm;max_weight_t\nA;900;1,5\nB;900;1.25\nC;900;2,5", "row 3.*decimal mark"),
        ("", "is empty"),
        (
            "slot,height_mm\n냉장고,900".encode("cp949"),
            "in gbk or '냉장고' in cp949; give --encoding",
        ),
        ("Bin list\nz;x;y\nA;1;2", "row 2: no column.*'z', 'x', 'y'"),
        ("slot,height_mm\n#N/A,900", "row 2.*spreadsheet error"),
        ("slot,height_mm\nA,NULL", "row 2.*is blank"),
        ("<html><table><tr><td>slot", "save it as xlsx"),
        ("slot,height_mm\nÄÖÜ,900\n".encode() + b"\xe4,900", "row 3.*not UTF-8"),
        (workbook(a=[["slot", "height"], ["A", 900], ["B", "open"]]), "row 1.*has no unit"),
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
    ("name", "encoding"),
    [
        ("Kühl-1", "cp1252"),
        ("Crème 20° – “A”", "cp1252"),
        ("Chłodnia górna", "cp1250"),
        ("Холодильник верхний ярус", "cp1251"),
        ("СТЕЛЛАЖ А-1", "cp1251"),
        ("Ράφι ψυγείου", "cp1253"),
        ("冷蔵ラック", "cp932"),
        ("冷库上层", "gbk"),
    ],
)
def test_code_pages_are_recognised(read, name, encoding):
    assert read(f"slot,height_mm\n{name},900".encode(encoding))["slot"] == [name]


@pytest.mark.parametrize("file", ["t.csv", "t.tsv", "t.csv.gz", "t.xlsx"])
def test_what_is_written_is_read_back_and_is_no_formula(tmp_path, file):
    names = ["=1+1", "{=A1}", "@x", "-5", "'=kept", "007", "01-02-03", 'a "b", c']
    write_table(tmp_path / file, ["slot", "height_mm"], [(name, 900) for name in names])
    assert Reader().read(tmp_path / file, forms.SLOTS)["slot"] == names
    if file == "t.csv":
        assert not any(line[0] in "=+-@" for line in (tmp_path / file).read_text().splitlines())


@pytest.mark.parametrize(("name", "cause"), [("t.xls", "not as .xls"), ("", "is a folder")])
def test_a_table_is_not_written_under_a_misleading_name(tmp_path, name, cause):
    with refused("INVALID_FIELD", match=cause):
        write_table(tmp_path / name, ["slot"], [])
    assert not list(tmp_path.iterdir())


def test_a_row_of_units_and_a_total_are_not_data(read):
    table = read("slot;Height;Max load\n;[m];t\nA;1,2;1\nB;2;NULL\nTotal:;3,2;1")
    assert (table["height_mm"], table["max_weight_kg"]) == ([1200, 2000], [1000, None])
    assert read("slot,height_mm\nTotal,900\nB,900")["slot"] == ["Total", "B"]


def test_a_row_of_units_may_name_ones_that_are_not_needed(read):
    table = read("lane,depth,x,y\n-,pcs,cm,m\nA,3,150,2", forms.LANES)
    assert list(table.rows()) == [{"lane": "A", "depth": 3, "x_m": 1.5, "y_m": 2}]


def test_a_date_and_a_time_in_two_columns_are_one_moment(read):
    table = read("Date;Time;direction;sku\n01.07.2026;14:30:05,25;in;K", forms.MOVES)
    assert table["time"] == [datetime(2026, 7, 1, 14, 30, 5, 250_000, UTC).timestamp() * 10**6]


def test_dates_that_excel_has_half_converted_are_refused(read):
    header = ["pallet", "sku", "height_mm", "expires"]
    rows = [header, ["P", "K", 900, date(2099, 4, 3)], ["Q", "K", 900, "31/12/2099"]]
    with refused("INVALID_FIELD", match="swapped day and month"):
        read(workbook(stock=rows), forms.ARRIVING)


def test_a_column_can_be_left_out(read):
    content = pallets("Gross weight", 7)
    with refused("INVALID_FIELD", match="--column weight=-"):
        read(content, forms.ARRIVING)
    assert read(content, forms.ARRIVING, columns={"weight": "-"})["weight_kg"] == [None]


def test_faults_are_listed_up_to_a_limit(read):
    with refused("INVALID_FIELD", match="row 21,.*\n... and more"):
        read("slot,height_mm\n" + "".join(f"S{i},x{i}\n" for i in range(2000)))


def test_a_folders_table_is_found_by_its_name_however_spelt(tmp_path):
    reader = Reader()
    (tmp_path / "opening_stock (1).csv").write_text("sku\nOLD")
    assert reader.find(tmp_path, forms.OPENING_STOCK) is None
    assert "(1).csv: This file is ignored" in str(reader.notes[0])
    (tmp_path / "Opening Stock.CSV").write_text("sku\nK")
    (tmp_path / "~$Opening Stock.xlsx").touch()
    assert reader.find(tmp_path, forms.OPENING_STOCK)["sku"] == ["K"]


@pytest.mark.parametrize(
    "content",
    [
        "slot,Height,Dimension UoM,Max weight,Weight unit\nA,1.5,M,1,TO\nB,120,cm,800,kg",
        "slot,Height,Unit,Max weight,Unit\nA,1.5,m,1,t\nB,120,cm,800,kg",
        "Ubicación;Altura;Unidad;Peso máximo en kg\nA;1,5;metros;1000\nB;120;cm;800",
    ],
)
def test_units_may_stand_in_a_column_of_their_own(read, content):
    table = read(content)
    assert (table["height_mm"], table["max_weight_kg"]) == ([1500, 1200], [1000, 800])


def test_a_blank_column_does_not_win_over_a_filled_one(read):
    rows = "".join(f",S{n},900\n" for n in range(60))
    assert read(f"Location ID,Location name,height_mm\n{rows}")["slot"][0] == "S0"
    with refused("INVALID_FIELD", match="column 'Location ID': is blank"):
        read(f"Location ID,Location name,height_mm\n{rows}7,S,900")


@pytest.mark.parametrize("rows", ["R1,Bin Location", "R1,Bin Location\nR2,Dock\nR3,Dock"])
def test_a_row_of_data_is_not_taken_for_the_header(read, rows):
    with refused("INVALID_FIELD", match="row 1: no column for slot among 'Platz-Nr', 'Art'"):
        read(f"Platz-Nr,Art\n{rows}", defaults={"height_mm": "900"})


def test_a_row_of_data_does_not_win_by_naming_more_columns(read):
    content = "sku,Kind,Held as,Sold as\nA,Item,Pallet,Lot\nB,Item,Pallet,Lot"
    assert read(content, forms.OPENING_STOCK)["sku"] == ["A", "B"]


def test_a_header_may_stand_under_a_row_of_groups(read):
    assert read("Place,Size,Limits\nBin,Height (mm),Max load (kg)\nA,900,700")["slot"] == ["A"]


@pytest.mark.parametrize("cell", ["31-Dez-2099", "31 déc. 2099", "31/dic/2099"])
def test_months_may_be_named_in_any_language(read, cell):
    assert read(pallets("expires", cell), forms.ARRIVING)["expires"] == ["2099-12-31"]


@pytest.mark.parametrize(
    ("content", "form"),
    [
        ("Stock list,January\nsku,remark\nA,x", forms.OPENING_STOCK),
        ("Rack list,North,Hall 2,v1\nslot,height_mm,2026,2027\nA,900", forms.SLOTS),
        ("Zeit;Richtung;Artikel\ntime;direction;sku\n2027-01-04;in;A", forms.MOVES),
    ],
)
def test_a_header_may_stand_right_under_a_title_as_wide(read, content, form):
    assert read(content, form).row_numbers == [3]


@pytest.mark.parametrize(("header", "sku"), [("Produit", "P"), ("Libellé", "R")])
def test_a_header_with_two_meanings_has_the_one_that_is_needed(read, header, sku):
    table = read(f"Date;Type;Référence;{header}\n2027-01-04;entrée;R;P", forms.MOVES)
    assert table["sku"] == [sku]


def test_a_list_that_is_lined_up_with_spaces_is_named_as_such(read):
    with refused("INVALID_FIELD", match="lined up with spaces"):
        read("Bin      Height mm    Zone\nA-01     1500         dry", forms.SLOTS)
