"""How well designs do on fresh pallets, with a confidence interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.design.racks.pallets import Drawn, Source
from palletwise.design.racks.simulation import place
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


def measure(
    source: Source, designs: Sequence[Slots], target: float, work: Work
) -> list[Measurement]:
    """All designs see the same pallets. One that is close to the target sees more."""
    results = [Measurement(slots) for slots in designs]
    pending = list(range(len(designs)))
    for done in range(ROUNDS if isinstance(source, Drawn) else 1):
        parts = range(done * source.parts, (done + 1) * source.parts)
        runs = work.map(partial(_run, source, [designs[i] for i in pending]), parts)
        for i, tallies in zip(pending, zip(*runs, strict=True), strict=True):
            results[i] = Measurement(designs[i], [*results[i].tallies, *tallies])
        if not (pending := [i for i in pending if results[i].close_to(target, margin=1.5)]):
            break
    return results


def _run(source: Source, designs: Sequence[Slots], part: int) -> list[Tally]:
    stream, tallies = source.fresh(part), []
    cells = min(CELLS, stream.counted)
    edges = stream.warm_up + np.arange(cells + 1) * stream.counted // cells

    @cache
    def pallets_from(first: int) -> tuple[NDArray[Any], ...]:
        """What all designs have in common."""
        presence, size = stream.presence(first), int(stream.need_mm.max()) + 1
        arrived = np.bincount(stream.need_mm[first:], minlength=size)
        return presence, arrived, np.bincount(stream.need_mm, presence)

    for slots in designs:
        levels, size = place(stream, slots), len(slots) + 1
        lost = levels == len(slots)
        shares = 1 - np.add.reduceat(lost, edges[:-1], dtype=np.int32) / np.diff(edges)
        # A history's slow start is part of what happened; a drawn run's is an artefact.
        cut = estimates.warm_up(shares) if isinstance(source, Drawn) else 0
        first = int(edges[cut])
        presence, arrived, present = pallets_from(first)
        tally = Tally(
            first,
            shares[cut:],
            np.bincount(levels[first:], minlength=size),
            np.asarray(np.bincount(levels, presence, size)),
            arrived,
            np.bincount(stream.need_mm[first:][lost[first:]], minlength=len(arrived)),
            present,
        )
        tallies.append(tally)
    return tallies
