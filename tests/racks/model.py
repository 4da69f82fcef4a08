"""The racks' rules as plainly as they can be written: lists, searched from end to end."""

import copy
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone

from tests.plain_holds import Holds

TIMEOUT_S = 600
AUCKLAND_IN_SUMMER = timezone(timedelta(hours=13))
PUTAWAY, RETRIEVAL, MOVE = "PUTAWAY", "RETRIEVAL", "MOVE"
MEASURES = "height_mm", "weight_kg", "width_mm", "zone"
NO_BLOCKS = {"putaway_blocked": False, "retrieval_blocked": False}


class No(Exception):
    """The model refuses."""


def need(condition):
    if not condition:
        raise No


@dataclass
class Promise:
    kind: str
    load: dict  # as it was then, with the slot that it stood in
    slot: str
    deadline: int
    state: str = "OPEN"
    zone: str | None = None
    by_sku: bool = False
    was_held: bool = False


@dataclass
class Model:
    rule: str
    clearance: int
    now: int
    skus: dict
    slots: dict = field(default_factory=dict)
    zones: dict = field(default_factory=dict)
    stock: dict = field(default_factory=dict)
    promises: list = field(default_factory=list)
    awaited: dict = field(default_factory=dict)  # the last load announced, until it comes
    holds: Holds = field(default_factory=Holds)

    def attempt(self, operation, *args):
        """The result, or No with nothing changed."""
        before = copy.deepcopy(vars(self))
        try:
            return getattr(self, operation)(*args)
        except (No, KeyError):
            vars(self).update(before)
            return No

    def day(self, later=0):
        return str(datetime.fromtimestamp(self.now, AUCKLAND_IN_SUMMER).date() + timedelta(later))

    def open(self):
        return [promise for promise in self.promises if promise.state == "OPEN"]

    def reserved(self, pallet):
        return next((p for p in self.open() if p.load["pallet"] == pallet), None)

    def promise(self, kind, load, slot, **more):
        held = self.holds.held(load)
        self.promises.append(
            Promise(kind, dict(load), slot, self.now + TIMEOUT_S, was_held=held, **more)
        )

    # What is where

    def standing(self, slot):
        return next((p for p in self.stock.values() if slot and p["slot"] == slot), None)

    def coming(self, slot):
        found = (p.load for p in self.open() if slot and p.kind != RETRIEVAL and p.slot == slot)
        return next(found, None)

    def front(self, slot):
        return self.slots[slot]["behind"] if slot else ""

    def rear(self, slot):
        return next((name for name in self.slots if slot and self.front(name) == slot), "")

    def shut_in(self, slot):
        return any(self.slots[it]["retrieval_blocked"] for it in (slot, self.front(slot)) if it)

    def on_beam(self, name):
        """Each load once, and the beam's slots."""
        beam = self.slots[name]["beam"]
        mates = [slot for slot in self.slots.values() if beam and slot["beam"] == beam]
        loads = [find(slot["slot"]) for slot in mates for find in (self.coming, self.standing)]
        return list({load["pallet"]: load for load in loads if load}.values()), mates

    def beam_room(self, name):
        loads, mates = self.on_beam(name)
        return [
            min((slot[limit] or 1e9 for slot in mates), default=1e9) - sum(it[of] for it in loads)
            for limit, of in (("beam_max_weight_kg", "weight_kg"), ("beam_width_mm", "width_mm"))
        ]

    def zone_has(self, zone, flag):
        return self.zones.get(zone, {}).get(flag, False)

    def in_quarantine(self, load):
        zones = load["zone"], self.slots[load["slot"]]["zone"] if load["slot"] else ""
        return any(self.zone_has(zone, "quarantine") for zone in zones)

    # Putaway

    def zones_for(self, load):
        zones = [load["zone"]]
        while (later := self.zone_has(zones[-1], "next_zone")) and later not in zones:
            zones.append(later)
        return zones

    def allows(self, name, load):
        """All but the beam, and what is promised to other pallets."""
        slot, front = self.slots[name], self.standing(self.front(name))
        behind = self.standing(self.rear(name))
        closed = any(self.zone_has(slot["zone"], flag) for flag in ("exclusive", "quarantine"))
        good = not self.holds.held(load) and (load["expires"] or "9") >= self.day()
        good = good and not self.zone_has(load["zone"], "quarantine")
        return (
            (slot["zone"] in self.zones_for(load) if load["zone"] else not closed)
            and (slot["open_top"] or load["height_mm"] + self.clearance <= slot["height_mm"])
            and load["weight_kg"] <= (slot["max_weight_kg"] or 1e9)
            and not slot["putaway_blocked"]
            and not (slot["retrieval_blocked"] and self.rear(name))
            and not (good and self.shut_in(name))
            and not self.standing(name)
            and not (front and front["pallet"] != load["pallet"])
            and not (
                behind and behind["pallet"] != load["pallet"] and self.reserved(behind["pallet"])
            )
        )

    def takes(self, name, load, now=False):
        rear, (room_kg, room_mm) = self.rear(name), self.beam_room(name)
        if rear and not self.standing(rear):
            skipped = self.slots[rear]["putaway_blocked"] or self.slots[rear]["retrieval_blocked"]
            if not (not now if self.coming(rear) else skipped):
                return False
        return (
            self.allows(name, load)
            and not self.coming(name)
            and (now or not self.coming(self.front(name)))
            and load["weight_kg"] <= room_kg
            and load["width_mm"] <= room_mm
        )

    def rank(self, name, load):
        slot, rear = self.slots[name], self.rear(name)
        zone = self.zones_for(load).index(slot["zone"]) if load["zone"] else 0
        if self.rule != "RULE_BEST_FIT":
            return (zone,)
        depth = width = 1
        if behind := self.standing(rear) or self.coming(rear):
            alike = [(it["sku"], self.holds.held(it)) for it in (behind, load)]
            depth = 0 if alike[0] == alike[1] else 2
        others, mates = self.on_beam(name)
        if load["width_mm"] and others and any(it["beam_width_mm"] for it in mates):
            width = 0 if load["width_mm"] in [it["width_mm"] for it in others] else 2
        return zone, slot["height_mm"] or 1e9, depth, width

    def choose(self, load, but=""):
        fitting = [name for name in self.slots if name != but and self.takes(name, load)]
        return min(fitting, key=lambda name: self.rank(name, load), default="")  # in travel order

    def new(self, given):
        master = self.skus.get(given["sku"], {})
        load = given | {name: given[name] or master.get(name, given[name]) for name in MEASURES}
        need(load["height_mm"])
        load["age"] = load["key"] = self.holds.tick()
        return {"slot": ""} | load

    def arrive(self, given):
        load = self.new(given)
        if given["held"]:
            self.holds.on_pallet(load)
        return self.inheriting(load)

    def inheriting(self, load):
        old = self.awaited.get(load["pallet"])
        if old and old["sku"] == load["sku"]:
            same_lot = load["lot"] in ("", old["lot"]) or not old["lot"]
            self.holds.hand_on(old, load, lambda hold: same_lot or (hold.sku and not hold.lot))
        return load

    def preview(self, given):
        return self.choose(self.arrive(given | {"pallet": ""}))

    def putaway(self, loads):
        for given in loads:
            need(given["pallet"] not in self.stock and not self.reserved(given["pallet"]))
            self.promise(PUTAWAY, load := self.arrive(given), self.choose(load))
            self.awaited[load["pallet"]] = load
        return [promise.slot for promise in self.promises[-len(loads) :]]

    # Retrieval and moves

    def reachable(self, pallet, gone=()):
        front = self.standing(self.front(pallet["slot"]))
        return not (
            self.shut_in(pallet["slot"])
            or self.reserved(pallet["pallet"])
            or (front and front not in gone)
            or self.coming(self.front(pallet["slot"]))
        )

    def retrieve(self, name, sku, lot, count, partial, good_until):
        if name:
            chosen = [self.stock[name]]
            need(self.reachable(chosen[0]) and (chosen[0]["expires"] or "9") >= good_until)
        else:
            least = max(good_until, self.day(self.skus.get(sku, {}).get("min_shelf_life_days", 0)))
            good = [
                p
                for p in sorted(self.stock.values(), key=lambda p: (p["expires"] or "9", p["age"]))
                if p["sku"] == sku and lot in ("", p["lot"]) and (p["expires"] or "9") >= least
                if not self.holds.held(p) and not self.in_quarantine(p)
            ]
            chosen = []
            for _ in range(count):
                chosen += [p for p in good if p not in chosen and self.reachable(p, chosen)][:1]
        need(partial or len(chosen) == count)
        for pallet in chosen:
            self.promise(RETRIEVAL, pallet, pallet["slot"], by_sku=not name)
        return [pallet["pallet"] for pallet in chosen]

    def as_moved(self, pallet, slot, zone):
        here = pallet["slot"] and self.slots[pallet["slot"]]["zone"]
        if zone is None and slot != "" and self.zone_has(here, "quarantine"):
            if slot in self.slots and self.zone_has(self.slots[slot]["zone"], "quarantine"):
                zone = self.slots[slot]["zone"]
            elif self.zone_has(pallet["zone"], "quarantine"):
                zone = ""  # no SKU here has one
        return pallet | {"zone": pallet["zone"] if zone is None else zone}

    def reserve_move(self, name, slot, zone):
        need(self.reachable(pallet := self.stock[name]) and slot != pallet["slot"])
        need(slot is None or zone is None)
        moved = self.as_moved(self.stock.pop(name), slot, zone)
        if slot is None:
            need(slot := self.choose(moved, but=pallet["slot"]))
        need(not slot or self.takes(slot, moved))
        self.stock[name] = pallet
        self.promise(MOVE, pallet, slot, zone=zone)
        return slot

    def move(self, name, slot):
        if slot != (pallet := self.stock[name])["slot"]:
            need(self.reachable(pallet))
            moved = self.as_moved(self.stock.pop(name), slot, None)
            need(not slot or self.takes(slot, moved, now=True))
            self.put_down(pallet, moved, slot)

    def put_down(self, pallet, moved, slot):
        caged = slot and self.zone_has(self.slots[slot]["zone"], "quarantine")
        self.stock[pallet["pallet"]] = (pallet if caged else moved) | {"slot": slot}
        self.awaited.pop(pallet["pallet"], None)

    def reserve_floor_fits(self):
        fits = []
        for pallet in sorted(self.stock.values(), key=lambda pallet: pallet["age"]) * 6:
            waits = not pallet["slot"] and not self.reserved(pallet["pallet"])
            if waits and (slot := self.choose(pallet)):
                self.promise(MOVE, pallet, slot)
                fits.append((pallet["pallet"], slot))
        return fits

    # The life of a reservation

    def as_promised(self, promise):
        load, pallet = promise.load, self.stock.get(promise.load["pallet"])
        same = ["age", "slot", "sku", "lot", "expires"]
        same += ["weight_kg", "width_mm"] * (promise.kind == MOVE)
        if not pallet or any(pallet[key] != load[key] for key in same):
            return False
        if promise.kind == RETRIEVAL and self.holds.held(pallet) > promise.was_held:
            return False
        if front := self.standing(self.front(pallet["slot"])):
            first = self.reserved(front["pallet"])
            if not first or {first.kind, promise.kind} != {RETRIEVAL}:
                return False
            if first.deadline != promise.deadline:
                return False
        blocked = self.shut_in(pallet["slot"])
        return not blocked and not (promise.by_sku and self.in_quarantine(pallet))

    def confirm(self, index, slot):
        promise = self.promises[index]
        slot, name = promise.slot if slot is None else slot, promise.load["pallet"]
        if promise.state == "CONFIRMED" and slot == promise.slot:
            return
        need(promise.state not in ("CONFIRMED", "CANCELLED"))
        as_reserved = promise.state == "OPEN" and slot == promise.slot
        if promise.state != "OPEN" and promise.kind == PUTAWAY:
            promise.load = self.inheriting(promise.load | {"key": self.holds.tick()})
            self.holds.catch_up(promise.load, since=promise.load["age"])
        promise.state = "CONFIRMED"
        need(not self.reserved(name))
        if promise.kind == PUTAWAY:
            need(name not in self.stock)
            pallet = moved = promise.load
        else:
            need(self.as_promised(promise) and not self.standing(self.front(promise.load["slot"])))
            moved = self.as_moved(pallet := self.stock.pop(name), slot, promise.zone)
        if promise.kind == RETRIEVAL:
            need(slot == promise.slot)
            return
        if as_reserved:
            need(not self.coming(self.rear(slot)))
        else:
            need(not slot or self.takes(slot, moved, now=True))
        self.put_down(pallet, moved, slot)
        promise.slot = slot

    def cancel(self, index):
        need(self.promises[index].state != "CONFIRMED")
        self.promises[index].state = "CANCELLED"
        return self.settle()

    def wait(self, seconds):
        self.now += seconds
        for promise in self.open():
            if promise.deadline <= self.now:
                promise.state = "EXPIRED"

    def settle(self):
        """Voids what cannot be kept, and returns the indexes."""
        was_open = [i for i, promise in enumerate(self.promises) if promise.state == "OPEN"]
        for keeps in (self.has_pallet, self.has_pallet, self.has_slot):  # the front's, the rear's
            for promise in self.open():
                promise.state = "OPEN" if keeps(promise) else "VOIDED"
        for p in reversed(self.open()):
            if p.kind != RETRIEVAL and p.slot and min(self.beam_room(p.slot)) < 0:
                p.state = "VOIDED"
        return {i for i in was_open if self.promises[i].state == "VOIDED"}

    def has_pallet(self, promise):
        if promise.kind == PUTAWAY:
            return promise.load["pallet"] not in self.stock
        return self.as_promised(promise)

    def has_slot(self, p):
        if p.kind == RETRIEVAL or not p.slot:
            return True
        load = self.stock.get(p.load["pallet"], p.load)
        return p.slot in self.slots and self.allows(p.slot, self.as_moved(load, p.slot, p.zone))

    # Facts

    def count(self, found, empty, missing):
        counted = [*empty, *(load["slot"] for load in found if load["slot"])]
        need(all(slot in self.slots for slot in counted))
        known = self.here_or_coming()
        for name, pallet in list(self.stock.items()):
            if pallet["slot"] in counted or name in missing:
                del self.stock[name]
        for given in found:
            old = known.get(given["pallet"])
            said = {key: value for key, value in given.items() if value or key == "slot"}
            if not old or old["sku"] != given["sku"]:
                load = self.arrive(given)
            else:
                other_lot = old["lot"] and given["lot"] not in ("", old["lot"])
                load = self.new(old | {"expires": ""} | said) if other_lot else old | said
                load["key"] = self.holds.tick()
                if other_lot:
                    self.holds.hand_on(old, load, lambda hold: hold.sku and not hold.lot)
                else:
                    self.holds.hand_on(old, load)
                if not other_lot and load["lot"] != old["lot"]:
                    self.holds.lot_found(load)
            self.stock[given["pallet"]] = load
            self.awaited.pop(given["pallet"], None)
        return self.settle()

    def here_or_coming(self):
        return {p.load["pallet"]: p.load for p in self.open() if p.kind == PUTAWAY} | self.stock

    def hold_pallet(self, name, release):
        held = {name: load for name, load in self.awaited.items() if self.holds.caught(load)}
        load = (held | self.here_or_coming())[name]
        (self.holds.release_pallet if release else self.holds.on_pallet)(load)
        return self.settle()

    def hold_goods(self, sku, lot, lasting, release):
        loads = self.here_or_coming().values()
        if release:
            self.holds.release_goods(sku, lot)
        else:
            self.holds.on_goods(sku, lot, lasting, loads)
        return self.settle()

    def measure(self, name, height_mm, weight_kg, width_mm):
        self.stock[name].update(height_mm=height_mm, weight_kg=weight_kg, width_mm=width_mm)
        return self.settle()

    def block(self, name, way, on):
        self.slots[name][way] = on
        return self.settle()

    def set_zone(self, zone):
        self.zones[zone["zone"]] = zone
        return self.settle()

    def set_slot(self, slot, fields):
        known = self.slots.get(slot["slot"])
        given = {name: slot[name] for name in fields} if known and fields else slot
        self.slots[slot["slot"]] = (known or NO_BLOCKS) | given
        return self.laid_out()

    def remove_slot(self, name):
        need(not self.standing(name))
        del self.slots[name]
        return self.laid_out()

    def reload(self, slots):
        names = [slot["slot"] for slot in slots]
        need(all(pallet["slot"] in ("", *names) for pallet in self.stock.values()))
        self.slots = {s["slot"]: self.slots.get(s["slot"], NO_BLOCKS) | s for s in slots}
        return self.laid_out()

    def laid_out(self):
        fronts = [slot["behind"] for slot in self.slots.values() if slot["behind"]]
        need(len(set(fronts)) == len(fronts) and not any(map(self.front, fronts)))
        for slot in self.slots.values():
            need(slot["beam"] or not (slot["beam_max_weight_kg"] or slot["beam_width_mm"]))
        return self.settle()
