"""Fills in what a study leaves out."""

from collections.abc import Sequence
from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.intake.area_defaults import built_in
from palletwise.runtime.errors import did_you_mean, invalid

EURO_PALLET_MM = 1200, 800
# For a study whose own vehicles cannot refill its goods: the name of each, and what it is like.
REFILLERS = {"refill-truck": "forklift-5", "refill-cart": "cart"}


def completed(study: pb.AreaStudy) -> pb.AreaStudy:
    """The study with every default, only the catalogue entries in use, and no articles."""
    full = pb.AreaStudy(classes=study.classes, keep_apart=study.keep_apart, seed=study.seed)
    for part in ("classification", "building", "prices", "operation", "search"):
        _overlay(getattr(full, part), getattr(built_in(), part), getattr(study, part))
    for part in ("equipment", "vehicles"):
        catalogue = _extended(
            _extended({}, getattr(built_in(), part), ""), getattr(study, part), part
        )
        wanted = getattr(study, f"use_{part}")
        for i, name in enumerate(wanted):
            _entry(catalogue, name, f"use_{part}[{i}]")
        getattr(full, part).extend(e for e in catalogue.values() if not wanted or e.name in wanted)
        getattr(full, f"use_{part}").extend(wanted)
    for goods in full.classes:
        goods.length_mm, goods.width_mm = footprint_mm(goods)
        goods.max_stack = goods.max_stack or 1
        goods.lines_per_order = goods.lines_per_order or full.operation.lines_per_order
        if not goods.HasField("refill_moves_per_hour"):
            goods.refill_moves_per_hour = refill_moves(goods, full.operation)
    return full


def footprint_mm(goods: pb.AreaClass | pb.AreaArticle) -> tuple[int, int]:
    return goods.length_mm or EURO_PALLET_MM[0], goods.width_mm or EURO_PALLET_MM[1]


def refill_moves(goods: pb.AreaClass | pb.AreaArticle, operation: pb.AreaOperation) -> float:
    """A unit that is picked empty takes one move to come in, and one more to come down to its
    pick place or to leave empty. The given moves count towards these, and a history has all."""
    if isinstance(goods, pb.AreaArticle) and goods.stock_history:
        return 0
    return max(2 * goods.lines_per_hour / operation.lines_per_unit - goods.moves_per_hour, 0)


def _overlay(target: Any, *layers: Any) -> Any:
    """As merging messages, but a later list replaces an earlier one."""
    for layer in layers:
        for field, _ in layer.ListFields():
            target.ClearField(field.name)
        target.MergeFrom(layer)
    return target


def _extended(catalogue: dict[str, Any], entries: Sequence[Any], part: str) -> dict[str, Any]:
    for i, entry in enumerate(entries):
        if entry.like:
            start = _entry(catalogue, entry.like, f"{part}[{i}].like")
        elif entry.name in catalogue or not part:
            start = catalogue.get(entry.name, entry)
        else:
            hint = did_you_mean(entry.name, list(catalogue))
            message = (
                f"{entry.name!r} is new, so it needs `like`, the entry to copy. If not, {hint}"
            )
            raise invalid(f"{part}[{i}].name", message)
        if getattr(entry, "kind", 0) and entry.kind != start.kind:
            raise invalid(f"{part}[{i}].kind", f"must stay that of {start.name!r}")
        catalogue[entry.name] = _overlay(type(entry)(), start, entry)
    return catalogue


def _entry(catalogue: dict[str, Any], name: str, field: str) -> Any:
    if name not in catalogue:
        hint = did_you_mean(name, list(catalogue))
        raise invalid(field, f"{name!r} is not in the catalogue; {hint}")
    return catalogue[name]
