"""Says of each pallet that is short whose it is, and why."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.words import counted, some
from palletwise.shuttle.check import Channels, Outcome
from palletwise.shuttle.picking import Cause, unfit
from palletwise.shuttle.units import Unit

MOST_LOOKS = 2_000_000  # at pallets, to find what blocks. Further shortages do without
MOST_NAMED = 50_000  # blockers in one answer
_PASSED = "Its truck counts as gone. If it is still there, plan again with the time now."
_UNKNOWN = "There is no stock of this SKU at all. Check its number."
_BLOCKED = pb.SHORTAGE_CAUSE_BLOCKED
_NEAREST_FIRST = (
    _BLOCKED,
    pb.SHORTAGE_CAUSE_HELD,
    pb.SHORTAGE_CAUSE_SHELF_LIFE,
    pb.SHORTAGE_CAUSE_EXPIRED,
)


class _Blockage(NamedTuple):
    nearest: pb.Pallet
    blockers: list[pb.Pallet]


class Shortages:
    """`allotted` is what each row of demand would get if no pallet were ever blocked."""

    def __init__(self, shift: pb.Shift, allotted: Sequence[int]) -> None:
        self._shift, self._allotted = shift, allotted
        self._looks = self._named = 0
        self._misses: dict[tuple[object, ...], deque[tuple[Cause, list[Unit]]]] = {}  # by terms
        self._closed = {channel.channel for channel in shift.channels if channel.closed}
        kinds = shift.stock, shift.staged, shift.arrivals, shift.made
        self._known = {it.sku for rows in kinds for it in rows}
        self._blockages: dict[int, _Blockage] = {}  # by row

    def watch(self, channels: Channels, short: list[int]) -> None:
        """For the checker: notes the nearest pallet that each short row could have had."""
        rows = defaultdict(list)
        for i in short:
            if self._allotted[i]:
                rows[self._shift.demand[i].sku].append(i)
        if not rows or self._is_spent():
            return
        places = []
        for name, units in channels.items():
            if name not in self._closed:
                places += [(j, name) for j, unit in enumerate(units) if unit.sku in rows]
                self._looks += len(units)
        for j, name in sorted(places, key=lambda place: place[0]):
            unit = channels[name][j]
            self._looks += len(rows[unit.sku])
            served = {i for i in rows[unit.sku] if not self._unfit(unit, i)}
            self._named += len(served) * j
            if self._is_spent():
                return
            if served:
                *blockers, nearest = (_placed(channels[name][k], name, k) for k in range(j + 1))
                self._blockages |= dict.fromkeys(served, _Blockage(nearest, blockers))
                rows[unit.sku] = [i for i in rows[unit.sku] if i not in served]

    def _is_spent(self) -> bool:
        return self._looks > MOST_LOOKS or self._named > MOST_NAMED

    def explain(self, outcome: Outcome) -> list[pb.Shortage]:
        """By period and SKU, and then in the order of the rows."""
        demand, found = self._shift.demand, []
        short = {i: row.pallets - outcome.picked[i] for i, row in enumerate(demand)}
        short = {i: pallets for i, pallets in short.items() if pallets}
        left = self._left({demand[i].sku for i in short}, outcome.unshipped)
        missed = Counter[tuple[object, ...]]()  # of what was allotted
        first_served: dict[str, tuple[int, int, int]] = {}  # by SKU
        for i, row in enumerate(demand if short else ()):
            missed[_whose(row)] += self._allotted[i] - outcome.picked[i]
            if self._allotted[i]:
                first_served[row.sku] = min(_turn(row, i), first_served.get(row.sku, _turn(row, i)))
        for i in sorted(short, key=lambda i: _turn(demand[i], i)):
            row = demand[i]
            blocked = min(short[i], max(0, missed[_whose(row)]))
            missed[_whose(row)] -= blocked
            outbid = first_served.get(row.sku, _turn(row, i)) < _turn(row, i)
            causes = [(_BLOCKED, blocked, self._in_the_way(i))] if blocked else []
            causes += self._lacking(i, short[i] - blocked, left[row.sku], outbid)
            for cause, pallets, reason in causes:
                shortage = pb.Shortage(sku=row.sku, pallets=pallets, cause=cause, reason=reason)
                shortage.period, shortage.date, shortage.time = row.period, row.date, row.time
                shortage.order, shortage.door = row.order, row.door
                found.append((row.period, row.sku, i, shortage))
            if blocked and i in self._blockages:
                first = found[-len(causes)][-1]
                first.nearest.CopyFrom(self._blockages[i].nearest)
                first.blockers.extend(self._blockages[i].blockers)
        return [shortage for *_, shortage in sorted(found, key=lambda it: it[:3])]

    def _unfit(self, unit: Unit, row: int) -> Cause | None:
        return unfit(unit, self._shift.demand[row], self._shift.start_date)

    def _left(self, skus: set[str], unshipped: list[Unit]) -> dict[str, list[list[Unit]]]:
        """By SKU: its pallets that are not shipped, in groups of like ones."""
        groups: dict[tuple[object, ...], list[Unit]] = defaultdict(list)
        named = {(row.sku, row.lot) for row in self._shift.demand if row.sku in skus}
        for it in unshipped:
            if it.sku in skus:
                where = it.period if isinstance(it, pb.Arrival) else self._closed_channel(it)
                groups[
                    it.sku, it.lot * ((it.sku, it.lot) in named), it.expires, it.held, where
                ].append(it)
        left = defaultdict(list)
        for group in groups.values():
            left[group[0].sku].append(group)
        return left

    def _closed_channel(self, unit: Unit) -> str:
        return unit.channel if isinstance(unit, pb.Pallet) and unit.channel in self._closed else ""

    def _in_the_way(self, row: int) -> str:
        if not (blockage := self._blockages.get(row)):
            if self._is_spent():
                return "The suitable pallets are behind others."
            return "The suitable pallets were set aside, or went to other orders."
        where = f"The nearest suitable pallet is in channel {blockage.nearest.channel!r}"
        if not blockage.blockers:
            return f"{where}, but the plan keeps it for a later period."
        held = Counter(f"{'held ' * it.held}{it.sku!r}" for it in blockage.blockers)
        listed = some([f"{count} of {sku}" for sku, count in held.items()], 3, str)
        return f"{where}, behind {counted(len(blockage.blockers), 'pallet')}: {listed}."

    def _lacking(
        self, i: int, pallets: int, left: list[list[Unit]], outbid: bool
    ) -> Iterator[tuple[Cause, int, str]]:
        """Each pallet that is there, and yet will not do, explains one that is short."""
        row = self._shift.demand[i]
        if row.departed:
            reason = _PASSED if self._shift.made else "Its truck has left."
            yield pb.SHORTAGE_CAUSE_DEPARTED, pallets, reason
            return
        claimed: list[tuple[Cause, Unit]] = []
        terms = row.sku, row.period, row.lot, row.min_shelf_life_days
        if pallets and terms not in self._misses:
            self._misses[terms] = deque(self._near_misses(i, left))
        while len(claimed) < pallets and self._misses[terms]:
            cause, group = self._misses[terms][0]
            if group:
                claimed.append((cause, group.pop()))
            else:
                self._misses[terms].popleft()
        for cause, run in groupby(claimed, lambda it: it[0]):
            units = [unit for _, unit in run]
            yield cause, len(units), self._reason(cause, units, row)
        if rest := pallets - len(claimed):
            what = f" of lot {row.lot!r}" if row.lot else ""
            others = " Orders with a higher priority, or earlier ones, are served first." * outbid
            reason = f"There is no more stock{what}.{others}"
            yield (
                pb.SHORTAGE_CAUSE_OUT_OF_STOCK,
                rest,
                reason if row.sku in self._known else _UNKNOWN,
            )

    def _near_misses(self, row: int, left: list[list[Unit]]) -> list[tuple[Cause, list[Unit]]]:
        found = []
        for group in filter(None, left):
            unit = group[0]
            cause = self._unfit(unit, row) or (_BLOCKED if self._closed_channel(unit) else None)
            if cause in _NEAREST_FIRST:
                found.append((cause, group))
        return sorted(found, key=lambda it: _NEAREST_FIRST.index(it[0]))

    def _reason(self, cause: Cause, units: list[Unit], row: pb.Demand) -> str:
        if cause == _BLOCKED:
            channels = dict.fromkeys(map(self._closed_channel, units))
            return f"The stock that is left is in a closed channel: {some(channels, 3)}."
        ids = [unit.pallet for unit in units if unit.pallet]
        which = f"The stock that is left ({some(ids, 3)})" if ids else "The stock that is left"
        if cause == pb.SHORTAGE_CAUSE_HELD:
            return f"{which} is on hold."
        last = max(unit.expires for unit in units)
        if cause == pb.SHORTAGE_CAUSE_EXPIRED:
            return f"{which} has expired. It was good until {last}."
        days = counted(row.min_shelf_life_days, "day")
        return f"{which} is good until {last}, but the order needs {days} of shelf life."


def _turn(row: pb.Demand, index: int) -> tuple[int, int, int]:
    return -row.priority, row.period, index


def _whose(row: pb.Demand) -> tuple[object, ...]:
    """Rows that share this cannot be told apart by their picks."""
    return row.sku, row.period, row.order, row.door, row.priority


def _placed(unit: Unit, channel: str, index: int) -> pb.Pallet:
    return pb.Pallet(
        channel=channel,
        position=index + 1,
        sku=unit.sku,
        pallet=unit.pallet,
        lot=unit.lot,
        expires=unit.expires,
        held=unit.held,
    )
