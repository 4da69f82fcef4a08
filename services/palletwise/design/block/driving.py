"""The simulator with traffic. Vehicles drive step by step, as far as traffic control releases.

Events of one moment come in this order: arrivals, closed paths, requests, the ends of picks, drops
and other stays, and last the timer. A live replay keeps to the same order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.design.block import bookings, mishaps
from palletwise.design.block.agenda import IDLE, schedule
from palletwise.design.block.run import Run
from palletwise.floor.abilities import is_able
from palletwise.floor.batteries import metered
from palletwise.floor.dispatch import note_the_weak
from palletwise.floor.lane_choice import lane_to_store
from palletwise.floor.rows import Row, Rows
from palletwise.floor.traffic import control, passing
from palletwise.floor.traffic.roads import way_us
from palletwise.floor.traffic.starts import next_start, routed_trip, stack_at
from palletwise.floor.traffic.state import (
    DROP,
    FOREVER,
    PICK,
    Traffic,
    next_news,
    next_stop,
    note,
    step_of,
    stop_of,
    stops_at,
)
from palletwise.floor.traffic.tracks import Mark, Pen, bends
from palletwise.floor.world import AWAY, BUSY, FREE, NONE, World, set_state
from palletwise.runtime.compiled import inlined, kernel, rule

STANDS, DRIVES, HANDLES, DELAYED, BROKEN, CHARGES = range(6)


class Motion(Row):
    doing: int
    since_us: int
    arrived_us: int
    drawn_for: int = NONE  # the step for which a delay or breakdown was last drawn
    pace: float = 1.0


class Closing(Row):
    time_us: int
    stretch: int
    closed: bool


class Clock(Row):
    now_us: int
    timer_us: int = FOREVER
    move: int  # the next one, as with closings
    closing: int
    warm: bool
    marks: int
    drawing: bool  # tracks
    starved_us: int  # all the time so far in which no vehicle was free
    starved: bool


class Drive(NamedTuple):
    """A run's agenda has two rows for each vehicle: first all arrivals, then all ends of stays."""

    clock: Rows[Clock]  # one row
    motions: Rows[Motion]
    closings: Rows[Closing]  # in order of time
    pens: Rows[Pen]
    marks: Rows[Mark]
    waited_us: NDArray[np.int64]  # by node, since the warm-up
    starved_us: NDArray[np.int64]  # by move: how long it waited while no vehicle was free


@kernel
def place_fleet(traffic: Traffic, now_us: int) -> None:
    for vehicle in range(len(traffic.drivers)):
        node = traffic.roads.places[traffic.parking[vehicle]].node
        control.put_down(traffic, vehicle, node, NONE, now_us)


@kernel
def drive_on(
    world: World, run: Run, traffic: Traffic, drive: Drive, until_us: int, events: int
) -> int:
    """Stops sooner after so many events, or if the marks fill up. Returns the next event's time."""
    return _event_loop(world, run, traffic, drive, until_us, events)


@kernel
def close_books(world: World, run: Run, now_us: int) -> None:
    bookings.close_books(world, run, now_us)


@rule
def _event_loop(
    world: World, run: Run, traffic: Traffic, drive: Drive, until_us: int, events: int
) -> int:
    clock, fleet = drive.clock[0], len(world.vehicles)
    while True:
        row, due_us = run.agenda[1].vehicle, run.agenda[1].due_us
        request_us = run.moves[clock.move].time_us if clock.move < len(run.moves) else IDLE
        more_closings = clock.closing < len(drive.closings)
        closing_us = drive.closings[clock.closing].time_us if more_closings else IDLE
        now_us = min(due_us, request_us, closing_us, clock.timer_us)
        if not clock.warm and now_us >= run.warm_up_us:
            bookings.warm_up(world, run)
            clock.warm = True
            for node in range(len(drive.waited_us)):
                drive.waited_us[node] = 0
        full = clock.marks + 2 * fleet > len(drive.marks)
        if now_us >= min(until_us, FOREVER) or events == 0 or full:
            return now_us
        clock.starved_us += (now_us - clock.now_us) * clock.starved
        clock.now_us, events = now_us, events - 1
        if mishaps.charge_at_rest(world, run, now_us):
            _wake(world, run, traffic)
        if due_us == now_us and row < fleet:
            _arrive(world, run, traffic, drive, row)
        else:
            heard = True
            if closing_us == now_us:
                _close_paths(traffic, drive)
            elif request_us == now_us:
                _request(world, run, drive)
            elif due_us == now_us:
                heard = _end_stay(world, run, traffic, drive, row - fleet)
            if heard:
                _dispatch(world, run, traffic, drive)
        _go_on_all(world, run, traffic, drive)
        clock.timer_us = control.next_call(traffic, now_us)


