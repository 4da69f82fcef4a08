"""What a person does on a live floor."""

from typing import Any

from starlette.responses import Response

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.reports import lanes as words
from palletwise.reports import routes
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.words import enum_word
from palletwise.web.console.rendering import Outcome
from palletwise.web.console.visit import Visit

_ENDS = "done", "failed", "cancelled"
_NO_EMERGENCY_STOP = "This is not an emergency stop. The vehicle may get the message late."


def pause(visit: Visit) -> Response:
    name, resume = visit.fields["vehicle"], bool(visit.fields["resume"])
    request = rpc.PauseVehiclesRequest(**visit.head, vehicles=[name], resume=resume)
    answer = visit.client.lanes.PauseVehicles(request)
    said = f"{name} is told to {'go on' if resume else 'stand still'}."
    return _outcome(said, answer, [_NO_EMERGENCY_STOP] * (not resume))


def clear(visit: Visit) -> Response:
    name, place = visit.fields["vehicle"], visit.fields.typed("place")
    question = (
        f"Does {name} really stand at {place}?" if place else f"Is {name} really off the roads?"
    )
    detail = "Other vehicles will drive through the place where it stood."
    visit.confirm("clear", question, detail, "Yes, clear it")
    request = rpc.ClearVehicleRequest(**visit.head, vehicle=name, place=place)
    return _outcome(routes.cleared(name, place), visit.client.lanes.ClearVehicle(request))


def close_lane(visit: Visit) -> Response:
    """Without a way to close it for, it is opened."""
    name, ways = visit.fields["lane"], visit.fields["ways"].split()
    if not set(ways) <= {"storing", "fetching"}:
        raise invalid("ways", "must be storing, fetching or both")
    request = rpc.CloseLanesRequest(
        **visit.head,
        lanes=[name],
        storing_closed="storing" in ways,
        fetching_closed="fetching" in ways,
        reason=visit.fields.typed("reason"),
    )
    state = f"closed for {' and '.join(ways)}" if ways else "open again"
    return _outcome(f"Lane {name} is {state}.", visit.client.lanes.CloseLanes(request))


def close_path(visit: Visit) -> Response:
    name, reopen = visit.fields["path"], bool(visit.fields["reopen"])
    reason = visit.fields.typed("reason")
    request = rpc.ClosePathsRequest(**visit.head, paths=[name], reopen=reopen, reason=reason)
    answer = visit.client.lanes.ClosePaths(request)
    said = "open again." if reopen else "closed. Vehicles still drive what was released to them."
    return _outcome(f"Path {name} is {said}", answer, list(answer.warnings))


def resolve(visit: Visit) -> Response:
    """Ends a task as a person found it: done, failed with its pallet somewhere, or not wanted."""
    lanes, fields = visit.client.lanes, visit.fields
    given = {**visit.head, "task_id": fields["task"], "reason": fields.typed("reason")}
    task = lanes.GetTask(rpc.GetTaskRequest(site=fields["site"], task_id=fields["task"])).task
    lane, move = fields.typed("lane"), words.move(task)
    end, state = fields["end"], enum_word(task, "state")
    if state in _ENDS and state != end:
        raise Refusal(Reason.WRONG_STATE, f"this task has ended already, as {state}")

    def confirm(question: str, detail: str, button: str) -> None:
        if state != end:  # or this repeats a request whose answer was lost
            visit.confirm(f"end-{task.state}", question, f"It is: {move}. {detail}".strip(), button)

    answer: Any
    match end:
        case "done":
            how = f"with lane {lane}" if lane else "as it was planned"
            confirm("Book this task as done?", f"It is booked {how}.", "Book it")
            answer = lanes.FinishTask(rpc.FinishTaskRequest(**given, lane=lane))
        case "failed":
            confirm("Book this task as failed?", _where_it_ends(task, lane), "Book it")
            answer = lanes.FailTask(rpc.FailTaskRequest(**given, lane=lane))
        case "cancelled":
            confirm("Cancel this task?", "", "Cancel the task")
            answer = lanes.CancelTask(rpc.CancelTaskRequest(**given))
        case _:
            raise invalid("end", f"must be one of {', '.join(_ENDS)}")
    also = words.consequences(answer.consequences, answer.task)
    said = f"This task is booked as {end}: {words.move(answer.task)}."
    return Outcome([said, also]).response()


def _where_it_ends(task: pb.Task, lane: str) -> str:
    if task.state != pb.TASK_STATE_PICKED_UP:
        return "Its pallet was not picked up, and stays where it is."
    return f"Its pallet is booked into {lane}." if lane else "Its pallet leaves the stock."


def _outcome(said: str, answer: Any, warnings: list[str] | None = None) -> Response:
    return Outcome([said, words.consequences(answer.consequences)], warnings or ()).response()
