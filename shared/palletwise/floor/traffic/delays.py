"""Brings the planned times in line with the clock. The order of passing stays as it is.

What waits for a halted vehicle or a closed path gets a time that is STALLED. Others can then be
planned before it, and it can be planned again itself.
"""

from palletwise.floor.traffic import heap, timetable
from palletwise.floor.traffic.roads import way_us
from palletwise.floor.traffic.state import ALREADY, STALLED, Traffic, note, step_of, stops_at
from palletwise.floor.world import NONE, Policy
from palletwise.runtime.compiled import inlined, rule

SLACK_US = 3 * 10**6


@rule
def has_drifted(traffic: Traffic, now_us: int) -> bool:
    """Whether a vehicle is much earlier or later than planned."""
    for vehicle in range(len(traffic.drivers)):
        driver = traffic.drivers[vehicle]
        if driver.passed < driver.last and not driver.halted:
            early = now_us < step_of(traffic, vehicle, driver.passed).arrive_us - SLACK_US
            if early or now_us > step_of(traffic, vehicle, driver.passed + 1).arrive_us + SLACK_US:
                return True
    return False


@rule
def retime(traffic: Traffic, policy: Policy, now_us: int) -> None:
    """Takes all steps in their old order, and gives each the earliest time that is left."""
    tally, drivers, fleet = traffic.tally[0], traffic.drivers, len(traffic.drivers)
    tally.queued, tally.retimed_us = 0, now_us
    for vehicle in range(fleet):
        driver = drivers[vehicle]
        if driver.present:
            here = step_of(traffic, vehicle, driver.passed)
            here.arrive_us = min(here.arrive_us, now_us)
            if driver.home == NONE:
                _retime_without_end(traffic, vehicle, now_us)
            elif driver.passed < driver.last:
                _line_up(traffic, vehicle, driver.passed + 1)
    while tally.queued:
        item = heap.pop(traffic.queue, tally)
        vehicle, number = item % fleet, item // fleet
        _retime_step(traffic, policy, vehicle, number, now_us)
        if number < drivers[vehicle].last:
            _line_up(traffic, vehicle, number + 1)
    for vehicle in range(fleet):
        row = drivers[vehicle].claims
        while row != NONE:
            traffic.cleared_us[traffic.claims[row].stretch] = ALREADY
            row = traffic.claims[row].later
        if drivers[vehicle].shifted:
            drivers[vehicle].shifted, drivers[vehicle].retimed = False, True
            timetable.follow_steps(traffic, vehicle)
    timetable.put_in_order(traffic)


@inlined
def _retime_without_end(traffic: Traffic, vehicle: int, now_us: int) -> None:
    """All its steps are released, and end in the middle of the others' plans."""
    driver, at_us = traffic.drivers[vehicle], now_us
    for number in range(driver.passed + 1, driver.last + 1):
        step = step_of(traffic, vehicle, number)
        step.depart_us = max(at_us, STALLED if driver.halted else ALREADY)
        step.arrive_us = step.depart_us + way_us(traffic.roads.ways[step.way], driver.us_per_mm)
        at_us, driver.shifted = step.arrive_us, True
        note(traffic, vehicle)
    row = driver.claims
    while row != NONE:
        traffic.cleared_us[traffic.claims[row].stretch] = STALLED
        row = traffic.claims[row].later


@inlined
def _line_up(traffic: Traffic, vehicle: int, number: int) -> None:
    depart_us = step_of(traffic, vehicle, number).depart_us
    heap.push(traffic.queue, traffic.tally[0], depart_us, number * len(traffic.drivers) + vehicle)


@inlined
def _retime_step(traffic: Traffic, policy: Policy, vehicle: int, number: int, now_us: int) -> None:
    driver, step = traffic.drivers[vehicle], step_of(traffic, vehicle, number)
    way = traffic.roads.ways[step.way]
    takes_us = way_us(way, driver.us_per_mm)
    ready_us = step_of(traffic, vehicle, number - 1).arrive_us
    ready_us += stops_at(traffic, vehicle, number - 1) * policy.handling_us
    depart_us = max(ready_us, now_us)
    if number == driver.passed + 1 <= driver.released:  # it is on this edge
        depart_us = min(max(step.depart_us, now_us - takes_us), now_us)
    nodes = traffic.roads.nodes
    deeper = nodes[step.node].pitches > nodes[step_of(traffic, vehicle, number - 1).node].pitches
    barred = (driver.astray and deeper) or traffic.stretches[way.stretch].closed > 0
    if driver.halted or (barred and number > driver.released):
        depart_us = max(depart_us, STALLED)
    depart_us = max(depart_us, traffic.cleared_us[way.stretch])
    if depart_us != step.depart_us:
        step.depart_us, step.arrive_us, driver.shifted = depart_us, depart_us + takes_us, True
        note(traffic, vehicle)
    roads, cleared_us = traffic.roads, traffic.cleared_us
    for i in range(roads.first_excluded[way.stretch], roads.first_excluded[way.stretch + 1]):
        cleared_us[roads.excluded[i]] = max(cleared_us[roads.excluded[i]], step.arrive_us)
