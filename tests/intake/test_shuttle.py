"""A shift's tables as messages."""

from datetime import datetime, time

import pytest

from palletwise.intake import shuttle
from palletwise.intake.periods import read_start
from palletwise.intake.survey import survey
from palletwise.runtime.errors import invalid
from palletwise.tables.options import ReadOptions
from palletwise.tables.reader import Reader
from palletwise.tables.table import locating
from tests.servers import refused
from tests.tables import saved

STOCK = "channel,position,sku,lot\n1,1,A,L1"
DAY, NEXT = "2030-03-04", "2030-03-05"


def read(folder, demand="sku,period,pallets\nA,1,1", stock=STOCK, arrivals=None, **flags):
    folder.write(stock=stock, arrivals=arrivals or "")

    def shift(reader, source):
        coming = arrivals and folder.path / "arrivals.csv"
        return shuttle.read_shift(reader, folder.path / "stock.csv", source, coming)

    message, folder.tables = folder.read(shift, "demand", demand, **flags)
    return message


def orders(header, *rows):
    return "\n".join([f"sku;pallets;{header}", *(f"A;1;{row}" for row in rows)])


def due(entries):
    return [f"{it.date} {it.time}".strip() or it.period for it in entries]


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("period", ["6:00", "6:00 PM", "18:00:30"], ["06:00", "18:00", "18:00:30"]),
        ("period", ["0,25", "0", "0,75"], ["06:00", "00:00", "18:00"]),
        ("period", ["060000", "240000"], ["06:00", "23:59:59"]),
        ("period", ["00:00"], ["00:00"]),
        ("period", ["0", "1"], [0, 1]),
        ("period", [f"{DAY} 00:00:00", f"{NEXT} 00:00"], [DAY, NEXT]),
        ("departure", [f"{DAY}T06:00+09:00", f"{DAY}T07:00Z"], [f"{DAY} 06:00", f"{DAY} 07:00"]),
        ("departure", ["04.03.2030 24:00:00", NEXT], [f"{DAY} 23:59:59", f"{NEXT} 00:00"]),
        ("departure", ["20300304060000", "47546.75"], [f"{DAY} 06:00", f"{DAY} 18:00"]),
        ("WADAT;WAUHR", ["20300304;60000", "20300304;240000"], [f"{DAY} 06:00", f"{DAY} 23:59:59"]),
        ("LFDAT;LDDAT;LDUHR", [f"{NEXT};{DAY};000000"], [DAY]),
        ("date;time", [f"{DAY};600", f"{DAY};1630"], [f"{DAY} 06:00", f"{DAY} 16:30"]),
        ("date;time", [f"{DAY};1900-01-01 06:00:00"], [f"{DAY} 06:00"]),
        ("Schicht;Lieferdatum;Abfahrtszeit", ["1;04.03.2030;06:00"], [f"{DAY} 06:00"]),
        ("date;departure", [f"{DAY};06:00"], [f"{DAY} 06:00"]),
        ("shift;departure", ["1;09:00", "1;06:00", "2;15:00"], ["09:00", "06:00", "15:00"]),
        ("period;departure", [f"1;{DAY} 06:00"], [f"{DAY} 06:00"]),
    ],
)
def test_a_departure_is_read_in_any_usual_form(folder, header, rows, expected):
    assert due(read(folder, orders(header, *rows)).demand) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([time(6), time(18, 30)], ["06:00", "18:30"]),
        ([0.25, 0.75], ["06:00", "18:00"]),
        ([datetime(2030, 3, 4, 6), datetime(2030, 3, 5)], [f"{DAY} 06:00", f"{NEXT} 00:00"]),
    ],
)
def test_a_workbook_has_times_in_a_list_or_above_a_grid(folder, cells, expected):
    folder.write(stock=STOCK)
    listed = [["sku", "departure", "pallets"], *(["A", cell, 1] for cell in cells)]
    for rows in (listed, [["sku", *cells], ["A", 1, 1]]):
        (path := folder.path / "demand.xlsx").write_bytes(saved.xlsx(demand=rows))
        shift, _ = shuttle.read_shift(Reader(), folder.path / "stock.csv", path)
        assert due(shift.demand) == expected


