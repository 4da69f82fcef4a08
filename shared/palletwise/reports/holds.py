"""Holds in words, for racks and lanes alike."""

from collections.abc import Iterable
from typing import Any

from palletwise.api.common.v1.holds_pb2 import Hold
from palletwise.reports.parts import Listing, listing, moment
from palletwise.runtime.words import counted


def subject(hold: Hold) -> str:
    if hold.pallet:
        return f"pallet {hold.pallet}"
    return f"SKU {hold.sku}" + (f", lot {hold.lot}" if hold.lot else "")


def holds(listed: Iterable[Hold]) -> Listing:
    rows = (
        (
            *(it.hold_id, subject(it), it.pallets),
            moment(it.hold_time) if it.HasField("hold_time") else "",
            *("yes" * it.lasting, it.reason),
        )
        for it in listed
    )
    return listing(("Hold", "On", "Pallets", "Since", "Lasting", "Reason"), rows, "No holds.")


def placed(answer: Any) -> str:
    """`answer` is a HoldStockResponse, here and below."""
    later = ", and those that come later" * any(hold.lasting for hold in answer.holds)
    return f"Held {counted(answer.pallets, 'pallet')}{later}."


def lifted(answer: Any) -> str:
    kept = f" Still held: {counted(answer.still_held, 'pallet')}." * bool(answer.still_held)
    return f"Released {counted(answer.pallets - answer.still_held, 'pallet')}.{kept}"


def replaced(load: Any) -> str:
    goods = load.sku + (f", lot {load.lot}" if load.lot else "")
    had = ["holds"] * load.held + [f"expiry date, {load.expires}"] * bool(load.expires)
    lost = f", without that load's {' and '.join(had)}" * bool(had)
    return f"Pallet {load.pallet} had {goods}. It now counts as a new pallet{lost}."
