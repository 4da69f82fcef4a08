"""Block-stacking studies on two workers: the paper's layout, the search, and larger sites."""

import subprocess
import sys
import time
from typing import NamedTuple

from benchmarks.harness import Result, serving
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.cli.design.block_tables import read_example
from palletwise.cli.design.jobs import result_of
from palletwise.cli.examples import FOLDER
from palletwise.client import connect

IN_LINE = 1.5  # times as long a move still counts as growing in line with the moves


class Timing(NamedTuple):
    seconds: float
    moves: float  # simulated, with the warm-up
    peak_mb: float

    @property
    def us_a_move(self) -> float:
        return 1e6 * self.seconds / self.moves


def one_layout() -> pb.SimulationStudy:
    """The paper's ten bays: 8 replications of 8 months."""
    study = read_example("block-paper", pb.SimulationStudy)
    del study.layouts[:]
    study.layouts.add(bays=10)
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
        result_of(client, short, bar=False)
        times = []
        for _ in range(repeats):
            start = time.perf_counter()
            [layout] = result_of(client, study, bar=False).layouts
            times.append(time.perf_counter() - start)
        if not layout.keeps_up:
            raise RuntimeError("the benchmark's floor cannot keep up")
        moves = layout.moves.mean * study.run.days / layout.measured_days.mean
        return Timing(min(times), moves * study.run.replications, server.peak_mb())


def command_s(kind: str, example: str) -> float:
    """The whole command, with the start of its server and workers."""
    words = "-m", "palletwise.cli", "design", kind, FOLDER / example / "study.toml"
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - start


def run() -> list[Result]:
    base = timed(one_layout(), repeats=3)
    table_s, search_s = command_s("simulate", "block-paper"), command_s("layout", "block-search")
    results = [
        Result(
            "Block: one of the paper's layouts, 8 × 8 months, on a running server",
            f"{base.seconds:.2f} s",
            "246 min in the paper",
            "under 2 s",
            base.seconds < 2,
        ),
        Result("Block: block-paper's ten layouts, the whole command", f"{table_s:.1f} s"),
        Result(
            "Block: block-search, the whole command",
            f"{search_s:.1f} s",
            "",
            "under 60 s",
            search_s < 60,
        ),
    ]
    for what, study in (
        ("10 times the days", ten_times_as_long()),
        ("1,000 SKUs, 5 vehicles", thousand_skus_few_vehicles()),
        ("1,000 SKUs, 110 vehicles", thousand_skus()),
    ):
        large = timed(study, repeats=1)
        ratio = large.us_a_move / base.us_a_move
        results.append(
            Result(
                f"Block: {what}, {large.moves / 1e6:.0f} million moves",
                f"{large.us_a_move:.2f} µs a move, {large.peak_mb:,.0f} MB",
                f"{ratio:.2f} times the paper layout's {base.us_a_move:.2f} µs",
                f"under {IN_LINE} times, and 2 GB",
                ratio < IN_LINE and large.peak_mb < 2_000,
            )
        )
    return results
