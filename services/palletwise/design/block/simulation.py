"""The study that simulates given layouts."""

from collections.abc import Callable
from functools import partial

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import warnings
from palletwise.design.block.scenario import Scenario, has_traffic
from palletwise.design.block.trials import run_trials
from palletwise.design.work import Work
from palletwise.floor.plan import MAX_LANES
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal

MAX_LAYOUTS = 100
MAX_LANES_IN_ALL = 5 * MAX_LANES


def prepare(study: pb.SimulationStudy) -> Callable[[Work], pb.SimulationStudyResult]:
    return partial(_run, *_checked(study))


def _run(scenario: Scenario, layouts: list[pb.BlockLayout], work: Work) -> pb.SimulationStudyResult:
    work.progress(0.02, "simulating")
    first, *others = run_trials(work, scenario, layouts, range(scenario.run.replications), 0.98)
    outcomes = first.outcome(scenario), *(trial.outcome(scenario, first) for trial in others)
    doubts = warnings.of(scenario, [first, *others])
    return pb.SimulationStudyResult(
        layouts=outcomes, run=scenario.run, calendar=scenario.calendar, warnings=doubts
    )


def _checked(study: pb.SimulationStudy) -> tuple[Scenario, list[pb.BlockLayout]]:
    checks.some(study.layouts, MAX_LAYOUTS, "layouts")
    scenario = Scenario.of(study, not all(layout.HasField("floor") for layout in study.layouts))
    runs = len(study.layouts) * scenario.run.replications
    scenario.check_size(runs, runs * has_traffic(study))
    layouts, lanes = [], 0
    for i, given in enumerate(study.layouts):
        layouts.append(layout := scenario.layout(given, study.vehicles, f"layouts[{i}]"))
        lanes += len(layout.floor.lanes)
        lanes += len(layout.bay_depths) * scenario.building.lanes_per_bay(layout.cross_aisles)
        if lanes > MAX_LANES_IN_ALL:
            raise Refusal(
                Reason.TOO_LARGE, f"have over {MAX_LANES_IN_ALL:,} lanes in all", "layouts"
            )
    for i, layout in enumerate(layouts):
        scenario.check_roads(layout, f"layouts[{i}]")
    names = [layout.name for layout in layouts]
    for number, layout in enumerate(layouts, 1):
        if names.count(layout.name) > 1:
            layout.name += f" (No. {number})"
    return scenario, layouts
