"""A table's row as a message."""

from collections.abc import Iterable
from typing import Any, TypeVar

from google.protobuf.field_mask_pb2 import FieldMask
from google.protobuf.message import Message

from palletwise.tables.table import Table

M = TypeVar("M", bound=Message)


def only(kind: Any, row: dict[str, Any]) -> dict[str, Any]:
    """The cells that are fields of a kind of message."""
    fields = kind.DESCRIPTOR.fields_by_name
    return {name: value for name, value in row.items() if name in fields}


def pallet(kind: type[M], row: dict[str, Any]) -> M:
    """`kind` is the pallet of racks, or that of lanes."""
    message: Any = kind(**only(kind, row))
    if "received" in row:
        message.receive_time.FromMicroseconds(row["received"])
    return message  # type: ignore[no-any-return]


def mask(kind: Any, table: Table | None, also: Iterable[str] = ()) -> FieldMask:
    """The fields of a kind of message that a table has columns for, and `also` those."""
    names = dict.fromkeys((*(table.values if table else ()), *also))
    return FieldMask(paths=list(only(kind, names)))
