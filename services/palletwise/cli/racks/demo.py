"""The racks' part of the demo."""

from pathlib import Path

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.files import write_page
from palletwise.cli.output import columns
from palletwise.client import Client, in_parts
from palletwise.intake import racks
from palletwise.intake.examples import FOLDER
from palletwise.reports.pages.racks import page
from palletwise.reports.parts import Figure
from palletwise.tables.reader import Reader
from palletwise.workflows.racks_replay import play


def run(client: Client, report: Path) -> None:
    past = racks.read_replay(Reader(), folder := FOLDER / "racks-site")
    client.racks.LoadSite(in_parts(rpc.LoadSiteRequest(site="demo"), slots=racks.slots(past.slots)))
    print(f"RACKS: a slot for each pallet, among {len(past.slots):,}")
    for name, height_mm in (("P1", 1150), ("P2", 1720), ("P3", 2400)):
        pallet = pb.Pallet(pallet=name, sku="DEMO", height_mm=height_mm)
        answer = client.racks.Putaway(rpc.PutawayRequest(site="demo", pallet=pallet))
        client.racks.Confirm(rpc.ConfirmRequest(site="demo", reservation_id=answer.reservation_id))
        print(f"  {height_mm} mm -> {answer.slot or 'floor':8} {answer.grounds.reason}")

    first, best = (
        play(client, past, pb.Settings(rule=rule, time_zone="UTC"), sampled=True)
        for rule in (pb.RULE_FIRST_FIT, pb.RULE_BEST_FIT)
    )
    results = [
        (name, p.totals.putaways, p.totals.floor_putaways, Figure(f"{p.floor_share:.1%}"))
        for name, p in (("first fit", first), ("best fit", best))
    ]
    print(columns(("Two weeks by", "Putaways", "To the floor", "Share"), results, indent="  "))
    write_page(report, page(best, first, {"Example": folder.name}), quiet=True)
