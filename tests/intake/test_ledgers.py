"""What each kind of row in a ledger means."""

import pytest

from palletwise.intake.movement_types import _FINAL, _REVERSIBLE, SAP
from tests.servers import refused

SKUS = "sku,height_mm,units_per_pallet\nA,1200,48\nB,1000,100"


def sap(*rows, header="Material,Movement type,Quantity,BUn"):
    """An hour apart."""
    lines = (f"13.01.2027,{hour:02}:10:00,{row}" for hour, row in enumerate(rows))
    return "\n".join((f"Entry Date,Time of Entry,{header}", *lines))


def moved(history):
    """Pallets, with a minus for those that leave."""
    rows = zip(history.moves["pallets"], history.moves["direction"], strict=True)
    return [pallets if direction == "in" else -pallets for pallets, direction in rows]


@pytest.mark.parametrize(
    ("rows", "pallets"),
    [
        (["101,100", "601,47-", "601,1-", "601,52-"], [3, -1, -2]),  # 48, 48 and 4 pieces
        (["101,480", "102,480-"], []),
        (["101,480", "102,50-"], [9]),  # 430 pieces
        (["101,96", "101,480", "102,96-"], [10]),  # the one of its size, though not the latest
        (["101,96", "601,96-", "101,480", "102,96-"], [2, -2, 8]),  # that one has left
        (["101,96", "101,48", "102,50-"], [2]),  # the latest, and then 2 of the 96
        (["101,96", "601,96-", "602,48"], [2, -1]),
        (["101,96", "261,48-", "602,48"], [2, -1, 1]),  # its 601 was before the export began
        (["101,96", "311,48-", "311,48", "312,48", "312,48-", "321,5"], [2]),
        (["101,96", "301,48-", "301,48"], [2, -1, 1]),  # an hour apart, so between two sites
        (["101,96", "641,48-", "641,48"], [2, -1]),  # the plus is stock in transit
        (["701,96", "702,48-", "711,48-", "712,48"], [2, -1, -1, 1]),  # counts, not reversals
        (["101,96", "122,48-", "123,48"], [2]),
        (["101,96", "122,48"], [2, -1]),
        (["101,96", "541,48-", "541,48", "543,48-"], [2, -1]),  # it leaves once
        (["101,480", "601,288-", "601,48", "601,48"], [10, -6, 1, 1]),  # more returns than issues
        (["101.0,96", "601,48"], [2, -1]),  # an export without signs
    ],
)
def test_saps_movement_types(folder, rows, pallets):
    assert moved(folder.history(sap(*(f"A,{row},PC" for row in rows)), SKUS)) == pallets


def test_an_unknown_type_is_refused_with_its_count_and_its_flag(folder):
    moves = sap("A,101,96,PC", "A,951,48-,PC", "A,951,48-,PC", "A,952,48,PC")
    with refused("INVALID_FIELD", match="row 3.*'951'.* 2 rows.*--value direction:951=in\n.*'952'"):
        folder.history(moves, SKUS)
    history = folder.history(moves, SKUS, value=["direction:951=601", "direction:952=602"])
    assert moved(history) == [2, -1]


def test_a_sign_may_stand_in_a_column_of_its_own(folder):
    moves = sap("A,96,S", "A,48,H", "A,48-,H", header="Material,Quantity,D/C")
    assert moved(folder.history(moves, SKUS)) == [2, -1, -1]


def test_a_quantity_and_a_time_each_go_with_their_own_other_half(folder):
    header = "Posting Date,Material,MvT,Qty in UnE,Quantity,EUn"
    history = folder.history(sap("31.12.2026,A,101,2,96,PAL", header=header), SKUS)
    assert moved(history) == [2]
    assert history.start_us == 1_799_799_000 * 10**6  # 13 January 2027, 00:10


def test_the_movements_of_a_day_are_newest_first_if_the_days_are(folder):
    rows = "14.01.2027,601,48-", "13.01.2027,601,48-", "13.01.2027,101,96"
    moves = "Material,Posting Date,MvT,Quantity\n" + "\n".join(f"A,{row}" for row in rows)
    assert moved(folder.history(moves + "\n,,,0", SKUS)) == [2, -1, -1]
    assert "no times of day" in folder.said


def test_a_transfer_that_does_not_add_up_is_told(folder):
    moves = sap("A,101,96,PC", "A,311,48-,PC")
    assert moved(folder.history(moves, SKUS)) == [2]
    assert "--value direction:311=signed" in folder.said
    assert moved(folder.history(moves, SKUS, value=["direction:311=signed"])) == [2, -1]


