"""Sorts articles into classes.

Articles that must be kept apart, or that differ in the equipment that can hold them or in being
stackable or picked, are different families. Each is cut by footprint, height, stock and turnover.
Its few outsize articles are taken out first, so that they set the size of no large class.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array, take
from palletwise.design.areas.defaults import footprint_mm, refill_moves
from palletwise.design.areas.goods import folded, stock_variance
from palletwise.design.areas.kits import misfit
from palletwise.design.areas.validation import MAX_CLASSES
from palletwise.runtime.errors import Reason, Refusal

# Bands by footprint, height, stock and turnover.
_COARSE_TO_FINE = (
    (1, 1, 1, 1),
    (1, 2, 1, 1),
    (2, 2, 1, 1),
    (2, 2, 2, 1),
    (2, 2, 2, 2),
    (2, 3, 2, 2),
    (2, 4, 3, 2),
)
_OUTSIZE_BANDS = 2, 2, 1, 1
# An outsize article is this much larger than 95% of its family's stock, or 98% of its articles.
_OUTSIZE_RATIO, _USUAL_STOCK, _USUAL_ARTICLES = 1.1, 0.95, 0.98
_MOST_SIZES = 200  # that are tried as limits
_LEAST_STOCK = 1e-3


class _Articles(NamedTuple):
    long_mm: Array
    short_mm: Array
    height_mm: Array
    weight_kg: Array
    max_stack: Array
    stock: Array
    moves: Array
    lines: Array
    refills: Array


def classified(
    articles: Sequence[pb.AreaArticle], study: pb.AreaStudy
) -> tuple[list[pb.AreaClass], list[int]]:
    """The classes, and each article's index among them. `study` has its defaults."""
    families: dict[tuple[object, ...], list[int]] = defaultdict(list)
    fits: dict[tuple[float, ...], tuple[bool, ...]] = {}
    apart = {folded(name): name for separation in study.keep_apart for name in separation.names}
    rows, groups = [], [apart.get(folded(article.group), "") for article in articles]
    for i, article in enumerate(articles):
        unit = alone(article)
        size = *sorted((unit.length_mm, unit.width_mm))[::-1], unit.height_mm, unit.weight_kg
        if size not in fits:
            fits[size] = tuple(not misfit(unit, e, study.building) for e in study.equipment)
        families[groups[i], fits[size], unit.max_stack > 1, unit.lines_per_hour > 0].append(i)
        work = unit.moves_per_hour, unit.lines_per_hour, refill_moves(article, study.operation)
        rows.append((*size, unit.max_stack, article.stock, *work))
    table = _Articles(*np.array(rows).T)

    parts = _parts([np.array(families[key]) for key in sorted(families)], table, study)
    if len(parts) > MAX_CLASSES:
        message = f"fall into {len(parts):,} classes; the limit is {MAX_CLASSES}"
        raise Refusal(Reason.TOO_LARGE, f"{message}. Give fewer groups or limits", "articles")

    classes, index = [], np.zeros(len(articles), int)
    for number, chosen in enumerate(parts):
        index[chosen] = number
        goods = _class_of(take(table, chosen), study)
        goods.name, goods.group = f"C{number + 1}", groups[chosen[0]]
        if articles[0].stock_history:
            readings = np.array([articles[i].stock_history for i in chosen])
            goods.stock_history.extend(np.maximum(readings, goods.lines_per_hour > 0).sum(axis=0))
        classes.append(goods)
    return classes, index.tolist()


def alone(article: pb.AreaArticle) -> pb.AreaClass:
    length_mm, width_mm = footprint_mm(article)
    return pb.AreaClass(
        length_mm=length_mm,
        width_mm=width_mm,
        height_mm=article.height_mm,
        weight_kg=article.weight_kg,
        max_stack=article.max_stack or 1,
        moves_per_hour=article.moves_per_hour,
        lines_per_hour=article.lines_per_hour,
    )


def least_waste_limits(sizes: Array, weights: Array, bands: int) -> Array:
    """The limits that leave the least room unused, if each band is built for its largest size."""
    tops = np.unique(sizes)
    if len(tops) > _MOST_SIZES:
        tops = np.unique(np.quantile(sizes, np.linspace(0, 1, _MOST_SIZES), method="higher"))
    up_to = np.cumsum(np.bincount(np.searchsorted(tops, sizes), weights))
    # [i, j]: the room of a band from above tops[i] to tops[j]
    band = np.where(tops[:, None] < tops, (up_to - up_to[:, None]) * tops, np.inf)
    room, cuts = up_to * tops, []
    for _ in range(min(bands, len(tops)) - 1):
        cuts.append((room[:, None] + band).argmin(axis=0))
        room = (room[:, None] + band).min(axis=0)
    chosen = [len(tops) - 1]
    for cut in reversed(cuts):
        chosen.append(cut[chosen[-1]])
    return np.asarray(tops[chosen[:0:-1]])


