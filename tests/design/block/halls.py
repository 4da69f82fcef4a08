"""Small block-stacking studies. Pallets are a metre long, wide and high."""

from palletwise.api.common.v1 import floor_pb2 as floor
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import simulation
from palletwise.design.work import Work

NEAREST = {"rule_set": floor.RULE_SET_NEAREST, "speed_m_s": 1, "handling_s": 5}


def building(length_m, width_m, **more):
    sizes = {"clear_height_mm": 3000, "pallet_pitch_mm": 1000, "aisle_width_mm": 2000}
    return pb.BlockBuilding(length_m=length_m, width_m=width_m, **sizes | more)


def sku(name="A", **more):
    return pb.BlockSku(sku=name, **{"height_mm": 1000, "stack_height": 2} | more)


def tiny(moves, **more):
    """Four lanes, two deep, that hold 16 pallets. `moves` are (second, "in" or "out", SKU).

    The aisles are at x = 1 and 7, the cross-aisles at y = 1 and 5, and the lanes at y = 2.5 and
    3.5. IN is at (1, 3), OUT1 at (7, 3) and PARK at (4, 1).
    """
    past = [floor.FloorMove(time_s=t, inbound=way == "in", sku=name) for t, way, name in moves]
    flows = pb.BlockFlows(skus=[sku(name) for name in sorted({m.sku for m in past})], moves=past)
    fields = {"vehicles": 1, "rules": NEAREST, "run": {"replications": 1, "travel_spread": 0}}
    return pb.SimulationStudy(
        building=building(8, 6), flows=flows, layouts=[{"bays": 2}], **fields | more
    )


def busy(kind=pb.SimulationStudy, **more):
    """Five SKUs with 1,000 moves a day and about 450 pallets in stock, in 40 by 24 m."""
    skus = [
        sku(f"S{i}", batch_pallets=80 * i, demand_per_day=100 * i / 3, production_per_day=700)
        for i in range(1, 6)
    ]
    fields = {
        "building": building(40, 24),
        "flows": pb.BlockFlows(skus=skus, truck_pallets=10),
        "rules": NEAREST,
        "run": {"days": 16, "warm_up_days": 2, "replications": 3},
    }
    if kind is not pb.FleetStudy:
        fields["vehicles"] = 3
    if kind is pb.SimulationStudy:
        fields["layouts"] = [{"bays": 4}]
    return kind(**fields | more)


def simulated(study):
    return simulation.prepare(study)(Work()).layouts
