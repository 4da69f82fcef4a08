"""The rules of holds as plainly as they can be written, for the models of racks and lanes.

A hold has the set of loads that it caught. A load is a dict with `key`, `sku` and `lot`.
"""

from dataclasses import dataclass, field


@dataclass
class Hold:
    sku: str  # "" for one on a pallet
    lot: str
    lasting: bool
    caught: set
    placed: int

    def is_on(self, load):
        return self.sku == load["sku"] and self.lot in ("", load["lot"])

    def covers(self, load):
        return self.is_on(load) if self.lasting else load["key"] in self.caught


@dataclass
class Holds:
    all: list = field(default_factory=list)
    clock: int = 0

    def tick(self):
        self.clock += 1
        return self.clock

    def held(self, load):
        return any(hold.covers(load) for hold in self.all)

    def on_pallet(self, load):
        self.all.append(Hold("", "", False, {load["key"]}, self.tick()))

    def on_goods(self, sku, lot, lasting, loads):
        self.all.append(hold := Hold(sku, lot, lasting, set(), self.tick()))
        hold.caught = {load["key"] for load in loads if hold.is_on(load)}

    def release_pallet(self, load):
        for hold in self.all:
            hold.caught.discard(load["key"])

    def release_goods(self, sku, lot):
        self.all = [hold for hold in self.all if not (hold.sku == sku and lot in ("", hold.lot))]

    def caught(self, load):
        return any(load["key"] in hold.caught for hold in self.all if not hold.lasting)

    def catch_up(self, load, since):
        for hold in self.all:
            if hold.is_on(load) and hold.placed > since:
                hold.caught.add(load["key"])

    def lot_found(self, load):
        for hold in self.all:
            if hold.lot and hold.is_on(load):
                hold.caught.add(load["key"])

    def hand_on(self, old, new, goes_on=lambda hold: True):
        for hold in self.all:
            if old["key"] in hold.caught and goes_on(hold):
                hold.caught.add(new["key"])
