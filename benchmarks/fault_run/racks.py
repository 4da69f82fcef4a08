"""Clients that compete for the same slots and pallets, on a site with all the rules."""

import random
import uuid
from collections import Counter
from collections.abc import Iterator

from benchmarks.fault_run import physical
from benchmarks.fault_run.ledger import Ledger, compare
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import Client, whole_list

SITE = "faults"
SLOTS = [
    pb.Slot(
        slot=f"{row}{i}",
        height_mm=1500,
        zone="cage" if i < 30 else "dry",
        beam=f"{row}{i // 3}",
        beam_width_mm=2700,
        behind=f"F{i}" * (row == "R"),
    )
    for i in range(999)
    for row in "FR"
]


class RacksLedger(Ledger):
    service = "racks"

    def prepare(self, client: Client) -> None:
        request = rpc.LoadSiteRequest(
            site=SITE,
            slots=SLOTS,
            settings={"reservation_timeout_s": 86_400},
            zones=[{"zone": "cage", "quarantine": True}, {"zone": "dry", "exclusive": True}],
            skus=[{"sku": sku, "height_mm": 1200, "zone": "dry"} for sku in "KL"],
        )
        client.racks.LoadSite([request])

    def work(self, client: Client, name: str, rng: random.Random) -> None:
        draw, sku = rng.random(), rng.choice("KKL")
        if draw < 0.05:
            self.toggle_hold(client, rpc.HoldStockRequest(site=SITE, sku="K", lot=name))
            return
        if draw < 0.55:
            pallet = {"pallet": uuid.uuid4().hex, "sku": sku, "lot": name}
            pallet["width_mm"] = rng.choice([900, 900, 1300])
            reserved = [self.call(client, rpc.PutawayRequest(site=SITE, pallet=pallet))]
        elif draw < 0.65 and (came := self._asked("Putaway")):
            pallet, zone = rng.choice(came[-20:]).pallet.pallet, rng.choice(["", "cage"])
            move = self.attempt(client, rpc.ReserveMoveRequest(site=SITE, pallet=pallet, zone=zone))
            reserved = [move] if move else []
        else:
            request = rpc.RetrieveRequest(
                site=SITE, sku=sku, pallets=rng.randint(1, 2), partial=True
            )
            reserved = self.call(client, request).reservations
        for reservation in reserved:
            ending = rng.choices([rpc.ConfirmRequest, rpc.CancelRequest, None], [16, 3, 1])[0]
            about = {"site": SITE, "reservation_id": reservation.reservation_id}
            if ending and not self.attempt(client, ending(**about)):  # as when the rear is late
                self.call(client, rpc.CancelRequest(**about))

    def differences(self, client: Client) -> Iterator[str]:
        made, ended, confirmed = set(), set(), []
        for method, _, answer in self.answers:
            if method in ("Putaway", "ReserveMove"):
                made.add(answer.reservation_id)
            elif method == "Retrieve":
                made.update(reservation.reservation_id for reservation in answer.reservations)
            elif method in ("Confirm", "Cancel"):
                ended.add(answer.reservation.reservation_id)
                confirmed += [answer.reservation] * (method == "Confirm")
            if method in ("Cancel", "HoldStock"):
                ended.update(it.reservation_id for it in answer.consequences.voided)
        left = Counter(it.pallet for it in confirmed if it.kind == pb.RESERVATION_KIND_RETRIEVAL)
        yield from (f"pallet {pallet} given twice" for pallet, times in left.items() if times > 1)
        slot_of = {it.pallet: it.slot for it in sorted(confirmed, key=lambda it: it.sequence)}
        told = {(pallet, slot) for pallet, slot in slot_of.items() if pallet not in left}
        stock = whole_list(client.racks.ListStock, rpc.ListStockRequest(site=SITE)).pallets
        yield from compare("stock", told, {(p.pallet, p.slot) for p in stock})

        request = rpc.ListReservationsRequest(site=SITE)
        found = whole_list(client.racks.ListReservations, request).reservations
        yield from compare("open reservation", made - ended, {r.reservation_id for r in found})
        yield from self.hold_differences(client, rpc.ListHoldsRequest(site=SITE), stock)

        changes = list(self.history(client, rpc, SITE))
        reserved = {it.reservation.reservation_id for it in changes} - {""}
        yield from compare("reservation", made, reserved)
        yield from physical.in_racks(SLOTS, changes)

    def _asked(self, wanted: str) -> list:
        return [request for method, request, _ in self.answers[-200:] if method == wanted]
