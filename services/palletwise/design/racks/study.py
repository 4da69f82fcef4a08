"""The rack study as a job."""

from collections.abc import Callable
from functools import partial

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import methods, paper, unseen, variations, warnings
from palletwise.design.racks.banks import Design
from palletwise.design.racks.measure import Answer, Candidate, measure
from palletwise.design.racks.problem import Problem
from palletwise.design.racks.recorded import Recorded
from palletwise.design.racks.result import describe
from palletwise.design.racks.validation import checked
from palletwise.design.work import Work

FIRST_SEARCH_SHARE = 0.5  # of the progress, where more searches follow


def prepare(study: pb.RackStudy) -> Callable[[Work], pb.RackStudyResult]:
    return partial(_run, study, checked(study))


def _run(study: pb.RackStudy, problem: Problem, work: Work) -> pb.RackStudyResult:
    work.progress(0, "starting; the first run also compiles")
    source, start = problem.source, None
    if study.method == pb.RACK_METHOD_EVALUATE:
        [measurement] = measure(problem, [problem.slots(Design())], work)
        answer = Answer(Candidate(Design(), measurement))
    else:
        with work.part(FIRST_SEARCH_SHARE if isinstance(source, Recorded) else 1):
            answer, start = methods.solve(study.method, problem, work)

    result, design = describe(study, problem, answer), answer.chosen.design
    if study.method == pb.RACK_METHOD_PAPER:
        result.paper_start.CopyFrom(paper.start_of(problem))
    if start and source.poisson:
        result.erlang_bound_banks = problem.kept.total() + start.bound
    if start:
        unseen.add(result, study, problem, work)
    result.growth.extend(variations.growth(problem, design, work))
    if isinstance(source, Recorded):
        result.warm_ups.extend(variations.warm_ups(problem, source, design, start, work))
        result.stretches.extend(variations.stretches(source, answer.chosen))
    result.notes.extend(warnings.of(study, problem, answer, result))
    result.warnings.extend(result.notes)
    return result
