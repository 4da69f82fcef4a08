"""A study's keys as a form, made from its schema. `study_keys` reads the form back."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from google.protobuf.descriptor import FieldDescriptor as Field

from palletwise.runtime.words import enum_words
from palletwise.web.json_messages import is_map
from palletwise.web.schemas import comment

LONG_LIST = 30  # from here on, a list is kept as it is, and not shown
KEPT, EMPTY = "kept", "empty"  # what the form sends for such a value, and for an empty section
# Nobody types these in. They come from files.
_BULKY = {"floor", "history", "articles"}
_UNITS = {
    "_m_s": "m/s",
    "_per_m3_year": "per m³ and year",
    "_mm": "mm",
    "_m2": "m²",
    "_m3": "m³",
    "_m": "m",
    "_kg": "kg",
    "_s": "s",
    "_percent": "%",
}
_DEFAULT = re.compile(r"[Dd]efault:? (-?\d[\d,]*(?:\.\d+)?)(?=\.? |\.?$|,\s|;)")


@dataclass
class Entry:
    """`kind` says which part of the template draws it."""

    kind: str  # number, text, menu, list, kept, file, section, choice or sections
    key: str
    label: str
    about: str = ""
    unit: str = ""
    value: str = ""
    default: str = ""
    options: list[str] = field(default_factory=list)
    inner: list["Entry"] = field(default_factory=list)
    blank: "Entry | None" = None  # of sections: one more, with `marker` in place of its number
    marker: str = ""
    given: bool = False


class Form:
    """`files` says what each key that names a file holds. `usual` has the built-in values."""

    def __init__(self, files: Mapping[str, str], usual: Mapping[str, Any]) -> None:
        self._files, self._usual = {any_index(key): it for key, it in files.items()}, usual

    def entries(self, descriptor: Any, keys: Mapping[str, Any], at: str = "") -> list[Entry]:
        prefix = f"{at}." * bool(at)
        files = list(self._file_entries(keys, prefix))
        taken = {it.key for it in files}
        found = [
            entry
            for it in descriptor.fields
            if (prefix + it.name not in taken or isinstance(keys.get(it.name), list))
            and (entry := self._entry(it, keys.get(it.name), prefix + it.name))
        ]
        return found + [it for it in files if not isinstance(keys.get(it.key), list)]

    def _file_entries(self, keys: Mapping[str, Any], prefix: str) -> Iterator[Entry]:
        for key, holds in self._files.items():
            start, _, name = key.rpartition(".")
            if any_index(prefix).removesuffix(".") == start:
                named = keys.get(name) if isinstance(keys.get(name), str) else ""
                label = _label(name)[0].removesuffix(" folder").replace("Replay", "Past moves")
                yield Entry(
                    "file", prefix + name, label, holds, value=named or "", given=bool(named)
                )

    def _entry(self, it: Any, value: Any, key: str) -> Entry | None:
        label, unit = _label(it.name)
        entry = Entry("text", key, label, comment(it.full_name), unit, given=value is not None)
        if (it.name in _BULKY and it.message_type) or _is_long(value):
            entry.kind, entry.value = "kept", _size(value)
            return entry if value is not None else None
        if is_map(it):
            entry.value = ", ".join(f"{name} = {_text(n)}" for name, n in (value or {}).items())
            entry.about += " Write each as “name = 1.2”, with commas between them."
        elif it.message_type and it.message_type.name != "Timestamp":
            self._nest(entry, it, value)
        elif it.is_repeated:
            entry.kind, entry.value = "list", ", ".join(map(_text, value or ()))
            entry.options = list(enum_words(it.enum_type)) if it.enum_type else []
        else:
            self._single(entry, it, value)
        return entry

    def _nest(self, entry: Entry, it: Any, value: Any) -> None:
        def section(keys: Any, key: str, label: str) -> Entry:
            kind = it.message_type
            is_choice = all(one.containing_oneof for one in kind.fields) and len(kind.oneofs) == 1
            keys = {"constant": keys} if isinstance(keys, int | float) else keys
            inner = self.entries(kind, keys or {}, key)
            made = Entry(
                "choice" if is_choice and len(inner) > 1 else "section", key, label, inner=inner
            )
            made.given, made.value = keys is not None, EMPTY * (keys == {})
            return made

        if not it.is_repeated:
            made = section(value, entry.key, entry.label)
            entry.kind, entry.inner, entry.value = made.kind, made.inner, made.value
            return
        entry.kind, entry.marker = "sections", f"new{entry.key.count('[')}"
        entry.inner = [
            section(
                keys,
                f"{entry.key}[{i}]",
                str(keys.get("name") or keys.get("sku") or f"No. {i + 1}"),
            )
            for i, keys in enumerate(value or ())
        ]
        entry.blank = section(None, f"{entry.key}[{entry.marker}]", "New")

    def _single(self, entry: Entry, it: Any, value: Any) -> None:
        entry.value = _text(value)
        if it.enum_type:
            entry.kind, entry.options = "menu", list(enum_words(it.enum_type))
            prefix = it.enum_type.values[0].name.removesuffix("UNSPECIFIED")
            word = entry.value.upper().removeprefix(prefix).lower()
            entry.value = word.replace("_", "-").replace(" ", "-")
        elif it.cpp_type == Field.CPPTYPE_BOOL:
            entry.kind, entry.options = "menu", ["yes", "no"]
        elif it.cpp_type not in (Field.CPPTYPE_STRING, Field.CPPTYPE_MESSAGE):
            entry.kind, said = "number", _DEFAULT.search(entry.about)
            entry.default = _text(self._built_in(entry.key)) or (
                said[1].rstrip(",") if said else ""
            )

    def _built_in(self, key: str) -> Any:
        found: Any = self._usual
        for name in key.split("."):
            found = found.get(name) if isinstance(found, Mapping) else None
        return found


def any_index(key: str) -> str:
    return re.sub(r"\[\w+\]", "[]", key)


def _label(name: str) -> tuple[str, str]:
    """With its unit, if its name ends in one."""
    ending = next((it for it in _UNITS if name.endswith(it) and not name.endswith(f"_per{it}")), "")
    label = name.removesuffix(ending).replace("_", " ").capitalize()
    label = (
        label.replace("P95", "95th percentile of the") if label != "Sd" else "Standard deviation"
    )
    return re.sub(r"(?i)\bsku", "SKU", label), _UNITS.get(ending, "")


def _is_long(value: Any) -> bool:
    """A comma in a text would also cut its list in the wrong place."""
    return isinstance(value, list) and (
        len(value) >= LONG_LIST or any(isinstance(it, str) and "," in it for it in value)
    )


def _size(value: Any) -> str:
    return f"{len(value):,} entries" if isinstance(value, list) else "Given"


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value).removesuffix(".0" * isinstance(value, float))
