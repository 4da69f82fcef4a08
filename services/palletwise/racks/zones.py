"""The rules of a site's zones."""

from palletwise.api.racks.v1.resources_pb2 import Zone


class Zones:
    def __init__(self) -> None:
        self.exclusive: set[str] = set()
        self.quarantine: set[str] = set()
        self._next: dict[str, str] = {}

    def follow(self, old: Zone | None, new: Zone | None) -> None:
        if old:
            self.exclusive.discard(old.zone)
            self.quarantine.discard(old.zone)
            del self._next[old.zone]
        if new:
            self._next[new.zone] = new.next_zone
            if new.exclusive or new.quarantine:
                self.exclusive.add(new.zone)
            if new.quarantine:
                self.quarantine.add(new.zone)

    def to_try(self, zone: str) -> tuple[str, ...]:
        """The zone, and those it falls back to. Two zones may fall back to each other."""
        found: dict[str, None] = {}
        while zone and zone not in found:
            found[zone], zone = None, self._next.get(zone, "")
        return tuple(found)
