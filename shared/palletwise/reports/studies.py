"""A study of any kind with its result: its report, and how it differs from another."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from palletwise.api.design.v1.block_pb2 import LayoutOutcome
from palletwise.api.design.v1.design_pb2 import Study
from palletwise.reports import block
from palletwise.reports.pages import areas as area_page
from palletwise.reports.pages import block as block_page
from palletwise.reports.pages import lanes as replay_page
from palletwise.reports.pages import rack_design as rack_page
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Listing, shown

LONG_LIST = 30  # from here on, a list is compared as a whole
_HEADER = "First run", "Second run"


def page(study: Study, result: Any, inputs: Mapping[str, object]) -> Page:
    """`result` is of the study's own kind, here and below."""
    match kind := study.WhichOneof("kind"):
        case "racks":
            return rack_page.page(study.racks, result, inputs)
        case "areas":
            return area_page.page(result, inputs, study.areas.articles)
        case "replay":
            return replay_page.page(study.replay, result, [], inputs)
    words = layouts(study, result)[1]
    return block_page.page(getattr(study, kind or ""), result, words, words.chosen, inputs)


def layouts(study: Study, result: Any) -> tuple[Sequence[LayoutOutcome], block.Words]:
    """Of a block-stacking study. `Words.chosen` says which of them is the answer."""
    if study.HasField("simulate"):
        return result.layouts, block.simulation(result)
    if study.HasField("layout"):
        return result.front, block.search(study.layout, result)
    return result.curve, block.fleet(study.fleet, result)


def figures_compared(first: Page, second: Page) -> Listing:
    def told(keys: Sequence[Key]) -> dict[str, str]:
        return {it.label: shown(it.value) + f" ({it.remark})" * bool(it.remark) for it in keys}

    one, other = told(first.keys), told(second.keys)
    rows = [(label, one.get(label, ""), other.get(label, "")) for label in one | other]
    return Listing("The figures", ("Figure", *_HEADER), rows)


def inputs_compared(first: Mapping[str, Any], second: Mapping[str, Any]) -> Listing:
    """Each is a study's keys, as its file would have them."""
    rows, title = list(_differences(first, second, "")), "What differs in the studies"
    return Listing(title, ("Key", *_HEADER), rows, empty="The two studies are the same.", limit=200)


def _differences(one: Any, other: Any, key: str) -> Iterator[tuple[str, str, str]]:
    both = [it for it in (one, other) if it is not None]
    if one == other:
        return
    if any(both) and all(isinstance(it, Mapping) for it in both):
        one, other = one or {}, other or {}
        for name in one | other:
            yield from _differences(one.get(name), other.get(name), f"{key}.{name}".lstrip("."))
    elif all(
        isinstance(it, list) and len(it) < LONG_LIST and isinstance(it[0], Mapping) for it in both
    ):
        entries = dict(enumerate(one or ())), dict(enumerate(other or ()))
        for i in entries[0] | entries[1]:
            yield from _differences(entries[0].get(i), entries[1].get(i), f"{key}[{i}]")
    else:
        before, after = _value(one), _value(other)
        yield key, before, after + ", not the same ones" * (before == after)


def _value(value: Any) -> str:
    if isinstance(value, list):
        is_short = len(value) < LONG_LIST and not any(isinstance(it, Mapping) for it in value)
        return ", ".join(map(_value, value)) if is_short else f"{len(value):,} entries"
    if isinstance(value, float):
        return f"{value:,.12g}"
    return "(not given)" if value is None else "(given)" if value == {} else shown(value)
