"""Commands on traffic control: routes, progress and closed paths."""

from typing import Annotated

import typer

from palletwise.api.lanes.v1.lanes_pb2 import Progress
from palletwise.cli.lanes.service import live
from palletwise.cli.lanes.vehicles import Name
from palletwise.cli.options import Json, RequestId, Site, Why, option
from palletwise.cli.output import show
from palletwise.reports import routes as words
from palletwise.runtime.words import counted

Step = Annotated[int, typer.Argument(help="The waypoint's number.", min=0, max=2**63 - 1)]


def routes(at: Site, as_json: Json = False) -> None:
    """List how far each vehicle may drive, its next stop, and what it waits for."""
    answer = live.call("ListRoutes", at)
    show(answer, as_json, words.routes(answer.routes))


def progress(
    vehicle: Name, step: Step, at: Site, request_id: RequestId = "", as_json: Json = False
) -> None:
    """Report that a vehicle has reached a step of its route, which releases more."""
    reached = [Progress(vehicle=vehicle, reached_step=step)]
    answer = live.call("ReportProgress", at, request_id=request_id, progress=reached)
    live.show(answer, as_json, words.released(answer.consequences.releases))


def clear(
    vehicle: Name,
    at: Site,
    place: Annotated[
        str, option("The lane or point at which it now stands. Default: off the roads.")
    ] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Say that a halted vehicle was taken away or moved.

    Other vehicles may then drive where it stood, so use this only after it has gone from there.
    """
    answer = live.call("ClearVehicle", at, request_id=request_id, vehicle=vehicle, place=place)
    live.show(answer, as_json, words.cleared(vehicle, place))


def close_paths(
    paths: Annotated[list[str], typer.Argument(help="The paths' names.", metavar="PATH...")],
    at: Site,
    reopen: Annotated[bool, option("Open them again.", "--reopen")] = False,
    reason: Why = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Close paths to vehicles, or open them again."""
    answer = live.call(
        "ClosePaths", at, request_id=request_id, paths=paths, reopen=reopen, reason=reason
    )
    done = "Reopened" if reopen else "Closed"
    live.show(answer, as_json, f"{done} {counted(len(set(paths)), 'path')}.")
