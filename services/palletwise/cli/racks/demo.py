"""The racks' part of the demo."""

from pathlib import Path

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.examples import FOLDER
from palletwise.cli.output import Figure, columns
from palletwise.cli.racks import rows
from palletwise.cli.racks.replay import play
from palletwise.cli.replay_folder import History
from palletwise.cli.reports.racks import page
from palletwise.client import Client, in_parts
from palletwise.tables import forms
from palletwise.tables.reader import Reader


def run(client: Client, report: Path | None = None) -> None:
    folder, reader = FOLDER / "racks-site", Reader()
    slots, history = reader.require(folder, forms.SLOTS), History.read(reader, folder)
    client.racks.LoadSite(in_parts(rpc.LoadSiteRequest(site="demo"), slots=rows.slots(slots)))
    print(f"RACKS: a slot for each pallet, among {len(slots):,}")
    for name, height_mm in (("P1", 1150), ("P2", 1720), ("P3", 2400)):
        pallet = pb.Pallet(pallet=name, sku="DEMO", height_mm=height_mm)
        answer = client.racks.Putaway(rpc.PutawayRequest(site="demo", pallet=pallet))
        client.racks.Confirm(rpc.ConfirmRequest(site="demo", reservation_id=answer.reservation_id))
        print(f"  {height_mm} mm -> {answer.slot or 'floor':8} {answer.grounds.reason}")

    first, best = (
        play(client, slots, history, pb.Settings(rule=rule, time_zone="UTC"), sampled=bool(report))
        for rule in (pb.RULE_FIRST_FIT, pb.RULE_BEST_FIT)
    )
    results = [
        (name, p.totals.putaways, p.totals.floor_putaways, Figure(f"{p.floor_share:.1%}"))
        for name, p in (("first fit", first), ("best fit", best))
    ]
    print(columns(("Two weeks by", "Putaways", "To the floor", "Share"), results, indent="  "))
    if report:
        page(best, first, {"Example": folder.name}).write(report, quiet=True)
