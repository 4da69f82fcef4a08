"""Plays a site's history on plain lists of what stands where, and tells what could not have been.

It shares no code with the services.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from palletwise.api.lanes.v1 import resources_pb2 as lanes
from palletwise.api.racks.v1 import resources_pb2 as racks

UNHEARD = "while it was silent"  # in the reason of a pick-up that was believed later


class _Lasting(dict):
    """The lasting holds, by id."""

    def follow(self, change: racks.Change | lanes.Change, pb: object) -> None:
        if change.kind == pb.CHANGE_KIND_HOLD_PLACED:
            self[change.hold.hold_id] = change.hold.sku, change.hold.lot
        elif change.kind == pb.CHANGE_KIND_HOLD_LIFTED:
            del self[change.hold.hold_id]

    def cover(self, pallet: racks.Pallet | lanes.Pallet) -> bool:
        return bool({(pallet.sku, ""), (pallet.sku, pallet.lot)} & set(self.values()))


def in_racks(slots: Iterable[racks.Slot], changes: Iterable[racks.Change]) -> Iterator[str]:
    """Slots of the zone "cage" are a quarantine."""
    slots, lasting = {slot.slot: slot for slot in slots}, _Lasting()
    standing: dict[str, racks.Pallet] = {}
    promised: dict[str, str] = {}  # slots, by reservation

    def use(name: str, what: str) -> Iterator[str]:
        if name and slots[name].behind in standing:
            yield f"{what} through {standing[slots[name].behind].pallet}"

    for change in changes:
        lasting.follow(change, racks)
        pallet, reservation = change.pallet, change.reservation
        if change.kind == racks.CHANGE_KIND_RESERVED:
            if reservation.kind != racks.RESERVATION_KIND_RETRIEVAL:
                if reservation.slot in {*standing, *promised.values()} - {""}:
                    yield f"slot {reservation.slot} given twice"
                promised[reservation.reservation_id] = reservation.slot
            elif lasting.cover(reservation.load) or reservation.load.held:
                yield f"{reservation.pallet} offered while held"
            elif reservation.slot and slots[reservation.slot].zone == "cage":
                yield f"{reservation.pallet} offered from quarantine"
        elif change.HasField("reservation"):
            promised.pop(reservation.reservation_id, None)
        elif change.HasField("pallet"):
            gone = change.kind == racks.CHANGE_KIND_PALLET_REMOVED
            start, end = (pallet.slot, "") if gone else (change.before.slot, pallet.slot)
            if not gone and lasting.cover(pallet) and not pallet.held:
                yield f"{pallet.pallet} is free under a lasting hold"
            if start == end:
                continue
            standing.pop(start, None)
            yield from use(start, f"{pallet.pallet} taken")
            yield from use(end, f"{pallet.pallet} put")
            if end:
                if end in standing:
                    yield f"{pallet.pallet} put onto {standing[end].pallet}"
                standing[end], beam = pallet, slots[end].beam
                widths = [it.width_mm for name, it in standing.items() if slots[name].beam == beam]
                if sum(widths) > slots[end].beam_width_mm:
                    yield f"beam {beam} is too short for {widths}"


def in_lanes(changes: Iterable[lanes.Change], overflow: str) -> Iterator[str]:
    """Each charger takes one vehicle."""
    rows: dict[str, list[str]] = defaultdict(list)  # from the back to the mouth
    lasting, broken_at, charging, unheard = _Lasting(), {}, {}, set()
    for change in changes:
        lasting.follow(change, lanes)
        kind, task, pallet, vehicle = change.kind, change.task, change.pallet, change.vehicle
        if kind == lanes.CHANGE_KIND_VEHICLE_CHANGED:
            failed = vehicle.state == lanes.VEHICLE_STATE_FAILED
            broken_at[vehicle.vehicle] = vehicle.place if failed else None
        elif kind == lanes.CHANGE_KIND_TASK_ASSIGNED:
            if task.lane != overflow and task.lane in broken_at.values():
                yield f"{task.vehicle} sent into {task.lane}, where a vehicle has failed"
            if task.kind == lanes.TASK_KIND_FETCH and (
                task.pallet.held or lasting.cover(task.pallet)
            ):
                yield f"{task.pallet.pallet} fetched while held"
            if task.kind == lanes.TASK_KIND_CHARGE:
                if task.point in charging.values():
                    yield f"charger {task.point} given twice"
                charging[task.task_id] = task.point
        elif kind == lanes.CHANGE_KIND_TASK_ENDED:
            charging.pop(task.task_id, None)
        elif kind == lanes.CHANGE_KIND_TASK_PICKED_UP and UNHEARD in task.reason:
            unheard.add(task.pallet.pallet)  # it left before those that were stored since
        elif kind == lanes.CHANGE_KIND_PALLET_ADDED:
            rows[pallet.lane].append(pallet.pallet)
        elif kind == lanes.CHANGE_KIND_PALLET_CHANGED and change.before.lane and not pallet.lane:
            row = rows[change.before.lane]
            if (
                row[-1] != pallet.pallet
                and change.before.lane != overflow
                and pallet.pallet not in unheard
            ):
                yield f"{pallet.pallet} taken through {row[-1]}"
            row.remove(pallet.pallet)
