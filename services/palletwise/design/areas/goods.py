"""The goods of many possible areas at once. An area is a bit mask of the study's classes."""

from collections.abc import Sequence

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array
from palletwise.design.areas.kits import Kit, is_moved, misfit, too_heavy

MAX_LINES_PER_TOUR = 200


def members(area: int) -> list[int]:
    return [i for i in range(area.bit_length()) if area >> i & 1]


def folded(name: str) -> str:
    """A row with "Food " must not slip past a separation of "food"."""
    return name.strip().casefold()


class Goods:
    """Arrays with an entry for each area. Every place in an area must take its largest unit."""

    def __init__(self, study: pb.AreaStudy, areas: Sequence[int]) -> None:
        self.study, classes = study, study.classes
        self.has = np.array([[area >> i & 1 for i in range(len(classes))] for area in areas], float)
        self.long_mm = self.most([max(c.length_mm, c.width_mm) for c in classes])
        self.short_mm = self.most([min(c.length_mm, c.width_mm) for c in classes])
        self.height_mm = self.most([c.height_mm for c in classes])
        self.stock = self.total([c.articles * c.stock_per_article for c in classes])
        self.moves_per_hour = self.total([c.moves_per_hour for c in classes])
        self.lines_per_hour = self.total([c.lines_per_hour for c in classes])
        self.picked_articles = self.total([c.articles * (c.lines_per_hour > 0) for c in classes])
        self.lines_per_order = self._lines_per_order()
        self._moved = self.any([is_moved(c) for c in classes])
        self._clash = np.zeros(len(areas), bool)
        words = [(folded(c.name), folded(c.group)) for c in classes]
        for separation in study.keep_apart:
            named = [self.any([n in own for own in words]) for n in map(folded, separation.names)]
            self._clash |= np.sum(named, axis=0) > 1

    def __len__(self) -> int:
        return len(self.has)

    def total(self, by_class: Sequence[float] | Array) -> Array:
        # Not `@`: a linear algebra library adds in an order that depends on the batch.
        return np.asarray((self.has * by_class).sum(axis=1))

    def most(self, by_class: Sequence[float] | Array) -> Array:
        return np.asarray((self.has * by_class).max(axis=1))

    def any(self, by_class: Sequence[bool]) -> Array:
        return self.most(by_class) > 0

    def suit(self, kit: Kit) -> Array:
        """Which areas the kit has the right vehicles for, and can hold every unit of."""
        suits = (self._moved == (kit.mover is not None)) & ~self._clash
        suits &= (self.lines_per_hour > 0) == (kit.picker is not None)
        if suits.any():
            building, classes = self.study.building, self.study.classes
            barred = [
                bool(misfit(c, kit.equipment, building)) or too_heavy(c, kit) for c in classes
            ]
            suits &= ~self.any(barred)
        return np.asarray(suits)

    def lines_per_tour(self, kit: Kit) -> Array:
        orders = kit.picker.orders_per_tour if kit.picker is not None else 1
        return np.asarray(np.minimum(self.lines_per_order * orders, MAX_LINES_PER_TOUR))

    def _lines_per_order(self) -> Array:
        """Of an order's n lines, each is in the area with the area's share q of all lines. An
        order that has any there has n q / (1 - (1 - q)^n)."""
        classes, picked = self.study.classes, self.lines_per_hour > 0
        orders = self.total([c.lines_per_hour / c.lines_per_order for c in classes])
        n = self.lines_per_hour[picked] / orders[picked]
        q = np.clip(self.lines_per_hour[picked] / sum(c.lines_per_hour for c in classes), 1e-9, 1)
        lines = np.ones(len(self))
        lines[picked] = np.maximum(n * q / (1 - (1 - q) ** n), 1)
        return lines
