"""Checks a history to play, and fills in what it leaves to be understood."""

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.calls import MAX_REPLAYED
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.shuttle.validation import completed

SHIFT_HOURS, HORIZON_HOURS = 8, 24


def completed_replay(given: pb.ReplayRequest) -> pb.ReplayRequest:
    """With every channel and its depth, a flow, and its hours."""
    request = pb.ReplayRequest(shift_hours=SHIFT_HOURS, horizon_hours=HORIZON_HOURS)
    request.MergeFrom(given)
    checks.between(request.shift_hours, 0.25, 168, "shift_hours")
    checks.between(request.horizon_hours, 0, 8_760, "horizon_hours")
    for field, _ in request.rack.ListFields():
        if field.name not in ("channels", "channel_count", "depth", "flow"):
            raise invalid(f"rack.{field.name}", "is not for a replay, whose rack starts empty")
    try:
        request.rack.CopyFrom(completed(request.rack))
    except Refusal as refusal:
        renamed = refusal.field.replace("shift", "rack", 1)
        raise Refusal(refusal.reason, refusal.message, renamed) from None
    checks.some(request.moves, MAX_REPLAYED, "moves")
    pallets, before, skus = 0, (0, 0), set[str]()
    for table in ("opening_stock", "moves"):
        for i, move in enumerate(getattr(request, table)):
            if move.sku not in skus or move.pallets < 1:
                checks.name(move.sku, f"{table}[{i}].sku")
                checks.between(move.pallets, 1, MAX_REPLAYED, f"{table}[{i}].pallets")
                skus.add(move.sku)
            if (pallets := pallets + move.pallets) > MAX_REPLAYED:
                raise Refusal(Reason.TOO_LARGE, f"is over {MAX_REPLAYED:,} pallets", table)
    for i, move in enumerate(request.moves):
        checks.time(move.time, f"moves[{i}].time")
        if before > (before := (move.time.seconds, move.time.nanos)):
            raise invalid(f"moves[{i}].time", "is earlier than that of the move before it")
    return request