def test_business_centrals_ledger_counts_base_units_and_has_returns(folder):
    moves = """
        Posting Date,Entry Type,Document No.,Item No.,Location Code,Quantity,Unit of Measure Code
        2027-01-04,Purchase,1,A,BLUE,480,PALLET
        2027-01-05,Transfer,2,A,BLUE,-48,PCS
        2027-01-05,Transfer,2,A,RED,48,PCS
        2027-01-06,Sale,3,A,BLUE,-96,BOX
        2027-01-07,Sale,4,A,BLUE,48,PCS"""
    assert moved(folder.history(moves, SKUS)) == [10, -2, 1]
    assert "base unit" in folder.said
    assert "counts as a return" in folder.said


def test_a_row_may_have_quantities_in_and_out_and_be_cancelled(folder):
    moves = "Date,Item,In Qty,Out Qty,Is Cancelled\n2027-01-04,A,96,48,0\n2027-01-05,A,480,0,1"
    assert moved(folder.history(moves, SKUS)) == [2, -1]


def test_odoos_products_are_found_by_their_code_and_its_inside_is_named(folder):
    moves = """
        Date,Product,From,To,Quantity,Status
        2027-01-04 08:00,[A] Jam,Vendors,WH/Stock,96,Done
        2027-01-04 09:00,[A] Jam,WH/Stock,Virtual Locations/Acme: Scrap,48,Done
        2027-01-04 10:00,[A] Jam,WH/Stock,Shop/Stock,48,Done
        2027-01-04 11:00,[A] Jam,Shop/Stock,Customers,48,Done"""
    history = folder.history(moves, SKUS)
    assert (moved(history), set(history.moves["sku"])) == ([2, -1, -1], {"A"})
    assert "taken as the site: 'Shop', 'WH'" in folder.said
    history = folder.history(moves, SKUS, value=["to:Shop=outside"])
    assert history.moves.row_numbers == [2, 3, 4]  # it leaves for the shop, and not again from it


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        (sap("C,101,480,PC"), "unit 'PC' is not a pallet.* 'C'.*--skus"),
        (sap("a,101,480,PC"), "'a', but there is 'A'"),
        (sap("A,101,480,PC", "A,601,2-,KAR"), "row 3.*'KAR' here, and in 'PC'"),
        (sap("C,101,1.5,PAL"), "1.5 is not a whole number of pallets"),
        (sap("A,101,9e11,PC"), "more than 1,000,000 pallets"),
        (sap("A,641,48,PC"), "needs a signed quantity.*direction:641=in"),
        (sap("A,,48,PC"), "row 2, column 'Movement type': is blank"),
        (sap("A,48", header="Item,Quantity"), "no column for direction"),
        (sap("A,Dock,Rack", header="Item,From,To"), "no location is known.*from:NAME=outside"),
        (sap("A,-48,done", "A,48,odd", header="Item,Qty,Status"), "'odd'.*status:odd=done"),
        (sap("A,101,96,PC", "A,101,,PC"), "row 3, column 'Quantity': is blank"),
        (sap("A,Adjustment,48,PC"), "direction:Adjustment=in, or =out"),
        (sap("A,Stock adjustment,48,PC"), "--value 'direction:Stock adjustment=in', or"),
        (sap("A,in,P,2", header="sku,direction,pallet,pallets"), "must be 1"),
    ],
)
def test_what_cannot_be_known_is_refused(folder, moves, message):
    with refused("INVALID_FIELD", match=message):
        folder.history(moves, SKUS)


@pytest.mark.parametrize(
    ("header", "row", "pallets"),
    [
        ("Quantity", "C,3", 3),  # no unit and no units_per_pallet
        ("Quantity", "A,96", 2),
        ("Pallets", "A,96", 96),
        ("Quantity,Unit", "A,3,PAL", 3),
        ("Quantity (pcs)", "A,96", 2),
        ("Quantity", "A,96 Stück", 2),
        ("Quantity,Unit,SSCC", "C,480,PC,P1", 1),
        ("Pallets,Quantity,Unit", "C,2,96,PC", 2),
    ],
)
def test_a_quantity_is_in_its_own_unit(folder, header, row, pallets):
    moves = sap(f"in,{row}", header=f"direction,sku,{header}")
    assert moved(folder.history(moves, SKUS)) == [pallets]


