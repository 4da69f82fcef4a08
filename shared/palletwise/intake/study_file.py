"""A study's TOML file, read into its message."""

import re
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.message import Message

from palletwise.runtime.errors import Refusal, did_you_mean, invalid
from palletwise.runtime.words import enum_words
from palletwise.tables.encodings import detect
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Tables, locating

MAX_BYTES = 16 << 20
_UNITS = "mm cm m km in ft kg t lb s min h hours days m2 m3".split()  # noqa: SIM905
_PASTED = re.compile(
    r"(?P<space>[\xa0\u2000-\u200a\u202f\u205f\u3000])|(?P<unseen>[\u200b-\u200f\u2060\ufeff])"
    r'|#[^\n]*|"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^\\"\n])*"?'
    r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?",
    re.DOTALL,
)

M = TypeVar("M", bound=Message)


class Named(Source, Folder, Protocol):
    """A file or a folder that a study names."""


Beside = Callable[[str], Named]  # finds one by its name in the study, with / between folders


class StudyFile(Generic[M]):
    """`file_keys`, such as "pallets.table", name files and are not fields of the message.

    Those that the study has are in `named`. Whoever reads one puts the table in `tables`, under
    the name of the repeated field that it fills, so that a refusal can name its row.
    """

    def __init__(
        self,
        reader: Reader,
        source: Source,
        kind: type[M],
        beside: Beside,
        file_keys: Sequence[str] = (),
    ) -> None:
        self.source, self.study = source, kind()
        self._beside, self._file_keys = beside, file_keys
        self.named: dict[str, Named] = {}
        self.tables: Tables = {}
        with self.locating():
            self._fill(self.study, parse_study(source, partial(reader.note, source)), "")

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Retells a refusal of a field by this file's key, or by a table's row."""
        try:
            with locating(**self.tables):
                yield
        except Refusal as refusal:
            key = refusal.field
            if not key.startswith("study."):
                raise
            where = ": ".join(filter(None, (str(self.source), *key.split(".", 2)[2:])))
            raise Refusal(refusal.reason, f"{where}: {refusal.message}") from None

    def _fill(self, message: Any, table: object, key: str) -> None:
        fields = message.DESCRIPTOR.fields_by_name
        if message.DESCRIPTOR.name == "Timestamp" and isinstance(table, date):
            moment = table if isinstance(table, datetime) else datetime(*table.timetuple()[:3])
            return message.FromDatetime(moment if moment.tzinfo else moment.replace(tzinfo=UTC))  # type: ignore[no-any-return]
        if "constant" in fields and _is_number(table):  # a distribution
            return self._fill(message, {"constant": table}, key)
        if not isinstance(table, dict):
            raise _fault(key, f"must be a table with keys such as {', '.join(list(fields)[:4])}")
        prefix = f"{key}." if key else ""
        for name, value in table.items():
            here = prefix + name
            if here in self._file_keys:
                if not isinstance(value, str) or not value or "\0" in value:
                    raise _fault(here, "must name a file, in quotes")
                self.named[here] = self._beside(value.replace("\\", "/"))
            elif name in fields:
                self._set(message, fields[name], value, here)
            else:
                files = [k.removeprefix(prefix) for k in self._file_keys if k.startswith(prefix)]
                raise _fault(here, _unknown(name, [*fields, *files]))
        return None

    def _set(self, message: Any, field: Any, value: Any, key: str) -> None:
        if field.containing_oneof and (other := message.WhichOneof(field.containing_oneof.name)):
            raise _fault(key, f"cannot be given together with {other!r}")
        target = getattr(message, field.name)
        if field.message_type and field.message_type.GetOptions().map_entry:
            if not isinstance(value, dict):
                raise _fault(key, "must be a table")
            inner = field.message_type.fields_by_name["value"]
            for name, item in value.items():
                if inner.message_type:
                    self._fill(target[name], item, f"{key}.{name}")
                else:
                    target[name] = _scalar(inner, item, f"{key}.{name}")
        elif field.is_repeated:
            if not isinstance(value, list):
                form = f"[[{key}]]" if field.message_type else "square brackets"
                raise _fault(key, f"must be a list, written with {form}")
            for i, item in enumerate(value):
                if field.message_type:
                    self._fill(target.add(), item, f"{key}[{i}]")
                else:
                    target.append(_scalar(field, item, f"{key}[{i}]"))
        elif field.message_type:
            target.SetInParent()
            self._fill(target, value, key)
        else:
            setattr(message, field.name, _scalar(field, value, key))


def parse_study(source: Source, note: Callable[[str, str], None]) -> dict[str, Any]:
    try:
        with source.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise _fault("", f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise _fault("", f"is over {MAX_BYTES >> 20} MiB; put long lists in tables")
    try:
        text = content.decode(detect(source.name, content, note, "save it as UTF-8"))
    except (Refusal, UnicodeDecodeError):
        raise _fault("", "its encoding is unclear. Save it as UTF-8") from None
    try:
        return tomllib.loads(_with_plain_spaces(re.sub("\r\n?", "\n", text)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _fault("", f"is not TOML: {error}") from None


def _with_plain_spaces(text: str) -> str:
    """Text that is pasted from a page or a mail has no-break spaces. In quotes they stay."""
    return _PASTED.sub(lambda it: " " if it["space"] else "" if it["unseen"] else it[0], text)


def _fault(key: str, message: str) -> Refusal:
    return invalid(f"study.file.{key}".rstrip("."), message)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _unknown(name: str, known: list[str]) -> str:
    def stem(key: str) -> str:
        start, _, unit = key.rpartition("_")
        return start if unit in _UNITS else key

    for key in known:
        if key != stem(key) == stem(name):
            return f"is not a known key; give {key!r}, in that unit"
    return f"is not a known key; {did_you_mean(name, known)}"


def _scalar(field: Any, value: Any, key: str) -> Any:
    if field.enum_type:
        prefix = field.enum_type.values[0].name.removesuffix("UNSPECIFIED")
        words = enum_words(field.enum_type)
        word = str(value).upper().removeprefix(prefix).lower().replace("_", "-").replace(" ", "-")
        if word not in words:
            raise _fault(key, f"cannot be {value!r}; {did_you_mean(word, list(words))}")
        return words[word]
    if field.type == Field.TYPE_BOOL:
        if not isinstance(value, bool):
            raise _fault(key, "must be true or false, without quotes")
        return value
    if field.type == Field.TYPE_STRING:
        if not isinstance(value, str | date):
            raise _fault(key, "must be text, in quotes")
        return str(value)
    if not _is_number(value) or not abs(value) < 1e300:
        raise _fault(key, f"must be a number without quotes or a unit, not {value!r}")
    if field.cpp_type in (Field.CPPTYPE_DOUBLE, Field.CPPTYPE_FLOAT):
        return float(value)
    if value != int(value):
        raise _fault(key, f"must be a whole number, not {value!r}")
    bits = 31 if field.cpp_type in (Field.CPPTYPE_INT32, Field.CPPTYPE_UINT32) else 63
    signed = field.cpp_type in (Field.CPPTYPE_INT32, Field.CPPTYPE_INT64)
    if not -signed * 2**bits <= value < 2**bits:
        raise _fault(key, f"is out of range: {value}")
    return int(value)
