"""Who is near each stretch, and when. A route is entered on all the stretches that it excludes."""

from palletwise.floor.rows import Rows
from palletwise.floor.traffic.state import ALREADY, FOREVER, Claim, Stretch, Traffic, step_of
from palletwise.floor.world import NONE
from palletwise.runtime.compiled import inlined, rule


@rule
def enter(traffic: Traffic, vehicle: int) -> None:
    """The route of a vehicle that has no claims, from where it is."""
    roads, claims, stretches = traffic.roads, traffic.claims, traffic.stretches
    driver, newest = traffic.drivers[vehicle], NONE
    driver.unreleased = NONE
    for number in range(driver.passed, driver.last + 1):
        step = step_of(traffic, vehicle, number)
        from_us = ALREADY if number <= driver.released else step.depart_us
        # An edge excludes all that its ends do, so a stay at a node only makes claims longer.
        stretch = step.node if number == driver.passed else roads.ways[step.way].stretch
        for i in range(roads.first_excluded[stretch], roads.first_excluded[stretch + 1]):
            near = roads.excluded[i]
            claim = claims[stretches[near].newest]
            goes_on = claim.vehicle == vehicle and claim.stretch == near and newest != NONE
            if not (goes_on and claim.last_step == number):
                row = _new_claim(traffic, vehicle, near, from_us, number)
                if newest == NONE:
                    driver.claims = row
                else:
                    claims[newest].later = row
                if driver.unreleased == NONE and number > driver.released:
                    driver.unreleased = row
                claim, newest = claims[row], row
            claim.to_us, claim.last_step, claim.on_leaving = step.arrive_us, number, False
        leaves = number < driver.last
        to_us = step_of(traffic, vehicle, number + 1).depart_us if leaves else FOREVER
        for i in range(roads.first_excluded[step.node], roads.first_excluded[step.node + 1]):
            claim = claims[stretches[roads.excluded[i]].newest]
            claim.to_us, claim.last_step, claim.on_leaving = to_us, number + 1, True


@rule
def follow_steps(traffic: Traffic, vehicle: int) -> None:
    """Gives its claims the new times of its steps."""
    claims, driver = traffic.claims, traffic.drivers[vehicle]
    row = driver.claims
    while row != NONE:
        claim = claims[row]
        if claim.last_step <= driver.last:
            step = step_of(traffic, vehicle, claim.last_step)
            claim.to_us = step.depart_us if claim.on_leaving else step.arrive_us
        if claim.first_step > driver.released:
            claim.from_us = step_of(traffic, vehicle, claim.first_step).depart_us
        row = claim.later


@rule
def put_in_order(traffic: Traffic) -> None:
    """After `follow_steps`. Few claims have changed places, so this is quicker than `enter`."""
    claims = traffic.claims
    for number in range(len(traffic.stretches)):
        stretch = traffic.stretches[number]
        row = NONE if stretch.first == NONE else claims[stretch.first].next
        while row != NONE:
            claim = claims[row]
            following = claim.next
            if claims[claim.previous].from_us > claim.from_us:
                _unlink(claims, stretch, row)
                _link(claims, stretch, row)
            row = following


@rule
def withdraw(traffic: Traffic, vehicle: int) -> None:
    drop_up_to(traffic, vehicle, FOREVER)


@inlined
def drop_up_to(traffic: Traffic, vehicle: int, step: int) -> None:
    """The claims that end when the vehicle reaches this step."""
    claims, driver, tally = traffic.claims, traffic.drivers[vehicle], traffic.tally[0]
    kept, row = NONE, driver.claims
    while row != NONE and claims[row].first_step <= step:
        claim = claims[row]
        later = claim.later
        if claim.last_step > step:
            kept = row
        else:
            _unlink(claims, traffic.stretches[claim.stretch], row)
            if kept == NONE:
                driver.claims = later
            else:
                claims[kept].later = later
            claim.vehicle, claim.later, tally.spare_claim = NONE, tally.spare_claim, row
            tally.claims_held -= 1
        row = later


@inlined
def make_firm(traffic: Traffic, vehicle: int) -> None:
    """Moves the claims of newly released steps before all others."""
    claims, driver = traffic.claims, traffic.drivers[vehicle]
    while driver.unreleased != NONE and claims[driver.unreleased].first_step <= driver.released:
        claim = claims[driver.unreleased]
        claim.from_us = ALREADY
        if claim.previous != NONE:
            _unlink(claims, traffic.stretches[claim.stretch], driver.unreleased)
            _link(claims, traffic.stretches[claim.stretch], driver.unreleased)
        driver.unreleased = claim.later


@inlined
def first_of_others(traffic: Traffic, vehicle: int, stretch: int) -> int:
    row = traffic.stretches[stretch].first
    while row != NONE and traffic.claims[row].vehicle == vehicle:
        row = traffic.claims[row].next
    return row


@inlined
def free_until(traffic: Traffic, vehicle: int, stretch: int, at_us: int) -> int:
    """When the next claim of another vehicle starts, on a stretch that is free at this time."""
    row = traffic.stretches[stretch].first
    while row != NONE:
        claim = traffic.claims[row]
        if claim.to_us > at_us and claim.vehicle != vehicle:
            return claim.from_us
        row = claim.next
    return FOREVER


@inlined
def first_gap(traffic: Traffic, stretch: int, from_us: int, span_us: int, margin_us: int) -> int:
    """The first time at which the stretch is free for a span, and for a margin on either side."""
    row = traffic.stretches[stretch].first
    while row != NONE and traffic.claims[row].from_us < from_us + span_us + margin_us:
        from_us = max(from_us, min(traffic.claims[row].to_us + margin_us, FOREVER))
        row = traffic.claims[row].next
    return from_us


@inlined
def _new_claim(traffic: Traffic, vehicle: int, stretch: int, from_us: int, step: int) -> int:
    claims, tally = traffic.claims, traffic.tally[0]
    row = tally.spare_claim
    if row == NONE:
        row = tally.claims_used
        tally.claims_used += 1
    else:
        tally.spare_claim = claims[row].later
    tally.claims_held += 1
    claim = claims[row]
    claim.vehicle, claim.stretch, claim.later = vehicle, stretch, NONE
    claim.from_us, claim.first_step = from_us, step
    traffic.stretches[stretch].newest = row
    _link(claims, traffic.stretches[stretch], row)
    return row


@inlined
def _link(claims: Rows[Claim], stretch: Stretch, row: int) -> None:
    claim, previous, following = claims[row], NONE, stretch.first
    while following != NONE and claims[following].from_us < claim.from_us:
        previous, following = following, claims[following].next
    claim.previous, claim.next = previous, following
    if previous == NONE:
        stretch.first = row
    else:
        claims[previous].next = row
    if following != NONE:
        claims[following].previous = row


@inlined
def _unlink(claims: Rows[Claim], stretch: Stretch, row: int) -> None:
    claim = claims[row]
    if claim.previous == NONE:
        stretch.first = claim.next
    else:
        claims[claim.previous].next = claim.next
    if claim.next != NONE:
        claims[claim.next].previous = claim.previous
