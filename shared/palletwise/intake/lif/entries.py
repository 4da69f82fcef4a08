"""The JSON of a LIF file, as objects whose values are checked when they are taken."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from math import isfinite, pi, remainder, tau
from typing import Any

from palletwise.floor.lif import MAX_BYTES
from palletwise.intake.lif.remarks import Findings
from palletwise.runtime.checks import MAX_TEXT
from palletwise.runtime.errors import Refusal
from palletwise.tables.encodings import detect
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source

MAX_BRACKETS = 5_000_000  # each takes far more memory than its two bytes
ROUNDING_RAD = 0.01
_NUMBER = re.compile(r"\s*[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?\s*")
_NO_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_FLAGS = {"true": True, "false": False}


class Entry:
    """An object of the file. `where` leads to it in a message. A null counts as left out."""

    def __init__(self, values: object, where: str, findings: Findings) -> None:
        if not isinstance(values, dict):
            raise bad_file(f"{where}: must be an object in curly brackets, not {_shown(values)}")
        self.values: dict[str, Any] = values
        self.where, self.findings = where, findings

    def fault(self, message: str) -> Refusal:
        return bad_file(f"{self.where}: {message}")

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def expect(self, keys: frozenset[str]) -> None:
        """Any other key may hold a limit that we do not know."""
        if not keys.issuperset(self.values):
            for key in self.values:
                if key not in keys and self.values[key] not in (None, "", [], {}):
                    sentence = "What this version of LIF does not define is ignored"
                    self.findings.ignored.add(sentence, "key", key[:60])

    def child(self, key: str) -> "Entry":
        return Entry(self._required(key), f"{self.where}, {key}", self.findings)

    def items(self, key: str, required: bool = True) -> list[Any]:
        if not required and not self.has(key):
            return []
        if not isinstance(found := self._required(key), list):
            raise self.fault(f"{key} must be a list in square brackets, not {_shown(found)}")
        return found

    def children(self, key: str, required: bool = True) -> Iterator["Entry"]:
        for number, item in enumerate(self.items(key, required), 1):
            yield Entry(item, f"{self.where}, entry {number} of {key}", self.findings)

    def by_id(self, key: str, id_key: str, noun: str, required: bool = True) -> dict[str, "Entry"]:
        """The objects of a list. From now on, messages call them by their ids."""
        found: dict[str, Entry] = {}
        for entry in self.children(key, required):
            if (name := entry.name(id_key)) in found:
                raise self.fault(f"{noun} {name!r} is listed twice")
            found[name], entry.where = entry, f"{self.where}, {noun} {name!r}"
        return found

    def name(self, key: str) -> str:
        return self._name(self._required(key), key)

    def names(self, key: str, required: bool = True) -> list[str]:
        return [self._name(it, f"an entry of {key}") for it in self.items(key, required)]

    def word(self, key: str, choices: Collection[str], default: str) -> str:
        if not self.has(key):
            return default
        if not isinstance(found := self.values[key], str) or found.upper() not in choices:
            raise self.fault(f"{key} must be one of {', '.join(choices)}, not {_shown(found)}")
        return found.upper()

    def flag(self, key: str) -> bool:
        found = self._required(key)
        found = _FLAGS.get(found.lower(), found) if isinstance(found, str) else found
        if not isinstance(found, bool):
            raise self.fault(f"{key} must be true or false, not {_shown(found)}")
        return found

    def number(self, key: str, low: float, high: float, unit: str) -> float:
        if not low <= (found := self._number(key)) <= high:
            raise self.fault(
                f"{key} must be from {low:,.10g} to {high:,.10g}{unit}, not {found:,g}"
            )
        return found

    def angle(self, key: str) -> float:
        """From -pi to pi."""
        if abs(found := self._number(key)) <= pi + ROUNDING_RAD:
            return min(max(found, -pi), pi)
        if abs(found) > tau + ROUNDING_RAD:
            raise self.fault(f"{key} is {found:g}, which looks like degrees. LIF has radians")
        self.findings.ignored.add("Angles between pi and two pi are read as radians", "key", key)
        return remainder(found, tau)

    def _required(self, key: str) -> Any:
        if (found := self.values.get(key)) is None:
            raise self.fault(f"has no {key}")
        return found

    def _name(self, found: object, key: str) -> str:
        name = str(found) if type(found) is int else found
        if not isinstance(name, str) or not name.strip():
            raise self.fault(f"{key} must be text in quotes, not {_shown(found)}")
        if len(name) > MAX_TEXT:
            raise self.fault(f"{key} is longer than {MAX_TEXT} characters")
        if _NO_TEXT.search(name):
            raise self.fault(f"{key} has a control character or a broken letter: {name!r}")
        return name

    def _number(self, key: str) -> float:
        found = self._required(key)
        written = type(found) in (int, float) or (type(found) is str and _NUMBER.fullmatch(found))
        # As text, too large a number becomes infinite and raises nothing.
        if written and isfinite(number := float(str(found).strip())):
            return number
        raise self.fault(f"{key} must be a number such as 1.5, not {_shown(found)}")


def open_file(reader: Reader, source: Source, findings: Findings) -> Entry:
    try:
        with source.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise bad_file(f"{source}: cannot be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise bad_file(f"{source}: is larger than {MAX_BYTES >> 20} MiB, which is the limit")
    if content.count(b"{") + content.count(b"[") > MAX_BRACKETS:
        raise bad_file(f"{source}: has over {MAX_BRACKETS:,} lists and objects, which is the limit")
    encoding = detect(str(source), content, partial(reader.note, source), "save it as UTF-8")
    try:
        values = json.loads(content.decode(encoding), object_pairs_hook=partial(_object, source))
    except UnicodeDecodeError:
        raise bad_file(f"{source}: its encoding is unclear. Save it as UTF-8") from None
    except json.JSONDecodeError as error:
        where = f"{source}, line {error.lineno}, column {error.colno}"
        raise bad_file(f"{where}: is not JSON: {error.msg.removesuffix(' at')}") from None
    except ValueError:
        raise bad_file(f"{source}: has a number with thousands of digits") from None
    return Entry(values, str(source), findings)


def keys(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _object(source: Source, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON's own reader would silently keep the last of two values."""
    if len(found := dict(pairs)) < len(pairs):
        [(twice, _)] = Counter(key for key, _ in pairs).most_common(1)
        named = (f" with the {key} {_shown(it)}" for key, it in pairs if key.endswith("Id"))
        raise bad_file(f"{source}: an object{next(named, '')} has the key {_shown(twice)} twice")
    return found


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "an object"
    return repr(value[:60]) if isinstance(value, str) else json.dumps(value)[:60]
