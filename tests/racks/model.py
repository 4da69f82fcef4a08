"""The racks' rules as plainly as they can be written: lists, searched from end to end."""

import copy
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone

TIMEOUT_S = 600
AUCKLAND_IN_SUMMER = timezone(timedelta(hours=13))


class No(Exception):
    """The model refuses."""


def need(condition):
    if not condition:
        raise No


@dataclass
class Promise:
    putaway: bool
    load: dict
    slot: str
    deadline: int
    state: str = "OPEN"


@dataclass
class Model:
    rule: str
    clearance: int
    now: int
    slots: dict = field(default_factory=dict)
    stock: dict = field(default_factory=dict)
    promises: list = field(default_factory=list)
    arrivals: int = 0

    def attempt(self, operation, *args):
        """The result, or No with nothing changed."""
        before = copy.deepcopy(vars(self))
        try:
            return getattr(self, operation)(*args)
        except (No, KeyError):
            vars(self).update(before)
            return No

    def open(self):
        return [promise for promise in self.promises if promise.state == "OPEN"]

    def reserved(self, pallet):
        return any(promise.load["pallet"] == pallet for promise in self.open())

    def loads(self):
        coming = [(p.slot, p.load) for p in self.open() if p.putaway]
        return [(pallet["slot"], pallet) for pallet in self.stock.values()] + coming

    def beam_room(self, name):
        beam = self.slots[name]["beam"]
        mates = [slot for slot in self.slots.values() if beam and slot["beam"] == beam]
        limit = min((s["beam_max_weight_kg"] or 1e9 for s in mates), default=1e9)
        names = [slot["slot"] for slot in mates]
        return limit - sum(load["weight_kg"] for slot, load in self.loads() if slot in names)

    def built_for(self, name, load):
        slot = self.slots[name]
        return (
            load["zone"] in ("", slot["zone"])
            and (slot["open_top"] or load["height_mm"] + self.clearance <= slot["height_mm"])
            and load["weight_kg"] <= (slot["max_weight_kg"] or 1e9)
        )

    def takes(self, name, load):
        return (
            self.built_for(name, load)
            and not self.slots[name]["putaway_blocked"]
            and all(slot != name for slot, _ in self.loads())
            and load["weight_kg"] <= self.beam_room(name)
        )

    def choose(self, load):
        fitting = [name for name in self.slots if self.takes(name, load)]  # in travel order
        if self.rule == "RULE_BEST_FIT":
            fitting.sort(key=lambda name: self.slots[name]["height_mm"] or 1e9)
        return fitting[0] if fitting else ""

    def new(self, load):
        self.arrivals += 1
        return {**load, "age": self.arrivals, "held": False}

    def putaway(self, loads):
        for load in loads:
            need(load["pallet"] not in self.stock and not self.reserved(load["pallet"]))
            self.promises.append(
                Promise(True, self.new(load), self.choose(load), self.now + TIMEOUT_S)
            )
        return [promise.slot for promise in self.promises[-len(loads) :]]

    def reachable(self, pallet):
        blocked = pallet["slot"] and self.slots[pallet["slot"]]["retrieval_blocked"]
        return not blocked and not self.reserved(pallet["pallet"])

    def retrieve(self, name, sku, lot, count, partial):
        today = str(datetime.fromtimestamp(self.now, AUCKLAND_IN_SUMMER).date())
        if name:
            chosen = [self.stock[name]] * self.reachable(self.stock[name])
        else:
            chosen = [
                p
                for p in self.stock.values()
                if p["sku"] == sku and lot in ("", p["lot"]) and self.reachable(p)
                if not p["held"] and (p["expires"] or "9") >= today
            ]
            chosen = sorted(chosen, key=lambda p: (p["expires"] or "9", p["age"]))[:count]
        need(partial or len(chosen) == count)
        self.promises += [Promise(False, dict(p), p["slot"], self.now + TIMEOUT_S) for p in chosen]
        return [pallet["pallet"] for pallet in chosen]

    def as_promised(self, load):
        pallet = self.stock.get(load["pallet"])
        return (
            pallet
            and all(pallet[key] == load[key] for key in ("age", "slot", "sku", "lot", "expires"))
            and pallet["held"] <= load["held"]
            and not (pallet["slot"] and self.slots[pallet["slot"]]["retrieval_blocked"])
        )

    def confirm(self, index, slot):
        promise = self.promises[index]
        slot, name = promise.slot if slot is None else slot, promise.load["pallet"]
        if promise.state == "CONFIRMED" and slot == promise.slot:
            return
        need(promise.state not in ("CONFIRMED", "CANCELLED"))
        promise.state = "CONFIRMED"
        need(not self.reserved(name))
        if promise.putaway:
            need(name not in self.stock and (not slot or self.takes(slot, promise.load)))
            self.stock[name], promise.slot = {**promise.load, "slot": slot}, slot
        else:
            need(slot == promise.slot and self.as_promised(promise.load))
            del self.stock[name]

    def cancel(self, index):
        need(self.promises[index].state != "CONFIRMED")
        self.promises[index].state = "CANCELLED"

    def wait(self, seconds):
        self.now += seconds
        for promise in self.open():
            if promise.deadline <= self.now:
                promise.state = "EXPIRED"

    def settle(self):
        """Voids what cannot be kept, and returns the indexes."""
        was_open = [i for i, promise in enumerate(self.promises) if promise.state == "OPEN"]
        for p in self.open():
            if not p.putaway:
                kept = self.as_promised(p.load)
            else:
                kept = p.load["pallet"] not in self.stock and (
                    not p.slot
                    or (
                        p.slot in self.slots
                        and self.built_for(p.slot, p.load)
                        and not self.slots[p.slot]["putaway_blocked"]
                        and all(pallet["slot"] != p.slot for pallet in self.stock.values())
                    )
                )
            p.state = "OPEN" if kept else "VOIDED"
        for p in reversed(self.open()):
            if p.putaway and p.slot and self.beam_room(p.slot) < 0:
                p.state = "VOIDED"
        return {i for i in was_open if self.promises[i].state == "VOIDED"}

    def count(self, found, empty, missing):
        counted = [*empty, *(load["slot"] for load in found if load["slot"])]
        need(all(slot in self.slots for slot in counted))
        known = {p.load["pallet"]: p.load for p in self.open()} | self.stock
        for name, pallet in list(self.stock.items()):
            if pallet["slot"] in counted or name in missing:
                del self.stock[name]
        for load in found:
            given = {key: value for key, value in load.items() if value or key == "slot"}
            self.stock[load["pallet"]] = {**(known.get(load["pallet"]) or self.new(load)), **given}
        return self.settle()

    def hold(self, name, release):
        self.stock[name]["held"] = not release
        return self.settle()

    def move(self, name, slot):
        pallet = self.stock.pop(name)
        if slot != pallet["slot"]:
            need(not self.reserved(name) and (not slot or self.takes(slot, pallet)))
        self.stock[name] = {**pallet, "slot": slot}

    def measure(self, name, height_mm, weight_kg):
        self.stock[name].update(height_mm=height_mm, weight_kg=weight_kg)
        return self.settle()

    def block(self, name, way, on):
        self.slots[name][way] = on
        return self.settle()

    def set_slot(self, slot):
        blocks = {"putaway_blocked": False, "retrieval_blocked": False}
        self.slots[slot["slot"]] = {**self.slots.get(slot["slot"], blocks), **slot}
        return self.settle()

    def remove_slot(self, name):
        need(all(pallet["slot"] != name for pallet in self.stock.values()))
        del self.slots[name]
        return self.settle()

    def reload(self, slots):
        names = [slot["slot"] for slot in slots]
        need(all(pallet["slot"] in ("", *names) for pallet in self.stock.values()))
        blocks = {"putaway_blocked": False, "retrieval_blocked": False}
        self.slots = {s["slot"]: {**self.slots.get(s["slot"], blocks), **s} for s in slots}
        return self.settle()

    def floor_fits(self):
        trial, fits = copy.deepcopy(self), []
        for pallet in sorted(trial.stock.values(), key=lambda pallet: pallet["age"]):
            if not pallet["slot"] and not trial.reserved(pallet["pallet"]):
                pallet["slot"] = trial.choose(pallet)
                fits += [(pallet["pallet"], pallet["slot"])] * bool(pallet["slot"])
        return fits
