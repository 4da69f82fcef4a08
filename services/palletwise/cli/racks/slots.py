"""Commands on slots."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.blame import by_row
from palletwise.cli.files import Files, Out, write
from palletwise.cli.live import ways
from palletwise.cli.options import Json, RequestId, Site, Why, option
from palletwise.cli.output import show
from palletwise.cli.racks.service import live
from palletwise.reports import racks as words
from palletwise.runtime.words import counted

SlotNames = Annotated[list[str], typer.Argument(help="The slots' names.", metavar="SLOT...")]
Only = Annotated[
    Literal["putaway", "retrieval"] | None, option("Change only one of the two. Default: both.")
]
_BLOCKS = "putaway_blocked", "retrieval_blocked"


def slots(
    at: Site,
    blocked: Annotated[bool, option("Only slots with a block.", "--blocked")] = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """List the slots, in travel order."""
    answer = live.call("ListSlots", at, blocked_only=blocked)
    answer.slots.sort(key=lambda slot: slot.travel_order)
    if out:
        write(out, words.slots_table(answer.slots, blocks=True))
        show(answer, as_json, f"Wrote {counted(len(answer.slots), 'slot')} to {out}.")
    else:
        show(answer, as_json, words.slots(answer.slots))


def update_slots(
    at: Site,
    files: Files,
    slots: Annotated[Path | None, typer.Argument(help="Slots to add or change.")] = None,
    remove: Annotated[list[str] | None, option("A slot to remove.", metavar="SLOT")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Add, change or remove some slots, and leave the others as they are.

    A slot keeps its values in the columns that the table lacks. A blank cell clears a value.
    Only `unblock` lifts a block.
    """
    from palletwise.intake import messages, racks

    with files.reader() as reader:
        table = racks.read_slot_changes(reader, slots) if slots else None
    with by_row({"slots": table}):
        new = {"slots": racks.slots(table), "slot_mask": messages.mask(pb.Slot, table)}
        answer = live.call("UpdateSlots", at, request_id=request_id, remove_slots=remove, **new)
    done = f"Set {counted(len(table or ()), 'slot')}, and removed {len(remove or ())}."
    live.show(answer, as_json, done, notes=reader.notes)


def block(
    slots: SlotNames,
    at: Site,
    only: Only = None,
    reason: Why = "",
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Block slots for putaway, retrieval or both."""
    blocks = ways(_BLOCKS, only, True)
    answer = live.call(
        "BlockSlots", at, request_id=request_id, slots=slots, reason=reason, **blocks
    )
    live.show(answer, as_json, f"Blocked {counted(len(slots), 'slot')}.")


def unblock(
    slots: SlotNames, at: Site, only: Only = None, request_id: RequestId = "", as_json: Json = False
) -> None:
    """Lift the blocks on slots."""
    lifted = ways(_BLOCKS, only, False)
    answer = live.call("BlockSlots", at, request_id=request_id, slots=slots, **lifted)
    live.show(answer, as_json, f"Unblocked {counted(len(slots), 'slot')}.")
