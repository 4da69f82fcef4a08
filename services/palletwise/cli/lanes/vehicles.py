"""Commands on the fleet."""

from typing import Annotated, Literal

import typer

from palletwise.cli.lanes import words
from palletwise.cli.options import Json, RequestId, Site, option
from palletwise.cli.output import Figure, columns, counted, enum_value, enum_word, show

Name = Annotated[str, typer.Argument(help="The vehicle's name.")]


def register(
    vehicles: Annotated[list[str], typer.Argument(help="Their names.", metavar="VEHICLE...")],
    at: Site,
    place: Annotated[str, option("Where they are. Default: at parking.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Add vehicles."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc

    request = rpc.RegisterVehiclesRequest(
        site=at.site, request_id=request_id, vehicles=vehicles, place=place
    )
    with at.connect() as client:
        answer = client.lanes.RegisterVehicles(request)
    done = f"Registered {counted(len(vehicles), 'vehicle')}."
    show(answer, as_json, done, words.consequences(answer.consequences))


def report(
    vehicle: Name,
    at: Site,
    state: Annotated[Literal["ready", "paused", "failed"] | None, option("Its state.")] = None,
    place: Annotated[str, option("The lane or point at which it is.")] = "",
    battery_percent: Annotated[float | None, option("From 0 to 100.")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Report for a vehicle, and show what it should do."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.api.lanes.v1 import resources_pb2 as pb

    request = rpc.ReportVehicleRequest(
        site=at.site,
        request_id=request_id,
        vehicle=vehicle,
        state=enum_value(pb.VehicleState, state),
        place=place,
        battery_percent=battery_percent,
    )
    with at.connect() as client:
        answer = client.lanes.ReportVehicle(request)
    doing = words.task(answer.task) if answer.HasField("task") else f"{vehicle} has no task."
    show(answer, as_json, doing, words.consequences(answer.consequences, answer.task))


def remove(vehicle: Name, at: Site, request_id: RequestId = "", as_json: Json = False) -> None:
    """Take a vehicle off the site."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc

    request = rpc.RemoveVehicleRequest(site=at.site, request_id=request_id, vehicle=vehicle)
    with at.connect() as client:
        answer = client.lanes.RemoveVehicle(request)
    show(answer, as_json, f"Removed {vehicle}.", words.consequences(answer.consequences))


def vehicles(at: Site, as_json: Json = False) -> None:
    """List the vehicles."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.client import whole_list

    with at.connect() as client:
        answer = whole_list(client.lanes.ListVehicles, rpc.ListVehiclesRequest(site=at.site))
    rows = (
        (
            it.vehicle,
            "silent" if it.silent else enum_word(it, "state"),
            it.place,
            Figure(f"{it.battery_percent:.0f}%" if it.HasField("battery_percent") else ""),
            it.task_id,
        )
        for it in answer.vehicles
    )
    text = columns(("Vehicle", "State", "Place", "Battery", "Task"), rows)
    show(answer, as_json, text or "No vehicles.")
