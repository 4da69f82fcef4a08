"""Random sequences of every operation, with retries and restarts, beside the plain model."""

import uuid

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
LOADS = st.fixed_dictionaries(
    {
        "pallet": PALLET,
        "sku": some("KKL"),
        "height_mm": HEIGHT,
        "weight_kg": WEIGHT,
        "lot": some(["", "x"]),
        "expires": some(["", "", "2027-01-15", "2027-01-16", "2027-01-17"]),
        "zone": some(["", "", "", "cold"]),
    }
)


@st.composite
def slots(draw):
    height, beam = draw(some([1200, 1500, 2000, 0])), draw(some(["", "b1", "b1", "b2"]))
    return {
        "slot": draw(SLOT),
        "height_mm": height,
        "open_top": not height,
        "zone": draw(some(["", "cold"])),
        "max_weight_kg": draw(some([None, None, 600])),
        "beam": beam,
        "beam_max_weight_kg": draw(some([1000, 1000, None])) if beam else None,
    }


LAYOUTS = st.lists(slots(), min_size=4, max_size=6, unique_by=lambda slot: slot["slot"])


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
        fields["request_id"] = uuid.uuid4().hex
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
        return expected, answer

    @initialize(
        layout=LAYOUTS,
        rule=some(["RULE_BEST_FIT", "RULE_FIRST_FIT"]),
        clearance=some([0, 50]),
        loads=st.lists(LOADS, min_size=3, max_size=6, unique_by=lambda load: load["pallet"]),
    )
    def load(self, layout, rule, clearance, loads):
        self.model = Model(rule, clearance, NOON)
        self.model.reload(layout)
        chosen = pb.Settings(rule=rule, clearance_mm=clearance, time_zone="Pacific/Auckland")
        chosen.reservation_timeout_s = TIMEOUT_S
        self.site.load(layout, settings=chosen, scratch=True)
        self.batch(loads)
        for back in range(1, len(loads)):
            self.confirm(back, None)

    @rule(layout=LAYOUTS)
    def load_again(self, layout):
        self.both("reload", [layout], "LoadSite", slots=layout, scratch=True)

    @rule(load=LOADS)
    def putaway(self, load):
        assert self.site.PreviewPutaway(pallet=load).slot == self.model.choose(load)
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

    @rule(sku=some("KL"), lot=some(["", "", "x"]), count=some([1, 2]), partial=st.booleans())
    def retrieve_by_sku(self, sku, lot, count, partial):
        self.retrieve("", sku, lot, count, partial)

    @rule(pallet=PALLET)
    def retrieve_by_pallet(self, pallet):
        self.retrieve(pallet, "", "", 1, False)

    def retrieve(self, *args):
        fields = dict(zip(("pallet", "sku", "lot", "pallets", "partial"), args, strict=True))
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
        found = [{**load, "slot": slot} for load, slot in found]
        empty = sorted(empty - {load["slot"] for load in found})
        missing = sorted(missing - {load["pallet"] for load in found})
        fields = {"pallets": found, "empty_slots": empty, "missing_pallets": missing}
        self.both("count", fields.values(), "CountStock", **fields)

    @rule(pallet=PALLET, release=st.booleans())
    def hold(self, pallet, release):
        self.both("hold", [pallet, release], "HoldStock", pallets=[pallet], release=release)

    @rule(pallet=PALLET, slot=PLACE)
    def move(self, pallet, slot):
        self.both("move", [pallet, slot], "MovePallet", pallet=pallet, slot=slot)

    @rule(pallet=PALLET, height_mm=HEIGHT, weight_kg=WEIGHT)
    def measure(self, pallet, height_mm, weight_kg):
        fields = {"pallet": pallet, "height_mm": height_mm, "weight_kg": weight_kg}
        self.both("measure", fields.values(), "MeasurePallet", **fields)

    @rule(slot=SLOT, way=some(["putaway_blocked", "retrieval_blocked"]), on=st.booleans())
    def block(self, slot, way, on):
        self.both("block", [slot, way, on], "BlockSlots", slots=[slot], **{way: on})

    @rule(slot=slots())
    def set_slot(self, slot):
        self.both("set_slot", [slot], "UpdateSlots", slots=[slot])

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
        keys = "slot", "sku", "height_mm", "weight_kg", "lot", "expires", "held"
        stock = {p.pallet: [getattr(p, k) for k in keys] for p in self.site.ListStock().pallets}
        assert stock == {name: [p[k] for k in keys] for name, p in self.model.stock.items()}
        listed = {r.reservation_id: r.slot for r in self.site.ListReservations().reservations}
        promises = zip(self.ids, self.model.promises, strict=True)
        assert listed == {name: p.slot for name, p in promises if p.state == "OPEN"}
        fits = [(pallet.pallet, pallet.slot) for pallet in self.site.ListFloorFits().pallets]
        assert fits == self.model.floor_fits()


def test_the_service_follows_the_model(own_server):
    run_state_machine_as_test(
        lambda: Machine(own_server), settings=settings(max_examples=25, stateful_step_count=40)
    )
