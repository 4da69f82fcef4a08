"""An export and an article master are enough, and `inspect` says how they are read."""

import shlex
from pathlib import Path

import pytest

from palletwise.cli.inspection import _COMMANDS
from palletwise.intake.areas import read as read_areas
from palletwise.intake.survey import KINDS
from palletwise.runtime.service_names import ServiceName
from palletwise.tables.reader import Reader
from tests.cli.test_warnings import FILES, HALL, RACK
from tests.servers import Command, Restartable

# Four pallets come and three leave. Two of those, of B, never came.
MOVES = """Material;Bewegungsart;Erfassungsdatum;Erfassungsuhrzeit;Menge;BME
A;101;13.01.2027;08:00:00;240;ST
A;102;13.01.2027;09:00:00;48-;ST
B;601;14.01.2027;08:00:00;200-;ST
A;601;18.01.2027;08:00:00;60-;ST
A;Z11;23.01.2027;08:00:00;1-;ST"""
SKUS = "sku,height_mm,units_per_pallet,stack_height\nA,1200,48,2\nB,900,100,2"
OWN_TYPE = "--value", "direction:Z11=out"


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    with Restartable(tmp_path_factory.mktemp("data"), list(ServiceName), workers=1) as server:
        yield server


@pytest.fixture
def cli(everything, site_name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    floor = {name: FILES[name] for name in ("paths.csv", "points.csv")}
    history = 'replay_folder = "."'
    files = floor | {
        "lanes.csv": "lane,depth,x_m,y_m\nL,4,5,0\nM,4,6,0",
        "slots.csv": "slot,height_mm\n" + "".join(f"S{n},1500\n" for n in range(9)),
        "moves.csv": MOVES,
        "master.csv": SKUS,
        "racks.toml": f"target_rack_share = 1\n{RACK}[pallets]\n{history}\nwarm_up_hours = 0",
        "areas.toml": history,
        "block.toml": f"vehicles = 2\n{HALL}[[layouts]]\nbays = 2".replace(
            'skus_table = "rates.csv"', history
        ),
    }
    for name, content in files.items():
        Path(name).write_text(content)
    return Command({"PALLETWISE_SERVER": everything.address, "PALLETWISE_SITE": site_name})


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("racks replay .", {"putaways": 4, "retrievals": 1, "unfilled_retrievals": 2}),
        ("lanes replay .", {"unserved_moves": 2}),
        ("design replay .", {"unserved_moves": 2}),
        ("design racks racks.toml", {"slots": 6}),
        ("design simulate block.toml", {}),
        ("design areas areas.toml", {}),
    ],
)
def test_one_history_feeds_every_study_and_replay(cli, line, expected):
    assert "'ST' is not a pallet" in cli.refusal(*line.split(), *OWN_TYPE)
    result = cli.json(*line.split(), "--skus", "master.csv", *OWN_TYPE)
    assert {key: int(result[key]) for key in expected} == expected
    warnings = " ".join(result["warnings"])
    assert "2 pallets of 1 SKU that never came in" in warnings
    assert ("taken as the opening stock" in warnings) == ("toml" in line)
    assert ("still waited" in warnings) == (line in ("lanes replay .", "design replay ."))
    assert "--" not in warnings


def test_an_area_study_gets_its_stock_and_turnover_from_a_history(cli):
    Path("master.csv").rename("skus.csv")
    Path("moves.csv").write_text(MOVES.replace("Z11", "601"))
    a, b = sorted(read_areas(Reader(), Path("areas.toml"), Path).study.articles, key=str)
    hours = 8 * 250 * 10 / 365
    assert (a.stock, b.stock) == pytest.approx(((4 * 5 + 3 * 5) / 10, 2 / 10))
    assert (a.moves_per_hour, a.lines_per_hour) == pytest.approx((5 / hours, 2 / hours))
    assert (b.moves_per_hour, b.lines_per_hour) == pytest.approx((2 / hours, 0))
    assert (a.height_mm, a.max_stack) == (1200, 2)


def test_inspect_says_what_is_read_dropped_and_missing(cli):
    found = cli.json("inspect", "moves.csv")
    assert (found["table"], found["language"], found["missing"]) == ("moves", "German", ["skus"])
    assert "--value direction:Z11=" in found["faults"][0]
    found = cli.json("inspect", "moves.csv", "--skus", "master.csv", *OWN_TYPE)
    assert found["result"] == "4 pallets in and 3 out, of 2 SKUs"
    read = {it["header"]: (it["read_as"], it["example_read"]) for it in found["columns"]}
    assert read["Menge"] == ("quantity", "240 ST")
    assert read["Erfassungsuhrzeit"] == ("time", "2027-01-13 08:00:00 UTC")
    assert "reversal" in found["dropped"][0]
    assert cli.json(*shlex.split(found["command"])[1:])["putaways"] == 4
    assert "Menge              quantity" in cli.text("inspect", "moves.csv")


