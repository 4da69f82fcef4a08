"""The order in which the pallets of a SKU should leave: by earliest expiry, then by age."""

from collections.abc import Iterator, Mapping

from sortedcontainers import SortedList

from palletwise.api.racks.v1.resources_pb2 import Pallet
from palletwise.store.state import Records

NEVER = "9999-99-99"
SORTED_ON_DEMAND = 2_000  # pallets of one SKU at the most, which takes a few milliseconds

Rank = tuple[str, int, int, str]


def rank(pallet: Pallet) -> Rank:
    received = pallet.receive_time
    nanoseconds = received.seconds * 10**9 + received.nanos
    return pallet.expires or NEVER, nanoseconds, pallet.receive_sequence, pallet.pallet


class Rotation:
    """After a restart a SKU is sorted when it is first needed, which keeps the restart short."""

    def __init__(self, pallets: Records[Pallet]) -> None:
        self._pallets = pallets
        # Ids, or else ranks in their order.
        self.skus: dict[str, list[str] | SortedList[Rank]] = {}

    def restore(self, ids_by_sku: Mapping[str, list[str]]) -> None:
        self.skus = dict(ids_by_sku)
        for sku, ids in ids_by_sku.items():
            if len(ids) > SORTED_ON_DEMAND:
                self._sorted(sku)

    def of(self, sku: str) -> Iterator[Pallet]:
        for *_, name in self._sorted(sku) if sku in self.skus else ():
            yield self._pallets[name]

    def follow(self, old: Pallet | None, new: Pallet | None) -> None:
        if old:
            if isinstance(pallets := self.skus[old.sku], list):
                pallets.remove(old.pallet)
            else:
                pallets.remove(rank(old))
            if not pallets:
                del self.skus[old.sku]
        if new:
            if isinstance(pallets := self.skus.setdefault(new.sku, []), list):
                pallets.append(new.pallet)
                if len(pallets) > SORTED_ON_DEMAND:
                    self._sorted(new.sku)
            else:
                pallets.add(rank(new))

    def _sorted(self, sku: str) -> "SortedList[Rank]":
        if isinstance(pallets := self.skus[sku], list):
            pallets = self.skus[sku] = SortedList(rank(self._pallets[it]) for it in pallets)
        return pallets
