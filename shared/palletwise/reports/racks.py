"""The racks service's answers, in words and as tables to save."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.reports import holds
from palletwise.reports.parts import Export, Figure, Listing, Part, listing, moment
from palletwise.runtime.words import OPEN, counted, enum_word

SHOWN = 10
_LOAD = "pallet", "sku", "height_mm", "weight_kg", "lot", "expires", "zone"
_ARTICLE = "sku", "height_mm", "weight_kg", "width_mm", "zone", "min_shelf_life_days"


class Sample(NamedTuple):
    time_us: int
    site: pb.Site


class Played(NamedTuple):
    """A whole replay."""

    settings: pb.Settings
    totals: rpc.ReplayMovesResponse
    samples: list[Sample]

    @property
    def floor_share(self) -> float:
        return self.totals.floor_putaways / max(self.totals.putaways, 1)


def place(slot: str) -> str:
    return f"slot {slot}" if slot else "the floor"


def site(site: pb.Site) -> str:
    return (
        f"Site {site.site}: {counted(site.slots, 'slot')}, {site.free_slots:,} free; "
        f"{counted(site.pallets, 'pallet')}, {site.floor_pallets:,} on the floor; "
        f"{counted(site.open_reservations, 'open reservation')}."
    )


def described(it: pb.Site) -> list[Part]:
    settings = it.settings
    rows = ((Figure(h.height_mm or OPEN), h.slots, h.free_slots) for h in it.heights)
    return [
        site(it),
        f"Rule: {enum_word(settings, 'rule')}. Clearance: {settings.clearance_mm} mm. Time zone: "
        f"{settings.time_zone}. Reservations last {settings.reservation_timeout_s:,} s.",
        f"{counted(it.zones, 'zone')} with rules, and {counted(it.skus, 'SKU')} in the article "
        "master." * bool(it.zones or it.skus),
        listing(("Height mm", "Slots", "Free"), rows),
    ]


def consequences(found: pb.Consequences) -> str:
    lines = []
    for facts in (
        [f"Voided {r.reservation_id}: {r.reason}." for r in found.voided],
        [f"Check pallet {m.pallet} in {m.slot}: {m.reason}." for m in found.misfits],
        [f"Booked out pallet {p.pallet}, from {place(p.slot)}." for p in found.removed],
        [holds.replaced(p) for p in found.replaced],
    ):
        lines += facts[:SHOWN]
        if len(facts) > SHOWN:
            lines.append(f"... and {len(facts) - SHOWN:,} more.")
    return "\n".join(lines)


def change(it: pb.Change) -> str:
    about = it.reservation if it.HasField("reservation") else it.pallet
    subject = f"{about.pallet}, {place(about.slot)}" if about.pallet else it.slot.slot
    subject = holds.subject(it.hold) if it.HasField("hold") else subject
    return f"{it.sequence} {moment(it.time)} {enum_word(it, 'kind')} {subject}"


def booked(done: pb.Reservation) -> str:
    way = "out of" if done.kind == pb.RESERVATION_KIND_RETRIEVAL else "into"
    why = f" ({done.reason})" if done.reason else ""
    return f"Booked {done.pallet} {way} {place(done.slot)}{why}."


def previewed(answer: rpc.PreviewPutawayResponse) -> list[Part]:
    counts = answer.grounds.ruled_out.ListFields()
    rows = [(field.name.replace("_", " ").capitalize(), number) for field, number in counts]
    return [
        f"It would go to {place(answer.slot)}.",
        answer.grounds.reason,
        *[Listing("", ("Ruled out", "Slots"), rows)] * bool(rows),
    ]


def passed_over(counts: pb.PassedOver) -> str:
    causes = [f"{n:,} {field.name.replace('_', ' ')}" for field, n in counts.ListFields()]
    return f"Not offered: {', '.join(causes)}." if causes else ""


def putaways(names: Iterable[str], answers: Iterable[rpc.PutawayResponse]) -> Listing:
    rows = (
        (pallet, putaway.slot or "(floor)", putaway.reservation_id)
        for pallet, putaway in zip(names, answers, strict=True)
    )
    return listing(("Pallet", "Slot", "Reservation"), rows)


def slots(listed: Iterable[pb.Slot]) -> Listing:
    rows = (
        (
            slot.slot,
            Figure(slot.height_mm or OPEN),
            slot.zone,
            " ".join(["putaway"] * slot.putaway_blocked + ["retrieval"] * slot.retrieval_blocked),
            slot.block_reason,
            slot.behind,
        )
        for slot in listed
    )
    return listing(("Slot", "Height mm", "Zone", "Blocked for", "", "Behind"), rows, "No slots.")


def zones(listed: Iterable[pb.Zone]) -> Listing:
    rows = zones_table(listed).rows
    return listing(("Zone", "Exclusive", "Quarantine", "Next zone"), rows, "No zone has rules.")


def skus(listed: Iterable[pb.Sku]) -> Listing:
    header = "SKU", "Height mm", "Weight kg", "Width mm", "Zone", "Least shelf life, days"
    rows = (
        (
            it.sku,
            *(Figure(f"{n:,g}" if n else "") for n in (it.height_mm, it.weight_kg, it.width_mm)),
            *(it.zone, Figure(it.min_shelf_life_days or "")),
        )
        for it in listed
    )
    return listing(header, rows, "The site has no article master.")


def pallets(listed: Iterable[pb.Pallet], empty: str = "No pallets.") -> Listing:
    header = "Pallet", "SKU", "Slot", "Height mm", "Lot", "Expires", ""
    rows = (
        (p.pallet, p.sku, p.slot or "(floor)", p.height_mm, p.lot, p.expires, "held" * p.held)
        for p in listed
    )
    return listing(header, rows, empty)


def reservations(listed: Iterable[pb.Reservation], empty: str) -> Listing:
    rows = (
        (
            r.reservation_id,
            enum_word(r, "kind"),
            r.pallet,
            f"{r.from_slot or '(floor)'} to " * (r.kind == pb.RESERVATION_KIND_MOVE)
            + (r.slot or "(floor)"),
            f"{r.expire_time.ToDatetime():%Y-%m-%d %H:%M:%S}Z",
        )
        for r in listed
    )
    return listing(("Reservation", "Kind", "Pallet", "Slot", "Open until"), rows, empty)


def replayed(played: Played) -> list[Part]:
    totals, rule = played.totals, enum_word(played.settings, "rule")
    to_floor = f"{counted(totals.floor_putaways, 'pallet')} ({played.floor_share:.1%})"
    return [
        f"{counted(totals.putaways, 'putaway')} and {counted(totals.retrievals, 'retrieval')}.",
        f"{to_floor} went to the floor by {rule.replace(' ', '-')}.",
        f"At the end: {totals.pallets_in_stock:,} in stock, {totals.floor_pallets:,} on the floor.",
    ]


def slots_table(listed: Iterable[pb.Slot], blocks: bool = False) -> Export:
    names = ["zone", "max_weight_kg", "beam", "beam_max_weight_kg"]
    names += ["putaway_blocked", "retrieval_blocked"] * blocks + ["beam_width_mm", "behind"]
    rows = (
        (slot.slot, slot.height_mm or OPEN, *(getattr(slot, name) or None for name in names))
        for slot in listed
    )
    return Export(["slot", "height_mm", *names], rows)


def zones_table(listed: Iterable[pb.Zone]) -> Export:
    rows = ((z.zone, "yes" * z.exclusive, "yes" * z.quarantine, z.next_zone) for z in listed)
    return Export(("zone", "exclusive", "quarantine", "next_zone"), rows)


def skus_table(listed: Iterable[pb.Sku]) -> Export:
    return Export(_ARTICLE, ([getattr(sku, name) or None for name in _ARTICLE] for sku in listed))


def stock_table(listed: Iterable[pb.Pallet]) -> Export:
    rows = (
        (
            *_load(p),
            p.slot,
            p.receive_time.ToJsonString(),
            p.held or None,
            p.width_mm or None,
            p.hold_reason or None,
        )
        for p in sorted(listed, key=lambda pallet: pallet.receive_sequence)
    )
    return Export([*_LOAD, "slot", "received", "held", "width_mm", "hold_reason"], rows)


class History:
    """A site's export as a replay folder. Its moves are never all in memory."""

    def __init__(self, parts: Iterator[rpc.ExportHistoryResponse]) -> None:
        self._start, self._parts = rpc.ExportHistoryResponse(), parts
        for part in parts:
            self._start.MergeFrom(part)
            if self._start.moves:
                break
        self._heights = {pallet.sku: pallet.height_mm for pallet in self._start.opening_stock}
        self.settings = self._start.settings
        self.moves = 0  # so far

    def tables(self) -> Iterator[tuple[str, Export]]:
        """Each must be read to its end before the next is asked for."""
        yield "slots", slots_table(self._start.slots)
        if self._start.zones:
            yield "zones", zones_table(self._start.zones)
        opening = ([1, *_load(it), it.width_mm or None] for it in self._start.opening_stock)
        yield "opening_stock", Export(["pallets", *_LOAD, "width_mm"], opening)
        yield "moves", Export(["time", "direction", *_LOAD, "width_mm"], self._move_rows())
        yield "skus", Export(["sku", "height_mm"], sorted(self._heights.items()))

    def _move_rows(self) -> Iterator[list[object]]:
        for move in chain(self._start.moves, (m for part in self._parts for m in part.moves)):
            self.moves += 1
            self._heights[move.pallet.sku] = move.pallet.height_mm
            direction = "in" if move.direction == pb.DIRECTION_IN else "out"
            yield [
                move.time.ToJsonString(),
                direction,
                *_load(move.pallet),
                move.pallet.width_mm or None,
            ]


def _load(pallet: pb.Pallet) -> list[object]:
    return [getattr(pallet, name) or None for name in _LOAD]
