"""The study: the cheapest warehouses, and whether the winner holds with other amounts."""

from collections.abc import Callable, Sequence
from functools import partial
from heapq import nsmallest
from itertools import chain
from typing import TypeVar

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import exact, stepwise, validation, warnings
from palletwise.design.areas.assignments import AreaCosts, Assignment
from palletwise.design.areas.classification import classified
from palletwise.design.areas.defaults import completed
from palletwise.design.areas.designs import designs, kit_of, warehouse
from palletwise.design.areas.sizing import cheapest
from palletwise.design.areas.unstorable import refuse_unstorable
from palletwise.design.work import Work

AREAS_A_PIECE = 512

T = TypeVar("T")
Options = dict[int, list[pb.AreaDesign]]  # by area, cheapest first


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
    refuse_unstorable(study, given.articles, article_classes)
    return study, article_classes


def _run(
    given: pb.AreaStudy, study: pb.AreaStudy, article_classes: list[int], work: Work
) -> pb.AreaStudyResult:
    count, change = study.search.alternatives, study.search.sensitivity_share
    factors = [(1 - change, 1), (1 + change, 1), (1, 1 - change), (1, 1 + change)] if change else []
    first_share = 1 if not factors else 0.2 if _is_exact(study) else 0.6

    work.progress(0, "Sizing areas")
    costs = _costs(study, work)
    best = _exact(study, costs, work, count) if _is_exact(study) else []
    runs = [(order, study.search.beam_width) for order in stepwise.step_orders(study)]
    plain, *beams = stepwise.add_or_extend(
        costs,
        [(list(range(len(study.classes))), 1), *runs],
        lambda share: work.progress(0.7 * first_share * share, "Adding classes"),
    )
    starts = [beam[0] for beam in (plain, *beams)]
    if not best:
        work.progress(0.7 * first_share, "Moving classes")
        best = costs.cheapest(chain(stepwise.improved(costs, starts, count), *beams), count)
    options = _options(study, best, work)
    ranked = _with_kits(best, options, count)

    result = pb.AreaStudyResult(
        alternatives=[warehouse(areas) for _, areas in ranked],
        proven=_is_exact(study),
        stepwise_yearly_cost=costs.of(plain[0]),
        beam_yearly_cost=min(map(costs.of, starts[1:])),
        study=study,
        article_classes=article_classes,
    )
    for i, (stock, throughput) in enumerate(factors):
        work.progress(first_share + (1 - first_share) * i / len(factors), "Trying other amounts")
        result.scenarios.append(_scenario(study, stock, throughput, *ranked[0], work))
    result.warnings.extend(warnings.of(given, result))
    return result


def _is_exact(study: pb.AreaStudy) -> bool:
    return len(study.classes) <= study.search.exact_classes


def _in_pieces(
    function: Callable[[pb.AreaStudy, list[int]], list[T]],
    study: pb.AreaStudy,
    work: Work,
    areas: list[int],
) -> list[T]:
    pieces = [areas[i : i + AREAS_A_PIECE] for i in range(0, len(areas), AREAS_A_PIECE)]
    return list(chain(*work.map(partial(function, study), pieces)))


def _costs(study: pb.AreaStudy, work: Work) -> AreaCosts:
    return AreaCosts(partial(_in_pieces, cheapest, study, work))


def _exact(study: pb.AreaStudy, costs: AreaCosts, work: Work, count: int) -> list[Assignment]:
    areas = range(1, 1 << len(study.classes))
    costs.learn([areas])
    return work.call(exact.best_assignments, [0.0, *map(costs.known.__getitem__, areas)], count)


def _options(study: pb.AreaStudy, assignments: Sequence[Assignment], work: Work) -> Options:
    areas = sorted(set(chain(*assignments)))
    return dict(zip(areas, _in_pieces(designs, study, work, areas), strict=True))


def _with_kits(
    assignments: Sequence[Assignment], options: Options, count: int
) -> list[tuple[Assignment, list[pb.AreaDesign]]]:
    """The cheapest warehouses. The best n of all lie within the n best assignments, because each
    of those already gives one that is cheaper than any from a worse assignment."""

    def cost(areas: list[pb.AreaDesign]) -> float:
        return sum(area.yearly_cost for area in areas)

    found = []
    for assignment in assignments:
        partly: list[list[pb.AreaDesign]] = [[]]
        for area in assignment:
            longer = ([*start, design] for start in partly for design in options[area])
            partly = nsmallest(count, longer, key=cost)
        found += [(assignment, areas) for areas in partly]
    return nsmallest(count, found, key=lambda entry: cost(entry[1]))


def _scenario(
    base: pb.AreaStudy,
    stock: float,
    throughput: float,
    winner: Assignment,
    its_areas: list[pb.AreaDesign],
    work: Work,
) -> pb.AreaScenario:
    study = pb.AreaStudy()
    study.CopyFrom(base)
    for goods in study.classes:
        goods.stock_per_article *= stock
        goods.moves_per_hour *= throughput
        goods.lines_per_hour *= throughput
    costs = _costs(study, work)
    if _is_exact(study):
        best = _exact(study, costs, work, 1)
    else:
        apart = tuple(1 << i for i in range(len(study.classes)))  # fits if anything does
        best = stepwise.improved(costs, [winner], 1) or stepwise.improved(costs, [apart], 1)
    options = _options(study, [winner, *best], work)

    scenario = pb.AreaScenario(
        stock_factor=stock, throughput_factor=throughput, winner_changes=True
    )
    if best:
        scenario.best.CopyFrom(warehouse([options[area][0] for area in best[0]]))
    resized = [
        design
        for area, before in zip(winner, its_areas, strict=True)
        for design in options[area]
        if kit_of(design) == kit_of(before)
    ]
    if len(resized) == len(winner):
        same = warehouse(resized)
        scenario.winner_yearly_cost = same.yearly_cost
        scenario.winner_changes = scenario.best.yearly_cost < same.yearly_cost - 0.005
        if not scenario.winner_changes:
            scenario.best.CopyFrom(same)
    return scenario
