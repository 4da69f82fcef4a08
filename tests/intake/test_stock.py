"""Lists of stock and of bins, as systems export them."""

import pytest

from palletwise.intake import lanes, racks, shuttle
from palletwise.intake.master import Master
from tests.servers import refused

SKUS = "sku,height_mm,units_per_pallet,zone\nA,1200,48,dry\nB,,100,"
LX03 = """
    Lagertyp;Lagerplatz;Material;Gesamtbestand;BME;Lagereinheit;Bestandsqualifikation;WE-Datum
    001;S1;<< leer >>;0;;;;00.00.0000
    001;S2;A;48;ST;P1;S;13.01.2027
    001;S2;B;5;ST;P1;;13.01.2027
    001;S3;A;0;ST;P2;;13.01.2027
    902;WE;A;48-;ST;;;13.01.2027"""


def stock(folder, text, *columns, skus=SKUS, **flags):
    table = folder.read(
        lambda r, it: racks.read_stock(Master.read(r), it), "stock", text, skus, **flags
    )
    return list(zip(*(table[column] for column in columns), strict=True))


def test_a_report_of_bins_is_both_the_slots_and_the_stock(folder):
    assert stock(folder, LX03, "pallet", "slot", "held") == [("P1", "S2", True)]
    for why in (
        "is empty (row 2)",
        "several rows",
        "zero (row 5)",
        "negative (row 6)",
    ):
        assert why in folder.said
    flags = {"default": ["height_m=1.5"], "where": ["Lagertyp!=902"]}
    slots = folder.read(racks.read_slots, "slots", LX03, **flags)
    assert (slots["slot"], slots["height_mm"]) == (["S1", "S2", "S3"], [1500] * 3)


def test_a_rows_own_value_wins_over_the_masters_and_that_over_a_default(folder):
    text = "sku,slot,height_mm\nA,S1,900\nA,S2,\nB,S3,"
    found = stock(folder, text, "height_mm", "zone", default=["height_cm=130"])
    assert found == [(900, "dry"), (1200, "dry"), (1300, None)]
    with refused("INVALID_FIELD", match="row 4.*'B' has no height.*--default height_mm="):
        stock(folder, text)


def test_made_ids_do_not_depend_on_the_order_of_the_rows(folder):
    rows = ["A,S1,L1,48", "A,S2,L1,30", "A,,L1,96", f"A,S3,{'L' * 200},1"]
    first, second = (
        stock(folder, "\n".join(["sku,bin,lot,qty", *order]), "pallet", "slot")
        for order in (rows, rows[::-1])
    )
    assert set(first) == set(second)
    assert len({name for name, _ in first if len(name) <= 200}) == 5


def test_a_slot_holds_one_pallet(folder):
    assert stock(folder, "sku,bin,qty\nA,S1,100", "slot") == [("S1",), (None,), (None,)]
    assert "the floor gets 2 pallets" in folder.said
    assert stock(folder, "sku,bin,qty,height_mm\nC,S1,100,900", "slot") == [("S1",)]
    assert stock(folder, "sku,bin,pallet,pallets\nA,S1,P,2", "slot") == [("S1",)]
    with refused("INVALID_FIELD", match="slot 'S1' is already in row 2"):
        stock(folder, "sku,bin,pallet\nA,S1,P\nA,S1,Q")
    with refused("INVALID_FIELD", match="the unit 'EA' is not a pallet"):
        stock(folder, "sku,bin,qty,uom,height_mm\nC,S1,100,EA,900")


def test_odoos_quants_at_customers_are_not_stock(folder):
    text = "Product,Location,Quantity\nA,Customers,48\n,WH/Stock/1 (1),48\nA,WH/Stock/1,48"
    assert stock(folder, text, "slot") == [("WH/Stock/1",)]


def test_a_translated_weight_without_a_unit_is_left_out(folder):
    assert stock(folder, "Material;Ubicación;Peso\nA;S1;443.8", "weight_kg") == [(None,)]
    assert "'Peso' is ignored, as it cannot be read as weight (has no unit)" in folder.said


def test_an_inactive_bin_takes_no_pallet(folder):
    slots = folder.read(racks.read_slots, "s", "name,active,height_mm\nA,TRUE,900\nB,FALSE,900")
    assert [slot.putaway_blocked for slot in racks.slots(slots)] == [False, True]


