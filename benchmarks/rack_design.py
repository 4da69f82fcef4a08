"""Rack design: the paper's instances, a site of 1,000 banks, and the simulation beside SimPy."""

import heapq
import random
from bisect import bisect_left
from itertools import product
from time import perf_counter

import numba
import numpy as np
import simpy

from benchmarks.harness import Result, serving
from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.client import connect
from palletwise.design.racks.banks import OPEN
from palletwise.design.racks.pallets import Drawn
from palletwise.design.racks.simulation import on_floor
from palletwise.runtime.estimates import from_replications
from palletwise.workflows.jobs import result_of

EVEN, FREE = pb.RACK_SPACING_EVEN, pb.RACK_SPACING_FREE
# Table 1 of the paper: the mean stay, and the least, likeliest and greatest height.
INSTANCES = [
    (stay_hours, low, low + quarters * spread // 4, low + spread)
    for stay_hours, low, spread, quarters in product((6, 12), (1000, 2000), (1000, 2000), (1, 2, 3))
]
LARGE = 120, 1000, 2000, 3000, FREE, 94
SLOTS = {1500: 20, 1900: 32, 2566: 24, OPEN: 20}  # ten banks for the 17th


def study(stay_hours, low, mode, high, spacing=EVEN, per_hour=7) -> pb.RackStudy:
    return pb.RackStudy(
        target_rack_share=0.9,
        rack=pb.RackFrame(
            top_beam_height_mm=8000, beam_thickness_mm=100, pallets_per_level=2, spacing=spacing
        ),
        pallets=pb.RackPallets(
            arrivals_per_hour=per_hour,
            stay_hours={"exponential": {"mean": stay_hours}},
            height_mm={"triangular": {"min": low, "mode": mode, "max": high}},
        ),
    )


def simpy_share(pallets: int, stay_hours, low, mode, high) -> float:
    """The same rack as one would write it in SimPy, with a process for each pallet in a slot."""
    world, rng = simpy.Environment(), random.Random(1)
    heights, free, placed = list(SLOTS), list(SLOTS.values()), 0

    def stay(level):
        yield world.timeout(rng.expovariate(1 / stay_hours))
        free[level] += 1

    def arrivals():
        nonlocal placed
        for _ in range(pallets):
            yield world.timeout(rng.expovariate(7))
            for level in range(bisect_left(heights, rng.triangular(low, high, mode)), len(free)):
                if free[level]:
                    free[level] -= 1
                    placed += 1
                    world.process(stay(level))
                    break

    world.run(world.process(arrivals()))
    return placed / pallets


@numba.njit
def _found_a_slot(heights, free, arrives, leaves, needs):
    placed, leaving = np.zeros(len(arrives), np.bool_), [(np.inf, 0)]
    for i in range(len(arrives)):
        while leaving[0][0] <= arrives[i]:
            free[heapq.heappop(leaving)[1]] += 1
        for level in range(len(heights)):
            if free[level] and heights[level] >= needs[i]:
                free[level], placed[i] = free[level] - 1, True
                heapq.heappush(leaving, (leaves[i], level))
                break
    return placed


def reaches_its_target(asked: pb.RackStudy, answer: pb.RackStudyResult) -> bool:
    """By a simulation that shares no code with the study, within that one's own 95% interval."""
    given, shape, count = asked.pallets, asked.pallets.height_mm.triangular, 300_000
    levels = [mm for bank in answer.banks for mm in (*bank.clear_heights_mm, OPEN)]
    (heights, beams), shares = np.unique(levels, return_counts=True), []
    warm_up = round(10 * given.arrivals_per_hour * given.stay_hours.exponential.mean)
    for rng in np.random.default_rng(7).spawn(10):
        arrives = rng.exponential(1 / given.arrivals_per_hour, warm_up + count).cumsum()
        leaves = arrives + rng.exponential(given.stay_hours.exponential.mean, len(arrives))
        needs = rng.triangular(shape.min, shape.mode, shape.max, len(arrives))
        slots = beams * asked.rack.pallets_per_level
        shares.append(_found_a_slot(heights, slots, arrives, leaves, needs)[warm_up:].mean())
    return from_replications(shares).high >= asked.target_rack_share


def timed(function, *args):
    start = perf_counter()
    return function(*args), perf_counter() - start


def simulation() -> list[Result]:
    source, parts, pallets = Drawn(study(*INSTANCES[16])), 20, 300_000
    stream = source.practice()
    on_floor(stream, SLOTS)  # compiles
    theirs, simpy_s = timed(simpy_share, pallets, *INSTANCES[16])
    _, again_s = timed(lambda: [on_floor(stream, SLOTS).mean() for _ in range(parts)])
    lost, fresh_s = timed(lambda: [on_floor(source.fresh(i), SLOTS).mean() for i in range(parts)])
    assert abs(1 - sum(lost) / parts - theirs) < 0.006, "the two models disagree"
    peer = pallets / simpy_s
    again, fresh = parts * stream.counted / again_s, parts * source.part_size / fresh_s
    beside = f"SimPy {peer / 1e6:.2f} million"
    return [
        Result(
            "Rack simulation, pallets a second",
            f"{again / 1e6:.0f} million, {again / peer:.0f}x",
            beside,
            "100x",
            again >= 100 * peer,
        ),
        Result(
            "The same, drawing them too", f"{fresh / 1e6:.0f} million, {fresh / peer:.0f}x", beside
        ),
    ]


def run() -> list[Result]:
    results = simulation()
    with serving("design") as server, connect(server.address) as client:

        def design(*args):
            return timed(result_of, client, study(*args))

        for _ in range(2):  # every worker starts, and loads or compiles its kernels
            design(*INSTANCES[0])
        for name, spacing, limit_s, known in (("even", EVEN, 1, 203), ("free", FREE, 4, 192)):
            answers, seconds = zip(*(design(*case, spacing) for case in INSTANCES), strict=True)
            banks = sum(len(answer.banks) for answer in answers)
            asked = (study(*case, spacing) for case in INSTANCES)
            sound = sum(map(reaches_its_target, asked, answers))
            results += [
                Result(
                    f"Rack design, {name}, slowest of 24",
                    f"{max(seconds):.2f} s (mean {sum(seconds) / 24:.2f} s)",
                    "the paper: 11 to 115 s",
                    f"{limit_s} s",
                    max(seconds) < limit_s,
                ),
                Result(
                    f"Banks for the 24, {name}",
                    f"{banks}, and {sound} designs reach 90%",
                    "a separate simulation of 3 million pallets",
                    f"{known}, and all 24",
                    banks <= known and sound == len(INSTANCES),
                ),
            ]
        large, large_s = design(*LARGE)
        peak_mb = server.peak_mb()
    site = f"Rack design, free, {len(large.banks):,} banks"
    sound = reaches_its_target(study(*LARGE), large)
    bound = f"Erlang bound {large.erlang_bound_banks:,}; {'reaches' if sound else 'misses'} 90%"
    return [
        *results,
        Result(site, f"{large_s:.0f} s", bound, "60 s", large_s < 60 and sound),
        Result(
            "Its peak memory, with the workers", f"{peak_mb:.0f} MB", "", "1 GB", peak_mb < 1000
        ),
    ]
