"""Vehicles coming, reporting and going."""

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.abilities import check_abilities, kinds_of
from palletwise.floor.rules import MAX_VEHICLES
from palletwise.lanes import entries, errands, places, roadside, unheard
from palletwise.lanes.dispatcher import Dispatcher, heard
from palletwise.lanes.entries import FAILED
from palletwise.lanes.instructions import route_of
from palletwise.lanes.rows import needs_charging
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.words import NO_LINK
from palletwise.store.state import changed


def register(
    site: Dispatcher, request: rpc.RegisterVehiclesRequest
) -> rpc.RegisterVehiclesResponse:
    plan = site.plan
    place = plan.names[plan.place(request.place, "place") if request.place else plan.home]
    if request.HasField("position") and not request.place:
        place = plan.names[plan.nearest_place(request.position.x_m, request.position.y_m)]
    new = [name for name in request.vehicles if name not in site.vehicles]
    if len(site.vehicles) + len(new) > MAX_VEHICLES:
        raise Refusal(Reason.TOO_LARGE, f"a site has at most {MAX_VEHICLES:,}", "vehicles")
    spots = roadside.spots_of_new(site, request)
    for name in new:
        own_place = spots[name].place if spots else place
        vehicle = pb.Vehicle(vehicle=name, place=own_place, sequence=site.sequence + 1)
        _set_state(vehicle, request.state or pb.VEHICLE_STATE_READY, request.reason)
        site.announce(changed(vehicle, manufacturer=request.manufacturer))
        site.heard_ns[name] = site.now_ns
    for vehicle in map(site.vehicle, request.vehicles):
        if request.manufacturer not in ("", vehicle.manufacturer):
            site.announce(changed(vehicle, manufacturer=request.manufacturer))
    if request.HasField("abilities"):
        _equip(site, request)
    for name, spot in spots.items():
        roadside.put_down(site, name, spot)
    consequences = site.dispatch()
    vehicles = map(site.vehicle, request.vehicles)
    return rpc.RegisterVehiclesResponse(vehicles=vehicles, consequences=consequences)


def _equip(site: Dispatcher, request: rpc.RegisterVehiclesRequest) -> None:
    if request.abilities.ByteSize():
        roadside.require_traffic(site, "abilities")
    check_abilities(site.plan, request.abilities, "abilities")
    for vehicle in map(site.vehicle, request.vehicles):
        if vehicle.abilities != request.abilities:
            vehicle.abilities.CopyFrom(request.abilities)
            site.announce(vehicle)
    kinds_of([vehicle.abilities for vehicle in site.vehicles.values()])


def note(site: Dispatcher, request: rpc.ReportVehicleRequest) -> rpc.ReportVehicleResponse | None:
    """Takes a report that can alter no decision, without storing it. None for any other."""
    if request.silent:
        return None
    before, after = site.vehicle(request.vehicle), _as_reported(site, request)
    unheard.hear(site, before)
    task = site.tasks.get(after.task_id)
    free = (not task or site.gives_way(task)) and not site.road_map
    if (
        before.silent
        or (before.state, before.reason, before.command)
        != (after.state, after.reason, after.command)
        or (before.place != after.place and free)
        or needs_charging(site, before) != needs_charging(site, after)
        or (site.metered and _battery_has_moved(site, after))
        or _lanes_blocked_by(site, after) != site.blocking.get(after.vehicle, set())
        or roadside.has_been_moved(site, before, request)
    ):
        return None
    if before != after:
        site.keep_report(after)
        site.lease.note([after.vehicle])
    return rpc.ReportVehicleResponse(vehicle=after, task=task, route=route_of(site, after.vehicle))


def report(site: Dispatcher, request: rpc.ReportVehicleRequest) -> rpc.ReportVehicleResponse:
    if request.silent:
        site.silence(site.vehicle(request.vehicle), request.reason)
    else:
        _take_report(site, request)
    consequences = site.dispatch()
    vehicle = site.vehicle(request.vehicle)
    task = site.tasks.get(vehicle.task_id)
    return rpc.ReportVehicleResponse(
        vehicle=vehicle, task=task, consequences=consequences, route=route_of(site, vehicle.vehicle)
    )


def _take_report(site: Dispatcher, request: rpc.ReportVehicleRequest) -> None:
    before, after = site.vehicle(request.vehicle), _as_reported(site, request)
    site.announce(after)
    if roadside.has_been_moved(site, before, request):
        roadside.put_down(site, request.vehicle, roadside.spot_of(site, request))
    if after.state == pb.VEHICLE_STATE_FAILED:
        site.relieve(request.vehicle, FAILED, after.reason)
    elif after.place != before.place:
        errands.note_progress(site, site.advisor, after)
    _block(site, request.vehicle, _lanes_blocked_by(site, after))


