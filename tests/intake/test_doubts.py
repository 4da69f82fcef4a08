"""Exports that can be read, and yet would give a wrong answer."""

import pytest

from palletwise.api.design.v1.block_pb2 import FleetStudy
from palletwise.cli.files import GoodsFiles
from palletwise.client import Refusal
from palletwise.intake import block, shuttle
from palletwise.intake.history_survey import survey_history
from palletwise.intake.master import Master
from palletwise.tables.reader import Reader

MOVES = """
    Buchungsdatum;Material;LOrt;BwA;Menge;ME
    13.01.2026;A;0001;101;5;PAL
    14.01.2026;A;0001;311;-2;PAL
    14.01.2026;A;0002;311;2;PAL
    15.01.2026;A;0001;601;-1;PAL
"""
STOCK = "Material;Lagerort;Paletten\nA;0001;3\nA;0002;40"


def test_a_filter_that_misses_a_table_with_another_header_is_noted(folder):
    folder.write(opening_stock=STOCK)
    folder.history(MOVES, where=["LOrt=0001"])
    assert "opening_stock.csv: The filter LOrt=0001 does not apply here" in folder.said
    assert "give --where Lagerort=0001" in folder.said
    history = folder.history(MOVES, where=["LOrt=0001", "Lagerort=0001"])
    assert history.opening_stock["pallets"] == [3]
    assert "does not apply" not in folder.said


def test_a_filter_is_not_advised_for_a_column_that_means_something_else(folder):
    folder.write(opening_stock="Material;Charge;Paletten\nA;0001;3\nA;0002;40")
    folder.history(MOVES, where=["LOrt=0001"])
    assert "does not apply" not in folder.said


def test_a_storage_location_that_only_receives_transfers_is_noted(folder):
    folder.history(MOVES)
    assert "transferred into '0002' in 1 row, and nothing ever leaves" in folder.said
    folder.history(MOVES + "16.01.2026;A;0002;601;-1;PAL")
    assert "nothing ever leaves" not in folder.said


def test_a_folder_is_summed_up_with_its_peak(folder):
    folder.write(moves=MOVES, opening_stock="sku,pallets\nA,3")
    it = survey_history(Reader(), folder.path)
    assert (it.opening_pallets, it.pallets_in, it.pallets_out, it.closing_pallets) == (3, 5, 1, 7)
    assert (it.peak_pallets, it.peak_day, it.last_day) == (8, "2026-01-13", "2026-01-15")


def test_a_sku_that_falls_below_zero_is_named_although_the_total_hides_it(folder):
    moves = "time,sku,direction,pallets\n2026-01-01,B,in,9\n2026-01-02,A,out,5\n2026-01-03,A,in,5"
    folder.write(moves=moves, opening_stock="sku,pallets\nA,3")
    assert "take out 2 pallets of 'A' that" in survey_history(Reader(), folder.path).warnings[0]
    folder.write(opening_stock="sku,pallets\nA,5")
    assert "take out" not in str(survey_history(Reader(), folder.path).warnings)


def test_a_folder_without_moves_is_refused(folder):
    folder.write(moves="time,sku,direction,pallets")
    with pytest.raises(Refusal, match="no moves"):
        survey_history(Reader(), folder.path)


@pytest.mark.parametrize(("flag", "hour_in_utc"), [("", 5), ("UTC", 6), ("Europe/Athens", 4)])
def test_moves_are_read_in_the_calendars_time_zone_unless_another_is_given(
    folder, flag, hour_in_utc
):
    folder.write(moves="time,direction,sku,height_mm\n2026-01-13 06:00,in,A,1000")
    study = folder.path / "study.toml"
    study.write_text('flows.replay_folder = "."\ncalendar.time_zone = "Europe/Berlin"')
    reader = Reader(GoodsFiles().options(flag))
    [move] = block.read(reader, study, lambda _: folder.path, FleetStudy).study.flows.moves
    assert move.time_s % 86_400 == 3_600 * hour_in_utc


HELD = "gesperrt QS;Q-Prüfung;Hold - do not ship;QS nicht frei;hold until released"
FREE = "nicht gesperrt;frei;QS frei;Released from hold;off hold;Sperrung aufgehoben;pas bloqué"


@pytest.mark.parametrize(
    ("status", "held"),
    [(it, True) for it in HELD.split(";")] + [(it, False) for it in FREE.split(";")],
)
def test_a_status_with_a_word_for_blocked_holds_its_pallet(folder, status, held):
    def read(reader, source):
        return shuttle.read_stock(Master.read(reader), source)

    table = folder.read(read, "stock", f"Kanal;Platz;Art.-Nr.;Status\n1;1;A;{status}")
    assert bool(table["held"][0]) == held


def test_a_status_that_is_wrongly_held_can_be_freed_as_the_note_says(folder):
    def read(reader, source):
        return shuttle.read_stock(Master.read(reader), source)

    stock = "Kanal;Platz;Art.-Nr.;Status\n1;1;A;QS erledigt"
    assert folder.read(read, "stock", stock)["held"][0]
    assert "status:QS erledigt=available" in folder.said
    freed = folder.read(read, "stock", stock, value=["status:QS erledigt=available"])
    assert not freed["held"][0]
