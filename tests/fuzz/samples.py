"""A little state in each service, and sound requests for it, which the fuzzer then spoils.

An RPC that has none here is fuzzed all the same, from an empty request.
"""

from contextlib import suppress

from google.longrunning import operations_pb2 as lro

from palletwise.api.design.v1 import design_pb2 as design
from palletwise.api.lanes.v1 import lanes_pb2 as lanes
from palletwise.api.racks.v1 import racks_pb2 as racks
from palletwise.api.shuttle.v1 import shuttle_pb2 as shuttle
from palletwise.client import Refusal

SITE = "fuzz"  # a scratch site, so that nothing falls due by itself

FLOOR = {
    "pallet_pitch_mm": 1000,
    "paths": [{"x2_m": 100}, {"x1_m": 50, "x2_m": 50, "y2_m": 20}],
    "lanes": [{"lane": f"L{i}", "depth": 2, "x_m": 10 * i} for i in (1, 2, 3, 4)],
    "points": [
        {"point": kind, "kind": f"POINT_KIND_{kind}", "x_m": 20 * i}
        for i, kind in enumerate(["INBOUND", "OUTBOUND", "PARKING", "CHARGER", "OVERFLOW"])
    ],
}
SKUS = [{"sku": "K", "height_mm": 1000, "stack_height": 2}]
RULES = {"rule_set": "RULE_SET_TUNED", "speed_m_s": 2}
HALL = {
    "building": {
        **{"length_m": 30, "width_m": 20, "clear_height_mm": 4000},
        **{"pallet_pitch_mm": 1200, "aisle_width_mm": 2400},
    },
    "flows": {
        "skus": [{**SKUS[0], "batch_pallets": 10, "demand_per_day": 10, "production_per_day": 100}],
        "truck_pallets": 5,
    },
    "run": {"days": 3, "warm_up_days": 1, "replications": 2},
}
STUDIES = {
    "simulate": {**HALL, "vehicles": 2, "layouts": [{"bays": 2}]},
    "layout": {**HALL, "vehicles": 2, "search": {"tries": 8}},
    "fleet": {**HALL, "layout": {"bays": 2}, "target": {"mean_wait_s": 600}},
    "replay": {
        "floor": FLOOR,
        "skus": SKUS,
        "rules": RULES,
        "vehicles": 2,
        "opening_stock": [{"sku": "K", "lane": "L1"}],
        "moves": [{"time_s": 1, "inbound": True, "sku": "K"}, {"time_s": 2, "sku": "K"}],
    },
    "racks": {
        "target_rack_share": 0.9,
        "simulated_pallets": 10_000,
        "rack": {"top_beam_height_mm": 4000, "beam_thickness_mm": 100, "pallets_per_level": 3},
        "pallets": {
            "arrivals_per_hour": 2,
            "stay_hours": {"lognormal": {"mean": 5, "sd": 2}},
            "height_mm": {"triangular": {"min": 700, "mode": 1300, "max": 2300}},
        },
    },
    "areas": {
        "classes": [
            {
                "name": "Drinks",
                **{"articles": 5, "stock_per_article": 12, "moves_per_hour": 7},
                **{"length_mm": 1200, "width_mm": 800, "height_mm": 540},
            }
        ]
    },
}


