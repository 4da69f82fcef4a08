"""What chance does to a drive, and what work does to a battery."""

from math import log, sqrt

from palletwise.design.block.run import Run
from palletwise.floor.lane_choice import chance
from palletwise.floor.world import AWAY, FREE, NONE, World, set_state
from palletwise.runtime.compiled import inlined, rule

_DELAY, _BREAKDOWN = 1, 2  # added to the seed


@inlined
def pace(run: Run, move: int, leg: int) -> float:
    """Symmetric triangular around 1, and the same for a move on every layout."""
    if run.spread == 0:
        return 1.0
    draw = chance(run.seed, move, leg)
    offset = sqrt(2 * draw) - 1 if draw < 0.5 else 1 - sqrt(2 - 2 * draw)
    return 1 + run.spread * offset


@inlined
def delay_us(run: Run, drive: int, way_mm: int) -> int:
    """How long a drive is held up. `drive` is any number that is this drive's alone."""
    wear = run.wear
    if wear.delays_per_mm == 0:
        return 0
    return _stoppages(
        run.seed + _DELAY, drive, way_mm * wear.delays_per_mm, wear.delay_us, False, run
    )


@inlined
def repair_us(run: Run, drive: int, driving_us: int) -> int:
    wear = run.wear
    if wear.breakdowns_per_us == 0:
        return 0
    expected = driving_us * wear.breakdowns_per_us
    return _stoppages(run.seed + _BREAKDOWN, drive, expected, wear.repair_us, True, run)


@rule
def _stoppages(
    seed: int, drive: int, expected: float, mean_us: int, counted: bool, run: Run
) -> int:
    """Their sum. They come as a Poisson process, and each lasts an exponential time."""
    total_us, draw = 0, 0
    expected += log(1 - chance(seed, drive, 0))
    while expected > 0:
        total_us += 1 + int(-mean_us * log(1 - chance(seed, drive, draw + 1)))
        run.travel[0].breakdowns += counted
        draw += 2
        expected += log(1 - chance(seed, drive, draw))
    return total_us


@inlined
def drain(world: World, run: Run, vehicle: int, way_mm: int, moves: int) -> None:
    row, policy = world.vehicles[vehicle], world.policy
    row.battery_percent -= way_mm * policy.percent_per_mm + moves * policy.percent_per_move
    if row.battery_percent < 0:
        row.battery_percent, run.travel[0].ran_flat = 0.0, True


@inlined
def charge_at_rest(world: World, run: Run, now_us: int) -> bool:
    """For the rests up to now. Returns whether there were any."""
    travel, passed = run.travel[0], run.travel[0].rests
    while travel.rests < len(run.rests) and run.rests[travel.rests].time_us <= now_us:
        for vehicle in range(len(world.vehicles)):
            row = world.vehicles[vehicle]
            row.battery_percent = min(row.battery_percent + run.rests[travel.rests].percent, 100)
        travel.rests += 1
    return bool(travel.rests > passed)


@inlined
def set_idle(world: World, run: Run, vehicle: int) -> None:
    """One that is low takes no task until it is charged."""
    is_low = world.vehicles[vehicle].battery_percent < run.wear.low_percent
    set_state(world, vehicle, AWAY if is_low else FREE)


@rule
def next_to_charge(world: World, run: Run, after: int) -> int:
    """The idle vehicles that need a charger, the emptiest first. NONE starts and ends the row."""
    vehicles, best = world.vehicles, NONE
    floor = (-1.0, 0) if after == NONE else (vehicles[after].battery_percent, after)
    for vehicle in range(len(vehicles)):
        row = vehicles[vehicle]
        low = row.state == AWAY and row.battery_percent < run.wear.low_percent
        needy = (low or (row.state == FREE and row.too_weak)) and (
            row.battery_percent,
            vehicle,
        ) > floor
        if needy and (best == NONE or row.battery_percent < vehicles[best].battery_percent):
            best = vehicle
    return best


@inlined
def charge(world: World, run: Run, vehicle: int, start_us: int) -> int:
    """Returns how much working time it takes. It goes on through the rests."""
    takes_us = int((100 - world.vehicles[vehicle].battery_percent) * run.wear.us_per_percent)
    for number in range(run.travel[0].rests, len(run.rests)):
        before_us = max(run.rests[number].time_us - start_us, 0)
        if before_us >= takes_us:
            break
        takes_us = max(takes_us - run.rests[number].lasts_us, before_us)
    world.vehicles[vehicle].battery_percent = 100.0
    run.travel[0].charging_us += takes_us
    return takes_us
