"""Whether a site's slots and zones agree with each other."""

from collections.abc import Sequence
from itertools import chain

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.slot_table import grams
from palletwise.racks.validation import MAX_SLOTS_ON_BEAM
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.twins import twin_hint
from palletwise.runtime.words import some

_BEAM_LIMITS = {"beam_max_weight_kg": "a limit of {:g} kg", "beam_width_mm": "a width of {} mm"}


def check_beams(site: Warehouse, sent: Sequence[pb.Slot]) -> None:
    """The slots of a beam agree on its limits. The index knows if they do, but not which do not."""
    if site.index.beams.limits_agree and site.index.beams.most_slots <= MAX_SLOTS_ON_BEAM:
        return
    names = {slot.slot for slot in sent}
    others = (site.slots[name] for name in site.slots if name not in names)
    limits: dict[tuple[str, str], float] = {}
    sizes: dict[str, int] = {}
    for i, slot in chain(((-1, slot) for slot in others), enumerate(sent)):
        if not slot.beam:
            continue
        sizes[slot.beam] = sizes.get(slot.beam, 0) + 1
        if sizes[slot.beam] > MAX_SLOTS_ON_BEAM:
            message = (
                f"beam {slot.beam!r} has over {MAX_SLOTS_ON_BEAM} slots; "
                "give each beam a name of its own"
            )
            raise Refusal(Reason.TOO_LARGE, message, f"slots[{i}].beam")
        for field, words in _BEAM_LIMITS.items():
            limit = getattr(slot, field)
            other = limits.setdefault((field, slot.beam), limit) if limit else limit
            if grams(other) != grams(limit):  # as in the index. Widths are whole numbers anyway
                message = f"another slot gives beam {slot.beam!r} {words.format(other)}"
                raise invalid(f"slots[{i}].{field}", message)


def check_pairs(site: Warehouse, sent: Sequence[pb.Slot]) -> None:
    """A rear slot has a front slot of its own, and there is no third."""
    front_of, rear_of = site.racks.front_of, dict[str, str]()
    row = {slot.slot: i for i, slot in enumerate(sent)} if front_of else {}
    for rear in sorted(front_of, key=lambda rear: row.get(rear, -1)):
        front = front_of[rear]
        if front not in site.slots:
            fault = f"which is not a slot{twin_hint(front, site.slots)}"
        elif front in front_of:
            fault = f"which is itself behind {front_of[front]!r}; racks are at most two deep"
        elif rear_of.setdefault(front, rear) != rear:
            fault = f"and so is {rear_of[front]!r}"
        else:
            continue
        i = row.get(rear, row.get(front))
        field = "remove_slots" if i is None else f"slots[{i}].behind"
        raise invalid(field, f"{rear!r} would be behind {front!r}, {fault}")


def zone_doubts(site: Warehouse) -> list[str]:
    """A misspelt zone would leave a quarantine open, and nothing else would show it."""
    zones, there, found = list(site.stored_zones.values()), site.index.zones, []
    named = {name for zone in zones for name in (zone.zone, zone.next_zone) if name}
    if empty := sorted(named - there.keys()):
        found.append(f"No slot is in zone {some(empty)}{twin_hint(empty[0], there)}.")
    for zone in zones:
        if zone.next_zone in site.zones.quarantine and not zone.quarantine:
            fact = f"Zone {zone.zone!r} falls back to the quarantine zone {zone.next_zone!r}"
            return [*found, f"{fact}. Good stock that goes there cannot be retrieved."]
    return found
