"""The cheapest warehouses of one study, whatever floor they take together."""

from collections.abc import Callable, Sequence
from functools import partial
from heapq import nsmallest
from itertools import chain
from typing import NamedTuple, TypeVar

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import exact, stepwise
from palletwise.design.areas.assignments import AreaCosts, Assignment
from palletwise.design.areas.designs import Warehouse, designs
from palletwise.design.areas.sizing import cheapest
from palletwise.design.work import Work

AREAS_A_PIECE = 512

T = TypeVar("T")
Options = dict[int, list[pb.AreaDesign]]  # by area, cheapest first


class Found(NamedTuple):
    warehouses: list[Warehouse]
    stepwise_cost: float
    beam_cost: float


def is_exact(study: pb.AreaStudy) -> bool:
    return len(study.classes) <= study.search.exact_classes


def from_nothing(study: pb.AreaStudy, work: Work, until: float) -> Found:
    """Progress moves on to the share `until`."""
    count, costs = study.search.alternatives, _costs(study, work)
    work.progress(0, "Sizing areas")
    best = _exact(study, costs, work, count) if is_exact(study) else []
    runs = [(order, study.search.beam_width) for order in stepwise.step_orders(study)]
    plain, *beams = stepwise.add_or_extend(
        costs,
        [(list(range(len(study.classes))), 1), *runs],
        lambda share: work.progress(0.7 * until * share, "Adding classes"),
    )
    starts = [beam[0] for beam in (plain, *beams)]
    if not best:
        work.progress(0.7 * until, "Moving classes")
        best = costs.cheapest(chain(stepwise.improved(costs, starts, count), *beams), count)
    warehouses = with_kits(best, options(study, best, work), count)
    return Found(warehouses, costs.of(plain[0]), min(map(costs.of, starts[1:])))


def near(study: pb.AreaStudy, start: Assignment, work: Work, count: int) -> list[Assignment]:
    """The best assignments, given one that was the best with other amounts or prices."""
    costs = _costs(study, work)
    if is_exact(study):
        return _exact(study, costs, work, count)
    apart = tuple(1 << i for i in range(len(study.classes)))  # can be built if anything can
    return stepwise.improved(costs, [start], count) or stepwise.improved(costs, [apart], count)


def options(study: pb.AreaStudy, assignments: Sequence[Assignment], work: Work) -> Options:
    areas = sorted(set(chain(*assignments)))
    return dict(zip(areas, _in_pieces(designs, study, work, areas), strict=True))


def with_kits(assignments: Sequence[Assignment], options: Options, count: int) -> list[Warehouse]:
    """The cheapest warehouses. The best n of all lie within the n best assignments, because each
    of those already gives one that is cheaper than any from a worse assignment."""
    found = []
    for assignment in assignments:
        partly = [Warehouse(assignment, [])]
        for area in assignment:
            longer = (
                Warehouse(assignment, [*start.areas, design])
                for start in partly
                for design in options[area]
            )
            partly = nsmallest(count, longer, key=lambda warehouse: warehouse.cost)
        found += partly
    return nsmallest(count, found, key=lambda warehouse: warehouse.cost)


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
