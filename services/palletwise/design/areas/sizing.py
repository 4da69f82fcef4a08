"""The cheapest shape of each area, among all bays, layouts and numbers of aisles.

Space and work rise with the number of aisles and with their length, and crowding falls with their
number. So no plan in a range of numbers costs less than its fewest aisles would at its shortest
length, with the crowding of its most. Ranges are halved until that rules them out.
"""

from collections.abc import Iterator, Sequence
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import bounds
from palletwise.design.areas.aisles import Aisles, bays_per_side, rows_that_fit
from palletwise.design.areas.arrays import Array, counting, joined, lowest, round_up, take
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.costs import Costed, costed
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import Kit, kits
from palletwise.design.areas.lanes import Lanes, highest_stacks
from palletwise.design.areas.picking import far_aisle_choices
from palletwise.design.areas.racks import Racks

FEW_PLANS = 2000  # are costed at once in less time than it takes to rule them out
FEW_WAYS = 200  # likewise
IN_CACHE = 4096  # plans whose arrays stay in the processor's cache
LEAST_WORK_PER_AISLE = 10  # moves and lines an hour, in aisles that are there only for the vehicles


class Ranges(NamedTuple):
    """Plans that differ only in their rows of aisles. With `fewest` equal to `most`, one plan."""

    way: Array  # an index into the bays
    along: Array
    far_aisle: Array
    fewest: Array
    most: Array

    def one_by_one(self) -> "Ranges":
        index, nth = counting(self.most - self.fewest + 1)
        rows = self.fewest[index] + nth - 1
        return take(self, index)._replace(fewest=rows, most=rows)


