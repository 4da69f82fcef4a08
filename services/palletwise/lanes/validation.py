"""Checks on requests that need no site."""

from collections.abc import Sequence
from typing import Any

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor import rules
from palletwise.floor.nodes import coordinates
from palletwise.floor.plan import MAX_LANES, MAX_PATHS, Plan
from palletwise.lanes.task_ends import FROM_OUTSIDE, GIVEN
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid, within
from palletwise.stock import holding

MAX_BATCH = 10_000
MAX_STOCK = 1_000_000
MAX_LOAD_POSITION = 10_000
_STORE, _FETCH = pb.TASK_KIND_STORE, pb.TASK_KIND_FETCH
_ONLY_FOR = {
    "pallet": (FROM_OUTSIDE, "a store or a transfer; from a lane, a task takes what is in front"),
    "expires": (FROM_OUTSIDE, "a store or a transfer"),
    "held": ((_STORE,), "a store"),
    "good_until": ((_FETCH,), "a fetch"),
    "point": ((_STORE, _FETCH), "a store or a fetch; give from_place and to_place"),
    "from_place": (GIVEN, "a transfer or a relocation"),
    "to_place": (GIVEN, "a transfer or a relocation"),
    "load": ((_FETCH, pb.TASK_KIND_TRANSFER), "a fetch or a transfer"),
}


def load(request: rpc.LoadSiteRequest) -> Plan:
    _settings(request)
    _pallets(request.opening_stock, MAX_STOCK, "opening_stock", "sku")
    with within("floor"):
        return Plan(request.floor)


def update(request: rpc.UpdateSiteRequest) -> None:
    _settings(request)
    checks.mask(request.sku_mask, Sku.DESCRIPTOR, "sku_mask")


def _settings(request: rpc.LoadSiteRequest | rpc.UpdateSiteRequest) -> None:
    settings = request.settings
    rules.check_rules(settings.rules, "settings.rules")
    rules.check_skus(request.skus, "skus")
    for name in ("vehicle_timeout_s", "failed_point_pause_s", "deadline_lead_s"):
        checks.between(getattr(settings, name), 0, 86_400, f"settings.{name}")
    for name in ("low_battery_percent", "battery_percent_per_km", "battery_percent_per_move"):
        checks.between(getattr(settings, name), 0, 100, f"settings.{name}")
    if settings.time_zone:
        checks.time_zone(settings.time_zone, "settings.time_zone")


def new_tasks(tasks: Sequence[rpc.NewTask]) -> None:
    checks.some(tasks, MAX_BATCH, "tasks")
    for i, task in enumerate(tasks):
        with within(f"tasks[{i}]"):
            _new_task(task)


def _new_task(task: rpc.NewTask) -> None:
    if task.kind not in (_STORE, _FETCH, *GIVEN):
        raise invalid("kind", "must be TASK_KIND_STORE, _FETCH, _TRANSFER or _RELOCATE")
    for name, (kinds, whom) in _ONLY_FOR.items():
        if task.kind not in kinds and getattr(task, name):
            raise invalid(name, f"is only for {whom}")
    if task.kind in FROM_OUTSIDE:
        checks.name(task.pallet, "pallet")
        checks.day(task.expires, "expires")
        checks.text(task.hold_reason, "hold_reason")
    if task.kind in GIVEN:
        checks.name(task.from_place, "from_place")
        checks.name(task.to_place, "to_place")
        if task.from_place == task.to_place:
            raise invalid("to_place", "is the same as from_place")
    (checks.text if task.kind == pb.TASK_KIND_RELOCATE else checks.name)(task.sku, "sku")
    checks.day(task.good_until, "good_until")
    checks.text(task.lot, "lot")
    checks.text(task.reference, "reference")
    checks.between(task.priority, 0, rules.MAX_PRIORITY, "priority")
    if task.HasField("deadline"):
        checks.time(task.deadline, "deadline")
    if task.load or task.load_position:
        checks.name(task.load, "load")
        checks.between(task.load_position, 1, MAX_LOAD_POSITION, "load_position")


