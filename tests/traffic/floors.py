"""Floors for traffic control: one drawn by hand, and seeded random ones."""

import random
from itertools import pairwise, product

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy


def add_spur(floor, name, kind, start, end):
    floor.paths.add(x1_m=start[0], y1_m=start[1], x2_m=end[0], y2_m=end[1], path=f"to {name}")
    floor.points.add(point=name, kind=f"POINT_KIND_{kind}", x_m=end[0], y_m=end[1])


def ring(parking=3):
    """Two-way paths around 40 by 12 m, named after their side. Places in a lane are 1 m long.

    L1 to L4 lie on the south side at x = 14 to 26, and lead north. IN and OUT are dead ends in the
    west and the east. P1, P2 and so on are dead ends on the north side, and so is PLUG.
    """
    floor = pb.Floor(pallet_pitch_mm=1000)
    corners = (0, 0), (40, 0), (40, 12), (0, 12), (0, 0)
    for name, (a, b) in zip(("south", "east", "north", "west"), pairwise(corners), strict=True):
        floor.paths.add(x1_m=a[0], y1_m=a[1], x2_m=b[0], y2_m=b[1], path=name)
    for i in range(4):
        floor.lanes.add(lane=f"L{i + 1}", depth=3, x_m=14 + 4 * i, heading_deg=90)
    add_spur(floor, "IN", "INBOUND", (0, 6), (-3, 6))
    add_spur(floor, "OUT", "OUTBOUND", (40, 6), (43, 6))
    for i in range(parking):
        add_spur(floor, f"P{i + 1}", "PARKING", (4 + 3 * i, 12), (4 + 3 * i, 15))
    add_spur(floor, "PLUG", "CHARGER", (37, 12), (37, 15))
    return floor


def random_floor(rng, vehicles):
    """A grid of 12 m blocks with paths left out, one-way or slow, and parking in the south.

    The outer ring is whole, so each place can be reached. Some paths have a second track beside
    them, which a separation of over 1 m makes into one with them.
    """
    columns, rows = rng.randint(2, 3), rng.randint(1, 2)
    floor, east, north = pb.Floor(pallet_pitch_mm=1200), 12 * columns, 12 * rows
    one_way_ring, has_north = rng.random() < 0.3, True
    corners = (0, 0), (east, 0), (east, north), (0, north), (0, 0)
    for (x1, y1), (x2, y2) in pairwise(corners):
        has_north = y1 != north or y2 != north or one_way_ring or rng.random() < 0.6
        if has_north:
            floor.paths.add(x1_m=x1, y1_m=y1, x2_m=x2, y2_m=y2, one_way=one_way_ring)
    is_whole = len(floor.paths) == 4
    for x in range(12, east, 12):
        ends = rng.choice([(0, north), (north, 0), (0, north - 3)])
        one_way = is_whole and north - 3 not in ends and rng.random() < 0.5
        limit = rng.choice([0, 0, 0.7])
        floor.paths.add(x1_m=x, y1_m=ends[0], x2_m=x, y2_m=ends[1], one_way=one_way)
        floor.paths[-1].speed_limit_m_s = limit
    if rng.random() < 0.5:
        floor.paths.add(x1_m=0, y1_m=1, x2_m=east, y2_m=1, one_way=rng.random() < 0.5)
    if rng.random() < 0.4:
        floor.paths.add(x1_m=0, y1_m=north - 2, x2_m=2, y2_m=north - 12)
    for x, y in product(range(0, east, 12), range(3, north - 3, 2)):
        if rng.random() < 0.8:
            heading = 180 if x and rng.random() < 0.5 else rng.choice([0, 0, 10])
            floor.lanes.add(
                lane=f"L{x}-{y}", depth=rng.randint(1, 4), x_m=x, y_m=y, heading_deg=heading
            )
    for name, kind, x, y, out in (
        ("IN", "INBOUND", 0, 4, -1),
        ("OUT", "OUTBOUND", east, 4, 1),
        ("OUT2", "OUTBOUND", east, 9, 1),
        ("PILE", "OVERFLOW", 0, 10, -1),
    ):
        if length := rng.choice([0, 3, 7]):
            add_spur(floor, name, kind, (x, y), (x + out * length, y))
        else:
            floor.points.add(point=name, kind=f"POINT_KIND_{kind}", x_m=x, y_m=y)
    add_spur(floor, "PLUG", "CHARGER", (0, 0), (0, -4))
    for i in range(vehicles):
        add_spur(floor, f"P{i + 1}", "PARKING", (3 + 3 * i, 0), (3 + 3 * i, -4))
    return floor


def random_study(seed, moves=60):
    """No more leaves than has come, and the overflow point takes any rest. So all can be done."""
    rng = random.Random(seed)
    vehicles, stock, time_s = rng.randint(2, 7), dict.fromkeys("ABC", 0), 0
    study = ReplayStudy(floor=random_floor(rng, vehicles), vehicles=vehicles, with_tracks=True)
    study.rules.rule_set = rng.choice([pb.RULE_SET_TUNED, pb.RULE_SET_NEAREST, pb.RULE_SET_PAPER])
    study.rules.separation_m, study.rules.seed = rng.choice([0.8, 1.3, 2.5]), seed
    study.rules.handling_s = rng.choice([3, 10])
    study.rules.release_ahead_m = rng.choice([1, 10, 40])
    study.skus.extend(
        pb.Sku(sku=sku, stack_height=1 + i, height_mm=900) for i, sku in enumerate(stock)
    )
    for _ in range(moves):
        sku, time_s = rng.choice("ABC"), time_s + rng.choice([0, 0, 0, 2, 20, 90])
        inbound = not stock[sku] or rng.random() < 0.55
        stock[sku] += 1 if inbound else -1
        point = "IN" if inbound else rng.choice(["OUT", "OUT2"])
        study.moves.add(time_s=time_s, inbound=inbound, sku=sku, point=point)
    for _ in range(rng.choice([0, vehicles - 1])):
        study.abilities.add(speed_m_s=rng.choice([0.6, 1.2, 2]), max_lift_mm=rng.choice([0, 1000]))
    return study
