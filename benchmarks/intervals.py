"""Whether the studies' 95% intervals contain the value of a very long run 95 times in 100."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from google.protobuf.json_format import ParseDict

from benchmarks import rack_design
from benchmarks.harness import Result
from palletwise.api.design.v1 import block_pb2, racks_pb2
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.design.block import simulation
from palletwise.design.racks import study as racks
from palletwise.design.work import Work
from palletwise.intake import block, examples

SEEDS = 300
LEAST, MOST = 0.92, 0.98  # 95%, give or take 2.4 standard deviations of chance
LORRIES = {
    "arrivals_per_hour": 0.25,
    "pallets_per_arrival": {"uniform": {"min": 10, "max": 33}},
    "same_height_share": 1,
    "stay_hours": {"lognormal": {"mean": 72, "sd": 72}},
}
BLOCK_FIGURES = {
    "waste_m3": "waste",
    "travel_km": "travel",
    "vehicle_utilisation": "utilisation",
    "vehicle_wait_s": "mean wait",
    "p95_vehicle_wait_s": "95th percentile of the wait",
}

Figures = dict[str, Estimate]


def rack(banks: int, pallets: dict, seed: int, long: bool) -> Figures:
    study = rack_design.study(*rack_design.INSTANCES[16])
    changes = {"banks": [{"count": banks, "clear_heights_mm": [2900, 2500, 2300]}]}
    ParseDict(changes | {"pallets": pallets, "target_rack_share": None}, study)
    study.method, study.seed = racks_pb2.RACK_METHOD_EVALUATE, seed
    study.simulated_pallets = 100_000_000 if long else 200_000
    return {"share": racks.prepare(study)(Work()).rack_share}


def hall(in_shifts: bool, seed: int, long: bool) -> Figures:
    """The example for fleets, with about the fleet that it needs. Travel is by the day."""
    fleet = block.read(*examples.study("block-fleet"), block_pb2.FleetStudy).study
    shared = {name: getattr(fleet, name) for name in ("building", "flows", "rules", "run")}
    study = block_pb2.SimulationStudy(
        layouts=[fleet.layout],
        calendar=fleet.calendar if in_shifts else None,
        vehicles=13 if in_shifts else 7,
        seed=seed,
        **shared,
    )
    if long:
        study.run.days, study.run.warm_up_days, study.run.replications = 1_820, 70, 60
    [layout] = simulation.prepare(study)(Work()).layouts
    for end in ("mean", "low", "high"):
        setattr(layout.travel_km, end, getattr(layout.travel_km, end) / layout.measured_days.mean)
    return {words: getattr(layout, figure) for figure, words in BLOCK_FIGURES.items()}


CASES: dict[str, Callable[[int, bool], Figures]] = {
    "racks, single pallets": partial(rack, 11, {}),
    "racks, lorries that are alike": partial(rack, 52, LORRIES),
    "block, round the clock": partial(hall, False),
    "block, two shifts": partial(hall, True),
}


def run() -> list[Result]:
    results = []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name, case in CASES.items():
            long_run = pool.submit(case, SEEDS, True)
            short_runs = list(pool.map(case, range(SEEDS), [False] * SEEDS, chunksize=10))
            for figure, truth in long_run.result().items():
                found = [it[figure] for it in short_runs]
                inside = sum(it.low <= truth.mean <= it.high for it in found)
                worst = max(max(it.low - truth.mean, truth.mean - it.high, 0) for it in found)
                results.append(
                    Result(
                        f"Intervals: {name}, {figure}",
                        f"{inside / SEEDS:.1%} of {SEEDS}, at worst {worst / truth.mean:.2%} off",
                        f"the long run's {truth.mean:.5g} ± {truth.high - truth.mean:.2g}",
                        f"{LEAST:.0%} to {MOST:.0%}",
                        LEAST <= inside / SEEDS <= MOST,
                    )
                )
    return results
