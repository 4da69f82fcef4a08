"""The answer's banks with more stock, with another warm-up, and from day to day."""

from functools import partial

import numpy as np

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import search
from palletwise.design.racks.banks import Design, scaled
from palletwise.design.racks.measure import Candidate, cell_edges, measure_once
from palletwise.design.racks.problem import Problem
from palletwise.design.racks.recorded import Recorded
from palletwise.design.work import Work

MORE_STOCK = 0.1, 0.2
WARM_UPS = 0, 0.25, 0.5  # as shares of the arrivals
FEWEST_PALLETS = 100


def growth(problem: Problem, design: Design, work: Work) -> list[pb.RackGrowth]:
    return work.map(partial(_grown, problem, design), MORE_STOCK)


def warm_ups(
    problem: Problem, history: Recorded, design: Design, start: search.Start | None, work: Work
) -> list[pb.RackWarmUp]:
    """`start` is that of the search, if there was one."""
    stream, arrivals = history.stream, len(history.stream) - history.opening
    others = (stream.first_with(history.opening + int(share * arrivals)) for share in WARM_UPS)
    firsts = sorted({stream.warm_up, *others})
    each = partial(_warmed_up, problem, history, design, start)
    return work.map(each, firsts) if arrivals >= FEWEST_PALLETS else []


def stretches(history: Recorded, chosen: Candidate) -> list[pb.RackStretch]:
    edges, [tally] = cell_edges(history.stream), chosen.measurement.tallies
    peaks = np.maximum.reduceat(history.stream.stock(), edges[:-1])
    return [
        pb.RackStretch(
            day=history.hours_before(end - 1) / 24, rack_share=share, peak_stock_pallets=peak
        )
        for end, share, peak in zip(edges[1:], tally.shares, peaks.tolist(), strict=True)
    ]


def _grown(problem: Problem, design: Design, more: float) -> pb.RackGrowth:
    found = measure_once(design, problem.with_pallets(problem.source.grown(more)))
    return pb.RackGrowth(
        more_stock_share=more,
        rack_share=found.batches.estimate,
        mean_floor_pallets=found.mean_stock[-1],
    )


def _warmed_up(
    problem: Problem, history: Recorded, design: Design, start: search.Start | None, first: int
) -> pb.RackWarmUp:
    chosen, other = (
        first == history.stream.warm_up,
        problem.with_pallets(history.counted_from(first)),
    )
    found = pb.RackWarmUp(
        hours=history.hours_before(first),
        chosen=chosen,
        rack_share=measure_once(design, other).share,
        mean_stock_pallets=other.source.mean_stock,
    )
    if start:
        mix = design or start.mix
        guess = min(design.total(), start.most)
        needed = design if chosen else scaled(mix, search.enough(other, mix, 0, guess, start.most))
        found.banks = problem.banks(needed) * (measure_once(needed, other).share >= problem.target)
    return found