def racks_samples(client):
    def pallet(name, **more):
        return {"pallet": name, "sku": "K", "height_mm": 900, "weight_kg": 500, **more}

    beam = {"height_mm": 1500, "beam": "1", "beam_max_weight_kg": 2000, "zone": "dry"}
    beam["beam_width_mm"] = 3600
    zones = [{"zone": "dry", "next_zone": "cage"}, {"zone": "cage", "quarantine": True}]
    skus = [{"sku": "K", "height_mm": 900, "width_mm": 800, "min_shelf_life_days": 30}]
    load = racks.LoadSiteRequest(
        site=SITE,
        scratch=True,
        settings={"time_zone": "Europe/Berlin"},
        slots=[
            *({"slot": name, **beam} for name in "ABCD"),
            {"slot": "E", "open_top": True},
            {"slot": "G", "height_mm": 900, "behind": "D"},
        ],
        zones=zones,
        skus=skus,
        stock=[
            pallet("P", slot="A", lot="L", expires="2099-01-01"),
            pallet("Q", slot="B"),
            pallet("F"),
        ],
    )
    with suppress(Refusal):
        client.racks.DeleteSite(racks.DeleteSiteRequest(site=SITE, force=True))
    client.racks.LoadSite([load])
    coming = client.racks.Putaway(racks.PutawayRequest(site=SITE, pallet=pallet("R")))
    client.racks.Retrieve(racks.RetrieveRequest(site=SITE, pallet="Q"))
    reservation = {"site": SITE, "reservation_id": coming.reservation_id}
    move = {"time": {"seconds": 60}, "pallet": pallet("N")}
    return [
        load,
        racks.DeleteSiteRequest(site=SITE),
        racks.UpdateSlotsRequest(site=SITE, slots=[{"slot": "A", **beam}], remove_slots=["E"]),
        racks.BlockSlotsRequest(site=SITE, slots=["B", "C"], putaway_blocked=True),
        racks.ListSlotsRequest(site=SITE, name_prefix="B", with_contents=True),
        racks.ListStockRequest(site=SITE, pallet="P", slot="A"),
        racks.PutawayRequest(site=SITE, pallet=pallet("N")),
        racks.BatchPutawayRequest(site=SITE, pallets=[pallet("M"), pallet("N")]),
        racks.PreviewPutawayRequest(site=SITE, pallet=pallet("N")),
        racks.RetrieveRequest(site=SITE, sku="K"),
        racks.ConfirmRequest(**reservation, slot="D", reason="nearer"),
        racks.CancelRequest(**reservation),
        racks.GetReservationRequest(**reservation),
        racks.CountStockRequest(site=SITE, pallets=[pallet("Q", slot="A")], empty_slots=["B"]),
        racks.HoldStockRequest(site=SITE, pallets=["P", "Q"]),
        racks.HoldStockRequest(site=SITE, sku="K", lot="L", lasting=True),
        racks.HoldStockRequest(site=SITE, sku="K", release=True),
        racks.UpdateSiteRequest(site=SITE, zones=zones, skus=skus, sku_mask={"paths": ["zone"]}),
        racks.ReserveMoveRequest(site=SITE, pallet="P", zone="dry"),
        racks.ReserveFloorFitsRequest(site=SITE),
        racks.MovePalletRequest(site=SITE, pallet="F", slot="E"),
        racks.MeasurePalletRequest(site=SITE, pallet="P", height_mm=1600),
        racks.ReplayMovesRequest(site=SITE, moves=[{**move, "direction": way} for way in (1, 2)]),
    ]


