"""Small shifts to plan, and the planner without a server."""

from time import monotonic

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.planner import Planner
from palletwise.shuttle.validation import checked

MODES = ["relocate", "relocate and stage", "stage", "set-aside", "leave"]
FLOWS = ["FLOW_FIFO", "FLOW_LIFO"]


def treating(blockers, places):
    if "stage" not in blockers:
        return {"blockers": f"BLOCKERS_{blockers.upper().replace('-', '_')}"}
    return {"blockers": f"BLOCKERS_{blockers.split()[0].upper()}", "staging_places": places}


def shift(channels, *demand, depth=4, **more):
    """A channel is a text with a letter for each pallet, or a list of letters and of pallets.

    A pallet's id is its first place, such as "2.1". A row of demand is for one pallet by default.
    """
    made = pb.Shift(channel_count=len(channels), depth=depth, **more)
    for name, pallets in enumerate(channels, 1):
        for position, it in enumerate(pallets, 1):
            facts = {"sku": it} if isinstance(it, str) else it
            place = {"channel": str(name), "position": position, "pallet": f"{name}.{position}"}
            made.stock.add(**place | facts)
    for row in demand:
        made.demand.add(**{"pallets": 1} | row)
    return made


def plan(given, seconds=200):
    """The limit is far off, as a small shift ends with a proof."""
    completed, warnings = checked(given)
    found = Planner(completed, monotonic() + seconds).run()
    found.warnings.extend(warnings)
    return found


def picked(found, key="pallet"):
    return [getattr(move, key) for move in found.moves if move.kind == pb.MOVE_KIND_PICK]
