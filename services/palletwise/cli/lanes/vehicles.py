"""Commands on the fleet."""

from typing import Annotated, Literal

import typer

from palletwise.api.lanes.v1.resources_pb2 import VehicleState
from palletwise.cli.lanes.service import live
from palletwise.cli.options import Json, RequestId, Site, option
from palletwise.cli.output import show
from palletwise.reports import lanes as words
from palletwise.runtime.words import counted, enum_value

Name = Annotated[str, typer.Argument(help="The vehicle's name.")]


def register(
    vehicles: Annotated[list[str], typer.Argument(help="Their names.", metavar="VEHICLE...")],
    at: Site,
    place: Annotated[str, option("Where they are. Default: at parking.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Add vehicles."""
    answer = live.call(
        "RegisterVehicles", at, request_id=request_id, vehicles=vehicles, place=place
    )
    live.show(answer, as_json, f"Registered {counted(len(vehicles), 'vehicle')}.")


def report(
    vehicle: Name,
    at: Site,
    state: Annotated[
        Literal["ready", "paused", "failed"] | None, option("Its state. Default: unchanged.")
    ] = None,
    place: Annotated[str, option("The lane or point at which it is.")] = "",
    battery_percent: Annotated[float | None, option("From 0 to 100. Default: unchanged.")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Report for a vehicle, and show what it should do."""
    said = {
        "state": enum_value(VehicleState, state),
        "place": place,
        "battery_percent": battery_percent,
    }
    answer = live.call("ReportVehicle", at, request_id=request_id, vehicle=vehicle, **said)
    doing = words.task(answer.task) if answer.HasField("task") else f"{vehicle} has no task."
    show(answer, as_json, doing, words.consequences(answer.consequences, answer.task))


def remove(vehicle: Name, at: Site, request_id: RequestId = "", as_json: Json = False) -> None:
    """Take a vehicle off the site."""
    answer = live.call("RemoveVehicle", at, request_id=request_id, vehicle=vehicle)
    live.show(answer, as_json, f"Removed {vehicle}.")


def vehicles(at: Site, as_json: Json = False) -> None:
    """List the vehicles."""
    answer = live.call("ListVehicles", at)
    show(answer, as_json, words.vehicles(answer.vehicles))
