"""The published heuristic: start from Erlang's loss formula, remove beams, and add banks."""

import math

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks.banks import Design
from palletwise.design.racks.bound import erlang_slots
from palletwise.design.racks.measure import Answer, Candidate, measure
from palletwise.design.racks.pallets import Drawn
from palletwise.design.racks.problem import Problem
from palletwise.design.work import Work
from palletwise.runtime import estimates

RUN_PALLETS = 180 * 256
MAX_STOCK = 3_000  # it simulates once for each beam


def start_of(problem: Problem) -> pb.RackPaperStart:
    """The banks that would do if every pallet were as low as the lowest."""
    beams, stock = problem.frame.most_beams, problem.source.mean_stock
    per_bank = problem.frame.per_level * (beams + 1)
    slots = erlang_slots(stock, stock * (1 - problem.target))
    banks = max(1, math.ceil(slots / per_bank))
    return pb.RackPaperStart(
        beams_per_bank=beams, slots_per_bank=per_bank, erlang_slots=slots, banks=banks
    )


def solve(problem: Problem, start: pb.RackPaperStart, work: Work) -> Answer:
    beams, designs = [start.beams_per_bank] * min(start.banks, problem.most_banks), []
    while True:
        beams, share = work.call(_climb, problem, beams)
        designs.append(_design(problem, beams))
        work.progress(0.9 * (share / problem.target) ** 8, f"trying {len(beams):,} banks")
        if share >= problem.target or len(beams) == problem.most_banks:
            break
        beams.append(start.beams_per_bank)
    designs, chosen = designs[-3:], len(designs[-3:]) - 1
    while len(designs) < chosen + 3 and len(beams) < problem.most_banks:
        beams, _ = work.call(_climb, problem, [*beams, start.beams_per_bank])
        designs.append(_design(problem, beams))
    results = measure(problem, [problem.slots(d) for d in designs], work)
    candidates = tuple(map(Candidate, designs, results))
    return Answer(candidates[chosen], candidates)


def _climb(problem: Problem, beams: list[int]) -> tuple[list[int], float]:
    """Takes a beam from the bank that has most, until the share has clearly passed its peak."""
    source = problem.source
    stream = source.draw(0, RUN_PALLETS) if isinstance(source, Drawn) else source.practice()
    beams, best, peak = list(beams), beams, -1.0
    while True:
        in_rack = ~problem.on_floor(stream, problem.slots(_design(problem, beams)))
        share = estimates.from_batches(in_rack).estimate
        if share.mean > peak:
            best, peak = list(beams), share.mean
        if share.high < peak or max(beams) <= 1:
            return best, peak
        beams[beams.index(max(beams))] -= 1


def _design(problem: Problem, beams: list[int]) -> Design:
    frame = problem.frame
    return Design({frame.even_bank(n, frame.top_beam_mm): beams.count(n) for n in set(beams)})
