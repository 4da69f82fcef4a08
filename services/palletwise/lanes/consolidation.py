"""Frees a lane when there is nothing else to do, by moving its last pallets into another."""

from collections.abc import Iterator
from itertools import groupby, permutations

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.world import Lane, World, expiry_number
from palletwise.lanes import entries
from palletwise.lanes.advisor import Advisor, wanted_by
from palletwise.lanes.hall import Hall
from palletwise.store.state import stamp

MOST_LANES = 12  # of one SKU that are compared, the emptiest first


class Consolidation:
    """One pallet at a time, so that other work waits for one move at most."""

    def __init__(self, site: Hall, advisor: Advisor) -> None:
        self._site, self._advisor = site, advisor
        self._resume_ns = 0

    def pause(self) -> None:
        """After a relocation of its own has failed or was cancelled. It would be made again."""
        self._resume_ns = self._site.now_ns + self._site.settings.failed_point_pause_s * 10**9

    def give_way(self) -> None:
        """Ends its task if that has no vehicle yet, and should not get one any more."""
        site = self._site
        for task_id in sorted(site.consolidating & site.queued):
            task = site.tasks[task_id]
            can_start = self._advisor.lane_for(task, site.now_ns)
            if not (can_start and site.settings.consolidate_when_idle) or self._work_waits():
                entries.end(site, task, pb.TASK_STATE_CANCELLED, "it is no longer wanted")

    def make_task(self) -> bool:
        site, plan = self._site, self._site.plan
        wanted = site.settings.consolidate_when_idle and site.now_ns >= self._resume_ns
        if not wanted or site.consolidating or not self._advisor.has_free_vehicle():
            return False
        pairs = sorted(_pairs(self._advisor.world()))
        pair = next((it for it in pairs if self._keeps_expiries(*it[1:])), None)
        if not pair or self._work_waits():
            return False
        source = site.lane(plan.names[pair[1]])
        task = pb.Task(
            task_id=entries.new_task_id(site),
            kind=pb.TASK_KIND_RELOCATE,
            state=pb.TASK_STATE_QUEUED,
            sku=source.sku,
            lot=source.lot,
            from_place=source.lane,
            to_place=plan.names[pair[2]],
            consolidates=True,
            request_time=stamp(site.now_ns),
            sequence=site.sequence + 1,
        )
        entries.record(site, task, pb.CHANGE_KIND_TASK_QUEUED)
        return True

    def _keeps_expiries(self, source: int, target: int) -> bool:
        """No pallet may go in front of one that expires sooner."""
        moved, buried = (
            [expiry_number(it.expires) for it in self._site.stock_at(self._site.plan.names[lane])]
            for lane in (source, target)
        )
        return max(moved) <= min(buried)

    def _work_waits(self) -> bool:
        """Tasks that lack stock or room do not count. A freed lane may be just what they need."""
        site, seen = self._site, set()
        for task in map(site.tasks.__getitem__, site.queued - site.consolidating):
            if (alike := (task.kind, task.point, wanted_by(site, task))) not in seen:
                seen.add(alike)
                if self._advisor.lane_for(task, site.now_ns):
                    return True
        return False


def _pairs(world: World) -> Iterator[tuple[int, int, int]]:
    """The pallets to move, the lane to free, and the lane that takes them all."""
    lanes = world.lanes
    stock = lanes["stock"]
    at_rest = (lanes["incoming"] == 0) & (lanes["offered"] == stock) & ~lanes["sealed"]
    found = lanes[at_rest & (stock > 0) & (stock < lanes["depth"] * lanes["stack"])]
    found = found[found["stock"].argsort(kind="stable")]
    goods = found["goods"].tolist()
    for _, rows in groupby(sorted(range(len(goods)), key=goods.__getitem__), goods.__getitem__):
        for source, target in permutations(list(rows)[:MOST_LANES], 2):
            if _can_take(world, found[source], found[target]):
                yield int(found[source].stock), int(found[source].number), int(found[target].number)


def _can_take(world: World, source: Lane, target: Lane) -> bool:
    """The pallets go in front, so they may not be much newer."""
    fits = source.stock <= min(target.stock, target.depth * target.stack - target.stock)
    in_turn = source.opened_us <= target.opened_us + world.policy.rotation_us
    is_joined = source.region == target.region >= 0 and source.kinds & target.kinds != 0
    return bool(fits and in_turn and is_joined)