def test_a_count_keeps_its_empty_places(folder):
    request, _ = folder.read(racks.read_count, "count", LX03)
    assert ([it.pallet for it in request.pallets], request.empty_slots) == (["P1"], ["S1", "S3"])
    request, _ = folder.read(lanes.read_count, "count", "lane,sku,qty\nL1,A,96\nL2,A,0", SKUS)
    assert ([it.lane for it in request.pallets], request.empty_lanes) == (["L1", "L1"], ["L2"])
    with refused("INVALID_FIELD", match="no column for pallet"):
        folder.read(racks.read_count, "count", "slot,note\nS1,x")


@pytest.mark.parametrize(("cells", "pallets"), [("A,49,PC", 2), ("A,49,", 2), ("C,3,PAL", 3)])
def test_orders_and_arrivals_in_pieces_become_pallets(folder, cells, pallets):
    text = f"period,sku,quantity,unit\n1,{cells}"
    demand = folder.read(lambda r, it: shuttle.read_demand(Master.read(r), it), "d", text, SKUS)
    coming = folder.read(lambda r, it: shuttle.read_arrivals(Master.read(r), it), "a", text, SKUS)
    assert (demand["pallets"], len(coming)) == ([pallets], pallets)


def test_reserved_stock_is_there_or_else_warned_of(folder):
    text = "Material,Bin,Available stock,Pick quantity\nA,S1,0,48\nA,S2,0,0"
    assert stock(folder, text, "slot") == [("S1",)]
    assert stock(folder, text.replace("Pick", "Other"), "slot") == []
    assert "does not count reserved stock" in folder.said


def test_a_unit_without_a_known_quantity_is_told(folder):
    assert stock(folder, "sku,bin,Amount there,UoM\nA,S1,480,PC", "slot") == [("S1",)]
    assert "No column is known as its quantity" in folder.said


def test_an_arrival_is_one_pallet_unless_its_quantity_surely_says_more(folder):
    def read(reader, source):
        return shuttle.read_arrivals(Master.read(reader), source)

    assert len(folder.read(read, "a", "period,sku,qty\n1,C,48")) == 1


def test_a_master_of_single_pieces_is_doubted(folder):
    stock(folder, "sku,bin\nA,S1", "slot", skus="Material,Height,Unit of Dimension\nA,12,CM")
    assert "those of single pieces" in folder.said


def test_odoos_partners_are_no_slots_and_mixed_kinds_are_told(folder):
    text = "Full Location Name,Location Type\nPartners/Vendors,Vendor\nWH,View\nWH/1,Internal"
    slots = folder.read(racks.read_slots, "s", text, default=["height_mm=900"])
    assert slots["slot"] == ["WH", "WH/1"]
    assert "'Internal', 'View'. All are loaded as slots" in folder.said


def test_blocked_stock_of_saps_ewm_is_held(folder):
    text = "Product,Storage Bin,Stock Type\nA,S1,F2\nA,S2,B6\nA,S3,Q4"
    assert stock(folder, text, "held") == [(None,), (True,), (True,)]


def test_a_blank_among_pieces_is_refused_unless_it_means_none(folder):
    text = "sku,bin,qty\nA,S1,48\nA,S2,"
    with refused("INVALID_FIELD", match="row 3.*--default quantity=0"):
        stock(folder, text)
    assert stock(folder, text, "slot", default=["quantity=0"]) == [("S1",)]


def test_a_demand_of_nothing_is_told(folder):
    assert demand(folder, "sku,day,qty") == []
    assert "It orders nothing" in folder.said


@pytest.mark.parametrize(
    ("header", "height_mm"),
    [
        ("SKU,Height (cm),Pallet height (cm)", 1800),
        ("Nr.,Höhe (cm),Palettenhöhe (cm)", 1800),
        ("Articolo,Altezza (cm),Altezza bancale (cm)", 1800),
        ("sku,height_mm,Pallet height (cm)", 60),  # our own name is never in doubt
    ],
)
def test_of_two_heights_in_a_master_the_pallets_is_taken_and_both_are_named(
    folder, header, height_mm
):
    found = stock(folder, "sku,slot\nA,S1", "height_mm", skus=f"{header}\nA,60,180")
    assert found == [(height_mm,)]
    [doubt] = [line for line in folder.said.splitlines() if "could be the height" in line]
    assert all(name in doubt for name in header.split(",")[1:])


def test_a_product_without_a_code_is_left_out_of_the_master(folder):
    skus = "Internal Reference,Name,Pallet height (mm)\nA,Jam,1500\n,Delivery,"
    assert stock(folder, "sku,slot\nA,S1", "height_mm", skus=skus) == [(1500,)]
    assert "the SKU is blank (row 3)" in folder.said


