"""Commands that ask for moves, and report on them."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

import typer

from palletwise.cli.lanes.service import live
from palletwise.cli.live import GoodUntil, Held
from palletwise.cli.options import Json, RequestId, Site, Why, option, whole
from palletwise.cli.output import show
from palletwise.reports import lanes as words

TaskId = Annotated[str, typer.Argument(help="The task's id.", metavar="TASK")]
Vehicle = Annotated[str, option("The vehicle that reports.")]
Taken = Annotated[str, option("The pallet that was taken. Default: the one in front.")]


@dataclass
class Urgency:
    priority: Annotated[int, whole("From 0 to 100. A higher number is more urgent.")] = 0
    deadline: Annotated[
        str, option("When it should be done, such as 2030-01-31T14:00+01:00.", metavar="TIME")
    ] = ""
    reference: Annotated[str, option("Any text, such as an order's number.")] = ""

    def fields(self) -> dict[str, Any]:
        return vars(self) | {"deadline": _moment(self.deadline) if self.deadline else None}


@dataclass
class Loading:
    load: Annotated[str, option("The truck that it is for. Needs traffic control.")] = ""
    load_position: Annotated[
        int, whole("Its place in the loading order. Lower numbers are delivered first.")
    ] = 0


@dataclass
class Wanted:
    sku: Annotated[str, option("The SKU.")]
    lot: Annotated[str, option("The lot.")] = ""
    point: Annotated[str, option("The inbound or outbound point. Default: the first.")] = ""


def store(
    pallets: Annotated[list[str], typer.Argument(help="The pallets' ids.", metavar="PALLET...")],
    wanted: Wanted,
    urgency: Urgency,
    at: Site,
    expires: Annotated[str, option("The last good day.", metavar="YYYY-MM-DD")] = "",
    hold_reason: Held = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Ask for pallets to be stored."""
    shared = {"kind": "TASK_KIND_STORE", "expires": expires, **vars(wanted), **urgency.fields()}
    shared |= {"held": hold_reason is not None, "hold_reason": hold_reason}
    _add([shared | {"pallet": pallet} for pallet in pallets], at, request_id, as_json)


def fetch(
    wanted: Wanted,
    urgency: Urgency,
    loading: Loading,
    at: Site,
    pallets: Annotated[int, whole("The number of pallets.", min=1, max=10_000)] = 1,
    good_until: GoodUntil = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Ask for pallets of a SKU to be fetched."""
    task = {"kind": "TASK_KIND_FETCH", "good_until": good_until, **vars(wanted)}
    _add([task | urgency.fields() | vars(loading)] * pallets, at, request_id, as_json)


def transfer(
    pallet: Annotated[str, typer.Argument(help="The pallet's id.")],
    from_point: Annotated[
        str, typer.Argument(help="The inbound or outbound point where it stands.")
    ],
    to_point: Annotated[str, typer.Argument(help="The inbound or outbound point that it goes to.")],
    sku: Annotated[str, option("The SKU.")],
    urgency: Urgency,
    loading: Loading,
    at: Site,
    lot: Annotated[str, option("The lot.")] = "",
    expires: Annotated[str, option("The last good day.", metavar="YYYY-MM-DD")] = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Ask for a pallet to be taken from one point to another. Needs traffic control."""
    task = {"kind": "TASK_KIND_TRANSFER", "from_place": from_point, "to_place": to_point}
    task |= {"pallet": pallet, "sku": sku, "lot": lot, "expires": expires}
    _add([task | urgency.fields() | vars(loading)], at, request_id, as_json)


def relocate(
    from_lane: Annotated[str, typer.Argument(help="The lane whose front pallets are taken.")],
    to_lane: Annotated[str, typer.Argument(help="An empty lane, or one of the same goods.")],
    urgency: Urgency,
    at: Site,
    pallets: Annotated[int, whole("The number of pallets.", min=1, max=10_000)] = 1,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Ask for pallets to be moved from one lane to another. Needs traffic control."""
    task = {"kind": "TASK_KIND_RELOCATE", "from_place": from_lane, "to_place": to_lane}
    _add([task | urgency.fields()] * pallets, at, request_id, as_json)


def pick_up(
    task: TaskId,
    at: Site,
    vehicle: Vehicle = "",
    pallet: Taken = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Report that a task's pallet is on its vehicle."""
    _step(
        "PickUp", at, as_json, task_id=task, request_id=request_id, vehicle=vehicle, pallet=pallet
    )


def finish(
    task: TaskId,
    at: Site,
    vehicle: Vehicle = "",
    pallet: Taken = "",
    lane: Annotated[
        str, option("The lane that the pallet was stored in, if it is not the planned one.")
    ] = "",
    reason: Why = "",
    battery_percent: Annotated[
        float | None, option("The vehicle's battery level, from 0 to 100. Default: not reported.")
    ] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Report that a task is done."""
    fields = {"vehicle": vehicle, "pallet": pallet, "lane": lane, "reason": reason}
    _step(
        "FinishTask",
        at,
        as_json,
        task_id=task,
        request_id=request_id,
        battery_percent=battery_percent,
        **fields,
    )


def fail(
    task: TaskId,
    at: Site,
    lane: Annotated[
        str,
        option(
            "The lane in which the pallet now stands, if it was picked up. "
            "Default: the pallet leaves the stock."
        ),
    ] = "",
    reason: Why = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """End a task that cannot be done."""
    _step("FailTask", at, as_json, task_id=task, request_id=request_id, lane=lane, reason=reason)


def cancel(
    task: TaskId, at: Site, reason: Why = "", request_id: RequestId = "", as_json: Json = False
) -> None:
    """Cancel a task whose pallet is not picked up yet."""
    _step("CancelTask", at, as_json, task_id=task, request_id=request_id, reason=reason)


def tasks(
    at: Site,
    flagged: Annotated[bool, option("Only those that need a person.", "--flagged")] = False,
    as_json: Json = False,
) -> None:
    """List the open tasks."""
    answer = live.call("ListTasks", at, flagged_only=flagged)
    show(answer, as_json, "\n".join(map(words.task, answer.tasks)) or "No tasks.")


def _moment(text: str) -> datetime:
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo and moment.year >= 1970:
            return moment
    message = "give a date, a time and its offset from UTC, such as 2030-01-31T14:00+01:00"
    raise typer.BadParameter(message, param_hint="--deadline")


def _add(wanted: list[dict[str, Any]], at: Site, request_id: str, as_json: bool) -> None:
    answer = live.call("AddTasks", at, request_id=request_id, tasks=wanted)
    also = words.consequences(answer.consequences, *answer.tasks)
    show(answer, as_json, *map(words.task, answer.tasks), also)


def _step(method: str, at: Site, as_json: bool, **fields: object) -> None:
    answer = live.call(method, at, **fields)
    live.show(answer, as_json, words.task(answer.task))
