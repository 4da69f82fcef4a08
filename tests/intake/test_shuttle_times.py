"""Which date and which time an order goes by, where a file has several."""

import pytest

from palletwise.intake import shuttle
from tests.intake.test_shuttle import DAY, NEXT, due, orders, read
from tests.servers import refused

SIX, TWO, TEN = f"{DAY} 06:00", f"{DAY} 14:00", f"{DAY} 22:00"


@pytest.mark.parametrize(
    ("header", "rows", "expected", "note"),
    [
        ("WADAT;LDDAT;LDUHR", ["20300305;20300304;220000"], [TEN], "'WADAT'"),
        ("Warenausgangsdatum;Ladedatum;Ladezeit", [f"{NEXT};{DAY};22:00"], [TEN], ""),
        ("WADAT;WAUHR;LDDAT;LDUHR", [f"{NEXT};000000;{DAY};220000"], [TEN], ""),
        ("GI date;loading date", [f"{NEXT};{TEN}"], [TEN], ""),
        ("date;LFDAT;LFUHR", [f"{NEXT};{DAY};060000"], [SIX], ""),
        ("loading date;delivery date", [f"{DAY};{NEXT} 18:00"], [DAY], "and not 'delivery date'"),
        ("LDDAT;LFDAT;LFUHR", [f"{DAY};{NEXT};180000"], [DAY], "'LFUHR' is not used"),
        ("WADAT;LDUHR", [f"{DAY};220000"], [DAY], "'LDUHR' is not used"),
        ("Ladedatum;Erfassungsdatum;Uhrzeit", [f"{DAY};2030-03-01;09:12"], [DAY], "not used"),
        ("Erfassungsdatum;Ladedatum;Uhrzeit", [f"2030-03-01;{DAY};6:00"], [SIX], "'Ladedatum'"),
        ("loading date;departure", [f"{DAY};06:00"], [SIX], "'departure' is taken to be on"),
        ("departure;delivery date", [f"{SIX};{NEXT}", f";{TWO}"], [SIX, TWO], "blank in 1 row"),
        ("LDDAT;LDUHR;LFDAT", [f"{DAY};0600;{NEXT}", f";2200;{NEXT}"], [SIX, f"{NEXT} 00:00"], ""),
        ("date;departure", [f"{DAY};1400", f"{DAY};0600"], [TWO, SIX], ""),
        ("Datum;Abfahrt", ["04.03.2030;14.00", "04.03.2030;0.30"], [TWO, f"{DAY} 00:30"], ""),
        ("Datum;Abfahrt", [f"{DAY};14:00 Uhr", f"{DAY};6 Uhr"], [TWO, SIX], ""),
        ("Abfahrt", ["04.03.2030 14.00 Uhr", "04.03.2030 6h00"], [TWO, SIX], ""),
        ("date;time", [f"{DAY};930", f"{DAY};600"], [f"{DAY} 09:30", SIX], ""),
        ("departure", ["0600"], ["06:00"], "read as times"),
        ("departure", ["1", "2"], [1, 2], ""),
        ("date;departure", [f"{DAY};14", f"{DAY};6"], [14, 6], "'date' is not used"),
        ("date;departure", [f"{DAY};14", f"{NEXT};6"], [DAY, NEXT], "write them as 16:30"),
        ("period", ["0600"], [600], ""),
        ("shift;loading date", [f"2;{DAY}", f"1;{DAY}"], [2, 1], "divide each day"),
        # Shifts that start again each day would put the second day's first before the first's last.
        ("shift;loading date", [f"2;{DAY}", f"1;{NEXT}"], [DAY, NEXT], "and not 'shift'"),
    ],
)
def test_a_date_gets_only_the_time_of_its_own_event(folder, header, rows, expected, note):
    assert due(read(folder, orders(header, *rows)).demand) == expected
    assert note in folder.said


def test_a_person_may_join_any_time_to_the_date(folder):
    text = orders("WADAT;LDUHR", f"{DAY};220000")
    assert due(read(folder, text, column=["departure_time=LDUHR"]).demand) == [TEN]


@pytest.mark.parametrize(
    ("arrivals", "expected"),
    [
        (f"sku,date,dispatch date,loading time\nA,{DAY},2030-03-01,22:00", DAY),
        (f"sku,LFDAT,LFUHR\nA,{DAY},060000", SIX),
    ],
)
def test_an_arrival_never_has_the_time_of_loading(folder, arrivals, expected):
    assert due(read(folder, orders("departure", TEN), arrivals=arrivals).arrivals) == [expected]


def test_an_arrival_in_a_later_shift_of_the_day_stays_later(folder):
    arrivals = f"sku,shift,arrival date\nA,2,{DAY}"
    shift = read(folder, orders("shift;loading date", f"1;{DAY}"), arrivals=arrivals)
    assert (due(shift.demand), due(shift.arrivals)) == ([1], [2])


@pytest.mark.parametrize("header", ["time", "departure time", "Abfahrt"])
@pytest.mark.parametrize(("good", "bad"), [("06:00", "tbd"), ("0600", "2500")])
def test_one_bad_time_is_refused_as_not_a_time(folder, header, good, bad):
    with refused("INVALID_FIELD", match=f"row 3, column '{header}': '{bad}' is not a time"):
        read(folder, orders(f"date;{header}", f"{DAY};{good}", f"{DAY};{bad}"))


def test_a_previous_plan_needs_every_step_but_a_plan_to_check_does_not(folder):
    text = "step,period,kind,sku,done\n1,1,pick,A,yes\n,1,pick,B,"
    with refused("INVALID_FIELD", match="row 3, column 'step': is blank"):
        folder.read(shuttle.read_previous, "plan", text)
    assert folder.read(shuttle.read_moves, "plan", text)["sku"] == ["B", "A"]
