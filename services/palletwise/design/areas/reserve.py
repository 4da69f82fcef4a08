"""The room that a stock needs, so that it overflows only with a stated chance.

Without a history the articles swing independently, and their sum is near to normal. With one,
the room is that for a quantile of its readings. In those, a unit counts by the room that it takes.
"""

from math import erfc, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array, round_down
from palletwise.design.areas.goods import Goods


class Swings(NamedTuple):
    """A row for each set of classes."""

    peak: Array  # the stock to plan for, over the mean stock
    deviations: Array  # to add to the room for that stock
    fill: Array


class Room(NamedTuple):
    """A row for each set of classes, in bays or in levels of a bay."""

    mean: Array  # in use by the stock that is planned for
    deviation: Array
    needed: Array
    peak: Array


def lanes_per_article(stock: Array, lane_units: Array) -> Array:
    """The mean number of lanes in use, while an article's stock runs evenly from a batch of
    2 * stock - 1 units down to 1. An article with less than one unit is out of stock at times."""
    batch = np.maximum(2 * stock - 1, 1)
    full = round_down(batch / lane_units)
    return np.asarray((full + 1) * (1 - full * lane_units / (2 * batch)) * np.minimum(stock, 1))


def swings(goods: Goods, equipment: pb.AreaEquipment, takes: Array, sizes: Array) -> Swings:
    """`takes` is the room of a unit of each class in each set, or 0.

    If an area has so many sizes of place, each may overflow with its share of the chance.
    """
    has = _exact(takes)
    chance, ones = goods.study.operation.overflow_chance, np.ones(len(has))
    if equipment.HasField("fill_share"):
        return Swings(ones, 0 * ones, equipment.fill_share * ones)
    if moments := goods.history.shape[1]:
        too_high = round_down(chance / sizes * moments).astype(int)
        rows, peak = np.flatnonzero(has.any(axis=1)), ones.copy()
        readings = np.sort(has[rows] @ goods.history, axis=1)
        planned = readings[np.arange(len(rows)), moments - 1 - too_high[rows]]
        peak[rows] = np.maximum(planned / _held(goods, has[rows]), 1)
        return Swings(peak, 0 * ones, ones)
    counts, index = np.unique(sizes, return_inverse=True)
    normal = np.array([NormalDist().inv_cdf(1 - chance / count) for count in counts])[index]
    return Swings(ones, np.minimum(normal, _most_deviations(goods, has)), ones)


def lanes_in_use(goods: Goods, kind: Array, peak: Array, lane_units: Array) -> Array:
    """By the classes `kind`. A lane holds one article; a single place is a lane of one unit."""
    stock = goods.classes.held[kind] * peak
    each = np.where(lane_units == 1, stock, lanes_per_article(stock, lane_units))
    return np.asarray(goods.classes.articles[kind] * each)


def room(
    goods: Goods, swing: Swings, row: Array, kind: Array, lane_units: Array, size: Array
) -> Room:
    """For each i, set `row[i]` has class `kind[i]`, whose lanes take `size[i]` of the room."""
    classes, rows = goods.classes, len(swing.peak)
    mean = np.bincount(row, size * lanes_in_use(goods, kind, swing.peak[row], lane_units), rows)
    # Rounding an article's stock up to whole lanes adds to the variance (Sheppard).
    rounding = classes.articles[kind] * (lane_units**2 - 1) / 12
    variance = (classes.variance[kind] + rounding) * (size / lane_units) ** 2
    deviation = np.sqrt(np.bincount(row, variance, rows))
    return Room(mean, deviation, mean / swing.fill + swing.deviations * deviation, swing.peak)


def overflow_chance(goods: Goods, takes: Array, own: Room, built: float) -> float:
    """For one set of classes, in the room that is built for it."""
    has, built = _exact(takes), built + 1e-6
    if goods.history.size:
        holds = _held(goods, has) * own.peak * built / own.mean
        return float(np.mean(has @ goods.history > holds))
    spare = (built - float(own.mean)) / max(float(own.deviation), 1e-9)
    return 0 if spare >= _most_deviations(goods, has) else erfc(spare / sqrt(2)) / 2


def _exact(takes: Array) -> Array:
    """In 1,024ths, so that its sums with a history are the same in any batch."""
    return np.asarray(np.ceil(1024 * takes) / 1024)


def _held(goods: Goods, has: Array) -> Array:
    return np.asarray((has * (goods.classes.articles * goods.classes.held)).sum(axis=-1))


def _most_deviations(goods: Goods, has: Array) -> Array:
    """So far above the mean, each article has its highest stock. A given deviation has no end."""
    articles = np.where(goods.classes.given_deviation, 1e9, goods.classes.articles)
    return np.asarray(np.sqrt(3 * ((has > 0) * articles).sum(axis=-1)))
