"""Dijkstra's search over every state of a tiny rack, for the moves that a schedule leaves open."""

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.problem import NOWHERE, Cost, Mode, Problem, Step

MAX_STATES = 300_000

Pallets = tuple[int, ...]


class State(NamedTuple):
    period: int
    stored: int  # of this period's arrivals
    wanted: tuple[int, ...]  # by SKU, in this period
    channels: tuple[Pallets, ...]
    staged: Pallets


class Searched(NamedTuple):
    steps: list[Step] | None  # the best plan, if it beats the cost that was given
    complete: bool


def search(problem: Problem, to_beat: Cost | None, stop: Callable[[], bool]) -> Searched:
    start = State(0, 0, _wanted(problem, 0), tuple(map(tuple, problem.channels)), ())
    serial, seen = count(), set()
    frontier: list[tuple[Cost, int, State, tuple[Step, ...]]] = [(Cost(0, 0), 0, start, ())]
    while frontier:
        cost, _, state, steps = heapq.heappop(frontier)
        if state.period == problem.periods:
            return Searched(list(steps), True)
        if (key := _alike(problem, state)) in seen:
            continue
        seen.add(key)
        if len(frontier) > MAX_STATES or stop():
            return Searched(None, False)
        for step, after in _next_states(problem, state):
            short = 0 if step else sum(state.wanted)
            extra = bool(step and step.kind not in (pb.MOVE_KIND_PICK, pb.MOVE_KIND_PUTAWAY))
            total = Cost(cost.short + short, cost.extra + extra)
            if to_beat is None or total < to_beat:
                path = (*steps, step) if step else steps
                heapq.heappush(frontier, (total, -next(serial), after, path))
    return Searched(None, True)


def _wanted(problem: Problem, period: int) -> tuple[int, ...]:
    return tuple(problem.demand[:, period].tolist()) if period < problem.periods else ()


def _alike(problem: Problem, state: State) -> object:
    """Pallets of one SKU are alike, and so are channels of one depth."""
    sku = problem.sku.__getitem__
    channels = (tuple(map(sku, channel)) for channel in state.channels)
    rack = sorted(zip(problem.depths, channels, strict=True))
    return *state[:3], tuple(rack), tuple(sorted(map(sku, state.staged)))


def _next_states(problem: Problem, state: State) -> Iterator[tuple[Step | None, State]]:
    now, arrivals = state.period, problem.arrivals[state.period]
    if state.stored < len(arrivals):
        pallet = arrivals[state.stored]
        for target, after in _placings(problem, state._replace(stored=state.stored + 1), pallet):
            yield Step(now, pb.MOVE_KIND_PUTAWAY, pallet, target=target), after
        return
    yield None, state._replace(period=now + 1, stored=0, wanted=_wanted(problem, now + 1))
    for pallet in state.staged:
        rest = state._replace(staged=tuple(p for p in state.staged if p != pallet))
        yield from _picks(problem, rest, pallet, NOWHERE)
    for source, channel in enumerate(state.channels):
        if channel:
            pallet, rest = channel[0], _with_channel(state, source, channel[1:])
            yield from _picks(problem, rest, pallet, source)
            if problem.mode is Mode.RELOCATE:
                for target, after in _placings(problem, rest, pallet):
                    yield Step(now, pb.MOVE_KIND_RELOCATE, pallet, source, target), after
            elif problem.mode is Mode.SET_ASIDE:
                yield Step(now, pb.MOVE_KIND_SET_ASIDE, pallet, source), rest
            elif len(state.staged) < problem.staging_places:
                after = rest._replace(staged=(*state.staged, pallet))
                yield Step(now, pb.MOVE_KIND_STAGE, pallet, source), after


def _picks(
    problem: Problem, state: State, pallet: int, source: int
) -> Iterator[tuple[Step, State]]:
    if state.wanted[sku := problem.sku[pallet]]:
        wanted = tuple(n - (k == sku) for k, n in enumerate(state.wanted))
        yield Step(state.period, pb.MOVE_KIND_PICK, pallet, source), state._replace(wanted=wanted)


def _placings(problem: Problem, state: State, pallet: int) -> Iterator[tuple[int, State]]:
    for target, channel in enumerate(state.channels):
        if len(channel) < problem.depths[target]:
            filled = (*channel, pallet) if problem.fifo else (pallet, *channel)
            yield target, _with_channel(state, target, filled)


def _with_channel(state: State, number: int, pallets: Pallets) -> State:
    channels = state.channels
    return state._replace(channels=(*channels[:number], pallets, *channels[number + 1 :]))
