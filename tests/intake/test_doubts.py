"""Exports that can be read, and yet would give a wrong answer."""

import pytest

from palletwise.api.design.v1.block_pb2 import FleetStudy
from palletwise.cli.files import GoodsFiles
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


@pytest.mark.parametrize(
    ("status", "held"),
    [("gesperrt QS", True), ("Q-Prüfung", True), ("nicht gesperrt", False), ("frei", False)],
)
def test_a_status_with_a_word_for_blocked_holds_its_pallet(folder, status, held):
    def read(reader, source):
        return shuttle.read_stock(Master.read(reader), source)

    table = folder.read(read, "stock", f"Kanal;Platz;Art.-Nr.;Status\n1;1;A;{status}")
    assert bool(table["held"][0]) == held
