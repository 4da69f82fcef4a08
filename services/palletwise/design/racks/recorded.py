"""Real pallets, as they came."""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks.stream import Loads, Stream, ticks

# Ticks are microseconds, with room before the first arrival for the opening stock to come and go.
FIRST_TICK, HOUR = 2, 3_600 * 10**6


class Recorded:
    """They are all there is, to search on and to judge by."""

    poisson = False
    parts = 1

    def __init__(self, stream: Stream, seed: int) -> None:
        self.stream, self._seed = stream, seed
        self.lowest_mm, self.tallest_mm = int(stream.need_mm.min()), int(stream.need_mm.max())
        self.mean_stock = float(stream.presence(stream.warm_up).sum())
        self.opening = int(stream.arrives.searchsorted(FIRST_TICK))

    @classmethod
    def of(cls, study: pb.RackStudy) -> Self:
        stream = _in_order(study)
        if study.pallets.HasField("warm_up_hours"):
            warm_up = stream.arrives.searchsorted(
                round(study.pallets.warm_up_hours * HOUR) + FIRST_TICK
            )
            stream = replace(stream, warm_up=int(warm_up))
        elif not stream.warm_up:
            filled = np.argmax(stream.stock() >= stream.presence(0).sum())
            stream = replace(stream, warm_up=stream.first_with(min(int(filled), len(stream) // 2)))
        return cls(stream, study.seed)

    def share_above(self, clear_mm: ArrayLike) -> NDArray[np.float64]:
        needs = np.sort(self.stream.need_mm[self.stream.warm_up :])
        return np.asarray(1 - needs.searchsorted(np.asarray(clear_mm), "right") / len(needs))

    def practice(self) -> Stream:
        return self.stream

    def fresh(self, part: int) -> Stream:
        return self.stream

    def before(self, pallet: int) -> "Recorded":
        """The history as far as that pallet's arrival."""
        return Recorded(self.stream.take(slice(pallet), self.stream.warm_up), self._seed)

    def counted_from(self, pallet: int) -> "Recorded":
        return Recorded(replace(self.stream, warm_up=pallet), self._seed)

    def grown(self, share: float, draw: int = 0) -> "Recorded":
        """With this much more stock: pallets that are picked at random come twice."""
        count = len(self.stream)
        ranks = np.random.default_rng([self._seed, draw]).permutation(count)
        index = np.repeat(np.arange(count), 1 + (ranks < round(share * count)))
        warm_up = int(index.searchsorted(self.stream.warm_up))
        return Recorded(self.stream.take(index, warm_up), self._seed)

    def hours_before(self, pallet: int) -> float:
        """Since the first arrival."""
        return (int(self.stream.arrives[pallet]) - FIRST_TICK) / HOUR

    @property
    def days(self) -> float:
        """Over which the counted pallets arrive."""
        start, end = self.stream.period(self.stream.warm_up)
        return (min(end, int(self.stream.arrives[-1])) - start) / HOUR / 24


def _in_order(study: pb.RackStudy) -> Stream:
    """With the opening stock as its warm-up."""
    history, count = study.pallets.history, len(study.pallets.history.left_s)
    arrived_s, left_s = np.array(history.arrived_s), np.array(history.left_s)
    opening, start_s = arrived_s < 0, arrived_s[arrived_s >= 0].min()
    arrives = np.where(opening, 0, ticks(arrived_s - start_s, 1e6) + FIRST_TICK)
    leaves = np.maximum(ticks(left_s - start_s, 1e6) + FIRST_TICK, arrives + 1)
    leaves[left_s < 0] = max(arrives.max(), leaves.max()) + 1
    needs = (np.array(history.height_mm) + study.rack.clearance_mm).astype(np.uint16)
    loads = None
    if study.rack.beam_width_mm or study.rack.double_deep:
        loads = Loads(
            np.array(history.width_mm or np.zeros(count), np.uint16),
            np.array(history.sku or np.arange(count), np.int32),
            np.array(history.by_sku or np.zeros(count), bool),
        )
    stream = Stream(arrives, leaves, needs, 0, loads)
    return stream.take(np.argsort(arrives, kind="stable"), int(opening.sum()))