def pause(site: Dispatcher, request: rpc.PauseVehiclesRequest) -> rpc.PauseVehiclesResponse:
    command = pb.COMMAND_RESUME if request.resume else pb.COMMAND_PAUSE
    for name in request.vehicles:
        if (vehicle := site.vehicle(name)).command == command:
            continue
        site.announce(changed(vehicle, command=command))
        entries.instruct(site, name, vehicle.task_id)
        task = site.tasks.get(vehicle.task_id) or pb.Task()
        # Without traffic control, it may lift the pallet before it hears of the pause.
        waits = site.road_map and task.sku and task.state == pb.TASK_STATE_ASSIGNED
        if waits and not request.resume and not site.has_begun(task):
            entries.queue_again(site, task, "a person has paused its vehicle")
    consequences = site.dispatch()
    vehicles = map(site.vehicle, request.vehicles)
    return rpc.PauseVehiclesResponse(vehicles=vehicles, consequences=consequences)


def remove(site: Dispatcher, name: str) -> rpc.RemoveVehicleResponse:
    task = site.tasks.get(site.vehicle(name).task_id)
    if task and task.state == pb.TASK_STATE_PICKED_UP:
        message = f"it carries {task.pallet.pallet!r}; finish or fail task {task.task_id} first"
        raise Refusal(Reason.WRONG_STATE, message, "vehicle")
    roadside.forget(site, name)
    site.relieve(name, "its vehicle was removed")
    _block(site, name, set())
    site.emit(kind=pb.CHANGE_KIND_VEHICLE_REMOVED, vehicle=site.vehicle(name))
    site.vehicles.remove(name)
    site.heard_ns.pop(name, None)
    site.told.pop(name, None)
    site.instructed.add(name)
    return rpc.RemoveVehicleResponse(consequences=site.dispatch())


def listed(site: Dispatcher, request: rpc.ListVehiclesRequest) -> rpc.ListVehiclesResponse:
    found, token = site.vehicles.page(request.page_size, request.page_token)
    vehicles = [site.vehicle(vehicle.vehicle) for vehicle in found]
    for vehicle in vehicles:
        vehicle.place_reached = roadside.place_reached(site, vehicle.vehicle)
    warnings = [NO_LINK] * (not request.page_token and site.lease.is_missed())
    return rpc.ListVehiclesResponse(vehicles=vehicles, next_page_token=token, warnings=warnings)


def _lanes_blocked_by(site: Dispatcher, vehicle: pb.Vehicle) -> set[str]:
    if site.road_map:  # traffic control knows better where it is
        return set()
    if vehicle.state == pb.VEHICLE_STATE_PAUSED:  # it has not shown that it can drive again
        return site.blocking.get(vehicle.vehicle, set()) & {vehicle.place}
    in_lane = site.plan.numbers[vehicle.place] < site.plan.lanes
    return {vehicle.place} if in_lane and vehicle.state == pb.VEHICLE_STATE_FAILED else set()


def _battery_has_moved(site: Dispatcher, vehicle: pb.Vehicle) -> bool:
    """By so much that a restart should not forget it."""
    stored = site.vehicles[vehicle.vehicle]
    if not stored.HasField("battery_percent"):
        return vehicle.HasField("battery_percent")
    return abs(stored.battery_percent - vehicle.battery_percent) >= 1


def _block(site: Dispatcher, vehicle: str, lanes: set[str]) -> None:
    """Sets which lanes a vehicle blocks."""
    for name in sorted(lanes ^ site.blocking.get(vehicle, set())):
        lane = site.lane(name)
        (lane.blocked_by.append if name in lanes else lane.blocked_by.remove)(vehicle)
        places.put_lane(site, lane)
        site.emit(kind=pb.CHANGE_KIND_LANE_CHANGED, lane=lane)
    site.settle(lanes, f"{vehicle} has failed in its lane")


def _as_reported(site: Dispatcher, request: rpc.ReportVehicleRequest) -> pb.Vehicle:
    vehicle, plan = heard(site.vehicle(request.vehicle)), site.plan
    if request.state:
        _set_state(vehicle, request.state, request.reason)
    if request.place:
        vehicle.place = plan.names[plan.place(request.place, "place")]
    elif request.HasField("position"):
        vehicle.place = _place_at(site, vehicle, request.position.x_m, request.position.y_m)
    if request.HasField("battery_percent"):
        vehicle.battery_percent = request.battery_percent
    return vehicle


def _set_state(vehicle: pb.Vehicle, state: pb.VehicleState.ValueType, reason: str) -> None:
    vehicle.state, vehicle.reason = state, "" if state == pb.VEHICLE_STATE_READY else reason
    if vehicle.command == pb.COMMAND_RESUME and state != pb.VEHICLE_STATE_PAUSED:
        vehicle.ClearField("command")


def _place_at(site: Dispatcher, vehicle: pb.Vehicle, x_m: float, y_m: float) -> str:
    """The nearest place, unless it may be standing or working deep in a lane."""
    plan, stands = site.plan, vehicle.state != pb.VEHICLE_STATE_READY
    works_in = (site.tasks.get(vehicle.task_id) or pb.Task()).lane
    lane = plan.lane_at(x_m, y_m) if stands or works_in else None
    if lane is not None and (stands or plan.names[lane] == works_in):
        return plan.names[lane]
    return plan.names[plan.nearest_place(x_m, y_m)]
