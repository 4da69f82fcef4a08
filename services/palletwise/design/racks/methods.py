"""A problem's answer, by the study's method."""

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import paper, search
from palletwise.design.racks.measure import Answer
from palletwise.design.racks.problem import Problem
from palletwise.design.work import Work


def solve(method: int, problem: Problem, work: Work) -> tuple[Answer, search.Start]:
    start = work.call(search.start_of, problem)
    if method == pb.RACK_METHOD_PAPER:
        return paper.solve(problem, paper.start_of(problem), work), start
    return search.search(problem, start, work), start
