"""Reads what vehicles send. It is lenient where that is safe, and refuses the rest as a whole."""

import json
import math
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from palletwise.runtime.checks import MAX_TEXT
from palletwise.vda5050.ids import (
    START_PAUSE,
    STOP_PAUSE,
    Job,
    OrderId,
    is_cancel_of,
    job_of,
    kind_of,
)
from palletwise.vda5050.topics import Address

MAX_BYTES = 1 << 20
MAX_ERRORS = 100  # that are read
MALFORMED, OVERSIZED, FOREIGN = "malformed", "oversized", "foreign"
OUTDATED, CROWDED = "outdated", "crowded"
FINISHED, FAILED = "FINISHED", "FAILED"
_STATUSES = "WAITING", "INITIALIZING", "RUNNING", "PAUSED", FAILED, FINISHED  # the later counts

_BOOKKEEPING = "topic", "headerId", "orderId", "orderUpdateId", "actionId", "actionType"
T = TypeVar("T")
Fields = dict[str, Any]


class Dropped(Exception):
    """A message that is not used. `kind` is a label of the metric that counts them."""

    def __init__(self, kind: str, cause: str) -> None:
        super().__init__(cause)
        self.kind = kind


class Node(NamedTuple):
    sequence: int
    node: str


class Action(NamedTuple):
    kind: str
    status: str
    result: str

    @property
    def ended(self) -> bool:
        return self.status in (FINISHED, FAILED)


class Error(NamedTuple):
    kind: str
    fatal: bool
    description: str
    references: tuple[tuple[str, str], ...]

    def refers_to(self, key: str) -> str | None:
        return dict(self.references).get(key)

    def __str__(self) -> str:
        telling = (f"{key} {it}" for key, it in self.references if key not in _BOOKKEEPING)
        kind = ", ".join((self.kind, *telling))
        return f"{self.description} ({kind})" if self.description else kind


class Connection(NamedTuple):
    version: str
    time_s: float
    state: str  # ONLINE, OFFLINE or CONNECTIONBROKEN


class State(NamedTuple):
    version: str
    header_id: int
    time_s: float  # on the vehicle's clock
    order_id: str
    update_id: int
    order: OrderId | None  # if a link has sent it
    last: Node
    coming: int | None  # the sequence id of the next node
    base_end: Node  # the last released node, which may be behind it
    has_horizon: bool
    actions: dict[str, Action]  # by id
    jobs: dict[Job, Action]  # those that are a part of its order
    position: tuple[float, float] | None
    map_id: str
    loads: tuple[str, ...] | None  # their ids, which may be empty. None: it cannot tell.
    driving: bool
    paused: bool
    charging: bool
    battery_percent: float
    mode: str
    emergency_stop: str  # empty if there is none
    field_violation: bool
    errors: tuple[Error, ...]

    @property
    def automatic(self) -> bool:
        """In any other mode, a master control may send it nothing."""
        return self.mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def idle(self) -> bool:
        """Only then does it take a new order."""
        return self.coming is None and not self.handling

    @property
    def handling(self) -> bool:
        """Whether it is at a job. Not every vehicle says so before the job has ended."""
        step = self.order.step_of(self.last.sequence) if self.order else None
        begun = (it for job, it in self.jobs.items() if it.status != "WAITING" or job.step == step)
        return not all(action.ended for action in begun)

    @property
    def cancelled(self) -> bool:
        """Whether it has taken a link's cancelOrder for this order."""
        taken = (name for name, action in self.actions.items() if action.status != FAILED)
        return any(self.order and is_cancel_of(name, self.order) for name in taken)

    def runs(self, kind: str) -> bool:
        """Of an instant action, which an earlier link may have asked for."""
        return any(kind_of(name) == kind and not it.ended for name, it in self.actions.items())


def as_reason(text: str) -> str:
    """A vehicle's words, in a form that lanes takes."""
    plain = "".join(it if it.isprintable() else " " for it in text[: 4 * MAX_TEXT])
    plain = " ".join(plain.split())
    return plain if len(plain) <= MAX_TEXT else plain[: MAX_TEXT - 3] + "..."


def read_connection(payload: bytes, sender: Address) -> Connection:
    fields = _opened(payload, sender)
    state = _get(fields, "connectionState", str)
    if state not in ("ONLINE", "OFFLINE", "CONNECTIONBROKEN"):
        raise Dropped(MALFORMED, "connectionState has an unknown value")
    return Connection(fields["version"], _time_s(fields), state)


