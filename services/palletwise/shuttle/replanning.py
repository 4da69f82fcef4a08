"""A shift that is under way: what its made and kept moves leave to be planned."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.words import at_most_some, counted, some
from palletwise.shuttle import periods
from palletwise.shuttle.check import check
from palletwise.shuttle.moving import Place, move_pallets
from palletwise.shuttle.picking import Illegal, Picking

Picks = list[tuple[pb.Move, pb.Pallet]]


class Rest(NamedTuple):
    shift: pb.Shift
    picked: list[int]  # by the kept moves, for each row of demand
    not_before: dict[Place, int]  # the periods of the arrivals that they store


def resume(shift: pb.Shift, has_start_date: bool) -> list[str]:
    """Brings the shift to where its `made` moves have left it, and returns warnings.

    They are facts: an order that is gone, or a hold that came later, does not undo a pick.
    """
    if not shift.made:
        return []
    calendar = periods.Calendar(shift)
    picks = move_pallets(shift, shift.made, "shift.made").picks
    held = [(move, pallet) for move, pallet in picks if pallet.held]
    picking, begun = _picking(shift), set[int]()
    moved, unwanted, waiting = [], [], []
    for index, (move, pallet) in enumerate(picks):
        pallet.held = False
        period = calendar.period_of(move)
        if period is not None and _credit(picking, index, move, period, pallet):
            begun.add(period)
        else:
            moved.append(index)
    homes = _periods_by_truck(shift)
    for index in moved:
        move, pallet = picks[index]
        if not any(
            _credit(picking, index, move, it, pallet) for it in _homes(move, homes, calendar)
        ):
            unwanted.append(picks[index])
        elif move.door and calendar.period_of(move) not in homes[_truck(move)]:
            waiting.append(move)
    for row, pallets in zip(shift.demand, picking.picked, strict=True):
        row.pallets -= pallets
    if not has_start_date:
        periods.settle_start(shift, max(begun, default=0))
    _close_periods(shift, begun)
    return [*_remarks(shift, unwanted, held), *at_most_some(_left_at_doors(waiting), 5)]


def keep(shift: pb.Shift) -> list[str]:
    """Cuts the `kept` moves short at the first that cannot be made, and returns warnings."""
    calendar, count = periods.Calendar(shift), len(shift.kept)
    for move in shift.kept:
        move.kept = True
    outcome = check(shift, shift.kept, whole=False)
    warnings = []
    if outcome.fault:
        del shift.kept[outcome.fault_index :]
        warnings.append(
            f"Of the {counted(count, 'move')} to keep, number {outcome.fault_index + 1:,} no "
            f"longer fits the orders or the rack: {outcome.fault}. It is dropped, with all after "
            "it. Stop the driver there."
        )
    for move in shift.kept:
        move.period = calendar.period_of(move) or 0
        move.date, move.time = calendar.moments.get(move.period, ("", ""))
    return warnings


def after_kept(shift: pb.Shift) -> Rest:
    if not shift.kept:
        return Rest(shift, [0] * len(shift.demand), {})
    rest, picked = pb.Shift(), check(shift, shift.kept, whole=False).picked
    rest.CopyFrom(shift)
    arrived = move_pallets(rest, shift.kept, "shift.kept").arrived
    for row, pallets in zip(rest.demand, picked, strict=True):
        row.pallets -= pallets
    return Rest(rest, picked, arrived)


def _picking(shift: pb.Shift) -> Picking:
    """Trucks that have left had their picks too."""
    everyone = pb.Shift(demand=shift.demand, start_date=shift.start_date)
    for row in everyone.demand:
        row.departed = False
    return Picking(everyone)


def _credit(picking: Picking, index: int, move: pb.Move, period: int, pallet: pb.Pallet) -> bool:
    """An order keeps its picks if it gets another door."""
    said = pb.Move(sku=move.sku, order=move.order, door="" if move.order else move.door)
    with suppress(Illegal):
        picking.add(index, said, period, pallet)
        return True
    return False


Truck = tuple[str, str]  # an order and "", or else "" and a door


def _truck(it: pb.Demand | pb.Move) -> Truck:
    return it.order, "" if it.order else it.door


def _periods_by_truck(shift: pb.Shift) -> dict[Truck, list[int]]:
    found = defaultdict(set)
    for row in shift.demand:
        found[_truck(row)].add(row.period)
    return {truck: sorted(it) for truck, it in found.items() if any(truck)}


def _homes(move: pb.Move, homes: dict[Truck, list[int]], calendar: periods.Calendar) -> list[int]:
    """The periods to which a pick's truck may have moved."""
    found = homes.get(_truck(move), [])
    return found if move.order or calendar.period_of(move) not in found else []


def _close_periods(shift: pb.Shift, begun: set[int]) -> None:
    """The crew has left a period behind if it has picked for a later one. But it works ahead of the
    clock, so a new order may leave sooner, and still be in time."""
    current = max(begun, default=0)
    for row in shift.demand:
        if row.period < current and row.pallets:
            if row.time and shift.start_time:
                row.departed |= periods.is_before_the_start(row, shift)
            else:
                row.departed |= not row.time or row.period in begun


def _remarks(shift: pb.Shift, unwanted: Picks, held: Picks) -> Iterator[str]:
    if unwanted:
        yield (
            f"No order can use {counted(len(unwanted), 'pallet')} that the crew has already "
            f"picked: {_named(unwanted)}. The plan does not bring any back."
        )
    if held:
        yield (
            f"The crew has already picked {counted(len(held), 'held pallet')}: {_named(held)}. "
            "The plan counts them as shipped, so take them off the truck if they must not go."
        )
    left = (periods.name(row) for row in shift.demand if row.departed and row.pallets)
    if gone := dict.fromkeys(left):
        yield (
            f"The work has gone past {some(gone, 3, str)}, so what was not picked there stays "
            "short. If a truck is still there, give the time now as the start, "
            "or a later departure."
        )


def _left_at_doors(picks: list[pb.Move]) -> Iterator[str]:
    """Of trucks whose departure has changed. Another may load at their door in between."""
    for (order, door), pallets in Counter((it.order, it.door) for it in picks).items():
        whose = f"Order {order!r}" if order else "A truck"
        yield (
            f"{whose} has a new departure, and the crew has already taken "
            f"{counted(pallets, 'pallet')} for it to door {door!r}. Keep that load apart from "
            "other trucks."
        )


def _named(picks: Picks) -> str:
    names = (
        f"{pallet.pallet or pallet.sku!r}" + f" of order {move.order!r}" * bool(move.order)
        for move, pallet in picks
    )
    return some(dict.fromkeys(names), 5, str)