def test_a_grid_may_be_headed_by_times(folder):
    assert due(read(folder, "sku,06:00,4:00 PM,Total\nA,1,2,3").demand) == ["06:00", "16:00"]


@pytest.mark.parametrize(
    ("rows", "arrivals", "why"),
    [
        (["1;16:00", "2;06:00"], None, "on different days"),
        (["1;06:00", "2;"], None, "blank in some rows"),
        (["1;Hamburg", "2;Bremen"], None, "cannot be read as departure"),
        (
            [f"1;{DAY} 06:00", f"2;{NEXT} 06:00"],
            "sku,period\nA,2",
            "arrivals have only period numbers",
        ),
    ],
)
def test_numbers_stay_with_a_note_if_the_times_cannot_replace_them(folder, rows, arrivals, why):
    assert due(read(folder, orders("day;departure", *rows), arrivals=arrivals).demand) == [1, 2]
    assert why in folder.said


def test_a_period_that_a_person_names_wins_over_a_departure(folder):
    text = orders("Wanted;Loading date", f"{NEXT};{DAY}")
    assert due(read(folder, text, column=["period=Wanted"]).demand) == [NEXT]


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("departure", ["06:00", "25:00"], "row 3, column 'departure': '25:00' is not a time"),
        ("departure", [f"{DAY} 06:00", "07:00"], "row 3, column 'departure': has no date"),
        ("departure", ["06:00", ""], "row 3, column 'departure': is blank"),
        ("period;departure", [";"], "row 2, column '.*': is blank"),
        ("period", ["203012"], "not a date"),
        ("period;Prio", ["1;5", "1;high"], "row 3, column 'Prio'"),
    ],
)
def test_an_unclear_order_is_refused_by_its_row(folder, header, rows, message):
    with refused("INVALID_FIELD", match=message):
        read(folder, orders(header, *rows))


def test_a_refusal_of_a_time_names_the_files_own_column(folder):
    read(folder, orders("WADAT;WAUHR", "20300304;060000"))
    with refused("INVALID_FIELD", match="row 2, column 'WAUHR': no"), locating(**folder.tables):
        raise invalid("shift.demand[0].time", "no")


def test_saps_most_urgent_delivery_gets_the_highest_priority(folder):
    shift = read(folder, orders("period;LPRIO", "1;02", "1;01", "1;00"))
    normal, urgent, none = (it.priority for it in shift.demand)
    assert urgent > normal > none
    assert "1 is taken as the most urgent" in folder.said


def test_an_orders_own_shelf_life_wins_over_the_masters(folder):
    text = orders("period;min_shelf_life_days", "1;10", "1;0", "1;")
    shift = read(folder, text, skus="sku,min_shelf_life_days\nA,30")
    assert [it.min_shelf_life_days for it in shift.demand] == [10, 0, 30]


def test_an_orders_lot_counts_only_if_the_stock_has_lots(folder):
    text = orders("period;Batch;Dock", "1;L2;D1")
    assert [(it.lot, it.door) for it in read(folder, text).demand] == [("L2", "D1")]
    assert read(folder, text, "channel,position,sku\n1,1,A").demand[0].lot == ""
    assert "no pallet in stock has a lot" in folder.said


