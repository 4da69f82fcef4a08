"""The slots and their loads as arrays of whole numbers, from which the index is built."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.racks.v1.resources_pb2 import Slot
from palletwise.runtime.columns import Columns

UNLIMITED = 2**31 - 1  # an open top's height, and a missing limit

_NUMBERS = "height", "travel_order", "zone", "limit_g", "beam", "beam_limit_g", "beam_width_mm"
_ROW = np.dtype([(name, np.int32) for name in _NUMBERS] + [("blocked", bool)])


def grams(kilograms: float) -> int:
    """Weights are summed in whole grams, so that a beam can be loaded exactly to its limit."""
    return round(kilograms * 1000)


def clear_height(slot: Slot) -> int:
    return UNLIMITED if slot.open_top else slot.height_mm


def weight_limit(slot: Slot) -> int:
    return grams(slot.max_weight_kg) or UNLIMITED


class SlotTable(NamedTuple):
    rows: NDArray[Any]  # in which beam 0 is no beam
    zones: dict[str, int]


class Loads(NamedTuple):
    """Of some pallets in stock. The slot of one on the floor is ""."""

    slots: list[str]
    weight_g: NDArray[Any]
    width_mm: NDArray[Any]


def slot_table(slots: Iterable[Columns]) -> SlotTable:
    zones: dict[str, int] = defaultdict(count().__next__)
    beams: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    parts = [np.empty(0, _ROW)]
    for part in slots:
        rows = np.empty(len(part), _ROW)
        rows["height"] = _limits(_numbers(part, "height_mm"))  # an open top has none
        rows["travel_order"] = _numbers(part, "travel_order")
        rows["zone"] = list(map(zones.__getitem__, part["zone"]))
        rows["limit_g"] = _limits(_grams(part, "max_weight_kg"))
        rows["beam"] = list(map(beams.__getitem__, part["beam"]))
        rows["beam_limit_g"] = _limits(_grams(part, "beam_max_weight_kg"))
        rows["beam_width_mm"] = _limits(_numbers(part, "beam_width_mm"))
        rows["blocked"] = _numbers(part, "putaway_blocked")
        parts.append(rows)
    return SlotTable(np.concatenate(parts), dict(zones))


def loads(pallets: Columns) -> Loads:
    return Loads(pallets["slot"], _grams(pallets, "weight_kg"), _numbers(pallets, "width_mm"))


def _numbers(part: Columns, field: str, kind: type = np.int32) -> NDArray[Any]:
    return np.fromiter(part[field], kind) if field in part.fields else np.zeros(len(part), kind)


def _grams(part: Columns, field: str) -> NDArray[Any]:
    return np.asarray(np.rint(_numbers(part, field, float) * 1000), np.int32)


def _limits(values: NDArray[Any]) -> NDArray[Any]:
    return np.where(values, values, UNLIMITED)