def step(request: Any) -> None:
    """Any request about one task."""
    checks.name(request.task_id, "task_id")
    checks.text(getattr(request, "reason", ""), "reason")
    checks.between(getattr(request, "battery_percent", 0), 0, 100, "battery_percent")


def register(request: rpc.RegisterVehiclesRequest) -> None:
    checks.some(request.vehicles, rules.MAX_VEHICLES, "vehicles")
    for i, name in enumerate(request.vehicles):
        checks.name(name, f"vehicles[{i}]")
    checks.distinct(request.vehicles, "vehicles[{}]")
    checks.text(request.manufacturer, "manufacturer")
    if request.positions and (request.place or request.HasField("position")):
        raise invalid("positions", "give only one of this, place and position")
    if len(request.positions) not in (0, len(request.vehicles)):
        raise invalid("positions", "must have one entry for each vehicle")
    for i, spot in enumerate(request.positions):
        coordinates(spot, f"positions[{i}]", "x_m", "y_m")
    _condition(request)


def pause(request: rpc.PauseVehiclesRequest) -> None:
    checks.some(request.vehicles, rules.MAX_VEHICLES, "vehicles")


def steer(request: rpc.SteerFleetRequest) -> None:
    checks.name(request.link, "link")
    checks.at_most(request.progress, rules.MAX_VEHICLES, "progress")


def _condition(request: rpc.RegisterVehiclesRequest | rpc.ReportVehicleRequest) -> None:
    checks.member(request.state, pb.VehicleState.DESCRIPTOR, "state")
    checks.text(request.reason, "reason")
    position(request)


def position(
    request: rpc.RegisterVehiclesRequest | rpc.ReportVehicleRequest | rpc.ClearVehicleRequest,
) -> None:
    coordinates(request.position, "position", "x_m", "y_m")


def close_paths(request: rpc.ClosePathsRequest) -> None:
    checks.some(request.paths, MAX_PATHS, "paths")
    checks.text(request.reason, "reason")


def report(request: rpc.ReportVehicleRequest) -> None:
    checks.between(request.battery_percent, 0, 100, "battery_percent")
    _condition(request)


def close(request: rpc.CloseLanesRequest) -> None:
    checks.some(request.lanes, MAX_LANES, "lanes")
    checks.text(request.reason, "reason")
    if not (request.HasField("storing_closed") or request.HasField("fetching_closed")):
        raise invalid("storing_closed", "set this, or fetching_closed, or both")


def count(request: rpc.CountStockRequest) -> None:
    _pallets(request.pallets, 10 * MAX_BATCH, "pallets", "lane")
    checks.at_most(request.empty_lanes, MAX_LANES, "empty_lanes")
    filled = {pallet.lane for pallet in request.pallets}
    for i, lane in enumerate(request.empty_lanes):
        if lane in filled:
            raise invalid(f"empty_lanes[{i}]", f"{lane!r} is also counted with a pallet")
    if not filled and not request.empty_lanes:
        raise invalid("pallets", "give at least one pallet, or one entry in empty_lanes")


def hold(request: rpc.HoldStockRequest) -> None:
    checks.at_most(request.pallets, MAX_BATCH, "pallets")
    checks.distinct(request.pallets, "pallets[{}]")
    holding.check(request)


def _pallets(pallets: Sequence[pb.Pallet], limit: int, field: str, required: str) -> None:
    checks.at_most(pallets, limit, field)
    for i, pallet in enumerate(pallets):
        for name in ("pallet", "sku", "lot", "lane", "hold_reason"):
            check = checks.name if name in ("pallet", required) else checks.text
            check(getattr(pallet, name), f"{field}[{i}].{name}")
        checks.day(pallet.expires, f"{field}[{i}].expires")
        checks.time(pallet.receive_time, f"{field}[{i}].receive_time")
    checks.distinct((pallet.pallet for pallet in pallets), field + "[{}].pallet")
