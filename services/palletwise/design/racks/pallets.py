"""Where a study's pallets come from: distributions, or a history."""

import copy
import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design import distributions
from palletwise.design.racks.banks import LOWEST_MM, TALLEST_MM
from palletwise.design.racks.recorded import Recorded
from palletwise.design.racks.stream import Loads, Stream, ticks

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
        self._with_loads = bool(study.rack.beam_width_mm or study.rack.double_deep)
        self._pace = 1.0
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

    def grown(self, share: float) -> "Drawn":
        """For fresh pallets with this much more stock: they come faster."""
        grown = copy.copy(self)
        grown._pace, grown.mean_stock = 1 + share, self.mean_stock * (1 + share)
        return grown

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
        gaps, firsts = self._gaps(rng, count)
        arrives = ticks(gaps, per_hour / self._pace)
        del gaps
        arrives[:opening] = 0
        arrives.cumsum(out=arrives)

        stays = distributions.sample(self._given.stay_hours, rng, count)
        # What is in stock at a given moment has a longer stay than most, and is part way through.
        elapsed = stays[opening:][: max(warm_up, 20_000)].cumsum()
        moments = rng.uniform(0, elapsed[-1], opening)
        stays[:opening] = elapsed[elapsed.searchsorted(moments)] - moments
        leaves = ticks(stays.clip(max=100 * hours, out=stays), per_hour)
        del stays
        leaves.clip(1, out=leaves)
        leaves += arrives
        leaves.clip(max=arrives[-1] + 1, out=leaves)
        needs = self._needs(distributions.sample(self._given.height_mm, rng, count))
        if not (self._with_loads or self._given.same_height_share):
            return Stream(arrives, leaves, needs, opening + warm_up)
        # Each pallet is like the first of its article.
        other = firsts | (rng.random(count) >= self._given.same_height_share)
        sku = np.maximum.accumulate(np.arange(count, dtype=np.int32) * other)
        loads = Loads(self._widths(rng, count)[sku], sku, np.zeros(count, bool))
        return Stream(arrives, leaves, needs[sku], opening + warm_up, loads)

    def _widths(self, rng: np.random.Generator, count: int) -> NDArray[np.uint16]:
        if not self._given.HasField("width_mm"):
            return np.zeros(count, np.uint16)
        return np.ceil(distributions.sample(self._given.width_mm, rng, count)).astype(np.uint16)

    def _gaps(
        self, rng: np.random.Generator, count: int
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The hours before each pallet, and whether it is the first of its load."""
        if self._given.HasField("arrival_gap_hours"):
            gaps = distributions.sample(self._given.arrival_gap_hours, rng, count)
        else:
            gaps = rng.exponential(self._gap_hours, count)
        if not self._given.HasField("pallets_per_arrival"):
            return gaps, np.ones(count, bool)
        first = np.zeros(count + 1, bool)
        first[self._sizes(rng, count).cumsum().clip(max=count)] = True
        gaps *= first[:count]
        return gaps, first[:count]

    def _sizes(self, rng: np.random.Generator, count: int) -> NDArray[np.int64]:
        if not self._given.HasField("pallets_per_arrival"):
            return np.ones(1, np.int64)
        return ticks(distributions.sample(self._given.pallets_per_arrival, rng, count), 1).clip(1)

    def _needs(self, heights_mm: NDArray[np.float64]) -> NDArray[np.uint16]:
        np.ceil(heights_mm.clip(LOWEST_MM, TALLEST_MM, out=heights_mm), out=heights_mm)
        return heights_mm.astype(np.uint16) + np.uint16(self._clearance_mm)


Source = Drawn | Recorded


def source_of(study: pb.RackStudy) -> Source:
    return Recorded.of(study) if study.pallets.HasField("history") else Drawn(study)


@lru_cache(maxsize=1)
def _practice(study: bytes, size: int) -> Stream:
    """A worker is asked for the same one many times in a row."""
    return Drawn(pb.RackStudy.FromString(study)).draw(0, size)
