"""Block-stacking studies on two workers: the paper's layout, the search, and larger sites."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import psutil

from benchmarks.harness import Result, serving
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.client import connect
from palletwise.intake import block, examples
from palletwise.intake.examples import FOLDER
from palletwise.workflows.jobs import result_of

IN_LINE = 1.5  # times as long a move still counts as growing in line with the moves


class Timing(NamedTuple):
    seconds: float
    cpu_s: float  # of the server and its workers
    moves: float  # simulated, with the warm-up
    peak_mb: float

    @property
    def us_a_move(self) -> float:
        return 1e6 * self.cpu_s / self.moves


def one_layout() -> pb.SimulationStudy:
    """The paper's ten bays: 8 replications of 8 months."""
    study = block.read(*examples.study("block-paper"), pb.SimulationStudy).study
    del study.layouts[:]
    study.layouts.add(bays=10)
    study.run.max_no_lane_share = 1 / 3  # the paper's own hall is over the default of 1%
    return study


def ten_times_as_long() -> pb.SimulationStudy:
    study = one_layout()
    study.run.days *= 10
    return study


def thousand_skus() -> pb.SimulationStudy:
    """Ten times the paper's flow and stock, in eleven times its hall, with 22 times its fleet."""
    study = one_layout()
    ten = [pb.BlockSku.FromString(sku.SerializeToString()) for sku in study.flows.skus]
    del study.flows.skus[:]
    for number in range(1_000):
        study.flows.skus.append(ten[number % 10])
        sku = study.flows.skus[-1]
        sku.sku, sku.batch_pallets = f"SKU {number + 1}", sku.batch_pallets // 10
        sku.demand_per_day /= 10
    study.flows.ClearField("opening_batch_share")
    study.building.length_m, study.building.width_m = 290, 145
    study.layouts[0].bays, study.layouts[0].cross_aisles, study.vehicles = 34, 3, 110
    return study


def thousand_skus_few_vehicles() -> pb.SimulationStudy:
    """The paper's five vehicles, made 22 times as quick, to show the SKUs' effect alone."""
    study = thousand_skus()
    study.vehicles = 5
    study.rules.speed_m_s *= 22
    study.rules.handling_s /= 22
    return study


def timed(study: pb.SimulationStudy, repeats: int) -> Timing:
    """The quickest run on a server of its own, whose workers have loaded the compiled code."""
    with serving("design", "--workers", 2) as server, connect(server.address) as client:
        short = pb.SimulationStudy.FromString(study.SerializeToString())
        short.run.days, short.run.warm_up_days = 30, 0
        result_of(client, short)
        times = []
        for _ in range(repeats):
            start, used_s = time.perf_counter(), _cpu_s(server.process)
            [layout] = result_of(client, study).layouts
            times.append((time.perf_counter() - start, _cpu_s(server.process) - used_s))
        if not layout.keeps_up:
            raise RuntimeError("the benchmark's floor cannot keep up")
        moves = layout.moves.mean * study.run.days / layout.measured_days.mean
        return Timing(*min(times), moves * study.run.replications, server.peak_mb())


def _cpu_s(server: psutil.Process) -> float:
    return sum(sum(one.cpu_times()[:2]) for one in (server, *server.children(recursive=True)))


def command(kind: str, example: str) -> tuple[float, str]:
    """The whole command, with the start of its server and workers: its time, also in words."""
    words = "-m", "palletwise.cli", "design", kind, FOLDER / example / "study.toml"
    start, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
    seconds, cpu_s = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
    return seconds, f"{seconds:.1f} s ({cpu_s:.0f} s of CPU)"


def run() -> list[Result]:
    base = timed(one_layout(), repeats=3)
    search_s, search = command("layout", "block-search")
    results = [
        Result(
            "Block: a layout of the paper, 8 × 8 months, running server",
            f"{base.seconds:.2f} s ({base.cpu_s:.1f} s of CPU)",
            "246 min in the paper",
            "under 2 s",
            base.seconds < 2,
        ),
        Result("Block: block-paper, the whole command", command("simulate", "block-paper")[1]),
        Result("Block: block-search, the whole command", search, "", "under 60 s", search_s < 60),
    ]
    timings = []
    for what, study in (
        ("10 times the days", ten_times_as_long()),
        ("1,000 SKUs, 5 vehicles", thousand_skus_few_vehicles()),
        ("1,000 SKUs, 110 vehicles", thousand_skus()),
    ):
        study.run.replications = 4
        timings.append(large := timed(study, repeats=3))
        ratio = large.us_a_move / base.us_a_move
        results.append(
            Result(
                f"Block: {what}, {large.moves / 1e6:.0f} million moves",
                f"{large.us_a_move:.2f} µs of CPU a move, {large.peak_mb:,.0f} MB",
                f"{ratio:.2f} times the paper layout's {base.us_a_move:.2f} µs",
                f"under {IN_LINE} times, and 2 GB",
                ratio < IN_LINE and large.peak_mb < 2_000,
            )
        )
    few, many = (timing.us_a_move for timing in timings[-2:])
    what, beside = "Block: 110 vehicles in place of 5, at 1,000 SKUs", f"{few:.2f} µs a move"
    met = many < IN_LINE * few
    return [*results, Result(what, f"{many / few:.2f} times", beside, f"under {IN_LINE}", met)]
