"""Makes the pilots' calls to lanes. New vehicles come first, and are registered together."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from palletwise.api.lanes.v1.lanes_pb2 import RegisterVehiclesRequest
from palletwise.runtime.errors import Refusal
from palletwise.vda5050.pilot import Pilot, Request

Call = tuple[Pilot, Request]
Answered = list[tuple[Pilot, Request, Any]]


def answers(calls: Sequence[Call], send: Callable[[Request], Any]) -> Iterator[Answered]:
    """Each step makes one call. A pilot that gets no answer asks again in the next round."""
    alike: dict[object, list[Call]] = {}
    others = []
    for pilot, request in calls:
        if isinstance(request, RegisterVehiclesRequest) and request.positions:
            key = request.manufacturer, request.state, request.reason
            alike.setdefault(key, []).append((pilot, request))
        else:
            others.append((pilot, request))
    for group in alike.values():
        yield from _register(group, send)
    for pilot, request in others:
        yield [(pilot, request, send(request))]


def _register(group: list[Call], send: Callable[[Request], Any]) -> Iterator[Answered]:
    joined = RegisterVehiclesRequest()
    for _, request in group:
        joined.MergeFrom(request)
    answer = send(joined)
    if isinstance(answer, Refusal) and len(group) > 1:
        if not (blamed := re.match(r"positions\[(\d+)]", answer.field)):
            yield from _register(group[: len(group) // 2], send)  # there may be room for some
            return
        group = [group[int(blamed[1])]]
    yield [(pilot, request, answer) for pilot, request in group]
