"""What a count keeps of a pallet that was known."""

from typing import Any

from palletwise.stock.holds import Holds
from palletwise.store.state import changed

_OF_A_LOAD = "lot", "expires", "receive_time"


def recounted(holds: Holds, known: Any, counted: Any) -> Any:
    """The pallet as it is now. `known` may be None.

    Another SKU keeps nothing. Another lot keeps only what goes with the SKU.
    """
    if not known or holds.other_sku(known, counted):
        return changed(holds.admitted(counted))
    record, kept = changed(known, held=False, hold_reason=""), holds.inherited(known, counted)
    if new_load := holds.other_goods(known, counted):
        for field in _OF_A_LOAD:
            record.ClearField(field)
    elif counted.HasField("receive_time"):
        record.ClearField("receive_time")  # or the two would be merged
    record.MergeFrom(counted)
    if not new_load and (record.sku, record.lot) != (known.sku, known.lot):
        # It was of these goods all along, so it should have had their holds.
        kept += (it for it in holds.matching(record) if it.lot or record.sku != known.sku)
    return holds.admitted(record, kept)
