"""What a vehicle or a task of a lanes site waits for, in a sentence."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.routes_pb2 import Route
from palletwise.runtime.words import enum_word

_OWN_WORDS = "it ", "its ", "no ", "task ", "lane "  # any other start is a name, and keeps its case
_QUEUED = {
    pb.GROUNDS_WAITS_FOR_STOCK: "It waits for stock: no pallet of its SKU can be fetched.",
    pb.GROUNDS_WAITS_FOR_ROOM: "It waits for room: no lane can take its pallet.",
    pb.GROUNDS_WAITS_FOR_VEHICLE: "It waits for a vehicle.",
    pb.GROUNDS_WAITS_FOR_LOAD: "It waits for a task that comes before it in its load.",
}


class Told(NamedTuple):
    state: str  # failed, paused, blocked, waiting, working or idle
    text: str
    other: str = ""  # the vehicle that it waits for


def of_fleet(vehicles: Iterable[pb.Vehicle], routes: Mapping[str, Route]) -> dict[str, Told]:
    return {it.vehicle: of_vehicle(it, routes.get(it.vehicle)) for it in vehicles}


def of_vehicle(it: pb.Vehicle, route: Route | None) -> Told:
    why = f" ({it.reason})" * bool(it.reason)
    if it.silent or it.state == pb.VEHICLE_STATE_FAILED:
        return Told("failed", f"It {'is silent' if it.silent else 'has failed'}{why}.")
    if it.command == pb.COMMAND_PAUSE:
        return Told("paused", "A person has told it to stand still.")
    if it.state == pb.VEHICLE_STATE_PAUSED:
        return Told("paused", f"It has paused itself{why}, and takes no new task.")
    if route and (because := route.waits_because):
        state = "blocked" if route.hindered else "waiting"
        return Told(state, _sentence(because), route.release.waits_for)
    if route and (other := route.release.waits_for):
        if route.release.reached_step < route.release.released_step:
            return Told("working", f"It drives. Further on, {other} goes first.", other)
        return Told("waiting", f"It waits for {other} to pass.", other)
    if not it.task_id:
        return Told("idle", "It waits for a task.")
    if route and route.stops:
        stop = route.stops[0]
        there = stop.step <= route.release.reached_step
        action = enum_word(stop, "action")
        return Told(
            "working", f"It {'stands at' if there else 'drives to'} {stop.place} to {action}."
        )
    return Told("working", "It works on its task.")


def of_task(it: pb.Task, vehicle: Told | None) -> str:
    """`vehicle` is what its vehicle does, if it has one."""
    why = f": {_ended(it.reason)}" if it.reason else "."
    if it.needs_attention:
        return f"It waits for a person{why}"
    if it.state == pb.TASK_STATE_QUEUED:
        told = _QUEUED.get(it.grounds, "It waits.")
        return _sentence(it.waits_because) if it.waits_because else told
    if it.state in (pb.TASK_STATE_ASSIGNED, pb.TASK_STATE_PICKED_UP):
        return f"{it.vehicle} has it. {vehicle.text if vehicle else ''}".strip()
    if it.state == pb.TASK_STATE_DONE:
        return "It is done." + f" The last note on it is{why}" * bool(it.reason)
    return f"It {'has' if it.state == pb.TASK_STATE_FAILED else 'is'} {enum_word(it, 'state')}{why}"


def _ended(text: str) -> str:
    return f"{text.removesuffix('.')}."


def _sentence(text: str) -> str:
    return _ended(text[0].upper() + text[1:] if text.startswith(_OWN_WORDS) else text)
