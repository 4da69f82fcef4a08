"""What a caller may not expect about a pallet that it announces, in racks and in lanes."""

from collections.abc import Container
from typing import Any

from palletwise.runtime.twins import likely_twin
from palletwise.stock.holds import Holds, escapes, in_words


def warnings(holds: Holds, articles: Container[str], asked: Any, admitted: Any) -> list[str]:
    """`asked` is the pallet as the request has it, and `admitted` is under its holds."""
    found = []
    if articles and (twin := likely_twin(asked.sku, articles)):
        found.append(
            f"The article master has {twin!r}, but not {asked.sku!r}. These are different names, "
            "so its values are not used."
        )
    if admitted.held and not asked.held:
        found.append(f"{_it(asked)} is under {in_words(admitted.holds[-1])}.")
    elif asked.hold_reason and not admitted.held:
        found.append(f"{_it(asked)} has a hold_reason, but it is not held. Set held to hold it.")
    for hold in holds.lasting_alike(asked.sku):
        if escapes(admitted, hold.sku, hold.lot):
            goods = f"SKU {asked.sku!r}" + f", lot {asked.lot!r}" * bool(hold.lot)
            return [
                *found,
                f"{_it(asked)} is not under {in_words(hold)}, although it almost matches. It has "
                f"{goods}, which is spelt differently.",
            ]
    return found


def _it(pallet: Any) -> str:
    return f"Pallet {pallet.pallet!r}" if pallet.pallet else "The pallet"
