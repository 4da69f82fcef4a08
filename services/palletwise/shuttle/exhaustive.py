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
    wanted: tuple[int, ...]  # by line, in this period
    shipped: tuple[int, ...]  # by goods, if rotation counts
    channels: tuple[Pallets, ...]
    staged: Pallets


class Searched(NamedTuple):
    steps: list[Step] | None  # the best plan, if it beats the cost that was given
    complete: bool


def search(problem: Problem, to_beat: Cost | None, stop: Callable[[], bool]) -> Searched:
    shipped = (0,) * len(problem.supply) if problem.rotation.groups else ()
    channels = tuple(map(tuple, problem.channels))
    start = State(0, 0, _wanted(problem, 0), shipped, channels, tuple(problem.staged))
    serial, seen = count(), set()
    frontier: list[tuple[Cost, int, State, tuple[Step, ...]]]
    frontier = [(Cost((0,) * problem.orders.levels), 0, start, ())]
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
            total = cost if step else _at_the_periods_end(problem, state, cost)
            if step and step.kind not in (pb.MOVE_KIND_PICK, pb.MOVE_KIND_PUTAWAY):
                total = cost._replace(extra=cost.extra + 1)
            if to_beat is None or total < to_beat:
                path = (*steps, step) if step else steps
                heapq.heappush(frontier, (total, -next(serial), after, path))
    return Searched(None, True)


def _wanted(problem: Problem, period: int) -> tuple[int, ...]:
    return tuple((problem.orders.ordered * (problem.orders.period == period)).tolist())


def _at_the_periods_end(problem: Problem, state: State, cost: Cost) -> Cost:
    short, unfair, faults = list(cost.short), cost.unfair, 0
    for line, pallets in enumerate(state.wanted):
        if pallets:
            short[problem.lines.level[line]] += pallets
            unfair += pallets * int(problem.lines.claim[line])
    if state.period == problem.periods - 1:
        faults = problem.rotation.faults(problem.supply, state.shipped)
    return Cost(tuple(short), unfair, faults, cost.extra)


def _alike(problem: Problem, state: State) -> object:
    """Pallets of the same goods are alike, and so are channels of one depth."""
    goods = problem.goods.__getitem__
    channels = (tuple(map(goods, channel)) for channel in state.channels)
    rack = sorted(zip(problem.depths, channels, strict=True))
    return *state[:4], tuple(rack), tuple(sorted(map(goods, state.staged)))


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
            if len(state.staged) < problem.staging_places:
                after = rest._replace(staged=(*state.staged, pallet))
                yield Step(now, pb.MOVE_KIND_STAGE, pallet, source), after


def _picks(
    problem: Problem, state: State, pallet: int, source: int
) -> Iterator[tuple[Step, State]]:
    goods = problem.goods[pallet]
    for line in problem.lines_of(goods):
        if state.wanted[line]:
            wanted = tuple(n - (it == line) for it, n in enumerate(state.wanted))
            shipped = tuple(n + (it == goods) for it, n in enumerate(state.shipped))
            step = Step(state.period, pb.MOVE_KIND_PICK, pallet, source, line=line)
            yield step, state._replace(wanted=wanted, shipped=shipped)


def _placings(problem: Problem, state: State, pallet: int) -> Iterator[tuple[int, State]]:
    for target, channel in enumerate(state.channels):
        if len(channel) < problem.depths[target]:
            filled = (*channel, pallet) if problem.fifo else (pallet, *channel)
            yield target, _with_channel(state, target, filled)


def _with_channel(state: State, number: int, pallets: Pallets) -> State:
    channels = state.channels
    return state._replace(channels=(*channels[:number], pallets, *channels[number + 1 :]))
