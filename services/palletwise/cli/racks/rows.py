"""Rows of the racks tables as messages, and back."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.tables import forms
from palletwise.tables.table import Table
from palletwise.tables.writer import write_table

LOAD_COLUMNS = "pallet", "sku", "height_mm", "weight_kg", "lot", "expires", "zone"


def slots(table: Table) -> Iterator[pb.Slot]:
    for row in table.rows():
        if row["height_mm"] == forms.OPEN:
            row.update(height_mm=0, open_top=True)
        yield pb.Slot(**row)


def pallet(row: dict[str, Any]) -> pb.Pallet:
    message = pb.Pallet(
        **{name: row[name] for name in (*LOAD_COLUMNS, "slot", "held") if name in row}
    )
    if "received" in row:
        message.receive_time.FromMicroseconds(row["received"])
    return message


def load_cells(pallet: pb.Pallet) -> list[object]:
    return [getattr(pallet, name) or None for name in LOAD_COLUMNS]


def write_slots(path: Path, listed: Iterable[pb.Slot], blocks: bool = False) -> None:
    names = ["zone", "max_weight_kg", "beam", "beam_max_weight_kg"]
    names += ["putaway_blocked", "retrieval_blocked"] * blocks
    rows = (
        (slot.slot, slot.height_mm or forms.OPEN, *(getattr(slot, name) or None for name in names))
        for slot in listed
    )
    write_table(path, ["slot", "height_mm", *names], rows)


def write_stock(path: Path, listed: Iterable[pb.Pallet]) -> None:
    rows = (
        (*load_cells(p), p.slot, p.receive_time.ToJsonString(), p.held or None)
        for p in sorted(listed, key=lambda pallet: pallet.receive_sequence)
    )
    write_table(path, [*LOAD_COLUMNS, "slot", "received", "held"], rows)