@rule
def _wake(world: World, run: Run, traffic: Traffic) -> None:
    """The vehicles that waited for a charger, and have been charged during a rest."""
    for vehicle in range(len(world.vehicles)):
        if world.vehicles[vehicle].state == AWAY and not traffic.drivers[vehicle].halted:
            mishaps.set_idle(world, run, vehicle)


@inlined
def _close_paths(traffic: Traffic, drive: Drive) -> None:
    clock, closings = drive.clock[0], drive.closings
    while clock.closing < len(closings) and closings[clock.closing].time_us == clock.now_us:
        control.close(traffic, closings[clock.closing].stretch, closings[clock.closing].closed)
        clock.closing += 1


@inlined
def _request(world: World, run: Run, drive: Drive) -> None:
    clock = drive.clock[0]
    while clock.move < len(run.moves) and run.moves[clock.move].time_us == clock.now_us:
        bookings.request(world, run, clock.move)
        drive.starved_us[clock.move] = -clock.starved_us
        clock.move += 1


@inlined
def _arrive(world: World, run: Run, traffic: Traffic, drive: Drive, vehicle: int) -> None:
    motion, travel, now_us = drive.motions[vehicle], run.travel[0], drive.clock[0].now_us
    number = traffic.drivers[vehicle].passed + 1
    way_mm = traffic.roads.ways[step_of(traffic, vehicle, number).way].length_mm
    if run.errands[vehicle].loaded:
        travel.loaded_mm += way_mm
    else:
        travel.empty_mm += way_mm
    mishaps.drain(world, run, vehicle, way_mm, 0)
    travel.busy_us += now_us - motion.since_us
    motion.doing, motion.since_us, motion.arrived_us = STANDS, now_us, now_us
    schedule(run.agenda, vehicle, IDLE)
    passing.reach(world, traffic, vehicle, number)
    note(traffic, vehicle)


@rule
def _end_stay(world: World, run: Run, traffic: Traffic, drive: Drive, vehicle: int) -> bool:
    """Returns whether it is one that the control hears of."""
    motion, errand, now_us = drive.motions[vehicle], run.errands[vehicle], drive.clock[0].now_us
    did = motion.doing
    run.travel[0].busy_us += (now_us - motion.since_us) * (did != CHARGES)
    motion.doing, motion.since_us = STANDS, now_us
    schedule(run.agenda, len(world.vehicles) + vehicle, IDLE)
    note(traffic, vehicle)
    if did == HANDLES:
        which = next_stop(traffic, vehicle)
        if (which == DROP) == run.moves[errand.task].inbound:
            bookings.visit_lane(world, run, vehicle, now_us)
        control.finish_stop(traffic, vehicle, which)
        errand.loaded = which == PICK
        if which == DROP:
            run.done[errand.task].dropped_us, errand.task = now_us, NONE
            mishaps.drain(world, run, vehicle, 0, 1)
    elif did == BROKEN:
        control.set_halted(traffic, vehicle, False)
    elif did == CHARGES:
        control.end_charging(traffic, vehicle)
    if errand.task == NONE and traffic.drivers[vehicle].charger == NONE:
        mishaps.set_idle(world, run, vehicle)
    return did != DELAYED


@rule
def _dispatch(world: World, run: Run, traffic: Traffic, drive: Drive) -> None:
    clock = drive.clock[0]
    control.mend(world, traffic, clock.now_us)
    if _reconsider(world, run, traffic, drive):
        control.mend(world, traffic, clock.now_us)
    while True:
        start = next_start(world, traffic, clock.now_us)
        if start.task == NONE:
            break
        bookings.assign(world, run, start, clock.now_us)
        run.done[start.task].dropped_us = routed_trip(traffic, world.policy, start.vehicle)[1]
        drive.motions[start.vehicle].pace = mishaps.pace(run, start.task, 0)
        drive.starved_us[start.task] += clock.starved_us
    if metered(world):
        note_the_weak(world, clock.now_us)
        vehicle = mishaps.next_to_charge(world, run, NONE)
        while vehicle != NONE:
            if control.send_to_charge(world, traffic, vehicle, clock.now_us) != NONE:
                set_state(world, vehicle, BUSY)
            vehicle = mishaps.next_to_charge(world, run, vehicle)
    control.conclude(world, traffic, clock.now_us)
    clock.starved = True
    for vehicle in range(len(world.vehicles)):
        clock.starved &= world.vehicles[vehicle].state != FREE