def demand(folder, text, **flags):
    def read(reader, source):
        return shuttle.read_demand(Master.read(reader), source)

    return folder.read(read, "demand", text, SKUS, **flags)["pallets"]


def test_an_ordered_quantity_is_in_the_unit_of_the_order(folder):
    assert demand(folder, "Material,Day,BUn,Order Quantity,Sales Unit\nA,1,PC,3,PAL") == [3]


def test_units_under_an_unknown_header_are_told(folder):
    text = "Material,Day,Quantity,Sold as\nA,1,3,PAL"
    assert demand(folder, text) == [1]
    assert "'Sold as' could be the unit" in folder.said
    assert demand(folder, text, column=["unit=Sold as"]) == [3]


def test_a_master_that_has_none_of_the_skus_is_told(folder):
    skus = "No.,Goods,height_mm\n7,A,1500"
    assert stock(folder, "sku,slot,height_mm\nA,S1,900", "sku", skus=skus) == [("A",)]
    assert "none of its SKUs, such as 'A'. Its own are in column 'No.'" in folder.said


def test_a_cancelled_order_is_left_out_and_other_statuses_are_told(folder):
    lines = "A,1,48,Available", "A,1,96,Cancelled", "A,2,144,Done"
    assert demand(folder, "\n".join(("Product,Day,Demand,Status", *lines))) == [1, 3]
    assert "'Available', 'Done'. All are planned. To choose, give --where Status=" in folder.said


def test_a_status_in_words_holds_stock_and_an_unknown_one_is_told(folder):
    text = "Item number,Location,Inventory status\nA,S1,Available\nA,S2,Blocked\nA,S3,Wet"
    assert stock(folder, text, "held") == [(None,), (True,), (None,)]
    assert "Stock with 'Wet' in column 'Inventory status' is taken as free" in folder.said
    held = stock(folder, text, "held", value=["stock_category:Wet=blocked"])
    assert held == [(None,), (True,), (True,)]


def test_business_centrals_bins_are_blocked_each_way_and_a_limit_of_zero_is_none(folder):
    text = "Code,Block Movement,Maximum Weight\nS1,,0\nS2,Inbound,0\nS3,Outbound,0.00\nS4,All,0"
    slots = folder.read(racks.read_slots, "slots", text, default=["height_m=1.5"])
    assert slots["putaway_blocked"] == [None, True, None, True]
    assert slots["retrieval_blocked"] == [None, None, True, True]
    assert slots["max_weight_kg"] == [None] * 4


@pytest.mark.parametrize("header", ["Lagertyp", "Typ"])
def test_saps_interim_storage_types_are_told(folder, header):
    text = LX03.replace("Lagertyp", header)
    folder.read(racks.read_slots, "slots", text, default=["height_m=1.5"])
    [note] = [line for line in folder.said.splitlines() if "'902'" in line]
    assert "--where" in note


def test_a_mapping_may_name_its_table(folder):
    text, skus = "sku,slot,Size\nA,S1,90\nB,S2,", "sku,height_mm,Size\nB,1000,XL"
    found = stock(folder, text, "height_mm", skus=skus, column=["stock.height_cm=Size"])
    assert found == [(900,), (1000,)]


@pytest.mark.parametrize(
    ("header", "row", "weight_kg"),
    [
        ("Gross weight (kg),Pallet weight (kg)", "700,25", 700),
        ("Weight (t),Pallet weight (kg)", "0.7,25", 700),
        ("Weight (kg),Pallet weight (t)", "6,0.7", 700),
        ("Weight (kg),Pallet weight (kg)", '"1,250",700', 700),  # a piece of 1.25 kg
    ],
)
def test_an_empty_pallets_weight_is_not_taken_for_a_full_ones(folder, header, row, weight_kg):
    skus = f"sku,height_mm,{header}\nA,1500,{row}"
    assert stock(folder, "sku,slot\nA,S1", "weight_kg", skus=skus) == [(weight_kg,)]


@pytest.mark.parametrize(
    "skus",
    [
        "No.,Goods,height_mm\n1,3,1500\n2,1,900\n3,2,2000",
        "Goods,Blocked,height_mm\nA,Yes,1500\nB,No,1200\nC,Yes,1200",
    ],
)
def test_neither_row_numbers_nor_the_word_no_give_a_masters_skus(folder, skus):
    with refused("INVALID_FIELD", match="master.csv, row 1: no column for sku"):
        stock(folder, "sku,slot\n1,S1", skus=skus)


