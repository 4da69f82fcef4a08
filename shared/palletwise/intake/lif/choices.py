"""Which version, layout and vehicle type of a LIF file is read."""

import re
from collections.abc import Collection, Mapping

from palletwise.intake.lif.entries import Entry, keys
from palletwise.runtime.words import some
from palletwise.tables.options import ReadOptions

LAYOUT, VEHICLE_TYPE = "lif-layout", "lif-vehicle-type"  # settings
ByType = Mapping[str, Entry]  # the properties of a node or an edge


def check_version(file: Entry) -> None:
    file.expect(keys("metaInformation layouts $schema"))
    meta = file.child("metaInformation") if file.has("metaInformation") else None
    if not meta or not meta.has("lifVersion"):
        file.findings.ignored.add(
            "It names no version, so it is read as LIF 1.0", "key", "lifVersion"
        )
        return
    given = meta.values["lifVersion"]
    version = str(given) if type(given) is float else meta.name("lifVersion")
    if not re.match(r"\s*[vV]?(0\.11|1)(\.|\s*$)", version):
        raise file.fault(f"LIF {version} is not supported. Palletwise reads 0.11 and 1.x")


def choose_layout(file: Entry, layouts: Collection[str], options: ReadOptions) -> str:
    if not layouts:
        raise file.fault("has no layout")
    if wanted := options.choices.get(LAYOUT):
        if wanted not in layouts:
            raise file.fault(f"has no layout {wanted!r}. It has {some(layouts, 10)}")
        return wanted
    if len(layouts) > 1:
        raise file.fault(
            f"has several layouts, and a floor is one. Choose from {some(layouts, 10)} with "
            f"{options.setting(LAYOUT)}"
        )
    return next(iter(layouts))


def choose_types(layout: Entry, listed: Collection[ByType], options: ReadOptions) -> list[str]:
    """The one that is wanted, or else all. Those must then have the same roads and properties."""
    types = list(dict.fromkeys(name for by_type in listed for name in by_type))
    if not types:
        raise layout.fault("has no node or edge that any vehicle type may use")
    if wanted := options.choices.get(VEHICLE_TYPE):
        if wanted not in types:
            raise layout.fault(f"has no vehicle type {wanted!r}. It has {some(types, 10)}")
        return [wanted]
    if len(types) > 1 and not all(_are_alike(by_type, len(types)) for by_type in listed):
        raise layout.fault(
            f"has vehicle types whose roads differ, and a floor has one set of roads. Choose from "
            f"{some(types, 10)} with {options.setting(VEHICLE_TYPE)}"
        )
    return types


def _are_alike(by_type: ByType, types: int) -> bool:
    values = [entry.values | {"vehicleTypeId": ""} for entry in by_type.values()]
    return len(values) in (0, types) and all(it == values[0] for it in values[1:])
