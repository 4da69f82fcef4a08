"""A small floor on a scratch site, with a clock that the test moves."""

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import clock, whole_list

START_S = 1_893_456_000  # 2030-01-01
DAY_S = 86_400


def corridor(depths=(2, 2, 2), overflow=False, **lane):
    """IN at 0 m, lanes L1, L2 and so on every 10 m, OUT at 100 m. Places in a lane are 1 m long."""
    floor = floor_pb2.Floor(pallet_pitch_mm=1000, paths=[{"x2_m": 100}])
    for i, depth in enumerate(depths, 1):
        floor.lanes.add(lane=f"L{i}", depth=depth, x_m=10 * i, **lane)
    points = {"IN": ("INBOUND", 0), "OUT": ("OUTBOUND", 100), "PARK": ("PARKING", 50)}
    points |= {"PLUG": ("CHARGER", 60)} | ({"PILE": ("OVERFLOW", 90)} if overflow else {})
    for name, (kind, x_m) in points.items():
        floor.points.add(point=name, kind=f"POINT_KIND_{kind}", x_m=x_m)
    return floor


class Site:
    def __init__(self, server, name, floor=None, vehicles=("V1",), skus=(), stock=(), **rules):
        self.server, self.name, self.now_s, self._serial = server, name, START_S, 0
        settings = pb.Settings(rules={"rule_set": "RULE_SET_NEAREST"} | rules, vehicle_timeout_s=0)
        request = rpc.LoadSiteRequest(
            site=name,
            floor=floor or corridor(),
            settings=settings,
            skus=skus,
            opening_stock=stock,
            scratch=True,
        )
        server.client.lanes.LoadSite([request], metadata=clock(self.now_s * 10**9))
        if vehicles:
            self.call("RegisterVehicles", vehicles=vehicles)

    def call(self, method, **fields):
        request = getattr(rpc, f"{method}Request")(site=self.name, **fields)
        stub = getattr(self.server.client.lanes, method)
        return stub(request, metadata=clock(self.now_s * 10**9))

    def listed(self, what):
        request = getattr(rpc, f"List{what.title()}Request")(site=self.name)
        answer = whole_list(getattr(self.server.client.lanes, f"List{what.title()}"), request)
        return list(getattr(answer, "pallets" if what == "stock" else what))

    def store(self, sku, **fields):
        self._serial += 1
        task = {"kind": "TASK_KIND_STORE", "sku": sku, "pallet": f"P{self._serial}"} | fields
        return self.call("AddTasks", tasks=[task]).tasks[0]

    def fetch(self, sku, **fields):
        return self.call(
            "AddTasks", tasks=[{"kind": "TASK_KIND_FETCH", "sku": sku, **fields}]
        ).tasks[0]

    def finish(self, task, **fields):
        self.now_s += 1
        return self.call("FinishTask", task_id=task.task_id, **fields).task

    def stored(self, *skus, **fields):
        """The lanes that these pallets end in."""
        return [self.finish(self.store(sku, **fields)).lane for sku in skus]

    def fetched(self, *skus, **fields):
        return [self.finish(self.fetch(sku, **fields)).lane for sku in skus]

    def now(self, task):
        return self.call("GetTask", task_id=task.task_id).task


class Live(Site):
    """A site that is loaded already, and that keeps its own clock."""

    def __init__(self, server, name):
        self.server, self.name, self.now_s, self._serial = server, name, 0, 0

    def call(self, method, **fields):
        request = getattr(rpc, f"{method}Request")(site=self.name, **fields)
        return getattr(self.server.client.lanes, method)(request)


def report(hall, vehicle, **fields):
    return hall.call("ReportVehicle", vehicle=vehicle, **fields)


def stock(*pallets):
    return [
        dict(zip(("pallet", "sku", "lane", "expires"), it.split(), strict=False)) for it in pallets
    ]


def pick_up(hall, task, vehicle, pallet=""):
    return hall.call("PickUp", task_id=task.task_id, vehicle=vehicle, pallet=pallet).task