@pytest.mark.parametrize(
    ("cells", "pallets"),
    [
        (["1.200", "100"], [12, 1]),
        (["200,000", "100,000"], [2, 1]),  # SAP's three decimals
        (["1.200,000", "100,000"], [12, 1]),
        (["2.000", "100"], [20, 1]),
    ],
)
def test_pieces_do_not_come_in_thousandths(folder, cells, pallets):
    rows = "\n".join(f"13.01.2027;B;101;{cell};ST" for cell in cells)
    moves = f"Buchungsdatum;Material;BwA;Menge;BME\n{rows}"
    assert moved(folder.history(moves, SKUS)) == pallets
    if cells[0] == "1.200":  # but kilograms do
        with refused("INVALID_FIELD", match="may be 1.2 or 1200; give --decimal"):
            folder.history(moves.replace("ST", "KG"), SKUS)


def test_a_named_pallet_leaves_when_it_is_empty(folder):
    rows = "C,101,48,PC,P1", "C,101,48,PC,P2", "C,601,20-,PC,P2", "C,601,28-,PC,P2"
    history = folder.history(sap(*rows, header="Material,MvT,Quantity,BUn,Storage Unit"))
    assert (moved(history), history.moves["pallet"]) == ([1, 1, -1], ["P1", "P2", "P2"])
    assert history.moves.row_numbers == [2, 3, 5]


def test_an_issue_takes_from_its_own_lot_and_from_the_opening_stock(folder):
    folder.write(opening_stock="Material,Batch,Total stock,BUn\nA,old,50,PC\nA,gone,0,PC")
    rows = "A,101,48,PC,new", "A,601,48-,PC,new", "A,601,50-,PC,"
    history = folder.history(sap(*rows, header="Material,MvT,Quantity,BUn,Batch"), SKUS)
    assert history.opening_stock["pallets"] == [2]
    assert (moved(history), history.moves["lot"]) == ([1, -1, -2], ["new", "new", "old"])


def test_a_study_infers_its_opening_stock_and_a_replay_only_warns(folder):
    rows = "in,A,NEW,900", "out,A,OLD,", "out,A,,", "out,A,,"
    moves = sap(*rows, header="direction,sku,pallet,height_mm")
    opening = folder.history(moves, study=True).opening_stock
    assert (opening["pallet"], opening["height_mm"]) == (["OLD", None], [900, 900])
    assert "2 pallets of 1 SKU that never came in. They are taken as" in folder.said
    replay = folder.history(moves)
    assert (replay.opening_stock, moved(replay)) == (None, [1, -1, -1, -1])
    assert "The replay starts empty" in folder.said


def test_columns_that_mean_something_else_do_not_change_a_plain_history(folder):
    header = "direction,sku,Status,From,To,Receipt,Voucher No"
    moves = sap("in,A,Available,x,y,4500012,3.4E+17", "out,A,Reserved,x,y,,3.4E+17", header=header)
    assert moved(folder.history(moves)) == [1, -1]
    assert "has no value that means done" in folder.said


@pytest.mark.parametrize(
    ("header", "extra"),
    [
        ("status", ["completed", "OK", "late"]),
        ("DC", ["S", "H", "H"]),
        ("DC", ["A", "B", "C"]),
        ("receipt,issue", ["5001,", "5002,", ",7001"]),
        ("issue", ["3", "damaged", ""]),
        ("qty,done", ["1,yes"] * 3),
        ("qty,weight_kg,unit", ["1,500,kg"] * 3),
        ("Entry Date,Entry Time", ["01.02.2027,09:00", "01.02.2027,10:00", "01.02.2027,08:00"]),
        ("Verpackung,SU,Exp,Typ", ["Karton,EA,Y,EUR"] * 3),
    ],
)
def test_a_plain_history_keeps_its_meaning_beside_other_columns(folder, header, extra):
    rows = (f"2027-01-04 0{n}:00,{way},C,{extra[n]}" for n, way in enumerate(("in", "in", "out")))
    history = folder.history("\n".join((f"time,direction,sku,{header}", *rows)))
    assert moved(history) == [1, 1, -1]
    assert not any(history.moves["pallet"] + history.moves["zone"])


def test_no_type_of_saps_has_two_meanings():
    codes = [code for codes in _REVERSIBLE.values() for code in codes.split()]
    final = [code for codes in _FINAL.values() for code in codes.split()]
    assert len(SAP) == 2 * len(codes) + len(final)


