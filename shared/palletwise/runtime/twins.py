"""Names that differ only in letter case, spaces or leading zeros.

They stay different names. But where one finds nothing, its near twin is the likely cause.
"""

from collections.abc import Collection, Container, Iterable, Iterator

_SCANNED = 2_000  # among more names, only likely spellings are looked up, so no call has to wait
_WIDEST = 40  # SAP pads a material's number to 18 or to 40 digits


def near_twins(missing: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """For each of the missing names that has a twin among `names`, that twin."""
    alike = {likeness(name): name for name in names}
    return {name: twin for name in missing if (twin := alike.get(likeness(name), name)) != name}


def twin_hint(name: str, names: Collection[str]) -> str:
    """The end of a sentence that says that `name` was not found. Empty if it has no twin."""
    if not name or name in names:
        return ""
    twin = near_twins([name], _candidates(name, names)).get(name)
    return _but(twin) if twin else ""


def twins_among(name: str, names: Collection[str]) -> list[str]:
    """With the name itself, if it is there."""
    return sorted({it for it in _candidates(name, names) if are_twins(it, name)})


def are_twins(one: str, other: str) -> bool:
    """Also if they are the same name. A blank is no twin of "0"."""
    return bool(one) == bool(other) and likeness(one) == likeness(other)


def likely_twin(name: str, names: Container[str]) -> str:
    """For a name that is missing, or else "". Only usual spellings are tried, which is quick."""
    if not name or name in names:
        return ""
    return next(filter(names.__contains__, _spellings(name)), "")


def stock_warnings(sku: str, lot: str, skus: Collection[str], lots: Iterable[str]) -> list[str]:
    """About a SKU and lot that found no pallet. `lots` are those of that SKU's pallets.

    They are read only until the lot is among them, as it mostly is while a fetch waits.
    """
    if not lot or sku not in skus:
        what, name, hint = "SKU", sku, twin_hint(sku, skus)
    else:
        others = set()
        for found in lots:
            if found == lot:
                return []
            others.add(found)
        what, name, hint = "lot", lot, twin_hint(lot, others)
    return [_no_stock(what, name, hint)] if hint else []


def name_warnings(what: str, name: str, names: Collection[str]) -> list[str]:
    """About a name that a list was asked for, if it is not there while its twin is."""
    hint = twin_hint(name, names)
    return [f"There is no {what} {name!r}{hint}. These are different names."] if hint else []


def sku_warnings(wanted: set[str], there: set[str]) -> list[str]:
    """One for each wanted SKU that is not there, while its twin is."""
    twins = near_twins(sorted(wanted - there), there)
    return [_no_stock("SKU", sku, _but(twin)) for sku, twin in twins.items()]


def _no_stock(what: str, name: str, hint: str) -> str:
    return f"There is no stock of {what} {name!r}{hint}. These are different names."


def _but(twin: str) -> str:
    return f", but there is {twin!r}"


def likeness(name: str) -> str:
    """What a name has in common with its twins."""
    return "".join(name.casefold().split()).lstrip("0")


def _candidates(name: str, names: Collection[str]) -> Iterable[str]:
    if len(names) <= _SCANNED:
        return names
    return [spelling for spelling in (name, *_spellings(name)) if spelling in names]


def _spellings(name: str) -> Iterator[str]:
    bare = name.strip().lstrip("0")
    for cased in dict.fromkeys((bare, bare.upper(), bare.lower(), bare.title())):
        yield from (cased.rjust(width, "0") for width in range(len(bare), _WIDEST + 1))
