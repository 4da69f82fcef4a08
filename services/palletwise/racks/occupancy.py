"""What stands in each slot and what is promised to it, and what follows in a double-deep pair."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, compress

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.slot_index import Usage, Use
from palletwise.racks.slot_table import grams
from palletwise.runtime.columns import Columns
from palletwise.store.state import Records


def goods(pallet: pb.Pallet) -> tuple[str, bool]:
    """Pallets that are alike in this can stand in front of each other without harm."""
    return pallet.sku, pallet.held


def source(reservation: pb.Reservation) -> str:
    """The slot that it empties, or ""."""
    retrieval = reservation.kind == pb.RESERVATION_KIND_RETRIEVAL
    return reservation.slot if retrieval else reservation.from_slot


def target(reservation: pb.Reservation) -> str:
    """The slot that it fills, or ""."""
    return "" if reservation.kind == pb.RESERVATION_KIND_RETRIEVAL else reservation.slot


def zone_asked(move: pb.Reservation | rpc.ReserveMoveRequest) -> str | None:
    return move.zone if move.HasField("zone") else None


class Occupancy:
    """The warehouse keeps it in line with its records."""

    def __init__(self, slots: Records[pb.Slot], pallets: Records[pb.Pallet]) -> None:
        self._slots, self._pallets = slots, pallets
        self.standing: dict[str, str] = {}  # pallet ids, by slot
        self.promised: dict[str, pb.Reservation] = {}  # open putaways and moves, by their target
        self.leaving: dict[str, set[str]] = {}  # ids of open retrievals and moves, by their source
        self.reserved: dict[str, pb.Reservation] = {}  # all open reservations, by pallet
        self.front_of: dict[str, str] = {}
        self.no_way_out: set[str] = set()  # the slots that are blocked for retrieval

    @cached_property
    def rear_of(self) -> dict[str, str]:
        return {front: rear for rear, front in self.front_of.items()}

    def restore(self, names: list[str], slots: Columns) -> None:
        if "retrieval_blocked" in slots.fields:
            self.no_way_out.update(compress(names, slots["retrieval_blocked"]))
        if "behind" in slots.fields:
            vars(self).pop("rear_of", None)
            self.front_of.update(
                compress(zip(names, slots["behind"], strict=True), slots["behind"])
            )

    def pair(self, rear: str, front: str) -> None:
        """Without a front, the slot is a single one."""
        vars(self).pop("rear_of", None)
        if front:
            self.front_of[rear] = front
        else:
            self.front_of.pop(rear, None)

    def follow_source(self, old: pb.Reservation | None, new: pb.Reservation | None) -> None:
        """A slot can have several, if a reserved pallet was moved and another took its place."""
        if old and (slot := source(old)):
            self.leaving[slot].remove(old.reservation_id)
            if not self.leaving[slot]:
                del self.leaving[slot]
        if new and (slot := source(new)):
            self.leaving.setdefault(slot, set()).add(new.reservation_id)

    def partner(self, slot: str) -> str:
        return self.front_of.get(slot) or self.rear_of.get(slot, "")

    def occupant(self, slot: str) -> str:
        """The id of the pallet in a slot, or ""."""
        return self.standing.get(slot, "")

    def in_front(self, slot: str) -> str:
        """The id of the pallet that stands in front of a slot, or ""."""
        return self.occupant(self.front_of.get(slot, ""))

    def coming_in_front(self, slot: str) -> str:
        promise = self.promised.get(self.front_of.get(slot, ""))
        return promise.pallet if promise else ""

    def shut_in(self, slot: str) -> str:
        """The slot whose block keeps a pallet here from being retrieved, or ""."""
        front = self.front_of.get(slot, "")
        return slot if slot in self.no_way_out else front if front in self.no_way_out else ""

    def special(self) -> Iterator[tuple[str, Usage]]:
        """The slots whose use may be other than free, or than holding one pallet."""
        blocked = chain(self.no_way_out, map(self.partner, self.no_way_out))
        empty = (it for it in chain(self.front_of, self.rear_of) if it not in self.standing)
        named = chain(self.promised, blocked, empty)
        return ((slot, self.usage(slot)) for slot in named if slot in self._slots)

    def usage(self, slot: str) -> Usage:
        usage = self._usage(slot)
        return usage._replace(shut_in=True) if self.no_way_out and self.shut_in(slot) else usage

    def _usage(self, slot: str) -> Usage:
        promise, standing = self.promised.get(slot), self.standing.get(slot)
        load_g, width_mm = self._brings(promise) if promise else (0, 0)
        if standing:
            pallet = self._pallets[standing]
            return Usage(Use.OCCUPIED, load_g + grams(pallet.weight_kg), width_mm + pallet.width_mm)
        if promise:
            return Usage(Use.RESERVED, load_g, width_mm)
        if rear := self.rear_of.get(slot):
            # A pallet that cannot leave it would shut in the one behind.
            return Usage(Use.KEPT_CLEAR) if slot in self.no_way_out else self._as_front_of(rear)
        return Usage(
            Use.FRONT_TAKEN if self.in_front(slot) or self.coming_in_front(slot) else Use.FREE
        )

    def _as_front_of(self, rear: str) -> Usage:
        if behind := self.occupant(rear):
            leaving = behind in self.reserved
            return Usage(Use.REAR_FIRST) if leaving else Usage(buries=goods(self._pallets[behind]))
        if promise := self.promised.get(rear):
            return Usage(buries=goods(promise.load))
        slot = self._slots[rear]
        return Usage(Use.FREE if slot.putaway_blocked or slot.retrieval_blocked else Use.REAR_FIRST)

    def _brings(self, promise: pb.Reservation) -> tuple[int, int]:
        """A pallet that moves along its beam is on it once."""
        if promise.from_slot:
            start, end = self._slots.get(promise.from_slot), self._slots.get(promise.slot)
            if start and end and start.beam and start.beam == end.beam:
                return 0, 0
        return grams(promise.load.weight_kg), promise.load.width_mm