def test_inspects_command_loads_the_file_once_its_blanks_are_filled(cli):
    Path("my bins.csv").write_text("id,name,locationType\n,A,Bin Location\n,B,Dock")
    found = cli.json("inspect", "my bins.csv", "--where", "locationType=Bin Location")
    assert (found["table"], found["missing"]) == ("slots", ["height_mm"])
    words = shlex.split(found["command"].replace("NUMBER", "1500"))[1:]
    assert int(cli.json(*words)["site"]["slots"]) == 1
    assert _COMMANDS.keys() == KINDS.keys()


def test_inspect_admits_what_it_does_not_know(cli):
    Path("x.csv").write_text("Fach,Maß\nA,900")
    assert "not a table that Palletwise knows" in cli.text("inspect", "x.csv")
    flags = "--column", "slot=Fach", "--column", "height_mm=Maß"
    assert cli.json("inspect", "x.csv", *flags)["result"] == "1 slot"
    assert "did you mean 'moves'" in cli.refusal("inspect", "x.csv", "--table", "move")
    assert "not of the form COLUMN:WORD=VALUE" in cli.refusal("inspect", "x.csv", "--value", "a=b")


def test_a_replay_names_a_zone_that_no_slot_has(cli):
    Path("slots.csv").write_text("slot,height_mm,zone\nS,1500,dry")
    result = cli.json(
        "racks", "replay", ".", "--skus", "master.csv", *OWN_TYPE, "--default", "skus.zone=Dry"
    )
    assert "No slot is in zone 'Dry', but there is 'dry'" in " ".join(result["warnings"])


def test_a_stock_list_with_bins_is_a_replays_opening_stock(cli):
    Path("opening_stock.csv").write_text("Material,Storage Bin,Total stock,BUn\nB,S7,200,ST")
    result = cli.json("racks", "replay", ".", "--skus", "master.csv", *OWN_TYPE)
    assert (result["retrievals"], result["unfilled_retrievals"]) == (3, 0)


def test_a_program_gets_the_notes_of_a_load_as_warnings(cli):
    Path("stock.csv").write_text("Material,Storage Bin,Total stock,BUn\nB,S7,0,ST")
    result = cli.json("racks", "load", "slots.csv", "--stock", "stock.csv")
    assert result["warnings"] == ["stock.csv: 1 row is left out because the stock is zero (row 2)."]


BINS = "Material,Storage Bin,Stock Category,Total Stock,BUn\nA,M,,96,PC\nB,L,S,100,PC"
MASTER = "--skus", "master.csv"


def held(cli, service):
    return {it["pallet"]: it["held"] for it in cli.json(service, "stock")["pallets"]}


def test_lanes_take_an_exports_bins_and_hold_its_blocked_stock(cli):
    Path("opening_stock.csv").write_text(BINS)
    cli.json("lanes", "load", ".", *MASTER)
    found = [(it["lane"], it["sku"], it["held"]) for it in cli.json("lanes", "stock")["pallets"]]
    assert found == [("L", "B", True), ("M", "A", False), ("M", "A", False)]
    Path("opening_stock.csv").write_text(BINS.replace(",M,", ",m,"))
    warnings = cli.json("design", "replay", ".", *MASTER, *OWN_TYPE)["warnings"]
    assert any("not lanes: 'm'" in it and "'M'" in it for it in warnings)


def test_a_count_without_ids_keeps_the_pallets_of_lanes_and_their_holds(cli):
    Path("opening_stock.csv").write_text("sku,lane,pallet\nA,M,rear\nA,M,front")
    cli.json("lanes", "load", ".", *MASTER)
    cli.json("lanes", "hold", "rear")
    for pieces, others in (144, ["front", "A@M+2"]), (48, []):
        Path("count.csv").write_text(f"Material,Storage Bin,Quantity\nA,M,{pieces}")
        cli.json("lanes", "count", "count.csv", *MASTER)
        assert held(cli, "lanes") == {"rear": True} | dict.fromkeys(others, False)


def test_a_count_without_ids_keeps_the_pallets_of_racks_and_their_holds(cli):
    Path("stock.csv").write_text("sku,slot,pallet,lot,held\nA,S1,P1,L1,yes\nA,S2,A@S3,L1,yes")
    cli.json("racks", "load", "slots.csv", "--stock", "stock.csv", *MASTER)
    Path("count.csv").write_text("Material,Storage Bin,Quantity\nA,S1,48\nA,S3,48")
    for _ in range(2):  # an id that is made must not be that of a pallet elsewhere
        cli.json("racks", "count", "count.csv", *MASTER)
        assert held(cli, "racks") == {"P1": True, "A@S3": True, "A@S3+1": False}


def test_an_area_study_warns_of_an_opening_stock_that_lacks_goods(cli):
    Path("opening_stock.csv").write_text("sku,pallets\nA,1")
    warnings = cli.json("design", "areas", "areas.toml", *MASTER, *OWN_TYPE)["warnings"]
    assert any("2 pallets that never came in" in it for it in warnings)


def test_inspect_sums_up_a_folder_as_a_history(cli):
    flags = "--skus", "master.csv", *OWN_TYPE
    found = cli.json("inspect", ".", *flags)
    assert (found["pallets_in"], found["pallets_out"], found["peak_day"]) == (4, 3, "2027-01-13")
    assert "2027-01-13" in cli.text("inspect", ".", *flags)
