"""The calls that tell traffic control where vehicles are, and which paths they may use."""

from dataclasses import dataclass

import numpy as np

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.routes_pb2 import ClosedPath, StoredProgress
from palletwise.floor.rules import ON_A_ROAD_MM
from palletwise.floor.traffic.exclusion import off_mm
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.state import PICK
from palletwise.floor.world import NONE
from palletwise.lanes import entries
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.instructions import route_of
from palletwise.lanes.rows import is_ready
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.words import counted
from palletwise.store.state import changed

Located = rpc.RegisterVehiclesRequest | rpc.ReportVehicleRequest | rpc.ClearVehicleRequest


@dataclass
class Spot:
    """Where a vehicle stands: on a node, or on a way from it."""

    node: int
    way: int
    place: str  # the nearest
    field: str  # of the request that has said so


def require_traffic(site: Dispatcher, field: str = "site") -> RoadMap:
    if not (road_map := site.road_map):
        message = "this needs traffic control; give the site a separation (--separation-m)"
        raise Refusal(Reason.WRONG_STATE, message, field)
    return road_map


def progress(site: Dispatcher, request: rpc.ReportProgressRequest) -> rpc.ReportProgressResponse:
    require_traffic(site)
    steps, back = dict[str, int](), False
    for i, report in enumerate(request.progress):
        name, step = report.vehicle, report.reached_step
        if name not in site.routes:
            site.vehicle(name)
            raise Refusal(Reason.WRONG_STATE, "is not on the roads", f"progress[{i}].vehicle")
        release = site.progress[name].release
        if step > release.released_step:
            message = f"{step} is not released to {name!r}; {release.released_step} is the last"
            raise Refusal(Reason.WRONG_STATE, message, f"progress[{i}].reached_step")
        back |= site.hear(name)
        if step > steps.get(name, release.reached_step):
            steps[name] = step
    site.controller.reach(steps)
    return rpc.ReportProgressResponse(
        consequences=site.dispatch() if back else site.controller.save()
    )


def note_stop(site: Dispatcher, vehicle: str, which: int) -> None:
    """A vehicle that reports a pick or a drop has reached it. A person's word shows less."""
    if stored := site.progress.get(vehicle):
        step, release = stored.stops[which].step, stored.release
        if stored.stops[which].place and not 0 <= step <= release.released_step:
            word = "pick" if which == PICK else "drop"
            raise Refusal(Reason.WRONG_STATE, f"the {word} is not released yet", "task_id")
        if step > release.reached_step:
            site.controller.reach({vehicle: step})


def close_paths(site: Dispatcher, request: rpc.ClosePathsRequest) -> rpc.ClosePathsResponse:
    road_map, stretches = require_traffic(site), set[int]()
    for i, path in enumerate(request.paths):
        stretches.update(road_map.stretches_of(path, f"paths[{i}]"))
        if request.reopen == (path in site.closed_paths):
            site.controller.close(path, not request.reopen)
        record = ClosedPath(path=path, reason=request.reason)
        if site.closed_paths.get(path) != (None if request.reopen else record):
            site.closed_paths.put(path, None if request.reopen else record)
            kind = pb.CHANGE_KIND_PATH_OPENED if request.reopen else pb.CHANGE_KIND_PATH_CLOSED
            site.emit(kind=kind, path=record)
    response = rpc.ClosePathsResponse(consequences=site.dispatch())
    there = [name for name in site.routes if not stretches.isdisjoint(_held_by(site, name))]
    if there and not request.reopen:
        response.warnings.append(
            "Keep people away until these vehicles have left, as the path was already released to "
            f"them: {', '.join(there)}."
        )
    if cut_off := site.controller.cut_off_places():
        response.warnings.append(
            f"Vehicles cannot get to {counted(len(cut_off), 'place')}, such as {cut_off[0]!r}."
        )
    return response


