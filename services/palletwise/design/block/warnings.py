"""What a block-stacking study leaves out, and where its answer is doubtful."""

from collections.abc import Iterable

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block.scenario import Scenario
from palletwise.floor.outcome import left_out, left_over, unstacked


def of(scenario: Scenario, answers: Iterable[pb.LayoutOutcome]) -> list[str]:
    """Those about the layouts in the answer come first."""
    found = [warning for outcome in answers for warning in _of_layout(scenario, outcome)]
    found += unstacked([sku.sku for sku in scenario.flows.skus if not sku.stack_height])
    if scenario.run.replications == 1:
        found.append("One replication gives no intervals, so any difference may be chance.")
    return [*found, _working_time(scenario), *left_out(scenario.rules, False)]


def _of_layout(scenario: Scenario, outcome: pb.LayoutOutcome) -> list[str]:
    found = []
    if lacking := ["vehicles"] * outcome.short_of_vehicles + ["room"] * outcome.short_of_room:
        found.append(
            f"It cannot keep up, as it is short of {' and '.join(lacking)}. "
            "Its figures depend on the length of the run."
        )
    # A run of so many days always ends with some moves under way.
    unserved = 0 if scenario.run.days else round(outcome.unserved_moves.mean)
    found += left_over(unserved, round(outcome.overflow_pallets.mean))
    return [f"Layout {outcome.name!r}: {sentence}" for sentence in found]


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
