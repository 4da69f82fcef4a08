"""The cheapest shape of each area, among all bays, layouts and numbers of aisles.

Cost rises with the number of aisles and with their length. So no plan in a range of numbers costs
less than its fewest aisles would at its shortest length. Ranges are halved until that rules
them out.
"""

from collections.abc import Iterator, Sequence
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.aisles import Aisles, bays_per_side, rows_that_fit
from palletwise.design.areas.arrays import Array, counting, joined, take
from palletwise.design.areas.bays import Bays, ways_to_build
from palletwise.design.areas.costs import costed
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import Kit, kits
from palletwise.design.areas.picking import far_aisle_choices

FEW_PLANS = 2000  # are costed at once in less time than it takes to rule them out
IN_CACHE = 4096  # plans whose arrays stay in the processor's cache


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

    def __init__(self, goods: Goods, kit: Kit, bays: Bays) -> None:
        self.goods, self.kit, self.bays = goods, kit, bays
        self._winners = Ranges(*(np.zeros(len(goods), t) for t in (int, bool, bool, int, int)))

    @classmethod
    def of(cls, goods: Goods, kit: Kit) -> "Sizing | None":
        bays = ways_to_build(goods, kit)
        return None if bays is None else cls(goods, kit, bays)

    def all_plans(self) -> Ranges:
        study, ways = self.goods.study, len(self.bays.area)
        layouts = sorted({layout == pb.AREA_LAYOUT_ALONG for layout in study.building.layouts})
        parts = []
        for layout, far in product(layouts, far_aisle_choices(study, self.kit.picker)):
            along, far_aisle = np.full(ways, layout), np.full(ways, far)
            rows = rows_that_fit(
                self.bays, along, far_aisle, self.kit.cross_aisle_m, study.building
            )
            parts.append(Ranges(np.arange(ways), along, far_aisle, *rows))
        ranges = joined(*parts)
        return take(ranges, ranges.fewest <= ranges.most)

    def laid_out(self, ranges: Ranges) -> tuple[Bays, Aisles]:
        bays = take(self.bays, ranges.way)
        length_m = bays_per_side(bays, ranges.along, ranges.most) * bays.length_m
        cross_m = self.kit.cross_aisle_m
        return bays, Aisles(
            ranges.along, ranges.far_aisle, ranges.fewest, length_m, bays.pitch_m, cross_m
        )

    def least_cost(self, ranges: Ranges) -> Array:
        cost = np.empty(len(ranges.way))
        for start in range(0, len(cost), IN_CACHE):
            part = slice(start, start + IN_CACHE)
            cost[part] = costed(self.goods, self.kit, *self.laid_out(take(ranges, part))).total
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
        ranges = self.all_plans()
        while (ranges.most - ranges.fewest + 1).sum() > FEW_PLANS:
            area, bound = self.bays.area[ranges.way], self.least_cost(ranges)
            middle = np.sqrt(ranges.fewest * ranges.most).astype(int)
            single = np.flatnonzero(ranges.fewest == ranges.most)
            self._enter(take(ranges, single), bound[single], best)
            # A good plan rules out more, so try the middle of each area's most hopeful range.
            tried = _lowest(area, bound)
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

    def _enter(self, plans: Ranges, cost: Array, best: Array) -> None:
        area = self.bays.area[plans.way]
        won = _lowest(area, cost)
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


def _lowest(groups: Array, values: Array) -> Array:
    """For each group, the first index of its lowest value."""
    lowest = np.full(groups.max(initial=0) + 1, np.inf)
    np.minimum.at(lowest, groups, values)
    ties = np.flatnonzero(values == lowest[groups])
    return ties[np.unique(groups[ties], return_index=True)[1]]
