"""What a block-stacking study leaves out, and where its answer is doubtful."""

from collections.abc import Sequence

from palletwise.design.block.disruptions import has_batteries
from palletwise.design.block.scenario import Scenario
from palletwise.design.block.trials import Trial
from palletwise.floor.crowding import crowded
from palletwise.floor.outcome import left_out, left_over, ran_flat, unstacked

_CONGESTED = (
    "It cannot keep up, as its docks, lanes or aisles are congested. More vehicles would not help."
)
_OUTSIDE = (
    "The parking points and chargers lie outside the west and east walls. "
    "The space that they need is not counted."
)


def of(scenario: Scenario, answers: Sequence[Trial]) -> list[str]:
    """Those about the layouts in the answer come first."""
    found = [warning for trial in answers for warning in _of_layout(scenario, trial)]
    busiest = (
        crowded(
            scenario.building.site(trial.layout).floor,
            trial.runs[0].close_share,
            trial.layout.vehicles * float(trial.values("vehicle_utilisation").mean()),
        )
        for trial in answers
        if not trial.layout.rules.separation_m
    )
    found += next(filter(None, busiest), [])
    found += unstacked([sku.sku for sku in scenario.flows.skus if not sku.stack_height])
    if scenario.run.replications == 1:
        found.append("One replication gives no intervals, so any difference may be chance.")
    if any(it.layout.rules.separation_m and it.layout.bay_depths for it in answers):
        found.append(_OUTSIDE)
    found.append(_working_time(scenario))
    for layout in (trial.layout for trial in answers):
        found += left_out(layout.rules, has_batteries(scenario.disruptions), layout.floor)
    return list(dict.fromkeys(found))


def _of_layout(scenario: Scenario, trial: Trial) -> list[str]:
    found = [_CONGESTED] * trial.congested
    if lacking := ["vehicles"] * trial.short_of_vehicles + ["room"] * trial.short_of_room:
        found.append(
            f"It cannot keep up, as it is short of {' and '.join(lacking)}. "
            "Its figures depend on the length of the run."
        )
    # A run of so many days always ends with some moves under way.
    unserved = 0 if scenario.run.days else round(trial.values("unserved_moves").mean())
    found += left_over(unserved, round(trial.values("overflow_pallets").mean()))
    found += ran_flat(any(run.ran_flat for run in trial.runs))
    return [f"Layout {trial.layout.name!r}: {sentence}" for sentence in found]


def _working_time(scenario: Scenario) -> str:
    if scenario.history:
        return (
            "The study runs round the clock. The moves keep their times, but vehicles also work "
            "outside your shifts, and count as idle there."
        )
    return (
        "The study runs round the clock: each day's moves are spread over 24 hours, with no peaks. "
        "A site that works one or two shifts needs many more vehicles."
    )
