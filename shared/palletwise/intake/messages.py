"""A table's row as a message."""

from typing import Any, TypeVar

from google.protobuf.message import Message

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