@pytest.mark.parametrize("clock", ["08:15:00", "081500", "81500"])
def test_a_time_of_day_may_have_lost_its_colons_and_zeros(folder, clock):
    moves = f"Posting Date,Time of Entry,Material,MvT\n13.01.2027,{clock},A,101"
    assert folder.history(moves).start_us == (1_799_798_400 + 8 * 3_600 + 900) * 10**6


def test_thousands_may_have_points_between_commas(folder):
    assert moved(folder.history(sap("A,101,1.920,ST", "A,601,96-,ST"), SKUS)) == [40, -2]


def test_a_base_quantity_wins_over_that_of_the_document(folder):
    header = "Item No.,Entry Type,Quantity,Qty. (Base),Unit of Measure Code"
    assert moved(folder.history(sap("A,Positive Adjmt.,40,480,BOX", header=header), SKUS)) == [10]


def test_goods_that_change_their_pallet_id_are_the_same_goods(folder):
    moves = """
        Physical date,Item number,Number,Quantity,Unit,License plate,Receipt,Issue
        2027-01-04,A,PO1,48,ea,LP1,Purchased,
        2027-01-05,A,W1,-48,ea,LP1,,Sold
        2027-01-05,A,W1,48,ea,LP2,Purchased,
        2027-01-06,A,SO1,-48,ea,LP2,,Sold
        ,A,SO2,-48,ea,LP3,,Picked"""
    history = folder.history(moves, SKUS, study=True)
    assert (moved(history), history.opening_stock) == ([1, -1], None)


def test_subtotals_are_no_movements(folder):
    moves = sap("A,101,96,PC") + "\n,,A,,96,PC\nJanuary (1),,,,96,"
    assert moved(folder.history(moves, SKUS)) == [2]


def test_a_slip_in_a_sites_own_word_is_not_blamed_on_the_file(folder):
    with refused("INVALID_FIELD", match="^--value direction:Z=outt: 'outt' is none of"):
        folder.history(sap("A,Z,96,PC"), SKUS, value=["direction:Z=outt"])


def test_what_sap_receives_without_a_storage_location_is_used_at_once(folder):
    moves = sap("A,101,96,0001", "A,101,48,", ",101,1,", header="Material,MvT,Quantity,SLoc")
    assert moved(folder.history(moves, SKUS)) == [2]


@pytest.mark.parametrize("cell", ["00.00.0000", "13.01.2027", "1.2.3"])
def test_a_date_in_a_quantity_is_refused_in_its_row(folder, cell):
    with refused("INVALID_FIELD", match="^[^\n]*row 3, column 'Quantity': '.*' is not a number$"):
        folder.history(sap("A,101,96,PC", f"A,601,{cell},PC"), SKUS)
    assert "is read as" not in folder.said


def test_a_comma_between_semicolons_and_under_german_headers_is_a_decimal_mark(folder):
    rows = "101;100", "261;97,500-", "261;2,500-"
    moves = "Buchungsdatum;Material;BwA;Menge;BME\n" + "\n".join(
        f"13.01.2027;B;{row};KG" for row in rows
    )
    assert moved(folder.history(moves, SKUS)) == [1, -1]
    assert "97,500 is read as 97.5" in folder.said


def test_a_ledger_without_a_known_quantity_says_so_if_its_goods_are_in_pieces(folder):
    assert moved(folder.history(sap("A,101,96", header="Material,MvT,How many"), SKUS)) == [1]
    assert "No column is known as its quantity" in folder.said


def test_warehouses_that_count_as_one_are_named_and_their_bins_are_not(folder):
    folder.write(opening_stock="Item,Warehouse,Opening Qty\nA,North,48\nA,Shop,48")
    moves = """
        Date,Item,Quantity,Warehouse,Location
        2027-01-04 08:00,A,96,11,BULK
        2027-01-04 09:00,A,-48,11,BULK
        2027-01-04 09:00,A,48,11,PICK
        2027-01-04 10:00,A,48,12,BULK"""
    assert moved(folder.history(moves, SKUS)) == [2, 1]
    assert "'North', 'Shop'. All count as one" in folder.said
    assert "'11', '12'. All count as one" in folder.said
    assert "BULK" not in folder.said


def test_a_pallet_leaves_with_its_second_half(folder):
    moves = sap("A,101,2,PAL", "A,601,0.5-,PAL", "A,601,0.5-,PAL")
    assert folder.history(moves, SKUS).moves.row_numbers == [2, 4]


