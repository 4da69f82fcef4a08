"""Whether a design for real pallets holds up on other days, and one that holds up better.

Beams that are set for a history fit its chance peaks, so its own share flatters them. The same
method is therefore run on the first part alone, and those banks then meet the rest.
"""

from dataclasses import replace
from functools import partial

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import methods, variations
from palletwise.design.racks.measure import Candidate, measure_once
from palletwise.design.racks.problem import Problem
from palletwise.design.racks.recorded import Recorded
from palletwise.design.racks.result import banks_of
from palletwise.design.work import Work

UNSEEN_SHARE, MARGIN_SHARE = 0.5, 0.1
FEWEST_PALLETS = 100  # in a part
MARGIN_DRAW = 1  # so that the pallets which come twice are not those that test for growth


def add(result: pb.RackStudyResult, study: pb.RackStudy, problem: Problem, work: Work) -> None:
    whole = problem.source
    if not isinstance(whole, Recorded) or whole.stream.counted < 2 * FEWEST_PALLETS:
        return
    share = study.unseen_share if study.HasField("unseen_share") else UNSEEN_SHARE
    margin = study.stock_margin_share if study.HasField("stock_margin_share") else MARGIN_SHARE
    cut = whole.stream.first_with(len(whole.stream) - max(round(share * whole.stream.counted), 1))
    tested = bool(share) and _can_be_tested(problem, whole, cut)

    # The longest search goes first.
    wanted = [(len(whole.stream), margin)] * bool(margin)
    wanted += [(cut, more) for more in sorted({0, margin})] * tested
    problems = [_part(problem, whole, end, more, len(result.banks)) for end, more in wanted]
    work.progress(work.share, "testing on later days, and adding a margin")
    found = dict(zip(wanted, work.map(partial(_solve, study.method), problems, 0.97), strict=True))
    if tested:
        result.unseen.CopyFrom(work.call(_tested, problem, whole, cut, found[cut, 0]))
    if margin:
        safer = found[len(whole.stream), margin]
        result.with_margin.CopyFrom(work.call(_with_margin, problem, margin, safer))
        result.with_margin.growth.extend(variations.growth(problem, safer.design, work))
    if margin and tested:
        unseen = work.call(_tested, problem, whole, cut, found[cut, margin])
        result.with_margin.unseen.CopyFrom(unseen)


def _can_be_tested(problem: Problem, whole: Recorded, cut: int) -> bool:
    if min(cut - whole.stream.warm_up, len(whole.stream) - cut) < FEWEST_PALLETS:
        return False
    seen, rest = whole.before(cut), whole.counted_from(cut)
    return bool(seen.days and rest.days and problem.with_pallets(seen).placeable)


def _part(problem: Problem, whole: Recorded, end: int, more: float, banks: int) -> Problem:
    """The history as far as pallet `end`, with more stock. `banks` are those of the answer."""
    part = problem.with_pallets(whole.before(end).grown(more, MARGIN_DRAW))
    return replace(
        part,
        # It may have a larger share of pallets that fit no bank, which no design can make up for.
        target=problem.target * min(part.placeable / problem.placeable, 1),
        # A design with more banks than the answer would flatter it.
        most_banks=problem.most_banks if more else banks,
        effort=end / len(whole.stream),  # so that it tries as many designs
    )


def _solve(method: int, problem: Problem) -> Candidate:
    return methods.solve(method, problem, Work())[0].chosen


def _tested(problem: Problem, whole: Recorded, cut: int, found: Candidate) -> pb.RackUnseen:
    """The first part fills the racks, and is not counted."""
    seen, rest, design = whole.before(cut), whole.counted_from(cut), found.design
    later = measure_once(design, problem.with_pallets(rest))
    return pb.RackUnseen(
        rack_share=later.batches.estimate,
        pallets=later.pallets,
        floor_pallets=int(later.tallies[0].placed[-1]),
        days=rest.days,
        seen_days=seen.days,
        seen_rack_share=measure_once(design, problem.with_pallets(seen)).share,
        banks=problem.banks(design),
    )


def _with_margin(problem: Problem, margin: float, found: Candidate) -> pb.RackMarginDesign:
    return pb.RackMarginDesign(
        stock_margin_share=margin,
        banks=banks_of(problem, found.design),
        slots=sum(found.measurement.slots.values()),
        target_reached=found.measurement.share >= problem.target,
        rack_share=measure_once(found.design, problem).batches.estimate,
    )
