"""What a block-stacking study leaves out, and where its answer is doubtful."""

from collections.abc import Sequence

import numpy as np

from palletwise.design.block import rates
from palletwise.design.block.disruptions import has_batteries
from palletwise.design.block.layouts import CROSS_AISLES
from palletwise.design.block.scenario import Scenario
from palletwise.design.block.trials import Trial
from palletwise.floor import shifts
from palletwise.floor.crowding import crowded
from palletwise.floor.outcome import left_out, left_over, ran_flat, unstacked
from palletwise.runtime.words import counted, some

NARROW_LANE_MM = 1_000  # few trucks that stack are narrower
_CONGESTED = (
    "It cannot keep up, as its docks, lanes or aisles are congested. More vehicles would not help."
)
_OUTSIDE = (
    "The parking points and chargers lie outside the west and east walls. "
    "The space that they need is not counted."
)
_CLOCKWORK = (
    "Trucks come at almost equal intervals, which hides the peaks that decide the size of a fleet. "
    "With `flows.truck_spread = 1` they come at random."
)
_SHORT_WEEK = "Less than a week is measured, so the figures do not cover every day of the week."


def of(scenario: Scenario, answers: Sequence[Trial]) -> list[str]:
    """Those about the layouts in the answer come first."""
    found = _of_layouts(scenario, answers)
    found += _of_shifts(scenario) if scenario.calendar else [_round_the_clock(scenario)]
    found += [_CLOCKWORK] * (not scenario.history and not scenario.flows.truck_spread)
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
    for layout in (trial.layout for trial in answers):
        found += left_out(layout.rules, has_batteries(scenario.disruptions), layout.floor)
    if any(trial.layout.bay_depths for trial in answers):
        found += _of_building(scenario)
    return list(dict.fromkeys(found))


def _of_layouts(scenario: Scenario, trials: Sequence[Trial]) -> list[str]:
    """Layouts share a warning that has the same words."""
    names: dict[str, list[str]] = {}
    for trial in trials:
        for sentence in _of_layout(scenario, trial):
            names.setdefault(sentence, []).append(trial.layout.name)
    return [f"Layout{'s' * (len(who) > 1)} {some(who, 10)}: {what}" for what, who in names.items()]


def _of_layout(scenario: Scenario, trial: Trial) -> list[str]:
    found, limit = [_CONGESTED] * trial.congested, f"{100 * trial.max_no_lane_share:g}%"
    if lacking := ["vehicles"] * trial.short_of_vehicles + ["room"] * trial.short_of_room:
        why = "Its figures depend on the length of the run."
        if trial.often_no_lane:
            why = f"Pallets have no lane for more than {limit} of the time."
        found.append(f"It cannot keep up, as it is short of {' and '.join(lacking)}. {why}")
    elif trial.estimate("no_lane_share").high > trial.max_no_lane_share:
        found.append(f"It only just keeps up. Pallets may have no lane for {limit} of the time.")
    # A run of so many days always ends with some moves under way.
    unserved = 0 if scenario.run.days else round(trial.values("unserved_moves").mean())
    found += left_over(unserved, round(trial.values("overflow_pallets").mean()))
    return found + ran_flat(any(run.ran_flat for run in trial.runs))


def _round_the_clock(scenario: Scenario) -> str:
    if scenario.history:
        return (
            "The study works 24 hours a day. The moves keep their times, but vehicles also work "
            "outside your shifts, and count as idle there. Add `[calendar]` to give your shifts."
        )
    return (
        "The study works 24 hours a day, so each day's moves are spread evenly. A site that "
        "works one or two shifts needs many more vehicles. Add `[calendar]` to give your shifts."
    )


def _of_shifts(scenario: Scenario) -> list[str]:
    if history := scenario.history:
        resting = scenario.clock.is_resting(history.flows.moves["time_us"])
        text = (
            f"Of the past moves, {resting.sum():,} ({resting.mean():.1%}) fall outside the shifts, "
            f"in the time zone {scenario.clock.zone}. They wait for the next shift to start."
        )
        return [text] * bool(resting.any())
    shipping, production = scenario.flow_clocks()
    days = shipping.pace.reshape(7, -1).sum(1)
    short = scenario.run.days - scenario.run.warm_up_days < 7 and np.ptp(days[days > 0]) > 1e-6
    found = [_SHORT_WEEK] * bool(short)
    # Over two weeks, so that the rest which spans Sunday midnight is whole.
    working = np.tile(scenario.clock.week.pace, 2)
    by_rest = np.bincount(working.cumsum().astype(int), np.tile(production.pace, 2) * (1 - working))
    per_day = sum(map(rates.pallets_per_day, scenario.flows.skus))
    if pallets := round(by_rest.max() / shifts.DAY * per_day):
        found.append(
            f"Production continues while no vehicle works, so about {counted(pallets, 'pallet')} "
            "wait at the lines after the longest break. The space for them is not counted."
        )
    return found


def _of_building(scenario: Scenario) -> list[str]:
    building, given = scenario.building, scenario.building.given
    defaults = {
        f"places of {building.pitch_mm:,} by {building.lane_mm:,} mm": not (
            given.pallet_pitch_mm or given.pallet_length_mm
        ),
        f"aisles {building.aisle_mm:,} mm wide": not given.aisle_width_mm,
        f"{CROSS_AISLES} cross-aisles where a layout gives none": scenario.default_cross_aisles,
        "1 dock": not given.docks,
        "1 production line": not given.production_lines,
    }
    used = ", ".join(words for words, unsaid in defaults.items() if unsaid)
    narrow = (
        f"A lane is only {building.lane_mm:,} mm wide, and a vehicle must drive into it. If yours "
        "is wider, raise `building.pallet_gap_mm`, or swap the pallet's length and width."
    )
    found = [f"These are defaults, and may not be true of your hall: {used}."] * bool(used)
    return found + [narrow] * (0 < given.pallet_width_mm <= building.lane_mm < NARROW_LANE_MM)