def _equal_share_limits(values: Array, weights: Array, bands: int) -> Array:
    """The limits that come nearest to giving each band the same weight."""
    distinct, index = np.unique(values, return_inverse=True)
    share = np.cumsum(np.bincount(index, weights))[:-1] / weights.sum()
    wanted = np.arange(1, bands) / bands
    return np.unique([distinct[np.abs(share - w).argmin()] for w in wanted if len(share)])


def _parts(families: list[Array], table: _Articles, study: pb.AreaStudy) -> list[Array]:
    """The classes of outsize articles come last. At the limit of classes, large families first."""
    usual, outsize = list(families), list[Array]()
    count = sum(len(_cut(family, table, _COARSE_TO_FINE[0], study)) for family in families)
    for i in np.argsort([-table.stock[family].sum() for family in families], kind="stable"):
        odd = _is_outsize(take(table, families[i]))
        if odd.any() and not odd.all():
            parts = _cut(families[i][odd], table, _OUTSIZE_BANDS, study)
            if count + len(outsize) + len(parts) <= MAX_CLASSES:
                usual[i] = families[i][~odd]
                outsize += parts
    most = min(study.classification.max_classes, MAX_CLASSES - len(outsize))
    return _finest(usual, table, study, most) + outsize


def _is_outsize(own: _Articles) -> Array:
    odd = np.zeros(len(own.stock), bool)
    for sizes in own.height_mm, own.long_mm, own.short_mm:
        order = np.argsort(sizes)
        stock = np.maximum(own.stock, _LEAST_STOCK)[order].cumsum()
        by_stock = int(np.searchsorted(stock, _USUAL_STOCK * stock[-1]))
        odd |= sizes > _OUTSIZE_RATIO * sizes[order[min(by_stock, int(_USUAL_ARTICLES * len(odd)))]]
    return odd


def _finest(families: list[Array], table: _Articles, study: pb.AreaStudy, most: int) -> list[Array]:
    """Cuts the family with the most stock in a class finer, for as long as classes are left."""
    stock = [table.stock[family].sum() for family in families]
    parts = [_cut(family, table, _COARSE_TO_FINE[0], study) for family in families]
    finer = {i: list(_COARSE_TO_FINE[1:]) for i in range(len(families))}
    while finer:
        i = max(finer, key=lambda i: stock[i] / len(parts[i]))
        cut = _cut(families[i], table, finer[i].pop(0), study)
        fits = sum(map(len, parts)) - len(parts[i]) + len(cut) <= most
        if fits:
            parts[i] = cut
        if not fits or not finer[i]:
            del finer[i]
    return [part for own in parts for part in own]


def _cut(
    family: Array, table: _Articles, counts: tuple[int, ...], study: pb.AreaStudy
) -> list[Array]:
    own, given, operation = take(table, family), study.classification, study.operation
    weights = np.maximum(own.stock, _LEAST_STOCK)
    hours = operation.shifts * operation.hours_per_shift * operation.days_per_year
    features = (
        (own.long_mm * own.short_mm, (), least_waste_limits),
        (own.height_mm, given.height_limits_mm, least_waste_limits),
        (own.stock, given.stock_limits, _equal_share_limits),
        (
            np.round((own.moves + own.lines) * hours / weights, 6),
            given.turnover_limits,
            _equal_share_limits,
        ),
    )
    limits = [
        list(limits or find(values, weights, count))
        for (values, limits, find), count in zip(features, counts, strict=True)
    ]
    bands = [
        np.searchsorted(at, values) for at, (values, _, _) in zip(limits, features, strict=True)
    ]
    cell = np.ravel_multi_index(bands, [len(at) + 1 for at in limits])
    return [family[cell == occupied] for occupied in np.unique(cell)]


def _class_of(own: _Articles, study: pb.AreaStudy) -> pb.AreaClass:
    """As large, heavy and fragile as its worst article."""
    deviation = np.sqrt(stock_variance(own.stock).sum())
    return pb.AreaClass(
        articles=len(own.stock),
        length_mm=int(own.long_mm.max()),
        width_mm=int(own.short_mm.max()),
        height_mm=int(own.height_mm.max()),
        weight_kg=own.weight_kg.max(),
        max_stack=int(own.max_stack.min()),
        # An article that is picked keeps a place even when it is out.
        stock_per_article=max(np.maximum(own.stock, own.lines > 0).mean(), _LEAST_STOCK),
        stock_deviation_units=deviation if len(own.stock) > 1 else None,
        moves_per_hour=own.moves.sum(),
        refill_moves_per_hour=own.refills.sum(),
        lines_per_hour=own.lines.sum(),
        lines_per_order=study.operation.lines_per_order,
    )