def clear(site: Dispatcher, request: rpc.ClearVehicleRequest) -> rpc.ClearVehicleResponse:
    require_traffic(site)
    name = request.vehicle
    if is_ready(site.vehicle(name)) and name in site.routes:
        message = "is ready, and may be driving; first pause it, or report it as failed"
        raise Refusal(Reason.WRONG_STATE, message, "vehicle")
    if request.place or request.HasField("position"):
        put_down(site, name, spot_of(site, request))
    elif name in site.routes:
        site.controller.take_off(name)
    task = site.tasks.get(site.vehicles[name].task_id)
    if task and task.state == pb.TASK_STATE_ASSIGNED:
        entries.queue_again(site, task, "a person has cleared its vehicle")
    consequences = site.dispatch()
    return rpc.ClearVehicleResponse(route=route_of(site, name), consequences=consequences)


def forget(site: Dispatcher, name: str) -> None:
    """Before a vehicle is removed."""
    if name in site.routes and not _is_parked(site, site.progress[name]):
        message = "still blocks a part of the roads; let it park, or take it away and clear it"
        raise Refusal(Reason.WRONG_STATE, message, "vehicle")
    site.routes.remove(name)
    site.progress.remove(name)


def spots_of_new(site: Dispatcher, request: rpc.RegisterVehiclesRequest) -> dict[str, Spot]:
    """Before any is added, since traffic control starts over for that, and again for an undo."""
    new = {name: i for i, name in enumerate(request.vehicles) if name not in site.vehicles}
    road_map = require_traffic(site, "positions") if request.positions else site.road_map
    if not road_map:
        return {}
    road_map.require_parking(len(site.vehicles) + len(new), "vehicles")
    if request.positions:
        spots = {
            name: _spot_at(site, request.positions[i], f"positions[{i}]") for name, i in new.items()
        }
    elif request.place or request.HasField("position"):
        spots = {name: spot_of(site, request) for name in new}
    else:
        taken = {progress.home for progress in site.progress.values()}
        names = (site.plan.names[it] for it in road_map.parking if not site.controller.is_taken(it))
        if len(free := [name for name in names if name not in taken]) < len(new):
            message = "is required, as other vehicles are too near the free parking points just now"
            raise Refusal(Reason.WRONG_STATE, message, "place")
        spots = {name: _spot_of_place(site, at) for name, at in zip(new, free, strict=False)}
    for name, spot in spots.items():
        _require_free(site, name, spot)
    return spots


def spot_of(site: Dispatcher, where: Located) -> Spot:
    if where.place:
        return _spot_of_place(site, where.place)
    return _spot_at(site, where.position, "position")


def put_down(site: Dispatcher, name: str, spot: Spot) -> None:
    """A vehicle stands somewhere else than traffic control has thought."""
    _require_free(site, name, spot)
    if name in site.routes:
        site.controller.take_off(name)
    site.controller.put_down(name, spot.node, spot.way)
    site.put_vehicle(changed(site.vehicle(name), place=spot.place))


def _spot_of_place(site: Dispatcher, place: str) -> Spot:
    number = site.plan.place(place, "place")
    return Spot(int(require_traffic(site).roads.places[number].node), NONE, place, "place")


def _spot_at(site: Dispatcher, position: rpc.Position, field: str) -> Spot:
    if not (found := require_traffic(site).spot_at(position.x_m, position.y_m)):
        raise invalid(field, f"is over {ON_A_ROAD_MM / 1000} m from every path and lane")
    return Spot(*found, site.plan.names[site.plan.nearest_place(position.x_m, position.y_m)], field)


def _require_free(site: Dispatcher, name: str, spot: Spot) -> None:
    if holder := site.controller.holder_of(name, spot.node, spot.way):
        message = f"is too near the stretch that is released to {holder!r}"
        raise Refusal(Reason.WRONG_STATE, message, spot.field)


