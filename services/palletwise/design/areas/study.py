"""The study: the cheapest warehouses, and whether the winner holds with other amounts."""

from collections.abc import Callable
from functools import partial

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import drivers, floor_limit, scenarios, search, validation, warnings
from palletwise.design.areas.classification import classified
from palletwise.design.areas.defaults import completed
from palletwise.design.areas.designs import Warehouse
from palletwise.design.areas.unstorable import lacking_refillers, refuse_unstorable
from palletwise.design.work import Work


def prepare(given: pb.AreaStudy) -> Callable[[Work], pb.AreaStudyResult]:
    return partial(_run, given, *checked(given))


def checked(given: pb.AreaStudy) -> tuple[pb.AreaStudy, list[int]]:
    """The checked study with its defaults and classes, and each article's class."""
    validation.check_fields(given)
    study, article_classes = completed(given), list[int]()
    validation.check_together(study)
    if given.articles:
        classes, article_classes = classified(given.articles, study)
        study.classes.extend(classes)
    if refillers := lacking_refillers(given, study):
        more = pb.AreaStudy()
        more.CopyFrom(given)
        more.vehicles.extend(refillers)
        more.use_vehicles.extend(it.name for it in refillers if given.use_vehicles)
        return checked(more)
    refuse_unstorable(study, given.articles, article_classes)
    return study, article_classes


def _run(
    given: pb.AreaStudy, study: pb.AreaStudy, article_classes: list[int], work: Work
) -> pb.AreaStudyResult:
    floor_m2 = floor_limit.given_floor_m2(given, study)
    first_share = 1 if not scenarios.factors(study) else 0.2 if search.is_exact(study) else 0.6
    found = search.from_nothing(study, work, first_share)
    result = pb.AreaStudyResult(
        proven=search.is_exact(study),
        stepwise_yearly_cost=found.stepwise_cost,
        beam_yearly_cost=found.beam_cost,
        study=study,
        article_classes=article_classes,
        building_floor_m2=floor_m2,
    )
    cheapest, tried = found.warehouses[0], found.warehouses
    if not floor_limit.fits(cheapest, floor_m2):
        tried = tried + _squeezed(study, cheapest, floor_m2, work)
    if not (ranked := floor_limit.those_that_fit(tried, floor_m2)[: study.search.alternatives]):
        ranked, floor_m2 = found.warehouses, 0
    elif not floor_limit.fits(cheapest, floor_m2):
        result.proven, result.unlimited_yearly_cost = False, cheapest.cost
    result.alternatives.extend(warehouse.described() for warehouse in ranked)

    work.progress(first_share, "Trying other amounts")
    result.scenarios.extend(scenarios.of(study, ranked, floor_m2, work))
    every = [*result.alternatives, *(it.best for it in result.scenarios if it.HasField("best"))]
    for warehouse in every if result.building_floor_m2 else ():
        warehouse.not_placed = not floor_limit.is_placed(warehouse, study.building)
    areas = (area for warehouse in every for area in warehouse.areas)
    drivers.name(areas, study, given.articles, article_classes)
    result.warnings.extend(warnings.of(given, result, min(it.floor_m2 for it in tried)))
    return result


def _squeezed(
    study: pb.AreaStudy, cheapest: Warehouse, floor_m2: float, work: Work
) -> list[Warehouse]:
    def again(priced: pb.AreaStudy) -> list[Warehouse]:
        work.progress(0, "Fitting the building")
        count = study.search.alternatives
        best = search.near(priced, cheapest.assignment, work, count)
        return search.with_kits(best, search.options(priced, best, work), count)

    return floor_limit.squeezed(study, cheapest, floor_m2, again)
