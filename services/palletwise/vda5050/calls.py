"""Makes the pilots' calls to lanes. New vehicles come first, and are registered together."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from palletwise.api.lanes.v1.lanes_pb2 import RegisterVehiclesRequest
from palletwise.runtime.errors import Refusal
from palletwise.vda5050.pilot import Pilot, Request

Call = tuple[Pilot, Request]
Registration = tuple[Pilot, RegisterVehiclesRequest]
Answered = list[tuple[Pilot, Request, Any]]


def answers(calls: Sequence[Call], send: Callable[[Request], Any]) -> Iterator[Answered]:
    """The caller may stop at any step. A pilot without an answer asks again in the next round."""
    alike: dict[object, list[Registration]] = {}
    others: list[Call] = []
    for pilot, request in calls:
        if isinstance(request, RegisterVehiclesRequest) and request.positions:
            key = request.manufacturer, request.state, request.reason
            alike.setdefault(key, []).append((pilot, request))
        else:
            others.append((pilot, request))
    for group in alike.values():
        yield _register(group, send)
    for pilot, request in others:
        yield [(pilot, request, send(request))]


def _register(group: list[Registration], send: Callable[[Request], Any]) -> Answered:
    """If the site has no room for all, half are tried. If it has none for one, all are refused."""
    tried = group
    while isinstance(answer := send(_joined(tried)), Refusal):
        if blamed := re.match(r"positions\[(\d+)]", answer.field):
            tried = [tried[int(blamed[1])]]
            break
        if len(tried) == 1:
            tried = group
            break
        tried = tried[: len(tried) // 2]
    return [(pilot, request, answer) for pilot, request in tried]


def _joined(group: list[Registration]) -> RegisterVehiclesRequest:
    joined = RegisterVehiclesRequest()
    for _, request in group:
        joined.MergeFrom(request)
    return joined
