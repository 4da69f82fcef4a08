"""The kinds of study that a file can hold: how each is read, and which files it may name."""

from collections.abc import Callable, Mapping
from datetime import UTC
from functools import partial
from typing import Any, NamedTuple

from google.protobuf.message import Message

from palletwise.api.design.v1 import areas_pb2, block_pb2, racks_pb2
from palletwise.intake import areas, block, rack_design
from palletwise.intake.study_file import Beside, StudyFile
from palletwise.runtime.words import enum_words
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source

HISTORY, FLOOR = "history", "floor"  # folders


class Kind(NamedTuple):
    message: type[Message]
    read: Callable[[Reader, Source, Beside], StudyFile[Any]]
    files: Mapping[str, str]  # by key: one of those folders, or else a table of `survey.KINDS`


def _block(message: type[Message]) -> Kind:
    files = {block.SKUS_TABLE: "block-skus", block.REPLAY_FOLDER: HISTORY}
    floors = dict.fromkeys(block.floor_keys(message), FLOOR)
    return Kind(message, partial(block.read, kind=message), files | floors)


# Of two that fit a file equally well, the earlier needs no further key.
KINDS = {
    "racks": Kind(
        racks_pb2.RackStudy,
        rack_design.read,
        {rack_design.TABLE: "stays", rack_design.REPLAY_FOLDER: HISTORY},
    ),
    "layout": _block(block_pb2.LayoutStudy),
    "simulate": _block(block_pb2.SimulationStudy),
    "fleet": _block(block_pb2.FleetStudy),
    "areas": Kind(
        areas_pb2.AreaStudy, areas.read, {areas.ARTICLES: "articles", areas.REPLAY_FOLDER: HISTORY}
    ),
}


def likeliest_kind(keys: Mapping[str, object]) -> str:
    """The kind that knows most of a file's first keys."""

    def known(name: str) -> int:
        return len(
            keys.keys() & {*KINDS[name].message.DESCRIPTOR.fields_by_name, *KINDS[name].files}
        )

    return max(KINDS, key=known)


def as_keys(message: Any) -> dict[str, Any]:
    """What a study's file would have to say to give this message."""

    def plain(field: Any, value: Any) -> Any:
        if field.enum_type:
            return {number: word for word, number in enum_words(field.enum_type).items()}.get(
                value, ""
            )
        if field.message_type and field.message_type.name == "Timestamp":
            return value.ToDatetime(UTC)
        return as_keys(value) if field.message_type else value

    def whole(field: Any, value: Any) -> Any:
        if isinstance(value, Mapping):  # the studies' maps hold only numbers
            return dict(sorted(value.items()))
        return [plain(field, it) for it in value] if field.is_repeated else plain(field, value)

    return {field.name: whole(field, value) for field, value in message.ListFields()}
