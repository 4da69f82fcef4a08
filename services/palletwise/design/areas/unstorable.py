"""Names the goods that nothing can store, and says why."""

from collections.abc import Sequence

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.aisles import MAX_ROWS
from palletwise.design.areas.classification import alone
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import kits, obstacle
from palletwise.design.areas.sizing import Sizing, cheapest
from palletwise.runtime.errors import invalid

_MOST_NAMED = 5


def lacks_refill(study: pb.AreaStudy) -> bool:
    """Whether the study's own list of vehicles may be what keeps out goods that are only picked."""
    picked = (it for it in study.classes if it.lines_per_hour and not it.moves_per_hour)
    return bool(study.use_vehicles) and any(_fits_nothing(study, goods) for goods in picked)


def refuse_unstorable(
    study: pb.AreaStudy, articles: Sequence[pb.AreaArticle], article_classes: Sequence[int]
) -> None:
    storable = np.isfinite(cheapest(study, [1 << i for i in range(len(study.classes))]))
    if storable.all():
        return
    culprits = [
        (f"articles[{i}]", articles[i].sku, unit)
        for i, index in enumerate(article_classes)
        if not storable[index] and _fits_nothing(study, unit := alone(articles[i]))
    ] or [
        ("articles" if articles else f"classes[{i}]", study.classes[i].name, study.classes[i])
        for i in map(int, np.flatnonzero(~storable))
    ]
    (field, name, first), others = culprits[0], [repr(name) for _, name, _ in culprits[1:]]
    reasons = (
        f"{e.name}: {obstacle(study, first, e) or _too_much(study, first, e)}"
        for e in study.equipment
    )
    message = f"nothing can store {name!r} ({'; '.join(reasons)})"
    if others:
        more = f" and {len(others) - _MOST_NAMED:,} more" if len(others) > _MOST_NAMED else ""
        message += f", nor {', '.join(others[:_MOST_NAMED])}{more}"
    raise invalid(field, message)


def _too_much(study: pb.AreaStudy, one: pb.AreaClass, equipment: pb.AreaEquipment) -> str:
    width_m, depth_m = study.building.max_width_m, study.building.max_depth_m
    room = (
        f"{width_m:g} by {depth_m:g} m ({width_m * depth_m:,.0f} m²) and {MAX_ROWS} rows of aisles"
    )
    goods = Goods(study, [1 << list(study.classes).index(one)])
    sizings = (Sizing.of(goods, kit) for kit in kits(study) if kit.equipment == equipment)
    if any(len(sizing.all_plans().way) for sizing in sizings if sizing):
        return f"its work needs more vehicles than the aisles take within {room}"
    return f"the stock does not fit {room}"


def _fits_nothing(study: pb.AreaStudy, unit: pb.AreaClass) -> bool:
    return all(obstacle(study, unit, equipment) for equipment in study.equipment)
