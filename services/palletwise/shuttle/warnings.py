"""What was assumed about a shift, and where its plan is doubtful."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from math import ceil

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.twins import sku_warnings
from palletwise.runtime.words import counted, some
from palletwise.shuttle import periods, timing
from palletwise.shuttle.picking import unfit

_NAMED = 5
TRUCK_PALLETS = 33  # Euro pallets on the floor of a trailer


def assumed(given: pb.Shift, completed: pb.Shift) -> list[str]:
    of_orders = _near_misses(given) + _empty_orders(given)
    return of_orders + _of_the_rack(given, completed) + list(_of_time(given, completed))


def _empty_orders(given: pb.Shift) -> list[str]:
    """A quantity that was forgotten looks the same as 0."""
    if not (empty := [it.sku for it in given.demand if not it.pallets]):
        return []
    lines = counted(len(empty), "order line")
    return [f"Nothing is picked for {lines} with 0 pallets, such as one of SKU {empty[0]!r}."]


def _of_the_rack(given: pb.Shift, completed: pb.Shift) -> list[str]:
    """Both guesses can only leave room out."""
    found = []
    if not (given.channels or given.channel_count):
        found.append(
            f"The rack is assumed to have {counted(len(completed.channels), 'channel')}: those "
            "that hold stock. If it also has empty ones, give all channels, by number or as a list."
        )
    without_depth = [i for i, channel in enumerate(given.channels) if not channel.depth]
    if not given.depth and (without_depth or not given.channels):
        depth = completed.channels[without_depth[0] if without_depth else 0].depth
        found.append(
            f"The channels' depth is assumed to be {depth}, the deepest position in stock. "
            "If they are deeper, give their depth."
        )
    return found


def _of_time(given: pb.Shift, shift: pb.Shift) -> Iterator[str]:
    pallets: list[pb.Pallet | pb.Arrival] = [*shift.stock, *shift.staged, *shift.arrivals]
    times, dated = {row.time for row in shift.demand}, any(row.date for row in shift.demand)
    if shift.demand and not (dated or given.start_date) and any(it.expires for it in pallets):
        yield (
            f"The orders have no dates, so expiry is judged by today, {shift.start_date}. "
            "If they leave later, give their dates, or the day of the start."
        )
    if len(times) > 1 and "" in times:
        yield (
            "Some orders have a date and no time. "
            "The plan assumes that they leave at 00:00 on that day."
        )
    if not dated and any(times) and min(times) < "06" and max(times) >= "20":
        yield (
            f"The times have no dates, so {min(times)} is served before {max(times)}. "
            "If the shift runs past midnight, give dates."
        )
    if (
        given.start_time
        and not given.start_date
        and len({it.date for it in shift.demand} | {shift.start_date}) > 1 + (not dated)
    ):
        yield f"The start is taken to be on {shift.start_date}. If it is not, give its date too."
    waiting = (it for it in shift.demand if it.pallets and not it.departed and shift.start_time)
    if overdue := sorted(
        {periods.moment(it) for it in waiting if periods.is_before_the_start(it, shift)}
    ):
        yield (
            f"The work starts after {counted(len(overdue), 'departure')}: {some(overdue, 3, str)}. "
            "The plan assumes that those trucks still wait. "
            "If one has left, remove its open orders."
        )
    strict = {row.sku for row in shift.demand if row.min_shelf_life_days}
    if undated := sorted({it.sku for it in pallets if it.sku in strict and not it.expires}):
        yield (
            f"Orders ask for a shelf life, but some pallets of {some(undated)} have no expiry "
            "date. Those count as good."
        )
    if shift.HasField("rotation_days"):
        yield from _of_rotation(shift)


def _of_rotation(shift: pb.Shift) -> Iterator[str]:
    ordered, by_expiry = (
        {it.sku for it in shift.demand},
        {it.sku for it in shift.stock if it.expires},
    )
    ages = ((it.sku, it.expires if it.sku in by_expiry else it.received) for it in shift.stock)
    if ageless := sorted({sku for sku, day in ages if sku in ordered and not day}):
        yield (
            f"Rotation needs a date of expiry or receipt, and some pallets of {some(ageless)} "
            "have none. Those may be left behind."
        )


def of_the_plan(
    shift: pb.Shift, moves: Sequence[pb.Move], plan: pb.CheckPlanResponse
) -> Iterator[str]:
    if late := [load for load in plan.loads if load.late_s]:
        worst = sorted(late, key=lambda load: -load.late_s)
        yield f"{counted(len(late), 'load')} will be late: {some(worst, 3, _lateness)}."
    if plan.rotation_faults:
        yield (
            f"In spite of the rotation window, {counted(plan.rotation_faults, 'old pallet')} will "
            "stay while younger ones leave."
        )
    yield from _overfull(plan)
    if not shift.HasField("rotation_days"):
        yield from _older_stock_stays(shift, moves)
    if shift.HasField("crew"):
        yield _basis_of_times(shift)
    elif any(load.time for load in plan.loads):
        yield (
            "It is not checked whether the loads can be ready in time. "
            "For that, give the number of forklifts, and the times of their moves."
        )


def _overfull(plan: pb.CheckPlanResponse) -> Iterator[str]:
    shared = (it for it in plan.loads if it.door and it.time and len(it.orders) > 1)
    if load := next((it for it in shared if it.picks + it.shortage_pallets > TRUCK_PALLETS), None):
        yield (
            f"Load {load.load} has {load.picks + load.shortage_pallets:,} pallets, and a usual "
            f"truck takes {TRUCK_PALLETS}. Its orders {some(load.orders, 3)} count as one load, "
            "as they have the same door and departure. If they are several trucks, give each its "
            "own time."
        )


def _older_stock_stays(shift: pb.Shift, moves: Sequence[pb.Move]) -> Iterator[str]:
    """A planner who reads FIFO may believe that the oldest pallet leaves first."""
    if not (picks := [it for it in moves if it.expires and it.kind == pb.MOVE_KIND_PICK]):
        return
    closed = {it.channel for it in shift.channels if it.closed}
    usable = (it for it in shift.stock if it.expires and not it.held and it.channel not in closed)
    stock, picked = (Counter((it.sku, it.expires, it.lot) for it in of) for of in (usable, picks))
    left, rows = defaultdict(list), defaultdict(list)
    for sku, expires, lot in sorted(stock - picked):
        left[sku].append(pb.Pallet(expires=expires, lot=lot))
    for row in (it for it in shift.demand if it.pallets):
        rows[row.sku, row.period].append(row)

    @cache
    def oldest(sku: str, period: int) -> str:
        """Of the pallets that stay, and would suit every order of the period."""
        orders, start = rows[sku, period], shift.start_date
        fit = (it for it in left[sku] if not any(unfit(it, row, start) for row in orders))
        return next((it.expires for it in fit), "")

    if count := sum("" < oldest(it.sku, it.period) < it.expires for it in picks):
        yield (
            f"The plan does not ship the oldest stock first. For {counted(count, 'pick')}, a "
            "pallet of the same SKU that expires sooner stays in the rack. To change that, give a "
            "rotation window."
        )


def _lateness(load: pb.Load) -> str:
    who = f" at door {load.door!r}" if load.door else "".join(f" of {it!r}" for it in load.orders)
    return f"the {periods.moment(load)}{who} by {ceil(load.late_s / 60):,} min"


def _basis_of_times(shift: pb.Shift) -> str:
    crew = timing.whole_crew(shift.crew)
    parts = {
        "forklifts": counted(crew.forklifts, "forklift"),
        "shuttles": counted(crew.shuttles, "shuttle"),
        "visit_s": f"{crew.visit_s:g} s to carry a shuttle",
        "pick_s": f"{crew.pick_s:g} s for a pick",
        "relocation_s": f"{crew.relocation_s:g} s for a blocker",
    }
    if any(row.time for row in shift.demand):
        parts["lead_minutes"] = f"a lead time of {crew.lead_minutes:g} min"
    given = {field.name for field, _ in shift.crew.ListFields()}
    guesses = ", ".join(words for name, words in parts.items() if name not in given)
    return (
        "The ready times do not count breaks, delays, putaways, or the relocations that can be "
        "done before the shift." + f" They assume {guesses}." * bool(guesses)
    )


def _near_misses(shift: pb.Shift) -> list[str]:
    there = {it.sku for pallets in (shift.stock, shift.staged, shift.arrivals) for it in pallets}
    every = sku_warnings({order.sku for order in shift.demand}, there)
    found = every[:_NAMED]
    if more := len(every) - len(found):
        found.append(f"The same is true of {counted(more, 'more SKU')}.")
    return found
