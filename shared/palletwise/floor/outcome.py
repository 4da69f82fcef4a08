"""A replay's figures, from what became of each move. Live or simulated, they are summed alike."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.floor.crowding import close_share, crowded
from palletwise.floor.queues import Queue
from palletwise.runtime.words import counted

SAMPLES = 240


def left_out(rules: pb.Rules, batteries: bool, floor: pb.Floor | None = None) -> list[str]:
    """The warnings about what a real fleet does, and the model does not."""
    charging = "" if batteries else ", and need no charging"
    if rules.separation_m:
        return [
            f"Vehicles start, stop and turn at once in this model{charging}. "
            "Give their mean speed, and not their top speed."
        ]
    return [
        f"Vehicles never block each other in this model{charging}. "
        "A real fleet is slower, above all at busy docks.",
        *ignored_signs(rules, floor or pb.Floor()),
    ]


def ignored_signs(rules: pb.Rules, floor: pb.Floor) -> list[str]:
    if rules.separation_m or not any(it.one_way or it.speed_limit_m_s for it in floor.paths):
        return []
    return [
        "One-way paths and speed limits are ignored. "
        "They apply only with a separation, which turns traffic control on."
    ]


def assumed(study: ReplayStudy) -> list[str]:
    """The warnings that a replay starts with."""
    stacked = {sku.sku for sku in study.skus if sku.stack_height}
    seen = {move.sku for move in study.moves} | {pallet.sku for pallet in study.opening_stock}
    return unstacked(seen - stacked)


def unstacked(skus: Collection[str]) -> list[str]:
    if not skus:
        return []
    return [
        f"No stack height is given for {counted(len(skus), 'SKU')}, such as {min(skus)!r}. "
        "Their pallets are not stacked, so they take more room. Give stack_height in the SKU table."
    ]


def left_over(unserved_moves: int, overflow_pallets: int) -> list[str]:
    """The warnings about what a run could not do."""
    waiting = (
        f"At the end, {counted(unserved_moves, 'move')} still waited for stock or room. "
        "The opening stock may be incomplete, or the floor too small."
    )
    piled = (
        f"The lanes had no room for {counted(overflow_pallets, 'arriving pallet')}. "
        "The model assumes that the overflow point has no limit."
    )
    return [waiting] * bool(unserved_moves) + [piled] * bool(overflow_pallets)


def stranded(vehicles: int) -> list[str]:
    warning = (
        f"At the end, {counted(vehicles, 'vehicle')} had found no way to set a pallet down, "
        "because of closed paths. Those moves count as not done."
    )
    return [warning] * bool(vehicles)


def barred(study: ReplayStudy) -> list[str]:
    """Other causes for moves that were not done."""
    causes = ["a closed path never opens"] * any(
        not it.until_s for it in study.disruptions.closures
    )
    limited = any(it.places or it.max_lift_mm for it in study.abilities)
    causes += ["no vehicle is able to do them"] * limited
    return [f"Moves may also be left because {' or '.join(causes)}."] * bool(causes)


def ran_flat(it_did: bool) -> list[str]:
    warning = (
        "A battery ran empty, and its vehicle drove on. Raise low_battery_percent, or add chargers."
    )
    return [warning] * it_did


def summarise(
    replay: pb.FloorReplay,
    floor: pb.Floor,
    requested_s: NDArray[np.float64],
    inbound: NDArray[np.bool_],
    points: NDArray[Any],
    opening: tuple[int, int],
    travel_m: tuple[float, float],
    batteries: bool = False,
) -> None:
    """Fills in a replay that has its `log`.

    `requested_s` counts from the first move. `opening` is the opening stock, and its part at the
    overflow point. `travel_m` is the way driven loaded, and that driven empty.
    """
    lanes, log = len(floor.lanes), replay.log
    place = np.array(log.lane, np.int64)
    assigned_s, finished_s = np.array(log.assigned_s), np.array(log.finished_s)
    served, piled = place >= 0, place >= lanes
    replay.moves, replay.unserved_moves = int(served.sum()), int((~served).sum())
    replay.overflow_pallets = int((piled & inbound).sum())
    replay.lane_moves.extend(np.bincount(place[served & ~piled], minlength=lanes).tolist())
    replay.warnings.extend(left_over(replay.unserved_moves, replay.overflow_pallets))
    if opening[1]:
        replay.warnings.append(
            f"The run starts with {counted(opening[1], 'pallet')} at the overflow point."
        )
    replay.warnings.extend(left_out(replay.rules, batteries, floor))
    if not replay.moves:
        return
    service_s = (finished_s - requested_s)[served]
    replay.metres_per_move = sum(travel_m) / replay.moves
    replay.loaded_metres_per_move = travel_m[0] / replay.moves
    replay.mean_service_s, replay.p95_service_s = service_s.mean(), np.quantile(service_s, 0.95)
    replay.mean_wait_s = (assigned_s - requested_s)[served].mean()
    if not replay.rules.separation_m:
        visits_s = np.where(inbound, assigned_s, finished_s)[served]
        close = close_share(points[served], visits_s, replay.rules.handling_s)
        busy = (finished_s - assigned_s)[served].sum() / max(finished_s.max(), 1)
        replay.warnings.extend(crowded(floor, close, busy))

    times_s = np.linspace(0, finished_s.max(), SAMPLES)

    def by_then(moments_s: NDArray[np.float64]) -> Any:
        return np.searchsorted(np.sort(moments_s), times_s, side="right")

    def gained(chosen: NDArray[np.bool_]) -> Any:
        return by_then(finished_s[chosen & inbound]) - by_then(finished_s[chosen & ~inbound])

    waiting = Queue(requested_s, assigned_s[served])
    columns = {
        "time_s": times_s,
        "stock_pallets": opening[0] + gained(served),
        "overflow_pallets": opening[1] + gained(piled),
        "waiting_tasks": waiting.at(times_s),
        "most_waiting_tasks": waiting.peaks(times_s),
    }
    for row in zip(*columns.values(), strict=True):
        replay.samples.add(**dict(zip(columns, row, strict=True)))
