"""Which fetch gets which pallet of a lane. Pallets leave from the mouth, whoever comes first."""

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.lanes import entries, reach
from palletwise.lanes.hall import Hall
from palletwise.stock.shelf_life import expired_by
from palletwise.store.state import changed


def deal_all(site: Hall) -> None:
    """For each lane whose stock or fetches have changed."""
    while site.disturbed:
        lanes, site.disturbed = sorted(site.disturbed & site.outgoing.keys()), set()
        for lane in lanes:
            if lane in site.outgoing and not site.is_overflow(lane):
                _deal(site, lane)


def _deal(site: Hall, lane: str) -> None:
    """The pallets at the mouth go to the lane's fetches, in the order of their arrival."""
    tasks = sorted(map(site.tasks.__getitem__, site.outgoing[lane]), key=lambda it: _turn(site, it))
    pallets = reach.within_reach(site, lane, tasks[0].sku)[: len(tasks)]
    for turn, task in enumerate(tasks):
        if turn >= len(pallets) or any(expired_by(it.expires, task.good_until) for it in pallets):
            entries.queue_again(site, task, "a pallet that it may not take is in front")
            return  # that has disturbed the lane again
    for task, pallet in zip(tasks, pallets, strict=True):
        named = task.pallet
        if (named.pallet, named.lot, named.expires) != (pallet.pallet, pallet.lot, pallet.expires):
            reason = "another pallet will be in front when it comes"
            entries.redirect(site, changed(task, pallet=site.pallets[pallet.pallet], reason=reason))


def _turn(site: Hall, task: pb.Task) -> tuple[float, int]:
    """When its vehicle should reach the mouth, in seconds."""
    driving_s = task.approach_m / site.rules.speed_m_s
    return task.assign_time.ToMilliseconds() / 1000 + driving_s, task.sequence