def test_stock_and_arrivals_are_held_as_in_racks(folder):
    stock = """channel,position,sku,held,hold_reason,Stock Category,SLED/BBD,GR Date
        1,1,A,yes,,,31.12.2031,2030-01-02 08:00
        1,2,A,,torn,,00.00.0000,
        1,3,A,,,Q,,
        1,4,A,,,,,"""
    arrivals = f"sku,Arrival date,Arrival time,pallets,lot,BESTQ\nA,{DAY},5:30,2,L7,S"
    shift = read(folder, orders("departure", f"{DAY} 06:00"), stock, arrivals)
    assert [it.held for it in shift.stock] == [True, True, True, False]
    assert (shift.stock[0].expires, shift.stock[0].received) == ("2031-12-31", "2030-01-02")
    assert [(it.time, it.lot, it.held) for it in shift.arrivals] == [("05:30", "L7", True)] * 2


@pytest.mark.parametrize(
    ("header", "held", "free"),
    [
        ("Gesperrt", "X", ""),
        ("Sperre", "Bruch", "nein"),
        ("blocked", "40", "0.000"),
        ("hold", "yes", "no"),
        ("QA hold", "Y", "N"),
        ("Quarantine", "true", "false"),
        ("status", "blocked", "available"),
        ("held,blocked,QA hold", "no,no,yes", "no,no,no"),
    ],
)
def test_a_hold_is_read_under_its_usual_headers(folder, header, held, free):
    stock = f"channel,position,sku,{header}\n1,1,A,{held}\n1,2,A,{free}"
    shift = read(folder, stock=stock, arrivals=f"sku,period,{header}\nA,1,{held}\nA,1,{free}")
    assert [it.held for it in (*shift.stock, *shift.arrivals)] == [True, False] * 2


def test_a_status_that_may_be_a_hold_comes_with_its_flag(folder):
    stock = "channel,position,sku,status\n1,1,A,damaged"
    assert not read(folder, stock=stock).stock[0].held
    assert "status:damaged=blocked" in folder.said
    assert read(folder, stock=stock, value=["status:damaged=blocked"]).stock[0].held


@pytest.mark.parametrize("month", ["02.2028", "2028-02", "2/2028", "Feb 2028"])
def test_goods_that_expire_in_a_month_are_good_until_its_last_day(folder, month):
    shift = read(folder, stock=f"channel,position,sku,expires\n1,1,A,{month}\n1,2,A,none")
    assert [it.expires for it in shift.stock] == ["2028-02-29", ""]
    assert "last day" in folder.said


def test_a_line_without_a_door_takes_its_orders_only_door_in_that_period(folder):
    rows = "1;T1;D1", "1;T1;", "2;T1;", "1;T2;D1", "1;T2;D2", "1;T2;", "1;;D3", "1;;"
    shift = read(folder, orders("period;order;door", *rows))
    assert [it.door for it in shift.demand] == ["D1", "D1", "", "D1", "D2", "", "D3", ""]


def test_one_bad_cell_does_not_turn_expiry_off(folder):
    stock = "channel,position,sku,Best before\n1,1,A,soon\n1,2,A,{}"
    with refused("INVALID_FIELD", match="row 2, column 'Best before'.*expires=-"):
        read(folder, stock=stock.format(DAY))
    assert len(read(folder, stock=stock.format("later")).stock) == 2
    assert "'Best before' is ignored" in folder.said


@pytest.mark.parametrize(
    ("text", "parts"),
    [(f"{DAY}  0:00", (DAY, "00:00")), ("4.3.2030", (DAY, "")), ("5:30 am", ("", "05:30"))],
)
def test_a_start_is_a_date_or_a_time_or_both(text, parts):
    assert read_start(text, ReadOptions()) == parts


@pytest.mark.parametrize(
    ("text", "table"),
    [
        (f"order,departure,door,sku,pallets\nT1,{DAY} 06:00,D1,A,2", "demand"),
        (f"date,time,sku,qty\n{DAY},06:00,A,2\n{DAY},07:00,A,-2", "moves"),
        (f"channel,position,sku,lot,expires,held\n1,1,A,L,{DAY},no", "channel-stock"),
    ],
)
def test_inspect_tells_a_shifts_tables_from_a_ledger(folder, text, table):
    folder.write(export=text)
    assert survey(folder.path / "export.csv", ReadOptions()).table == table
