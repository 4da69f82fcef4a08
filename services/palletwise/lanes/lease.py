"""Which link steers a site's vehicles, and what it has not been told yet.

Only its name is stored. So after a restart it keeps the lease, if it calls in time.
"""

import secrets
from collections.abc import Iterable

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.lanes.hall import Hall

LEASE_S = 10


class Lease:
    def __init__(self, site: Hall) -> None:
        self._site = site
        self._heard_ns: int | None = None
        self._cursor = ""  # of the last answer, if the next can build on that
        self._news: set[str] = set()
        self.route_versions: dict[str, int] = {}  # whose waypoints the link has, by vehicle

    @property
    def holder(self) -> str:
        return (self._site.leases.get("") or pb.StoredLease()).link

    def is_free(self) -> bool:
        now_ns = self._site.now_ns
        if self._heard_ns is None or self._heard_ns > now_ns:  # or the clock was set back
            self._heard_ns = now_ns
        return not self.holder or now_ns - self._heard_ns > LEASE_S * 10**9

    def is_missed(self) -> bool:
        """Whether the site's vehicles came through a link, and none steers them now."""
        site = self._site
        if "" not in site.leases or not site.rules.separation_m or not self.is_free():
            return False
        return any(vehicle.manufacturer for vehicle in site.vehicles.values())

    def give(self, link: str) -> None:
        self._site.leases.put("", pb.StoredLease(link=link))  # a blank one says that there was one
        self.forget()

    def forget(self) -> None:
        self._heard_ns, self._cursor = None, ""

    def note(self, vehicles: Iterable[str]) -> None:
        if self._cursor:
            self._news.update(vehicles)

    def follow(self, changes: Iterable[pb.Change]) -> None:
        """After a commit."""
        self.note(self._site.instructed)
        for change in changes if self._cursor else ():
            self.note(filter(None, (change.vehicle.vehicle, change.task.vehicle)))
            if change.kind == pb.CHANGE_KIND_VEHICLE_REMOVED:
                self.route_versions.pop(change.vehicle.vehicle, None)
            elif change.kind == pb.CHANGE_KIND_SITE_CHANGED:
                self._cursor = ""

    def renew(self, cursor: str) -> tuple[str, set[str] | None]:
        """The next cursor, and the vehicles with news since this one. None if that is unknown."""
        news = self._news if cursor and cursor == self._cursor else None
        if news is None:
            self.route_versions.clear()
        self._heard_ns, self._cursor, self._news = self._site.now_ns, secrets.token_hex(8), set()
        return self._cursor, news
