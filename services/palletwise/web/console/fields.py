"""What a person typed into a form, or what a link says. All of it arrives as text."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.message import Message

from palletwise.runtime.errors import invalid
from palletwise.runtime.words import enum_words

M = TypeVar("M", bound=Message)


class Fields:
    def __init__(self, given: Mapping[str, object]) -> None:
        self.all: dict[str, str] = {}
        for name, value in given.items():
            if not (isinstance(value, str) and _is_unicode(name + value)):
                raise invalid("", "each field of a form must be text")
            self.all[name] = value

    def __getitem__(self, name: str) -> str:
        """Exactly as given, since a name may end in a space. Empty if it is not given."""
        return self.all.get(name, "")

    def typed(self, name: str) -> str:
        return self[name].strip()

    def required(self, name: str) -> str:
        if not self.typed(name):
            raise invalid(name, "is required")
        return self.typed(name)

    def names(self, name: str) -> list[str]:
        """A line each, so that a name may have a comma or a space.

        A name that a button has filled in comes as "exact" too, and keeps its spaces.
        """
        if self[name] and self[name] == self["exact"]:
            return [self[name]]
        return [it for line in self[name].splitlines() if (it := line.strip())]

    def number(self, name: str) -> float | None:
        return number(self[name], name) if self.typed(name) else None

    def whole(self, name: str) -> int | None:
        value = self.number(name)
        if value is not None and (value != int(value) or abs(value) >= 2**31):
            raise invalid(name, "must be a whole number within its range")
        return None if value is None else int(value)

    def message(self, kind: type[M], *names: str) -> M:
        """With those of these fields that are filled in."""
        fields = kind.DESCRIPTOR.fields_by_name
        return kind(**{name: self._value(fields[name]) for name in names if self.typed(name)})

    def _value(self, field: Any) -> object:
        name = field.name
        if field.enum_type:
            if self[name] not in (words := enum_words(field.enum_type)):
                raise invalid(name, f"must be one of {', '.join(words)}")
            return words[self[name]]
        if field.cpp_type == Field.CPPTYPE_STRING:
            return self.typed(name)
        if field.cpp_type == Field.CPPTYPE_BOOL:
            return self[name] != "no"
        return self.number(name) if field.cpp_type == Field.CPPTYPE_DOUBLE else self.whole(name)


def number(text: str, name: str) -> float:
    """A browser sends a number with a decimal point, in whatever language it shows it."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise invalid(name, f"must be a number, not {text[:40]!r}")


def _is_unicode(text: str) -> bool:
    """JSON can write half of a surrogate pair, which nothing else can hold."""
    return text.encode(errors="replace").decode() == text
