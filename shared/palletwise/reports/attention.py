"""What needs a person, in sentences."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from palletwise.api.lanes.v1 import resources_pb2 as lanes_pb
from palletwise.api.racks.v1 import resources_pb2 as racks_pb
from palletwise.reports.routes import closed_path
from palletwise.reports.waits import Told
from palletwise.runtime.words import NO_LINK, counted_are, some


def in_racks(site: racks_pb.Site, fitting: int) -> Iterator[str]:
    """`fitting` is how many of the floor pallets would now get a slot."""
    if site.slots and not site.free_slots:
        yield "No slot is free, so every arriving pallet goes to the floor."
    if site.floor_pallets:
        fit = f"{fitting:,} would fit into a slot now" if fitting else "No free slot suits them now"
        yield f"{counted_are(site.floor_pallets, 'pallet')} on the floor. {fit}."


def in_lanes(site: lanes_pb.Site, vehicles: Mapping[str, Told]) -> Iterator[str]:
    if site.link_missing:
        yield NO_LINK
    if site.flagged_tasks:
        yield f"{counted_are(site.flagged_tasks, 'task')} flagged, and no other vehicle takes over."
    for state, words in (
        ("failed", "silent or failed"),
        ("paused", "paused"),
        ("blocked", "blocked"),
    ):
        if names := [name for name, told in vehicles.items() if told.state == state]:
            yield f"{counted_are(len(names), 'vehicle')} {words}: {some(names, 5, str)}."
    if site.queued_tasks and not site.vehicles:
        yield f"{counted_are(site.queued_tasks, 'task')} queued, and no vehicle is registered."
    if site.overflow_pallets:
        yield f"{counted_are(site.overflow_pallets, 'pallet')} at the overflow point."
    for point in site.paused_points:
        yield f"A vehicle failed to use {point.point}, so that point is not used for now."
    yield from map(closed_path, site.closed_paths)


def in_tasks(site: lanes_pb.Site, oldest: Sequence[lanes_pb.Task]) -> Iterator[str]:
    """`oldest` are some or all of the site's open tasks."""
    least = "At least " * (len(oldest) < site.queued_tasks + site.running_tasks)
    waiting = Counter(it.grounds for it in oldest if it.state == lanes_pb.TASK_STATE_QUEUED)
    for number, words in (
        (waiting[lanes_pb.GROUNDS_WAITS_FOR_ROOM], "waiting for room in a lane"),
        (waiting[lanes_pb.GROUNDS_WAITS_FOR_STOCK], "waiting for stock"),
        (sum(it.late for it in oldest), "late"),
    ):
        if number:
            yield f"{least}{counted_are(number, 'task')} {words}."