def test_goods_that_a_transfer_gives_another_lot_still_leave(folder):
    rows = "A,101,96,L1", "B,101,100,L1", "A,311,96-,L1", "A,311,96,L2", "A,601,96-,L2"
    history = folder.history(sap(*rows, header="Material,MvT,Quantity,Batch"), SKUS, study=True)
    assert (moved(history), history.opening_stock) == ([2, 1, -2], None)
    assert history.moves["lot"] == [None, "L1", None]


def test_a_sku_keeps_to_one_unit_in_all_tables(folder):
    folder.write(opening_stock="Material,Quantity,Unit\nA,50,CAR")
    with refused("INVALID_FIELD", match="'PC' here, and in 'CAR' in opening_stock.csv"):
        folder.history(sap("A,601,48-,PC"), SKUS)


def test_what_odoo_sends_to_a_subcontractor_leaves(folder):
    moves = """
        Date,Product,From,To,Quantity
        2027-01-04 08:00,A,Vendors,Physical Locations/Hall,96
        2027-01-04 09:00,A,Physical Locations/Hall,Physical Locations/Subcontracting Location,48"""
    assert moved(folder.history(moves, SKUS)) == [2, -1]
    assert "'Physical Locations', except 'Physical Locations/Subcontracting" in folder.said


def test_openboxes_credits_come_in_unless_they_have_a_minus(folder):
    rows = "A,Adjustment - Credit,144", "A,Adjustment - Debit,48", "A,Adjustment - Credit,-48"
    moves = sap(*rows, header="Product Code,Transaction Type,Quantity")
    assert moved(folder.history(moves, SKUS)) == [3, -1, -1]


def test_a_sku_with_many_issues_outweighs_two_that_are_only_returned(folder):
    moves = sap("A,101,144", *["A,601,48-"] * 3, "B,601,200", "C,601,1", header="Item,MvT,Qty")
    assert moved(folder.history(moves, SKUS)) == [3, -1, -1, -1, 2, 1]


def test_one_large_return_does_not_turn_the_other_skus_signs_round(folder):
    moves = sap("A,101,96,PC", "A,601,48-,PC", "A,601,48-,PC", "B,601,500,G")
    assert moved(folder.history(moves, SKUS)) == [2, -1, -1, 5]


@pytest.mark.parametrize("sign", [1, -1])
def test_where_skus_are_even_on_the_usual_sign_the_larger_issue_has_it(folder, sign):
    moves = sap("A,Receipt,480,PC", f"A,Shipment,{480 * sign},PC", f"B,Shipment,{-sign},PC")
    assert moved(folder.history(moves, SKUS)) == [10, -10, 1]
    assert f"seems to have {'no' if sign > 0 else 'a'} minus" in folder.said


def test_a_reversal_finds_its_lot_though_the_lots_are_then_ignored(folder):
    rows = "101,48,L1,1000", "101,96,L2,2000", "101,48,L3,1500", "311,1-,L2,", "311,1,L4,"
    lines = (f"A,{row}" for row in (*rows, "102,48-,L1,"))
    moves = folder.history(sap(*lines, header="Material,MvT,Qty,Batch,height_mm"), SKUS).moves
    assert moves["height_mm"] == [2000, 1500]


def test_a_storage_location_counts_though_its_warehouse_number_is_blank(folder):
    moves = "Buchungsdatum;Material;BwA;Menge;Lagerort;Lager\n" + "\n".join(
        f"13.01.2027;A;101;{row}" for row in ("96;0001;W01", "480;0002;", "48;;")
    )
    assert moved(folder.history(moves, SKUS)) == [2, 10]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Material,MvT,Quantity,SLoc", ["A,101,96,N", "A,101,48,S"]),
        ("Item,Quantity,Warehouse,Location", ["A,96,,N", "A,-48,,S"]),
    ],
)
def test_storage_locations_that_count_as_one_are_named(folder, header, rows):
    folder.history(sap(*rows, header=header), SKUS)
    assert "'N', 'S'. All count as one" in folder.said


@pytest.mark.parametrize("skus", [SKUS, None])
def test_a_named_pallet_leaves_with_its_second_half(folder, skus):
    rows = "A,Receipt,P,1,PAL", "A,Shipment,P,0.5,PAL", "A,Shipment,P,0.5,PAL"
    history = folder.history(sap(*rows, header="Item,Type,Pallet ID,Qty,Unit"), skus, study=True)
    assert (history.moves.row_numbers, history.opening_stock) == ([2, 4], None)


def test_the_subtotal_of_a_day_is_no_move(folder):
    assert moved(folder.history(sap("A,101,96,PC", "B,101,100,PC", ",,196,PC"), SKUS)) == [2, 1]
