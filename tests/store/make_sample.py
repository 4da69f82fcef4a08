"""Stores a sample of the newest format: `python -m tests.store.make_sample`.

Run it once, when a format is released. A released sample is never made again.
"""

import gzip
import json
import tempfile
from pathlib import Path

from google.longrunning import operations_pb2 as lro
from google.protobuf.json_format import MessageToDict

from palletwise.api.design.v1 import design_pb2 as design
from palletwise.api.lanes.v1 import lanes_pb2 as lanes
from palletwise.api.racks.v1 import racks_pb2 as racks
from palletwise.store import formats
from tests import rpcs
from tests.fuzz.samples import FLOOR, SKUS, STUDIES
from tests.servers import Command, Restartable, eventually
from tests.traffic.floors import ring

FOLDER = Path(__file__).with_name("samples")
SERVICES = ["racks", "lanes", "design"]


def answer(server, request):
    """The first answer of the RPC that takes this request."""
    [method] = [m for m in rpcs.methods(server) if m.input_type is request.DESCRIPTOR]
    call = rpcs.start(server.client.channel, method, request)
    first = rpcs.response_type(method).FromString(next(call))
    call.cancel()
    return first


def as_json(message):
    return MessageToDict(message, preserving_proto_field_name=True)


def fill(server):
    """Returns requests whose answers must not change, however much time passes."""
    asked = []

    def do(request):
        request.request_id = f"request-{len(asked)}"
        asked.append(request)
        return answer(server, request)

    def pallet(name):
        return {
            "pallet": name,
            "sku": "Käse",
            "height_mm": 900,
            "lot": "007",
            "expires": "2199-01-01",
        }

    slots = [{"slot": name, "height_mm": 1500, "beam": "1"} for name in "ABC"]
    do(racks.LoadSiteRequest(site="live", slots=slots, stock=[{**pallet("P"), "slot": "A"}]))
    ended = do(racks.PutawayRequest(site="live", pallet=pallet("Q"))).reservation_id
    do(racks.ConfirmRequest(site="live", reservation_id=ended))
    do(racks.LoadSiteRequest(site="scratch", slots=slots, scratch=True))  # where nothing expires
    do(racks.PutawayRequest(site="scratch", pallet=pallet("R")))

    settings = {"vehicle_timeout_s": 0}
    do(lanes.LoadSiteRequest(site="live", floor=FLOOR, skus=SKUS, settings=settings))
    do(lanes.RegisterVehiclesRequest(site="live", vehicles=["V"]))
    work = [{"kind": "TASK_KIND_STORE", "sku": "K", "pallet": name} for name in "PQR"]
    done = do(lanes.AddTasksRequest(site="live", tasks=work)).consequences.assigned[0].task_id
    do(lanes.FinishTaskRequest(site="live", task_id=done))

    ruled = {"site": "rules"}
    beam = {"height_mm": 1500, "beam_width_mm": 2700, "zone": "dry"}
    pair = [{"slot": "F", "beam": "1", **beam}, {"slot": "R", "beam": "2", "behind": "F", **beam}]
    zones, skus = [{"zone": "dry", "exclusive": True}], [{"sku": "Käse", "zone": "dry"}]
    stock = [{**pallet("P"), "held": True}]
    do(
        racks.LoadSiteRequest(
            **ruled, slots=pair, zones=zones, skus=skus, stock=stock, scratch=True
        )
    )
    do(racks.HoldStockRequest(**ruled, sku="Käse", lasting=True, reason="recall"))
    do(racks.ReserveMoveRequest(**ruled, pallet="P"))
    do(lanes.HoldStockRequest(site="live", sku="K", lasting=True))
    do(lanes.RegisterVehiclesRequest(site="live", vehicles=["W"], place="L4"))
    do(lanes.ReportVehicleRequest(site="live", vehicle="W", state="VEHICLE_STATE_FAILED"))

    job = do(design.SubmitStudyRequest(title="Hall 2", study={"areas": STUDIES["areas"]})).name
    eventually(lambda: answer(server, lro.GetOperationRequest(name=job)).response.value, 300)
    return [
        *asked,
        *(kind(site="live") for kind in (racks.ListSlotsRequest, racks.ListStockRequest)),
        racks.ListSitesRequest(),
        *(
            getattr(racks, f"List{what}Request")(**ruled)
            for what in ("Holds", "Zones", "Skus", "Reservations")
        ),
        racks.ListReservationsRequest(site="scratch"),
        racks.GetReservationRequest(site="live", reservation_id=ended),
        *(
            getattr(lanes, f"List{what}Request")(site="live")
            for what in ("Stock", "Tasks", "Lanes", "Holds")
        ),
        lanes.ListVehiclesRequest(site="live"),
        lanes.GetTaskRequest(site="live", task_id=done),
        design.GetStudyRequest(name=job),
    ]


def fill_traffic(server):
    """A sample of its own, as it takes long to compile. It pins how the roads are numbered."""
    site, settings = {"site": "live"}, {"rules": {"separation_m": 1.5}, "vehicle_timeout_s": 0}
    stock = [{"pallet": "P", "sku": "K", "lane": "L1"}]
    move = {"kind": "TASK_KIND_RELOCATE", "from_place": "L1", "to_place": "L3"}
    for request in (
        lanes.LoadSiteRequest(**site, floor=ring(), settings=settings, opening_stock=stock),
        lanes.RegisterVehiclesRequest(**site, vehicles=["V", "W"], abilities={"speed_m_s": 1}),
        lanes.ClosePathsRequest(**site, paths=["east"], reason="oil"),
        lanes.AddTasksRequest(**site, tasks=[move]),
    ):
        answer(server, request)
    return [
        getattr(lanes, f"List{what}Request")(**site) for what in ("Routes", "Tasks", "Vehicles")
    ]


def store(prefix, fill):
    name = FOLDER / f"{prefix}_{formats.known()[0]}"
    with (
        tempfile.TemporaryDirectory() as folder,
        Restartable(Path(folder), SERVICES, workers=1) as server,
    ):
        calls = [
            {
                "type": r.DESCRIPTOR.full_name,
                "request": as_json(r),
                "answer": as_json(answer(server, r)),
            }
            for r in fill(server)
        ]
        Command().text("backup", Path(folder, "backup"), "--data-dir", folder)
        FOLDER.mkdir(exist_ok=True)
        name.with_suffix(".sqlite.gz").write_bytes(
            gzip.compress(Path(folder, "backup").read_bytes())
        )
    name.with_suffix(".jsonl").write_text("".join(f"{json.dumps(call)}\n" for call in calls))


if __name__ == "__main__":
    store("format", fill)
    store("traffic", fill_traffic)
