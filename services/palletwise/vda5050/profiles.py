"""Which vehicles the link takes, and how it speaks to each. The fleet file sets both."""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from palletwise.floor.rules import MAX_VEHICLES
from palletwise.runtime import checks
from palletwise.runtime.errors import Refusal, did_you_mean, invalid, within
from palletwise.vda5050.topics import LONGEST_NAME, Address, check_level

MAX_FILE_CHARACTERS = 1_000_000
VIRTUAL = "palletwise."
VERSION = re.compile(r"2\.[01]\.[0-9]{1,3}")
# Ways in which some vehicles depart from the standard.
OLD_LIST_NAME, SMALL_Y, BARE_STITCH = "instantActions", "allowedDeviationXy", "bareStitchingNode"
NO_LOAD_SENSOR = "noLoadSensor"
_QUIRKS = [OLD_LIST_NAME, SMALL_Y, BARE_STITCH, NO_LOAD_SENSOR]
_TABLES = "pick", "drop", "start_charging", "stop_charging"
_PER_TASK = "stationName", "loadId", "height"
_OPTIONAL = [
    *("stationType", "loadType", *_PER_TASK, "theta", "maxSpeed", "orientation"),
    *("rotationAllowed", "maxRotationSpeed", "minHeight", "maxHeight"),
]
_RANGES = {"horizon_nodes": (0, 10_000), "allowed_deviation_m": (0, 5), "charged_percent": (1, 100)}

Parameters = Mapping[str, Any]


@dataclass(frozen=True)
class Profile:
    version: str = ""  # empty: the one that the vehicle reports, as for `map`
    map: str = ""
    load_type: str = "EPAL"
    horizon_nodes: int = 40
    allowed_deviation_m: float = 0.0  # 0: the vehicle's own tolerance
    charged_percent: float = 95.0
    reads_load_ids: bool = False  # some vehicles make up the ids of their loads
    leave_out: tuple[str, ...] = ()  # parameters of a pick or drop, and fields of nodes and edges
    quirks: tuple[str, ...] = ()
    pick: Parameters = field(default_factory=dict)
    drop: Parameters = field(default_factory=dict)
    start_charging: Parameters = field(default_factory=dict)
    stop_charging: Parameters = field(default_factory=dict)

    def amended(self, given: Mapping[str, Any]) -> "Profile":
        """Tables of parameters are merged, and every other setting is replaced."""
        known = [it.name for it in fields(self)]
        for key in given:
            if key not in known:
                raise invalid(key[:40], f"is not a setting; {did_you_mean(key, known)}")
        return replace(self, **{key: self._checked(key, value) for key, value in given.items()})

    def _checked(self, key: str, value: Any) -> Any:
        if key in _TABLES:
            _check_parameters(_typed(value, dict, key, "a table"), key)
            return {**getattr(self, key), **value}
        if key in _RANGES:
            whole = key == "horizon_nodes"
            _typed(value, int if whole else int | float, key, f"a {'whole ' * whole}number")
            checks.between(value, *_RANGES[key], key)
            return value
        if key == "reads_load_ids":
            if not isinstance(value, bool):
                raise invalid(key, "must be true or false")
            return value
        if key in ("leave_out", "quirks"):
            known = _QUIRKS if key == "quirks" else _OPTIONAL
            for word in _typed(value, list, key, "a list"):
                if word not in known:
                    raise invalid(key, f"has {str(word)[:40]!r}; {did_you_mean(str(word), known)}")
            return tuple(value)
        checks.name(_typed(value, str, key, "text in quotes"), key)
        if key == "version" and not VERSION.fullmatch(value):
            raise invalid(key, f"must be 2.0.0 or 2.1.0, not {value!r}")
        return value


@dataclass(frozen=True)
class Fleet:
    usual: Profile = field(default_factory=Profile)
    # By manufacturer, which may be empty for any, and serial number. None: all vehicles are taken.
    named: Mapping[Address, Profile] | None = None
    site: str = ""

    def profile_of(self, address: Address) -> Profile | None:
        """None for a vehicle that is not ours. The site's own virtual ones need no entry."""
        if address.manufacturer.startswith(VIRTUAL):
            ours = address.manufacturer == virtual_maker(self.site)
            return self._virtual if ours else None
        if self.named is None:
            return self.usual
        return self.named.get(address) or self.named.get(Address("", address.serial))

    @cached_property
    def _virtual(self) -> Profile:
        return replace(self.usual, map="", quirks=())


def virtual_maker(site: str) -> str:
    """Virtual vehicles name their site, so that no other site on the broker takes them."""
    return (VIRTUAL + re.sub(r"[^A-Za-z0-9_.:-]", "_", site))[:LONGEST_NAME]


def read_fleet(text: str, source: str, usual: Profile) -> Fleet:
    """`usual` holds where the file says nothing."""
    try:
        if len(text) > MAX_FILE_CHARACTERS:
            raise invalid("", f"has more than {MAX_FILE_CHARACTERS:,} characters")
        return _fleet(tomllib.loads(text), usual)
    except (ValueError, RecursionError) as error:
        raise invalid("", f"{source}: is not TOML: {error}") from None
    except Refusal as refusal:
        raise Refusal(refusal.reason, f"{source}: {refusal}") from None


def _fleet(given: dict[str, Any], usual: Profile) -> Fleet:
    tables = _typed(given.pop("types", {}), dict, "types", "a table")
    listed = given.pop("vehicles", None)
    usual, types, named = usual.amended(given), {}, dict[Address, Profile]()
    for name, settings in tables.items():
        with within(f"types.{name}"):
            types[name] = usual.amended(_typed(settings, dict, "", "a table"))
    if listed is None:
        if types:
            raise invalid("types", "apply only to vehicles that name them; add [[vehicles]]")
        return Fleet(usual)
    _typed(listed, list, "vehicles", "written as [[vehicles]]")
    checks.some(listed, MAX_VEHICLES, "vehicles")
    serials = set()
    for number, entry in enumerate(listed, 1):
        with within(f"vehicle {number}"):
            address, profile = _vehicle(_typed(entry, dict, "", "a table"), usual, types)
            if address.serial in serials:
                raise invalid("serial", f"{address.serial!r} is listed twice")
        named[address] = profile
        serials.add(address.serial)
    return Fleet(usual, named)


def _vehicle(
    entry: dict[str, Any], usual: Profile, types: Mapping[str, Profile]
) -> tuple[Address, Profile]:
    manufacturer, serial, kind = (
        _typed(entry.pop(key, ""), str, key, "text in quotes")
        for key in ("manufacturer", "serial", "type")
    )
    checks.name(serial, "serial")
    check_level(serial, "serial")
    if manufacturer:
        check_level(manufacturer, "manufacturer")
    if kind and kind not in types:
        raise invalid("type", f"there is no [types.{kind[:40]}]")
    return Address(manufacturer, serial), types.get(kind, usual).amended(entry)


def _check_parameters(parameters: dict[str, Any], table: str) -> None:
    for key, value in parameters.items():
        if key in _PER_TASK and table in ("pick", "drop"):
            raise invalid(
                f"{table}.{key}",
                "is set for each task, so it cannot be given here; leave_out can remove it",
            )
        for it in value if isinstance(value, list) else [value]:
            if not isinstance(it, str | int) and not (isinstance(it, float) and math.isfinite(it)):
                raise invalid(f"{table}.{key}", "must be text, a number, true, false or a list")


def _typed(value: Any, kind: Any, key: str, words: str) -> Any:
    if isinstance(value, bool) or not isinstance(value, kind):
        raise invalid(key, f"must be {words}")
    return value
