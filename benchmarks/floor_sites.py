"""Made-up block-stacking sites: production in runs, and trucks that leave in the daytime."""

import heapq
import random
from collections import Counter

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.floor.bays import Bays

START_S = 1_893_456_000  # 2030-01-01


def site(
    bays: Bays, skus: int, lines: int, days: float, fill: float, vehicles: int, seed: int
) -> ReplayStudy:
    """Each of `lines` makes a pallet every 150 s, of the SKU that is furthest below its stock."""
    rng, floor = random.Random(seed), bays.floor()
    west, length = floor.points[0].x_m, bays.width * bays.pitch_mm / 1000
    del floor.points[0]
    for i in range(lines):
        y_m = round(length * (i + 1) / (lines + 1), 1)
        floor.points.add(point=f"IN{i + 1}", kind=pb.POINT_KIND_INBOUND, x_m=west, y_m=y_m)
    far = floor.lanes[len(floor.lanes) // 2 - 1]
    floor.points.add(point="OVERFLOW", kind=pb.POINT_KIND_OVERFLOW, x_m=far.x_m, y_m=far.y_m)
    study = ReplayStudy(floor=floor, vehicles=vehicles)
    names = [f"SKU{i + 1:03}" for i in range(skus)]
    weights = [1 / (i + 2) for i in range(skus)]
    room = fill * 3 * sum(lane.depth for lane in floor.lanes) / sum(w**0.7 for w in weights)
    usual = {name: room * weight**0.7 for name, weight in zip(names, weights, strict=True)}
    stock = Counter({name: round(usual[name] * rng.uniform(0.5, 1.5)) for name in names})
    for name in names:
        study.skus.add(sku=name, height_mm=rng.randrange(1100, 1900, 50), stack_height=3)
        study.opening_stock.extend(pb.OpeningPallet(sku=name) for _ in range(stock[name]))

    truck = 24
    trucks = [
        (86_400 * int(rng.uniform(0, days)) + 3_600 * rng.triangular(3, 23), -1)
        for _ in range(int(days * 86_400 / 150 * lines / truck))
    ]
    agenda = sorted([*trucks, *((rng.uniform(0, 150), line) for line in range(lines))])
    runs = dict.fromkeys(range(lines), ("", 0))
    while agenda and agenda[0][0] < days * 86_400:
        time_s, line = heapq.heappop(agenda)
        move = {"time_s": START_S + round(time_s), "inbound": line >= 0}
        if line >= 0:
            name, left = runs[line]
            if not left:
                others = set(names) - {name for name, _ in runs.values()}
                name = min(others, key=lambda name: (stock[name] / usual[name], name))
                left = 1 + round(usual[name] * rng.uniform(0.5, 1))
            runs[line], stock[name] = (name, left - 1), stock[name] + 1
            study.moves.add(sku=name, point=f"IN{line + 1}", **move)
            heapq.heappush(agenda, (time_s + rng.uniform(100, 200), line))
            continue
        dock, left = f"OUT{rng.randint(1, bays.docks)}", truck
        while left and stock.total():
            [name] = rng.choices(names, weights)
            for _ in range(min(rng.randint(1, 12), left, stock[name])):
                study.moves.add(sku=name, point=dock, **move)
                stock[name], left = stock[name] - 1, left - 1
    return study
