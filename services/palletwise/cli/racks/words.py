"""The racks service's answers, put into words."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from palletwise.cli.output import columns, counted, enum_word

if TYPE_CHECKING:
    from palletwise.api.racks.v1 import resources_pb2 as pb

SHOWN = 10


def place(slot: str) -> str:
    return f"slot {slot}" if slot else "the floor"


def site(site: pb.Site) -> str:
    return (
        f"Site {site.site}: {counted(site.slots, 'slot')}, {site.free_slots:,} free; "
        f"{counted(site.pallets, 'pallet')}, {site.floor_pallets:,} on the floor; "
        f"{counted(site.open_reservations, 'open reservation')}."
    )


def consequences(found: pb.Consequences) -> str:
    lines = []
    for facts in (
        [f"Voided {r.reservation_id}: {r.reason}." for r in found.voided],
        [f"Check pallet {m.pallet} in {m.slot}: {m.reason}." for m in found.misfits],
        [f"Booked out pallet {p.pallet}, from {place(p.slot)}." for p in found.removed],
    ):
        lines += facts[:SHOWN]
        if len(facts) > SHOWN:
            lines.append(f"... and {len(facts) - SHOWN:,} more, which --json lists.")
    return "\n".join(lines)


def pallets(listed: Iterable[pb.Pallet]) -> str:
    header = "Pallet", "SKU", "Slot", "Height mm", "Lot", "Expires", ""
    rows = (
        (p.pallet, p.sku, p.slot or "(floor)", p.height_mm, p.lot, p.expires, "held" * p.held)
        for p in listed
    )
    return columns(header, rows)


def reservations(listed: Iterable[pb.Reservation]) -> str:
    rows = (
        (
            r.reservation_id,
            enum_word(r, "kind"),
            r.pallet,
            r.slot or "(floor)",
            f"{r.expire_time.ToDatetime():%Y-%m-%d %H:%M:%S}Z",
        )
        for r in listed
    )
    return columns(("Reservation", "Kind", "Pallet", "Slot", "Open until"), rows)
