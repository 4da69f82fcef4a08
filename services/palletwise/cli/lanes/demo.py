"""The lanes' part of the demo."""

from pathlib import Path

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.cli.files import write_page
from palletwise.cli.output import columns
from palletwise.client import Client
from palletwise.intake.examples import FOLDER
from palletwise.intake.floor import read_replay
from palletwise.reports import lanes as words
from palletwise.reports.pages.lanes import page
from palletwise.reports.parts import Figure
from palletwise.runtime.words import enum_value, enum_word
from palletwise.tables.reader import Reader
from palletwise.workflows.jobs import result_of


def run(client: Client, report: Path) -> None:
    study, _ = read_replay(Reader(), FOLDER / "lanes-site")
    study.vehicles = 6
    stock = (pb.Pallet(pallet=f"P{i}", sku=it.sku) for i, it in enumerate(study.opening_stock))
    site = rpc.LoadSiteRequest(site="demo", floor=study.floor, skus=study.skus, opening_stock=stock)
    client.lanes.LoadSite(iter([site]))
    client.lanes.RegisterVehicles(rpc.RegisterVehiclesRequest(site="demo", vehicles=["V1", "V2"]))
    print(f"LANES: a lane and a vehicle for each pallet, among {len(study.floor.lanes)} lanes")
    wanted = (
        rpc.NewTask(kind=pb.TASK_KIND_STORE, sku="SKU002", pallet="NEW"),
        rpc.NewTask(kind=pb.TASK_KIND_FETCH, sku="SKU001"),
    )
    for task in client.lanes.AddTasks(rpc.AddTasksRequest(site="demo", tasks=wanted)).tasks:
        print(f"  {task.vehicle}: {words.move(task)} ({enum_word(task, 'grounds')})")

    rows, played = [], []
    for name in ("paper", "nearest", "tuned"):
        study.rules.rule_set = enum_value(floor_pb2.RuleSet, name)
        played.append(done := result_of(client, study, name))
        figures = (Figure(f"{x:.0f}") for x in (done.metres_per_move, done.mean_service_s))
        rows.append((name, done.moves, *figures, done.overflow_pallets))
    header = "Three days by", "Moves", "Metres a move", "Service s", "Overflow"
    print(columns(header, rows, indent="  "))
    write_page(report, page(study, done, played[-2::-1], {"Example": "lanes-site"}), quiet=True)
