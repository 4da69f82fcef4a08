"""A racks site in memory: its records, and the indexes that follow them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress
from operator import not_

from sortedcontainers import SortedList

from palletwise.api.common.v1.holds_pb2 import Hold
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.occupancy import Occupancy, target
from palletwise.racks.rotation import Rotation
from palletwise.racks.slot_index import SlotIndex
from palletwise.racks.slot_table import Loads, loads, slot_table
from palletwise.racks.zones import Zones
from palletwise.runtime.errors import not_found
from palletwise.runtime.twins import stock_warnings
from palletwise.stock.holds import Holds
from palletwise.stock.shelf_life import day_at
from palletwise.store.state import Recall, Records, State, changed

DEFAULTS = pb.Settings(
    rule=pb.RULE_BEST_FIT, clearance_mm=0, time_zone="UTC", reservation_timeout_s=1_800
)

_ENDINGS = {
    pb.RESERVATION_STATE_CONFIRMED: pb.CHANGE_KIND_CONFIRMED,
    pb.RESERVATION_STATE_CANCELLED: pb.CHANGE_KIND_CANCELLED,
    pb.RESERVATION_STATE_EXPIRED: pb.CHANGE_KIND_EXPIRED,
    pb.RESERVATION_STATE_VOIDED: pb.CHANGE_KIND_VOIDED,
}


class Warehouse(State):
    change_list = pb.ChangeList

    def __init__(self, recall: Recall) -> None:
        super().__init__(recall)
        self._settings = Records(self, "settings", pb.Settings, self._settings_changed)
        self.stored_zones = Records(self, "zone", pb.Zone, self._zone_changed)
        self.skus = Records(self, "sku", pb.Sku)
        self.slots = Records(self, "slot", pb.Slot, self._slot_changed, in_one_go=True)
        self.pallets = Records(self, "pallet", pb.Pallet, self._pallet_changed, in_one_go=True)
        self.reservations = Records(self, "reservation", pb.Reservation, self._reservation_changed)
        self.holds = Holds(self, pb.Pallet, self.skus)

        self.settings, self.zones = DEFAULTS, Zones()
        self.racks = Occupancy(self.slots, self.pallets)
        self.on_floor: set[str] = set()
        self.rotation = Rotation(self.pallets)
        self._deadlines: SortedList[tuple[int, str]] = SortedList()
        self._index: SlotIndex | None = None

    @property
    def index(self) -> SlotIndex:
        """Built anew after a change to the slots themselves, and kept up to date otherwise."""
        if self._index is None:
            self._index = self._new_index(loads(part) for _, part in self.pallets.columns())
        return self._index

    def today(self) -> str:
        return day_at(self.now_ns, self.settings.time_zone)

    def slot(self, name: str, field: str) -> pb.Slot:
        if slot := self.slots.get(name):
            return slot
        raise not_found(field, "slot", name, self.slots)

    def pallet(self, name: str, field: str) -> pb.Pallet:
        if pallet := self.pallets.get(name):
            return pallet
        raise not_found(field, "pallet", name, self.pallets)

    def reservation(self, reservation_id: str) -> pb.Reservation:
        if reservation := self.reservations.find(reservation_id):
            return reservation
        raise not_found("reservation_id", "reservation", reservation_id)

    def in_rotation(self, sku: str, lot: str = "") -> Iterator[pb.Pallet]:
        """A SKU's pallets in the order in which they should leave."""
        return (pallet for pallet in self.rotation.of(sku) if lot in ("", pallet.lot))

    def near_misses(self, sku: str, lot: str) -> list[str]:
        """Warnings for a SKU and lot that have found no pallet."""
        lots = (it.lot for it in self.in_rotation(sku))
        return stock_warnings(sku, lot, self.rotation.skus, lots)

    def here_or_coming(self, name: str, field: str) -> pb.Pallet:
        coming = _arriving(self.racks.reserved.get(name))
        return coming or self.pallet(name, field)

    def skus_here_or_coming(self) -> set[str]:
        coming = filter(None, map(_arriving, self.racks.reserved.values()))
        return {*self.rotation.skus, *(load.sku for load in coming)}

    def all_here_or_coming(self, sku: str) -> list[pb.Pallet]:
        coming = filter(None, map(_arriving, self.racks.reserved.values()))
        return [*self.in_rotation(sku), *(load for load in coming if load.sku == sku)]

    def configure(self, settings: pb.Settings) -> None:
        merged = changed(self.settings)
        merged.MergeFrom(settings)
        self._settings.put("", merged)

    def book(self, pallet: pb.Pallet) -> None:
        """Adds a pallet to the stock, or records its new form."""
        before = self.pallets.get(pallet.pallet)
        if before != pallet:
            self.pallets.put(pallet.pallet, pallet)
            self.holds.stop_waiting(pallet.pallet)
            kind = pb.CHANGE_KIND_PALLET_CHANGED if before else pb.CHANGE_KIND_PALLET_ADDED
            self.emit(kind=kind, pallet=pallet, before=before)

    def book_out(self, pallet: pb.Pallet) -> None:
        self.pallets.remove(pallet.pallet)
        self.emit(kind=pb.CHANGE_KIND_PALLET_REMOVED, pallet=pallet)

    def end(
        self, reservation: pb.Reservation, state: pb.ReservationState.ValueType, **fields: str
    ) -> pb.Reservation:
        ended = changed(reservation, state=state, **fields)
        was_open = reservation.state == pb.RESERVATION_STATE_OPEN
        self.reservations.archive(ended.reservation_id, ended)
        self.emit(kind=_ENDINGS[state], reservation=ended)
        unused = was_open and state != pb.RESERVATION_STATE_CONFIRMED
        if unused and (load := _arriving(reservation)) and load.pallet not in self.pallets:
            self.holds.wait_for(load)
        return ended

    def note_lasting(self, hold: Hold, placed: bool) -> None:
        kind = pb.CHANGE_KIND_HOLD_PLACED if placed else pb.CHANGE_KIND_HOLD_LIFTED
        self.emit(kind=kind, hold=hold)

    def summary(self) -> pb.Site:
        heights = self.index.heights()
        return pb.Site(
            site=self.name,
            settings=self.settings,
            scratch=self.scratch,
            slots=len(self.slots),
            free_slots=sum(height.free_slots for height in heights),
            pallets=len(self.pallets),
            floor_pallets=len(self.on_floor),
            open_reservations=len(self.reservations),
            heights=heights,
            sequence=self.sequence,
            zones=len(self.stored_zones),
            skus=len(self.skus),
        )

    def restored(self) -> None:
        """Does for all slots and pallets what `_slot_changed` and `_pallet_changed` do for one."""
        for names, slots in self.slots.columns():
            self.racks.restore(names, slots)
        ids_by_sku, stock = defaultdict[str, list[str]](list), []
        for ids, pallets in self.pallets.columns():
            for name, sku in zip(ids, pallets["sku"], strict=True):
                ids_by_sku[sku].append(name)
            for held in compress(pallets.messages, pallets["held"]):
                self.holds.follow(None, held)
            self.racks.standing.update(zip(pallets["slot"], ids, strict=True))
            self.on_floor.update(compress(ids, map(not_, pallets["slot"])))
            stock.append(loads(pallets))
        self.racks.standing.pop("", None)
        self.rotation.restore(ids_by_sku)
        self._index = self._new_index(stock)  # now, and not on the first caller's time

    def catch_up(self) -> None:
        while self._deadlines and self._deadlines[0][0] <= self.now_ns:
            self.end(self.reservations[self._deadlines[0][1]], pb.RESERVATION_STATE_EXPIRED)
        self.holds.give_up_waiting()

    def _new_index(self, stock: Iterable[Loads]) -> SlotIndex:
        return SlotIndex(
            list(self.slots),
            slot_table(part for _, part in self.slots.columns()),
            stock,
            self.settings.rule,
            self.zones.exclusive,
            bool(self.racks.front_of),
            self.racks.special(),
        )

    def _settings_changed(self, old: pb.Settings | None, new: pb.Settings | None) -> None:
        if self.settings.rule != (new or DEFAULTS).rule:
            self._index = None
        self.settings = new or DEFAULTS

    def _zone_changed(self, old: pb.Zone | None, new: pb.Zone | None) -> None:
        self.zones.follow(old, new)
        self._index = None

    def _slot_changed(self, old: pb.Slot | None, new: pb.Slot | None) -> None:
        if old:
            self.racks.no_way_out.discard(old.slot)
        if new and new.retrieval_blocked:
            self.racks.no_way_out.add(new.slot)
        if self._index and old and new and unblocked(old) == unblocked(new):
            self._index.block(new)
            self._refresh(new.slot)
            return
        self._index = None
        if old and old.behind:
            self.racks.pair(old.slot, "")
        if new and new.behind:
            self.racks.pair(new.slot, new.behind)

    def _pallet_changed(self, old: pb.Pallet | None, new: pb.Pallet | None) -> None:
        self.holds.follow(old, new)
        self.rotation.follow(old, new)
        if old:
            self.on_floor.discard(old.pallet)
            # While a count swaps two pallets, the other one may be in this slot already.
            if self.racks.occupant(old.slot) == old.pallet:
                del self.racks.standing[old.slot]
                self._refresh(old.slot)
        if new:
            if slot := new.slot:
                self.racks.standing[slot] = new.pallet
                self._refresh(slot)
            else:
                self.on_floor.add(new.pallet)

    def _reservation_changed(self, old: pb.Reservation | None, new: pb.Reservation | None) -> None:
        self.holds.follow(_arriving(old), _arriving(new))
        self.racks.follow_source(old, new)
        if old:
            del self.racks.reserved[old.pallet]
            self._deadlines.remove(_deadline(old))
            self.racks.promised.pop(target(old), None)
        if new:
            self.racks.reserved[new.pallet] = new
            self._deadlines.add(_deadline(new))
            if slot := target(new):
                self.racks.promised[slot] = new
        if reservation := old or new:  # its slots and its pallet never change
            self._refresh(target(reservation))
            # Nothing goes in front of a pallet that is reserved, wherever that stands by now.
            if self.racks.front_of and (pallet := self.pallets.get(reservation.pallet)):
                self._refresh(pallet.slot)

    def _refresh(self, slot: str) -> None:
        if self._index:
            for name in (slot, self.racks.partner(slot)):
                if name in self._index:
                    self._index.update(name, self.racks.usage(name))


def unblocked(slot: pb.Slot) -> pb.Slot:
    return changed(slot, putaway_blocked=False, retrieval_blocked=False, block_reason="")


def _arriving(reservation: pb.Reservation | None) -> pb.Pallet | None:
    is_putaway = reservation and reservation.kind == pb.RESERVATION_KIND_PUTAWAY
    return reservation.load if reservation and is_putaway else None


def _deadline(reservation: pb.Reservation) -> tuple[int, str]:
    time = reservation.expire_time
    return time.seconds * 10**9 + time.nanos, reservation.reservation_id