def place_reached(site: Dispatcher, name: str) -> str:
    """Where a person finds the vehicle. Its record has only the place of its last stop."""
    if not (road_map := site.road_map) or name not in site.routes:
        return ""
    plan, (x_m, y_m) = site.plan, road_map.xy_mm[_released_nodes(site, name)[0]] / 1000
    lane = plan.lane_at(x_m, y_m)
    return plan.names[plan.nearest_place(x_m, y_m) if lane is None else lane]


def has_been_moved(site: Dispatcher, before: pb.Vehicle, report: rpc.ReportVehicleRequest) -> bool:
    """Whether a vehicle says that it is ready, in a spot where nothing is released to it."""
    if not (road_map := site.road_map) or (report.state or before.state) != pb.VEHICLE_STATE_READY:
        return False
    if before.vehicle not in site.routes:
        return bool(report.place) or report.HasField("position")
    if is_ready(before) or not report.HasField("position"):
        return False
    xy_mm = road_map.xy_mm[_released_nodes(site, before.vehicle)]
    here = 1000 * np.array([(report.position.x_m, report.position.y_m)])
    return bool(off_mm(here, xy_mm, np.vstack([xy_mm[1:], xy_mm[-1:]])).min() > ON_A_ROAD_MM)


def follow_floor(site: Dispatcher, before: RoadMap | None) -> None:
    """After the floor or the settings were set. Routes hold only on their own roads."""
    if road_map := site.road_map:
        road_map.require_parking(len(site.vehicles), "settings.rules.separation_m")
    elif before and (user := _user_of_traffic(site)):
        raise Refusal(Reason.WRONG_STATE, f"is needed by {user}", "settings.rules.separation_m")
    if site.settings.consolidate_when_idle:
        require_traffic(site, "settings.consolidate_when_idle")
    old, new = ((it.plan.floor, it.separation_m) if it else None for it in (before, road_map))
    if old == new:
        return
    stored = {name: site.progress[name] for name in site.routes}
    for vehicle in site.vehicles.values():
        name = vehicle.vehicle
        if vehicle.task_id or (name in stored and not _is_parked(site, stored[name])):
            message = f"can change only while all vehicles are parked, and {name!r} is not"
            raise Refusal(
                Reason.WRONG_STATE,
                message,
                "floor" if old and new and old[1] == new[1] else "settings.rules.separation_m",
            )
    for name in list(site.routes):
        site.routes.remove(name)
    for name in list(site.progress):  # with traffic control, the steps go on being numbered
        site.progress.put(name, changed(site.progress[name], home="") if road_map else None)
    for path in list(site.closed_paths):
        if not road_map or path not in site.plan.path_names:
            site.closed_paths.remove(path)
    if before and road_map:
        for name, was in stored.items():
            spot = road_map.spot_at(*before.plan.xy_m[before.plan.numbers[was.home]])
            if spot and not site.controller.holder_of(name, *spot):
                site.controller.put_down(name, *spot)


def _user_of_traffic(site: Dispatcher) -> str:
    tasks = (f"task {it.task_id}" for it in site.tasks.values() if it.from_place or it.load)
    special = (it.vehicle for it in site.vehicles.values() if it.abilities.ByteSize())
    return next(tasks, "") or next((f"the abilities of {name!r}" for name in special), "")


def _is_parked(site: Dispatcher, progress: StoredProgress) -> bool:
    route = site.routes[progress.release.vehicle]
    at_the_end = progress.release.reached_step == route.first_step + len(route.nodes) - 1
    return at_the_end and bool(progress.home)


def _released_nodes(site: Dispatcher, name: str) -> list[int]:
    route, release = site.routes[name], site.progress[name].release
    return route.nodes[release.reached_step - route.first_step :][
        : release.released_step - release.reached_step + 1
    ]


def _held_by(site: Dispatcher, name: str) -> list[int]:
    """The edges."""
    road_map, nodes = require_traffic(site), _released_nodes(site, name)
    ways = list(map(road_map.way_between, nodes, nodes[1:]))
    stretches: list[int] = road_map.roads.ways["stretch"][ways].tolist()
    return stretches
