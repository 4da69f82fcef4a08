"""What a count keeps of a pallet that was known."""

from typing import Any

from palletwise.api.common.v1.holds_pb2 import HOLD_SCOPE_SKU
from palletwise.stock.holds import Holds, on
from palletwise.store.state import changed

_OF_A_LOAD = "lot", "expires", "receive_time"


def other_goods(known: Any, counted: Any) -> bool:
    """Whether the id has come back with a new load. A blank says nothing."""
    other_lot = known.lot and counted.lot not in ("", known.lot)
    return bool(other_lot or counted.sku not in ("", known.sku))


def recounted(holds: Holds, known: Any, counted: Any) -> Any:
    """The pallet as it is now. `known` may be None.

    Another SKU keeps nothing. Another lot keeps only what goes with the SKU.
    """
    if not known or counted.sku not in ("", known.sku):
        return changed(holds.admitted(counted))
    record, kept = changed(known, held=False, hold_reason=""), on(known)
    if other_goods(known, counted):
        kept = [hold for hold in kept if hold.scope == HOLD_SCOPE_SKU]
        for field in _OF_A_LOAD:
            record.ClearField(field)
    elif counted.HasField("receive_time"):
        record.ClearField("receive_time")  # or the two would be merged
    record.MergeFrom(counted)
    return holds.admitted(record, kept)
