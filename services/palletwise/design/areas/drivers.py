"""Names the articles, or else the classes, that drive the size of each area."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from heapq import nlargest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.defaults import footprint_mm

MOST_NAMED = 3

# By the fields of AreaDesign. Among equals, the one with more stock is named.
_MEASURES: dict[str, Callable[[pb.AreaDriver], tuple[float, ...]]] = {
    "tallest": lambda it: (it.height_mm, it.stock_units),
    "largest": lambda it: (it.length_mm * it.width_mm, it.stock_units),
    "most_stocked": lambda it: (it.stock_units,),
}


def name(
    areas: Iterable[pb.AreaDesign],
    study: pb.AreaStudy,
    articles: Sequence[pb.AreaArticle],
    article_classes: Sequence[int],
) -> None:
    by_class = defaultdict(list)
    for article, index in zip(articles, article_classes, strict=True):
        by_class[study.classes[index].name].append(_driver(article.sku, article, article.stock))
    for goods in () if articles else study.classes:
        by_class[goods.name] = [
            _driver(goods.name, goods, goods.articles * goods.stock_per_article)
        ]
    first = {
        field: {name: nlargest(MOST_NAMED, own, key=measure) for name, own in by_class.items()}
        for field, measure in _MEASURES.items()
    }
    for area in areas:
        for field, measure in _MEASURES.items():
            candidates = (driver for name in area.classes for driver in first[field][name])
            getattr(area, field).extend(nlargest(MOST_NAMED, candidates, key=measure))


def _driver(name: str, unit: pb.AreaArticle | pb.AreaClass, stock: float) -> pb.AreaDriver:
    short, long = sorted(footprint_mm(unit))
    return pb.AreaDriver(
        name=name, length_mm=long, width_mm=short, height_mm=unit.height_mm, stock_units=stock
    )
