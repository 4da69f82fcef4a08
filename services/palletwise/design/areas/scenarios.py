"""The study again, with more or less stock or throughput."""

from functools import partial

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import floor_limit, search
from palletwise.design.areas.designs import Warehouse, kit_of
from palletwise.design.work import Work


def factors(study: pb.AreaStudy) -> list[tuple[float, float]]:
    """Of stock and throughput."""
    change = study.search.sensitivity_share
    return [(1 - change, 1), (1 + change, 1), (1, 1 - change), (1, 1 + change)] if change else []


def of(
    study: pb.AreaStudy, ranked: list[Warehouse], floor_m2: float, work: Work
) -> list[pb.AreaScenario]:
    one, cases = partial(_scenario, study, ranked, floor_m2), factors(study)
    if 2 ** len(study.classes) <= search.AREAS_A_PIECE:  # too few to share among the workers
        return work.map(one, cases, until=1)
    found, start = [], work.share
    for done, factor in enumerate(cases):
        work.progress(start + (1 - start) * done / len(cases), work.activity)
        found.append(one(factor, work))
    return found


def _scenario(
    base: pb.AreaStudy,
    ranked: list[Warehouse],
    floor_m2: float,
    factor: tuple[float, float],
    work: Work | None = None,
) -> pb.AreaScenario:
    """`ranked` are the study's own alternatives. If floor is short, their assignments are tried."""
    study, winner, work = _scaled(base, *factor), ranked[0], work or Work()
    assignments = [winner.assignment, *search.near(study, winner.assignment, work, 1)]

    def sized(priced: pb.AreaStudy) -> tuple[list[Warehouse], list[Warehouse]]:
        """The winner with its own kits, and the best with any."""
        options = search.options(priced, assignments, work)
        own = {
            area: [design for design in options[area] if kit_of(design) == kit_of(before)]
            for area, before in zip(winner.assignment, winner.areas, strict=True)
        }
        return search.with_kits(assignments[:1], own, 1), search.with_kits(assignments, options, 1)

    def fitting(found: list[Warehouse], again: floor_limit.Search) -> list[Warehouse]:
        if found and not floor_limit.fits(found[0], floor_m2):
            found = floor_limit.squeezed(study, found[0], floor_m2, again)
        return floor_limit.those_that_fit(found, floor_m2)

    same, best = sized(study)
    same = fitting(same, lambda priced: sized(priced)[0])
    assignments += dict.fromkeys(warehouse.assignment for warehouse in ranked)
    best = fitting(best, lambda priced: sized(priced)[1])

    result = pb.AreaScenario(stock_factor=factor[0], throughput_factor=factor[1])
    result.winner_changes = not same or (bool(best) and best[0].cost < same[0].cost - 0.005)
    if same:
        result.winner_yearly_cost = same[0].cost
    if chosen := best if result.winner_changes else same:
        result.best.CopyFrom(chosen[0].described())
    return result


def _scaled(base: pb.AreaStudy, stock: float, throughput: float) -> pb.AreaStudy:
    study = pb.AreaStudy()
    study.CopyFrom(base)
    for goods in study.classes:
        goods.stock_per_article *= stock
        goods.stock_history[:] = [reading * stock for reading in goods.stock_history]
        if goods.HasField("stock_deviation_units"):
            goods.stock_deviation_units *= stock
        goods.moves_per_hour *= throughput
        goods.lines_per_hour *= throughput
        goods.refill_moves_per_hour *= throughput
    return study
