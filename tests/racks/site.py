"""A racks site over gRPC, with short names for its calls."""

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import clock, whole_list

NOON = 1_800_014_400  # 2027-01-15 12:00 UTC


class Site:
    """`site.Putaway(pallet=...)` calls the RPC of that name. A scratch site's time is `now_s`."""

    def __init__(self, server, name, slots=None, **load):
        self.server, self.name, self.now_s = server, name, NOON
        if slots is not None:
            self.load(slots, **load)

    def __getattr__(self, method):
        def call(**fields):
            request = getattr(rpc, f"{method}Request")(site=self.name, **fields)
            stub = getattr(self.server.client.racks, method)
            sent = [request] if method == "LoadSite" else request
            return stub(sent, metadata=clock(self.now_s * 10**9))

        return call

    def load(self, slots, **fields):
        """`slots` is a list of messages, or heights by name."""
        if isinstance(slots, dict):
            slots = [{"slot": name, "height_mm": mm} for name, mm in slots.items()]
        return self.LoadSite(slots=slots, **fields)

    def put(self, pallet, height_mm=1000, request_id="", sku="K", **more):
        pallet = {"pallet": pallet, "sku": sku, "height_mm": height_mm, **more}
        return self.Putaway(pallet=pallet, request_id=request_id)

    def store(self, *args, **more):
        answer = self.put(*args, **more)
        self.Confirm(reservation_id=answer.reservation_id)
        return answer.slot

    def stock(self):
        request = rpc.ListStockRequest(site=self.name)
        pallets = whole_list(self.server.client.racks.ListStock, request).pallets
        return {pallet.pallet: pallet.slot for pallet in pallets}
