"""Relocation under LIFO, once each pallet has its period: beam search with greedy roll-outs.

This is the unrestricted block relocation problem. Any pallet at a pick face may be moved, also one
that blocks nothing yet.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.compiled import kernel, rule
from palletwise.shuttle import labels
from palletwise.shuttle.problem import Problem, Step

STUCK = 10**6
EMPTY = 32_000  # later than any period

Shorts = NDArray[np.int16]
CHILD = np.dtype(
    (np.record, [(name, "i8") for name in ("parent", "source", "target", "greedy", "least", "key")])
)


class Yard(NamedTuple):
    """A state to work on. Each channel runs from its back to its pick face."""

    dues: Shorts  # by channel and place
    soonest: Shorts  # the earliest due from the back up to that place
    sizes: Shorts
    depths: Shorts
    never: int


class Found(NamedTuple):
    steps: list[Step] | None  # if they have fewer relocations than were given
    complete: bool  # no branch was dropped, so there is no better plan for these labels


def search(
    problem: Problem, lines: list[int], width: int, to_beat: int, stop: Callable[[], bool]
) -> Found:
    """`lines` are the labels, by pallet."""
    yard = _yard(problem, labels.dues(problem, lines))
    dues, sizes = yard.dues[None].copy(), yard.sizes[None].copy()
    paths, best, complete = np.zeros((1, 0, 2), np.int64), None, True
    seen: set[int] = set()
    while len(paths):
        if stop():
            complete = False
            break
        children = np.empty(len(paths) * len(yard.sizes) ** 2, CHILD)
        children = children[: _expand(yard, dues, sizes, children)]
        moves = paths.shape[1] + 1
        children = children[np.lexsort((children["least"], children["greedy"]))]
        if len(children) and moves + children[0].greedy < to_beat:
            first = children[0]
            to_beat, best = (
                moves + first.greedy,
                [*paths[first.parent], (first.source, first.target)],
            )
        children = children[moves + children["least"] < min(to_beat, STUCK)]
        kept: list[int] = []
        for i, key in enumerate(children["key"].tolist()):
            if key not in seen:
                if len(kept) == width:
                    complete = False
                    break
                seen.add(key)
                kept.append(i)
        children = children[kept]
        dues, sizes = dues[children["parent"]], sizes[children["parent"]]
        _advance(yard, dues, sizes, children)
        last = np.stack([children["source"], children["target"]], axis=1)
        paths = np.concatenate([paths[children["parent"]], last[:, None]], axis=1)
    return Found(_steps(problem, lines, best) if best else None, complete)


def _yard(problem: Problem, due: list[int]) -> Yard:
    dues = np.zeros((len(problem.channels), max(problem.depths)), np.int16)
    for row, pallets in zip(dues, problem.channels, strict=True):
        row[: len(pallets)] = [due[pallet] for pallet in reversed(pallets)]
    sizes, depths = np.array([list(map(len, problem.channels)), problem.depths], np.int16)
    yard = Yard(dues, dues.copy(), sizes, depths, problem.periods)
    _load(yard, dues.copy(), sizes.copy())
    _pick_all(yard)
    return yard


def _steps(problem: Problem, lines: list[int], start: list[Any]) -> list[Step]:
    """These moves, and then the greedy ones, with the picks between them."""
    due = labels.dues(problem, lines)
    yard, channels = _yard(problem, due), [pallets[::-1] for pallets in problem.channels]
    moves = iter(start)
    steps: list[Step] = []
    while True:
        now = min((due[p] for pallets in channels for p in pallets), default=problem.periods)
        if now == problem.periods:
            return steps
        before = len(steps)
        for source, pallets in enumerate(channels):
            while pallets and due[pallets[-1]] == now:
                pallet = pallets.pop()
                steps.append(Step(now, pb.MOVE_KIND_PICK, pallet, source, line=lines[pallet]))
        if len(steps) == before:
            source, target = map(int, next(moves, _greedy_move(yard)))
            _move(yard, source, target)
            channels[target].append(channels[source].pop())
            steps.append(Step(now, pb.MOVE_KIND_RELOCATE, channels[target][-1], source, target))


@kernel
def _expand(yard: Yard, dues: Shorts, sizes: Shorts, children: NDArray[Any]) -> int:
    found = 0
    for parent in range(len(dues)):
        for source in range(len(yard.sizes)):
            for target in range(len(yard.sizes)):
                full = sizes[parent, target] == yard.depths[target]
                if source != target and sizes[parent, source] and not full:
                    _load(yard, dues[parent], sizes[parent])
                    _move(yard, source, target)
                    child = children[found]
                    child.parent, child.source, child.target = parent, source, target
                    child.least, child.key = _least_moves(yard), _key(yard)
                    child.greedy = _roll_out(yard)
                    found += 1
    return found


@kernel
def _advance(yard: Yard, dues: Shorts, sizes: Shorts, children: NDArray[Any]) -> None:
    for i in range(len(children)):
        _load(yard, dues[i], sizes[i])
        _move(yard, children[i].source, children[i].target)
        for channel in range(len(yard.sizes)):
            sizes[i, channel] = yard.sizes[channel]
            for place in range(yard.sizes[channel]):
                dues[i, channel, place] = yard.dues[channel, place]


@rule
def _load(yard: Yard, dues: Shorts, sizes: Shorts) -> None:
    for channel in range(len(sizes)):
        yard.sizes[channel] = 0
        for place in range(sizes[channel]):
            _put(yard, channel, dues[channel, place])


@rule
def _put(yard: Yard, channel: int, due: int) -> None:
    size = yard.sizes[channel]
    yard.dues[channel, size], yard.soonest[channel, size] = due, min(due, _soonest(yard, channel))
    yard.sizes[channel] = size + 1


@rule
def _soonest(yard: Yard, channel: int) -> int:
    return int(yard.soonest[channel, yard.sizes[channel] - 1]) if yard.sizes[channel] else EMPTY


@rule
def _front(yard: Yard, channel: int) -> int:
    return int(yard.dues[channel, yard.sizes[channel] - 1])


@rule
def _now(yard: Yard) -> int:
    now = yard.never
    for channel in range(len(yard.sizes)):
        now = min(now, _soonest(yard, channel))
    return now


@rule
def _move(yard: Yard, source: int, target: int) -> None:
    _put(yard, target, _front(yard, source))
    yard.sizes[source] -= 1
    _pick_all(yard)


@rule
def _pick_all(yard: Yard) -> None:
    """Picking what is due and at a pick face is never wrong."""
    picked = True
    while picked:
        picked, now = False, _now(yard)
        for channel in range(len(yard.sizes) if now < yard.never else 0):
            while yard.sizes[channel] and _front(yard, channel) == now:
                yard.sizes[channel] -= 1
                picked = True


@rule
def _roll_out(yard: Yard) -> int:
    for moves in range(4 * yard.dues.size):
        if _now(yard) == yard.never:
            return moves
        source, target = _greedy_move(yard)
        if target < 0:
            break
        _move(yard, source, target)
    return STUCK


@rule
def _greedy_move(yard: Yard) -> tuple[int, int]:
    """The next blocker goes where it blocks nothing with least slack, or else blocks the latest
    pallet (Caserta's rule). Before that, another blocker may use the slack."""
    source = _to_dig(yard)
    due, target, least = _front(yard, source), -1, 2 * STUCK
    for channel in range(len(yard.sizes)):
        if channel != source and yard.sizes[channel] < yard.depths[channel]:
            slack = _soonest(yard, channel) - due
            harm = slack if slack >= 0 else STUCK - slack
            if harm < least:
                target, least = channel, harm
    if least < STUCK and yard.sizes[target] + 1 < yard.depths[target]:
        latest, limit, first = due, _soonest(yard, target), source
        for channel in range(len(yard.sizes)):
            if channel != target and yard.sizes[channel]:
                other = _front(yard, channel)
                if latest < other <= limit and other > _soonest(yard, channel):
                    latest, first = other, channel
        return first, target
    return source, target


@rule
def _to_dig(yard: Yard) -> int:
    """The channel with a pallet that is due, and the fewest in front of it."""
    now, best, fewest = _now(yard), 0, STUCK
    for channel in range(len(yard.sizes)):
        if _soonest(yard, channel) == now:
            blockers = 0
            while yard.dues[channel, yard.sizes[channel] - 1 - blockers] != now:
                blockers += 1
            if blockers < fewest:
                best, fewest = channel, blockers
    return best


@rule
def _least_moves(yard: Yard) -> int:
    """Each pallet in front of an earlier one has to move."""
    moves = 0
    for channel in range(len(yard.sizes)):
        for place in range(yard.sizes[channel]):
            moves += yard.dues[channel, place] > yard.soonest[channel, place]
    return moves


@rule
def _key(yard: Yard) -> int:
    """A hash that is the same for states that differ only in the order of like channels."""
    key = 0
    for channel in range(len(yard.sizes)):
        mixed = int(yard.depths[channel])
        for place in range(-1, yard.sizes[channel]):
            mixed = (
                mixed + (yard.dues[channel, place] if place >= 0 else 0) + 1
            ) * 0x2545F4914F6CDD1D
            mixed ^= mixed >> 29
        key += mixed * 0x1CE4E5B9BF58476D
    return key
