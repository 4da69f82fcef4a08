"""Where a study's pallets come from: distributions, or a history."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design import distributions
from palletwise.design.racks.banks import LOWEST_MM, TALLEST_MM
from palletwise.design.racks.stream import Stream

DEFAULT_PALLETS = 1_000_000
FEWEST_PARTS = 4
_LONGEST_PART = 3_000_000
_LONGEST_MEMORY = 200_000


class Drawn:
    """Pallets from distributions. Runs are sized by the rack's memory: the number of arrivals
    after which it has all but forgotten its state."""

    def __init__(self, study: pb.RackStudy) -> None:
        self._given, self._seed = study.pallets, study.seed
        self._clearance_mm, self._study = study.rack.clearance_mm, study.SerializeToString()
        given, rng = self._given, np.random.default_rng(0)
        lowest, tallest = self._needs(np.array(distributions.extremes(given.height_mm), float))
        self.lowest_mm, self.tallest_mm = int(lowest), int(tallest)
        gaps = given.arrival_gap_hours.WhichOneof("kind")
        self._gap_hours = (
            distributions.mean(given.arrival_gap_hours) if gaps else 1 / given.arrivals_per_hour
        )
        self._per_arrival = float(self._sizes(rng, 20_000).mean())
        self.poisson = gaps in (None, "exponential") and self._per_arrival == 1
        per_hour = self._per_arrival / self._gap_hours
        self.mean_stock = per_hour * distributions.mean(given.stay_hours)

        stays = distributions.sample(given.stay_hours, rng, 20_000)
        remaining_hours = (stays**2).mean() / (2 * stays.mean()) if stays.any() else 0
        memory = max(self.mean_stock, per_hour * remaining_hours, self._per_arrival)
        self._memory = min(math.ceil(memory), _LONGEST_MEMORY)
        wanted = study.simulated_pallets or DEFAULT_PALLETS
        usual = math.ceil(min(wanted, DEFAULT_PALLETS) / FEWEST_PARTS)
        self.part_size = min(max(usual, 64 * self._memory), _LONGEST_PART)
        self.parts = max(FEWEST_PARTS, math.ceil(wanted / self.part_size))
        # Enough that some thousands end on the floor, however high the target.
        to_floor = max(1 - study.target_rack_share, 0.005)
        self._practice_size = max(200_000, round(5_000 / to_floor), 12 * self._memory)

    def share_above(self, clear_mm: ArrayLike) -> NDArray[np.float64]:
        """The share of pallets that are too tall for each height."""
        clear = np.asarray(clear_mm)
        share = distributions.share_above(self._given.height_mm, clear - self._clearance_mm)
        return np.where(clear < self.lowest_mm, 1, share * (clear < self.tallest_mm))

    def practice(self) -> Stream:
        """The pallets that a search compares all its designs on."""
        return _practice(self._study, self._practice_size)

    def fresh(self, part: int) -> Stream:
        return self.draw(1 + part, self.part_size)

    def draw(self, key: int, counted: int) -> Stream:
        """A run that starts with the stock of a steady state, and is then warmed up."""
        rng = np.random.default_rng([self._seed, key])
        warm_up = max(1_000, 5 * self._memory)
        opening = rng.poisson(self.mean_stock)
        count = opening + warm_up + counted
        # Whole ticks, and a round number of them to the hour, keep constant times exact.
        hours = count * self._gap_hours
        per_hour = 3_600 * 10.0 ** math.floor(math.log10(1e12 / hours))
        arrives = _ticks(self._gaps(rng, count), per_hour)
        arrives[:opening] = 0
        arrives.cumsum(out=arrives)

        stays = distributions.sample(self._given.stay_hours, rng, count)
        # What is in stock at a given moment has a longer stay than most, and is part way through.
        elapsed = stays[opening:][: max(warm_up, 20_000)].cumsum()
        moments = rng.uniform(0, elapsed[-1], opening)
        stays[:opening] = elapsed[elapsed.searchsorted(moments)] - moments
        leaves = _ticks(stays.clip(max=100 * hours, out=stays), per_hour)
        del stays
        leaves.clip(1, out=leaves)
        leaves += arrives
        leaves.clip(max=arrives[-1] + 1, out=leaves)
        needs = self._needs(distributions.sample(self._given.height_mm, rng, count))
        return Stream(arrives, leaves, needs, opening + warm_up)

    def _gaps(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        """The hours before each pallet."""
        if self._given.HasField("arrival_gap_hours"):
            gaps = distributions.sample(self._given.arrival_gap_hours, rng, count)
        else:
            gaps = rng.exponential(self._gap_hours, count)
        if self._given.HasField("pallets_per_arrival"):
            first = np.zeros(count + 1, bool)
            first[self._sizes(rng, count).cumsum().clip(max=count)] = True
            gaps *= first[:count]
        return gaps

    def _sizes(self, rng: np.random.Generator, count: int) -> NDArray[np.int64]:
        if not self._given.HasField("pallets_per_arrival"):
            return np.ones(1, np.int64)
        return _ticks(distributions.sample(self._given.pallets_per_arrival, rng, count), 1).clip(1)

    def _needs(self, heights_mm: NDArray[np.float64]) -> NDArray[np.uint16]:
        np.ceil(heights_mm.clip(LOWEST_MM, TALLEST_MM, out=heights_mm), out=heights_mm)
        return heights_mm.astype(np.uint16) + np.uint16(self._clearance_mm)


class Recorded:
    """Real pallets, as they came. They are all there is, to search on and to judge by."""

    poisson = False
    parts = 1

    def __init__(self, study: pb.RackStudy) -> None:
        history = study.pallets.history
        arrived_s, left_s = np.array(history.arrived_s), np.array(history.left_s)
        opening, start_s = arrived_s < 0, arrived_s[arrived_s >= 0].min()
        # Microseconds, with room before the first arrival for the opening stock to come and go.
        arrives = np.where(opening, 0, _ticks(arrived_s - start_s, 1e6) + 2)
        leaves = np.maximum(_ticks(left_s - start_s, 1e6) + 2, arrives + 1)
        leaves[left_s < 0] = max(arrives.max(), leaves.max()) + 1
        order = np.argsort(arrives, kind="stable")
        needs = (np.array(history.height_mm) + study.rack.clearance_mm).astype(np.uint16)
        stream = Stream(arrives[order], leaves[order], needs[order], int(opening.sum()))

        if study.pallets.HasField("warm_up_hours"):
            warm_up = stream.arrives.searchsorted(round(study.pallets.warm_up_hours * 3.6e9) + 2)
            stream = replace(stream, warm_up=int(warm_up))
        elif not opening.any():
            filled = np.argmax(stream.stock() >= stream.presence(0).sum())
            stream = replace(stream, warm_up=min(int(filled), len(needs) // 2))
        self._stream = stream
        self.lowest_mm, self.tallest_mm = int(needs.min()), int(needs.max())
        self.mean_stock = float(stream.presence(stream.warm_up).sum())

    def share_above(self, clear_mm: ArrayLike) -> NDArray[np.float64]:
        needs = np.sort(self._stream.need_mm[self._stream.warm_up :])
        return np.asarray(1 - needs.searchsorted(np.asarray(clear_mm), "right") / len(needs))

    def practice(self) -> Stream:
        return self._stream

    def fresh(self, part: int) -> Stream:
        return self._stream


Source = Drawn | Recorded


def source_of(study: pb.RackStudy) -> Source:
    return Recorded(study) if study.pallets.HasField("history") else Drawn(study)


@lru_cache(maxsize=1)
def _practice(study: bytes, size: int) -> Stream:
    """A worker is asked for the same one many times in a row."""
    return Drawn(pb.RackStudy.FromString(study)).draw(0, size)


def _ticks(times: NDArray[np.float64], per_unit: float) -> NDArray[np.int64]:
    """Uses up `times`: fresh memory for each step would cost more than the arithmetic."""
    times *= per_unit
    return np.rint(times, out=times).astype(np.int64)