def lanes_samples(client):
    stock = [
        {"pallet": f"P{i}", "sku": "K", "lane": f"L{i // 2 + 1}", "lot": "1"} for i in range(3)
    ]
    load = lanes.LoadSiteRequest(
        site=SITE,
        scratch=True,
        settings={"rules": RULES},
        floor=FLOOR,
        skus=SKUS,
        opening_stock=stock,
    )
    with suppress(Refusal):
        client.lanes.DeleteSite(lanes.DeleteSiteRequest(site=SITE, force=True))
    client.lanes.LoadSite([load])
    client.lanes.RegisterVehicles(lanes.RegisterVehiclesRequest(site=SITE, vehicles=["V1", "V2"]))
    store, fetch = ({"kind": f"TASK_KIND_{kind}", "sku": "K"} for kind in ("STORE", "FETCH"))
    work = lanes.AddTasksRequest(site=SITE, tasks=[{**store, "pallet": "Q"}, fetch, fetch])
    tasks = [{"site": SITE, "task_id": task.task_id} for task in client.lanes.AddTasks(work).tasks]
    steps = "PickUp", "FinishTask", "FailTask", "CancelTask", "GetTask"
    return [
        load,
        lanes.UpdateSiteRequest(site=SITE, settings={"rules": RULES}, skus=SKUS),
        lanes.GetDistanceRequest(site=SITE, from_place="INBOUND", to_place="L2"),
        lanes.AddTasksRequest(site=SITE, tasks=[{**store, "pallet": "N"}, fetch]),
        *(getattr(lanes, f"{step}Request")(**task) for step in steps for task in tasks),
        lanes.RegisterVehiclesRequest(site=SITE, vehicles=["V3"]),
        lanes.ReportVehicleRequest(site=SITE, vehicle="V1", position={"x_m": 5}),
        lanes.ReportVehicleRequest(site=SITE, vehicle="V1", silent=True, reason="no radio"),
        lanes.PauseVehiclesRequest(site=SITE, vehicles=["V1"]),
        lanes.SteerFleetRequest(site=SITE, link="A", progress=[{"vehicle": "V1"}]),
        lanes.RemoveVehicleRequest(site=SITE, vehicle="V1"),
        lanes.WatchVehicleRequest(site=SITE, vehicle="V1"),
        lanes.CloseLanesRequest(site=SITE, lanes=["L1", "L2"], storing_closed=True),
        lanes.CountStockRequest(site=SITE, pallets=stock[:1], empty_lanes=["L2"]),
        lanes.HoldStockRequest(site=SITE, pallets=["P1", "P2"]),
        lanes.HoldStockRequest(site=SITE, sku="K", lasting=True),
        lanes.AddTasksRequest(site=SITE, tasks=[{**fetch, "good_until": "2099-01-01"}]),
    ]


def shuttle_samples(client):
    shift = {
        "channel_count": 3,
        "depth": 3,
        "stock": [{"channel": "1", "position": i, "sku": sku} for i, sku in enumerate("KL", 1)],
        "demand": [
            {"sku": "L", "period": 1, "pallets": 1},
            {"sku": "K", "period": 2, "pallets": 1},
        ],
        "arrivals": [{"sku": "K", "period": 2}],
    }
    pick = {"period": 1, "kind": "MOVE_KIND_PICK", "sku": "K", "from_channel": "1"}
    return [
        shuttle.PlanRequest(shift=shift, time_limit_s=1),
        shuttle.StreamPlanRequest(shift=shift, time_limit_s=1),
        shuttle.CheckPlanRequest(shift=shift, moves=[pick]),
        shuttle.ChooseChannelRequest(shift=shift, sku="K"),
        shuttle.ReplayRequest(
            rack={"channel_count": 2, "depth": 2},
            opening_stock=[{"sku": "K", "pallets": 1}],
            moves=[{"sku": "L", "pallets": 1}, {"sku": "K", "pallets": 1, "leaving": True}],
        ),
    ]


def design_samples(client):
    studies = [design.SubmitStudyRequest(study={kind: STUDIES[kind]}) for kind in STUDIES]
    for job in client.operations.ListOperations(lro.ListOperationsRequest()).operations:
        client.operations.DeleteOperation(lro.DeleteOperationRequest(name=job.name))
    name = client.design.SubmitStudy(studies[-1:]).name
    return [
        *studies,
        design.GetStudyRequest(name=name),
        lro.GetOperationRequest(name=name),
        lro.WaitOperationRequest(name=name, timeout={}),
        lro.CancelOperationRequest(name=name),
        lro.DeleteOperationRequest(name=name),
    ]


SAMPLES = {
    "RacksService": racks_samples,
    "LanesService": lanes_samples,
    "ShuttleService": shuttle_samples,
    "DesignService": design_samples,
    "Operations": design_samples,
}
