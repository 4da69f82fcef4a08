"""The answers of traffic control in the lanes service, in words."""

from collections.abc import Iterable, Sequence

from palletwise.api.lanes.v1 import routes_pb2 as pb
from palletwise.api.lanes.v1.resources_pb2 import Site
from palletwise.reports.parts import Figure, Listing, listing
from palletwise.runtime.words import counted, counted_are, enum_word


def routes(listed: Iterable[pb.Route]) -> Listing:
    rows = (
        (
            it.release.vehicle,
            _step(it.release.reached_step if it.waypoints else None),
            _step(it.release.released_step if it.waypoints else None),
            *_next_stop(it),
            it.waits_because or _gives_way(it.release),
        )
        for it in listed
    )
    header = "Vehicle", "Reached", "Released", "Next stop", "Place", "At step", "Lift, mm", "Waits"
    return listing(header, rows, "No vehicles.")


def released(releases: Sequence[pb.Release]) -> str:
    return "\n".join(map(_release, releases)) or "Nothing more is released."


def cleared(vehicle: str, place: str) -> str:
    where = f"stands at {place}" if place else "is off the roads until it reports a place"
    return f"Cleared {vehicle}. It {where}."


def hindrances(site: Site) -> str:
    """To follow a site's figures. Empty if no vehicle is blocked and no path is closed."""
    counts = (
        (site.blocked_vehicles, "vehicle", "blocked"),
        (len(site.closed_paths), "path", "closed"),
    )
    return "".join(
        f" {counted_are(count, noun)} {state}." for count, noun, state in counts if count
    )


def closed_path(it: pb.ClosedPath) -> str:
    return f"Path {it.path} is closed{f' ({it.reason})' * bool(it.reason)}."


def _step(number: int | None) -> Figure:
    """Without commas, as `lanes progress` takes it."""
    return Figure("" if number is None else number)


def _next_stop(route: pb.Route) -> tuple[str, str, Figure, Figure]:
    if not route.stops:
        return "", "", Figure(), Figure()
    stop, lift = route.stops[0], ""
    if stop.action in (pb.STOP_ACTION_PICK, pb.STOP_ACTION_DROP):
        known = stop.HasField("lift_height_mm")
        lift = f"{stop.lift_height_mm:,}" if known else f"on {counted(stop.level, 'pallet')}"
    return enum_word(stop, "action"), stop.place, _step(stop.step), Figure(lift)


def _gives_way(it: pb.Release) -> str:
    return it.waits_for and f"{it.waits_for} must first reach its step {it.waits_until_step}"


def _release(it: pb.Release) -> str:
    text = (
        f"{it.vehicle} is at step {it.reached_step}, and may drive up to step {it.released_step}."
    )
    return f"{text} Before it can drive further, {_gives_way(it)}." if it.waits_for else text
