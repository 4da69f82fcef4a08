"""Commands that ask for moves, and report on them."""

from dataclasses import dataclass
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
class Wanted:
    sku: Annotated[str, option("The SKU.")]
    lot: Annotated[str, option("The lot.")] = ""
    point: Annotated[str, option("The inbound or outbound point. Default: the first.")] = ""
    priority: Annotated[int, whole("From 0 to 100.")] = 0
    reference: Annotated[str, option("Any text, such as an order's number.")] = ""


def store(
    pallets: Annotated[list[str], typer.Argument(help="Their ids.", metavar="PALLET...")],
    wanted: Wanted,
    at: Site,
    expires: Annotated[str, option("The last good day.", metavar="YYYY-MM-DD")] = "",
    hold_reason: Held = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Ask for pallets to be stored."""
    shared = {"kind": "TASK_KIND_STORE", "expires": expires, **vars(wanted)}
    shared |= {"held": hold_reason is not None, "hold_reason": hold_reason}
    _add([shared | {"pallet": pallet} for pallet in pallets], at, request_id, as_json)


def fetch(
    wanted: Wanted,
    at: Site,
    pallets: Annotated[int, whole("How many.", min=1, max=10_000)] = 1,
    good_until: GoodUntil = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Ask for pallets of a SKU to be fetched."""
    task = {"kind": "TASK_KIND_FETCH", "good_until": good_until, **vars(wanted)}
    _add([task] * pallets, at, request_id, as_json)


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
    lane: Annotated[str, option("Where the pallet was stored, if elsewhere.")] = "",
    reason: Why = "",
    battery_percent: Annotated[float | None, option("From 0 to 100. Default: not said.")] = None,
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
    lane: Annotated[str, option("Where a picked-up pallet is now. Without it: gone.")] = "",
    reason: Why = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """End a task that cannot be done."""
    _step("FailTask", at, as_json, task_id=task, request_id=request_id, lane=lane, reason=reason)


def cancel(
    task: TaskId, at: Site, reason: Why = "", request_id: RequestId = "", as_json: Json = False
) -> None:
    """Give up a task whose pallet is not picked up yet."""
    _step("CancelTask", at, as_json, task_id=task, request_id=request_id, reason=reason)


def tasks(
    at: Site,
    flagged: Annotated[bool, option("Only those that need a person.", "--flagged")] = False,
    as_json: Json = False,
) -> None:
    """List the open tasks."""
    answer = live.call("ListTasks", at, flagged_only=flagged)
    show(answer, as_json, "\n".join(map(words.task, answer.tasks)) or "No tasks.")


def _add(wanted: list[dict[str, Any]], at: Site, request_id: str, as_json: bool) -> None:
    answer = live.call("AddTasks", at, request_id=request_id, tasks=wanted)
    also = words.consequences(answer.consequences, *answer.tasks)
    show(answer, as_json, *map(words.task, answer.tasks), also)


def _step(method: str, at: Site, as_json: bool, **fields: object) -> None:
    answer = live.call(method, at, **fields)
    live.show(answer, as_json, words.task(answer.task))
