"""What can be checked of a request without looking at the site."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.columns import Columns, in_columns
from palletwise.runtime.errors import invalid
from palletwise.stock import holding

MAX_SLOTS = 1_000_000
MAX_SLOTS_ON_BEAM = 1_000
MAX_ZONES = 10_000
MAX_SKUS = 1_000_000
MAX_BATCH = 10_000
MAX_CHANGED = 100_000
MAX_HEIGHT_MM = 50_000
MAX_WIDTH_MM = 100_000
MAX_WEIGHT_KG = 1_000_000


# Any other text is checked as text. A SKU has some of a pallet's fields.
_OF_A_PALLET: dict[str, checks.Check] = {
    "expires": checks.day,
    "height_mm": checks.from_to(1, MAX_HEIGHT_MM),
    "weight_kg": checks.from_to(0, MAX_WEIGHT_KG),
    "width_mm": checks.from_to(0, MAX_WIDTH_MM),
    "min_shelf_life_days": checks.from_to(0, checks.MAX_DAYS),
    "receive_time": checks.time,
}
_OF_A_SLOT: dict[str, checks.Check] = {
    "max_weight_kg": checks.from_to(0.001, MAX_WEIGHT_KG),
    "beam_max_weight_kg": checks.from_to(0.001, MAX_WEIGHT_KG),
    "travel_order": checks.from_to(0, 10**9),
    "beam_width_mm": checks.from_to(1, MAX_WIDTH_MM),
}


def pallet(pallet: pb.Pallet, field: str, *required: str) -> None:
    for name in required:
        if not getattr(pallet, name).strip():
            raise invalid(f"{field}.{name}", "is required")
    for descriptor, value in pallet.ListFields():
        if check := _check_of(descriptor, _OF_A_PALLET):
            check(value, f"{field}.{descriptor.name}")


def arrival(arrival: pb.Pallet, field: str) -> None:
    pallet(arrival, field, "pallet", "sku")
    if arrival.slot:
        raise invalid(f"{field}.slot", "must be empty; confirm the putaway into another slot")


def arrivals(pallets: Sequence[pb.Pallet]) -> None:
    checks.some(pallets, MAX_BATCH, "pallets")
    for i, one in enumerate(pallets):
        arrival(one, f"pallets[{i}]")


def stock(pallets: Sequence[pb.Pallet], field: str, limit: int) -> None:
    checks.at_most(pallets, limit, field)
    slots: list[str] = []
    _table(pallets, field, "pallet", _OF_A_PALLET, lambda part: slots.extend(part["slot"]))
    checks.distinct(slots, field + "[{}].slot")


def slots(slots: Sequence[pb.Slot]) -> None:
    _table(slots, "slots", "slot", _OF_A_SLOT, _fields_agree)


def _fields_agree(slots: Columns) -> None:
    tops = list(zip(slots["open_top"], slots["height_mm"], strict=True))
    checks.each(_top, tops, "slots[{}].height_mm", slots.first)
    for limit in ("beam_width_mm", "beam_max_weight_kg"):
        if limit in slots.fields and not all(slots["beam"]):
            for i, (beam, given) in enumerate(zip(slots["beam"], slots[limit], strict=True)):
                if given and not beam:
                    raise invalid(f"slots[{slots.first + i}].beam", f"is required with {limit}")


def _top(top: tuple[bool, int], field: str) -> None:
    is_open, height_mm = top
    if not is_open:
        checks.between(height_mm, 1, MAX_HEIGHT_MM, field)
    elif height_mm:
        raise invalid(field, "must not be given for an open top")


def _table(
    rows: Sequence[Message],
    field: str,
    key: str,
    rules: Mapping[str, checks.Check],
    then: Callable[[Columns], None] = lambda part: None,
) -> None:
    """Each row has its own `key`. `then` gets each part once its fields are checked."""
    keys: list[str] = []
    for part in in_columns(rows):
        checks.each(checks.name, part[key], f"{field}[{{}}].{key}", part.first)
        keys += part[key]
        for name, descriptor in part.fields.items():
            if name != key and (check := _check_of(descriptor, rules)):
                checks.each(check, part.given(name), f"{field}[{{}}].{name}", part.first)
        then(part)
    checks.distinct(keys, f"{field}[{{}}].{key}")


def _check_of(field: FieldDescriptor, rules: Mapping[str, checks.Check]) -> checks.Check | None:
    return rules.get(field.name) or (checks.text if field.type == field.TYPE_STRING else None)


def names(values: Sequence[str], field: str) -> None:
    checks.at_most(values, MAX_CHANGED, field)
    for i, value in enumerate(values):
        checks.name(value, f"{field}[{i}]")
    checks.distinct(values, field + "[{}]")


def load(request: rpc.LoadSiteRequest) -> None:
    _site(request)
    checks.some(request.slots, MAX_SLOTS, "slots")
    slots(request.slots)
    stock(request.stock, "stock", MAX_SLOTS)


def update_site(request: rpc.UpdateSiteRequest) -> None:
    _site(request)
    checks.mask(request.zone_mask, pb.Zone.DESCRIPTOR, "zone_mask")
    checks.mask(request.sku_mask, pb.Sku.DESCRIPTOR, "sku_mask")
    _removed(request.remove_zones, (zone.zone for zone in request.zones), "zones")
    _removed(request.remove_skus, (sku.sku for sku in request.skus), "skus")


def _removed(removed: Sequence[str], kept: Iterable[str], what: str) -> None:
    names(removed, f"remove_{what}")
    if both := set(kept).intersection(removed):
        raise invalid(
            f"remove_{what}", f"{min(both)!r} is also in the list of {what} to add or change"
        )


def _site(request: rpc.LoadSiteRequest | rpc.UpdateSiteRequest) -> None:
    settings = request.settings
    checks.member(settings.rule, pb.Rule.DESCRIPTOR, "settings.rule")
    checks.between(settings.clearance_mm, 0, 5_000, "settings.clearance_mm")
    if settings.time_zone:
        checks.time_zone(settings.time_zone, "settings.time_zone")
    if settings.HasField("reservation_timeout_s"):
        timeout = settings.reservation_timeout_s
        checks.between(timeout, 1, 30 * 86_400, "settings.reservation_timeout_s")
    checks.at_most(request.zones, MAX_ZONES, "zones")
    for i, zone in enumerate(request.zones):
        checks.name(zone.zone, f"zones[{i}].zone")
        checks.text(zone.next_zone, f"zones[{i}].next_zone")
    checks.distinct((zone.zone for zone in request.zones), "zones[{}].zone")
    checks.at_most(request.skus, MAX_SKUS, "skus")
    _table(request.skus, "skus", "sku", _OF_A_PALLET)


def update(request: rpc.UpdateSlotsRequest) -> None:
    """The slots themselves are checked once they have the fields that they keep."""
    checks.at_most(request.slots, MAX_CHANGED, "slots")
    checks.mask(request.slot_mask, pb.Slot.DESCRIPTOR, "slot_mask")
    _removed(request.remove_slots, (slot.slot for slot in request.slots), "slots")


def block(request: rpc.BlockSlotsRequest) -> None:
    names(request.slots, "slots")
    checks.text(request.reason, "reason")
    if not (request.HasField("putaway_blocked") or request.HasField("retrieval_blocked")):
        raise invalid("putaway_blocked", "set this field, or retrieval_blocked, or both")


def retrieve(request: rpc.RetrieveRequest) -> None:
    if bool(request.pallet) == bool(request.sku):
        raise invalid("sku", "give either a SKU or a pallet")
    if request.pallet and (request.lot or request.pallets > 1):
        raise invalid("pallet", "a lot or a number of pallets can be given only with a SKU")
    checks.text(request.sku, "sku")
    checks.text(request.lot, "lot")
    checks.day(request.good_until, "good_until")
    if request.HasField("pallets"):
        checks.between(request.pallets, 1, MAX_BATCH, "pallets")


def reserve_move(request: rpc.ReserveMoveRequest) -> None:
    checks.name(request.pallet, "pallet")
    checks.text(request.zone, "zone")
    if request.HasField("zone") and request.HasField("slot"):
        raise invalid("zone", "give either a slot or a zone")


def ending(request: rpc.ConfirmRequest | rpc.CancelRequest) -> None:
    checks.name(request.reservation_id, "reservation_id")
    checks.text(request.reason, "reason")


def count(request: rpc.CountStockRequest) -> None:
    stock(request.pallets, "pallets", MAX_CHANGED)
    names(request.empty_slots, "empty_slots")
    names(request.missing_pallets, "missing_pallets")
    if both := {one.slot for one in request.pallets}.intersection(request.empty_slots):
        raise invalid("empty_slots", f"{min(both)!r} is also counted with a pallet")
    if both := {one.pallet for one in request.pallets}.intersection(request.missing_pallets):
        raise invalid("missing_pallets", f"{min(both)!r} is also counted as found")


def hold(request: rpc.HoldStockRequest) -> None:
    holding.check(request)
    names(request.pallets, "pallets")


def measure(request: rpc.MeasurePalletRequest) -> None:
    if request.HasField("height_mm"):
        checks.between(request.height_mm, 1, MAX_HEIGHT_MM, "height_mm")
    elif not (request.HasField("weight_kg") or request.HasField("width_mm")):
        raise invalid("height_mm", "give a height, a weight or a width")
    checks.between(request.width_mm, 0, MAX_WIDTH_MM, "width_mm")
    checks.between(request.weight_kg, 0, MAX_WEIGHT_KG, "weight_kg")


def moves(moves: Sequence[pb.Move]) -> None:
    checks.at_most(moves, MAX_BATCH, "moves")
    for i, move in enumerate(moves):
        checks.time(move.time, f"moves[{i}].time")
        if move.direction == pb.DIRECTION_IN:
            arrival(move.pallet, f"moves[{i}].pallet")
        elif move.direction == pb.DIRECTION_OUT:
            pallet(move.pallet, f"moves[{i}].pallet", "pallet" if move.pallet.pallet else "sku")
        else:
            raise invalid(f"moves[{i}].direction", "must be in or out")