class Sizing:
    """The plans of many areas with one kit."""

    def __init__(self, goods: Goods, kit: Kit, storage: Racks | Lanes) -> None:
        self.goods, self.kit, self.storage, self.bays = goods, kit, storage, storage.bays(kit)
        self._winners = Ranges(*(np.zeros(len(goods), t) for t in (int, bool, bool, int, int)))

    @classmethod
    def of(cls, goods: Goods, kit: Kit) -> "Sizing | None":
        if not goods.suit(kit).any():
            return None
        pick_reach_mm = None if kit.picker is None else kit.picker.reach_mm
        key = kit.equipment.name, highest_stacks(goods, kit) if kit.on_ground else pick_reach_mm
        if key not in goods.built:
            goods.built[key] = (Lanes if kit.on_ground else Racks)(goods, kit)
        return cls(goods, kit, goods.built[key])

    def all_plans(self) -> Ranges:
        return self._plans(np.arange(len(self.bays.area)))

    def _plans(self, ways: Array) -> Ranges:
        study, bays = self.goods.study, take(self.bays, ways)
        layouts = sorted({layout == pb.AREA_LAYOUT_ALONG for layout in study.building.layouts})
        work = (self.goods.moves_per_hour + self.goods.lines_per_hour)[bays.area]
        # More aisles than those of one bay's length only make room for vehicles.
        useful = round_up(np.maximum(bays.needed / 2, 2 + work / LEAST_WORK_PER_AISLE))
        parts = []
        for layout, far in product(layouts, far_aisle_choices(study, self.kit.picker)):
            along, far_aisle = np.full(len(ways), layout), np.full(len(ways), far)
            fewest, most = rows_that_fit(
                bays, along, far_aisle, self.kit.cross_aisle_m, study.building
            )
            most = np.minimum(most, round_up(useful / (1 + layout)).astype(int))
            parts.append(Ranges(ways, along, far_aisle, fewest, most))
        ranges = joined(*parts)
        return take(ranges, ranges.fewest <= ranges.most)

    def laid_out(self, ranges: Ranges) -> tuple[Bays, Aisles]:
        bays = take(self.bays, ranges.way)
        length_m = bays_per_side(bays, ranges.along, ranges.most) * bays.length_m
        cross_m = self.kit.cross_aisle_m
        return bays, Aisles(
            ranges.along,
            ranges.far_aisle,
            ranges.fewest,
            length_m,
            bays.pitch_m,
            cross_m,
            bays.extra_m,
        )

    def costed(self, ranges: Ranges) -> Costed:
        most_aisles = ranges.most * (1 + ranges.along)
        return costed(self.goods, self.kit, *self.laid_out(ranges), most_aisles)

    def least_cost(self, ranges: Ranges) -> Array:
        cost = np.empty(len(ranges.way))
        for start in range(0, len(cost), IN_CACHE):
            part = slice(start, start + IN_CACHE)
            cost[part] = self.costed(take(ranges, part)).total
        return cost

    def best_plans(self) -> Ranges:
        """One for each area that this kit can store."""
        best = np.full(len(self.goods), np.inf)
        for _ in self.search(best):
            pass
        return take(self._winners, best < np.inf)

    def search(self, best: Array) -> Iterator[None]:
        """Lowers each area's cost in `best` as far as this kit can. It pauses after each round, so
        that kits can take turns and rule out each other's plans."""
        area = self.bays.area
        if len(area) < FEW_WAYS:
            ranges = self.all_plans()
        else:
            bound = bounds.least_cost(self.goods, self.kit, self.bays)
            self._try_squares(lowest(area, bound), bound, best)
            yield
            ranges = self._plans(np.flatnonzero(bound < best[area]))
        while (ranges.most - ranges.fewest + 1).sum() > FEW_PLANS:
            area, bound = self.bays.area[ranges.way], self.least_cost(ranges)
            middle = np.sqrt(ranges.fewest * ranges.most).astype(int)
            single = np.flatnonzero(ranges.fewest == ranges.most)
            self._enter(take(ranges, single), bound[single], best)
            # A good plan rules out more, so try the middle of each area's most hopeful range.
            tried = lowest(area, bound)
            plans = take(
                ranges._replace(fewest=middle, most=middle), tried[bound[tried] < best[area[tried]]]
            )
            self._enter(plans, self.least_cost(plans), best)
            yield
            hopeful = np.flatnonzero((bound < best[area]) & (ranges.fewest < ranges.most))
            halves = ranges._replace(most=middle), ranges._replace(fewest=middle + 1)
            ranges = joined(*(take(half, hopeful) for half in halves))
        if len(ranges.way):
            plans = ranges.one_by_one()
            self._enter(plans, self.least_cost(plans), best)

    def _try_squares(self, ways: Array, bound: Array, best: Array) -> None:
        """A floor that is about square is seldom far from the best, and so rules out much."""
        ranges = self._plans(ways[bound[ways] < best[self.bays.area[ways]]])
        bays = take(self.bays, ranges.way)
        rows = np.sqrt(bays.needed * bays.length_m / (2 * bays.pitch_m)) / (1 + ranges.along)
        rows = np.clip(round_up(rows).astype(int), ranges.fewest, ranges.most)
        plans = ranges._replace(fewest=rows, most=rows)
        self._enter(plans, self.least_cost(plans), best)

    def _enter(self, plans: Ranges, cost: Array, best: Array) -> None:
        area = self.bays.area[plans.way]
        won = lowest(area, cost)
        won = won[cost[won] < best[area[won]]]
        best[area[won]] = cost[won]
        for column, values in zip(self._winners, plans, strict=True):
            column[area[won]] = values[won]


def cheapest(study: pb.AreaStudy, areas: Sequence[int]) -> list[float]:
    """Each area's yearly cost with its best kit. Infinite if none can store it."""
    goods, best = Goods(study, areas), np.full(len(areas), np.inf)
    sizings = filter(None, (Sizing.of(goods, kit) for kit in kits(study)))
    for _ in zip_longest(*(sizing.search(best) for sizing in sizings)):
        pass
    return list(map(float, best))