def read_state(payload: bytes, sender: Address) -> State:
    fields = _opened(payload, sender)
    order_id, actions = _get(fields, "orderId", str), _actions(fields)
    last = Node(_whole(fields, "lastNodeSequenceId"), _get(fields, "lastNodeId", str))
    nodes = _objects(fields, "nodeStates")
    base = [it for it in nodes if _get(it, "released", bool)]
    ends = [Node(_whole(it, "sequenceId"), _get(it, "nodeId", str)) for it in base]
    battery, safety = _get(fields, "batteryState", dict), _get(fields, "safetyState", dict)
    position, stop = _get(fields, "agvPosition", dict, {}), _get(safety, "eStop", str)
    located = bool(position) and _get(position, "positionInitialized", bool, True)
    order, loads = OrderId.read(order_id), fields.get("loads") is not None
    found = ((job_of(action_id), action) for action_id, action in actions.items())
    return State(
        version=fields["version"],
        header_id=_whole(fields, "headerId"),
        time_s=_time_s(fields),
        order_id=order_id,
        update_id=_whole(fields, "orderUpdateId"),
        order=order,
        last=last,
        coming=min(ends).sequence if ends else _whole(nodes[0], "sequenceId") if nodes else None,
        base_end=max(ends, default=last),
        has_horizon=len(base) < len(nodes),
        actions=actions,
        jobs={it[0]: action for it, action in found if it and order and it[1] == order.mark},
        position=(_number(position, "x"), _number(position, "y")) if located else None,
        map_id=_get(position, "mapId", str) if located else "",
        loads=tuple(_words(it, "loadId") for it in _objects(fields, "loads")) if loads else None,
        driving=_get(fields, "driving", bool),
        paused=_get(fields, "paused", bool, _was_paused(actions)),
        charging=_get(battery, "charging", bool),
        battery_percent=min(max(_number(battery, "batteryCharge"), 0), 100),
        mode=_get(fields, "operatingMode", str),
        emergency_stop="" if stop == "NONE" else stop or "unknown",
        field_violation=_get(safety, "fieldViolation", bool, False),
        errors=_errors(fields),
    )


def _opened(payload: bytes, sender: Address) -> Fields:
    if len(payload) > MAX_BYTES:
        raise Dropped(OVERSIZED, f"it has {len(payload):,} bytes, and the limit is {MAX_BYTES:,}")
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError):
        raise Dropped(MALFORMED, "it is not JSON") from None
    if not isinstance(fields, dict):
        raise Dropped(MALFORMED, "it is not a JSON object")
    if (_get(fields, "manufacturer", str), _get(fields, "serialNumber", str)) != sender:
        raise Dropped(FOREIGN, "its header names another vehicle than its topic does")
    if not _get(fields, "version", str).startswith("2."):
        raise Dropped(FOREIGN, "its version is not 2.x")
    return fields


def _actions(fields: Fields) -> dict[str, Action]:
    """Some vehicles list an action again when an update repeats its node."""
    actions: dict[str, Action] = {}
    for it in _objects(fields, "actionStates"):
        action_id, status = _get(it, "actionId", str), _get(it, "actionStatus", str)
        if status not in _STATUSES:
            raise Dropped(MALFORMED, "actionStatus has an unknown value")
        twin = actions.get(action_id)
        if not twin or _STATUSES.index(twin.status) < _STATUSES.index(status):
            result = _words(it, "resultDescription")
            actions[action_id] = Action(_words(it, "actionType"), status, result)
    return actions


def _was_paused(actions: dict[str, Action]) -> bool:
    """A vehicle need not report `paused`."""
    kinds = (kind_of(name) for name, it in actions.items() if it.status == FINISHED)
    return [kind for kind in kinds if kind in (START_PAUSE, STOP_PAUSE)][-1:] == [START_PAUSE]


def _errors(fields: Fields) -> tuple[Error, ...]:
    """Any level but WARNING counts as fatal. Of too many, the fatal and the newest are kept."""
    listed = _objects(fields, "errors")
    listed.sort(key=lambda it: _get(it, "errorLevel", str) != "WARNING")
    return tuple(
        Error(
            _words(it, "errorType"),
            it["errorLevel"] != "WARNING",
            _words(it, "errorDescription"),
            tuple(
                (_words(reference, "referenceKey"), _words(reference, "referenceValue"))
                for reference in _objects(it, "errorReferences", required=False)
            ),
        )
        for it in listed[-MAX_ERRORS:]
    )


def _time_s(fields: Fields) -> float:
    with suppress(ValueError, OverflowError):
        time = datetime.fromisoformat(_words(fields, "timestamp"))
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    return 0


def _get(fields: Fields, key: str, kind: type[T], default: T | None = None) -> T:
    value = default if fields.get(key) is None else fields[key]
    if not isinstance(value, kind):
        raise Dropped(MALFORMED, f"{key} is missing, or has the wrong type")
    return value


def _words(fields: Fields, key: str) -> str:
    """For a field on which nothing depends that could be dangerous."""
    value = fields.get(key)
    return str(value) if isinstance(value, str | int) else ""


def _number(fields: Fields, key: str) -> float:
    value = fields.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 2**53:
        raise Dropped(MALFORMED, f"{key} is missing, or is not a number")
    return float(value)


def _whole(fields: Fields, key: str) -> int:
    if (value := _number(fields, key)) < 0 or value != math.floor(value):
        raise Dropped(MALFORMED, f"{key} is not a whole number")
    return int(value)


def _objects(fields: Fields, key: str, required: bool = True) -> list[Fields]:
    """Some programs write an empty list as null."""
    listed: list[Any] = _get(fields, key, list, [] if key in fields or not required else None)
    if not all(isinstance(it, dict) for it in listed):
        raise Dropped(MALFORMED, f"{key} has an entry that is not an object")
    return listed
