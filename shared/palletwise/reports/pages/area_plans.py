"""The areas of a warehouse from above."""

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.reports.pages import colours
from palletwise.reports.pages.drawing import Drawing, Sketch

MOST_LINES = 3_000  # between bays, in one area

_KINDS = {
    pb.EQUIPMENT_PALLET_RACK: ("Pallet rack", colours.BLUE),
    pb.EQUIPMENT_DOUBLE_DEEP_RACK: ("Double-deep rack", colours.OLIVE),
    pb.EQUIPMENT_GROUND: ("Ground", colours.ORANGE),
    pb.EQUIPMENT_SHELVING: ("Shelving", colours.TEAL),
}


def plans(best: pb.AreaAlternative) -> Drawing:
    used = {area.equipment for area in best.areas}
    return Drawing(
        "The recommended areas",
        "Each is seen from above, at one scale. Goods come and go at the dot. The drawing does not "
        "say where in the building an area lies.",
        [_plan(number, area) for number, area in enumerate(best.areas, 1)],
        legend=dict(look for kind, look in _KINDS.items() if kind in used)
        | {"Aisle": colours.PALE},
        height_px=340,
    )


def _plan(number: int, area: pb.AreaDesign) -> Sketch:
    plan, tip = area.geometry, ", ".join(area.classes)
    places = f"{area.capacity_units:,}\N{NO-BREAK SPACE}places"
    remark = f"{plan.width_m:.0f} x {plan.depth_m:.0f} m, {places}"
    sketch = Sketch(f"Area {number}", remark)
    sketch.box(0, 0, plan.width_m, plan.depth_m, colours.PALE, colours.GREY, tip)
    along, cross = plan.layout == pb.AREA_LAYOUT_ALONG, plan.cross_aisle_mm / 1000
    bay = plan.bay_length_mm / 1000

    def at(spine: float, inward: float) -> tuple[float, float]:
        return (inward, cross + spine) if along else (spine, inward)

    starts = [plan.far_aisle * cross, (plan.width_m + cross) / 2] if along else [cross]
    for start in starts:
        end = start + plan.bays_per_side * bay
        for low, high in _blocks(plan, plan.aisles // len(starts)):
            corners = at(low, start), at(high, start), at(high, end), at(low, end)
            sketch.polygon(corners, _KINDS[area.equipment][1], tip=tip)
            # Dark, because a line in the colour of the floor looks like an aisle.
            if plan.aisles * plan.bays_per_side <= MOST_LINES:
                for border in (start + i * bay for i in range(1, plan.bays_per_side)):
                    sketch.line([at(low, border), at(high, border)], colours.INK, 0.25)
    sketch.dot(plan.width_m / 2, 0, colours.INK, 7, "Gate")
    return sketch


def _blocks(plan: pb.AreaGeometry, rows: int) -> list[tuple[float, float]]:
    """Where each begins and ends on the spine, in metres. Rows that stand back to back are one."""
    blocks, low, high = [], 0.0, 0.0
    for last in (row == rows - 1 for row in range(rows)):
        deep = (plan.bay_depth_mm + last * plan.last_bays_extra_mm) / 1000
        blocks.append((low, high + deep))
        low = high + deep + (plan.aisle_mm + last * plan.last_aisle_extra_mm) / 1000
        high = low + deep
    return [*blocks, (low, high)]
