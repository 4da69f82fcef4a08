"""Random sequences of every operation, with retries and restarts, beside the plain model."""

import copy
import uuid
from collections import Counter

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import Refusal
from tests.racks.model import TIMEOUT_S, Model, No
from tests.racks.site import NOON, Site

some = st.sampled_from
SLOT, PALLET = some("ABCDEF"), some([f"P{i}" for i in range(9)])
PLACE = some(["", *"ABCDEF"])
HEIGHT, WEIGHT = some([900, 1150, 1200, 1201, 1500, 1900]), some([0, 400, 600, 900])
WIDTH, ZONE = some([0, 900, 900, 1300]), some(["", "", "", "cold", "cage"])
DAY = some(["", "", "", "2027-01-17"])
SKUS = {"K": {"height_mm": 1150, "width_mm": 900, "min_shelf_life_days": 1}}
LOADS = st.fixed_dictionaries(
    {
        "pallet": PALLET,
        "sku": some("KKL"),
        "height_mm": HEIGHT | some([900, 0]),
        "weight_kg": WEIGHT,
        "width_mm": WIDTH,
        "held": some([False] * 7 + [True]),
        "lot": some(["", "x", "y"]),
        "expires": some(["", "", "2027-01-15", "2027-01-16", "2027-01-17"]),
        "zone": ZONE,
    }
)
ZONES = st.fixed_dictionaries(
    {
        "zone": some(["cold", "cage"]),
        "exclusive": st.booleans(),
        "quarantine": some([False, False, True]),
        "next_zone": some(["", "cold", "cage"]),
    }
)


@st.composite
def slots(draw):
    height, beam = draw(some([1200, 1500, 1500, 1500, 2000, 0])), draw(some(["", "b1", "b1", "b2"]))
    return {
        "slot": draw(SLOT),
        "height_mm": height,
        "open_top": not height,
        "zone": draw(ZONE),
        "max_weight_kg": draw(some([None, None, 600])),
        "beam": beam,
        "beam_max_weight_kg": draw(some([1000, 1000, None])) if beam else None,
        "beam_width_mm": draw(some([2700, None])) if beam else None,
        "behind": draw(some(["", "", "", *"ABC"])),
    }


@st.composite
def layouts(draw):
    layout = draw(st.lists(slots(), min_size=4, max_size=6, unique_by=lambda slot: slot["slot"]))
    for i, slot in enumerate(layout):
        slot["behind"] = layout[i - 1]["slot"] if i % 2 and draw(some([1, 1, 0])) else ""
    return layout


LAYOUTS = layouts()


