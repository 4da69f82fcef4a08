"""The tables of a racks site as messages."""

from collections.abc import Iterator
from typing import NamedTuple

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.intake import forms
from palletwise.intake.history import History, Step
from palletwise.intake.messages import pallet
from palletwise.runtime.words import OPEN
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Table, Tables


class Replay(NamedTuple):
    slots: Table
    history: History


def slots(table: Table | None) -> Iterator[pb.Slot]:
    for row in table.rows() if table else ():
        if row["height_mm"] == OPEN:
            row.update(height_mm=0, open_top=True)
        yield pb.Slot(**row)


def pallets(table: Table | None) -> Iterator[pb.Pallet]:
    return (pallet(pb.Pallet, row) for row in (table.rows() if table else ()))


def read_count(reader: Reader, source: Source) -> tuple[rpc.CountStockRequest, Tables]:
    """A row without a pallet says that its slot is empty."""
    table = reader.read(source, forms.COUNT)
    filled = table.where(lambda row: "pallet" in row or "sku" in row)
    empty = table.where(lambda row: "slot" in row and not row.keys() & {"pallet", "sku"})
    request = rpc.CountStockRequest(pallets=pallets(filled), empty_slots=empty["slot"])
    return request, {"pallets": filled, "empty_slots": empty}


def read_replay(reader: Reader, folder: Folder) -> Replay:
    return Replay(reader.require(folder, forms.SLOTS), History.read(reader, folder))


def move(table: Table, step: Step) -> pb.Move:
    if step.inward:
        step.require_height(table)
    direction = pb.DIRECTION_IN if step.inward else pb.DIRECTION_OUT
    message = pb.Move(direction=direction, pallet=pallet(pb.Pallet, step.values))
    message.time.FromMicroseconds(step.time_us)
    return message
