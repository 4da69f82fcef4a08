"""The goods of many possible areas at once. An area is a bit mask of the study's classes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array
from palletwise.design.areas.kits import Kit, misfit

MAX_LINES_PER_TOUR = 200


def members(area: int) -> list[int]:
    return [i for i in range(area.bit_length()) if area >> i & 1]


def folded(name: str) -> str:
    """A row with "Food " must not slip past a separation of "food"."""
    return name.strip().casefold()


def stock_variance(stock: Array) -> Array:
    """Of an article whose stock runs evenly between nothing and twice this mean. With less than
    half a unit it has one unit or none."""
    return np.asarray(np.maximum(stock * (stock + 1) / 3, stock * (1 - stock)))


class Classes(NamedTuple):
    """A row for each class."""

    long_mm: Array
    short_mm: Array
    height_mm: Array
    weight_kg: Array
    max_stack: Array
    articles: Array
    picked: Array
    held: Array  # by an article, on average: one that is picked keeps a place even when it is out
    variance: Array  # of the whole class's stock
    given_deviation: Array
    moves: Array  # with those that refill

    @classmethod
    def of(cls, classes: Sequence[pb.AreaClass]) -> "Classes":
        def column(field: str) -> Array:
            return np.array([getattr(goods, field) for goods in classes])

        sides = column("length_mm"), column("width_mm")
        articles, stock = column("articles"), column("stock_per_article")
        picked = column("lines_per_hour") > 0
        known = [goods.HasField("stock_deviation_units") for goods in classes]
        return cls(
            long_mm=np.maximum(*sides),
            short_mm=np.minimum(*sides),
            height_mm=column("height_mm"),
            weight_kg=column("weight_kg"),
            max_stack=column("max_stack"),
            articles=articles,
            picked=picked,
            held=np.maximum(stock, picked),
            variance=np.where(
                known, column("stock_deviation_units") ** 2, articles * stock_variance(stock)
            ),
            given_deviation=np.array(known),
            moves=column("moves_per_hour") + column("refill_moves_per_hour"),
        )


class Goods:
    """Arrays with an entry for each area."""

    def __init__(self, study: pb.AreaStudy, areas: Sequence[int]) -> None:
        self.study, classes = study, study.classes
        self.classes = Classes.of(classes)
        self.has = np.array([[area >> i & 1 for i in range(len(classes))] for area in areas], bool)
        self.stock = self.total([c.articles * c.stock_per_article for c in classes])
        self.moves_per_hour = self.total(self.classes.moves)
        self.lines_per_hour = self.total([c.lines_per_hour for c in classes])
        self.lines_per_order = self._lines_per_order()
        self.weight_kg = self.most(self.classes.weight_kg)
        self.built: dict[tuple[object, ...], Any] = {}  # racks and lanes, which kits share
        self._fit: dict[str, Array] = {}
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

    def usual(self, by_class: Array, share: float) -> Array:
        """The least value that no more than this share of an area's stock exceeds."""
        order = np.argsort(-by_class, kind="stable")
        stock = (self.has * (self.classes.articles * self.classes.held))[:, order].cumsum(axis=1)
        return np.asarray(by_class[order][(stock > share * stock[:, -1:]).argmax(axis=1)])

    @cached_property
    def history(self) -> Array:
        """By class and moment. Sums of 64ths are exact, and so the same in any batch."""
        readings = np.array([goods.stock_history for goods in self.study.classes])
        return np.asarray(np.round(64 * readings) / 64)

    def fit(self, equipment: pb.AreaEquipment) -> Array:
        """Which areas the equipment can hold every unit of."""
        if equipment.name not in self._fit:
            barred = [bool(misfit(c, equipment, self.study.building)) for c in self.study.classes]
            self._fit[equipment.name] = ~self.any(barred) & ~self._clash
        return self._fit[equipment.name]

    def suit(self, kit: Kit) -> Array:
        """Which of those the kit has the right vehicles for."""
        picks = (self.lines_per_hour > 0) == (kit.picker is not None)
        return np.asarray(
            picks & (self.weight_kg <= kit.mover.max_weight_kg) & self.fit(kit.equipment)
        )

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