def test_our_own_quantity_wins_over_one_with_a_unit_and_another_is_named(folder):
    text = "sku,period,quantity,Order Quantity,Sales Unit\nZ,1,2,3,PAL"
    assert demand(folder, text) == [2]
    assert demand(folder, text.replace("quantity", "Qty")) == [3]
    assert "'Qty' could be the quantity" in folder.said


def test_a_cancelled_arrival_is_left_out(folder):
    def read(reader, source):
        return shuttle.read_arrivals(Master.read(reader), source)

    text = "sku,day,status\nA,1,Cancelled\nB,1,Planned"
    assert folder.read(read, "arrivals", text)["sku"] == ["B"]


def opening(folder, text):
    folder.write(opening_stock=text)
    return folder.history("time,direction,sku\n2027-01-13,in,A", SKUS).opening_stock


@pytest.mark.parametrize("place", ["Storage Bin", "Storage Location", "Batch"])
@pytest.mark.parametrize("total", ["", "\n,,344"])
def test_subtotals_without_a_label_are_not_stock(folder, place, total):
    rows = "A,1,96\nA,2,48\nA,,144\nB,1,200\nB,,200"
    assert opening(folder, f"Material,{place},Quantity\n{rows}{total}").row_numbers == [2, 3, 5]
    assert "subtotals do not count" in folder.said


def test_a_subtotal_is_left_out_though_a_filter_has_spoilt_it(folder):
    rows = "A,1,96\nA,2,48\nA,,144\nB,3,200\nB,,200\nC,4,1\nC,DOCK,2\nC,,3"
    folder.write(opening_stock=f"Material,Storage Bin,Quantity\n{rows}")
    history = folder.history(
        "time,direction,sku\n2027-01-13,in,A", SKUS, where=["Storage Bin!=DOCK"]
    )
    assert history.opening_stock.row_numbers == [2, 3, 5, 7]


def test_subtotals_may_be_of_each_plant_and_then_of_all(folder):
    rows = "A,1,X,96\nA,1,Y,48\nA,1,,144\nA,2,X,48\nA,2,,48\nA,,,192"
    assert opening(folder, f"Material,Plant,SLoc,Quantity\n{rows}").row_numbers == [2, 3, 5]


@pytest.mark.parametrize(
    "text",
    [
        "sku,bin,quantity\nA,S1,48\nA,,48",
        "sku,bin,quantity\nA,S1,48\nA,S2,48\nA,,96\nB,S3,100",  # B has no sum
        "sku,bin,quantity\nA,S1,48\nA,S2,48\nA,S3,48\nA,,96",
        "sku,lot,quantity\nA,1,48\nA,2,48\nA,,96\nB,1,100\nB,,100\nC,,7",
        "sku,lane,pallets\nA,L1,1\nA,L2,1\nA,L3,1\nA,,3",
    ],
)
def test_stock_without_a_place_is_no_subtotal(folder, text):
    assert len(opening(folder, text)) == text.count("\n")


def test_a_row_without_a_sku_is_refused_unless_it_is_the_sum(folder):
    with refused("INVALID_FIELD", match="row 3, column 'sku': is blank"):
        opening(folder, "sku,quantity\nA,48\n,96")


def test_a_replay_says_that_blocked_stock_counts_as_free(folder):
    opening(folder, "Material,Stock Category,Quantity\nA,S,48\nA,,48")
    assert "Stock with 'S' in column 'Stock Category' counts as free" in folder.said


def test_the_opening_stock_is_emptied_by_its_dates_of_receipt(folder):
    folder.write(opening_stock="Material,Quantity,GR Date\nA,48,2026-02-20\nA,30,2026-01-01")
    moves = folder.history("time,direction,sku,quantity\n2027-01-13,out,A,30", SKUS).moves
    assert moves["pallets"] == [1]


def test_the_advice_for_an_unknown_quantity_does_not_make_pieces_pallets(folder):
    text = "Item,Day,How many\nA,1,96"
    with refused("INVALID_FIELD", match="'quantity=ITS HEADER' or --default quantity=VALUE"):
        demand(folder, text)
    assert demand(folder, text, column=["quantity=How many"]) == [2]
    stock(folder, "sku,slot,pallet,Qty\nA,S1,P1,some")
    assert "To use it all the same, give --column quantity=Qty" in folder.said
