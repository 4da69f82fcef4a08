"""A filled-in form as the keys of a study's file, which is then read like any other."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from google.protobuf.descriptor import FieldDescriptor as Field

from palletwise.runtime.errors import invalid
from palletwise.web.console.fields import number
from palletwise.web.console.study_form import EMPTY, KEPT
from palletwise.web.json_messages import is_map

_STEP = re.compile(r"(\w+)(?:\[(\d{1,9})\])?")
MAX_DEPTH = 8


class _Numbered(dict[int, Any]):
    """A list while it is filled. Its numbers have gaps where a person has removed an entry."""


def keys_of(
    filled: Mapping[str, str], named: Mapping[str, str], descriptor: Any, first: Mapping[str, Any]
) -> dict[str, Any]:
    """`named` has the keys that name files, and `first` those that the form started from."""
    keys: dict[str, Any] = {}
    for key, text in (*filled.items(), *named.items()):
        if not text.strip():
            continue
        *steps, last = (_step(it, key) for it in key.split(".", MAX_DEPTH))
        table, kind, before = keys, descriptor, first
        for name, index in steps:
            field = _field(kind, name, index, key)
            table, kind, before = (
                _inner(table, name, index, key),
                field.message_type,
                _at(before, name, index),
            )
        name, index = last
        if key in named:
            table[name] = text
        elif not (field := _field(kind, name, index, key)).message_type or text != EMPTY:
            is_kept = text == KEPT and _at(before, name, None) not in (None, KEPT)
            is_kept = is_kept and (field.is_repeated or bool(field.message_type))
            table[name] = _at(before, name, None) if is_kept else _value(field, text.strip(), key)
        else:
            _inner(table, name, index, key)
    return dict(_as_lists(keys))


def _step(text: str, key: str) -> tuple[str, int | None]:
    if not (match := _STEP.fullmatch(text)):
        raise invalid(key[:100], "is not a key of this study")
    return match[1], None if match[2] is None else int(match[2])


def _field(kind: Any, name: str, index: int | None, key: str) -> Any:
    field = kind.fields_by_name.get(name) if kind else None
    if not field or (index is not None and not (field.is_repeated and field.message_type)):
        raise invalid(key[:100], "is not a key of this study")
    return field


def _inner(table: dict[str, Any], name: str, index: int | None, key: str) -> Any:
    inner: Any = table.setdefault(name, {} if index is None else _Numbered())
    if type(inner) is not (dict if index is None else _Numbered):
        raise invalid(key[:100], "is given in two ways")
    return inner if index is None else inner.setdefault(index, {})


def _at(before: Any, name: str, index: int | None) -> Any:
    value = before.get(name) if isinstance(before, Mapping) else None
    if index is None:
        return value
    return value[index] if isinstance(value, list) and index < len(value) else None


def _value(field: Any, text: str, key: str) -> Any:
    if not field.is_repeated:
        return _single(field, text, key)
    items = [it for part in text.split(",") if (it := part.strip())]
    if is_map(field):
        pairs = (item.rpartition("=") for item in items)
        return {name.strip(): number(value, key) for name, _, value in pairs}
    return [_single(field, item, key) for item in items]


def _single(field: Any, text: str, key: str) -> Any:
    if field.message_type:
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            raise invalid(key, "must be a time, such as 2099-12-31 06:00") from None
    if field.cpp_type == Field.CPPTYPE_BOOL:
        return text == "yes"
    if field.cpp_type in (Field.CPPTYPE_STRING, Field.CPPTYPE_ENUM):
        return text
    return int(text) if re.fullmatch("-?[0-9]{1,19}", text) else number(text, key)


def _as_lists(value: Any) -> Any:
    if isinstance(value, _Numbered):
        return [_as_lists(value[index]) for index in sorted(value)]
    return {k: _as_lists(v) for k, v in value.items()} if isinstance(value, dict) else value
