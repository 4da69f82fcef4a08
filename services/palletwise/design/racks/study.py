"""The rack study as a job."""

from collections.abc import Callable
from functools import partial

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import paper, search
from palletwise.design.racks.banks import Design
from palletwise.design.racks.measure import measure
from palletwise.design.racks.problem import Answer, Candidate, Problem
from palletwise.design.racks.result import describe
from palletwise.design.racks.validation import checked
from palletwise.design.work import Work


def prepare(study: pb.RackStudy) -> Callable[[Work], pb.RackStudyResult]:
    return partial(_run, study, checked(study))


def _run(study: pb.RackStudy, problem: Problem, work: Work) -> pb.RackStudyResult:
    work.progress(0, "starting; the first run also compiles")
    if study.method == pb.RACK_METHOD_EVALUATE:
        [measurement] = measure(problem.source, [problem.slots(Design())], problem.target, work)
        return describe(study, problem, Answer(Candidate(Design(), measurement)))

    start = work.call(search.start_of, problem)
    if study.method == pb.RACK_METHOD_PAPER:
        first = paper.start_of(problem)
        result = describe(study, problem, paper.solve(problem, first, work))
        result.paper_start.CopyFrom(first)
    else:
        result = describe(study, problem, search.search(problem, start, work))
    if problem.source.poisson:
        result.erlang_bound_banks = problem.kept.total() + start.bound
    return result