class Machine(RuleBasedStateMachine):
    def __init__(self, server):
        super().__init__()
        self.site, self.ids, self.answered = Site(server, uuid.uuid4().hex), [], []

    def teardown(self):
        if hasattr(self, "model"):
            self.site.DeleteSite(force=True)

    def both(self, operation, args, method, **fields):
        """The model's result and the service's answer. They agree on whether to refuse."""
        expected = self.model.attempt(operation, *args)
        fields["request_id"], before = uuid.uuid4().hex, self.site.stock()
        try:
            answer = getattr(self.site, method)(**fields)
        except Refusal as refusal:
            assert refusal.reason.name != "INTERNAL"  # noqa: PT017
            answer = None
        assert (answer is None) == (expected is No)
        if answer:
            self.answered.append((method, fields, answer))
            if "consequences" in answer.DESCRIPTOR.fields_by_name:
                voided = {self.ids.index(r.reservation_id) for r in answer.consequences.voided}
                assert voided == expected
            if method in ("Confirm", "MovePallet"):
                self.check_that_a_truck_could_do_it(before, self.site.stock())
        return expected, answer

    def check_that_a_truck_could_do_it(self, before, after):
        """Whatever the model says: nothing goes in or out through a pallet in front."""
        front = {slot.slot: slot.behind for slot in self.site.ListSlots().slots}
        for pallet, slot in before.items() ^ after.items():
            others = {place for name, place in before.items() if name != pallet} - {""}
            assert not others & {slot, front.get(slot)}

    @initialize(
        layout=LAYOUTS,
        rule=some(["RULE_BEST_FIT", "RULE_BEST_FIT", "RULE_FIRST_FIT"]),
        clearance=some([0, 50]),
        loads=st.lists(LOADS, min_size=3, max_size=6, unique_by=lambda load: load["pallet"]),
        zones=st.lists(ZONES, unique_by=lambda zone: zone["zone"]),
    )
    def load(self, layout, rule, clearance, loads, zones):
        self.model = Model(rule, clearance, NOON, SKUS, zones={it["zone"]: it for it in zones})
        self.model.reload(layout)
        chosen = pb.Settings(rule=rule, clearance_mm=clearance, time_zone="Pacific/Auckland")
        chosen.reservation_timeout_s = TIMEOUT_S
        skus = [{"sku": sku, **values} for sku, values in SKUS.items()]
        self.site.load(layout, settings=chosen, zones=zones, skus=skus, scratch=True)
        self.batch([load | {"height_mm": load["height_mm"] or 900} for load in loads])
        for back in range(len(loads) - 1, 0, -1):
            self.confirm(back, None)

    @rule(layout=LAYOUTS)
    def load_again(self, layout):
        self.both("reload", [layout], "LoadSite", slots=layout, scratch=True)

    @rule(load=LOADS)
    def putaway(self, load):
        if (foreseen := copy.deepcopy(self.model).attempt("preview", load)) is not No:
            assert self.site.PreviewPutaway(pallet=load).slot == foreseen
        expected, answer = self.both("putaway", [[load]], "Putaway", pallet=load)
        if answer:
            assert [answer.slot] == expected
            counted = sum(count for _, count in answer.grounds.ruled_out.ListFields())
            assert counted == (0 if answer.slot else len(self.model.slots))
            self.ids.append(answer.reservation_id)

    @rule(loads=st.lists(LOADS, min_size=1, max_size=3))
    def batch(self, loads):
        expected, answer = self.both("putaway", [loads], "BatchPutaway", pallets=loads)
        if answer:
            assert [putaway.slot for putaway in answer.putaways] == expected
            self.ids += [putaway.reservation_id for putaway in answer.putaways]

    @rule(
        sku=some("KL"), lot=some(["", "", "x"]), count=some([1, 3]), partial=st.booleans(), day=DAY
    )
    def retrieve_by_sku(self, sku, lot, count, partial, day):
        self.retrieve("", sku, lot, count, partial, day)

    @rule(pallet=PALLET, day=DAY)
    def retrieve_by_pallet(self, pallet, day):
        self.retrieve(pallet, "", "", 1, False, day)

    @rule(pallet=PALLET, slot=st.none() | PLACE, zone=st.none() | ZONE)
    def reserve_move(self, pallet, slot, zone):
        fields = {"pallet": pallet, "slot": slot, "zone": zone}
        expected, answer = self.both("reserve_move", fields.values(), "ReserveMove", **fields)
        if answer:
            assert answer.slot == expected
            self.ids.append(answer.reservation_id)

    @rule()
    def reserve_floor_fits(self):
        expected, answer = self.both("reserve_floor_fits", [], "ReserveFloorFits")
        assert [(it.pallet, it.slot) for it in answer.reservations] == expected
        self.ids += [reservation.reservation_id for reservation in answer.reservations]

    def retrieve(self, *args):
        names = "pallet", "sku", "lot", "pallets", "partial", "good_until"
        fields = dict(zip(names, args, strict=True))
        expected, answer = self.both("retrieve", args, "Retrieve", **fields)
        if answer:
            assert [reservation.pallet for reservation in answer.reservations] == expected
            self.ids += [reservation.reservation_id for reservation in answer.reservations]

    @rule(back=st.integers(0, 4), slot=st.none() | PLACE)
    def confirm(self, back, slot):
        i = -1 - back % len(self.ids)
        self.both(
            "confirm", [i, slot], "Confirm", reservation_id=self.ids[i], slot=slot, reason="r"
        )

    @rule(back=st.integers(0, 4))
    def cancel(self, back):
        i = -1 - back % len(self.ids)
        self.both("cancel", [i], "Cancel", reservation_id=self.ids[i])

    @rule(
        found=st.lists(
            st.tuples(LOADS, PLACE),
            max_size=3,
            unique_by=(lambda pair: pair[0]["pallet"], lambda pair: pair[1]),
        ),
        empty=st.sets(SLOT, max_size=1),
        missing=st.sets(PALLET, max_size=1),
    )
    def count(self, found, empty, missing):
        found = [{**load, "slot": slot, "held": False} for load, slot in found]
        empty = sorted(empty - {load["slot"] for load in found})
        missing = sorted(missing - {load["pallet"] for load in found})
        fields = {"pallets": found, "empty_slots": empty, "missing_pallets": missing}
        self.both("count", fields.values(), "CountStock", **fields)

    @rule(pallet=PALLET, release=st.booleans())
    def hold(self, pallet, release):
        self.both("hold_pallet", [pallet, release], "HoldStock", pallets=[pallet], release=release)

    @rule(sku=some("KL"), lot=some(["", "x"]), lasting=st.booleans(), release=st.booleans())
    def hold_goods(self, sku, lot, lasting, release):
        fields = {"sku": sku, "lot": lot, "lasting": lasting and not release, "release": release}
        self.both("hold_goods", fields.values(), "HoldStock", **fields)

    @rule(pallet=PALLET, slot=PLACE)
    def move(self, pallet, slot):
        self.both("move", [pallet, slot], "MovePallet", pallet=pallet, slot=slot)

    @rule(pallet=PALLET, height_mm=HEIGHT, weight_kg=WEIGHT, width_mm=WIDTH)
    def measure(self, **fields):
        fields = {name: fields[name] for name in ("pallet", "height_mm", "weight_kg", "width_mm")}
        self.both("measure", fields.values(), "MeasurePallet", **fields)

    @rule(slot=SLOT, way=some(["putaway_blocked", "retrieval_blocked"]), on=st.booleans())
    def block(self, slot, way, on):
        self.both("block", [slot, way, on], "BlockSlots", slots=[slot], **{way: on})

    @rule(slot=slots(), fields=st.lists(some(["zone", "beam", "beam_width_mm", "behind"])))
    def set_slot(self, slot, fields):
        self.both(
            "set_slot", [slot, fields], "UpdateSlots", slots=[slot], slot_mask={"paths": fields}
        )

    @rule(zone=ZONES)
    def set_zone(self, zone):
        self.both("set_zone", [zone], "UpdateSite", zones=[zone])

    @rule(slot=SLOT)
    def remove_slot(self, slot):
        self.both("remove_slot", [slot], "UpdateSlots", remove_slots=[slot])

    @rule(seconds=some([1, TIMEOUT_S - 1, TIMEOUT_S, 43_200]))
    def wait(self, seconds):
        self.model.wait(seconds)
        self.site.now_s += seconds

    @rule(back=st.integers(0, 20))
    def repeat(self, back):
        method, fields, answer = self.answered[-1 - back % len(self.answered)]
        assert getattr(self.site, method)(**fields) == answer

    @precondition(lambda self: len(self.answered) % 2)
    @rule()
    def restart(self):
        self.site.server.restart()

    @invariant()
    def same_state(self):
        keys = "slot", "sku", "height_mm", "weight_kg", "width_mm", "lot", "expires", "zone"
        pallets, holds = self.site.ListStock().pallets, self.model.holds
        stock = {p.pallet: [getattr(p, k) for k in keys] for p in pallets}
        assert stock == {name: [p[k] for k in keys] for name, p in self.model.stock.items()}
        reservations = self.site.ListReservations().reservations
        coming = [r.load for r in reservations if r.kind == pb.RESERVATION_KIND_PUTAWAY]
        held = {p.pallet: p.held for p in (*pallets, *coming)}
        assert held == {name: holds.held(p) for name, p in self.model.here_or_coming().items()}
        covering = Counter(hold.hold_id for p in (*pallets, *coming) for hold in p.holds)
        in_force = Counter({h.hold_id: h.pallets for h in self.site.ListHolds().holds})
        waiting = sum(holds.caught(p) for name, p in self.model.awaited.items() if name not in held)
        assert in_force >= covering if waiting else in_force == covering
        assert (in_force - covering).total() >= waiting
        listed = {r.reservation_id: r.slot for r in reservations}
        promises = zip(self.ids, self.model.promises, strict=True)
        assert listed == {name: p.slot for name, p in promises if p.state == "OPEN"}
        fits = [(pallet.pallet, pallet.slot) for pallet in self.site.ListFloorFits().pallets]
        assert fits == copy.deepcopy(self.model).reserve_floor_fits()


@pytest.mark.slow
def test_the_service_follows_the_model(own_server):
    run_state_machine_as_test(
        lambda: Machine(own_server), settings=settings(max_examples=25, stateful_step_count=40)
    )
