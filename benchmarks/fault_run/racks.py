"""Clients that compete for the same slots and pallets."""

import random
import uuid
from collections import Counter
from collections.abc import Iterator

from benchmarks.fault_run.ledger import Ledger, compare
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import Client, whole_list

SITE = "faults"


class RacksLedger(Ledger):
    service = "racks"

    def prepare(self, client: Client) -> None:
        slots = [pb.Slot(slot=f"S{i}", height_mm=1500) for i in range(2_000)]
        settings = pb.Settings(reservation_timeout_s=86_400)
        client.racks.LoadSite([rpc.LoadSiteRequest(site=SITE, slots=slots, settings=settings)])

    def work(self, client: Client, name: str, rng: random.Random) -> None:
        if rng.random() < 0.55:
            pallet = pb.Pallet(pallet=uuid.uuid4().hex, sku="K", height_mm=1200)
            reserved = [self.call(client, rpc.PutawayRequest(site=SITE, pallet=pallet))]
        else:
            request = rpc.RetrieveRequest(site=SITE, sku="K", partial=True)
            reserved = self.call(client, request).reservations
        for reservation in reserved:
            ending = rng.choices([rpc.ConfirmRequest, rpc.CancelRequest, None], [16, 3, 1])[0]
            if ending:
                self.call(client, ending(site=SITE, reservation_id=reservation.reservation_id))

    def differences(self, client: Client) -> Iterator[str]:
        ins, outs, endings = {}, {}, {}
        for method, request, answer in self.answers:
            if method == "Putaway":
                ins[answer.reservation_id] = request.pallet.pallet, answer.slot
            elif method == "Retrieve":
                outs |= {r.reservation_id: (r.pallet, r.slot) for r in answer.reservations}
            else:
                endings[request.reservation_id] = method
        came = {ins[key] for key in ins if endings.get(key) == "Confirm"}
        left = {outs[key] for key in outs if endings.get(key) == "Confirm"}
        stock = whole_list(client.racks.ListStock, rpc.ListStockRequest(site=SITE)).pallets
        yield from compare("stock", came - left, {(p.pallet, p.slot) for p in stock})

        request = rpc.ListReservationsRequest(site=SITE)
        found = whole_list(client.racks.ListReservations, request).reservations
        still_open = (ins.keys() | outs.keys()) - endings.keys()
        yield from compare("open reservation", still_open, {r.reservation_id for r in found})

        given = Counter(outs[key][0] for key in outs if endings.get(key) != "Cancel")
        yield from (f"pallet {pallet} given twice" for pallet, times in given.items() if times > 1)
        yield from self._in_order(client, ins, outs)

    def _in_order(self, client: Client, ins: dict, outs: dict) -> Iterator[str]:
        """In the order of the commits, no slot was promised while it was taken."""
        taken, reserved = set(), set()
        for change in self.history(client, rpc, SITE):
            key = change.reservation.reservation_id
            if change.kind == pb.CHANGE_KIND_RESERVED:
                reserved.add(key)
                if slot := key in ins and ins[key][1]:
                    if slot in taken:
                        yield f"slot {slot} given twice"
                    taken.add(slot)
            elif change.kind == pb.CHANGE_KIND_CANCELLED and key in ins:
                taken.discard(ins[key][1])
            elif change.kind == pb.CHANGE_KIND_CONFIRMED and key in outs:
                taken.discard(outs[key][1])
        yield from compare("reservation", ins.keys() | outs.keys(), reserved)
