"""The shuttle's tuned rules beside the plain one, on WEPA's moves. Speed plays no part in these."""

from itertools import product

from benchmarks import wepa
from benchmarks.harness import Result
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.intake.shuttle_history import read_replay
from palletwise.shuttle.replay import replay
from palletwise.shuttle.replay_checks import completed_replay
from palletwise.tables.reader import Reader

RACKS = (900, 20), (800, 20), (750, 20), (400, 40), (520, 30), (1_250, 12)  # channels and depth


def words(outcome: pb.ReplayOutcome) -> str:
    each = outcome.extra_moves_per_pallet
    return f"{outcome.extra_moves:,}: {each.mean:.4f} ({each.low:.4f} to {each.high:.4f}) a pallet"


def run() -> list[Result]:
    request, results = read_replay(Reader(), wepa.folder(), 1)[0], []
    for flow, (channels, depth) in product(("FIFO", "LIFO"), RACKS):
        request.rack.CopyFrom(pb.Shift(channel_count=channels, depth=depth, flow=f"FLOW_{flow}"))
        played = replay(completed_replay(request))
        results.append(
            Result(
                f"Shuttle replay, {flow}, {channels:,} channels of {depth}",
                words(played.tuned),
                f"plain rule {words(played.plain)}",
                "half",
                2 * played.tuned.extra_moves <= played.plain.extra_moves,
            )
        )
    return results
