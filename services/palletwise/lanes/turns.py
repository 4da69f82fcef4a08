"""Which fetch gets which pallet of a lane. Pallets leave from the mouth, whoever comes first."""

from collections.abc import Callable

from palletwise.lanes import entries, reach
from palletwise.lanes.hall import Hall
from palletwise.stock.shelf_life import expired_by


def deal_all(site: Hall, planned_s: Callable[[str], float] | None = None) -> None:
    """For each lane whose stock or fetches have changed.

    Traffic control has `planned_s`, which says when a vehicle should come to its pick.
    """
    while site.disturbed:
        lanes, site.disturbed = sorted(site.disturbed & site.outgoing.keys()), set()
        for lane in lanes:
            if lane in site.outgoing and not site.is_overflow(lane):
                _deal(site, lane, planned_s)


def _deal(site: Hall, lane: str, planned_s: Callable[[str], float] | None) -> None:
    """The pallets at the mouth go to the lane's fetches, in the order of their arrival."""
    speed_m_s, fetches = site.rules.speed_m_s, site.fetches

    def at_the_mouth(task_id: str) -> tuple[float, int]:
        fetch = fetches[task_id]
        due_s = fetch.assigned_s + fetch.approach_m / speed_m_s
        return planned_s(fetch.vehicle) if planned_s else due_s, fetch.sequence

    waiting = (it for it in site.outgoing[lane] if not site.may_carry_unbooked(it, lane))
    if not (turns := sorted(waiting, key=at_the_mouth)):
        return
    pallets = reach.within_reach(site, lane, site.tasks[turns[0]].sku)[: len(turns)]
    earliest = min((it.expires for it in pallets if it.expires), default="")
    for turn, task_id in enumerate(turns):
        if turn >= len(pallets) or expired_by(earliest, fetches[task_id].good_until):
            reason = "a pallet that it may not take is in front"
            if entries.call_back(site, site.tasks[task_id], reason):
                return  # that has disturbed the lane again
    for task_id, pallet in zip(turns, pallets, strict=False):
        if fetches[task_id].named != (pallet.pallet, pallet.lot, pallet.expires):
            task = site.tasks[task_id]
            task.pallet.CopyFrom(site.pallets[pallet.pallet])
            if not task.needs_attention:
                task.reason = "another pallet will be in front when it comes"
            entries.redirect(site, task)
    site.disturbed.discard(lane)  # by this alone
