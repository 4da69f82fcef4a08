"""Messages as JSON. A refusal names the field, as the services' own do."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from palletwise.runtime.calls import split
from palletwise.runtime.errors import Refusal, did_you_mean, invalid
from palletwise.web.schemas import rpcs

# These messages are written as text.
AS_TEXT = {
    "google.protobuf.Timestamp": 'a time in quotes, such as "2099-12-31T06:00:00Z"',
    "google.protobuf.Duration": 'seconds in quotes, such as "2.5s"',
    "google.protobuf.FieldMask": 'field names in camel case, such as "heightMm,zone"',
}
_FLOATS = Field.CPPTYPE_DOUBLE, Field.CPPTYPE_FLOAT
_PARSE_FAULTS = json_format.Error, ValueError, TypeError, OverflowError


def encoded(message: Message) -> bytes:
    """With every field that has no presence, so that a reader need not know the defaults."""
    content = json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )
    return json.dumps(content, ensure_ascii=False, separators=(",", ":")).encode()


def parsed(body: bytes) -> dict[str, Any]:
    try:
        content = json.loads(body or b"{}", object_pairs_hook=_without_repeats)
    except UnicodeDecodeError:
        raise invalid("", "the body is not JSON in UTF-8; send it in that encoding") from None
    except (ValueError, RecursionError) as error:
        raise invalid("", f"the body is not JSON: {error}") from None
    if not isinstance(content, dict):
        raise invalid("", "the body must be a JSON object")
    return content


def decoded(body: bytes, descriptor: Any) -> Message:
    content, message = parsed(body), GetMessageClass(descriptor)()
    # The library names no path for an unknown field, and takes "" or [] for a message.
    for _ in _leaves(content, descriptor, ""):
        pass
    try:
        json_format.ParseDict(content, message)
    except _PARSE_FAULTS as error:
        raise _bad_value(content, descriptor) or invalid("", str(error)[:300]) from None
    return message


def parts(message: Message, rpc: Any) -> list[Message]:
    return list(split(message)) if rpc.client_streaming else [message]


def parts_of_file(file: Path, skipped: int, path: str) -> list[bytes]:
    """A large request, serialised. A worker process does this, as it takes seconds."""
    rpc = rpcs()[path]
    message = decoded(file.read_bytes()[skipped:], rpc.input_type)
    return [part.SerializeToString() for part in parts(message, rpc)]


def is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise invalid(name, "is given twice")
            seen.add(name)
    return content


@cache
def _fields(descriptor: Any) -> dict[str, Any]:
    return {name: it for it in descriptor.fields for name in (it.name, it.json_name)}


def _leaves(content: Any, descriptor: Any, at: str) -> Iterator[tuple[str, Any, Any]]:
    """Each single value with its path and its field. What has the wrong shape is refused."""
    if not isinstance(content, dict):
        raise invalid(at, "must be an object, in curly brackets")
    fields, prefix = _fields(descriptor), f"{at}." * bool(at)
    for name, value in content.items():
        if not (field := fields.get(name)):
            known = list(descriptor.fields_by_name)
            hint = did_you_mean(name[:100], known) if known else "it has none"
            raise invalid(prefix + name[:100], f"is not a field of {descriptor.name}; {hint}")
        here = prefix + field.name
        if name != field.name and field.name in content:
            raise invalid(here, f"is given twice, also as {name}")
        if value is None:
            continue
        if not field.is_repeated:
            yield from _leaf(value, field, here)
        elif is_map(field):
            if not isinstance(value, dict):
                raise invalid(here, "must be an object, in curly brackets")
            for key, item in value.items():
                yield from _leaf(item, field.message_type.fields_by_name["value"], f"{here}.{key}")
        elif isinstance(value, list):
            for i, item in enumerate(value):
                yield from _leaf(item, field, f"{here}[{i}]")
        else:
            raise invalid(here, "must be a list, in square brackets")


def _leaf(value: Any, field: Any, at: str) -> Iterator[tuple[str, Any, Any]]:
    if field.message_type and field.message_type.full_name not in AS_TEXT:
        yield from _leaves(value, field.message_type, at)
    elif isinstance(value, bool) != (field.type == Field.TYPE_BOOL) or (
        field.enum_type and not isinstance(value, str) and not _is_value(field.enum_type, value)
    ):
        raise _must_be(at, field, value)  # the library would take true for 1, and 1.5 for 1
    else:
        yield at, field, value


def _is_value(enum: Any, number: object) -> bool:
    return isinstance(number, int) and abs(number) < 2**31 and number in enum.values_by_number


def _bad_value(content: dict[str, Any], descriptor: Any) -> Refusal | None:
    for at, field, value in _leaves(content, descriptor, ""):
        alone = {field.name: [value] if field.is_repeated else value}
        try:
            json_format.ParseDict(alone, GetMessageClass(field.containing_type)())
        except _PARSE_FAULTS:
            return _must_be(at, field, value)
    return None


def _must_be(at: str, field: Any, value: object) -> Refusal:
    if field.message_type:
        wanted = AS_TEXT[field.message_type.full_name]
    elif field.enum_type:
        wanted = f"one of {', '.join(it.name for it in field.enum_type.values[1:])}"
    elif field.type == Field.TYPE_BOOL:
        wanted = "true or false, without quotes"
    elif field.cpp_type == Field.CPPTYPE_STRING:
        wanted = "text, in quotes"
    else:
        wanted = "a number" if field.cpp_type in _FLOATS else "a whole number within its range"
    return invalid(at, f"must be {wanted}, not {json.dumps(value)[:60]}")
