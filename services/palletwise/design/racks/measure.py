"""How well designs do on fresh pallets, with a confidence interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.design.racks import slot_by_slot
from palletwise.design.racks.banks import Design
from palletwise.design.racks.pallets import Drawn
from palletwise.design.racks.problem import Problem
from palletwise.design.racks.simulation import place
from palletwise.design.racks.stream import Stream
from palletwise.design.work import Work
from palletwise.runtime import estimates

CELLS = 64
ROUNDS = 4  # of a source's parts, for a design that is close to the target

Slots = Mapping[int, int]


class Tally(NamedTuple):
    """One run of one design. Lists by level end with the floor."""

    warm_up: int
    shares: NDArray[np.float64]  # of pallets in the rack, in equal stretches of the run
    placed: NDArray[np.int64]  # by level
    stock: NDArray[np.float64]  # the mean over time, by level
    arrived: NDArray[np.int64]  # by the clear height needed, in mm
    on_floor: NDArray[np.int64]  # likewise
    present: NDArray[np.float64]  # likewise, the mean stock
    retrieved: int  # from double-deep slots
    buried: int  # of those


@dataclass(frozen=True)
class Measurement:
    slots: Slots
    tallies: list[Tally] = field(default_factory=list)

    @property
    def pallets(self) -> int:
        return sum(int(tally.placed.sum()) for tally in self.tallies)

    @property
    def share(self) -> float:
        return sum(int(tally.placed[:-1].sum()) for tally in self.tallies) / self.pallets

    @property
    def mean_stock(self) -> NDArray[np.float64]:
        """By level, and last on the floor."""
        return np.asarray(np.mean([tally.stock for tally in self.tallies], 0))

    @cached_property
    def batches(self) -> estimates.BatchMeans:
        result = estimates.from_batches(np.concatenate([tally.shares for tally in self.tallies]))
        estimate, share = result.estimate, self.share
        # Batches that all agree give no width. Then three more pallets could have gone either way.
        half = estimate.high - estimate.mean or 3 / self.pallets
        estimate.mean, estimate.low, estimate.high = (
            share,
            max(share - half, 0),
            min(share + half, 1),
        )
        return result

    def close_to(self, target: float, margin: float = 1) -> bool:
        """Whether the target lies in the interval, widened by a factor."""
        return abs(self.share - target) < margin * (self.share - self.batches.estimate.low)


class Candidate(NamedTuple):
    design: Design  # the banks that are set
    measurement: Measurement


class Answer(NamedTuple):
    chosen: Candidate
    neighbours: tuple[Candidate, ...] = ()  # with the chosen one


def measure(problem: Problem, designs: Sequence[Slots], work: Work) -> list[Measurement]:
    """All designs see the same pallets. One that is close to the target sees more."""
    results = [Measurement(slots) for slots in designs]
    source, target, pending = problem.source, problem.target, list(range(len(designs)))
    for done in range(ROUNDS if isinstance(source, Drawn) else 1):
        parts = range(done * source.parts, (done + 1) * source.parts)
        runs = work.map(partial(_run, problem, [designs[i] for i in pending]), parts)
        for i, tallies in zip(pending, zip(*runs, strict=True), strict=True):
            results[i] = Measurement(designs[i], [*results[i].tallies, *tallies])
        if not (pending := [i for i in pending if results[i].close_to(target, margin=1.5)]):
            break
    return results


def measure_once(design: Design, problem: Problem) -> Measurement:
    """On a history, or on one run of drawn pallets."""
    slots = problem.slots(design)
    return Measurement(slots, _run(problem, [slots], 0))


def cell_edges(stream: Stream) -> NDArray[np.int64]:
    """The pallets at which the stretches of a tally's `shares` start, and the last one ends."""
    cells = min(CELLS, stream.counted)
    return stream.warm_up + np.arange(cells + 1) * stream.counted // cells


def _run(problem: Problem, designs: Sequence[Slots], part: int) -> list[Tally]:
    source, level = problem.source, problem.frame.level
    stream, tallies = source.fresh(part), []
    edges, exact = cell_edges(stream), level.rows > 1 or level.width_mm

    @cache
    def pallets_from(first: int) -> tuple[NDArray[Any], ...]:
        """What all designs have in common."""
        presence, size = stream.presence(first), int(stream.need_mm.max()) + 1
        arrived = np.bincount(stream.need_mm[first:], minlength=size)
        return presence, arrived, np.bincount(stream.need_mm, presence)

    for slots in designs:
        played = slot_by_slot.play(stream, slots, level) if exact else None
        levels, size = played.levels if played else place(stream, slots), len(slots) + 1
        lost = levels == len(slots)
        shares = 1 - np.add.reduceat(lost, edges[:-1], dtype=np.int32) / np.diff(edges)
        # A history's slow start is part of what happened; a drawn run's is an artefact.
        cut = estimates.warm_up(shares) if isinstance(source, Drawn) else 0
        first = int(edges[cut])
        presence, arrived, present = pallets_from(first)
        retrieved = buried = 0
        if played and level.rows > 1:
            leaves = stream.leaves[played.left_as]
            presence = replace(stream, leaves=leaves).presence(first)
            out = ~lost & (stream.arrives[first] <= leaves) & (leaves <= stream.arrives[-1])
            retrieved, buried = int(out.sum()), int(played.buried[out].sum())
        by_level = levels.astype(np.intp)  # once, where each count would do it again
        tally = Tally(
            first,
            shares[cut:],
            np.bincount(by_level[first:], minlength=size),
            np.asarray(np.bincount(by_level, presence, size)),
            arrived,
            np.bincount(stream.need_mm[first:][lost[first:]], minlength=len(arrived)),
            present,
            retrieved,
            buried,
        )
        tallies.append(tally)
    return tallies
