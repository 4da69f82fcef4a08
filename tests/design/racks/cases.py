"""The paper's instances, and a plain model to hold the study against."""

import math

from google.protobuf.json_format import ParseDict

from benchmarks import rack_design
from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import study as racks
from palletwise.design.work import Work

EVALUATE, PAPER, FREE = pb.RACK_METHOD_EVALUATE, pb.RACK_METHOD_PAPER, pb.RACK_SPACING_FREE


def instance(number, **changes):
    """One of Table 1, with some fields changed. None clears a field."""
    study = rack_design.study(*rack_design.INSTANCES[number - 1])
    study.simulated_pallets = 200_000
    return ParseDict(changes, study)


def recorded(arrived_s, left_s, height_mm, **changes):
    study = instance(1, pallets=None)
    study.pallets.history.CopyFrom(
        pb.RackHistory(arrived_s=arrived_s, left_s=left_s, height_mm=height_mm)
    )
    return ParseDict(changes, study)


def solve(study):
    return racks.prepare(study)(Work())


def even(beams):
    return {"clear_heights_mm": [8000 // beams - 100] * beams}


def erlang_b(load, slots):
    blocking = 1.0
    for n in range(1, slots + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking


def best_fit(slot_heights, arrives, leaves, needs):
    """Each pallet's slot height, or None for the floor, found slot by slot."""
    slots = [[height, -math.inf] for height in sorted(slot_heights)]
    for arrival, departure, need in zip(arrives, leaves, needs, strict=True):
        slot = next((s for s in slots if s[0] >= need and s[1] <= arrival), [None, 0])
        slot[1] = departure
        yield slot[0]