@inlined
def _reconsider(world: World, run: Run, traffic: Traffic, drive: Drive) -> bool:
    """Changes the tasks that cannot go on as they are. Returns whether there were any."""
    changed, now_us = False, drive.clock[0].now_us
    for vehicle in range(len(world.vehicles)):
        errand = run.errands[vehicle]
        if errand.task == NONE:
            continue
        if control.should_give_up(traffic, vehicle):
            drive.starved_us[errand.task] -= drive.clock[0].starved_us
            bookings.queue_again(world, run, vehicle)
            control.change_stop(traffic, vehicle, PICK, NONE, 0)
            control.change_stop(traffic, vehicle, DROP, NONE, 0)
            mishaps.set_idle(world, run, vehicle)
            if traffic.drivers[vehicle].halted:
                set_state(world, vehicle, AWAY)
            changed = True
        elif stop_of(traffic, vehicle, DROP).step == NONE and world.tasks[errand.task].inbound:
            task = world.tasks[errand.task]
            cut_off = control.needs_other_lane(world, traffic, vehicle, task.point)
            lane = lane_to_store(world, task.goods, task.point, now_us) if cut_off else NONE
            if lane != NONE and lane != errand.lane and is_able(world, errand.task, lane, vehicle):
                stack = stack_at(world, lane, task.goods)
                bookings.redirect(world, run, vehicle, lane, now_us)
                control.change_stop(traffic, vehicle, DROP, lane, stack)
                changed = True
    return changed


@inlined
def _go_on_all(world: World, run: Run, traffic: Traffic, drive: Drive) -> None:
    while traffic.tally[0].news:
        vehicle = next_news(traffic)
        if drive.motions[vehicle].doing == STANDS:
            _go_on(world, run, traffic, drive, vehicle)


@inlined
def _go_on(world: World, run: Run, traffic: Traffic, drive: Drive, vehicle: int) -> None:
    driver, motion, now_us = traffic.drivers[vehicle], drive.motions[vehicle], drive.clock[0].now_us
    here = step_of(traffic, vehicle, driver.passed)
    if now_us > motion.since_us and traffic.roads.nodes[here.node].parking == NONE:
        drive.waited_us[here.node] += now_us - motion.since_us
        run.travel[0].blocked_us += now_us - motion.since_us
        run.travel[0].busy_us += now_us - motion.since_us
    motion.since_us = now_us
    if stops_at(traffic, vehicle, driver.passed):
        _stay(run, drive, vehicle, HANDLES, world.policy.handling_us)
    elif driver.passed == driver.last and driver.charger == driver.home != NONE:
        _stay(run, drive, vehicle, CHARGES, mishaps.charge(world, run, vehicle, now_us))
    elif driver.passed < driver.released:
        step = step_of(traffic, vehicle, driver.passed + 1)
        way = traffic.roads.ways[step.way]
        takes_us = way_us(way, driver.us_per_mm * motion.pace)
        if motion.drawn_for != driver.passed:
            motion.drawn_for = driver.passed
            _try_its_luck(world, run, traffic, drive, vehicle, way.length_mm, takes_us)
        if motion.doing == STANDS:
            motion.doing = DRIVES
            schedule(run.agenda, vehicle, now_us + takes_us)
            if drive.clock[0].drawing:
                _draw(traffic, drive, vehicle, here.node, here.node, motion.arrived_us, now_us)
                _draw(traffic, drive, vehicle, here.node, step.node, now_us, now_us + takes_us)


@inlined
def _try_its_luck(
    world: World, run: Run, traffic: Traffic, drive: Drive, vehicle: int, way_mm: int, takes_us: int
) -> None:
    draw = traffic.drivers[vehicle].passed * len(world.vehicles) + vehicle
    repair_us, delay_us = (
        mishaps.repair_us(run, draw, takes_us),
        mishaps.delay_us(run, draw, way_mm),
    )
    if repair_us:
        _stay(run, drive, vehicle, BROKEN, repair_us)
        control.set_halted(traffic, vehicle, True)
        if world.vehicles[vehicle].state == FREE:
            set_state(world, vehicle, AWAY)
    elif delay_us:
        _stay(run, drive, vehicle, DELAYED, delay_us)


@inlined
def _stay(run: Run, drive: Drive, vehicle: int, doing: int, takes_us: int) -> None:
    drive.motions[vehicle].doing = doing
    schedule(run.agenda, len(drive.motions) + vehicle, drive.clock[0].now_us + takes_us)


@inlined
def _draw(
    traffic: Traffic, drive: Drive, vehicle: int, node: int, to: int, from_us: int, to_us: int
) -> None:
    a, b, clock = traffic.roads.nodes[node], traffic.roads.nodes[to], drive.clock[0]
    if bends(drive.pens[vehicle], from_us, to_us, (a.x_mm, a.y_mm), (b.x_mm, b.y_mm)):
        mark = drive.marks[clock.marks]
        mark.vehicle, mark.time_us, mark.x_mm, mark.y_mm = vehicle, from_us, a.x_mm, a.y_mm
        clock.marks += 1
