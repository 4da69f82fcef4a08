"""The simulator without traffic: the nine events of Derhami, Smith and Gue's model.

The rules and the books are those of palletwise.floor. This file keeps the time.
"""

from palletwise.design.block import bookings, mishaps
from palletwise.design.block.agenda import IDLE, schedule
from palletwise.design.block.run import Run
from palletwise.floor.batteries import metered
from palletwise.floor.dispatch import Assignment, next_assignment, note_the_weak
from palletwise.floor.network import distance_mm
from palletwise.floor.resting import nearest_charger, parking_for
from palletwise.floor.trips import drive_us, mm_left, times_of, trip_of, way_mm
from palletwise.floor.world import AWAY, BUSY, FREE, NONE, World, set_state
from palletwise.runtime.compiled import inlined, kernel, rule


@kernel
def run_events(world: World, run: Run) -> int:
    """Returns the time at which it stopped."""
    return _event_loop(world, run)


@rule
def _event_loop(world: World, run: Run) -> int:
    move, now_us, warm = 0, 0, run.warm_up_us <= 0
    while True:
        vehicle = run.agenda[1].vehicle
        request_us = run.moves[move].time_us if move < len(run.moves) else IDLE
        next_us = min(request_us, run.agenda[1].due_us)
        if not warm and next_us >= run.warm_up_us:
            bookings.warm_up(world, run)
            warm = True
        if next_us >= run.end_us:
            break
        now_us = next_us
        if mishaps.charge_at_rest(world, run, now_us):
            _wake(world, run, now_us)
        if request_us == now_us:  # requests of one moment are known together
            while move < len(run.moves) and run.moves[move].time_us == now_us:
                bookings.request(world, run, move)
                move += 1
        else:
            _arrive(world, run, vehicle, now_us)
        _dispatch(world, run, now_us)
        if request_us != now_us:
            _release(world, run, vehicle, now_us)
        if metered(world):
            _send_to_charge(world, run, now_us)
    now_us = now_us if run.end_us == IDLE else run.end_us
    bookings.close_books(world, run, now_us)
    return now_us


@rule
def _wake(world: World, run: Run, now_us: int) -> None:
    """The vehicles that waited for a charger, and have been charged during a rest."""
    for vehicle in range(len(world.vehicles)):
        if world.vehicles[vehicle].state == AWAY:
            run.errands[vehicle].idle_us = now_us
            mishaps.set_idle(world, run, vehicle)


@inlined
def _dispatch(world: World, run: Run, now_us: int) -> None:
    while True:
        assignment = next_assignment(world, now_us)
        if assignment.task == NONE:
            return
        _start(world, run, assignment, now_us)


@inlined
def _start(world: World, run: Run, assignment: Assignment, now_us: int) -> None:
    number, vehicle, lane = assignment
    task, trip = world.tasks[number], trip_of(world, number, vehicle, lane, now_us)
    if world.vehicles[vehicle].bound != NONE:
        _call_off_parking(world, run, vehicle, now_us)
    bookings.assign(world, run, assignment, now_us)
    planned = world.vehicles[vehicle]
    planned.place = lane if task.inbound else task.point
    planned.free_us = now_us + times_of(world.policy, trip, task.inbound).free_us

    times = times_of(world.policy, trip, task.inbound, mishaps.pace(run, number, 0))
    whole_mm = trip.approach_mm + trip.haul_mm + 2 * trip.in_lane_mm
    held_us = mishaps.delay_us(run, number, whole_mm)
    held_us += mishaps.repair_us(run, number, times.free_us - 2 * world.policy.handling_us)
    errand, travel, start_us = run.errands[vehicle], run.travel[0], now_us + held_us
    # Pallet-pick-up changes nothing that a rule looks at, so it needs no event of its own.
    errand.free_us, errand.loaded = start_us + times.free_us, task.inbound
    schedule(run.agenda, vehicle, errand.free_us if task.inbound else start_us + times.picked_up_us)
    run.done[number].dropped_us = start_us + times.dropped_us
    travel.loaded_mm += trip.haul_mm + trip.in_lane_mm
    travel.empty_mm += trip.approach_mm + trip.in_lane_mm
    travel.busy_us += times.free_us + held_us
    if metered(world):
        mishaps.drain(world, run, vehicle, whole_mm, 1)


@rule
def _call_off_parking(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """The rest of the drive was counted, and does not happen."""
    planned, travel = world.vehicles[vehicle], run.travel[0]
    whole_mm = distance_mm(world.network, planned.place, planned.bound)
    left_mm = mm_left(world.policy, whole_mm, planned.free_us, now_us)
    travel.empty_mm -= left_mm
    mishaps.drain(world, run, vehicle, -left_mm, 0)
    travel.busy_us -= run.errands[vehicle].free_us - now_us
    planned.bound = NONE


@inlined
def _arrive(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """Depletion-process, storage-process, truck-loading or park-AGV."""
    errand = run.errands[vehicle]
    if errand.task != NONE and (run.moves[errand.task].inbound or not errand.loaded):
        bookings.visit_lane(world, run, vehicle, now_us)
        if not errand.loaded:
            errand.loaded = True
            schedule(run.agenda, vehicle, errand.free_us)
            return
    planned = world.vehicles[vehicle]
    if planned.state != FREE:
        errand.idle_us = now_us
    mishaps.set_idle(world, run, vehicle)
    if planned.bound != NONE:
        planned.place, planned.bound = planned.bound, NONE


@inlined
def _release(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """Release-AGV."""
    parking, planned = parking_for(world, vehicle, now_us), world.vehicles[vehicle]
    if parking != NONE:
        away_mm = distance_mm(world.network, planned.place, parking)
        takes_us = drive_us(world.policy, away_mm, mishaps.pace(run, run.errands[vehicle].task, 1))
        if world.policy.paper_parking:
            set_state(world, vehicle, BUSY)
            planned.place = parking
        else:
            planned.bound = parking
        planned.free_us = now_us + drive_us(world.policy, away_mm)
        _drive_empty(world, run, vehicle, away_mm, takes_us, now_us)
    elif planned.state != BUSY:
        schedule(run.agenda, vehicle, IDLE)


@rule
def _send_to_charge(world: World, run: Run, now_us: int) -> None:
    note_the_weak(world, now_us)
    while True:
        vehicle = mishaps.next_to_charge(world, run, NONE)
        charger = NONE if vehicle == NONE else nearest_charger(world, vehicle, now_us)
        if charger == NONE:
            return
        planned, away_mm = world.vehicles[vehicle], way_mm(world, vehicle, charger, now_us)
        if planned.bound != NONE:
            _call_off_parking(world, run, vehicle, now_us)
        _drive_empty(world, run, vehicle, away_mm, drive_us(world.policy, away_mm), now_us)
        run.errands[vehicle].free_us += mishaps.charge(
            world, run, vehicle, run.errands[vehicle].free_us
        )
        set_state(world, vehicle, BUSY)
        planned.place = planned.bound = charger
        planned.free_us = run.errands[vehicle].free_us
        schedule(run.agenda, vehicle, planned.free_us)


@inlined
def _drive_empty(
    world: World, run: Run, vehicle: int, away_mm: int, takes_us: int, now_us: int
) -> None:
    run.errands[vehicle].task, run.errands[vehicle].free_us = NONE, now_us + takes_us
    schedule(run.agenda, vehicle, now_us + takes_us)
    run.travel[0].empty_mm += away_mm
    run.travel[0].busy_us += takes_us
    mishaps.drain(world, run, vehicle, away_mm, 0)
