"""Commands on the fleet."""

from typing import Annotated, Any, Literal

import typer

from palletwise.api.lanes.v1.resources_pb2 import VehicleState
from palletwise.cli.lanes.service import live
from palletwise.cli.options import Json, RequestId, Site, option, whole
from palletwise.cli.output import show
from palletwise.reports import lanes as words
from palletwise.runtime.words import counted, enum_value

Name = Annotated[str, typer.Argument(help="The vehicle's name.")]
Names = Annotated[list[str], typer.Argument(help="The vehicles' names.", metavar="VEHICLE...")]
_ABILITIES = "Abilities, with traffic control"


def _ability(text: str) -> Any:
    return option(text, group=_ABILITIES)


def register(
    vehicles: Names,
    at: Site,
    place: Annotated[str, option("Where they are. Default: at parking.")] = "",
    speed_m_s: Annotated[float | None, _ability("Their mean speed. Default: the site's.")] = None,
    max_lift_mm: Annotated[
        int | None, whole("How high they lift. Default: any height.", group=_ABILITIES)
    ] = None,
    works_at: Annotated[
        list[str] | None,
        _ability(
            "A lane or point where they may work. A* means all names that start with A. "
            "Default: everywhere."
        ),
    ] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Add vehicles, or replace the abilities of vehicles that are registered."""
    given = {"speed_m_s": speed_m_s, "max_lift_mm": max_lift_mm, "places": works_at or None}
    fields = {"abilities": given} if any(it is not None for it in given.values()) else {}
    answer = live.call(
        "RegisterVehicles", at, request_id=request_id, vehicles=vehicles, place=place, **fields
    )
    live.show(answer, as_json, f"Registered {counted(len(vehicles), 'vehicle')}.")


def report(
    vehicle: Name,
    at: Site,
    state: Annotated[
        Literal["ready", "paused", "failed"] | None, option("Its state. Default: unchanged.")
    ] = None,
    place: Annotated[str, option("The lane or point at which it is.")] = "",
    battery_percent: Annotated[
        float | None, option("Its battery level, from 0 to 100. Default: unchanged.")
    ] = None,
    reason: Annotated[str, option("Why it is paused or has failed.")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Report a vehicle's state or place, and show what it should do."""
    said = {
        "state": enum_value(VehicleState, state),
        "place": place,
        "reason": reason,
        "battery_percent": battery_percent,
    }
    answer = live.call("ReportVehicle", at, request_id=request_id, vehicle=vehicle, **said)
    doing = words.task(answer.task) if answer.HasField("task") else f"{vehicle} has no task."
    show(answer, as_json, doing, words.consequences(answer.consequences, answer.task))


def pause(vehicles: Names, at: Site, request_id: RequestId = "", as_json: Json = False) -> None:
    """Tell vehicles to stand still. This is not an emergency stop."""
    answer = live.call("PauseVehicles", at, request_id=request_id, vehicles=vehicles)
    live.show(answer, as_json, f"Told {counted(len(set(vehicles)), 'vehicle')} to stand still.")


def resume(vehicles: Names, at: Site, request_id: RequestId = "", as_json: Json = False) -> None:
    """Let vehicles go on after a pause, or after a failure that you have looked at."""
    answer = live.call("PauseVehicles", at, request_id=request_id, vehicles=vehicles, resume=True)
    live.show(answer, as_json, f"Told {counted(len(set(vehicles)), 'vehicle')} to go on.")


def remove(vehicle: Name, at: Site, request_id: RequestId = "", as_json: Json = False) -> None:
    """Take a vehicle off the site."""
    answer = live.call("RemoveVehicle", at, request_id=request_id, vehicle=vehicle)
    live.show(answer, as_json, f"Removed {vehicle}.")


def vehicles(at: Site, as_json: Json = False) -> None:
    """List the vehicles."""
    answer = live.call("ListVehicles", at)
    show(answer, as_json, words.vehicles(answer.vehicles))
