"""Small studies."""

from random import Random

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.study import prepare
from palletwise.design.work import Work


def goods(name="A", **fields):
    usual = {"articles": 100, "height_mm": 1300, "stock_per_article": 2, "moves_per_hour": 10}
    return pb.AreaClass(name=name, **usual | fields)


def random_study(count, seed, **parts):
    random, classes = Random(seed), []
    for i in range(count):
        stock = random.choice((1, 2.5, 12, 40))
        classes.append(
            goods(
                f"C{i}",
                articles=round(random.randint(100, 1200) / stock),
                width_mm=random.choice((800, 1000)),
                height_mm=random.randrange(500, 2200, 50),
                max_stack=random.randint(1, 4),
                stock_per_article=stock,
                moves_per_hour=random.randint(2, 40),
                lines_per_hour=random.choice((0, 0, random.randint(20, 200))),
            )
        )
    return pb.AreaStudy(classes=classes, **parts)


def planned(study, scenarios=False):
    if not scenarios:
        study.search.sensitivity_share = 0
    return prepare(study)(Work())


def best_area(*classes, **parts):
    (area,) = planned(pb.AreaStudy(classes=classes, **parts)).alternatives[0].areas
    return area
